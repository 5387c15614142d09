"""The downlink's receiver on our own transmitter's signal."""

import numpy as np
import pytest

from narrowgate.golden import SAMPLE_RATE
from narrowgate.golden.channel import FRONT_ENDS, Fading, FrontEnd, complex_noise
from narrowgate.golden.downlink import (
    P_RNTI,
    Cell,
    DciN0,
    DciN1,
    DciN2,
    DirectIndication,
    Downlink,
    NpdcchOrder,
    Npdsch,
    SearchSpace,
    SiMessage,
    SiSchedule,
    StageFailure,
    npdsch_sizes,
    ofdm_modulate,
    receive_downlink,
    synchronise,
)
from narrowgate.golden.downlink.cell import MODES

GAINS = (0.6 + 0.8j, -0.96 + 0.28j)


def received(samples, snr_db=30, seed=0, front_end=None, **impairments):
    front_end = front_end or FrontEnd(**impairments)
    return front_end.apply(samples[None], 128 / 10 ** (snr_db / 10), np.random.default_rng(seed))[0]


def heard(downlink, start, stop, snr_db=30, **impairments):
    return received(downlink.waveform(start, stop, GAINS), snr_db, **impairments)


def placement(npdcch):
    return npdcch.dci, npdcch.rnti, npdcch.start, npdcch.repetitions, npdcch.ncce, npdcch.position


@pytest.mark.parametrize("ports", [1, 2])
@pytest.mark.parametrize("mode", MODES)
def test_loop_back_of_every_block_size(mode, ports):
    rng = np.random.default_rng(ports)
    lte = {"in-band-different-pci": {"crs_ports": 4}, "in-band-same-pci": {"control_symbols": ports}}.get(mode, {})
    cell = Cell(cell_id=int(rng.integers(504)), mode=mode, ports=ports, **lte)
    downlink, start, payloads = Downlink(cell), 9900, []
    for size in npdsch_sizes(cell.in_band):
        payloads.append(rng.bytes(size.tbs // 8))
        sized = {"modulation": size.modulation, "mcs": size.mcs, "subframes": size.subframes}
        downlink.send_data(payloads[-1], int(rng.integers(1, 65000)), earliest=max(start, downlink.end), **sized)
    found = receive_downlink(heard(downlink, start, downlink.end, cfo_hz=5000))
    assert (found.failure, found.cell, found.time) == (None, cell, start)
    assert [block.payload for block in found.data] == payloads
    assert found.sib1_bytes.rstrip(b"\0") == downlink.sib1_bytes(start).rstrip(b"\0")


@pytest.mark.parametrize("ports", [1, 2])
@pytest.mark.parametrize("early", [False, True])
def test_system_information_across_the_wrap_of_the_frame_number(ports, early):
    si = SiSchedule(messages=(SiMessage(period=64, pattern=4, tbs=328), SiMessage(period=64)), frame_offset=3)
    cell = Cell(
        cell_id=301, ports=ports, early=early, sib1_scheduling=11, additional_sib1=True, bitmap="1101101111", si=si
    )
    downlink = Downlink(cell, si=[b"first", b"second"], mib={"value_tag": 21})
    downlink.send_data(b"around", 5, earliest=40940, repetitions=32)
    found = receive_downlink(heard(downlink, 40777, 41200, 3))
    assert (found.failure, found.cell, found.frame, found.mib.value_tag) == (None, cell, 1005, 21)
    contents = {block.carries: block.payload.rstrip(b"\0") for block in found.blocks if block.carries != "SIB1-NB"}
    assert contents == {"SI message 1": b"first", "SI message 2": b"second", "data": b"around"}


def test_system_information_may_be_scrambled_either_way():
    grid, early = (Downlink(Cell(early=flag)).grid(0, 160)[0] for flag in (False, True))
    grid[4::10] = early[4::10]
    found = receive_downlink(ofdm_modulate(grid))
    assert not found.cell.early
    assert found.sib1.plmns == ("001-01",)


def test_blind_search_finds_every_format_in_its_place():
    downlink = Downlink(Cell(cell_id=44, ports=2))
    messages = [
        (DciN0(i_sc=18, i_mcs=3), {"ncce": 0}),
        (DciN0(i_sc=3, harq_process=1), {"ncce": 1, "space": SearchSpace(r_max=2), "repetitions": 1, "candidate": 1}),
        (NpdcchOrder(nprach_subcarrier=33), {"repetitions": 2}),
        (DirectIndication(indication=0x81), {"repetitions": 4}),
        (DciN2(i_mcs=2), {"space": SearchSpace(r_max=16), "repetitions": 8, "payload": b"page"}),
        (DciN1(i_delay=1), {"space": SearchSpace(r_max=128), "repetitions": 16, "candidate": 1, "payload": b"hi"}),
        *((DciN0(i_ru=n), {"space": SearchSpace(r_max=4), "repetitions": 1, "candidate": n}) for n in range(4)),
        (DciN0(), {"space": SearchSpace(r_max=8), "repetitions": 2, "candidate": 3}),
    ]
    sent = [
        downlink.send_dci(dci, P_RNTI if "N2" in dci.format else 100 + n, earliest=downlink.end, **place)
        for n, (dci, place) in enumerate(messages)
    ]
    sent.insert(1, downlink.send_dci(DciN0(i_sc=7), 7, ncce=1))
    for snr_db in (60, 6):
        found = receive_downlink(heard(downlink, 0, downlink.end + 10, snr_db))
        assert [placement(control.npdcch) for control in found.controls] == list(map(placement, sent))
        assert [block.payload for block in found.data] == [b"page", b"hi"]


@pytest.mark.parametrize("knows_space", [False, True])
@pytest.mark.parametrize(("repetitions", "missed"), [(2, 1), (4, 1), (8, 5), (32, 9)])
def test_recording_that_begins_inside_an_npdcch(repetitions, missed, knows_space):
    downlink, space = Downlink(Cell()), SearchSpace(r_max=repetitions)
    sent = downlink.send_data(b"late", 3, earliest=100, space=space, mcs=2)
    start = int(sent.times[missed])
    found = receive_downlink(heard(downlink, start, start + 60, 15), space=space if knows_space else None)
    assert [control.npdcch.end for control in found.controls] == [sent.end]
    assert [block.payload for block in found.data] == [b"late"]


def test_repetitions_and_gaps_in_a_given_search_space_at_minus_12_db():
    downlink, space = Downlink(Cell(cell_id=200)), SearchSpace(r_max=128, offset=0.125, gap_period=128, gap_share=0.25)
    sent = downlink.send_data(b"far", 0x4601, repetitions=256, space=space, mcs=1)
    samples = heard(downlink, 0, downlink.end, -12, front_end=FrontEnd(cfo_hz=-18000, sfo_ppm=20))
    found = receive_downlink(np.pad(samples, (0, 100)), rnti=0x4601, space=space)
    assert [placement(control.npdcch) for control in found.controls] == [placement(sent)]
    assert [block.payload for block in found.data] == [b"far"]
    assert found.snr_db == pytest.approx(-12, abs=1)


@pytest.mark.parametrize("radio", ["hackrf", "rtl-sdr"])
def test_cheap_radio_and_fading(radio):
    downlink, rng = Downlink(Cell(cell_id=432, ports=2)), np.random.default_rng(2)
    for earliest in range(3000, 3600, 100):
        downlink.send_data(b"through the air", 9, earliest=earliest, repetitions=4, space=SearchSpace(r_max=4))
    ports = (downlink.waveform(3000, 3640, gains) for gains in ((1, 0), (0, 1)))
    faded = sum(Fading.draw("etu", 5, 1, 1, rng).apply(port, SAMPLE_RATE)[0] for port in ports)
    found = receive_downlink(received(faded[5000:], 12, front_end=FRONT_ENDS[radio]))
    assert [block.payload[:15] for block in found.data] == [b"through the air"] * 6
    assert found.cfo_hz == pytest.approx(FRONT_ENDS[radio].cfo_hz, abs=30)
    assert found.synchronisation.drift_ppm == pytest.approx(FRONT_ENDS[radio].sfo_ppm, abs=4)


def test_lte_around_and_inside_an_in_band_carrier():
    cell, rng = Cell(cell_id=17, mode="in-band-same-pci", ports=2, control_symbols=2), np.random.default_rng(3)
    downlink = Downlink(cell)
    downlink.send_data(b"in LTE", 9, earliest=20)
    lte = complex_noise((160, 14, 12), 2, rng)
    inside = lte * (abs(downlink.grid(0, 160)).sum(axis=(0, 1)) == 0)
    beside = ofdm_modulate(lte) * 2 * np.cos(2 * np.pi * 195e3 / SAMPLE_RATE * np.arange(160 * 1920))
    found = receive_downlink(
        received(downlink.waveform(0, 160, GAINS) + ofdm_modulate(inside) + beside, 10, cfo_hz=7500)
    )
    assert (found.cell, [block.payload[:6] for block in found.data]) == (cell, [b"in LTE"])


@pytest.mark.parametrize("seed", range(6))
def test_cell_and_timing_at_minus_15_db_with_20_ppm(seed):
    rng, sign = np.random.default_rng(seed), (-1) ** seed
    cell_id, frame, cut = int(rng.integers(504)), int(rng.integers(1000)), int(rng.integers(100, 19100))
    samples = Downlink(Cell(cell_id=cell_id)).waveform(10 * frame, 10 * frame + 650)[cut:]
    found = synchronise(received(samples, -15, seed, cfo_hz=-18000 * sign, sfo_ppm=20 * sign))
    assert (found.cell_id, found.frame_mod_8) == (cell_id, (frame + 1) % 8)
    assert found.frame_start == pytest.approx(19200 - cut, abs=4)
    assert found.cfo_hz == pytest.approx(-18000 * sign, abs=200)


@pytest.mark.parametrize("method", ["matched-filter", "autocorrelation"])
@pytest.mark.parametrize("cfo_hz", [-40000, -14000, 7500, 40000])
def test_carrier_offsets(cfo_hz, method):
    found = synchronise(
        heard(Downlink(Cell(cell_id=503)), 0, 80, 5, cfo_hz=cfo_hz, timing_offset=1234.5), method=method
    )
    assert (found.cell_id, found.frame_mod_8) == (503, 0)
    assert (found.frame_start, found.cfo_hz) == (pytest.approx(1234.5, abs=0.6), pytest.approx(cfo_hz, abs=60))


def test_a_cell_that_comes_late_and_goes_early():
    samples = np.pad(Downlink(Cell(cell_id=3)).waveform(1000, 1300), (1400 * 1920, 400 * 1920))
    found = receive_downlink(received(samples, 10))
    assert (found.failure, found.cell_id) == (None, 3)
    assert found.start_sample - 1920 * (found.time - 1000) == pytest.approx(1400 * 1920, abs=1)
    assert [note.split()[-3] for note in found.notes] == ["before", "after"]


def test_the_weaker_of_two_cells_can_be_asked_for():
    strong, weak = (Downlink(Cell(cell_id=cell_id)).waveform(0, 330) for cell_id in (10, 20))
    samples = received(strong[:-7000] + 0.8 * weak[7000:], 10)
    assert (synchronise(samples).cell_id, synchronise(samples, cell_id=20).cell_id) == (10, 20)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_level_does_not_matter(scale):
    assert receive_downlink(scale * Downlink(Cell(cell_id=5)).waveform(0, 40)).frame == 0


@pytest.mark.parametrize("cfo_hz", [0, -33000])
def test_short_capture_of_an_unknown_in_band_cell(cfo_hz):
    downlink = Downlink(Cell(cell_id=80, mode="in-band-different-pci", ports=2, crs_ports=4, control_symbols=1))
    sent = downlink.send_data(b"short", 77, earliest=31)
    found = receive_downlink(heard(downlink, 31, 39, 20, cfo_hz=cfo_hz), cell_id=80, subframe=1)
    assert (found.failure, found.frame, found.controls[0].npdcch.dci) == (None, None, sent.dci)
    assert (found.cell.ports, found.cell.crs_ports, found.cell.control_symbols) == (2, 4, 1)
    assert [block.payload for block in found.data] == [b"short"]


def test_an_earlier_reception_stands_in_for_sib1():
    cell = Cell(cell_id=8, sib1_scheduling=0, bitmap="0101001010")
    downlink = Downlink(cell)
    downlink.send_data(b"between the gaps", 6, earliest=200, mcs=1)
    samples = heard(downlink, 200, 260)
    assert receive_downlink(samples).failure.stage == "NPDSCH"
    assert [block.payload[:16] for block in receive_downlink(samples, cell=cell).data] == [b"between the gaps"]


def test_a_size_outside_the_tables():
    downlink = Downlink(Cell(cell_id=1))
    downlink.send_npdsch(
        Npdsch.starting(downlink.cell, 12, rnti=4, tbs=96, subframes=3, repetitions=2), b"off the list"
    )
    found = receive_downlink(heard(downlink, 10, 50, 10), rnti=4, tbs=96, repetitions=2)
    assert [(block.payload, block.npdsch.subframes) for block in found.data] == [(b"off the list", 3)]


def without(times, stop=200):
    """A cell with data, in which noise replaces all but the NRS of `times`."""
    downlink = Downlink(Cell(sib1_scheduling=0))
    downlink.send_data(b"lost", 1, earliest=32)
    grid = downlink.grid(0, stop)[0]
    grid[times] = np.where(
        downlink.cell.data_elements(), complex_noise(grid[times].shape, 1, np.random.default_rng(0)), grid[times]
    )
    return received(ofdm_modulate(grid))


@pytest.mark.parametrize(
    ("make", "hints", "stage", "reason"),
    [
        (lambda: received(np.zeros(400_000)), {}, "NPSS", "none within ±42 kHz"),
        (lambda: np.zeros(50_000, complex), {}, "NPSS", "none within"),
        (lambda: received(np.full(200_000, 9), cfo_hz=30e3), {}, "NPSS", "none within"),
        (lambda: np.tile(ofdm_modulate(complex_noise((20, 14, 12), 1, np.random.default_rng(1))), 8), {}, "NSSS", ""),
        (lambda: without([])[:3000], {}, "NPSS", "give the cell identity and the subframe"),
        (lambda: without(slice(9, None, 10)), {}, "NSSS", "no NSSS follows"),
        (lambda: without([]).conj(), {}, "NSSS", "I and Q swapped"),
        (lambda: received(without([]), cfo_hz=55e3), {}, "NSSS", "too far off frequency"),
        (lambda: without([]), {"cell_id": 1}, "NSSS", "found cell 0, and not cell 1"),
        (lambda: without([])[:19200], {"cell_id": 100, "subframe": 0}, "NRS", "for cell 100"),
        (lambda: without(slice(0, None, 10)), {}, "NPBCH", "no MIB passes its CRC in 20 frames"),
        (lambda: without(slice(4, None, 10), 2080), {}, "SIB1-NB", "CRC fails"),
        (lambda: without([32]), {"rnti": 1}, "NPDCCH", "no DCI for RNTI 0x0001"),
        (lambda: without([37]), {}, "NPDSCH", "data in frame 3, subframe 7"),
        (lambda: without([]), {"rnti": 2, "tbs": 40}, "NPDSCH", "no block of 40 bits"),
    ],
)
def test_the_failed_stage_is_named(make, hints, stage, reason):
    found = receive_downlink(make(), **hints)
    assert found.to_dict()["failed_stage"] == stage
    assert reason in found.failure.reason


def test_synchronise_raises_on_noise():
    with pytest.raises(StageFailure, match="NPSS"):
        synchronise(received(np.zeros(100_000)))


@pytest.mark.parametrize(
    ("samples", "hints", "message"),
    [
        (np.zeros(100, complex), {}, "at least 1 ms"),
        (np.full(4000, np.nan, complex), {}, "finite"),
        (np.zeros((2, 4000), complex), {}, "one antenna"),
        (np.zeros(4000, complex), {"subframe": 0}, "needs cell_id"),
        (np.zeros(4000, complex), {"tbs": 16}, "needs rnti"),
        (np.zeros(4000, complex), {"repetitions": 2}, "need tbs"),
        (np.zeros(4000, complex), {"frame": 1024}, "frame must be 0 to 1023"),
    ],
)
def test_bad_input(samples, hints, message):
    with pytest.raises(ValueError, match=message):
        receive_downlink(samples, **hints)
