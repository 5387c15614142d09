"""A cell's timing and frequency, followed from one group of NPSS to the next."""

import itertools
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..cell import NPSS_SUBFRAME, NSSS_SUBFRAME
from ..ofdm import FFT_SIZE, FRAME_SAMPLES, SAMPLES_PER_MS
from .identity import has_slipped
from .npss_fit import NpssFit, correlation_snr, measure_npss, subframe_starts, whole_frames
from .npss_search import NpssCandidate
from .source import SampleHistory

#: Cramér-Rao bounds at a total SNR of 1, in samples² and Hz².
_DELAY_VARIANCE = 6 / (2 * np.pi * 11 / FFT_SIZE) ** 2
_OFFSET_VARIANCE = 6 / (2 * np.pi * 11 / 14_000) ** 2
#: Plausible changes from one frame to the next, in samples and Hz.
_DRIFT_SPREAD, _WANDER_SPREAD = 0.5, 0.5
_RIDGE = np.array([_DELAY_VARIANCE / _DRIFT_SPREAD**2, _OFFSET_VARIANCE / _WANDER_SPREAD**2])
#: A measurement gathers 4 to 64 frames, until their SNRs add up to this, and a fit takes this many measurements.
_WANTED_SNR, _NEIGHBOURS = 60, 9
#: Enough for the longest search, at 4 frames each.
_KEPT_POINTS = 48
#: NPSS that has moved further than this, in samples, has jumped and not drifted. Half a prefix is harmless.
JUMP = 5
#: A peak below this share of the usual one may be a side lobe, which a loss of samples has put in its place.
_LEAST_SHARE = 0.4
#: Subframes that share one straight line.
_PIECE = 40
#: A subframe may lie this many samples beyond an end of the stream, since its window opens within the prefix.
SLACK = 4.5


@dataclass(frozen=True)
class Synchronisation:
    """A cell's identity and timing."""

    cell_id: int
    #: The sample at which the first frame begins, from 0 to 19200, and that frame's number modulo 8.
    frame_start: float
    frame_mod_8: int
    cfo_hz: float
    #: How much longer the signal is than it should be, as it is to a fast sample clock.
    drift_ppm: float
    #: How much signal the decision took.
    searched_s: float


class Track:
    """Where subframes begin, by a straight line. Its *times* count subframes from that line's frame 0."""

    #: The sample at which there is something to measure, and the measurements missed since NPSS was last heard.
    due: float = math.inf
    misses = 0

    def __init__(self, line: NpssCandidate, cell_id: int, frame_mod_8: int | None) -> None:
        self.line, self.cell_id, self.frame_mod_8 = line, cell_id, frame_mod_8

    def line_at(self, time: int) -> NpssCandidate:
        """The line that fits best around `time`."""
        return self.line

    def start(self, time: int) -> float:
        """The sample at which a subframe begins."""
        line = self.line_at(time)
        return line.start + time * (FRAME_SAMPLES + line.drift) / 10

    def starts(self, first: int, stop: int) -> np.ndarray:
        """The same for ``range(first, stop)``."""
        edges = [first, *range(first - first % _PIECE + _PIECE, stop, _PIECE), stop]
        pieces = itertools.pairwise(edges)
        return np.concatenate([subframe_starts(self.line_at(low), np.arange(low, high)) for low, high in pieces])

    def time_at(self, sample: float) -> int:
        """The subframe in which a sample lies."""
        line = self.line_at(round((sample - self.line.start) / (FRAME_SAMPLES + self.line.drift) * 10))
        return math.floor((sample - line.start) / (FRAME_SAMPLES + line.drift) * 10)


class Tracker(Track):
    """Bends a :class:`Track` to the NPSS that it measures, from the frame before that in which they were `found`."""

    def __init__(
        self, source: SampleHistory, line: NpssCandidate, cell_id: int, frame_mod_8: int, found: NpssFit
    ) -> None:
        super().__init__(line, cell_id, frame_mod_8)
        self._source = source
        self.next_frame = max(-1, whole_frames(source, line, NPSS_SUBFRAME).start)
        #: Rows of frame, SNR, delay and offset against the line. The first is the line itself, until there is better.
        self._points = deque([((found.frames - 1) / 2, 1e-6, 0.0, 0.0)], _KEPT_POINTS)
        self._lines: dict[int, NpssCandidate] = {}
        self._count, self._offset_sum, self._snr_sum = 0, 0.0, 1e-6
        #: The frames of the first and the latest measurement that heard NPSS, and those that came before the first.
        self.first_heard = self.last_heard = range(self.next_frame, self.next_frame)
        self.misses_at_first = 0
        self._opening = line
        self.trust(found)

    def trust(self, found: NpssFit) -> None:
        """Take the level of NPSS that a search has found as the usual one."""
        self._level, self.misses = found.total / found.frames, 0
        self._plan()

    @property
    def unheard_frames(self) -> int:
        return self.next_frame - self.last_heard.stop if self.misses else 0

    def _plan(self) -> None:
        self._size = min(max(math.ceil(_WANTED_SNR / correlation_snr(self._level)), 4), 64)
        self.due = self.start(10 * (self.next_frame + self._size)) + SLACK

    def line_at(self, time: int) -> NpssCandidate:
        piece = time // _PIECE
        if piece not in self._lines:
            if len(self._lines) > _KEPT_POINTS:
                self._lines.clear()
            frame, points = ((piece + 0.5) * _PIECE - NPSS_SUBFRAME) / 10, np.array(self._points)
            near = points[np.argsort(abs(points[:, 0] - frame))[:_NEIGHBOURS]]
            weights = near[:, 1]
            centre = weights @ near / weights.sum()
            distance = near[:, 0] - centre[0]
            drift, wander = (
                weights * distance @ (near[:, 2:] - centre[2:]) / (weights @ distance**2 + _RIDGE)
            ).tolist()
            middle, _, delay, offset = centre.tolist()
            self._lines[piece] = NpssCandidate(
                self.line.start + delay - drift * (middle + NPSS_SUBFRAME / 10),
                self.line.drift + drift,
                self.line.cfo_hz + offset + wander * (frame - middle),
            )
        return self._lines[piece]

    def measure(self) -> None:
        """Look for NPSS in the next group of frames, or in what is left of it at the end of the stream."""
        line = self.line_at(10 * self.next_frame + 5 * self._size)
        frames = range(
            self.next_frame, min(self.next_frame + self._size, whole_frames(self._source, line, NPSS_SUBFRAME).stop)
        )
        is_whole = len(frames) == self._size
        if len(frames):
            numbers = np.array(frames)
            measured = measure_npss(self._source, subframe_starts(line, 10 * numbers + NPSS_SUBFRAME), line.cfo_hz)
            if self._is_heard(measured) and not (is_whole and self._has_slipped(line, numbers)):
                self._add(frames, line, measured)
            elif not self._count:
                self.misses_at_first += 1
            elif is_whole:
                self.misses += 1
        self.next_frame += self._size
        self._plan()

    def _is_heard(self, measured: NpssFit) -> bool:
        is_faint = measured.total / measured.frames - 1 < _LEAST_SHARE * (self._level - 1)
        # The first few measurements have yet to learn the drift.
        has_jumped = self._count > 2 and abs(measured.delay) > max(JUMP, 5 * (_DELAY_VARIANCE / measured.snr) ** 0.5)
        return measured.is_present and not has_jumped and not (is_faint and self._count)

    def _has_slipped(self, line: NpssCandidate, frames: np.ndarray) -> bool:
        """A loss of whole frames leaves NPSS where it was."""
        elements = self._source.apart(subframe_starts(line, 10 * frames + NSSS_SUBFRAME), line.cfo_hz)
        return has_slipped(elements, frames + (self.frame_mod_8 or 0), self.cell_id)

    def _add(self, frames: range, line: NpssCandidate, measured: NpssFit) -> None:
        middle = (frames[0] + frames[-1]) / 2
        delay = line.start - self.line.start + (line.drift - self.line.drift) * (middle + NPSS_SUBFRAME / 10)
        offset = line.cfo_hz - self.line.cfo_hz + measured.offset_hz
        self._points.append((middle, measured.snr, delay + measured.delay, offset))
        self._lines.clear()
        self._offset_sum, self._snr_sum = self._offset_sum + measured.snr * offset, self._snr_sum + measured.snr
        self._level += (measured.total / measured.frames - self._level) / 4
        self._count, self.misses, self.last_heard = self._count + 1, 0, frames
        if self._count == 1:
            self.first_heard = frames
        if self._count <= _NEIGHBOURS:
            self._opening = self.line_at(10 * self.first_heard.start)

    def summary(self, searched_s: float) -> Synchronisation:
        """The averages over all that has been heard, with the timing carried back to the start of the stream."""
        first, last = self.first_heard.start, max(self.last_heard.stop, self.first_heard.start + 1)
        origin = self._opening.start + first * (FRAME_SAMPLES + self._opening.drift)
        length = (self.start(10 * last) - origin) / (last - first)
        earlier = math.floor((origin + SLACK) / length)
        return Synchronisation(
            cell_id=self.cell_id,
            frame_start=origin - earlier * length,
            frame_mod_8=(first - earlier + (self.frame_mod_8 or 0)) % 8,
            cfo_hz=self.line.cfo_hz + self._offset_sum / self._snr_sum,
            drift_ppm=(length / (10 * SAMPLES_PER_MS) - 1) * 1e6,
            searched_s=searched_s,
        )
