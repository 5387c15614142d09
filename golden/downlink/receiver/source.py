"""The latest samples of a stream, which the receiver reads a piece at a time."""

import math
from typing import NamedTuple

import numpy as np

from ...dsp.source import dc_spur
from ..ofdm import FRAME_SAMPLES, SAMPLE_RATE, SAMPLES_PER_MS, SYMBOL_STARTS, ofdm_demodulate, restore_half_shift

#: Enough to go back over the longest search, and over the time that it took to notice a loss.
KEPT_SAMPLES = 200 * FRAME_SAMPLES
#: The most that may be appended before the receiver has caught up.
PIECE_SAMPLES = 16 * FRAME_SAMPLES
_SPUR_SAMPLES = 1 << 17
#: Keeps silence from dividing by zero, and lies below the power of any single-precision sample.
TINY = 1e-120


class SubframeRun(NamedTuple):
    """Consecutive subframes from the time `first`. Their phase still turns with the carrier offset."""

    first: int
    #: ``[N, 14, 12]``, and the ``[N]`` samples at which they begin.
    elements: np.ndarray
    starts: np.ndarray
    #: The offset according to NPSS.
    cfo_hz: float

    @property
    def stop(self) -> int:
        return self.first + len(self.starts)

    def followed_by(self, later: "SubframeRun") -> "SubframeRun":
        elements, starts = np.concatenate([self.elements, later.elements]), np.concatenate([self.starts, later.starts])
        return SubframeRun(self.first, elements, starts, (self.cfo_hz + later.cfo_hz) / 2)


def checked_samples(samples: np.ndarray) -> np.ndarray:
    """One antenna's samples in single precision."""
    samples = np.asarray(samples)
    if samples.ndim != 1 or samples.dtype.kind != "c":
        raise ValueError("samples must be a complex array [samples], from one antenna")
    if samples.dtype != np.complex64 or not samples.flags.c_contiguous:
        with np.errstate(over="ignore"):
            samples = np.ascontiguousarray(samples, np.complex64)
    if not np.isfinite(samples.view(np.float32)).all():
        raise ValueError("samples must be finite, not NaN or infinite")
    return samples


def symbol_samples(starts: np.ndarray) -> np.ndarray:
    """The ``[N, 14]`` samples by which the carrier's phase in each symbol is reckoned."""
    return np.asarray(np.rint(starts)[:, None] + SYMBOL_STARTS)


class SampleHistory:
    """One antenna without a radio's spur at the centre, and with silence before the oldest sample and after the last.

    Each task of the receiver says at which sample it is due, and sees none beyond it: only `length` of those that
    have been `written`. So the results do not depend on how the stream was cut into pieces.
    """

    def __init__(self) -> None:
        self.written = self.length = 0
        #: No more will come.
        self.is_closed = False
        #: For a capture that was saved for an LTE FFT.
        self.restores_half_shift = False
        self._ring = np.zeros(KEPT_SAMPLES + PIECE_SAMPLES, np.complex64)
        self._spurs: dict[int, complex] = {}

    @property
    def oldest(self) -> int:
        return max(0, self.length - KEPT_SAMPLES)

    def append(self, samples: np.ndarray) -> None:
        at = self.written % len(self._ring)
        head, tail = samples[: len(self._ring) - at], samples[len(self._ring) - at :]
        self._ring[at : at + len(head)], self._ring[: len(tail)] = head, tail
        self.written += len(samples)

    def due(self, least: float, wanted: float) -> float:
        """When a task runs that wants the samples up to `wanted`, and at the stream's end makes do with `least`."""
        if not self.is_closed or wanted <= self.written:
            return wanted
        return self.written if least <= self.written else math.inf

    def advance(self, due: float) -> bool:
        """Show the samples up to `due`, if they have come."""
        if due > self.written:
            return False
        self.length = max(self.length, math.ceil(due))
        return True

    def _stored(self, start: int, stop: int) -> np.ndarray:
        at = start % len(self._ring)
        head = self._ring[at : at + stop - start]
        return head if len(head) == stop - start else np.concatenate([head, self._ring[: stop - start - len(head)]])

    def _spur(self, sample: int) -> complex:
        """The spur in the last whole stretch before `sample`, or in the first."""
        start = max(sample // _SPUR_SAMPLES - 1, -(-self.oldest // _SPUR_SAMPLES)) * _SPUR_SAMPLES
        stop = min(start + _SPUR_SAMPLES, self.length)
        if stop not in self._spurs:
            self._spurs = {end: spur for end, spur in self._spurs.items() if end > self.oldest}
            self._spurs[stop] = complex(dc_spur(self._stored(start, stop)[None])[0, 0])
        return self._spurs[stop]

    def read(self, start: int, count: int) -> np.ndarray:
        samples = np.zeros(count, np.complex64)
        first, stop = max(start, self.oldest), min(start + count, self.length)
        if first < stop:
            np.subtract(
                self._stored(first, stop), np.complex64(self._spur(stop)), out=samples[first - start : stop - start]
            )
        return restore_half_shift(samples, start) if self.restores_half_shift else samples

    def run(self, first: int, starts: np.ndarray, cfo_hz: float) -> SubframeRun:
        """The neighbouring subframes that begin at `starts`, from the time `first`."""
        origin = 2 * math.floor(starts[0] / 2)  # even, so that halves round the same way from either origin
        local = starts - origin
        elements = ofdm_demodulate(self.read(origin, int(local[-1]) + SAMPLES_PER_MS), local, cfo_hz)
        # NPSS tells the offset well enough to part the subcarriers, but NRS must tell it for the phase.
        turn = np.exp(2j * np.pi * cfo_hz / SAMPLE_RATE * symbol_samples(local))
        return SubframeRun(first, elements * turn[..., None], starts, cfo_hz)

    def apart(self, starts: np.ndarray, cfo_hz: float) -> np.ndarray:
        """The ``[N, 14, 12]`` elements of distant subframes, each with a phase of its own."""
        whole = np.floor(starts).astype(np.int64)
        pieces = np.concatenate([self.read(start, SAMPLES_PER_MS) for start in whole.tolist()])
        local = SAMPLES_PER_MS * np.arange(len(starts)) + starts - whole
        return ofdm_demodulate(pieces, local, cfo_hz).astype(complex)
