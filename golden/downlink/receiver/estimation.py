"""The latest subframes with their channel, estimated from NRS as they come, and the soft bits that follow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...dsp import demap, power
from ..cell import SUBCARRIERS, SYMBOLS
from ..ofdm import SAMPLE_RATE, SYMBOL_STARTS, TONES
from .pilots import align, best_smoothing, pilot_layout, smooth
from .source import TINY, SubframeRun, symbol_samples

#: Subframes that are kept: two periods of the MIB, so that one is whole, and a step.
KEPT = 1600
#: The most subframes that share one carrier offset and one choice of smoothing, and so the longest step.
LONGEST_STEP = 320
#: Those are chosen anew after this many subframes, from at least twice as many.
REFIT = 40
#: A fit looks back until the SNRs of its subframes add up to this.
_WANTED_SNR = 200
#: How far the carrier may be from where NPSS put it.
_REACH_HZ = 190
#: Noise alone explains some 7 pilots' worth of the power, at the best of all offsets and delays.
_LEAST_EXPLAINED = 14
#: No estimate is trusted beyond this SNR, which keeps a noise-free signal's soft bits finite.
_HIGHEST_SNR = 1e4
#: Slots over which the noise is averaged.
_NOISE_SMOOTHING = 16.0


class ChannelFit(NamedTuple):
    """What changes slowly, and so is chosen from many subframes."""

    cfo_hz: float
    delay: float
    #: In slots.
    smoothing: float
    #: The mean power of NRS and of the noise on it.
    signal: float
    noise: float
    interpolator: np.ndarray


class Carrier:
    """The subframes of ``range(start, stop)``, in the cell's time, which is the tracker's plus `shift`.

    `has_nrs` says which of some times carry NRS. Everything is stored at its time modulo :data:`KEPT`.
    """

    def __init__(self, cell_id: int, ports: int, has_nrs: Callable[[np.ndarray], np.ndarray], shift: int) -> None:
        self.ports, self.has_nrs, self._shift = ports, has_nrs, shift
        self.start = self.stop = self._fitted_at = 0
        self.fit: ChannelFit | None = None
        self._layout = pilot_layout(cell_id, ports)
        self._starts, self._present = np.zeros(KEPT), np.zeros(KEPT)
        self._pilots = np.zeros((KEPT, 2, ports, 4), complex)
        #: Both are divided by the noise's amplitude, so that single precision holds any level.
        self._elements = np.zeros((KEPT, SYMBOLS * SUBCARRIERS), np.complex64)
        self._channel = np.zeros((ports, KEPT, SYMBOLS * SUBCARRIERS), np.complex64)

    def extend(self, new: SubframeRun, *, hurry: bool = False) -> int:
        """Take the next subframes. If that renews the fit, which a `hurry` puts off, return how many it is for."""
        times = np.arange(new.first, new.stop) + self._shift
        if self.fit is None:
            self.start = self._fitted_at = int(times[0])
        self.stop = int(times[-1]) + 1
        self.start = max(self.start, self.stop - KEPT)
        rows, present = times % KEPT, self.has_nrs(times)
        self._starts[rows], self._present[rows] = new.starts, present
        self._pilots[rows] = self._layout.take(new.elements, times, present)
        fresh = self.stop - self._fitted_at
        if self.fit is None or (fresh >= REFIT and not hurry):
            self.fit, self._fitted_at = self._refit(new), self.stop
        self._estimate(new, rows, self.fit)
        return fresh if self._fitted_at == self.stop else 0

    def _latest(self, count: int, cfo_hz: float, delay: float) -> tuple[np.ndarray, np.ndarray]:
        """The last `count` subframes' pilots, aligned with the last one's phase, and which slots have any."""
        rows = np.arange(max(self.start, self.stop - count), self.stop) % KEPT
        whole = np.rint(self._starts[rows])
        over_time = np.exp(-2j * np.pi * cfo_hz / SAMPLE_RATE * (whole - whole[-1]))
        within = SYMBOL_STARTS[self._layout.symbols]
        within = np.exp(2j * np.pi * (delay * TONES[self._layout.subcarriers] - cfo_hz / SAMPLE_RATE * within))
        return self._pilots[rows] * within * over_time[:, None, None, None], self._present[rows].repeat(2)

    def _refit(self, new: SubframeRun) -> ChannelFit:
        last, count = self.fit, LONGEST_STEP
        if last is not None:
            count = int(max(len(new.starts), min(max(_WANTED_SNR * last.noise / last.signal, 2 * REFIT), count)))
        pilots, present = self._latest(count, new.cfo_hz, 0)
        if not pilots.any():
            return last or ChannelFit(new.cfo_hz, 0, 1.0, TINY, TINY, self._layout.interpolator(1))
        found = align(pilots, self._layout, _REACH_HZ)
        cfo_hz, delay = new.cfo_hz + found.offset_hz, found.delay
        if last is not None and found.share * 4 * present.sum() < _LEAST_EXPLAINED:
            cfo_hz, delay = last.cfo_hz, last.delay  # a fade, or the device's own transmission
        values = self._latest(count, cfo_hz, delay)[0].reshape(len(present), -1)
        smoothing = best_smoothing(values, present, sees_ahead=len(new.starts) > REFIT)
        smoothed, slots = smooth(values, present, smoothing), present.sum()
        level = float(power(values).mean(axis=1).sum() / slots)
        noise = max(float(smoothed.noise.sum() / slots), level / _HIGHEST_SNR)
        signal = max(level - noise, level / 100)
        interpolator = self._layout.interpolator(float(present @ smoothed.kept_share / slots) * noise / signal)
        return ChannelFit(cfo_hz, delay, smoothing, signal, noise, interpolator)

    def _estimate(self, new: SubframeRun, rows: np.ndarray, fit: ChannelFit) -> None:
        count = len(rows)
        # Four time constants of the past, at two slots a subframe.
        past = int(2 * max(fit.smoothing, _NOISE_SMOOTHING))
        pilots, present = self._latest(max(count, min(count + past, LONGEST_STEP)), fit.cfo_hz, fit.delay)
        smoothed = smooth(pilots.reshape(len(present), -1), present, fit.smoothing)
        noise = smooth(smoothed.noise[:, None].astype(complex), present, _NOISE_SMOOTHING).values[-2 * count :: 2].real
        # A subframe that is taken to have no NRS still has a level.
        level = float(power(pilots[-count:]).max() or power(new.elements).max())
        scale = np.maximum(noise, max(fit.noise / 10, max(fit.signal, level / 10) / _HIGHEST_SNR)) ** -0.5

        # A slot's pilots are in its last two symbols, so each symbol lies between two slots' estimates.
        slots = np.maximum(np.arange(len(present) - 2 * count - 1, len(present)), 0)
        by_slot = (smoothed.values[slots].reshape(-1, 4) @ fit.interpolator).reshape(len(slots), self.ports, -1)
        around = by_slot[2 * np.arange(count)[:, None] + np.arange(3)] * scale[..., None, None]
        channel = _BETWEEN_SLOTS @ around.transpose(2, 0, 1, 3)
        self._channel[:, rows] = channel.reshape(self.ports, count, -1)
        samples = symbol_samples(new.starts) - np.rint(new.starts[-1])
        over_time = np.exp(-2j * np.pi * fit.cfo_hz / SAMPLE_RATE * samples) * scale
        elements = new.elements * over_time[..., None] * np.exp(2j * np.pi * fit.delay * TONES)
        self._elements[rows] = elements.reshape(count, -1)

    def sample_of(self, time: int) -> float:
        """Where a subframe begins; for one that is not held, by the nominal length from the nearest that is."""
        nearest = min(max(time, self.start), self.stop - 1)
        return float(self._starts[nearest % KEPT]) + (time - nearest) * SAMPLE_RATE / 1000

    def equalise(
        self, times: np.ndarray, mask: np.ndarray, rotation: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The ``[N, elements]`` symbols under `mask`, each multiplied by its SNR, and that SNR."""
        rows, columns = times % KEPT, np.flatnonzero(mask)
        y, h = self._elements[rows].take(columns, axis=-1), self._channel[:, rows].take(columns, axis=-1)
        if rotation is not None:
            y = y * rotation.conj()
        symbols, gain = y * h[0].conj(), power(h[0])
        if self.ports == 2:
            other, other_gain = h[1] * y.conj(), power(h[1])
            symbols[:, 0::2] += other[:, 1::2]
            symbols[:, 1::2] -= other[:, 0::2]
            symbols, gain = symbols / 2**0.5, (gain + other_gain[:, np.arange(y.shape[1]) ^ 1]) / 2
        return symbols, gain


#: ``[14, 3]``: the share in each symbol of the slot before the subframe, and of its own two.
_BETWEEN_SLOTS = np.transpose([np.interp(np.arange(SYMBOLS), (-1.5, 5.5, 12.5), row) for row in np.eye(3)]) + 0j


def soft_bits(symbols: np.ndarray, snr: np.ndarray, modulation: str = "qpsk") -> np.ndarray:
    """``[N, bits]`` log-likelihood ratios of what :meth:`Carrier.equalise` gives, positive for 0."""
    return demap(symbols[:, None], snr[:, None], modulation)
