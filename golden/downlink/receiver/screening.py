"""A quick look for NPSS across a wide band, which says where a full cell search is worth making."""

from collections.abc import Iterable

import numpy as np

from ...dsp import power
from .npss_search import BAND_BINS, BIN_HZ, autocorrelation

#: Every carrier then lies within 30 kHz of a channel's centre, and so within its 240 kHz.
CHANNEL_STEP_HZ = 60_000
#: Each look at a frame lasts this long, so that it holds an NPSS at the frame's very end too.
SPAN_S = 1 / BIN_HZ
_OFFSETS = 16
#: Bins are cut down to this many times their channel's median, so that a spur or a strong neighbour cannot take over.
_BIN_LIMIT = 6


def channel_centres(sample_rate: float) -> np.ndarray:
    reach = max(0, int((sample_rate / 2 - 60e3) // CHANNEL_STEP_HZ))
    return np.arange(-reach, reach + 1) * float(CHANNEL_STEP_HZ)


def npss_prominence(spans: Iterable[np.ndarray], centres_hz: np.ndarray) -> np.ndarray:
    """For each channel, by how many standard deviations NPSS stands out. Noise reaches about 4.

    `spans` are the samples of `SPAN_S` from the start of each 10 ms, at any rate. NPSS repeats from symbol to symbol,
    which shows at any carrier offset, so one autocorrelation does for a whole channel.
    """
    from scipy import fft

    bins = np.rint(centres_hz / BIN_HZ).astype(int)[:, None] + np.arange(BAND_BINS) - BAND_BINS // 2
    totals: np.ndarray | float = 0.0
    for samples in spans:
        bands = fft.fft(samples / (abs(samples).max() or 1), norm="ortho").take(bins, mode="wrap")
        bands *= abs(bins) <= len(samples) // 2
        level = power(bands)
        limit = _BIN_LIMIT * np.median(level, axis=1, keepdims=True) + np.float32(1e-20)
        totals = totals + autocorrelation(bands / np.sqrt(np.maximum(level, limit)))
    # What is always there, as a cyclic prefix's likeness is, says nothing of NPSS.
    totals = np.asarray(totals - np.mean(totals, axis=-1, keepdims=True))
    turns = np.outer(np.arange(_OFFSETS) / _OFFSETS, np.arange(1, 5))
    steering = np.exp(-2j * np.pi * turns).astype(np.complex64)
    scores = ((steering @ total).real for total in totals)
    return np.array([score.max() / (1.48 * np.median(abs(score)) + 1e-30) for score in scores])
