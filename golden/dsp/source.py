"""A receiver's view of its input: any stretch of it on demand, without the radio's DC spur."""

from typing import Protocol, runtime_checkable

import numpy as np

MAX_ANTENNAS = 8
_BLOCK = 1 << 18
_CACHED_BLOCKS = 10
#: The DC estimate is the median of means over this many samples.
_RUN = 256
#: Below this many runs a burst's own mean cannot be told from a spur.
_FEWEST_RUNS = 16


@runtime_checkable
class Readable(Protocol):
    """Samples at 1.92 MS/s that need not be in memory, such as a resampled `Recording`."""

    @property
    def length(self) -> int: ...

    @property
    def antennas(self) -> int: ...

    def read(self, start: int, count: int) -> np.ndarray:
        """``[antennas, count]`` complex samples."""


class _InMemory:
    def __init__(self, samples: np.ndarray) -> None:
        self._samples = np.atleast_2d(samples)
        if self._samples.ndim != 2 or self._samples.dtype.kind != "c" or not self._samples.size:
            raise ValueError("samples must be a complex array [samples] or [antennas, samples], and not empty")
        self.antennas, self.length = self._samples.shape

    def read(self, start: int, count: int) -> np.ndarray:
        return self._samples[:, start : start + count]


def dc_spur(samples: np.ndarray) -> np.ndarray:
    """``[antennas, 1]``. A median is steered by the silence between bursts; a doubtful one counts as none."""
    runs = samples.shape[1] // _RUN
    if runs < _FEWEST_RUNS:
        return np.zeros((len(samples), 1), np.complex64)
    means = samples[:, : runs * _RUN].reshape(len(samples), runs, _RUN).mean(axis=-1)
    spur = np.median(means.real, axis=1, keepdims=True) + 1j * np.median(means.imag, axis=1, keepdims=True)
    error = 1.5 * np.median(np.abs(means - spur), axis=1, keepdims=True) / np.sqrt(runs)
    return np.where(np.abs(spur) > 3 * error, spur, 0).astype(np.complex64)


class Source:
    """Reads by blocks and keeps the latest few, since a burst is looked at several times."""

    def __init__(self, samples: np.ndarray | Readable) -> None:
        self._input: Readable = samples if isinstance(samples, Readable) else _InMemory(np.asarray(samples))
        self.length, self.antennas = self._input.length, self._input.antennas
        if self.antennas > MAX_ANTENNAS:
            raise ValueError(f"samples must be [antennas, samples] with at most {MAX_ANTENNAS} antennas")
        self._blocks: dict[int, np.ndarray] = {}

    def _block(self, number: int) -> np.ndarray:
        block = self._blocks.pop(number, None)
        if block is None:
            # The last block reaches back, so that its DC estimate has as much to go on as the others'.
            stop = min((number + 1) * _BLOCK, self.length)
            start = max(0, stop - _BLOCK)
            samples = np.asarray(self._input.read(start, stop - start), np.complex64)
            if not np.isfinite(samples).all():
                raise ValueError("samples must be finite, not NaN or infinite")
            block = samples[:, number * _BLOCK - start :] - dc_spur(samples)
            if len(self._blocks) >= _CACHED_BLOCKS:
                del self._blocks[next(iter(self._blocks))]
        self._blocks[number] = block
        return block

    def read(self, start: int, count: int) -> np.ndarray:
        """``[antennas, count]``, with zeros before the first sample and after the last."""
        samples = np.zeros((self.antennas, count), np.complex64)
        at, stop = max(start, 0), min(start + count, self.length)
        while at < stop:
            number, skip = divmod(at, _BLOCK)
            piece = self._block(number)[:, skip : skip + stop - at]
            samples[:, at - start : at - start + piece.shape[1]] = piece
            at += piece.shape[1]
        return samples

    def correlate(self, starts: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """The windows that begin at `starts`, times ``[window, n]``: ``[antennas, *starts.shape, n]``.

        `starts` must rise along its first axis.
        """
        firsts = starts.reshape(len(starts), -1).min(axis=1)
        pieces = []
        for rows in np.split(starts, np.flatnonzero(np.diff((firsts - firsts[0]) // _BLOCK)) + 1):
            first = int(rows.min())
            samples = self.read(first, int(rows.max()) - first + len(basis))
            windows = np.lib.stride_tricks.sliding_window_view(samples, len(basis), axis=-1)[:, rows - first]
            pieces.append((windows.reshape(-1, len(basis)) @ basis).reshape(*windows.shape[:-1], -1))
        return np.concatenate(pieces, axis=1)
