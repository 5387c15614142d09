"""Where a device looks for NPDCCH (TS 36.213 §16.6), and the gaps in long transmissions (TS 36.211 §10.2.3.4)."""

from dataclasses import dataclass

import numpy as np

from ..checks import check_field, derived, set_default
from .cell import HYPERFRAME, Cell, next_times

NPDCCH_REPETITIONS = tuple(1 << n for n in range(12))
START_FACTORS = (1.5, 2, 4, 8, 16, 32, 48, 64)
#: The rows of Table 16.6-2 that skip some powers of two.
_LONG_PAGING = {
    256: (1, 4, 8, 16, 32, 64, 128, 256),
    512: (1, 4, 16, 32, 64, 128, 256, 512),
    1024: (1, 8, 32, 64, 128, 256, 512, 1024),
    2048: (1, 8, 64, 128, 256, 512, 1024, 2048),
}


@dataclass(frozen=True, kw_only=True)
class SearchSpace:
    """A search space of `r_max` subframes that opens every `r_max`·`start_factor`.

    >>> SearchSpace(r_max=64).repetitions()
    (8, 16, 32, 64)
    """

    r_max: int = 1
    #: G; by default the least that the standard allows.
    start_factor: float = derived()
    #: α: 0, 1/8, 1/4 or 3/8 of the period.
    offset: float = 0
    #: ``dl-GapPeriodicity`` in subframes, where `r_max` reaches the cell's ``dl-GapThreshold``; otherwise None.
    gap_period: int | None = None
    #: ``dl-GapDurationCoeff``: 1/8, 1/4, 3/8 or 1/2.
    gap_share: float = 0.125

    def __post_init__(self) -> None:
        check_field(self, "r_max", NPDCCH_REPETITIONS)
        factors = [factor for factor in START_FACTORS if factor * self.r_max >= 4]
        set_default(self, "start_factor", factors[0])
        check_field(self, "start_factor", factors, f"with r_max {self.r_max}")
        check_field(self, "offset", (0, 0.125, 0.25, 0.375))
        check_field(self, "gap_share", (0.125, 0.25, 0.375, 0.5))
        if self.gap_period is not None:
            check_field(self, "gap_period", (64, 128, 256, 512))
            check_field(self, "r_max", NPDCCH_REPETITIONS[5:], "with gaps")

    def repetitions(self, paging: bool = False) -> tuple[int, ...]:
        """R for each value of the DCI's repetition field (Tables 16.6-1 to 16.6-3)."""
        powers = NPDCCH_REPETITIONS[: self.r_max.bit_length()]
        return _LONG_PAGING.get(self.r_max, powers) if paging else powers[-4:]

    def usable(self, cell: Cell) -> np.ndarray:
        """:attr:`Cell.free_subframes` without the gaps."""
        if self.gap_period is None:
            return cell.free_subframes
        in_gap = np.arange(len(cell.free_subframes)) % self.gap_period < self.gap_share * self.gap_period
        return cell.free_subframes & ~in_gap

    def openings(self, start: int, stop: int) -> np.ndarray:
        """The times in ``range(start, stop)`` at which the space opens."""
        period = int(self.r_max * self.start_factor)
        times = np.arange(start, stop)
        return times[times % HYPERFRAME % period == int(self.offset * period)]

    def next_times(self, cell: Cell, earliest: int) -> np.ndarray:
        """The `r_max` subframes of the first space that opens at `earliest` or later."""
        openings = self.openings(earliest, earliest + HYPERFRAME)
        if not len(openings):
            raise ValueError("the search space never opens: offset·r_max·start_factor must be below 10240")
        return next_times(self.usable(cell), int(openings[0]), self.r_max)
