"""Where to look: places in a recording whose energy has a burst's shape in time and frequency.

The recording becomes a spectrogram, whose rows are called frames here (they are not radio frames). A `Shape` is the
outline that a burst would leave on it. Sliding the outline over every start and carrier offset gives a score: the
mean power inside it. A `Window` divides the scores by the noise's, so that noise scores 1, and offers the places that
stand out as `Candidate`s. Only the DMRS or the hops can prove a burst, so the thresholds here are generous: a false
candidate costs time, and a missed one costs the burst. Those with no derivation beside them are margins, not optima.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..dsp import Source, power
from ..uplink import SAMPLE_RATE, Grant, Preamble
from .burst import Burst
from .detection import hop_patterns
from .segmentation import heard_slots

#: Energy counts from this many standard deviations above the noise. Passing costs only time.
_GATE = 4.0
#: Starts whose energy is this close to the best are all worth examining.
_CLOSE_DEVIATIONS, _CLOSE_SHARE = 2.5, 0.15
#: In noise that allowance can be wider than the peak is high, so a start must also have this share of the best score.
_LEAST_SHARE_OF_BEST = 1 / 4
#: A preamble is scored on its first symbol groups only, which bounds the work for a long one.
_MOST_GROUPS = 64
#: The pairs of `n_init` and offset that go on to the detector: how many, and their least share of the best score.
_MOST_PREAMBLES, _PREAMBLE_SHARE = 9, 0.9
#: The same for the offsets of a single tone. A lesser peak may be the burst, beside a stronger neighbour.
_MOST_OFFSETS, _OFFSET_SHARE = 4, 0.1
#: The share of a preamble's power taken to fall in its bins: its tone can lie between two, and a frame across a hop.
_PREAMBLE_GAIN = 0.8
#: The spectrogram reaches this far beyond the largest offset: the carrier's 90 kHz, and the outer tones' skirts.
_HALF_BAND_HZ = 100e3
#: The spectrogram is made from this many samples at a time, which bounds the memory.
_PIECE_SAMPLES = 1 << 17
#: Around another signal's burst, this much more of the spectrum is disregarded.
_SKIRT_HZ = 10e3
#: Neighbouring starts share nearly all their samples, so the noise is judged from this many in a burst's length.
_NOISE_PROBES = 16
#: A recording with no noise is given some, 70 dB below its best score and never so little that float32 makes it zero.
_LEAST_NOISE_SHARE, _LEAST_NOISE = 1e-7, 1e-37
#: At each offset, the noise is the score that this share of the starts stay under. Bursts may fill the rest.
_QUIET_SHARE = 0.2
#: A recording shorter than so many bursts and so many samples (0.1 s) cannot show what is always there.
_BRIEF_BURSTS, _BRIEF_SAMPLES = 4, SAMPLE_RATE // 10
#: A start is known to a frame or so, so two bursts that only touch may seem to overlap by this many frames.
_OVERLAP_FRAMES = 2


class Shape:
    """A burst's outline on a spectrogram, and the carrier offsets at which it is tried."""

    def __init__(self, signal: Grant | Preamble, max_offset_hz: float) -> None:
        self.signal = signal
        # A frame is one symbol of a preamble, padded so that its bins are half a subcarrier apart, or half a slot.
        if isinstance(signal, Preamble):
            self.frame, self.fft_size = signal.shape.fft_size, 2 * signal.shape.fft_size
        else:
            self.frame = self.fft_size = signal.numerology.slot_samples // 2
        self.bin_hz = SAMPLE_RATE / self.fft_size
        reach = int(np.ceil(max_offset_hz / self.bin_hz))
        self.offsets_hz = np.arange(-reach, reach + 1) * self.bin_hz
        edge = reach + int(_HALF_BAND_HZ / self.bin_hz)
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
        position = grant.schedule.position[heard_slots(grant)]
        breaks = np.flatnonzero(np.diff(position) > 1)
        # The first frame of each unbroken run of slots, and the frame after it. A slot is two frames.
        self._runs = 2 * np.stack([position[np.r_[0, breaks + 1]], position[np.r_[breaks, -1]] + 1], axis=-1)
        #: Independent noise samples in a score, and the score's rise for each unit of SNR.
        self.looks = 2 * len(position) / (self._weights[:, middle] ** 2).sum()
        self.gain = float(self._weights[:, middle] @ density[:, middle])

    def _outline_preamble(self, preamble: Preamble, centre: int) -> None:
        shape = preamble.shape
        starts = shape.group_starts(preamble.repetitions)[:_MOST_GROUPS]
        self._groups = np.rint((starts + shape.prefix / 2) / self.frame).astype(int)
        # For each `n_init`, the bin of each symbol group at the lowest offset. A subcarrier is two bins.
        self._tracks = centre + 2 * (hop_patterns(preamble) + preamble.band_start) - shape.subcarriers + 1
        self.looks, self.gain = len(starts) * shape.symbols, _PREAMBLE_GAIN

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
        # A mean of powers has a longer tail than a Gaussian; the last term (Cornish and Fisher's) allows for that.
        self._gate = 1 + _GATE * self._deviation + (_GATE**2 - 1) / 3 * self._deviation**2
        self._scores = shape.scores(self._spectrogram)
        self._stale = False
        self._ends: list[float] = []
        frame = first + np.arange(len(self._scores))
        whole = self._scores[(frame >= 0) & (frame <= max(0, source.length // shape.frame - shape.frames))]
        whole = whole[:: max(1, shape.frames // _NOISE_PROBES)] if len(whole) else self._scores
        self._silent = not self._scores.any()
        self._floor = max(float(np.median(whole)), _LEAST_NOISE_SHARE * float(self._scores.max()), _LEAST_NOISE)
        self._floors = np.full(self._scores.shape[1], self._floor)
        self._brief = source.length < _BRIEF_BURSTS * shape.signal.samples + _BRIEF_SAMPLES
        if not self._brief:  # what is always there, a spur or a hump in the noise, is no burst
            self._floors = np.maximum(np.quantile(whole, _QUIET_SHARE, axis=0), self._floor)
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
                overlap = _OVERLAP_FRAMES * shape.frame
                self.close(burst.start - shape.signal.samples + overlap, burst.end - overlap)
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
        # The best score of all the starts whose bursts would overlap this one.
        top = np.full(len(best), best.max()) if desperate else maximum_filter1d(best, 2 * shape.frames - 1)
        # Signal times noise adds to the variance: at a score of 1 + SNR it is 1 + 2·SNR times that of noise alone.
        deviation = self._deviation * np.sqrt(np.maximum(2 * top - 1, 1))
        slack = np.maximum(_CLOSE_DEVIATIONS * deviation, _CLOSE_SHARE * (top - 1))
        cheap = self._brief or (isinstance(shape.signal, Grant) and shape.signal.tones > 1)
        stands_out = top > (0 if desperate and cheap else self._gate)
        close = (best >= top - slack) & (best > _LEAST_SHARE_OF_BEST * top) & stands_out
        if self._silent or not close[: self._offered].any():
            return None
        first = int(close.argmax())
        run = close[first : first + shape.frames + 1]
        last = first + int(np.flatnonzero(run)[-1])
        # Bursts that follow each other make a plateau, and then the first starts near its edge, not at its top.
        # So take the first start within half the slack of the top, and climb for a third of a burst from there.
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
            earliest=max(
                (end for end in self._ends if end < last + (_OVERLAP_FRAMES + 1) * shape.frame), default=-np.inf
            ),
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
        summit = (
            (scores >= edged[:-2]) & (scores >= edged[2:]) & (scores > max(self._gate, _OFFSET_SHARE * scores.max()))
        )
        return self._shape.offsets_hz[order[((scores >= scores.max() - slack) | summit)[order]][:_MOST_OFFSETS]]

    def _preamble_choices(self, frame: int) -> tuple[np.ndarray, np.ndarray]:
        """A short preamble can equal another at another offset, so of near equals the smallest offset is first."""
        scores = self._shape.preamble_scores(self._spectrogram[frame:])
        edged = np.pad(scores, ((0, 0), (1, 1)))
        summit = (scores >= edged[:, :-2]) & (scores >= edged[:, 2:])
        n_init, column = np.nonzero(summit & (scores >= _PREAMBLE_SHARE * scores.max()))
        strongest = np.argsort(-scores[n_init, column])[:_MOST_PREAMBLES]
        order = strongest[np.argsort(np.abs(self._shape.offsets_hz[column[strongest]]))]
        return self._shape.offsets_hz[column[order]], n_init[order]
