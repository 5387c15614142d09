"""SIB2-NB and SIB31-NB, against other people's base stations and against the standard's grammar."""

import sys
from dataclasses import replace

import pytest
from pycrate_asn1dir.RRCLTE import NBIOT_RRC_Definitions

from narrowgate.golden import Grant, NprachResource
from narrowgate.golden.downlink import Cell, CoverageLevel, Downlink, SearchSpace, Sib1, Sib2, SystemInformation
from narrowgate.golden.terminal.station import STATION_CELL
from narrowgate.host.cell_settings import load_sib2
from narrowgate.host.downlink import downlink_waveform
from narrowgate.host.iq import write_iq
from support import reference_json

EVERYTHING = Sib2(
    levels=(
        CoverageLevel(
            nprach=NprachResource(format=1, period=240, start=16, subcarrier_offset=2, subcarriers=24),
            space=SearchSpace(r_max=4, start_factor=1.5, offset=0.375),
            msg3_range_start=2 / 3,
            contention_subcarriers=22,
            max_attempts=3,
            response_window=5,
            contention_timer=8,
            ack_repetitions=2,
        ),
        CoverageLevel(nprach=NprachResource(format=1, repetitions=32), space=SearchSpace(r_max=64)),
    ),
    max_preambles=50,
    rsrp_thresholds_dbm=(-110,),
    nrs_power_dbm=29,
    ramping_step_db=6,
    target_power_dbm=-126,
    p0_dbm=-67,
    alpha=0.7,
    msg3_delta_db=-2,
    delta_ss=29,
    three_tone_shift=2,
    six_tone_shift=3,
    three_tone_sequence=0,
    twelve_tone_sequence=29,
    sounding=0,
    gap_threshold=64,
    gap_period=128,
    gap_share=0.375,
    alignment_timer_ms=750,
    uplink_earfcn=21625,
    uplink_offset=-0.5,
    npusch_segment_ms=16,
    nprach_segment=4,
)


def test_sonicas_sib2():
    manifest = reference_json("captures/sonica/exchange-cell99.json")
    read = SystemInformation.from_bytes(bytes.fromhex(manifest["si_message_1"]["hex"]))
    sib2, sent = read.sib2, manifest["msg3"]["terminal"]["narrowgate_fields"]
    assert read.satellite is None
    assert sib2.nprach == tuple(NprachResource(**resource) for resource in sent["nprach"])
    spaces = [(level.space.r_max, level.space.start_factor, level.space.gap_period) for level in sib2.levels]
    assert spaces == [(8, 2, None), (64, 1.5, None), (512, 4, 256)]
    assert [(level.response_window, level.ack_repetitions) for level in sib2.levels] == [(10, 1), (8, 2), (10, 32)]
    assert manifest["preamble"]["n_init"] in sib2.levels[0].multi_tone_starts
    assert (sib2.group_hopping, sib2.uplink_earfcn, sib2.uplink_offset, sib2.msg3_delta_db) == (True, 20391, -2, 12)
    assert (sib2.target_power_dbm, sib2.ramping_step_db, sib2.alignment_timer_ms) == (-104, 4, None)


@pytest.mark.parametrize("sib2", [Sib2(), EVERYTHING], ids=["default", "everything"])
def test_sib2_survives_the_air(sib2):
    assert SystemInformation.from_bytes(SystemInformation(sib2=sib2).to_bytes() + bytes(5)).sib2 == sib2


def test_each_allocation_gets_its_own_dmrs_settings():
    grants = [Grant(tones=tones, **EVERYTHING.grant_fields(tones)) for tones in (1, 3, 6, 12)]
    assert [(grant.cyclic_shift, grant.base_sequence) for grant in grants] == [(0, None), (2, 0), (3, None), (0, 29)]
    assert [level.space.gap_period for level in EVERYTHING.levels] == [None, 128]
    assert EVERYTHING.levels[0].multi_tone_starts == range(14, 22)


def sib31(ephemeris, **fields):
    info = {"ephemerisInfo-r17": ephemeris, "nta-CommonParameters-r17": {}, "ul-SyncValidityDuration-r17": "s30"}
    info |= {"k-Offset-r17": 14} | {f"{name}-r17".replace("_", "-"): value for name, value in fields.items()}
    content = {"sib-TypeAndInfo-r13": [("sib31-v1700", {"servingSatelliteInfo-r17": info})]}
    message = ("systemInformation-r13", {"criticalExtensions": ("systemInformation-r13", content)})
    return NBIOT_RRC_Definitions.BCCH_DL_SCH_Message_NB.to_uper({"message": ("c1", message)})


def test_sib31_with_a_state_vector_and_no_epoch():
    names = [f"{name}{axis}-r17" for name in ("position", "velocityV") for axis in "XYZ"]
    fields = dict(zip(names, (-2717617, 4550419, 852799, 6164, -19424, 124281), strict=True))
    satellite = SystemInformation.from_bytes(sib31(("stateVectors", fields)), window_end=10240 + 159).satellite
    assert satellite.ephemeris.position == pytest.approx((-3532902.1, 5915544.7, 1108638.7))
    assert satellite.ephemeris.velocity == pytest.approx((369.84, -1165.44, 7456.86))
    assert (satellite.epoch_frame, satellite.epoch_subframe) == (15, 9)
    assert (satellite.validity_s, satellite.k_offset, satellite.k_mac, satellite.common_delay_us) == (30, 14, 0, 0)


def test_cell_search_shows_sib31_and_the_terminal_declines_the_cell(cli):
    names = [f"{name}{axis}-r17" for name in ("position", "velocityV") for axis in "XYZ"]
    message = sib31(("stateVectors", dict(zip(names, (-2717617, 4550419, 852799, 6164, -19424, 124281), strict=True))))
    cell = replace(STATION_CELL, si=replace(STATION_CELL.si, messages=STATION_CELL.si.messages * 2))
    downlink = Downlink(cell, si=[message, SystemInformation(sib2=Sib2()).to_bytes()])
    write_iq("a.sigmf", downlink_waveform(downlink, 0, 700))
    assert cli("cell-search", "a.sigmf", "--json").json["sib31"]["k_offset"] == 14
    result = cli("terminal", "a.sigmf", "--hex", "00", "--json").json
    assert (result["bursts"], "satellite" in result["failure"]) == ([], True)


def test_sib31_with_orbital_elements():
    names = ("semiMajorAxis", "eccentricity", "periapsis", "longitude", "inclination", "anomaly")
    fields = {f"{name}-r17": n * 10**5 for name, n in zip(names, (1000, 1, 20, 30, 400, 50), strict=True)}
    delay = {"nta-Common-r17": 30720, "nta-CommonDrift-r17": -5000, "nta-CommonDriftVariation-r17": 500}
    epoch = {"startSFN-r17": 1000, "startSubFrame-r17": 3}
    message = sib31(("orbitalParameters", fields), nta_CommonParameters=delay, epochTime=epoch, k_Mac=7)
    satellite = SystemInformation.from_bytes(message).satellite
    orbit = satellite.ephemeris
    assert (orbit.semi_major_axis, orbit.eccentricity) == pytest.approx((6_924_900, 1.431e-3))
    angles = (orbit.periapsis, orbit.longitude, orbit.inclination, orbit.anomaly)
    assert angles == pytest.approx((0.04682, 0.07023, 0.9364, 0.11705))
    delays = (satellite.common_delay_us, satellite.common_drift_us_s, satellite.common_variation_us_s2)
    assert delays == pytest.approx((1000, -1, 0.01))
    assert (satellite.epoch_frame, satellite.epoch_subframe, satellite.k_mac) == (1000, 3, 7)


@pytest.mark.parametrize("message", [b"", bytes(7), b"\xff" * 20, b"\x00\x00\x2b", Sib1.of(Cell()).to_bytes()])
def test_other_bytes_are_refused(message):
    with pytest.raises(ValueError, match="the message is"):
        SystemInformation.from_bytes(message)


def test_without_pycrate_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pycrate_asn1dir.RRCLTE", None)
    with pytest.raises(ModuleNotFoundError, match=r"\[rrc\]"):
        SystemInformation.from_bytes(bytes(7))


def test_a_config_file_gives_the_same_settings(tmp_path):
    plain = {name: value for name, value in EVERYTHING.to_dict().items() if name != "levels" and value is not None}
    plain |= {"rsrp_thresholds_dbm": [-110], "group_hopping": "false", "gap_share": '"3/8"'}
    (tmp_path / "cell.toml").write_text(
        "".join(f"{name} = {value}\n" for name, value in plain.items())
        + """
        [[levels]]
        nprach = { format = 1, period = "240 ms", start = 16, subcarrier-offset = 2, subcarriers = 24 }
        space = { r_max = 4, start_factor = 1.5, offset = "3/8" }
        msg3_range_start = 0.67
        contention_subcarriers = 22
        max_attempts = 3
        response_window = 5
        contention_timer = 8
        ack_repetitions = 2
        [[levels]]
        nprach = { format = 1, repetitions = 32 }
        space.r_max = 64
        """
    )
    assert load_sib2(tmp_path / "cell.toml") == EVERYTHING


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("group_hoping = true", "did you mean group_hopping"),
        ("[[levels]]\n[[levels]]\nresponse_window = 9", "level 2: response_window must be"),
        ("[[levels]]\nnprach = 3", "nprach must be a table"),
        ("[[levels]]\nmsg3_range_start = 0.5", "0, 1/3, 2/3 or 1"),
        ("[[levels]]\ncontention_subcarriers = 20", "of 12 subcarriers"),
        ("levels = []", "number of levels"),
        ("version = 2", "version 1 only"),
    ],
)
def test_bad_config_files(tmp_path, text, message):
    (tmp_path / "cell.toml").write_text(text)
    with pytest.raises(ValueError, match=f"cell.toml: .*{message}"):
        load_sib2(tmp_path / "cell.toml")


def test_levels_share_one_preamble_format():
    with pytest.raises(ValueError, match="same NPRACH format"):
        replace(EVERYTHING, levels=(CoverageLevel(), EVERYTHING.levels[0]))
