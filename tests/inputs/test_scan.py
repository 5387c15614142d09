"""`scan` on bands that were put together here, so that what they hold is known."""

import shlex
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from inputs.signals import HELLO, RATE, at_rate, downlink, gsm, lte, noise, shifted, stored, unit, uplink

from narrowgate.golden import Grant, Preamble, lut_waveform
from narrowgate.host.iq import open_iq
from narrowgate.host.scanning import scan_recording, survey_band
from support import reference_path

WIDE = 7_680_000


def scan(cli, samples, rate, *options):
    Path("a.ci16").write_bytes(stored(samples / abs(samples).max(), "<i2", 32767))
    return cli("scan", "a.ci16", "--sample-rate", rate, "--json", *options)


def places(result):
    return [(round(c["offset_hz"] / 500) / 2, c["direction"], c["cell_ids"]) for c in result.json["carriers"]]


def test_a_guard_band_cell_beside_lte_and_a_standalone_one_between_gsm_carriers(cli):
    guard, alone = (at_rate(cell, WIDE) for cell in (downlink(303, mode="guard-band"), downlink(101)))
    count = len(alone)
    band = 3 * lte(count, WIDE, 300) + 0.8 * shifted(guard, -2_386_500, WIDE) + shifted(alone, 3_006_000, WIDE)
    band += (
        sum(3 * shifted(gsm(count, WIDE), hertz, WIDE) for hertz in (2_706_000, 3_306_000)) + noise(count, 0.3) + 0.5
    )
    result = scan(cli, band, WIDE, "--plot", "band.png")
    assert places(result) == [(3006, "downlink", [101]), (-2386.5, "downlink", [303])]
    (command,) = result.json["carriers"][1]["commands"]
    assert cli(*shlex.split(command)[1:], "--json").json["cell"]["mode"] == "guard-band"


def test_cells_on_one_channel_next_door_and_10_db_under_the_noise(cli):
    band = downlink(101, 330) + 0.7 * np.roll(downlink(202, 330), 7777) + 0.5 * shifted(downlink(7, 330), 200e3, RATE)
    band += 0.03 * shifted(downlink(404, 330), -611e3, RATE) + noise(len(band), 0.3)
    assert places(scan(cli, band, RATE)) == [
        (0, "downlink", [101, 202]),
        (200, "downlink", [7]),
        (-611, "downlink", [404]),
    ]


def test_uplink_bursts_beside_lte_and_gsm(cli):
    bursts = shifted(uplink(WIDE, 2), 1_303_000, WIDE)
    band = (
        bursts
        + 0.2 * shifted(lte(len(bursts), WIDE, 180), -2e6, WIDE)
        + 0.1 * shifted(gsm(len(bursts), WIDE), 2.4e6, WIDE)
    )
    result = scan(cli, band, WIDE)
    assert (places(result), result.json["carriers"][0]["bursts"]) == ([(1303, "uplink", [])], 2)
    (command,) = result.json["carriers"][0]["commands"]
    heard = cli(*shlex.split(command)[1:], "--cell-id", 17, "--rnti", "0x1234", "--tbs", 88, "--json").json["bursts"]
    assert [burst["hex"] for burst in heard] == [HELLO.hex()] * 2


def test_one_terminals_preamble_data_and_ack_are_one_carrier(cli):
    preamble = np.pad(0.2 * unit(lut_waveform(Preamble(subcarrier_offset=36, n_init=3, repetitions=2))), 19200)
    data, ack = (
        uplink(grant=Grant(tones=12, tbs=88)),
        uplink(grant=Grant(format=2, subcarrier=1, repetitions=2), payload=True),
    )
    band = shifted(np.concatenate([preamble + noise(len(preamble), 0.001), data, ack]), -420e3, RATE)
    (carrier,) = scan(cli, band, RATE).json["carriers"]
    assert (carrier["offset_hz"], carrier["bursts"]) == (pytest.approx(-420e3, abs=100), 3)
    assert {(one["channel"], one["format"]) for one in carrier["signals"]} == {
        ("nprach", 0),
        ("npusch", 1),
        ("npusch", 2),
    }


def test_a_commercial_modems_single_tones_are_put_on_their_carrier(cli):
    (carrier,) = cli("scan", reference_path("captures/uplink/beacon.sigmf-meta"), "--json").json["carriers"]
    assert carrier["offset_hz"] == pytest.approx(-25_860, abs=300)
    assert {(one["format"], one["subcarrier"]) for one in carrier["signals"] if one["channel"] == "npusch"} == {
        (1, 7),
        (2, 0),
    }
    (preamble,) = (command for command in carrier["commands"] if "--preamble" in command)
    assert preamble.endswith("format=0,subcarrier-offset=36")


@pytest.mark.parametrize(
    "make",
    [
        lambda count: noise(count, 1),
        lambda count: lte(count, 3_840_000, 180) + noise(count, 0.01),
        lambda count: gsm(count, 3_840_000) + shifted(np.ones(count), 703.5e3, 3_840_000) + noise(count, 0.01),
    ],
    ids=["noise", "LTE", "GSM and a carrier"],
)
def test_nothing_is_invented(cli, make):
    result = scan(cli, make(600_000), 3_840_000)
    assert (result.status, result.json["carriers"]) == (1, [])


@pytest.mark.parametrize("samples", [np.zeros(50_000), np.ones(3)])
def test_silence_and_a_scrap_hold_nothing(tmp_path, samples):
    (tmp_path / "a.cf32").write_bytes(stored(samples))
    assert scan_recording(open_iq(tmp_path / "a.cf32", RATE)).carriers == []


def test_the_pass_over_the_whole_recording_takes_no_more_memory_for_a_longer_one(tmp_path):
    peaks = []
    for seconds in (4, 16):
        (tmp_path / "a.ci8").write_bytes(stored(noise(240_000, 0.1), "i1", 128) * seconds * 2)
        recording = open_iq(tmp_path / "a.ci8", 480_000)
        tracemalloc.start()
        survey_band(recording)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
