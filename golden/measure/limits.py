"""A terminal's limits (TS 36.101, categories NB1 and NB2), except the mask, which is with the spectrum.

The tables were read in TS 36.102 and TS 36.521-4, which print the same ones for satellite terminals.
"""

from dataclasses import dataclass

import numpy as np

from ..uplink import Numerology

CHANNEL_HZ = 200e3
OCCUPIED_SHARE = 0.99
#: §6.5.2F.1. NPRACH has the limit of QPSK. That of 16QAM is only quoted by others.
EVM_PERCENT = {"bpsk": 17.5, "qpsk": 17.5, "16qam": 12.5}
WANTED_BANDWIDTH_HZ = 180e3
#: ACLR does not apply to less adjacent power than this (§6.6.2F.3).
ACLR_FLOOR_DBM = -50.0
#: The output powers for which the standard sets limits.
POWER_RANGE_DBM = (-40.0, 33.0)
#: §6.3.3F and §6.3.4F: the most power in 180 kHz beside a burst, and the time that is allowed for each edge.
OFF_POWER_DBM, TRANSIENT_S = -50.0, 20e-6
_IQ_IMAGE_DB = -25.0
_IN_BAND_FLOOR_DB = -30.0


@dataclass(frozen=True)
class AdjacentChannel:
    """A root-raised-cosine measurement filter on each side of the carrier. Frequencies are in Hz."""

    name: str
    centre: float
    bandwidth: float
    roll_off: float
    minimum_db: float

    @property
    def half_width(self) -> float:
        return (1 + self.roll_off) * self.bandwidth / 2


ADJACENT_CHANNELS = (AdjacentChannel("GSM", 300e3, 180e3, 0, 20), AdjacentChannel("UTRA", 2.6e6, 3.84e6, 0.22, 37))


def decibels(ratio: np.ndarray | float) -> np.ndarray:
    """Of a power ratio; never below −150, so that nothing is infinite."""
    return 10 * np.log10(np.maximum(ratio, 1e-15))


def check_power(power_dbm: float) -> None:
    if not POWER_RANGE_DBM[0] <= power_dbm <= POWER_RANGE_DBM[1]:
        raise ValueError(
            f"the output power must be {POWER_RANGE_DBM[0]:g} to {POWER_RANGE_DBM[1]:g} dBm, not {power_dbm}"
        )


def carrier_leakage_limit_dbc(power_dbm: float) -> float:
    """§6.5.2F.2."""
    return -25.0 if power_dbm >= 0 else -20.0 if power_dbm >= -30 else -10.0


def in_band_limit_db(grid: Numerology, allocated: range, power_dbm: float) -> np.ndarray:
    """The limit on each subcarrier, relative to an allocated one; NaN on those (§6.5.2F.3)."""
    tone, count = np.arange(grid.subcarriers), len(allocated)
    distance = np.maximum(allocated[0] - tone, tone - allocated[-1])
    flat = max(-15 - decibels(grid.subcarriers / count), -57 - power_dbm + decibels(count))
    general = np.maximum(flat, -18 - 5 * (distance - 1) / count)
    mirrored, beside_carrier = (distance <= 0)[::-1], np.abs(2 * tone + 1 - grid.subcarriers) == 1
    total = 10 ** (general / 10) + mirrored * 10 ** (_IQ_IMAGE_DB / 10)
    # The leakage limit is relative to all allocated tones together (Note 4 of the table).
    total += beside_carrier * count * 10 ** (carrier_leakage_limit_dbc(power_dbm) / 10)
    return np.where(distance > 0, np.maximum(decibels(total), _IN_BAND_FLOOR_DB), np.nan)
