"""`narrowgate terminal` on recordings. What Sonica accepted is the outside answer, and Wireshark reads the pcap."""

import runpy
import subprocess

import numpy as np
import pytest
from terminal.exchanges import MSG3, recorded_exchange

from narrowgate.host.iq import Waveform, open_iq, write_iq
from support import ROOT, needs, reference_json, reference_path

pytest.importorskip("pycrate_asn1dir")
SONICA = "captures/sonica/exchange-cell99"


@pytest.fixture
def sonica():
    return reference_json(f"{SONICA}.json")


@pytest.fixture
def replay(cli, sonica):
    options = ("--hex", sonica["msg3"]["hex"], "--n-init", 5, "--not-before", 0.3, "--json")
    return lambda *more: cli("terminal", reference_path(f"{SONICA}.sigmf-meta"), *options, *more)


@pytest.fixture
def recording(tmp_path):
    write_iq(tmp_path / "down.sigmf-meta", Waveform.from_array(recorded_exchange()[0], 1.92e6, centre_frequency=945e6))
    return "down.sigmf-meta"


@pytest.mark.parametrize("engine", ["lut", pytest.param("rtl", marks=pytest.mark.slow)])
def test_sonicas_recording_gives_the_very_samples_that_it_accepted(replay, sonica, engine):
    sdu = bytes.fromhex(sonica["msg5"]["hex"])[3:30]
    result = replay("-o", "up.sigmf-meta", "--engine", engine, "--data", sdu.hex())
    assert (result.status, result.json["contention_resolved"]) == (0, True)
    accepted = np.fromfile(reference_path(f"{SONICA}-uplink.ci16"), "<i2").astype("f4").view("c8")
    ours = open_iq("up.sigmf-meta").read()[0] * 2048
    for burst, name, kind in zip(
        result.json["bursts"], ("preamble", "msg3", "ack"), ("nprach", "format1", "format2"), strict=False
    ):
        record = sonica[name]["terminal"]
        error = round(burst["start_s"] * 1.92e6) - (sonica[name]["sample_1920k"] - record["timing_advance_samples"])
        assert (burst["type"], abs(error) <= 2) == (kind, True)
        expected = accepted[record["uplink_file_offset"] :][: record["uplink_file_samples"]]
        assert np.array_equal(ours[record["first_lut_sample_1920k"] + error :][: len(expected)], expected)
    assert sdu.hex() in result.json["bursts"][3]["hex"]
    assert [sdu["hex"] for sdu in result.json["received"]] == [sonica["msg4"]["rrc_hex"], "0004"]


def test_a_msg4_for_another_identity_is_not_acknowledged(replay):
    result = replay("--hex", "00002a5340147b1c800000")
    assert (result.status, result.json["contention_resolved"]) == (1, False)
    assert [burst["kind"] for burst in result.json["bursts"]] == ["preamble", "Msg3"]


def test_a_response_to_another_preamble_gets_no_msg3(replay):
    result = replay("--n-init", 6)
    assert (result.status, [burst["kind"] for burst in result.json["bursts"]]) == (1, ["preamble"])


def dissected(path):
    return subprocess.run(["tshark", "-n", "-V", "-r", path], capture_output=True, text=True, check=True).stdout


@needs("tshark")
def test_wireshark_dissects_both_directions_up_to_rrc(replay, cli):
    replay("--pcap", "both.pcap", "--plot", "line.png")
    cli("cell-search", reference_path(f"{SONICA}.sigmf-meta"), "--pcap", "down.pcap")
    both, down = dissected("both.pcap"), dissected("down.pcap")
    for text in (both, down):
        for name in ("BCCH-BCH-Message-NB", "systemInformationBlockType1-r13", "sib2-r13", "RAPID: 0x29"):
            assert name in text
        assert "rrcConnectionSetup-r13" in text
    assert "rrcConnectionRequest-r13" in both
    assert "Malformed" not in both


def test_cell_search_gives_sib2(cli, sonica):
    path, expected = reference_path(f"{SONICA}.sigmf-meta"), sonica["nprach_configuration"]
    levels = cli("cell-search", path, "--json").json["sib2"]["levels"]
    assert [level["nprach"]["period"] for level in levels] == expected["period_ms"]
    assert [level["space"]["r_max"] for level in levels] == expected["npdcch_r_max"]
    assert "Level 1: preambles at 64 ms in every 640, on subcarriers 36 to 47, x8" in cli("cell-search", path).out


def test_the_example_builds_the_request_that_sonica_accepted(sonica, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["connection_request.py", "c0ffee1234"])
    runpy.run_path(str(ROOT / "examples" / "connection_request.py"), run_name="__main__")
    assert capsys.readouterr().out.strip() == sonica["msg3"]["hex"]


def test_a_replay_does_what_the_live_terminal_did_and_rx_decodes_its_file(cli, recording, tmp_path):
    options = ("--hex", MSG3.hex(), "--seed", 1, "--uplink-frequency", "900M", "-o", "up.sigmf-meta")
    result = cli("terminal", recording, *options, "--plot", "line.png")
    assert (result.status, "Connected to cell 257 as 0x1001" in result.out) == (0, True)
    assert np.array_equal(open_iq("up.sigmf-meta").read()[0], recorded_exchange()[1].waveform().to_array())
    heard = cli("rx", "up.sigmf-meta", "--json").json["bursts"]
    assert (heard[0]["type"], heard[1]["hex"], heard[2]["ack"]) == ("nprach", MSG3.hex(), True)
    assert (tmp_path / "line.png").stat().st_size


@pytest.mark.parametrize(("not_before", "start_s"), [(0.168, 0.168), (0.17, 0.248)])
def test_not_before_chooses_the_occasion(cli, recording, not_before, start_s):
    bursts = cli("terminal", recording, "--hex", "00", "--not-before", not_before, "--json").json["bursts"]
    assert bursts[0]["start_s"] == pytest.approx(start_s, abs=2e-4)


def test_the_simulated_cell_echoes_and_takes_its_settings_from_a_file(cli, tmp_path):
    (tmp_path / "cell.toml").write_text("[[levels]]\nnprach = {period = 40, repetitions = 2}\nspace = {r_max = 4}\n")
    result = cli(
        "terminal", "--from", "sim", "--hex", MSG3.hex(), "--data", "6869", "--sib2", "cell.toml", "--seed", 0, "--json"
    )
    assert (result.status, result.json["received"]) == (0, [{"lcid": 3, "hex": "6869"}])
    assert result.json["bursts"][0]["preamble"]["repetitions"] == 2


def test_with_no_cell_it_says_why_and_sends_nothing(cli, tmp_path):
    np.random.default_rng(0).normal(size=400_000).astype("f4").tofile("noise.cf32")
    result = cli("terminal", "noise.cf32", "--sample-rate", "1.92M", "--hex", "00", "-o", "up.cf32", "--plot", "a.png")
    assert (result.status, "FAILED: NPSS" in result.out, "nothing was sent" in result.err) == (1, True, True)
    assert not (tmp_path / "up.cf32").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("down.sigmf-meta --hex 0", "odd number"),
        (f"down.sigmf-meta --hex {'00' * 12}", "1 to 11 bytes"),
        ("down.sigmf-meta --n-init 12", "n_init must be"),
        ("down.sigmf-meta --level 2", "level must be"),
        ("down.sigmf-meta --not-before -1", "not_before must be"),
        ("down.sigmf-meta --not-before nan", "not_before must be"),
        (f"down.sigmf-meta --data {'00' * 315}", "RLC's job"),
        ("down.sigmf-meta -o down.sigmf-data", "it is the recording"),
        ("down.sigmf-meta -o up.txt", "must end in"),
        ("down.sigmf-meta --send", "needs --from"),
        ("down.sigmf-meta --snr 3", "simulated cell"),
        ("down.sigmf-meta --uplink-gain 3", "--send"),
        ("--from zmq --send", "can send through"),
        ("--from srsran:1", "the downlink's port first"),
        ("--from sim --seconds 0", "seconds must be"),
        ("--from sim --keep a.cf32", "for a recording"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_options(cli, recording, options, message):
    result = cli("terminal", "--hex", "00", *options.split())
    assert (result.status, message in result.err) == (2, True), result.err
