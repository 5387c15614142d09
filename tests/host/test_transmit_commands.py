"""`tx`, `nprach`, `synth` and `doctor`, as a user runs them."""

import numpy as np
import pytest
import sigmf
from numpy.testing import assert_allclose

from narrowgate.golden import Grant
from support import bits, reference_json, reference_path


def test_ideal_samples_equal_another_transmitters(cli):
    case = reference_json("vectors/sonica/cases.json")["cases"][0]
    flags = {"mcs": "i_mcs", "resource-units": "n_ru", "rnti": "rnti", "cell-id": "cell_id", "frame": "frame"}
    options = [f"--{flag}={case[key]}" for flag, key in (flags | {"slot": "slot", "rv": "rv"}).items()]
    payload = np.packbits(bits(case["payload"])).tobytes().hex()
    assert cli("tx", "--engine", "ideal", *options, "--hex", payload, "-o", "a.npy").status == 0
    assert_allclose(np.load("a.npy"), np.load(reference_path(f"vectors/sonica/{case['waveform']}")), atol=1e-5)


@pytest.mark.parametrize(
    "words",
    [("tx", "--tones", "3", "--tbs", "32", "--text", "2 parts"), ("tx", "--nack"), ("nprach", "--format", "1")],
)
def test_rtl_and_lut_write_the_same_bytes(cli, tmp_path, words):
    for engine in ("lut", "rtl"):
        assert cli(*words, "--engine", engine, "-o", f"{engine}.ci16").status == 0
    assert (tmp_path / "lut.ci16").read_bytes() == (tmp_path / "rtl.ci16").read_bytes() != b""


def test_the_default_file_is_sigmf_and_carries_the_grant(cli):
    result = cli("tx", "--tones", "6", "--rnti", "0x1234", "--text", "<b>é", "--json").json
    recording = sigmf.fromfile("npusch.sigmf-meta")
    recording.validate()
    (annotation,) = recording.get_annotations()
    assert Grant(**annotation["narrowgate:grant"]) == Grant(**result["grant"]) == Grant(tones=6, rnti=4660, tbs=40)
    assert bytes.fromhex(annotation["narrowgate:payload"]).decode() == "<b>é"
    assert len(recording.read_samples()) == result["samples"] == 2 * 1920 + 32


def test_padding_and_splitting_are_reported(cli):
    assert "sent as 3 consecutive blocks, padded with 1 zero byte" in cli("tx", "--tbs", "16", "--hex", "01" * 5).out


def test_flags_override_the_config_file(cli, tmp_path):
    (tmp_path / "g.toml").write_text("tones = 3\ncell_id = 5\nmcs = 2\n")
    grant = cli("tx", "--config", "g.toml", "--cell-id", "7", "--tbs", "120", "--json").json["grant"]
    assert (grant["tones"], grant["cell_id"], grant["tbs"]) == (3, 7, 120)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("tx", "--tones", "5"), "tones must be 1, 3, 6 or 12"),
        (("tx", "--mcs", "3", "--tbs", "40"), "either mcs or tbs"),
        (("tx", "--hex", "abc"), "odd"),
        (("tx", "--text", ""), "empty"),
        (("tx", "--file", "absent.bin"), "absent.bin: No such file"),
        (("tx", "--config", "."), "directory"),
        (("tx", "--format", "1", "--ack"), "need format 2"),
        (("tx", "-o", "no/such/folder/a.sigmf-meta"), "folder does not exist"),
        (("tx", "-o", "a.mp3"), ".sigmf"),
        (("tx", "--engine", "fft"), "ideal"),
        (("tx", "--allocations", "1"), "limited to the allocations 1"),
        (("tx", "--engine", "rtl", "--group-size", "6"), "group_size 1 or 3"),
        (("tx", "--nprach", "period=160,period=320"), "'period' is given twice"),
        (("downlink", "--dci", "n0,i_sc=1,i_sc=2"), "'i_sc' is given twice"),
        (("bler", "--preamble", "format=0,format=1"), "'format' is given twice"),
        (("nprach", "--n-init", "48"), "n_init must be 0 to 47"),
        (("verify", "fft"), "block must be crc"),
        (("verify", "--tones", "5"), "tones must be"),
        (("verify", "crc", "turbo", "--waves", "a.vcd"), "exactly one BLOCK"),
        (("verify", "crc", "--scenario", "none", "--no-report"), "scenario must be one-frame"),
        (("synth", "fft"), "block must be crc"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(cli, tmp_path, words, cause):
    result = cli(*words)
    lines = [line for line in result.err.splitlines() if "%" not in line]
    assert (result.status, len(lines)) == (2, 1)
    assert cause in lines[0]
    assert not list(tmp_path.iterdir())


def test_synth_places_a_block(cli):
    (block,) = cli("synth", "crc", "--target", "ice40", "--json").json["blocks"]
    # 24 bits of remainder, 5 of count, a flag and the output's three.
    assert (block["name"], block["ff"], block["dsp"], block["ram_kbit"]) == ("crc", 33, 0, 0)
    assert 10 < block["lut"] < 80
    assert block["fmax_mhz"] > 30.72


def test_doctor_names_what_is_missing_and_its_remedy(cli, monkeypatch):
    assert cli("doctor").status == 0
    monkeypatch.setenv("PATH", "")
    result = cli("doctor", "--json")
    (compiler,) = (tool for tool in result.json["tools"] if tool["name"] == "g++")
    assert (result.status, compiler["found"]) == (1, None)
    assert "install" in compiler["remedy"]
