"""The coarse search for NPSS at 240 kHz, over timing, carrier offset and the drift of the sample clock.

Each method turns a block of frames into a map with one column for each of a frame's 2400 samples. Maps are
added along every line that a drifting clock could draw through them.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...dsp import power
from ..cell import LTE_CONTROL_SYMBOLS, NPSS_SUBFRAME
from ..ofdm import FRAME_SAMPLES, SAMPLE_RATE, SAMPLES_PER_MS, SYMBOL_STARTS, ofdm_modulate
from ..signals import NPSS_COVER, npss
from .source import SampleHistory

METHODS = ("matched-filter", "autocorrelation")
MAX_CFO_HZ = 42_000
MAX_DRIFT_PPM = 50
#: Frames in one map: few enough that the fastest drift stays within a column.
BLOCK_FRAMES = 8
_DECIMATION = 8
_COLUMNS = FRAME_SAMPLES // _DECIMATION
#: A frame and the subframe that an NPSS at its very end needs, rounded up to a quick FFT size.
_SPAN = 12 * SAMPLES_PER_MS
OVERHANG = _SPAN - FRAME_SAMPLES
BAND_BINS = _SPAN // _DECIMATION
BIN_HZ = SAMPLE_RATE / _SPAN
#: 667 Hz between carrier offsets, which loses at most 1 dB over NPSS's 785 µs.
_STEP_BINS = 8
_ROWS = 2 * round(MAX_CFO_HZ / BIN_HZ / _STEP_BINS) + 1
_SYMBOL_RATE = 14_000
#: Bins are cut down to this many times the median's power, so that a carrier or a spur cannot take over.
_BIN_LIMIT = 30


class NpssCandidate(NamedTuple):
    """A place where NPSS may be: frame `first` + n begins at ``start + n·(19200 + drift)``."""

    start: float
    drift: float
    cfo_hz: float


@cache
def _template() -> np.ndarray:
    spectrum = np.fft.fftshift(np.fft.fft(ofdm_modulate(npss()[None]), _SPAN))
    return spectrum[(_SPAN - BAND_BINS) // 2 :][:BAND_BINS].conj().astype(np.complex64)


def _band(source: SampleHistory, frame: int) -> np.ndarray:
    """The spectrum that holds the carrier at any offset, with a mean power of 1."""
    from scipy import fft

    width = BAND_BINS + (_ROWS - 1) * _STEP_BINS
    band = fft.fft(source.read(frame * FRAME_SAMPLES, _SPAN), norm="forward").take(np.arange(width) - width // 2)
    band /= float(abs(band).max()) or 1  # single precision must hold the square of any level
    level = power(band)
    limit = _BIN_LIMIT * np.median(level)
    if not limit:
        return band * 0
    band *= np.sqrt(limit / np.maximum(level, limit))
    return band / np.sqrt(power(band).mean())


def _matched_filter(band: np.ndarray, rows: range) -> np.ndarray:
    from scipy import fft

    shifted = np.lib.stride_tricks.sliding_window_view(band, BAND_BINS)[::_STEP_BINS][rows.start : rows.stop]
    level = np.abs(fft.ifft(shifted * _template(), overwrite_x=True)[:, :_COLUMNS])
    return np.square(level, out=level)


def autocorrelation(band: np.ndarray) -> np.ndarray:
    """Correlations between symbols 1 to 4 apart, with the cover code removed: ``[..., bins]`` to ``[..., 4, 2400]``."""
    from scipy import fft

    spectrum = fft.ifftshift(band[..., (band.shape[-1] - BAND_BINS) // 2 :][..., :BAND_BINS], axes=-1)
    cycles, length = fft.fftfreq(BAND_BINS), SAMPLE_RATE / _SYMBOL_RATE / _DECIMATION
    earlier = fft.ifft(spectrum).conj()
    starts = np.rint((SYMBOL_STARTS[LTE_CONTROL_SYMBOLS:] - 9) / _DECIMATION).astype(int)
    rows = np.zeros((*band.shape[:-1], 4, _COLUMNS), np.complex64)
    for lag in range(1, 5):
        later = fft.ifft(spectrum * np.exp(2j * np.pi * cycles * lag * length).astype(np.complex64))
        total = np.cumsum(np.insert(later * earlier, 0, 0, axis=-1), axis=-1)
        sums = total[..., round(length) :] - total[..., : -round(length)]
        for start, sign, later_sign in zip(starts, NPSS_COVER, NPSS_COVER[lag:], strict=False):
            rows[..., lag - 1, :] += int(sign * later_sign) * sums[..., start : start + _COLUMNS]
    return rows


def offset_rows(centre_hz: float, reach_hz: float) -> range:
    """The rows of a map for the carrier offsets within `reach_hz` of `centre_hz`."""
    middle, reach = (round(hertz / BIN_HZ / _STEP_BINS) for hertz in (centre_hz, reach_hz))
    middle = min(max(middle + _ROWS // 2, 0), _ROWS - 1)
    return range(max(middle - reach, 0), min(middle + reach + 1, _ROWS))


def _row_hz(row: np.ndarray | int) -> np.ndarray | float:
    return (row - _ROWS // 2) * _STEP_BINS * BIN_HZ


def block_map(source: SampleHistory, frames: range, method: str, rows: range) -> np.ndarray:
    """The map of `frames`, which count whole frames of samples from the start of the stream."""
    correlate = partial(_matched_filter, rows=rows) if method == "matched-filter" else autocorrelation
    total = correlate(_band(source, frames[0]))
    for frame in frames[1:]:
        total += correlate(_band(source, frame))
    return total


class NpssPeaks:
    """The peaks of consecutive maps from frame `first`."""

    def __init__(self, maps: Sequence[np.ndarray], first: int, rows: range) -> None:
        self._maps, self._first, self._rows = maps, first, rows
        self._frames = BLOCK_FRAMES * (len(maps) - 1)
        reach = round(self._frames * _COLUMNS * MAX_DRIFT_PPM * 1e-6)
        self._moves = sorted(range(-reach, reach + 1), key=abs)
        self._shifts = np.rint(np.linspace(0, self._moves, len(maps))).astype(int).T % _COLUMNS
        self._best = best = np.full((len(rows), _COLUMNS), -np.inf, np.float32)
        for line in self._shifts:
            total = maps[0].copy()
            for block, shift in zip(maps[1:], line[1:].tolist(), strict=True):
                total[:, : _COLUMNS - shift] += block[:, shift:]
                total[:, _COLUMNS - shift :] += block[:, :shift]
            np.maximum(best, self._scores(total), out=best)
        if not np.iscomplexobj(maps[0]):
            best /= np.maximum(best.mean(axis=1, keepdims=True), 1e-30)  # noise need not be white

    def _scores(self, total: np.ndarray) -> np.ndarray:
        """A row for each carrier offset. Autocorrelations are added in phase, and tell it modulo the symbol rate."""
        if not np.iscomplexobj(total):
            return total
        turns = np.outer(_row_hz(np.array(self._rows)), np.arange(1, 5)) / _SYMBOL_RATE
        return np.asarray((np.exp(-2j * np.pi * turns).astype(np.complex64) @ total).real)

    def take(self, within: range | None = None) -> NpssCandidate:
        """The strongest that has not been taken, in the rows `within` or in any."""
        low = max((within or self._rows).start - self._rows.start, 0)
        part = self._best[low : (within or self._rows).stop - self._rows.start]
        row, column = map(int, np.unravel_index(part.argmax(), part.shape))
        row += low
        columns = (column + self._shifts.T) % _COLUMNS
        by_move = np.asarray(sum(block[:, at] for block, at in zip(self._maps, columns, strict=True)))
        drift = _DECIMATION * self._moves[int(self._scores(by_move)[row].argmax())] / max(self._frames, 1)
        npss_start = self._first * FRAME_SAMPLES + _DECIMATION * column - drift * (BLOCK_FRAMES - 1) / 2
        self._best[max(row - 3, 0) : row + 4, np.arange(column - 4, column + 5) % _COLUMNS] = -np.inf
        return NpssCandidate(npss_start - NPSS_SUBFRAME * SAMPLES_PER_MS, drift, float(_row_hz(self._rows[row])))
