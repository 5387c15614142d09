"""What a file type's parser finds: where the samples lie, and what the file says about them."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from .formats import scale_and_zero

#: ``fetch(start, count)`` gives samples ``[antennas, count]`` that lie wholly within the recording.
Fetch = Callable[[int, int], np.ndarray]
MAX_ANTENNAS = 8
#: Text, and a .mat file from before version 7.3, can only be read whole.
MAX_LOADED_SAMPLES = 1 << 26
#: So many pieces of a file of bytes, of so many each, are looked at to tell their sign.
_PROBES, _PROBE_BYTES = 16, 1 << 14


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
    #: SigMF's name of the samples' type, if the file holds them and nothing else.
    raw_type: str | None = None
    #: If its bytes look as if they had the other sign: the type that they then have, and the samples read so.
    other_sign: tuple[str, Fetch] | None = None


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


def has_other_sign(values: np.ndarray, step: float) -> bool:
    """Whether numbers of ±1, `step` apart, crowd at both ends, as unsigned ones do when they are read as signed.

    A clipped signal has many at the very ends too, but it passes through the middle as often as near them.
    """
    size = np.abs(values)
    middle, near_ends = np.count_nonzero(size < 0.25), np.count_nonzero((size > 0.75) & (size < 1 - 1.5 * step))
    at_ends, balance = np.count_nonzero(size >= 1 - 1.5 * step), np.mean(values > 0) if values.size else 0
    is_quiet = at_ends == values.size > 64
    return bool(is_quiet or (near_ends > 4 * middle + 16 and 0.02 < balance < 0.98))


def _looks_flipped(path: Path, extents: list[tuple[int, int]], dtype: np.dtype) -> bool:
    offset, size = max(extents, key=lambda extent: extent[1])
    count, (scale, zero) = min(size, _PROBE_BYTES), scale_and_zero(dtype)
    starts = np.unique(np.linspace(0, size - count, _PROBES).astype(np.int64)).tolist()
    numbers = np.concatenate([read_numbers(path, offset + start, dtype, count) for start in starts])
    return has_other_sign((numbers - zero) / scale, 1 / scale)


def interleaved(
    path: Path, extents: list[tuple[int, int]], dtype: np.dtype, antennas: int = 1, is_complex: bool = True
) -> Stored:
    """Samples stored time by time, then antenna by antenna, I before Q, in `extents` of (offset, bytes).

    A `dtype` of three raw bytes stands for little-endian 24-bit integers.
    """
    parts = 2 if is_complex else 1
    width = antennas * parts * dtype.itemsize
    starts = list(accumulate((size // width for _, size in extents), initial=0))

    def fetch(start: int, count: int, dtype: np.dtype = dtype) -> np.ndarray:
        pieces = []
        for n in range(bisect_right(starts, start) - 1, min(bisect_right(starts, start + count), len(extents))):
            (offset, _), first, stop = extents[n], starts[n], starts[n + 1]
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
    if dtype.itemsize == 1 and _looks_flipped(path, extents, dtype):
        other = np.dtype("u1" if dtype.kind == "i" else "i1")
        stored.other_sign = (f"c{other.kind}8", partial(fetch, dtype=other))
    if extents[-1][1] % width:
        stored.notes.append("the last sample is cut short, and is left out")
    if not is_complex:
        stored.notes.append("the samples are real, so every signal has a mirror image")
    return stored
