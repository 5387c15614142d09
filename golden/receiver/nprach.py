"""From a place where a preamble may be to its subcarrier, start and carrier offset."""

from dataclasses import dataclass, replace

import numpy as np

from ..dsp import Source, power
from ..uplink import SAMPLE_RATE, Preamble
from .burst import Burst
from .detection import demodulate_preamble, detect_preamble, preamble_windows
from .estimation import peak, periodogram, phasor
from .npusch import FALSE_ALARM
from .quality import decibels
from .search import Candidate

#: By format: enough to tell a preamble from its look-alikes, and few enough to time it with a poor sample clock.
_TELLING_REPETITIONS, _TIMING_REPETITIONS = (32, 32, 16), (8, 8, 4)
_PIECES_PER_SYMBOL = 8
_REACH_SYMBOLS = 3
#: A larger carrier offset is believed only if it fits this much better.
_CLEARLY_BETTER = 1.02


@dataclass(eq=False)
class NprachReader:
    """Examines the candidates for the preambles of one hop band."""

    source: Source
    preamble: Preamble
    max_offset_hz: float

    def examine(self, candidate: Candidate) -> Burst | None:
        assert candidate.n_init is not None
        band = self.preamble.shape.hop_band
        best, best_share = None, 0.0
        for offset_hz, n_init in zip(candidate.offsets_hz, candidate.n_init, strict=True):
            whole = replace(self.preamble, n_init=self.preamble.n_init // band * band + int(n_init))
            burst, share = self._detect(whole, candidate, float(offset_hz))
            if burst is not None and share > _CLEARLY_BETTER * best_share:
                best, best_share = burst, share
        return best

    def _align(self, preamble: Preamble, start: int, cfo_hz: float) -> tuple[int, float]:
        """The start and offset at which each symbol group is most nearly one pure tone."""
        shape = preamble.shape
        piece, reach = shape.fft_size // _PIECES_PER_SYMBOL, _REACH_SYMBOLS * shape.fft_size
        n, count = np.arange(shape.group_samples + 2 * reach), shape.group_samples // piece
        surface = np.zeros(())
        for first, subcarrier in zip(shape.group_starts(preamble.repetitions), preamble.subcarriers, strict=True):
            turns = (subcarrier - shape.subcarriers / 2 + 0.5) / shape.fft_size + cfo_hz / SAMPLE_RATE
            mixed = self.source.read(start + int(first) - reach, len(n)) * phasor(-turns * n)
            pieces = mixed.reshape(len(mixed), -1, piece).sum(axis=-1)
            surface = surface + periodogram(np.lib.stride_tricks.sliding_window_view(pieces, count, axis=-1), count)
        surface = surface.sum(axis=0)
        step_hz, bins = SAMPLE_RATE / piece / surface.shape[-1], surface.shape[-1] // _PIECES_PER_SYMBOL // 2
        surface = surface[:, np.arange(-bins, bins + 1)]
        row = int(surface.max(axis=1).argmax())
        return start - reach + row * piece, cfo_hz + float(peak(surface[row]) - bins) * step_hz

    def _detect(self, whole: Preamble, candidate: Candidate, cfo_hz: float) -> tuple[Burst | None, float]:
        """The preamble if it is there, and the share of its subcarriers' energy that it explains."""
        preamble = replace(whole, repetitions=min(whole.repetitions, _TELLING_REPETITIONS[whole.format]))
        shape, index = preamble.shape, preamble.n_init % preamble.shape.hop_band
        start, cfo_hz = self._align(preamble, candidate.likeliest, cfo_hz)
        first, limit_hz = start - shape.prefix // 2, SAMPLE_RATE / shape.group_samples / 4
        samples = self.source.read(first, preamble.samples)
        grid = demodulate_preamble(samples * phasor(-cfo_hz / SAMPLE_RATE * np.arange(preamble.samples)), preamble)
        cells = self.source.length / shape.fft_size * (1 + self.max_offset_hz / limit_hz)
        delays = ((shape.prefix - shape.fft_size) / 2, (shape.prefix + shape.fft_size) / 2)
        found = detect_preamble(grid, preamble, delays=delays, max_offset_hz=limit_hz, false_alarm=FALSE_ALARM / cells)
        if not found.present[index] or found.share[index] < 0.5 * candidate.signal_share:
            return None, 0.0
        opening = replace(preamble, repetitions=min(preamble.repetitions, _TIMING_REPETITIONS[whole.format]))
        early = detect_preamble(grid[:, : len(opening.subcarriers)], opening, delays=delays, max_offset_hz=limit_hz)
        offset_hz = float(found.offset_hz[index])
        track = grid[:, np.arange(grid.shape[1]), :, preamble.subcarriers - preamble.band_start].swapaxes(0, 1)
        track = track * phasor(-offset_hz / SAMPLE_RATE * preamble_windows(preamble))
        noise = float(np.var(track, axis=-1, ddof=1).mean()) + 1e-30
        snr_db = decibels(float(power(track).mean()) / noise - 1)
        burst = Burst(
            signal=whole,
            start=first + float((early if early.present[index] else found).delay[index]),
            cfo_hz=cfo_hz + offset_hz,
            snr_db=snr_db,
            evm_percent=100 * 10 ** (-snr_db / 20) / self.source.antennas**0.5,
        )
        return burst, float(found.share[index])
