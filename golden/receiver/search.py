"""Where to look: places in a recording whose energy has a burst's shape in time and frequency."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..uplink import SAMPLE_RATE, Grant, Preamble
from .burst import Burst
from .demapping import power
from .detection import hop_patterns
from .source import Source

#: Energy counts from this many standard deviations above the noise. Passing costs only time.
_GATE = 4.0
#: Starts whose energy is this close to the best are all worth examining.
_CLOSE_DEVIATIONS, _CLOSE_SHARE = 2.5, 0.15
_MOST_GROUPS, _MOST_PREAMBLES = 64, 9
_PIECE_SAMPLES = 1 << 17
#: Around another signal's burst, this much more of the spectrum is disregarded.
_SKIRT_HZ = 10e3


class Shape:
    """A burst's outline on a spectrogram, and the carrier offsets at which it is tried."""

    def __init__(self, signal: Grant | Preamble, max_offset_hz: float) -> None:
        self.signal = signal
        if isinstance(signal, Preamble):
            self.frame, self.fft_size = signal.shape.fft_size, 2 * signal.shape.fft_size
        else:
            self.frame = self.fft_size = signal.numerology.slot_samples // 2
        self.bin_hz = SAMPLE_RATE / self.fft_size
        reach = int(np.ceil(max_offset_hz / self.bin_hz))
        self.offsets_hz = np.arange(-reach, reach + 1) * self.bin_hz
        edge = reach + int(100e3 / self.bin_hz)
        self.bins = np.arange(-edge, edge + 1)
        self.frames = -(-signal.samples // self.frame)
        if isinstance(signal, Preamble):
            self._outline_preamble(signal, edge - reach)
        else:
            self._outline_grant(signal)

    def _outline_grant(self, grant: Grant) -> None:
        tones = np.array([grant.numerology.half_steps(k) / 2 for k in grant.subcarriers])
        apart = (self.bins[:, None] * self.bin_hz - self.offsets_hz) / (grant.spacing * 1e3)
        density = (np.sinc(apart[..., None] - tones) ** 2).sum(axis=-1)
        self._weights = (density / density.sum(axis=0)).astype(np.float32)
        middle = len(self.offsets_hz) // 2
        position = grant.schedule.position
        breaks = np.flatnonzero(np.diff(position) > 1)
        self._runs = 2 * np.stack([position[np.r_[0, breaks + 1]], position[np.r_[breaks, -1]] + 1], axis=-1)
        #: Independent noise samples in a score, and the score's rise for each unit of SNR.
        self.looks = 2 * len(position) / (self._weights[:, middle] ** 2).sum()
        self.gain = float(self._weights[:, middle] @ density[:, middle])

    def _outline_preamble(self, preamble: Preamble, centre: int) -> None:
        shape = preamble.shape
        starts = shape.group_starts(preamble.repetitions)[:_MOST_GROUPS]
        self._groups = np.rint((starts + shape.prefix / 2) / self.frame).astype(int)
        self._tracks = centre + 2 * (hop_patterns(preamble) + preamble.band_start) - shape.subcarriers + 1
        self.looks, self.gain = len(starts) * shape.symbols, 0.8

    def spectrogram(self, source: Source, first: int, count: int) -> np.ndarray:
        """Power ``[count, bins]`` from frame number `first`."""
        from scipy import fft

        spectrogram, step = np.zeros((count, len(self.bins)), np.float32), _PIECE_SAMPLES // self.frame
        for at in range(max(0, -first), min(count, -(-source.length // self.frame) - first), step):
            frames = min(step, count - at)
            samples = source.read((first + at) * self.frame, frames * self.frame).reshape(-1, frames, self.frame)
            spectrogram[at : at + frames] = power(fft.fft(samples, self.fft_size)[..., self.bins]).sum(axis=0)
        return spectrogram

    def scores(self, spectrogram: np.ndarray) -> np.ndarray:
        """Mean power inside the outline, ``[starts, offsets]``; for a preamble, that of the best `n_init`."""
        starts = len(spectrogram) - self.frames
        if isinstance(self.signal, Preamble):
            groups = self._group_power(spectrogram)
            return np.max([self._track_power(groups, track, starts) for track in self._tracks], axis=0)
        total = np.cumsum(np.pad(spectrogram @ self._weights, ((1, 0), (0, 0))), axis=0, dtype=float)
        inside = sum(total[stop : stop + starts] - total[first : first + starts] for first, stop in self._runs)
        return inside / np.diff(self._runs).sum()

    def _group_power(self, spectrogram: np.ndarray) -> np.ndarray:
        assert isinstance(self.signal, Preamble)
        symbols = self.signal.shape.symbols
        return np.mean([spectrogram[n : len(spectrogram) - symbols + 1 + n] for n in range(symbols)], axis=0)

    def _track_power(self, groups: np.ndarray, track: np.ndarray, starts: int) -> np.ndarray:
        total = np.zeros((starts, len(self.offsets_hz)), np.float32)
        for frame, low in zip(self._groups, track, strict=False):
            total += groups[frame : frame + starts, low : low + len(self.offsets_hz)]
        return total / len(self._groups)

    def preamble_scores(self, spectrogram: np.ndarray) -> np.ndarray:
        """``[n_init in the band, offsets]`` for a preamble at the spectrogram's first frame."""
        groups = self._group_power(spectrogram[: self.frames + 1])
        return np.concatenate([self._track_power(groups, track, 1) for track in self._tracks])


@dataclass(frozen=True, eq=False)
class Candidate:
    """A stretch in which a burst may start. Times are in samples."""

    first: int
    last: int
    likeliest: int
    #: No burst of this kind can start earlier, because another was found there.
    earliest: float
    #: Carrier offsets, the likeliest first, and for a preamble the `n_init` within its band for each.
    offsets_hz: np.ndarray
    n_init: np.ndarray | None
    #: The SNR that the energy suggests (not in dB), and by how many standard deviations it stands out.
    snr: float
    prominence: float
    #: Whether it is merely the strongest place, in a recording that may have no silence.
    desperate: bool

    @property
    def signal_share(self) -> float:
        """The share of the energy that is not noise, and that the right signal should therefore explain."""
        return self.snr / (1 + self.snr)


class Window:
    """The scores of a range of starts, from which candidates are drawn in order of time."""

    def __init__(self, source: Source, shape: Shape, first: int, stop: int) -> None:
        """Starts from frame `first` up to `stop` are offered; those of one more burst length are for comparison."""
        self._shape, self._first, self._offered = shape, first, stop - first
        self._spectrogram = shape.spectrogram(source, first, stop - first + 2 * shape.frames)
        self._deviation = (shape.looks * source.antennas) ** -0.5
        self._gate = 1 + _GATE * self._deviation + (_GATE**2 - 1) / 3 * self._deviation**2
        self._scores = shape.scores(self._spectrogram)
        self._stale = False
        self._ends: list[float] = []
        frame = first + np.arange(len(self._scores))
        whole = self._scores[(frame >= 0) & (frame <= max(0, source.length // shape.frame - shape.frames))]
        whole = whole[:: max(1, shape.frames // 16)] if len(whole) else self._scores
        self._silent = not self._scores.any()
        self._floor = max(float(np.median(whole)), 1e-7 * float(self._scores.max()), 1e-37)
        self._floors = np.full(self._scores.shape[1], self._floor)
        self._brief = source.length < 4 * shape.signal.samples + SAMPLE_RATE // 10
        if not self._brief:  # what is always there, a spur or a hump in the noise, is no burst
            self._floors = np.maximum(np.quantile(whole, 0.2, axis=0), self._floor)
        # At least half of a burst must lie in the recording.
        self._open = frame <= source.length / shape.frame - shape.frames / 2

    def close(self, first: float, last: float) -> None:
        """Offer no more starts between these samples."""
        low, high = (round(sample / self._shape.frame) - self._first for sample in (first, last))
        self._open[max(low, 0) : max(high + 1, 0)] = False

    def blank(self, bursts: Sequence[Burst], *, own: bool) -> None:
        """Disregard the energy of bursts that are accounted for. `own` bursts also shut out overlapping starts."""
        shape = self._shape
        for burst in bursts:
            low, high = (round(sample / shape.frame) - self._first for sample in (burst.start, burst.end))
            if high <= 0 or low >= len(self._spectrogram):
                continue
            frequency = shape.bins * shape.bin_hz
            covered = (frequency > burst.band_hz[0] - _SKIRT_HZ) & (frequency < burst.band_hz[1] + _SKIRT_HZ)
            self._spectrogram[max(low, 0) : high, covered | own] = 0
            self._stale = True
            if own:
                self.close(burst.start - shape.signal.samples + 2 * shape.frame, burst.end - 2 * shape.frame)
                self._ends.append(burst.end)

    def candidate(self, *, desperate: bool = False) -> Candidate | None:
        """The earliest place that stands out of the noise and is not the flank of a better one.

        Without silence there is no telling what the noise is, so a `desperate` search takes the strongest place.
        """
        from scipy.ndimage import maximum_filter1d

        shape = self._shape
        if self._stale:
            self._scores, self._stale = shape.scores(self._spectrogram), False
        scores = self._scores / (self._floor if desperate else self._floors)
        best = scores.max(axis=1) * self._open
        top = np.full(len(best), best.max()) if desperate else maximum_filter1d(best, 2 * shape.frames - 1)
        deviation = self._deviation * np.sqrt(np.maximum(2 * top - 1, 1))
        slack = np.maximum(_CLOSE_DEVIATIONS * deviation, _CLOSE_SHARE * (top - 1))
        cheap = self._brief or (isinstance(shape.signal, Grant) and shape.signal.tones > 1)
        close = (best >= top - slack) & (best > top / 4) & (top > (0 if desperate and cheap else self._gate))
        if self._silent or not close[: self._offered].any():
            return None
        first = int(close.argmax())
        run = close[first : first + shape.frames + 1]
        last = first + int(np.flatnonzero(run)[-1])
        # Bursts that follow each other make a plateau, and then the first starts near its edge, not at its top.
        edge = first + int(np.argmax(best[first : last + 1] >= best[first : last + 1].max() - slack[first] / 2))
        likeliest = edge + int(best[edge : edge + shape.frames // 3 + 2].argmax())
        last = max(last, likeliest)
        if isinstance(shape.signal, Preamble):
            offsets_hz, n_init = self._preamble_choices(likeliest)
        else:
            offsets_hz, n_init = self._offset_choices(scores[first : last + 1].max(axis=0), slack[likeliest]), None
        first, last, likeliest_sample = ((self._first + frame) * shape.frame for frame in (first, last, likeliest))
        return Candidate(
            first=first - shape.frame,
            last=last + shape.frame,
            likeliest=likeliest_sample,
            earliest=max((end for end in self._ends if end < last + 3 * shape.frame), default=-np.inf),
            offsets_hz=offsets_hz,
            n_init=n_init,
            snr=max(float(best[likeliest]) - 1, 0) / shape.gain,
            prominence=(float(best[likeliest]) - 1) / (self._gate - 1) * _GATE,
            desperate=desperate,
        )

    def _offset_choices(self, scores: np.ndarray, slack: float) -> np.ndarray:
        assert isinstance(self._shape.signal, Grant)
        order = np.argsort(-scores)
        if self._shape.signal.tones > 1:  # fading across the band makes energy a poor guide to frequency
            return self._shape.offsets_hz[order]
        edged = np.pad(scores, 1)
        summit = (scores >= edged[:-2]) & (scores >= edged[2:]) & (scores > max(self._gate, 0.1 * scores.max()))
        return self._shape.offsets_hz[order[((scores >= scores.max() - slack) | summit)[order]][:4]]

    def _preamble_choices(self, frame: int) -> tuple[np.ndarray, np.ndarray]:
        """A short preamble can equal another at another offset, so of near equals the smallest offset is first."""
        scores = self._shape.preamble_scores(self._spectrogram[frame:])
        edged = np.pad(scores, ((0, 0), (1, 1)))
        summit = (scores >= edged[:, :-2]) & (scores >= edged[:, 2:])
        n_init, column = np.nonzero(summit & (scores >= 0.9 * scores.max()))
        strongest = np.argsort(-scores[n_init, column])[:_MOST_PREAMBLES]
        order = strongest[np.argsort(np.abs(self._shape.offsets_hz[column[strongest]]))]
        return self._shape.offsets_hz[column[order]], n_init[order]
