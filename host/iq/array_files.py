"""Samples in an array of any shape, and numpy's file of one (.npy)."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from .stored import MAX_ANTENNAS, Fetch, Stored, read_numbers, to_complex

#: What numpy raises on a damaged header.
HEADER_ERRORS = (ValueError, SyntaxError, TokenError, TypeError, OverflowError)


def rows_and_length(shape: tuple[int, ...]) -> tuple[int, int, bool]:
    """The short and the long side of a vector or matrix, and whether time is its first axis."""
    sides = [side for side in shape if side != 1] or [1]
    if min(sides) <= 0:
        raise ValueError("it holds no samples")
    if len(sides) == 1:
        return 1, sides[0], True
    if len(sides) > 2 or not 0 < min(sides) <= MAX_ANTENNAS:
        raise ValueError(f"its array must be a vector, or have one row or column for each antenna, not shape {shape}")
    return min(sides), max(sides), sides[0] >= sides[1]


def from_rows(fetch_rows: Fetch, rows: int, length: int, dtype: np.dtype) -> Stored:
    """Complex rows are antennas; two real rows are I and Q."""
    if dtype.kind == "c":
        return Stored(lambda start, count: to_complex(fetch_rows(start, count)), length, rows)
    if dtype.kind not in "iuf" or rows != 2:
        raise ValueError(f"its array must be complex, or two real columns of I and Q, not {rows} of {dtype}")
    return Stored(lambda start, count: to_complex(*fetch_rows(start, count)[:, None]), length, 1)


def open_npy(path: Path) -> Stored:
    with open(path, "rb") as file:
        try:
            major, _ = np.lib.format.read_magic(file)
            read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
            shape, fortran_order, dtype = read_header(file)
        except HEADER_ERRORS:
            raise ValueError("it has no .npy header; if it holds raw samples, give --sample-type") from None
        offset = file.tell()
    rows, declared, time_first = rows_and_length(shape)
    by_time = rows == 1 or time_first != fortran_order
    missing = max(0, rows * declared - (path.stat().st_size - offset) // max(dtype.itemsize, 1))

    def fetch_rows(start: int, count: int) -> np.ndarray:
        if by_time:
            return read_numbers(path, offset + start * rows * dtype.itemsize, dtype, count * rows).reshape(-1, rows).T
        firsts = (offset + (row * declared + start) * dtype.itemsize for row in range(rows))
        return np.stack([read_numbers(path, first, dtype, count) for first in firsts])

    length = max(0, declared - (-(-missing // rows) if by_time else missing))
    stored = from_rows(fetch_rows, rows, length, dtype)
    if missing:
        stored.notes.append(f"the file is cut short: it has {length:,} of the {declared:,} samples in its header")
    return stored
