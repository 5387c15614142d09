"""Where an NPDCCH may lie, and the soft bits of any such candidate.

An *index* counts the subframes that NPDCCH may use, and does not wrap. A *position* is a subframe's place in its
group of four, which share a scrambling sequence.
"""

import math
from functools import lru_cache

import numpy as np

from ..cell import Cell
from ..npdcch import GROUP, npdcch_elements, npdcch_scrambling
from ..search_space import NPDCCH_REPETITIONS, SearchSpace
from ..si_schedule import CYCLE
from .estimation import Carrier, soft_bits

#: The length and first position of each kind of candidate. Format 0 has only the first two.
SHAPES = np.array(
    [(length, position) for length in NPDCCH_REPETITIONS for position in range(0, GROUP, min(length, GROUP))]
)
#: The longest NPDCCH, and room for a step.
KEPT_INDICES = NPDCCH_REPETITIONS[-1] + 512


class CandidateTable:
    """The candidates of one search space, and their aligned parts; or of every space at once."""

    def __init__(self, cell: Cell, space: SearchSpace | None) -> None:
        self._times = np.flatnonzero((space or SearchSpace()).usable(cell)).astype(np.int64)
        count = len(self._times)
        if not count:
            raise ValueError("the cell has no subframe left for NPDCCH and NPDSCH")
        #: For each index of a cycle and each shape, whether such a candidate begins there.
        self._begins = np.full((count, len(SHAPES)), space is None)
        ends = np.full(count, space is None)
        if space is not None:
            openings = np.searchsorted(self._times, space.openings(0, CYCLE))[:, None]
            ends[(openings + np.arange(space.r_max)) % count] = True
            for shape, (length, position) in enumerate(SHAPES.tolist()):
                offsets = np.arange(position, space.r_max - length + 1, max(length, GROUP))
                self._begins[(openings + offsets) % count, shape] = True
        self._ends = np.flatnonzero(ends)

    def index(self, time: int) -> int:
        """Of the first usable subframe from `time` on."""
        lap, within = divmod(time, CYCLE)
        return lap * len(self._times) + int(self._times.searchsorted(within))

    def times(self, indices: np.ndarray) -> np.ndarray:
        laps, within = np.divmod(indices, len(self._times))
        return np.asarray(laps * CYCLE + self._times[within])

    def time(self, index: int) -> int:
        lap, within = divmod(index, len(self._times))
        return lap * CYCLE + int(self._times[within])

    def next_end(self, index: int) -> float:
        """The time of the first subframe from `index` on in which a candidate ends."""
        if not len(self._ends):
            return math.inf
        lap, within = divmod(index, len(self._times))
        further, entry = divmod(int(self._ends.searchsorted(within)), len(self._ends))
        return self.time((lap + further) * len(self._times) + int(self._ends[entry]))

    def allows(self, firsts: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        return np.asarray(self._begins[firsts % len(self._times), shapes])

    def allows_whole(self, firsts: np.ndarray, length: int, positions: np.ndarray) -> np.ndarray:
        """:meth:`allows`, by length and position."""
        return self.allows(firsts, int(SHAPES[:, 0].searchsorted(length)) + positions // length)


@lru_cache(maxsize=32)
def candidate_table(cell: Cell, space: SearchSpace | None) -> CandidateTable:
    return CandidateTable(cell, space)


@lru_cache(maxsize=32)
def _scrambling_signs(cell_id: int, bits: int) -> np.ndarray:
    """``[10 subframes in which a group may begin, 4 positions, bits]``."""
    return 1 - 2 * np.array([npdcch_scrambling(cell_id, subframe, bits) for subframe in range(10)], np.float32)


class ControlBits:
    """The soft bits of one NCCE, or of both, in the latest usable subframes."""

    def __init__(self, cell: Cell, table: CandidateTable, ncce: int | None) -> None:
        self.ncce, self._table, self._mask = ncce, table, npdcch_elements(cell, ncce)
        self.size = 2 * int(self._mask.sum())
        self._signs = _scrambling_signs(cell.cell_id, self.size)
        self._soft = np.zeros((KEPT_INDICES, self.size), np.float32)
        #: Running totals, so that a candidate of any length costs one subtraction. The first is of the elements' SNRs.
        #: The second is of the descrambled group that ends at an index, and of every fourth before it.
        self._snr_totals = np.zeros(KEPT_INDICES)
        self._group_totals = np.zeros((KEPT_INDICES if ncce is None else 0, self.size))

    def extend(self, carrier: Carrier, indices: np.ndarray) -> None:
        """Take in the next subframes."""
        rows = indices % KEPT_INDICES
        symbols, snr = carrier.equalise(self._table.times(indices), self._mask)
        self._soft[rows] = soft_bits(symbols, snr)
        self._snr_totals[rows] = self._snr_totals[rows[0] - 1] + np.cumsum(snr.sum(axis=1, dtype=float))
        if self.ncce is None:
            members = indices[:, None] + np.arange(1 - GROUP, 1)
            signs = self._signs[self._table.times(members[:, 0]) % 10]
            groups = np.einsum("npb,npb->nb", self._soft[members % KEPT_INDICES], signs)
            for row, group in zip(rows.tolist(), groups, strict=True):
                np.add(self._group_totals[row - GROUP], group, out=self._group_totals[row])

    def snr(self, first: np.ndarray, length: np.ndarray | int) -> np.ndarray:
        """The SNRs of each candidate's elements, added up."""
        return np.asarray(
            self._snr_totals[(first + length - 1) % KEPT_INDICES] - self._snr_totals[(first - 1) % KEPT_INDICES]
        )

    def descrambled(self, indices: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """The ``[N, bits]`` soft bits of subframes, if they have those positions."""
        signs = self._signs[self._table.times(indices - positions) % 10, positions]
        return np.asarray(self._soft[indices % KEPT_INDICES] * signs)

    def sums(self, first: np.ndarray, length: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The ``[N, bits]`` descrambled soft bits of candidates, with their repetitions added up."""
        sums = self.descrambled(first, position)
        if (pairs := length == 2).any():
            sums[pairs] += self.descrambled(first[pairs] + 1, position[pairs] + 1)
        if (long := length >= GROUP).any():
            before, last = first[long] - 1, first[long] + length[long] - 1
            sums[long] = self._group_totals[last % KEPT_INDICES] - self._group_totals[before % KEPT_INDICES]
        return sums
