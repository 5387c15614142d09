"""Sample rate conversion between any two rates, in pieces or at random places."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import ceil, isfinite

import numpy as np

#: The share of the lower rate's band that is kept flat and free of aliases.
USABLE_BAND = 0.8
MAX_RATIO = 10_000
_REJECTION_DB = 94
_CARRIER_HZ = 184e3
#: A ratio that needs more filter phases than this interpolates between this many.
_PHASES = 512
_GATHERED_SAMPLES = 1 << 19


class Resampler:
    """A windowed-sinc converter with no delay: output k is the signal at k / `output_rate` seconds.

    Within ±0.4 of the lower rate, ripple and aliases are 85 dB down. Rates count to the millihertz, and
    positions are exact fractions, so time does not drift and the result does not depend on how the signal
    is cut up. Time is the last axis, and the signal is zero before its start and after its end.

    >>> Resampler(640e3, 1.92e6)(np.ones(1000, complex)).shape
    (3000,)
    """

    def __init__(self, input_rate: float, output_rate: float) -> None:
        if not all(isfinite(rate) and rate >= 1 for rate in (input_rate, output_rate)):
            raise ValueError(f"sample rates must be at least 1 Hz, not {input_rate} and {output_rate}")
        ratio = Fraction(round(output_rate * 1000), round(input_rate * 1000))
        if max(ratio, 1 / ratio) > MAX_RATIO:
            raise ValueError(f"sample rates must be within a factor of {MAX_RATIO:,}, not {float(1 / ratio):g}")
        self._up, self._down = ratio.numerator, ratio.denominator
        cutoff = min(1.0, float(ratio))
        # In the narrowest recordings a carrier's outer tones lie beyond the usual band, and need a steeper filter.
        usable_band = max(USABLE_BAND, _CARRIER_HZ / input_rate if input_rate > _CARRIER_HZ + 5e3 else 0)
        #: How many input samples on each side make an output sample.
        self._reach = ceil((_REJECTION_DB - 8) / (4 * np.pi * 2.285 * (1 - usable_band) * cutoff))
        self._phases = self._up if self._up <= _PHASES else ceil(_PHASES * cutoff)
        time = np.arange(-self._reach * self._phases, self._reach * self._phases + 1) / self._phases
        self._taps = cutoff * np.sinc(cutoff * time) * np.kaiser(len(time), 0.1102 * (_REJECTION_DB - 8.7))

    def output_length(self, input_length: int) -> int:
        return -(-input_length * self._up // self._down)

    def input_span(self, start: int, count: int) -> tuple[int, int]:
        """The inputs ``[first, stop)`` that `count` outputs from `start` depend on. `first` may be negative."""
        first, last = (k * self._down // self._up for k in (start, start + count - 1))
        return first - self._reach, last + self._reach + 1

    def outputs(self, block: np.ndarray, block_start: int, start: int, count: int) -> np.ndarray:
        """`count` outputs from number `start`, of a signal that is `block` from input number `block_start`."""
        first, stop = self.input_span(start, count)
        window = np.zeros((*block.shape[:-1], max(stop - first, 0)), np.result_type(block.dtype, np.complex64))
        low, high = max(first, block_start), min(stop, block_start + block.shape[-1])
        if low < high:
            window[..., low - first : high - first] = block[..., low - block_start : high - block_start]
        if self._up == self._down or not count:
            return window[..., self._reach : self._reach + count]
        # The first output lies this many 1/up of an input sample after window[reach].
        phase = start * self._down % self._up
        return (self._polyphase if self._phases == self._up else self._interpolated)(window, phase, count)

    def _polyphase(self, window: np.ndarray, phase: int, count: int) -> np.ndarray:
        from scipy.signal import upfirdn

        skipped, early = divmod(2 * self._reach * self._up + phase, self._down)
        taps = np.append(np.zeros(self._down - early), self._taps).astype(window.real.dtype)
        # Two real filters take half the multiplications of one complex filter.
        i, q = upfirdn(taps, np.stack([window.real, window.imag]), self._up, self._down)
        return (i + 1j * q)[..., skipped + 1 : skipped + 1 + count].astype(window.dtype, copy=False)

    def _interpolated(self, window: np.ndarray, phase: int, count: int) -> np.ndarray:
        width, real = 2 * self._reach, window.real.dtype
        rows = np.arange(self._phases + 1)[:, None] + self._phases * np.arange(width)[::-1]
        table = self._taps[rows].astype(real)
        slope = np.diff(table, axis=0)
        # Repeating the last sample guards against a position that rounds up.
        spans = np.lib.stride_tricks.sliding_window_view(np.append(window, window[..., -1:], -1)[..., 1:], width, -1)
        output = np.empty((*window.shape[:-1], count), window.dtype)
        step = max(1, _GATHERED_SAMPLES // width)
        for at in range(0, count, step):
            position = phase / self._up + np.arange(at, min(at + step, count)) * (self._down / self._up)
            whole = position.astype(int)
            fine = (position - whole) * self._phases
            row = fine.astype(int)
            taps = table[row] + slope[row] * (fine - row).astype(real)[:, None]
            output[..., at : at + step] = np.einsum("...nk,nk->...n", spans[..., whole, :], taps)
        return output

    def __call__(self, signal: np.ndarray) -> np.ndarray:
        """The whole of `signal` at the output rate."""
        return self.outputs(signal, 0, 0, self.output_length(signal.shape[-1]))

    def stream(self, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Convert consecutive pieces of any sizes, holding only the filter's span between them."""
        held, held_start, received, done = None, 0, 0, 0
        for chunk in chunks:
            held = chunk if held is None else np.concatenate([held, chunk], axis=-1)
            received += chunk.shape[-1]
            ready = self.output_length(received - self._reach)
            if ready > done:
                yield self.outputs(held, held_start, done, ready - done)
                keep = max(held_start, self.input_span(ready, 1)[0])
                held, held_start, done = held[..., keep - held_start :], keep, ready
        if held is not None and self.output_length(received) > done:
            yield self.outputs(held, held_start, done, self.output_length(received) - done)
