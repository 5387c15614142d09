"""Channel filters for the LUT transmitter, at 1.92 MS/s and with unit gain at the carrier."""

import numpy as np

from ..uplink.numerology import SAMPLE_RATE


def _centred_time(length: int) -> np.ndarray:
    return (np.arange(length) - (length - 1) / 2) / SAMPLE_RATE


def kaiser_filter(length: int = 33, cutoff_hz: float = 120e3, beta: float = 4.0) -> tuple[float, ...]:
    """A Kaiser-windowed low-pass of `length` taps, 6 dB down at `cutoff_hz`. The default design has the defaults.

    At 33 taps it rings less into the FFT window than :func:`paper_filter`, for a third of the EVM.
    """
    taps = np.sinc(2 * cutoff_hz * _centred_time(length)) * np.kaiser(length, beta)
    return tuple((taps / taps.sum()).tolist())


def paper_filter(length: int = 33) -> tuple[float, ...]:
    """The root raised cosine of Loulou et al. (2019): 180 kHz passband, 30 kHz transitions, truncated."""
    rate, roll_off = 210e3, 30 / 210
    x = rate * _centred_time(length)
    # Sums of sincs have none of the removable singularities of the textbook quotient.
    taps = (1 - roll_off) * np.sinc((1 - roll_off) * x) + roll_off * (
        np.cos(np.pi * (x + 0.25)) * np.sinc(roll_off * x + 0.25)
        + np.cos(np.pi * (x - 0.25)) * np.sinc(roll_off * x - 0.25)
    )
    return tuple((taps / taps.sum()).tolist())


def step_responses(taps: tuple[float, ...], frequencies: np.ndarray) -> np.ndarray:
    """The filtered envelope of a tone that is switched on, as ``[frequencies, taps]``.

    `frequencies` are in turns per sample. The last column is the filter's gain.
    """
    return np.cumsum(taps * np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(taps)))), axis=-1)
