"""The ON/OFF time mask (TS 36.101 §6.3.4F, as TS 36.521-4 §6.3B.3 tests it)."""

import numpy as np

from ..uplink import SAMPLE_RATE
from .limits import TRANSIENT_S, WANTED_BANDWIDTH_HZ, decibels
from .spectrum import DEFAULT_POWER_DBM


def channel_power(samples: np.ndarray) -> float:
    """The mean power in the 180 kHz around the centre.

    The samples are cut out before they are filtered, since a filter would smear the burst into the time beside it.
    """
    spectrum = np.fft.fft(samples, 2 * len(samples))
    inside = np.abs(np.fft.fftfreq(len(spectrum), 1 / SAMPLE_RATE)) <= WANTED_BANDWIDTH_HZ / 2
    return float(np.sum(np.abs(spectrum[inside]) ** 2) / (len(spectrum) * len(samples)))


def off_power_dbm(
    samples: np.ndarray,
    start: int,
    end: int,
    *,
    spacing: float = 15,
    is_preamble: bool = False,
    power_dbm: float = DEFAULT_POWER_DBM,
) -> dict[str, float]:
    """The power "before" and "after" the nominal burst ``samples[start:end]``, at 1.92 MS/s, if that has `power_dbm`.

    A side is left out if the samples do not reach far enough. NPUSCH has no allowance before its start.

    >>> burst = np.concatenate([np.full(1920, 1e-3), np.ones(1920)])
    >>> {side: round(dbm) for side, dbm in off_power_dbm(burst, 1920, 3840).items()}
    {'before': -37}
    """
    window = SAMPLE_RATE // (500 if spacing != 15 and not is_preamble else 1000)
    transient = round(TRANSIENT_S * SAMPLE_RATE)
    firsts = {"before": start - window - transient * is_preamble, "after": end + transient}
    burst = samples[start:end]
    # Gaps within the burst are no part of its ON power.
    on = np.mean(np.abs(burst[np.abs(burst) > 0.01 * np.abs(burst).max()]) ** 2)
    return {
        side: power_dbm + float(decibels(channel_power(samples[first : first + window]) / on))
        for side, first in firsts.items()
        if first >= 0 and first + window <= len(samples)
    }
