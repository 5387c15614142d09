"""Bursts on time and on frequency, in files: the engines, the measurements, and a satellite."""

import json

import numpy as np
import pytest

from narrowgate.golden import Grant, Preamble, lut_waveform, receive, transmit
from narrowgate.golden.measure import measure, off_power_dbm
from narrowgate.golden.satellite import find_pass, plan_segments
from narrowgate.golden.timing import SHIFT_GAIN, SHIFT_STEP_HZ, Placement, amplifier_enable, placed_waveform
from narrowgate.host.engines import make_waveform
from narrowgate.host.export import export_files, register_table
from narrowgate.host.iq import open_iq
from narrowgate.host.satellites import load_path
from narrowgate.platforms import synthesize
from support import ROOT, random_payload

RATE, DELAY = 1_920_000, 16
BURSTS = [
    transmit(Grant(tones=12, tbs=16), b"hi"),
    transmit(Grant(tones=6, subcarrier=6, modulation="16qam", tbs=256, resource_units=1), bytes(range(32))),
    transmit(Grant(format=2, subcarrier=11), True),
    Preamble(n_init=47),
]


@pytest.mark.parametrize("shift_hz", [-60e3, -0.1, 12_345.6, 60e3])
@pytest.mark.parametrize("burst", BURSTS, ids=["12 tones", "16QAM", "ack", "preamble"])
def test_a_shifted_burst_is_as_clean_about_its_own_carrier(burst, shift_hz):
    shifted, plain = placed_waveform(burst, Placement(shift_hz=shift_hz)), lut_waveform(burst)
    turn = np.exp(2j * np.pi * shift_hz / RATE * np.arange(len(plain)))
    assert np.abs(shifted - SHIFT_GAIN * plain * turn).max() < 5
    result = measure(shifted, offset=shift_hz, sent=burst, delay=DELAY)
    assert result["evm_percent"].value <= 2
    assert result["mask_margin_db"].value >= 10
    assert SHIFT_STEP_HZ <= 0.1


def test_rtl_equals_lut_with_any_shift_and_a_start():
    shifts = [60e3, -60e3, *np.random.default_rng(19).uniform(-60e3, 60e3, 2)]
    places = [Placement(start=300 if n == 0 else None, advance=7, shift_hz=hz) for n, hz in enumerate(shifts)]
    rtl, lut = (make_waveform(BURSTS, engine, placement=places).to_array() for engine in ("rtl", "lut"))
    assert np.array_equal(rtl, lut)


@pytest.mark.parametrize("engine", ["ideal", "lut"])
def test_tx_puts_a_burst_where_rx_and_measure_find_it(cli, engine):
    where = ("--start", "0.01", "--timing-advance", "100", "--frequency-shift=-55k")
    assert (
        cli("tx", "--text", "hello", "--resource-units", "4", "--engine", engine, *where, "-o", "a.sigmf").status == 0
    )
    (burst,) = cli("rx", "a.sigmf", "--json").json["bursts"]
    assert burst["start_s"] * RATE == pytest.approx(19_200 - 100, abs=0.5)
    assert burst["cfo_hz"] == pytest.approx(-55e3, abs=5)
    assert cli("measure", "a.sigmf", "--json").json["bursts"][0]["evm_percent"] < 2


@pytest.mark.parametrize("burst", BURSTS, ids=["12 tones", "16QAM", "ack", "preamble"])
def test_the_filter_rings_into_the_off_time_of_npusch_unless_the_amplifier_is_enabled(burst):
    is_preamble, plain = isinstance(burst, Preamble), lut_waveform(burst)
    span = 2000 + DELAY, 2000 + len(plain) - DELAY
    without, gated = (
        off_power_dbm(np.pad(each, 2000), *span, is_preamble=is_preamble)
        for each in (plain, plain * amplifier_enable(burst))
    )
    assert (without["before"] <= -50, without["after"] <= -50) == (is_preamble, True)
    assert max(gated.values()) <= -50
    assert np.flatnonzero(amplifier_enable(burst))[[0, -1]].tolist() == [DELAY, len(plain) - DELAY - 1]


def test_measure_holds_a_capture_to_the_time_mask(cli, tmp_path):
    burst = transmit(Grant(tones=3, tbs=56, resource_units=2), b"hello")
    rng, verdicts = np.random.default_rng(0), {}
    clean = np.pad(lut_waveform(burst) * amplifier_enable(burst), 20_000) / 2048
    early = clean + 0.002 * (np.abs(np.arange(len(clean)) - 19_000) < 1000)
    for name, samples, noise in (("clean", clean, 1e-6), ("early", early, 1e-6), ("noisy", clean, 1e-3)):
        (samples + noise * rng.normal(size=(len(clean), 2)) @ [1, 1j]).astype(np.complex64).tofile(tmp_path / "a.cf32")
        (found,) = cli("measure", "a.cf32", "--sample-rate", "1.92M", "--on-off", "--json").json["bursts"]
        verdicts[name] = found["checks"][-1]["verdict"]
    assert verdicts == {"clean": "pass", "early": "fail", "noisy": "not shown"}
    cli("tx", "--text", "hello", "-o", "a.sigmf")
    assert (cli("measure", "a.sigmf").status, cli("measure", "a.sigmf", "--on-off").status) == (0, 1)


@pytest.mark.parametrize("share", [0.02, 0.5, 0.97])
def test_the_gatewares_bursts_reach_a_satellite_only_with_compensation(share):
    """The base station listens at the time and the frequency for which it gave the grant."""
    path, grant = load_path("leo600"), Grant(tones=12, tbs=56, resource_units=1, repetitions=32, segment_ms=8)
    rises, sets = find_pass(path)
    due_s, sent = round(rises + share * (sets - rises), 3), transmit(grant, random_payload(grant))
    segments, lead = plan_segments(path, grant, due_s), 40_000

    def decodes(engine, **placement):
        samples = make_waveform(sent, engine, placement=Placement(start=lead, **placement)).to_array()
        sent_s = float(path.downlink_arrival(due_s)) - lead / RATE
        heard = receive(path.propagate(samples, sent_s, due_s - 200 / RATE, grant.samples + 400), grant)
        return bool(heard and heard.ok and abs(heard.start - 200) < 97 / 16 and abs(heard.cfo_hz) < 200)

    assert decodes("rtl", segments=segments)
    assert not decodes("lut")


def test_a_sweep_through_a_satellite_needs_compensation(cli):
    command = (
        "bler",
        "--satellite",
        "leo600",
        "--tbs",
        "56",
        "--snr",
        "10",
        "--blocks",
        "6",
        "--workers",
        "1",
        "--json",
    )
    errors = [cli(*command, "--compensation", how).json["points"][0]["errors"] for how in ("segments", "none")]
    assert errors == [0, 6]


def test_tx_reads_a_satellites_file_and_the_command_draws_its_pass(cli, tmp_path):
    """The first of TS 36.521-4's state vectors, which is 6.44 ms away and closing at 22.65 ppm."""
    ephemeris = {"position": [-2717617, 4550419, 852799], "velocity": [6164, -19424, 124281]}
    (tmp_path / "a.json").write_text(json.dumps({"ephemeris": ephemeris, "position": "25.0844 N, 121.5608 E"}))
    sent = cli("tx", "--text", "hi", "--satellite", "a.json", "--start", "0.02", "-o", "a.sigmf", "--json").json
    first = sent["compensation"]["segments"][0][0]
    assert first["advance"] / RATE == pytest.approx(2 * 6.44e-3, abs=1e-5)
    assert first["shift_hz"] == pytest.approx(-22.65 * 2000, abs=10)
    assert open_iq(tmp_path / "a.sigmf").bursts[0].start == 38_400 - first["advance"]
    assert cli("satellite", "a.json", "--plot", "pass.png").status == 0
    assert (tmp_path / "pass.png").stat().st_size > 10_000
    assert "position" in cli("satellite", "a.json", "--position", "north").err


@pytest.mark.slow
def test_timing_adds_at_most_700_luts_and_no_dsp_to_the_core():
    plain, timed = (
        synthesize({"core.v": export_files("core", timed=timed)["narrowgate_core.v"]}, "narrowgate_core", "xc7")
        for timed in (False, True)
    )
    print(plain, timed)
    assert (timed.lut - plain.lut <= 700, timed.dsp) == (True, 0)


def test_the_manual_has_the_timing_registers():
    assert register_table(timed=True) in (ROOT / "docs" / "timing.md").read_text(encoding="utf-8")
