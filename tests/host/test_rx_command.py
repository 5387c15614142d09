"""`narrowgate rx` on files as radios save them."""

import json
import subprocess

import numpy as np
import pytest
from scipy.io import savemat, wavfile
from scipy.signal import resample_poly

from narrowgate.golden import Grant, transmit
from support import bits, needs, reference_json, reference_path

GRANT = ("--tones", 3, "--tbs", 88, "--cell-id", 5)
BURST = np.pad(transmit(Grant(tones=3, tbs=88, cell_id=5), b"hello radio").waveform, 20_000) / 5


def beacon(cli, *words):
    data = ("--tones", 1, "--tbs", 88, "--resource-units", 3, "--repetitions", 2)
    cases = {case["name"]: case for case in reference_json("vectors/modem/cases.json")["cases"]}
    one, ack = cases["f1_1tone_rep2"], cases["f2_rep8"]
    data += ("--subcarrier", one["first_subcarrier"], "--modulation", {1: "bpsk", 2: "qpsk"}[one["q_m"]])
    others = ("--also", f"format=2,repetitions=8,subcarrier={ack['first_subcarrier']}")
    others += ("--preamble", "format=0,repetitions=8,subcarrier-offset=36")
    path = reference_path("captures/uplink/beacon.sigmf-meta")
    result = cli("rx", path, "--cell-id", 145, "--rnti", 53958, *data, *others, "--json", *words)
    return result, np.packbits(bits(one["payload"])).tobytes()


def test_the_three_bursts_of_a_raw_recording_are_found(cli, tmp_path):
    result, payload = beacon(cli, "--annotations", "found.sigmf-meta", "--plot", "found.png")
    preamble, data, ack = bursts = result.json["bursts"]
    assert result.status == 0
    assert [1e3 * burst["start_s"] for burst in bursts] == pytest.approx([47.4, 167.4, 359.4], abs=0.1)
    assert [burst["cfo_hz"] for burst in bursts] == pytest.approx([-25_800] * 3, abs=150)
    assert (preamble["type"], data["hex"], ack["ack"]) == ("nprach", payload.hex(), True)
    annotations = json.loads((tmp_path / "found.sigmf-meta").read_text())["annotations"]
    assert [a["core:sample_start"] / 640 for a in annotations] == pytest.approx([47.4, 167.4, 359.4], abs=0.1)


@needs("tshark")
def test_wireshark_dissects_the_modems_connection_request(cli, tmp_path):
    beacon(cli, "--pcap", "found.pcap")
    text = subprocess.run(["tshark", "-n", "-V", "-r", tmp_path / "found.pcap"], capture_output=True, text=True).stdout
    assert "RNTI=53958" in text.replace(": ", "=")
    assert "LTE Radio Resource Control" in text
    assert "Malformed" not in text


def interleaved(samples):
    return np.column_stack([samples.real, samples.imag])


@pytest.mark.parametrize(
    ("name", "rate", "save"),
    [
        ("gnuradio.cf32", 240_000, lambda path, x: path.write_bytes(x.astype(np.complex64).tobytes()[:-3])),
        ("uhd.ci16", 1_000_000, lambda path, x: (32767 * interleaved(x)).astype("<i2").tofile(path)),
        ("hackrf.ci8", 8_000_000, lambda path, x: np.rint(127 * interleaved(x + 0.3)).astype("i1").tofile(path)),
        ("rtl.cu8", 2_400_000, lambda path, x: (127 * interleaved(x) + 128).astype("u1").tofile(path)),
        ("sdr.wav", 2_048_000, lambda path, x: wavfile.write(path, 2_048_000, (32767 * interleaved(x)).astype("<i2"))),
        ("array.npy", 640_000, np.save),
        ("matlab.mat", 1_920_000, lambda path, x: savemat(path, {"x": x})),
    ],
)
def test_each_kind_of_file_decodes(cli, tmp_path, name, rate, save):
    shifted = BURST * np.exp(2j * np.pi * 31e3 / 1.92e6 * np.arange(len(BURST)))
    save(tmp_path / name, resample_poly(shifted, rate, 1_920_000))
    (burst,) = cli("rx", name, *GRANT, *("--sample-rate", rate) * (name != "sdr.wav"), "--json").json["bursts"]
    assert bytes.fromhex(burst["hex"]) == b"hello radio"


@pytest.mark.parametrize(
    ("samples", "words", "status", "complaint"),
    [
        (BURST, [], 2, "sample-rate"),
        (BURST[:0], ["--sample-rate", "1.92M"], 2, "empty"),
        (BURST * np.nan, ["--sample-rate", "1.92M"], 2, "NaN"),
        (BURST, ["--sample-rate", "190k"], 2, "192 kHz to 2 GHz"),
        (BURST, ["--sample-rate", "1.92M", "--rnti", 1], 1, "failed at decoding"),
        (np.random.default_rng(0).standard_normal(400_000).view(complex), ["--sample-rate", "1.92M"], 1, "at search"),
    ],
)
def test_a_failure_names_its_cause(cli, tmp_path, samples, words, status, complaint):
    samples.astype(np.complex64).tofile(tmp_path / "x.cf32")
    result = cli("rx", "x.cf32", *GRANT, *words)
    assert result.status == status
    assert complaint in result.err


def test_our_own_file_needs_no_grant_and_gives_each_block(cli):
    cli("tx", "--tbs", 16, "--text", "abcdef", "--tones", 6, "-o", "three.sigmf")
    assert [bytes.fromhex(burst["hex"]) for burst in cli("rx", "three.sigmf", "--json").json["bursts"]] == [
        b"ab",
        b"cd",
        b"ef",
    ]


def test_a_size_that_was_guessed_is_shown(cli):
    cli("tx", "--mcs", 4, "--text", "hi", "-o", "x.cf32")
    words = ("rx", "x.cf32", "--sample-rate", "1.92M", "--mcs", 4)
    assert "no --resource-units is given, so the grant is" in cli(*words).err
    result = cli(*words, "--resource-units", 1)
    assert (result.status, "note" in result.err) == (0, False)


def test_annotations_replace_an_earlier_result_but_not_other_metadata(cli, tmp_path):
    BURST.astype(np.complex64).tofile(tmp_path / "x.cf32")
    fields = {"datatype": "cf32_le", "sample_rate": 1.92e6, "dataset": "x.cf32", "description": "on the roof"}
    theirs = tmp_path / "x.sigmf-meta"
    theirs.write_text(json.dumps({"global": {f"core:{key}": value for key, value in fields.items()}}))
    words = ("rx", "x.cf32", "--sample-rate", "1.92M", *GRANT, "--annotations")
    assert [cli(*words, "found.sigmf-meta").status for _ in range(2)] == [0, 0]
    assert "another recording's metadata" in cli(*words, theirs).err
    assert cli("rx", theirs, *GRANT, "--annotations", theirs).status == 0
    document = json.loads(theirs.read_text())
    assert (document["global"]["core:description"], len(document["annotations"])) == ("on the roof", 1)
