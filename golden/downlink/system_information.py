"""SI messages with SIB2-NB and SIB31-NB (TS 36.331 §6.7), in pycrate's grammar of the radio resource control.

pycrate is the optional extra "rrc". It is imported at the first use, which takes about a second.
"""

import re
from dataclasses import dataclass
from typing import Any

from ..satellite import OrbitalElements, ServingSatellite, StateVector
from ..uplink import NprachResource
from .search_space import SearchSpace
from .sib2 import ALPHAS, MSG3_RANGE_STARTS, CoverageLevel, Sib2

Fields = dict[str, Any]

#: Enumerations whose names are not simply a unit and a number.
_PREFIXES = {"us66dot7": 0, "us266dot7": 1}
_THIRDS = dict(zip(("zero", "oneThird", "twoThird", "one"), MSG3_RANGE_STARTS, strict=True))
_EIGHTHS = {"zero": 0, "oneEighth": 0.125, "oneFourth": 0.25, "threeEighth": 0.375, "oneHalf": 0.5}
_ALPHAS = dict(zip(("al0", "al04", "al05", "al06", "al07", "al08", "al09", "al1"), ALPHAS, strict=True))
#: Each DMRS sequence's field, and its last value, which stands for none.
_SEQUENCES = {
    "three_tone_sequence": ("threeTone-BaseSequence-r13", 12),
    "six_tone_sequence": ("sixTone-BaseSequence-r13", 14),
    "twelve_tone_sequence": ("twelveTone-BaseSequence-r13", 30),
}
#: What RSRP-Range calls 0.
_LOWEST_RSRP_DBM = -140
_RESERVED_SOUNDING = "sc15"
#: Fields that must be sent, and that a physical layer has no use for.
_PAGING = {
    "bcch-Config-r13": {"modificationPeriodCoeff-r13": "n16"},
    "pcch-Config-r13": {"defaultPagingCycle-r13": "rf128", "nB-r13": "oneT", "npdcch-NumRepetitionPaging-r13": "r8"},
}
_TIMERS = {f"{name}-r13": "ms10000" for name in ("t300", "t301", "t311")}
_TIMERS |= {"t310-r13": "ms2000", "n310-r13": "n10", "n311-r13": "n1"}


def load_grammar() -> Any:
    """Raises ModuleNotFoundError, with the remedy, if pycrate is missing."""
    try:
        from pycrate_asn1dir.RRCLTE import NBIOT_RRC_Definitions
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            "SIB2-NB and SIB31-NB need pycrate: pip install '.[rrc]' in narrowgate's source folder", name="pycrate"
        ) from None
    return NBIOT_RRC_Definitions.BCCH_DL_SCH_Message_NB


def _number(name: str) -> Any:
    """The number in the name of an enumerated value.

    >>> _number("ms160"), _number("v1dot5"), _number("dBm-104")
    (160, 1.5, -104)
    """
    if name.startswith(("spare", "_")) or not (match := re.fullmatch(r"[a-zA-Z]+(-?\d+)(dot5)?", name)):
        raise ValueError(f"the message uses the spare value {name!r}")
    return float(f"{match[1]}.5") if match[2] else int(match[1])


def _name(unit: str, number: float) -> str:
    return f"{unit}{number:g}".replace(".", "dot")


def _name_in(names: dict[str, Any], value: float) -> str:
    return next(name for name, known in names.items() if known == value)


def _read_levels(common: Fields) -> tuple[CoverageLevel, ...]:
    nprach = common["nprach-Config-r13"]
    entries, timers = nprach["nprach-ParametersList-r13"], common["rach-ConfigCommon-r13"]["rach-InfoList-r13"]
    acks = common["npusch-ConfigCommon-r13"]["ack-NACK-NumRepetitions-Msg4-r13"]
    contention = common.get("nprach-Config-v1330", {}).get("nprach-ParametersList-v1330", [])
    if min(len(timers), len(acks)) < len(entries):
        raise ValueError(f"SIB2-NB has {len(entries)} NPRACH resources, and timers or ACK repetitions for fewer")
    return tuple(
        CoverageLevel(
            nprach=NprachResource(
                format=_PREFIXES[nprach["nprach-CP-Length-r13"]],
                period=_number(entry["nprach-Periodicity-r13"]),
                start=_number(entry["nprach-StartTime-r13"]),
                repetitions=_number(entry["numRepetitionsPerPreambleAttempt-r13"]),
                subcarrier_offset=_number(entry["nprach-SubcarrierOffset-r13"]),
                subcarriers=_number(entry["nprach-NumSubcarriers-r13"]),
            ),
            space=SearchSpace(
                r_max=_number(entry["npdcch-NumRepetitions-RA-r13"]),
                start_factor=_number(entry["npdcch-StartSF-CSS-RA-r13"]),
                offset=_EIGHTHS[entry["npdcch-Offset-RA-r13"]],
            ),
            msg3_range_start=_THIRDS[entry["nprach-SubcarrierMSG3-RangeStart-r13"]],
            contention_subcarriers=_number(
                contention[n]["nprach-NumCBRA-StartSubcarriers-r13"]
                if n < len(contention)
                else entry["nprach-NumSubcarriers-r13"]
            ),
            max_attempts=_number(entry["maxNumPreambleAttemptCE-r13"]),
            response_window=_number(timers[n]["ra-ResponseWindowSize-r13"]),
            contention_timer=_number(timers[n]["mac-ContentionResolutionTimer-r13"]),
            ack_repetitions=_number(acks[n]),
        )
        for n, entry in enumerate(entries)
    )


def _read_options(sib: Fields) -> Fields:
    """The keywords of :class:`Sib2` whose fields may be absent."""
    common = sib["radioResourceConfigCommon-r13"]
    found: dict[str, Any] = {}
    npusch, satellite = common["npusch-ConfigCommon-r13"], common.get("ntn-ConfigCommon-r17", {})
    if dmrs := npusch.get("dmrs-Config-r13"):
        found |= {
            "three_tone_shift": dmrs["threeTone-CyclicShift-r13"],
            "six_tone_shift": dmrs["sixTone-CyclicShift-r13"],
        }
        found |= {name: dmrs[key] for name, (key, none) in _SEQUENCES.items() if dmrs.get(key, none) != none}
    if (sounding := npusch.get("srs-SubframeConfig-r13", _RESERVED_SOUNDING)) != _RESERVED_SOUNDING:
        found["sounding"] = _number(sounding)
    if gap := common.get("dl-Gap-r13"):
        found["gap_threshold"] = _number(gap["dl-GapThreshold-r13"])
        found["gap_period"] = _number(gap["dl-GapPeriodicity-r13"])
        found["gap_share"] = _EIGHTHS[gap["dl-GapDurationCoeff-r13"]]
    if (timer := sib["timeAlignmentTimerCommon-r13"]) != "infinity":
        found["alignment_timer_ms"] = _number(timer)
    if carrier := sib["freqInfo-r13"].get("ul-CarrierFreq-r13"):
        found["uplink_earfcn"] = carrier["carrierFreq-r13"]
        found["uplink_offset"] = _number(carrier.get("carrierFreqOffset-r13", "v0"))
    for name, key in (("npusch_segment_ms", "npusch-TxDuration-r17"), ("nprach_segment", "nprach-TxDurationFmt01-r17")):
        if key in satellite:
            found[name] = _number(satellite[key][key])
    return found


def _read_sib2(sib: Fields) -> Sib2:
    common = sib["radioResourceConfigCommon-r13"]
    rach, control = common["rach-ConfigCommon-r13"], common["uplinkPowerControlCommon-r13"]
    ramping, hopping = (
        rach["powerRampingParameters-r13"],
        common["npusch-ConfigCommon-r13"]["ul-ReferenceSignalsNPUSCH-r13"],
    )
    wider_target = rach.get("powerRampingParameters-v1450", {}).get("preambleInitialReceivedTargetPower-v1450")
    thresholds = common["nprach-Config-r13"].get("rsrp-ThresholdsPrachInfoList-r13", [])
    return Sib2(
        levels=_read_levels(common),
        max_preambles=_number(rach["preambleTransMax-CE-r13"]),
        rsrp_thresholds_dbm=tuple(_LOWEST_RSRP_DBM + step for step in thresholds),
        nrs_power_dbm=common["npdsch-ConfigCommon-r13"]["nrs-Power-r13"],
        ramping_step_db=_number(ramping["powerRampingStep"]),
        target_power_dbm=_number(wider_target or ramping["preambleInitialReceivedTargetPower"]),
        p0_dbm=control["p0-NominalNPUSCH-r13"],
        alpha=_ALPHAS[control["alpha-r13"]],
        msg3_delta_db=2 * control["deltaPreambleMsg3-r13"],
        group_hopping=hopping["groupHoppingEnabled-r13"],
        delta_ss=hopping["groupAssignmentNPUSCH-r13"],
        **_read_options(sib),
    )


def _read_sib31(sib: Fields, window_end: int) -> ServingSatellite:
    info = sib["servingSatelliteInfo-r17"]
    (form, fields), delay = info["ephemerisInfo-r17"], info["nta-CommonParameters-r17"]
    ephemeris: StateVector | OrbitalElements
    if form == "stateVectors":
        position, velocity = ([fields[f"{name}{axis}-r17"] for axis in "XYZ"] for name in ("position", "velocityV"))
        ephemeris = StateVector.from_fields(position, velocity)
    else:
        names = ("eccentricity", "periapsis", "longitude", "inclination", "anomaly")
        others = {name: fields[f"{name}-r17"] for name in names}
        ephemeris = OrbitalElements.from_fields(semi_major_axis=fields["semiMajorAxis-r17"], **others)
    epoch = info.get("epochTime-r17", {})
    return ServingSatellite.from_fields(
        ephemeris,
        nta_common=delay.get("nta-Common-r17", 0),
        nta_common_drift=delay.get("nta-CommonDrift-r17", 0),
        nta_common_drift_variation=delay.get("nta-CommonDriftVariation-r17", 0),
        validity_s=_number(info["ul-SyncValidityDuration-r17"]),
        epoch_frame=epoch.get("startSFN-r17", window_end // 10 % 1024),
        epoch_subframe=epoch.get("startSubFrame-r17", window_end % 10),
        k_offset=info["k-Offset-r17"],
        k_mac=info.get("k-Mac-r17", 0),
    )


def _write_level(level: CoverageLevel) -> Fields:
    return {
        "nprach-Periodicity-r13": f"ms{level.nprach.period}",
        "nprach-StartTime-r13": f"ms{level.nprach.start}",
        "nprach-SubcarrierOffset-r13": f"n{level.nprach.subcarrier_offset}",
        "nprach-NumSubcarriers-r13": f"n{level.nprach.subcarriers}",
        "nprach-SubcarrierMSG3-RangeStart-r13": _name_in(_THIRDS, level.msg3_range_start),
        "maxNumPreambleAttemptCE-r13": f"n{level.max_attempts}",
        "numRepetitionsPerPreambleAttempt-r13": f"n{level.nprach.repetitions}",
        "npdcch-NumRepetitions-RA-r13": f"r{level.space.r_max}",
        "npdcch-StartSF-CSS-RA-r13": _name("v", level.space.start_factor),
        "npdcch-Offset-RA-r13": _name_in(_EIGHTHS, level.space.offset),
    }


def _write_random_access(sib2: Sib2) -> Fields:
    # Release 13 reaches from −120 to −90 dBm, and a later field the rest.
    target = min(max(sib2.target_power_dbm, -120), -90)
    rach: Fields = {
        "preambleTransMax-CE-r13": f"n{sib2.max_preambles}",
        "powerRampingParameters-r13": {
            "powerRampingStep": f"dB{sib2.ramping_step_db}",
            "preambleInitialReceivedTargetPower": f"dBm{target}",
        },
        "rach-InfoList-r13": [
            {
                "ra-ResponseWindowSize-r13": f"pp{level.response_window}",
                "mac-ContentionResolutionTimer-r13": f"pp{level.contention_timer}",
            }
            for level in sib2.levels
        ],
    }
    if target != sib2.target_power_dbm:
        rach["powerRampingParameters-v1450"] = {
            "preambleInitialReceivedTargetPower-v1450": f"dBm{sib2.target_power_dbm}"
        }
    nprach: Fields = {
        "nprach-CP-Length-r13": _name_in(_PREFIXES, sib2.nprach[0].format),
        "nprach-ParametersList-r13": [_write_level(level) for level in sib2.levels],
    }
    if sib2.rsrp_thresholds_dbm:
        nprach["rsrp-ThresholdsPrachInfoList-r13"] = [dbm - _LOWEST_RSRP_DBM for dbm in sib2.rsrp_thresholds_dbm]
    fields = {"rach-ConfigCommon-r13": rach, "nprach-Config-r13": nprach}
    if any(level.contention_subcarriers < level.nprach.subcarriers for level in sib2.levels):
        counts = [{"nprach-NumCBRA-StartSubcarriers-r13": f"n{level.contention_subcarriers}"} for level in sib2.levels]
        fields["nprach-Config-v1330"] = {"nprach-ParametersList-v1330": counts}
    return fields


def _write_npusch(sib2: Sib2) -> Fields:
    fields: Fields = {
        "ack-NACK-NumRepetitions-Msg4-r13": [f"r{level.ack_repetitions}" for level in sib2.levels],
        "ul-ReferenceSignalsNPUSCH-r13": {
            "groupHoppingEnabled-r13": sib2.group_hopping,
            "groupAssignmentNPUSCH-r13": sib2.delta_ss,
        },
    }
    if sib2.sounding is not None:
        fields["srs-SubframeConfig-r13"] = f"sc{sib2.sounding}"
    sequences = {key: getattr(sib2, name) for name, (key, _) in _SEQUENCES.items() if getattr(sib2, name) is not None}
    if sequences or sib2.three_tone_shift or sib2.six_tone_shift:
        shifts = {"threeTone-CyclicShift-r13": sib2.three_tone_shift, "sixTone-CyclicShift-r13": sib2.six_tone_shift}
        fields["dmrs-Config-r13"] = sequences | shifts
    return fields


def _write_sib2(sib2: Sib2) -> Fields:
    common: Fields = {
        **_PAGING,
        **_write_random_access(sib2),
        "npdsch-ConfigCommon-r13": {"nrs-Power-r13": sib2.nrs_power_dbm},
        "npusch-ConfigCommon-r13": _write_npusch(sib2),
        "uplinkPowerControlCommon-r13": {
            "p0-NominalNPUSCH-r13": sib2.p0_dbm,
            "alpha-r13": _name_in(_ALPHAS, sib2.alpha),
            "deltaPreambleMsg3-r13": sib2.msg3_delta_db // 2,
        },
    }
    if sib2.gap_threshold is not None:
        common["dl-Gap-r13"] = {
            "dl-GapThreshold-r13": f"n{sib2.gap_threshold}",
            "dl-GapPeriodicity-r13": f"sf{sib2.gap_period}",
            "dl-GapDurationCoeff-r13": _name_in(_EIGHTHS, sib2.gap_share),
        }
    lengths = (
        ("npusch-TxDuration-r17", "ms", sib2.npusch_segment_ms),
        ("nprach-TxDurationFmt01-r17", "n", sib2.nprach_segment),
    )
    if segments := {key: {key: f"{unit}{length}"} for key, unit, length in lengths if length}:
        common["ntn-ConfigCommon-r17"] = {"t318-r17": "ms2000", **segments}
    frequency: Fields = {"additionalSpectrumEmission-r13": 1}
    if sib2.uplink_earfcn is not None:
        offset = _name("v", sib2.uplink_offset)
        frequency["ul-CarrierFreq-r13"] = {"carrierFreq-r13": sib2.uplink_earfcn, "carrierFreqOffset-r13": offset}
    return {
        "radioResourceConfigCommon-r13": common,
        "ue-TimersAndConstants-r13": _TIMERS,
        "freqInfo-r13": frequency,
        "timeAlignmentTimerCommon-r13": f"sf{sib2.alignment_timer_ms}" if sib2.alignment_timer_ms else "infinity",
    }


@dataclass(frozen=True, kw_only=True)
class SystemInformation:
    """The blocks of one SI message that the physical layer and the MAC need. Others are stepped over."""

    sib2: Sib2 | None = None
    #: SIB31-NB.
    satellite: ServingSatellite | None = None

    def __str__(self) -> str:
        blocks = [str(self.sib2)] * bool(self.sib2) + ["SIB31-NB, of a satellite"] * bool(self.satellite)
        return "; ".join(blocks) or "neither SIB2-NB nor SIB31-NB"

    @classmethod
    def from_bytes(cls, message: bytes, window_end: int = 0) -> "SystemInformation":
        """Read a BCCH-DL-SCH message. Anything but an SI message raises ValueError.

        `window_end` is the time of the SI window's last subframe, which is the epoch of a SIB31-NB that names none.
        """
        grammar = load_grammar()
        try:
            grammar.from_uper(message)
            kind, content = grammar.get_val()["message"][1]
            blocks = (
                content["criticalExtensions"][1]["sib-TypeAndInfo-r13"] if kind == "systemInformation-r13" else None
            )
        except Exception as error:  # pycrate's errors have no base class that covers them all
            raise ValueError(f"the message is not valid system information ({error!s:.80})") from None
        if blocks is None:
            raise ValueError("the message is SIB1-NB, and not an SI message")
        sib2, sib31 = (dict(blocks).get(name) for name in ("sib2-r13", "sib31-v1700"))
        return cls(sib2=sib2 and _read_sib2(sib2), satellite=sib31 and _read_sib31(sib31, window_end))

    def to_bytes(self) -> bytes:
        """A BCCH-DL-SCH message with SIB2-NB, for :class:`Downlink`'s `si`."""
        if self.sib2 is None or self.satellite is not None:
            raise ValueError("only an SI message with SIB2-NB alone can be written")
        content = {"sib-TypeAndInfo-r13": [("sib2-r13", _write_sib2(self.sib2))]}
        message = ("systemInformation-r13", {"criticalExtensions": ("systemInformation-r13", content)})
        return bytes(load_grammar().to_uper({"message": ("c1", message)}))
