"""Measured values held against their limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..uplink import NUMEROLOGIES
from .limits import (
    ACLR_FLOOR_DBM,
    ADJACENT_CHANNELS,
    CHANNEL_HZ,
    EVM_PERCENT,
    OFF_POWER_DBM,
    WANTED_BANDWIDTH_HZ,
    AdjacentChannel,
    carrier_leakage_limit_dbc,
    decibels,
    in_band_limit_db,
)
from .quality import Quality
from .spectrum import MASK_BANDWIDTH_HZ, MASK_POINTS, Spectrum, emission_mask

PASS, FAIL, NOT_SHOWN, NOT_APPLICABLE = "pass", "fail", "not shown", "not applicable"
#: A failure is put down to the recording's noise if this many times the noise accounts for it.
#: The worst of many short slots strays further from the mean than a spectrum does.
_SPECTRUM_NOISE, _SLOT_NOISE = 2, 4


@dataclass(frozen=True)
class Check:
    """One requirement. The verdict is "pass", "fail", "not applicable", or "not shown" by this recording."""

    key: str
    title: str
    verdict: str
    value: float | None
    unit: str
    limit: float
    #: Whether the limit is a least value.
    at_least: bool
    #: False where the limit has not been confirmed against the standard's table.
    limit_confirmed: bool
    note: str = ""


@dataclass(frozen=True)
class _Requirement:
    key: str
    title: str
    unit: str
    limit: float
    at_least: bool = False
    confirmed: bool = True

    def result(self, verdict: str, note: str, value: float | None = None) -> Check:
        return Check(self.key, self.title, verdict, value, self.unit, self.limit, self.at_least, self.confirmed, note)

    def judge(self, value: float, without_noise: float, note: str = "") -> Check:
        met, met_without_noise = (v >= self.limit if self.at_least else v <= self.limit for v in (value, without_noise))
        if not met and met_without_noise:
            return self.result(NOT_SHOWN, "the recording's noise is too near the limit", value)
        return self.result(PASS if met else FAIL, note, value)


def _needs(reach: float) -> str:
    return f"needs ±{reach / 1e3:,.0f} kHz around the carrier"


def _mask(spectrum: Spectrum, clean: Spectrum, power_dbm: float) -> Check:
    rule = _Requirement("mask_margin_db", "Emission mask margin", "dB", 0, at_least=True)
    mask, end = emission_mask(spectrum, power_dbm), MASK_POINTS[-1][0]
    if np.isnan(mask.limit_dbm).all():
        return rule.result(NOT_SHOWN, _needs(MASK_POINTS[0][0] + MASK_BANDWIDTH_HZ) + " even to begin")
    note = f"least at {mask.worst_frequency / 1e3:+,.0f} kHz"
    reach = min(-spectrum.frequency[0], spectrum.frequency[-1])
    if reach < end:
        low, high = max(spectrum.frequency[0], -end) / 1e3, min(spectrum.frequency[-1], end) / 1e3
        note += f"; seen to {low:+,.0f} and {high:+,.0f} of ±{end / 1e3:,.0f} kHz"
    return rule.judge(mask.margin_db, emission_mask(clean, power_dbm).margin_db, note)


def _aclr(spectrum: Spectrum, clean: Spectrum, power_dbm: float, channel: AdjacentChannel) -> Check:
    key, title = f"aclr_{channel.name.lower()}_db", f"ACLR, {channel.name}"
    rule = _Requirement(key, title, "dB", channel.minimum_db, at_least=True)
    sides = spectrum.aclr_db(channel)
    if not sides:
        return rule.result(NOT_SHOWN, _needs(channel.centre + channel.half_width))
    if power_dbm + decibels(spectrum.share_within(0, WANTED_BANDWIDTH_HZ)) - min(sides) <= ACLR_FLOOR_DBM:
        return rule.result(PASS, f"the adjacent power is below {ACLR_FLOOR_DBM:g} dBm", min(sides))
    return rule.judge(min(sides), min(clean.aclr_db(channel)), "one side only" if len(sides) == 1 else "")


def _without_noise(spectrum: Spectrum, noise: Spectrum) -> Spectrum:
    """What stands clear of the noise. Single bins stray too far to decide that, so their neighbourhoods do."""
    heard, floor = (each.share_within(spectrum.frequency, MASK_BANDWIDTH_HZ) for each in (spectrum, noise))
    excess = np.maximum(spectrum.share - noise.share, 0)
    return Spectrum(spectrum.frequency, np.where(heard > _SPECTRUM_NOISE * floor, excess, 0))


def spectrum_checks(spectrum: Spectrum, noise: Spectrum | None, power_dbm: float) -> list[Check]:
    """`noise` is the recording's own, on the scale of `spectrum`."""
    clean = spectrum if noise is None else _without_noise(spectrum, noise)
    width = _Requirement("occupied_bandwidth_khz", "Occupied bandwidth", "kHz", CHANNEL_HZ / 1e3)
    return [
        _mask(spectrum, clean, power_dbm),
        *(_aclr(spectrum, clean, power_dbm, channel) for channel in ADJACENT_CHANNELS),
        width.judge(spectrum.occupied_bandwidth() / 1e3, clean.occupied_bandwidth() / 1e3),
    ]


def off_power_check(levels_dbm: Mapping[str, float], noise_dbm: float = -np.inf) -> Check:
    """From the OFF power on each side of a burst that could be measured, and the recording's own noise."""
    rule = _Requirement("off_power_dbm", "OFF power", "dBm", OFF_POWER_DBM)
    if not levels_dbm:
        return rule.result(NOT_SHOWN, "needs a demodulated burst, with 1 ms beside it; at 3.75 kHz, 2 ms")
    worst = max(levels_dbm.values())
    without_noise = float(decibels(10 ** (worst / 10) - _SPECTRUM_NOISE * 10 ** (noise_dbm / 10)))
    return rule.judge(worst, without_noise, ", ".join(f"{dbm:.0f} dBm {side}" for side, dbm in levels_dbm.items()))


def in_band_limits(quality: Quality, power_dbm: float) -> np.ndarray:
    signal = quality.signal
    allocated = range(signal.subcarrier, signal.subcarrier + signal.tones)
    return in_band_limit_db(NUMEROLOGIES[signal.spacing], allocated, power_dbm)


def quality_checks(quality: Quality | str, noise: Spectrum | None, power_dbm: float) -> list[Check]:
    """In place of a `quality` comes the reason why there is none."""
    limit = EVM_PERCENT["qpsk" if isinstance(quality, str) else quality.signal.modulation]
    evm = _Requirement("evm_percent", "EVM", "%", limit, confirmed=limit != EVM_PERCENT["16qam"])
    dmrs = replace(evm, key="dmrs_evm_percent", title="DMRS EVM")
    leakage = _Requirement("carrier_leakage_dbc", "Carrier leakage", "dBc", carrier_leakage_limit_dbc(power_dbm))
    in_band = _Requirement("in_band_margin_db", "In-band emission margin", "dB", 0, at_least=True)
    if isinstance(quality, str):
        unknown = [rule.result(NOT_SHOWN, "needs a demodulated signal") for rule in (dmrs, leakage, in_band)]
        return [evm.result(FAIL, quality), *unknown]

    signal = quality.signal
    tone_noise = 0.0 if noise is None else noise.channel_density() * signal.spacing * 1e3

    def less_noise(level_db: np.ndarray | float, share: float) -> np.ndarray:
        return decibels(10 ** (level_db / 10) - _SLOT_NOISE * share)

    def judge_evm(rule: _Requirement, value: float, note: str = "") -> Check:
        return rule.judge(value, 100 * max(0, (value / 100) ** 2 - tone_noise * signal.tones) ** 0.5, note)

    unit = "slots" if signal.channel == "npusch" else "preambles"
    short = f"over {quality.periods} of the standard's {quality.periods_wanted} {unit}"
    checks = [
        judge_evm(evm, quality.evm_percent, short if quality.periods < quality.periods_wanted else ""),
        dmrs.result(NOT_APPLICABLE, "NPRACH has none")
        if quality.dmrs_evm_percent is None
        else judge_evm(dmrs, quality.dmrs_evm_percent),
        leakage.judge(quality.carrier_leakage_dbc, float(less_noise(quality.carrier_leakage_dbc, tone_noise))),
    ]
    if quality.in_band_db is None or signal.tones == 12:
        return [*checks, in_band.result(NOT_APPLICABLE, "only for NPUSCH that leaves subcarriers free")]
    limits = in_band_limits(quality, power_dbm)
    margins, quieter = limits - quality.in_band_db, less_noise(quality.in_band_db, tone_noise * signal.tones)
    note = f"least on subcarrier {np.nanargmin(margins)}"
    return [*checks, in_band.judge(float(np.nanmin(margins)), float(np.nanmin(limits - quieter)), note)]
