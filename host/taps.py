"""A filter by name, or from a file as a design tool saved it."""

import re
from collections.abc import Iterator
from math import prod
from pathlib import Path

import numpy as np

from ..golden.lut import kaiser_filter, paper_filter
from .files import read_text

_NAMED = {"kaiser": kaiser_filter, "33": lambda: paper_filter(33), "120": lambda: paper_filter(120)}
_MOST_BYTES, _MOST_NUMBERS = 1 << 16, 1 << 12
#: What stands around the numbers: comments, an assignment, a call, a C type's suffix, MATLAB's headings.
_SURROUNDINGS = re.compile(
    r"/\*.*?\*/|(#|%|//|```)[^\n]*|^[^=\n]*=(?!\s*(np\.)?float)|dtype=[\w.]+|[A-Za-z_][\w.]*\(|(?<=[\d.])f\b|\.\.\."
    r"|Columns? \d+( through \d+)?|^\s*[\d.e+-]+ \*$",
    re.MULTILINE | re.DOTALL,
)
_SEPARATORS = r"""[\s,;"'\[\]{}()\x1a\0]+"""


def load_taps(source: str | Path) -> tuple[float, ...]:
    """The taps of "kaiser" (the default), of the paper's "33" or "120", or in a file.

    That may be .npy, .mat, Vivado's .coe, GNU Radio's CSV, or numbers as a spreadsheet, MATLAB, Python or C has them.
    """
    if source in _NAMED:
        return _NAMED[str(source)]()
    path = Path(source)
    if not path.exists():
        raise ValueError(f"filter must be kaiser, 33, 120 or a file of taps, not {str(source)!r}")
    try:
        if path.suffix.lower() in (".npy", ".mat"):
            return _array_taps(path)
        return parse_taps(read_text(path, _MOST_BYTES))
    except ValueError as error:
        raise ValueError(f"{source}{', ' if str(error).startswith('line') else ': '}{error}") from None


def _array_taps(path: Path) -> tuple[float, ...]:
    from .iq.array_files import HEADER_ERRORS
    from .iq.mat_file import mat_variables

    if path.suffix.lower() == ".npy":
        try:
            arrays = {"": np.load(path, mmap_mode="r")}
        except (*HEADER_ERRORS, EOFError):
            raise ValueError("it is not a .npy file of numbers") from None
    else:
        shapes, load = mat_variables(path)
        arrays = {name: load(name) for name, shape in shapes.items() if 1 < prod(shape) <= _MOST_NUMBERS}
    vectors = [
        a for a in arrays.values() if a.size == max(a.shape, default=0) <= _MOST_NUMBERS and a.dtype.kind in "iuf"
    ]
    filters = [tuple(np.ravel(vector).astype(float).tolist()) for vector in vectors]
    if len(filters := [taps for taps in filters if _is_symmetric(taps)] or filters) != 1:
        raise ValueError(f"it must hold one vector of real taps, and not {len(filters)}")
    return filters[0]


def _is_symmetric(taps: tuple[float, ...]) -> bool:
    largest = max(map(abs, taps), default=0)
    return len(taps) > 1 and all(abs(a - b) <= 1e-6 * largest for a, b in zip(taps, reversed(taps), strict=True))


def _coe_taps(text: str, words: str) -> tuple[float, ...]:
    """Hex and binary words are in two's complement, of the stated width or else of their digits'."""
    settings = {key.lower(): int(value) for key, value in re.findall(r"(\w+)\s*=\s*(\d{1,2})\s*;", text)}
    radix, cells = (
        settings.get("radix", settings.get("memory_initialization_radix", 10)),
        words.replace(",", " ").split(),
    )
    if radix not in (2, 10, 16):
        raise ValueError(f"its radix must be 2, 10 or 16, not {radix}")
    if radix == 10:
        return _numbers(" ".join(cells))
    if stray := [cell for cell in cells if not re.fullmatch("[01]{1,64}" if radix == 2 else "[0-9a-fA-F]{1,16}", cell)]:
        raise ValueError(f"{stray[0]!r:.40} is not a number in radix {radix}")
    bits = settings.get("coefficient_width") or max(map(len, cells), default=1) * (1 if radix == 2 else 4)
    return tuple(float((int(cell, radix) + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)) for cell in cells)


def _numbers(text: str) -> tuple[float, ...]:
    taps = []
    for number, line in enumerate(text.split("\n"), 1):
        for word in filter(None, re.split(_SEPARATORS, line)):
            try:
                taps.append(float(word))
            except ValueError:
                raise ValueError(f"line {number}: {word!r:.40} is not a number") from None
    return tuple(taps)


def _readings(text: str) -> Iterator[tuple[float, ...]]:
    """What the numbers may mean, the plainest first."""
    for written in (text, *[re.sub(r"(?<=\d),(?=\d)", ".", text)] * ("." not in text)):
        try:
            numbers = _numbers(written)
        except ValueError:
            if written is text:
                raise
            continue
        yield numbers
        # pandas heads a column with its number, and a table may count its rows.
        for rest in (numbers, numbers[1:]) if numbers[:1] == (0,) else (numbers,):
            if len(rest) > 4 and rest[0] in (0, 1) and rest[::2] == tuple(rest[0] + n for n in range(len(rest) // 2)):
                yield rest[1::2]
        if re.match(r"\s*0 *\n", written):
            yield numbers[1:]


def parse_taps(text: str) -> tuple[float, ...]:
    """The modulator's filter is symmetric, so that tells which reading of a text is meant.

    >>> parse_taps("n;h\\n0;0,25\\n1;0,5\\n2;0,25")
    (0.25, 0.5, 0.25)
    """
    text = text.replace("−", "-")
    without_remarks = re.sub(r"(?m)^\s*;.*", "", text)
    if coe := re.search(r"(?i)(?:coefdata|memory_initialization_vector)\s*=([^;]*)", without_remarks):
        return _coe_taps(without_remarks, coe[1])
    if gnu_radio := re.search(r"(?m)^taps,(.*)", text):
        return _numbers(gnu_radio[1])
    text = _SURROUNDINGS.sub(lambda match: "\n" * match[0].count("\n"), text)
    if bracketed := re.search(r"\([\d.]+\)", text):
        raise ValueError(f"{bracketed[0]:.40} may be negative or not; write it with a sign and no brackets")
    lines = text.split("\n")
    # A heading is the first line that says anything, if it has no number in it.
    first = next((n for n, line in enumerate(lines) if line.strip()), 0)
    if not any(re.match(r"[-+.]*\d", word) for word in re.split(_SEPARATORS, lines[first])):
        lines[first] = ""
    readings = list(_readings("\n".join(lines)))
    return next(filter(_is_symmetric, readings), readings[0])
