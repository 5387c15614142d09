"""The downlink's OFDM at 1.92 MS/s, centred on the NB-IoT carrier (TS 36.211 §10.2.8).

Seen from that centre, the in-band phase term is a plain frequency shift, so one form serves every mode.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..uplink.numerology import NUMEROLOGIES, SAMPLE_RATE, SAMPLES_PER_MS
from .cell import SUBCARRIERS, SYMBOLS

_SLOT = NUMEROLOGIES[15]
FFT_SIZE = _SLOT.fft_size
FRAME_SAMPLES = 10 * SAMPLES_PER_MS
#: Where in a subframe each symbol's prefix ends.
SYMBOL_STARTS = np.add.outer([0, _SLOT.slot_samples], _SLOT.symbol_starts).ravel()
#: Each subcarrier's frequency in cycles per sample.
TONES = (np.arange(SUBCARRIERS) - 5.5) / FFT_SIZE
_SYMBOL_OF_SAMPLE = np.repeat(np.arange(SYMBOLS), np.tile(_SLOT.prefixes, 2) + FFT_SIZE)
#: The standard's n for each sample of a subframe: negative in a prefix.
SAMPLE_IN_SYMBOL = np.arange(SAMPLES_PER_MS) - SYMBOL_STARTS[_SYMBOL_OF_SAMPLE]
_LONGEST_PREFIX = max(_SLOT.prefixes)
#: The window opens in the middle of the prefix, which leaves room for error either way.
_EARLY = 4
_ANALYSIS = np.exp(-2j * np.pi * np.outer(np.arange(FFT_SIZE), TONES)) / FFT_SIZE


def ofdm_modulate(grid: ArrayLike) -> np.ndarray:
    """``[..., N, 14, 12]`` resource elements to ``[..., 1920·N]`` samples (TS 36.211 §10.2.8).

    An element of 1 is a tone of amplitude 1.
    """
    a = np.asarray(grid)
    if a.ndim < 3 or a.shape[-2:] != (SYMBOLS, SUBCARRIERS):
        raise ValueError(f"grid must have the shape [..., N, 14, 12], not {list(a.shape)}")
    tones = np.exp(2j * np.pi * np.outer(TONES, np.arange(-_LONGEST_PREFIX, FFT_SIZE)))
    symbols = (a.reshape(-1, SUBCARRIERS) @ tones).reshape(*a.shape[:-2], -1)
    kept = _SYMBOL_OF_SAMPLE * tones.shape[1] + SAMPLE_IN_SYMBOL + _LONGEST_PREFIX
    return symbols.take(kept, axis=-1).reshape(*a.shape[:-3], -1)


def ofdm_demodulate(samples: np.ndarray, starts: ArrayLike | None = None, cfo_hz: float = 0.0) -> np.ndarray:
    """The ``[N, 14, 12]`` resource elements of the subframes that begin at `starts`, by default every 1920 samples.

    `starts` may be fractional. `cfo_hz` is removed first, and samples beyond the ends count as zero.
    """
    if starts is None:
        starts = SAMPLES_PER_MS * np.arange(len(samples) // SAMPLES_PER_MS)
    exact = np.asarray(starts, float)
    opens = np.rint(exact).astype(int)[:, None] + SYMBOL_STARTS - _EARLY
    n, shift = np.arange(FFT_SIZE), cfo_hz / SAMPLE_RATE
    windows = np.zeros((*opens.shape, FFT_SIZE), np.result_type(samples, np.complex64))
    inside = (opens >= 0) & (opens + FFT_SIZE <= len(samples))
    if inside.any():
        # As numpy's sliding_window_view, whose checks cost more than a few subframes do.
        flat = np.ascontiguousarray(samples)
        shape = (len(flat) - FFT_SIZE + 1, FFT_SIZE)
        sliding: np.ndarray = np.ndarray(shape, flat.dtype, flat, strides=2 * flat.strides)
        windows[inside] = sliding[opens[inside]]
    analysis = _ANALYSIS * np.exp(-2j * np.pi * shift * n)[:, None]
    grid = (windows.reshape(-1, FFT_SIZE) @ analysis.astype(windows.dtype)).reshape(*opens.shape, SUBCARRIERS)
    early = _EARLY + exact - np.rint(exact)
    grid *= np.exp(-2j * np.pi * shift * opens)[..., None]
    grid *= np.exp(2j * np.pi * np.outer(early, TONES))[:, None]
    return grid


def restore_half_shift(samples: np.ndarray, start: int = 0) -> np.ndarray:
    """A capture that was saved for an LTE FFT, with the half-subcarrier shift put back in every symbol.

    `start` is the distance of its first sample from the start of a subframe.
    """
    n = SAMPLE_IN_SYMBOL[(start % SAMPLES_PER_MS + np.arange(len(samples))) % SAMPLES_PER_MS]
    return np.asarray(samples * np.exp(1j * np.pi * n / FFT_SIZE), samples.dtype)
