"""What a file type's parser finds: where the samples lie, and what the file says about them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from .formats import scale_and_zero

#: ``fetch(start, count)`` gives samples ``[antennas, count]`` that lie wholly within the recording.
Fetch = Callable[[int, int], np.ndarray]
MAX_ANTENNAS = 8


@dataclass
class Stored:
    fetch: Fetch
    length: int
    antennas: int
    sample_rate: float | None = None
    centre_frequency: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    annotations: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_numbers(path: Path, offset: int, dtype: np.dtype, count: int) -> np.ndarray:
    """Read, not mapped: mapped pages would count against the process until the whole file was resident."""
    numbers = np.fromfile(path, dtype, count, offset=offset)
    if len(numbers) < count:
        raise ValueError("the file has become shorter since it was opened")
    return numbers


def to_complex(i: np.ndarray, q: np.ndarray | None = None) -> np.ndarray:
    """complex64 from stored numbers, with an integer type's range at ±1."""
    scale, zero = scale_and_zero(i.dtype)
    with np.errstate(over="ignore", invalid="ignore"):  # the recording reports values that are not finite
        samples = i.astype(np.complex64, order="C")
        if q is not None:
            samples.imag = q
    if zero:
        samples -= np.complex64(complex(zero, 0 if q is None else zero))
    if scale != 1:
        samples *= np.float32(1 / scale)
    return samples


def interleaved(
    path: Path, extents: list[tuple[int, int]], dtype: np.dtype, antennas: int = 1, is_complex: bool = True
) -> Stored:
    """Samples stored time by time, then antenna by antenna, I before Q, in `extents` of (offset, bytes).

    A `dtype` of three raw bytes stands for little-endian 24-bit integers.
    """
    parts = 2 if is_complex else 1
    width = antennas * parts * dtype.itemsize
    starts = list(accumulate((size // width for _, size in extents), initial=0))

    def fetch(start: int, count: int) -> np.ndarray:
        pieces = []
        for (offset, _), first, stop in zip(extents, starts, starts[1:], strict=False):
            low, high = max(start, first), min(start + count, stop)
            if low < high:
                pieces.append(
                    read_numbers(path, offset + (low - first) * width, dtype, (high - low) * antennas * parts)
                )
        numbers = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        if dtype.itemsize == 3:
            numbers = np.pad(numbers.view(np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).view("<i4")
        return to_complex(*numbers.reshape(count, antennas, parts).T)

    stored = Stored(fetch, starts[-1], antennas)
    if extents[-1][1] % width:
        stored.notes.append("the last sample is cut short, and is left out")
    if not is_complex:
        stored.notes.append("the samples are real, so every signal has a mirror image")
    return stored
