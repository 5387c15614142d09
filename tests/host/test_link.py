"""Link simulation: against published figures and requirements, and wherever it is run."""

import csv
import os
import signal

import pytest

from narrowgate.golden import Grant, Preamble
from narrowgate.golden.channel import FRONT_ENDS
from narrowgate.host.link import REFERENCE_CHANNELS, Link, snr_at, sweep
from narrowgate.host.link.tally import proportion_interval

LINK = Link(signal=Grant(tbs=136, resource_units=1, repetitions=2), channel="etu", antennas=2)
JOB = (LINK, [-6, -3, 0], 3000)


@pytest.fixture(scope="module")
def local():
    points = sweep(*JOB, workers=1)
    assert points[0].errors > points[1].errors > points[2].errors > 0
    return points


def test_a_known_channel_is_within_a_fifth_of_a_decibel_of_the_published_table():
    link = Link(signal=Grant(tones=1, tbs=256, modulation="qpsk", resource_units=4), sync="known")
    assert snr_at(sweep(link, [-0.7, -0.3, 0.1], 2000, workers=1), 0.1) == pytest.approx(-0.3, abs=0.2)


@pytest.mark.parametrize(
    ("name", "repetitions", "required"), [("A16-1", 1, -1.9), ("A16-5", 2, -0.7), ("A16-7", 1, 9.1)]
)
def test_the_tightest_format_1_requirements_hold_with_2_db_to_spare(name, repetitions, required):
    grant = Grant(**REFERENCE_CHANNELS[name], repetitions=repetitions)
    link = Link(signal=grant, channel="etu", doppler_hz=1, antennas=2, transmissions=4)
    far_below, spare = sweep(link, [required - 7, required - 2], 500, workers=1)
    assert far_below.throughput < 0.7 < spare.throughput


def test_an_ack_and_a_preamble_meet_their_requirements():
    (ack,) = sweep(Link(signal=Grant(format=2), channel="epa", antennas=2), 6.3, 20_000, workers=1)
    assert max(ack.bler_interval[1], ack.false_alarm_interval[1]) < 0.01
    (preamble,) = sweep(Link(signal=Preamble(repetitions=8), antennas=2), -2.1, 600, workers=1)
    assert preamble.bler < 0.01


def test_the_grid_stands_for_the_samples():
    grid, samples = (sweep(Link(signal=LINK.signal, sampled=s), -2.2, 600, workers=1)[0] for s in (False, True))
    assert 0.05 < grid.bler < 0.95
    assert samples.bler == pytest.approx(grid.bler, abs=0.08)


@pytest.mark.parametrize(("engine", "radio"), [("lut", "hackrf"), ("rtl", "usrp")])
def test_any_engine_goes_through_a_front_end(engine, radio):
    link = Link(signal=LINK.signal, engine=engine, front_end=FRONT_ENDS[radio])
    assert [point.errors for point in sweep(link, [-15, 15], 4, workers=1)] == [4, 0]


def test_intervals_are_clopper_pearsons():
    assert proportion_interval(5, 100) == pytest.approx((0.0164, 0.1128), abs=1e-4)
    assert proportion_interval(0, 100) == pytest.approx((0, 0.0362), abs=1e-4)


def test_the_number_of_workers_changes_nothing(local):
    assert sweep(*JOB, workers=2) == local


def test_a_stopped_sweep_resumes(local, tmp_path):
    done = []

    def stop_after_five(blocks, note=None):
        done.append((blocks, note))
        if len(done) == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(*JOB, workers=1, resume=tmp_path, advance=stop_after_five)
    with next(tmp_path.iterdir()).open("a") as journal:
        journal.write("\n[[-6.0, 5, 4")
    assert sweep(*JOB, workers=1, resume=tmp_path, advance=stop_after_five) == local
    assert done[5][0] == sum(blocks for blocks, _ in done[:5])
    assert not list(tmp_path.iterdir())


def test_the_command_keeps_its_progress_in_the_chosen_cache(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("NARROWGATE_CACHE", str(tmp_path / "cache"))
    assert cli("bler", "--snr", 0, "--blocks", 1, "--workers", 1).status == 0
    assert (tmp_path / "cache" / "sweeps").is_dir()


@pytest.mark.parametrize("kills_a_worker", [False, True])
def test_a_dask_cluster_gives_the_local_result(local, kills_a_worker):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        doomed = [next(iter(cluster.workers.values())).pid] * kills_a_worker

        def advance(blocks, note=None):
            if doomed:
                os.kill(doomed.pop(), signal.SIGKILL)

        assert sweep(*JOB, scheduler=cluster.scheduler_address, advance=advance) == local
        assert not doomed


def test_the_command_writes_its_points(cli, tmp_path):
    result = cli(
        "bler",
        "--snr=-12:0:12",
        "--blocks",
        40,
        "--tbs",
        16,
        "--csv",
        "a.csv",
        "--plot",
        "a.png",
        "--workers",
        1,
        "--json",
    )
    assert [(p["snr_db"], p["blocks"], p["errors"], p["bler"]) for p in result.json["points"]] == [
        (-12, 40, 40, 1),
        (0, 40, 0, 0),
    ]
    with open(tmp_path / "a.csv", newline="") as file:
        assert [row["errors"] for row in csv.DictReader(file)] == ["40", "0"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_profile_accounts_for_all_of_the_time_and_counts_cycles(cli, tmp_path):
    stages = {stage["name"]: stage for stage in cli("profile", "--tones", 12, "--json").json["stages"]}
    assert sum(s["percent"]["min"] for s in stages.values()) < 100 < sum(s["percent"]["max"] for s in stages.values())
    # A bit in each cycle, after the bench's one and the block's one.
    assert (stages["CRC"]["cycles"][0], stages["CRC"]["cycles"][-1]) == (16 + 24 + 2, 2536 + 24 + 2)
    assert (tmp_path / "profile.png").exists()
