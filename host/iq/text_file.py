"""IQ as text, one sample on each line: from a testbench, a spreadsheet, or a logic analyser such as Vivado's ILA."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from ..files import decode_text, text_encoding
from .stored import MAX_LOADED_SAMPLES, Stored, has_other_sign
from .text_columns import Layout, Row, choose_layout, is_data, numbers_in

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".hex", ".mem")
MAX_TEXT_BYTES, MAX_LINE_CHARACTERS = 1 << 31, 1 << 14
#: Titles, settings and a simulator's messages, on either side of the samples.
_MOST_OTHER_LINES = 100
#: The layout is chosen from so many different rows. A recording's first thousands may all be silence.
_SURVEYED_ROWS, _BLOCK_ROWS = 500, 1 << 14
#: A spreadsheet's error, such as #N/A, is no comment.
_COMMENT = re.compile(r"(#(?!DIV/0|N/A|NAME|NUM|REF|VALUE)|//|%|^--|^```|^sep=|^@0+$).*|\x1b\[[0-9;]*m")


def is_text(head: bytes) -> bool:
    """Whether a file that begins so is text. Raw samples are never all printable, with digits and line breaks."""
    text = decode_text(head).rstrip("\0\x1a")
    odd = re.findall(r"[^\t\n -~]", text)
    has_controls = any(character < " " for character in odd)
    return not has_controls and len(odd) <= len(text) // 20 and bool(re.search(r"\d.*\n|\n.*\d", text[:2000]))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line that says something, with its number."""
    with open(path, "rb") as file:
        encoding = text_encoding(file.read(4))
    with open(path, encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARACTERS), ""), 1):
            if len(line) == MAX_LINE_CHARACTERS:
                raise ValueError(f"line {number} has over {MAX_LINE_CHARACTERS:,} characters; put one sample on each")
            if not line.isascii():
                line = unicodedata.normalize("NFKC", line).replace("−", "-")
            if line := _COMMENT.sub("", line.strip(" \t\n\0\x1a\ufeff")).strip():
                yield number, line


def _delimiter(lines: list[str]) -> str | None:
    """That of most lines, or None for spaces. A comma is the last choice, since it may be a decimal one."""
    for mark in ";\t|":
        if 2 * sum(mark in line.strip(mark) for line in lines) > len(lines):
            return mark
    has_decimal_commas = sum(bool(re.fullmatch(r"\S+,\S+( +\S+,\S+)+", line)) for line in lines)
    return "," if 2 * sum("," in line for line in lines) > len(lines) >= 2 * has_decimal_commas else None


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        # MATLAB shows a complex number as "1 + 2i".
        cells = (re.sub(r" ([-+]) +", r"\1", line) if line[-1] in "ij" else line).split()
    elif '"' in line:
        cells = next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    # Brackets go around a complex number or a pair. Around a real number alone they are an accountant's minus sign.
    cells = [cell.strip(" \t\"'") for cell in cells]
    cells = (
        [cell if re.fullmatch(r"\([^ij]*\)", cell) else cell.strip("()") for cell in cells] if "(" in line else cells
    )
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(path: Path, delimiter: str | None) -> Iterator[Row]:
    return (Row(number, cells) for number, line in _lines(path) if (cells := _cells(line, delimiter)))


def _survey(path: Path, variable: str | None) -> tuple[str | None, int, Layout]:
    """The delimiter, the number of the samples' first line, and what their columns hold."""
    different: dict[str, int] = {}
    for number, line in _lines(path):
        different.setdefault(line, number)
        if len(different) == _SURVEYED_ROWS:
            break
    delimiter = _delimiter(list(different))
    rows = [Row(number, cells) for line, number in different.items() if (cells := _cells(line, delimiter))]
    widths = [len(row.cells) for row in rows if is_data(row)]
    if not widths:
        raise ValueError("it is text, and none of its lines is a row of numbers")
    width = max(set(widths), key=widths.count)
    first = next(n for n, row in enumerate(rows) if is_data(row) and len(row.cells) == width)
    if first > _MOST_OTHER_LINES:
        raise ValueError(f"it is text, and none of its first {_MOST_OTHER_LINES} lines is a sample")
    # What lies between the columns' names and the first sample is a sample that has gone wrong.
    for above, row in pairwise(rows[:first]):
        if len(above.cells) == width > 1 and not numbers_in(above) and numbers_in(row):
            raise ValueError(f"line {row.number} is not a sample like the others: {row}")
    data = [row for row in rows[first:] if is_data(row) and len(row.cells) == width]
    is_hex = path.suffix.lower() in (".hex", ".mem")
    layout = choose_layout(rows[:first], data, variable, is_hex=is_hex)
    if first and numbers_in(rows[first - 1]) and rows[first - 1].cells[0]:
        layout = replace(layout, notes=(*layout.notes, f"up to line {rows[first - 1].number} it holds no sample"))
    return delimiter, rows[first + layout.has_numbered_header].number, layout


def _blocks(rows: Iterator[Row], layout: Layout, notes: list[str]) -> Iterator[np.ndarray]:
    """The samples' values. Whatever is not a sample may only come after the last."""
    stray: list[Row] = []
    while block := list(islice(rows, _BLOCK_ROWS)):
        values = None if stray else layout.values(block)
        if values is None:
            good = []
            for row in block:
                if layout.values([row]) is None:
                    stray.append(row)
                elif not stray:
                    good.append(row)
                if stray and (stray[-1] is not row or len(stray) > _MOST_OTHER_LINES):
                    raise ValueError(f"line {stray[0].number} is not a sample like the others: {stray[0]}")
            values = layout.values(good)
        assert values is not None
        yield values
    if stray:
        notes.append(f"from line {stray[0].number} on it holds no sample, and is left out: {stray[0]}")


def _scaled(values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Whole numbers get a range of ±1. Without a minus sign among them, they are the bits of signed words."""
    if (values % 1).any() or not values.any():
        return values
    half = 2.0 ** (int(abs(values).max()).bit_length() - (values.min() >= 0))
    if values.min() < 0:
        return values / half
    signed = np.where(values >= half, values - 2 * half, values) / half
    if not has_other_sign(signed, 1 / half):
        return signed
    notes.append(f"its numbers are taken as offset binary, in which {half:,.0f} is zero")
    return values / half - 1


def open_text(path: Path, variable: str | None) -> Stored:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"it is larger than the limit for text, which is {MAX_TEXT_BYTES:,} bytes")
    delimiter, first, layout = _survey(path, variable)
    blocks, notes, count = [], list(layout.notes), 0
    for block in _blocks((row for row in _rows(path, delimiter) if row.number >= first), layout, notes):
        blocks.append(block)
        if (count := count + block.size // 2) > MAX_LOADED_SAMPLES:
            raise ValueError(f"it has more than the limit for text, which is {MAX_LOADED_SAMPLES:,} samples")
    values = np.concatenate([block.ravel() for block in blocks] or [np.zeros(0)])
    values = values[: len(values) // 2 * 2]
    if unknown := np.count_nonzero(~np.isfinite(values)):
        notes.append(f"{unknown:,} of its numbers are unknown (x, z, u or NaN), and are taken as zero")
    is_known = np.isfinite(values)
    values[is_known], values[~is_known] = _scaled(values[is_known], notes), 0
    with np.errstate(over="ignore"):
        samples = values.astype(np.float32).view(np.complex64)[None]
    return Stored(lambda start, count: samples[:, start : start + count].copy(), samples.shape[1], 1, notes=notes)
