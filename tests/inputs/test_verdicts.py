"""Nothing is reported that was not sent, and a failure names its true cause."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from inputs.signals import GRANT, GRANT_OPTIONS, HELLO, RATE, at_rate, downlink, noise, shifted, stored, uplink

from narrowgate.golden import Grant, Receiver, transmit
from narrowgate.golden.downlink import Cell, DciN0, Downlink
from narrowgate.golden.receiver import detect_ack
from support import reference_path

ACK = Grant(format=2, cell_id=145, rnti=53958, frame=1, slot=12, repetitions=8)
ONE_TONE = Grant(tones=1, subcarrier=7, tbs=88, resource_units=3, repetitions=2, cell_id=145, rnti=53958, slot=8)
BLIND = Receiver(search_frame=True, search_slot=True)


def save(samples, rate):
    Path("a.cf32").write_bytes(stored(at_rate(samples, rate)))
    return "a.cf32", "--sample-rate", rate


def verdicts(samples, *grants):
    return [burst.ack for burst in BLIND.find_bursts(samples, grants) if burst.ok]


@pytest.mark.parametrize("bit", [True, False])
def test_one_ack_is_reported_once_and_only_under_its_own_grant(bit):
    samples = shifted(uplink(grant=ACK, payload=bit), -25_860, RATE)
    assert verdicts(samples, ACK, replace(ACK, repetitions=2)) == [bit]
    for wrong in (
        {"rnti": 100},
        {"rnti": 100, "repetitions": 2},
        {"cell_id": 161},
        *({"repetitions": r} for r in (1, 4, 16)),
    ):
        assert verdicts(samples, replace(ACK, **wrong)) == [], wrong


def test_a_burst_that_runs_on_says_so():
    (burst, *_) = BLIND.find_bursts(uplink(grant=ACK, payload=True), replace(ACK, repetitions=4))
    assert burst.failure == "length"


def test_an_ack_straight_after_another_terminals_burst_still_counts():
    before = replace(ACK, rnti=7, slot=10, repetitions=1)
    samples = np.pad(np.concatenate([transmit(before, True).waveform, transmit(ACK, False).waveform]), 9000)
    assert verdicts(samples + noise(len(samples), 0.1), ACK) == [False]


@pytest.mark.parametrize("repetitions", [1, 4])
def test_a_base_station_that_knows_the_time_is_not_fooled_either(repetitions):
    grant, rng = replace(ACK, repetitions=repetitions), np.random.default_rng(0)
    grids = np.stack([transmit(replace(grant, rnti=int(rnti)), True).grid for rnti in rng.integers(1, 50_000, 200)])
    hiss = noise(grids.size, 0.2).reshape(grids.shape)
    assert detect_ack((grids + hiss)[:, None], grant).present.sum() <= 2
    assert detect_ack((transmit(grant, True).grid + hiss)[:, None], grant).present.all()
    half = np.where(np.arange(grids.shape[1]) < grids.shape[1] // 2, 1, 0)[:, None, None] * transmit(grant, True).grid
    assert repetitions == 1 or not detect_ack((half + hiss)[:, None], grant).present.any()


@pytest.mark.parametrize(
    "grant", [ONE_TONE, replace(GRANT, cell_id=333, group_hopping=True), replace(ACK, repetitions=1)]
)
def test_a_wrong_cell_is_found(cli, grant):
    names = ("format", "tones", "subcarrier", "repetitions", "rnti", "frame", "slot")
    names += ("tbs", "resource_units") * (grant.format == 1)
    options = [f"--{name.replace('_', '-')}={getattr(grant, name)}" for name in names] + [
        "--group-hopping"
    ] * grant.group_hopping
    result = cli("rx", *save(uplink(grant=grant, payload=HELLO if grant.format == 1 else True), 640_000), *options)
    assert (result.status, f"the cell is wrong: it is {grant.cell_id}," in result.err) == (1, True)


def test_a_wrong_rnti_is_not_blamed_on_the_cell(cli):
    assert "the CRC fails" in cli("rx", *save(uplink(), 480_000), *GRANT_OPTIONS, "--rnti", 5).err


def test_swapped_i_and_q_are_named_by_each_command_and_can_be_undone(cli):
    file = save(1j * uplink().conj(), 480_000)
    assert "I and Q are swapped; give --swap-iq" in cli("rx", *file, *GRANT_OPTIONS).err
    assert cli("rx", *file, *GRANT_OPTIONS, "--swap-iq", "--json").json["bursts"][0]["hex"] == HELLO.hex()
    file = save(1j * downlink(101).conj(), 480_000)
    assert "cell 101 is there, but I and Q are swapped" in cli("cell-search", *file).out
    assert cli("cell-search", *file, "--swap-iq", "--json").json["cell_id"] == 101


@pytest.mark.parametrize("spacing", [15, 3.75])
def test_measure_sees_that_one_tone_is_swapped(cli, spacing):
    file = save(1j * uplink(grant=replace(ONE_TONE, spacing=spacing, slot=0, repetitions=1)).conj(), 640_000)
    result = cli("measure", *file)
    assert (result.status, "swapped" in result.out, "from subcarrier 7" in result.out) == (1, True, True)
    assert cli("measure", *file, "--swap-iq", "--json").json["bursts"][0]["signal"]["subcarrier"] == 7


def test_measures_verdict_says_what_it_covers(cli):
    verdict = cli("measure", *save(uplink(copies=3), 480_000), "--bursts", 1).out.splitlines()[-1]
    assert ("in the first 1 of 3 bursts" in verdict, "2 were NOT MEASURED" in verdict) == (True, True)


def test_the_strongest_cell_of_a_channel_is_read_and_the_others_are_listed(cli):
    file = save(downlink(101) + 0.7 * shifted(np.roll(downlink(202), 7777), 60, RATE), 480_000)
    assert [cell["cell_id"] for cell in cli("cell-search", *file, "--json").json["cells"]] == [101, 202]
    assert "Also on this channel: cell 202 at -3" in cli("cell-search", *file).out
    sectors = save(downlink(101) + 0.7 * downlink(102), 480_000)
    assert cli("cell-search", *sectors, "--cell-id", 102, "--json").json["cell_id"] == 102


def test_a_listing_goes_on_after_lost_samples_and_gives_the_files_time(cli):
    link = Downlink(Cell(cell_id=101))
    for number in range(4):
        link.send_dci(DciN0.of(Grant(tones=3, tbs=56)), rnti=0x4601 + number, earliest=100 + 200 * number)
    out = cli("cell-search", *save(np.delete(link.waveform(0, 900), np.arange(4000) + 400 * 1920), 480_000)).out
    times = [float(line.rpartition("[")[2][:5]) for line in out.splitlines() if line.startswith("NPDCCH")]
    assert times == pytest.approx([0.1, 0.3, 0.5, 0.7], abs=0.01)


@pytest.mark.parametrize("name", ["exchange", "sib1"])
def test_sonicas_sib1_comes_from_its_intact_repetition_and_a_response_gets_no_ack(cli, name):
    found = cli("cell-search", reference_path(f"captures/sonica/{name}-cell99.sigmf-meta"), "--json").json
    assert found["sib1"]["tracking_area"] == 7
    assert [dci["rnti"] for dci in found["dcis"] if "ack_grant" in dci] == [0x1001] * 2 * (name == "exchange")


def test_a_failure_points_to_scan_and_draws_the_whole_band(cli, tmp_path):
    far = save(shifted(uplink(), 500e3, RATE), RATE)
    assert "`narrowgate scan a.cf32 --sample-rate=1920000`" in cli("rx", *far, *GRANT_OPTIONS, "--plot", "a.png").err
    assert "`narrowgate scan a.cf32" in cli("cell-search", *far, "--plot", "b.png").out
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("a.png", "b.png"))
