"""The search for a cell: timing and frequency from NPSS, and identity and frame from NSSS."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..cell import NPSS_SUBFRAME, NSSS_SUBFRAME
from ..ofdm import FRAME_SAMPLES, SAMPLES_PER_MS
from .identity import Identity, identify
from .npss_fit import NpssFit, measure_npss, significance, subframe_starts, whole_frames
from .npss_search import (
    BLOCK_FRAMES,
    MAX_CFO_HZ,
    OVERHANG,
    NpssCandidate,
    NpssPeaks,
    block_map,
    offset_rows,
)
from .source import SampleHistory

#: The search decides after each of these numbers of frames, and then starts afresh.
LOOKS = (8, 16, 32, 64, 128)
#: NSSS has 132 elements to NPSS's 121. A far weaker one is a side lobe, of another cell or at a wrong offset.
_LEAST_NSSS_SHARE = 0.35
_NPSS_HYPOTHESES = 1e7
#: Peaks that are tried, since a Zadoff-Chu sequence one subcarrier off looks much like itself a little later.
_CANDIDATES = 6
#: Cells on one channel, and one cell before and after a loss of samples, are no further apart in frequency.
_SAME_CHANNEL_HZ = 2000


class StageFailure(Exception):
    """The receiver got no further than `stage`: "NPSS", "NSSS", "NRS", "NPBCH", "SIB1-NB", "NPDCCH" or "NPDSCH"."""

    def __init__(self, stage: str, reason: str) -> None:
        super().__init__(stage, reason)
        self.stage, self.reason = stage, reason

    def __str__(self) -> str:
        return f"{self.stage}: {self.reason}"


@dataclass(frozen=True)
class HeardCell:
    """A cell whose NSSS was heard."""

    cell_id: int
    #: The sample at which one of its frames begins, from 0 to 19200.
    frame_start: float
    cfo_hz: float
    #: The power of its NSSS, against that of the strongest cell.
    relative_db: float


class Sighting(NamedTuple):
    """A cell as the search found it, in `npss.frames` frames from the line's frame 0."""

    line: NpssCandidate
    npss: NpssFit
    identity: Identity


class CellSearch:
    """Looks for the strongest cell, or cell `cell_id`, from the sample `start` on.

    With `near_hz` it looks on that channel alone, which costs far less.
    """

    def __init__(
        self, source: SampleHistory, cell_id: int | None, method: str, start: float = 0, near_hz: float | None = None
    ) -> None:
        self._source, self._cell_id, self._method = source, cell_id, method
        self._rows = offset_rows(0, MAX_CFO_HZ) if near_hz is None else offset_rows(near_hz, _SAME_CHANNEL_HZ)
        self._first = self._next = math.ceil(max(start, source.oldest) / FRAME_SAMPLES)
        self._maps: list[np.ndarray] = []
        #: Every cell of the latest look that found any, the strongest first.
        self.cells: tuple[HeardCell, ...] = ()
        self._others: set[int] = set()
        self._clearest: tuple[float, NpssCandidate] | None = None

    @property
    def due(self) -> float:
        return self._source.due(self._next * FRAME_SAMPLES + 1, (self._next + BLOCK_FRAMES) * FRAME_SAMPLES + OVERHANG)

    @property
    def window(self) -> range:
        """The samples of the latest look."""
        return range(self._first * FRAME_SAMPLES, min(self._next * FRAME_SAMPLES, self._source.length))

    def work(self) -> Sighting | None:
        """Take in the next few frames, and return the cell if they are enough to find it."""
        if self._next - self._first >= LOOKS[-1]:
            self._first, self._maps = self._next, []
        frames = range(self._next, min(self._next + BLOCK_FRAMES, -(-self._source.length // FRAME_SAMPLES)))
        self._maps.append(block_map(self._source, frames, self._method, self._rows))
        self._next = frames.stop
        if self._next - self._first not in LOOKS and self.due < math.inf:
            return None
        if sightings := self._look():
            strongest = sightings[0].identity.power
            self.cells = tuple(
                HeardCell(
                    cell.cell_id, line.start % FRAME_SAMPLES, line.cfo_hz, 10 * math.log10(cell.power / strongest)
                )
                for line, _, cell in sightings
            )
            self._others |= {cell.cell_id for cell in self.cells}
        return next((one for one in sightings if self._cell_id in (None, one.identity.cell_id)), None)

    def _look(self) -> list[Sighting]:
        """One sighting of each cell, the strongest first."""
        peaks = NpssPeaks(self._maps, self._first, self._rows)
        found = [one for _ in range(_CANDIDATES) for one in self._try(peaks.take())]
        if not found:
            return []
        # A strong cell's side lobes, far off in frequency, may have crowded out its neighbours.
        channel = offset_rows(max(found, key=lambda one: one.identity.power).line.cfo_hz, _SAME_CHANNEL_HZ)
        found += [one for _ in range(_CANDIDATES) for one in self._try(peaks.take(channel))]
        cells: dict[int, Sighting] = {}
        for one in sorted(found, key=lambda one: -one.identity.power):
            cells.setdefault(one.identity.cell_id, one)
        return list(cells.values())

    def _try(self, line: NpssCandidate) -> list[Sighting]:
        """Refine a candidate on the frames of this look, and find the NSSS that go with it."""
        source = self._source

        def frames(subframe: int) -> np.ndarray:
            whole = whole_frames(source, line, subframe)
            return np.arange(max(whole.start, -1), min(whole.stop, self._next - self._first))

        times = 10 * frames(NPSS_SUBFRAME) + NPSS_SUBFRAME
        if not len(times):
            return []
        for _ in range(2):
            npss = measure_npss(source, subframe_starts(line, times), line.cfo_hz)
            line = NpssCandidate(line.start + npss.delay, line.drift, line.cfo_hz + npss.offset_hz)
        # Steady interference looks as much like NPSS three subframes earlier.
        floor = measure_npss(source, subframe_starts(line, times - 3), line.cfo_hz)
        if not npss.is_present or npss.total - npss.frames < 1.5 * (floor.total - floor.frames):
            return []
        if significance(npss.total, npss.frames, _NPSS_HYPOTHESES) > 3:
            self._clearest = max((npss.total, line), self._clearest or (0, line))
        if not len(ninth := frames(NSSS_SUBFRAME)):
            return []
        cells = list(identify(source.apart(subframe_starts(line, 10 * ninth + NSSS_SUBFRAME), line.cfo_hz), ninth))
        if not cells or cells[0].level - 1 < _LEAST_NSSS_SHARE * max(npss.total / npss.frames - 1, npss.repeating):
            return []
        return [Sighting(line, npss, cell) for cell in cells]

    def failure(self) -> StageFailure:
        """Why nothing has been found."""
        ms = self._source.length / SAMPLES_PER_MS
        short = "; a capture under 21 ms may not hold one, so give the cell identity and the subframe" * (ms < 21)
        if self._others:
            others = ", ".join(map(str, sorted(self._others)))
            return StageFailure("NSSS", f"found cell {others}, and not cell {self._cell_id}")
        if self._clearest:
            where = f"something like NPSS lies {self._clearest[1].cfo_hz / 1e3:+.1f} kHz off centre"
            causes = "; the signal may be too weak, too far off frequency, or have I and Q swapped"
            return StageFailure("NSSS", f"{where}, but no NSSS follows{short or causes}")
        causes = "; check the sample rate, the tuning and the antenna"
        reach = f"±{MAX_CFO_HZ // 1000} kHz of the centre"
        return StageFailure("NPSS", f"none within {reach} in {ms:,.0f} ms{short or causes}")
