"""Getting and keeping hold of a cell: the search, the tracker, and the search again when NPSS goes missing.

A missed NPSS may be a fade, the device's own transmission, or lost samples. So the tracker coasts on, while a
search on the same channel runs beside it. Whichever hears the cell first decides.
"""

import math
from typing import NamedTuple

import numpy as np

from ..cell import NSSS_SUBFRAME
from ..ofdm import FRAME_SAMPLES, SAMPLE_RATE, SAMPLES_PER_MS
from .estimation import LONGEST_STEP
from .events import Locked
from .hints import Hints
from .identity import identify
from .known_start import known_start
from .npss_fit import subframe_starts
from .npss_search import NpssCandidate
from .source import SampleHistory
from .synchronisation import CellSearch, Sighting
from .tracking import JUMP, SLACK, Synchronisation, Track, Tracker

#: Frames without NPSS, after which the cell counts as gone.
_COASTING_FRAMES = 256
#: The same cell at a frequency further off than this needs a new tracker.
_RETUNED_HZ = 500


class LockChange(NamedTuple):
    """The end of one track, the beginning of another, or both."""

    #: The sample from about which the old track was wrong, and that up to which it is still worth decoding.
    lost_at: float | None = None
    valid_until: float = 0
    #: The first subframe of the new track, which is :attr:`CellLock.track`.
    first: int | None = None
    locked: Locked | None = None


class CellLock:
    """Stays with the first cell that it finds. Call :meth:`work` when the source has reached :attr:`due`."""

    def __init__(self, source: SampleHistory, hints: Hints) -> None:
        self._source, self._hints = source, hints
        self.track: Track | None = None
        self.search = CellSearch(source, hints.cell_id, hints.method) if hints.subframe is None else None
        self._first: tuple[Tracker, float] | None = None

    @property
    def synchronisation(self) -> Synchronisation | None:
        """Of the first lock, refined by all that has been heard under it."""
        return self._first and self._first[0].summary(self._first[1])

    @property
    def _tracker_due(self) -> float:
        if not isinstance(self.track, Tracker):
            return math.inf
        return self._source.due(self.track.start(10 * self.track.next_frame + 6) - SLACK, self.track.due)

    @property
    def due(self) -> float:
        if self.track is None and self.search is None:
            return self._source.due(SAMPLES_PER_MS, LONGEST_STEP * SAMPLES_PER_MS)
        return min(self._tracker_due, self.search.due if self.search else math.inf)

    def work(self) -> LockChange | None:
        if self.track is None and self.search is None:
            return self._start_as_told()
        if self._tracker_due <= self._source.length:
            return self._follow()
        assert self.search is not None
        sighting = self.search.work()
        if sighting is None:
            return None
        search, self.search = self.search, None
        if isinstance(self.track, Tracker) and _agrees(self.track, sighting):
            self.track.trust(sighting.npss)
            return None
        return self._lock(sighting, search)

    def loss(self) -> LockChange:
        """The end of the present track, which has missed NPSS since it last heard it."""
        assert isinstance(self.track, Tracker)
        heard = self.track.last_heard
        return LockChange(self.track.start(10 * heard.stop), self.track.start(10 * (heard.stop + len(heard))))

    def _follow(self) -> LockChange | None:
        track = self.track
        assert isinstance(track, Tracker)
        track.measure()
        if not track.misses:
            self.search = None
        elif track.unheard_frames >= _COASTING_FRAMES:
            change = self.loss()
            self.track = None
            self.search = CellSearch(self._source, track.cell_id, self._hints.method, self._source.length)
            return change
        elif self.search is None:
            time = 10 * (track.next_frame - track.unheard_frames)
            near_hz = track.line_at(time).cfo_hz
            self.search = CellSearch(self._source, track.cell_id, self._hints.method, track.start(time), near_hz)
        return None

    def _lock(self, sighting: Sighting, search: CellSearch) -> LockChange:
        change, start = LockChange(), float(search.window.start)
        if isinstance(self.track, Tracker):
            # The samples may have been lost within the last frames that were heard.
            change, heard = self.loss(), self.track.start(10 * self.track.last_heard.start)
            start = max(heard, start - 3 * FRAME_SAMPLES * len(self.track.last_heard))
        line, npss, identity = sighting
        self.track = track = Tracker(self._source, line, identity.cell_id, identity.frame_mod_8, npss)
        while self._tracker_due <= self._source.length:
            track.measure()
        if track.misses_at_first > 1 and len(track.first_heard):
            # One measurement's grace, since a fade may have hidden it.
            start = track.start(10 * (track.first_heard.start - len(track.first_heard)))
        searched_s = search.window.stop / SAMPLE_RATE
        self._first = self._first or (track, searched_s)
        first = track.time_at(max(start, self._source.oldest) - SLACK) + 1
        return change._replace(first=first, locked=Locked(track.summary(searched_s), search.cells))

    def _start_as_told(self) -> LockChange:
        """A capture with a given start need not have NPSS, so its clock is taken as true."""
        source, cell_id, subframe = self._source, self._hints.cell_id, self._hints.subframe
        assert cell_id is not None
        assert subframe is not None
        cfo_hz, source.restores_half_shift = known_start(source, cell_id, subframe)
        line, frame_mod_8 = NpssCandidate(-subframe * SAMPLES_PER_MS, 0, cfo_hz), None
        if len(ninth := np.arange(NSSS_SUBFRAME, subframe + source.length // SAMPLES_PER_MS, 10)):
            cells = identify(source.apart(subframe_starts(line, ninth), cfo_hz), ninth // 10)
            frame_mod_8 = next((cell.frame_mod_8 for cell in cells if cell.cell_id == cell_id), None)
        self.track = Track(line, cell_id, frame_mod_8)
        return LockChange(first=subframe)


def _agrees(track: Tracker, sighting: Sighting) -> bool:
    """Whether a search has found the cell where the tracker expects it."""
    line, frame = sighting.line, sighting.npss.frames // 2
    sample = line.start + frame * (FRAME_SAMPLES + line.drift)
    own = (track.time_at(sample) + 5) // 10
    return (
        abs(track.start(10 * own) - sample) <= JUMP
        and (own + (track.frame_mod_8 or 0)) % 8 == (frame + sighting.identity.frame_mod_8) % 8
        and abs(track.line_at(10 * own).cfo_hz - line.cfo_hz) <= _RETUNED_HZ
    )
