import json

import numpy as np
import pytest

from narrowgate.golden import Grant, lut_waveform, transmit
from narrowgate.host.cli import main
from support import reference_json, reference_path


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line):
        status = main(line.split() if isinstance(line, str) else line)
        return status, *capsys.readouterr()

    return command


def test_the_raw_capture_agrees_with_an_independent_fit(run):
    path = reference_path("captures/uplink/beacon.sigmf-meta")
    modem = reference_json("vectors/modem/cases.json")
    cases = {case["name"]: case for case in modem["cases"]} | {"nprach": modem["nprach"]}
    status, out, _ = run(["measure", str(path), "--offset=-25k", "--json"])
    bursts = json.loads(out)["bursts"]
    assert status == 0
    assert [burst["signal"]["format"] for burst in bursts] == [0, 1, 2]
    for burst, name in zip(bursts, ("nprach", "f1_1tone_rep2", "f2_rep8"), strict=True):
        assert burst["start_s"] == pytest.approx(cases[name]["start_sample"] / 1.92e6, abs=2e-4)
        assert burst["carrier_offset_hz"] == pytest.approx(cases[name]["offset_hz"], abs=3)
        assert burst["aclr_gsm_db"] is None


def test_our_own_file_is_measured_against_what_it_says(run, tmp_path):
    run(f"tx --tones 6 --tbs 104 --text {'x' * 30} -o a.sigmf")
    status, out, _ = run("measure a.sigmf --bursts 2 --plot a.png --json")
    report = json.loads(out)
    assert (status, report["bursts_found"], [burst["known"] for burst in report["bursts"]]) == (0, 3, [True, True])
    assert all(burst["evm_percent"] < 2 and burst["mask_margin_db"] > 6 for burst in report["bursts"])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_violated_mask_is_exit_status_1(run):
    run("nprach --engine ideal -o a.cf32")
    status, out, _ = run("measure a.cf32 --sample-rate 1.92M")
    assert status == 1
    assert "NPRACH format 0" in out
    assert "FAIL: 1 of 8 checks failed at 23 dBm" in out
    assert run("measure a.cf32 --sample-rate 1.92M --power 0")[0] == 0


def test_start_antenna_and_offset_choose_the_burst(run, tmp_path):
    first, second = (lut_waveform(transmit(Grant(tones=tones), b"a")) for tones in (6, 3))
    signal = np.concatenate([first, np.zeros(9600), second])
    signal = signal * np.exp(2j * np.pi * 500e3 / 1.92e6 * np.arange(len(signal)))
    np.save(tmp_path / "a.npy", [0 * signal, signal])
    _, out, _ = run("measure a.npy --sample-rate 1920000 --antenna 1 --start 0.004 --offset 490k --json")
    (burst,) = json.loads(out)["bursts"]
    assert (burst["signal"]["tones"], burst["carrier_offset_hz"]) == (3, pytest.approx(500e3, abs=5))
    assert "holds no burst" in run("measure a.npy --sample-rate 1920000")[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--power 99", "output power must be"),
        ("--offset 5M", "offset must"),
        ("--offset high", "--offset must be"),
        ("--start 1", "start must"),
        ("--bursts 0", "at least 1"),
        ("--antenna 1", "antenna must be 0"),
        ("--plot a.txt", ".png, .svg or .pdf"),
        ("--sample-rate 100k", "192 kHz to 2 GHz"),
    ],
)
def test_bad_options_get_one_line(run, options, message):
    run("tx -o a.sigmf")
    status, out, err = run(f"measure a.sigmf {options}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
