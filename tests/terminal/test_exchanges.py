"""Whole exchanges with our own base station. The path's geometry and the station's own record are the judges."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from terminal.exchanges import FAR, FAR_ADVANCE, MS, MSG3, echoing_cell, of_kind, terminal_on

from narrowgate.golden import NprachResource
from narrowgate.golden.downlink import CoverageLevel, Downlink, SearchSpace, Sib1, Sib2
from narrowgate.golden.terminal import MacState, Modem, RadioPath, TerminalSettings, ccch_msg3
from narrowgate.golden.terminal.modem import clock_steps
from narrowgate.golden.terminal.station import STATION_CELL, STATION_SIB2
from narrowgate.host.devices import session
from narrowgate.host.engines import BurstMaker
from narrowgate.host.radios import LateStart
from narrowgate.host.terminal import SimulatedLink, open_link
from support import needs_libiio

pytest.importorskip("pycrate_asn1dir")


def assert_echoed(terminal, cell, *sdus):
    for sdu in sdus:
        terminal.send(sdu)
    list(terminal.run(5))
    assert terminal.failure is None
    assert next(step.payload for step in of_kind(cell.steps, "Msg3") if step.payload) == MSG3
    assert [sdu.data for sdu in terminal.received] == [sdu[:80] for sdu in sdus]


@pytest.mark.parametrize(
    ("engine", "ppm", "settings", "spacing"),
    [
        ("lut", 20, {}, 15),
        ("ideal", -20, {}, 15),
        ("lut", -20, {"multi_tone": False}, 15),
        ("lut", 20, {"multi_tone": False}, 3.75),
    ],
)
def test_from_switch_on_to_data_in_both_directions_at_0_db(engine, ppm, settings, spacing):
    cell, path = echoing_cell(spacing=spacing, start=10_000), replace(FAR, snr_db=0, crystal_ppm=ppm)
    terminal = terminal_on(SimulatedLink(cell, path, BurstMaker(engine)), **settings)
    assert_echoed(terminal, cell, b"21.5 C", bytes(range(40)))
    assert abs(terminal.modem.mac.advance - FAR_ADVANCE) <= 5
    (msg3, *_) = of_kind(terminal.steps, "Msg3")
    assert (msg3.burst.grant.tones, msg3.burst.grant.spacing) == (1 if settings else 12, spacing)
    # 0.1 ppm is the standard's limit at this frequency.
    assert msg3.placement.shift_hz == pytest.approx(-ppm * 900, abs=90)


@needs_libiio
@pytest.mark.slow
def test_through_the_simulated_pluto_with_a_20_ppm_crystal_at_30_km(monkeypatch):
    monkeypatch.setattr(session, "POLL_S", 0)
    with open_link("sim:pluto", cell=(cell := echoing_cell()), path=FAR) as link:
        terminal = terminal_on(link)
        terminal.send(b"hello")
        list(terminal.run(0.36))
    assert [step.attempt for step in of_kind(cell.steps, "preamble", "Msg3")] == [1, 1]
    assert of_kind(cell.steps, "Msg3")[0].payload == MSG3
    assert [sdu.data for sdu in terminal.received] == [b"hello"]
    assert abs(terminal.modem.mac.advance - FAR_ADVANCE) <= 2


def test_two_terminals_that_choose_the_same_preamble_both_get_in():
    cell = echoing_cell()
    paths = (RadioPath(snr_db=0, distance_km=3, crystal_ppm=20), RadioPath(snr_db=0, distance_km=3.1, crystal_ppm=-20))
    pair = [
        terminal_on(SimulatedLink(cell, path), msg3=ccch_msg3(b"rival%d" % seed), n_init=7, seed=seed)
        for seed, path in enumerate(paths)
    ]
    while not all(terminal.contention_resolved for terminal in pair) and pair[0].modem.samples < 5000 * MS:
        for terminal in pair:
            terminal.listen()
    first, second = (of_kind(terminal.steps, "preamble", "Msg3")[:2] for terminal in pair)
    assert [(step.kind, step.time, step.rnti) for step in first] == [(s.kind, s.time, s.rnti) for s in second]
    decoded = {step.rnti: step.payload for step in of_kind(cell.steps, "Msg3") if step.payload}
    assert [decoded[terminal.modem.mac.rnti] for terminal in pair] == [ccch_msg3(b"rival0"), ccch_msg3(b"rival1")]


def test_a_terminal_that_is_not_heard_climbs_a_level_and_gives_up():
    quick = CoverageLevel(
        nprach=NprachResource(period=40), space=SearchSpace(r_max=2), max_attempts=3, response_window=2
    )
    sib2 = Sib2(
        levels=(quick, replace(quick, nprach=NprachResource(period=80, start=16, repetitions=2))), max_preambles=4
    )
    terminal = terminal_on(SimulatedLink(echoing_cell(sib2=sib2), RadioPath(uplink_snr_db=-60)))
    list(terminal.run(5))
    assert [step.burst.repetitions for step in terminal.bursts] == [1, 1, 1, 2]
    assert (terminal.modem.mac.state, terminal.modem.samples < 1000 * MS) == (MacState.FAILED, True)


class SlowLink(SimulatedLink):
    """The host is too slow for the first Msg3."""

    bursts = 0

    def queue(self, burst, placement):
        self.bursts += 1
        if self.bursts == 2:
            raise LateStart("too late")
        super().queue(burst, placement)


def test_a_burst_that_is_too_late_is_left_out_and_harq_makes_up_for_it():
    terminal = terminal_on(SlowLink(cell := echoing_cell(), FAR))
    assert_echoed(terminal, cell, b"again")
    assert "Msg3 is missed: too late" in [step.text for step in terminal.steps]
    assert [(step.attempt, step.burst.grant.rv) for step in of_kind(terminal.bursts, "Msg3")] == [(2, 2)]


class LossyLink(SimulatedLink):
    """Loses so many milliseconds after 400, and may keep quiet about it."""

    lost_ms, tells, _hidden = 0, True, 0

    def receive(self):
        if self.now() == 400 * MS:
            for _ in range(self.lost_ms):
                super().receive()
            self._hidden = 0 if self.tells else self.lost_ms * MS
        first, samples = super().receive()
        return first - self._hidden, samples

    def queue(self, burst, placement):
        super().queue(burst, replace(placement, start=placement.start + self._hidden))


# Where the time is lost with them, the timing advance is too, and that takes a preamble of its own.
@pytest.mark.parametrize(("lost_ms", "tells", "preambles"), [(33, True, 2), (703, True, 2), (33, False, 3)])
def test_it_carries_on_after_lost_samples_under_the_same_name(lost_ms, tells, preambles):
    link = LossyLink(cell := echoing_cell(), FAR)
    link.lost_ms, link.tells = lost_ms, tells
    terminal = terminal_on(link)
    list(terminal.run(0.7, stay=True))
    rnti = terminal.modem.mac.rnti
    assert_echoed(terminal, cell, b"still here")
    assert terminal.modem.mac.rnti == rnti
    # Every preamble was on time, or the station would not have heard it.
    assert len(of_kind(terminal.steps, "preamble")) == len(of_kind(cell.steps, "preamble")) == preambles


def test_a_terminal_with_no_pycrate_is_given_the_cells_settings(monkeypatch):
    monkeypatch.setitem(sys.modules, "pycrate_asn1dir.RRCLTE", None)
    cell = echoing_cell(broadcast_sib2=False)
    assert_echoed(terminal_on(SimulatedLink(cell), STATION_SIB2), cell, b"hello")


@pytest.mark.parametrize(
    ("options", "sib2", "obstacle"),
    [
        ({"sib1": replace(Sib1.of(STATION_CELL, 0), barred=True).to_bytes()}, STATION_SIB2, "the cell is barred"),
        ({"mib": {"access_barring": 1}}, STATION_SIB2, "access barring"),
        ({}, replace(STATION_SIB2, npusch_segment_ms=8), "satellite"),
        ({}, None, "SIB2-NB has not been read"),
    ],
)
def test_it_keeps_silent_in_a_cell_that_it_may_not_use(options, sib2, obstacle):
    modem = Modem(TerminalSettings(msg3=MSG3), sib2=sib2)
    steps = modem.push(Downlink(STATION_CELL, **options).waveform(0, 300))
    assert obstacle in modem.obstacle
    assert not [step for step in steps if step.burst]


@pytest.mark.parametrize(("ms", "ppm", "tolerance"), [(4, 20, 0.5), (256, 20, 0.6), (256, -50, 0.7), (40_000, 50, 9)])
def test_a_long_burst_keeps_the_cells_time_on_a_wrong_clock(ms, ppm, tolerance):
    segments = clock_steps(ms * MS, ppm)
    starts, advances = [0, *(one.start for one in segments)], [0, *(one.advance for one in segments)]
    at = np.arange(0, ms * MS, MS // 4)
    # A fast clock counts more samples in the same time, so each must leave at a later count.
    late = -np.array(advances)[np.searchsorted(starts, at, "right") - 1]
    assert abs(late - at * ppm * 1e-6).max() <= tolerance
    assert len(segments) <= 512
