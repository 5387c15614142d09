"""A sweep's results as a table file, and the SNR at which a curve crosses a level."""

import csv
import io
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..files import check_kind, write_text
from .tally import Point


def check_csv_path(path: str | Path) -> None:
    """A spreadsheet may have saved it again, in its own dialect."""
    check_kind(path, "a table of error rates", rb"\A[^\n]*snr_db")


def write_csv(path: str | Path, points: Sequence[Point]) -> None:
    """One row for each point, with the columns of :meth:`Point.to_dict`."""
    check_csv_path(path)
    text, rows = io.StringIO(), [point.to_dict() for point in points]
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())


def snr_at(points: Sequence[Point], level: float, measure: str = "bler") -> float | None:
    """The SNR above which a key of :meth:`Point.to_dict` stays on the good side of `level`, if the points span it.

    Error rates are interpolated in their logarithms. Keys such as "bler_high" give the ends of an interval.
    """
    rising = measure.startswith("throughput")
    curve = sorted((point.snr_db, point.to_dict()[measure], point.blocks) for point in points)
    for (snr0, value0, _), (snr1, value1, blocks) in reversed(list(pairwise(curve))):
        if (value0 < level <= value1) if rising else (value0 > level >= value1):
            y0, y, y1 = (
                (value0, level, value1) if rising else np.log([value0, level, value1 or min(level, 0.5 / blocks)])
            )
            return float(snr0 + (snr1 - snr0) * (y - y0) / (y1 - y0))
    return None
