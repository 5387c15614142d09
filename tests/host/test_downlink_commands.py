import json
import runpy
import shlex
import sys

import numpy as np
import pytest
from scipy.signal import resample_poly

from narrowgate.golden.downlink import Cell, Downlink
from narrowgate.host.cli import main
from narrowgate.host.iq import Waveform, write_iq
from support import ROOT, reference_path


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr()
        out, err = capsys.readouterr()
        return err if status == 2 else json.loads(out) if "--json" in line else out

    return run


def payloads(report):
    return [bytes.fromhex(block["hex"]) for block in report["npdsch"] if block["carries"] == "data"]


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.cu8", "a.npy"])
def test_round_trip_through_a_file(run, name):
    made = run(
        f"downlink --cell-id 321 --frame 1023 --frames 20 --mode in-band --ports 2 --text hello -o {name} --json"
    )
    found = run(f"cell-search {name} --sample-rate 1.92M --json")
    assert (found["cell_id"], found["frame"], found["cell"]) == (321, 1023, made["cell"])
    assert found["mib_bits"] == "1111" + "00" + "0010" + "0" * 24
    assert found["sib1_hex"].startswith(made["sib1_hex"])
    assert payloads(found) == [b"hello"]


def test_long_payload_from_a_config_file(run, tmp_path):
    data = np.random.default_rng(0).bytes(100)
    (tmp_path / "data").write_bytes(data)
    (tmp_path / "a.toml").write_text(
        'mode = "Guard band"\nraster-offset = 2.5\nr_max = 4\nspace-offset = "1/4"\ntbs = 328'
    )
    assert "3 consecutive blocks, padded with 23 zero bytes" in run("downlink --config a.toml --file data --frames 16")
    found = run("cell-search downlink.sigmf-meta --r-max 4 --space-offset 0.25 --json")
    assert b"".join(payloads(found)) == data + bytes(23)
    assert (found["cell"]["raster_offset"], [dci["fields"]["ndi"] for dci in found["dcis"]]) == (2.5, [0, 1, 0])


def test_a_decoded_grant_drives_tx(run):
    run("downlink --cell-id 5 --rnti 0x99 --frames 4 --dci n0,i_sc=13,i_mcs=4,i_ru=2,i_delay=1")
    flags = run("cell-search downlink.sigmf-meta --plot grid.png").partition("Uplink grant: ")[2].splitlines()[0]
    grant = run(f"tx {flags} --json")["grant"]
    expected = {"tones": 3, "subcarrier": 3, "tbs": 208, "cell_id": 5, "rnti": 0x99, "frame": 2, "slot": 0}
    assert {key: grant[key] for key in expected} == expected


def test_block_outside_the_tables_and_an_si_message(run):
    run("downlink --frames 8 --no-dci --tbs 96 --rnti 7 --text 'twelve bytes' --si-hex c0ffee --early")
    found = run("cell-search downlink.sigmf-meta --rnti 7 --tbs 96 --json")
    assert (payloads(found), found["dcis"], found["cell"]["early"]) == ([b"twelve bytes"], [], True)
    assert found["npdsch"][0]["hex"] == "c0ffee00000000"


@pytest.mark.parametrize(("up", "down", "centre", "offset"), [(5, 4, 500e3, "500k"), (1, 6, 0, "0")])
def test_other_rates_and_offsets(run, up, down, centre, offset):
    downlink, rate = Downlink(Cell(cell_id=77)), 1.92e6 * up / down
    downlink.send_data(b"hello", 1, earliest=540)
    samples = resample_poly(downlink.waveform(500, 600), up, down)
    samples = samples * np.exp(2j * np.pi * (centre - 30e3) / rate * np.arange(len(samples)))
    write_iq("a.sigmf", Waveform.from_array(samples, rate))
    found = run(f"cell-search a.sigmf --carrier {offset} --start 0.02 --json")
    assert (found["cell_id"], found["frame"], payloads(found)) == (77, 52, [b"hello"])
    assert found["cfo_hz"] == pytest.approx(-30e3, abs=20)


def test_recorded_subframe(run):
    path = reference_path("captures/downlink/signal_nbiot_nid257_r13_sf0.bin")
    command = f"cell-search {shlex.quote(str(path))} --sample-type cf32 --sample-rate 1.92e6"
    assert "frame from 96 to 103" in run(f"{command} --cell-id 257 --subframe 0")
    assert "give the cell identity and the subframe" in run(command, 1)


def test_no_cell(run):
    np.save("noise.npy", np.random.default_rng(0).standard_normal((60000, 2)))
    found = run("cell-search noise.npy --sample-rate 1.92M --json", 1)
    assert [found[key] for key in ("failed_stage", "cell_id", "frame", "mib_bits")] == ["NPSS", None, None, None]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--mode lte", "mode must be in-band-same-pci"),
        ("--tbs 100", "such as 72, 88, 104 or 120"),
        ("--frames 1 --repetitions 64", "to hold the traffic"),
        ("--frames 60001", "to 60000"),
        ("--dci n3", "n0, n1, n2, order or direct"),
        ("--dci n0,i_mc=1", "did you mean i_mcs"),
        ("--dci n0,i_mcs=14", "mcs must be 0 to 10"),
        ("--idle --mcs 3", "describes data"),
        ("--no-dci --tbs 400 --subframes 1", "has room for 296 bits"),
        ("--r-max 8 --start-factor x", "must be a number"),
        (f"--sib1-hex {'00' * 27}", "gives it 26"),
    ],
)
def test_bad_input_writes_nothing(run, tmp_path, options, message):
    error = run(f"downlink {options}", 2)
    assert message in error
    assert error.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--start 1", "start must be"),
        ("--duration 0", "at least 0.001 s"),
        ("--antenna 1", "antenna must be 0"),
        ("--gap-period 64", "needs r_max"),
    ],
)
def test_bad_search_options(run, options, message):
    np.save("a.npy", np.ones(4000, complex))
    assert message in run(f"cell-search a.npy --sample-rate 1.92M {options}", 2)


def play_exchange(monkeypatch, *options):
    monkeypatch.setattr(sys, "argv", ["exchange.py", *options])
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(ROOT / "examples" / "exchange.py"), run_name="__main__")
    return stop.value.code


def test_exchange_example_with_the_simulated_gateware(monkeypatch, capsys):
    assert play_exchange(monkeypatch, "--engine", "rtl") == 0
    assert capsys.readouterr().out.splitlines()[-1].split()[::3] == ["station", "ACK"]


def test_exchange_example_fails_in_too_much_noise(monkeypatch):
    assert "failed at NPSS" in play_exchange(monkeypatch, "--snr", "-35")
