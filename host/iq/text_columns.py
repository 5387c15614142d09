"""Which columns of a table of text hold I and Q, and how their numbers are written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_REAL = r"([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?"
_DECIMAL = re.compile(rf"[-+]?({_REAL}|nan|inf)", re.IGNORECASE)
_COMPLEX = re.compile(rf"([-+]?{_REAL} *[-+])?[-+ ]*{_REAL}[ij]", re.IGNORECASE)
_WORD = re.compile(r"(0x|[0-9]*'[hb])?([0-9a-fxzu_]{1,64})", re.IGNORECASE)
_RADICES = {"HEX": 16, "BINARY": 2, "OCTAL": 8, "SIGNED": 10, "UNSIGNED": 10}
_NAMES = {
    "I": {"i", "re", "real", "inphase", "idata", "iout"},
    "Q": {"q", "im", "imag", "imaginary", "quadrature", "qdata", "qout"},
}
_COUNTERS = {"sample", "time", "t", "n", "index", "trigger", "cycle"}
#: The words of --variable for a file with one number on each line.
INTERLEAVED, PACKED = "interleaved", "packed"


class Row(NamedTuple):
    number: int
    cells: list[str]

    def __str__(self) -> str:
        return f"{' '.join(self.cells)!r:.60}"


def _is_number(cell: str) -> bool:
    return bool(_DECIMAL.fullmatch(cell) or _WORD.fullmatch(cell) or _COMPLEX.fullmatch(cell))


def numbers_in(row: Row) -> int:
    return sum(_is_number(cell) and any(map(str.isdigit, cell)) for cell in row.cells)


def is_data(row: Row) -> bool:
    """Beside the samples there may be a column of words, such as a state machine's states."""
    is_mostly_numbers = bool(row.cells[0]) and 2 * numbers_in(row) > len(row.cells)
    return is_mostly_numbers or all(map(_is_number, row.cells))


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    #: 2, 8, 10 or 16; or 0 for complex numbers.
    radix: int
    #: The bits in a word, where its name or its digits tell.
    bits: int | None

    @property
    def words(self) -> set[str]:
        """Of its name, without the path to a signal."""
        return set(re.findall("[a-z]+", self.name.lower().replace("in-phase", "inphase").rpartition("/")[2]))

    def integer(self, cell: str) -> int | None:
        """None if a bit is unknown."""
        if not (match := _WORD.fullmatch(cell)):
            return int(cell)
        return None if re.search("[xzu]", match[2], re.IGNORECASE) else int(match[2], self.radix)

    def numbers(self, rows: Sequence[Row]) -> np.ndarray:
        cells = [row.cells[self.index] for row in rows]
        if not self.radix:
            texts = (re.sub("[iI]$", "j", cell).replace(" ", "").replace("+-", "-").replace(",", ".") for cell in cells)
            return np.array([complex(text) for text in texts], complex)
        if self.radix == 10:
            return np.array([cell.replace(",", ".") if cell.strip("xXzZuU") else "nan" for cell in cells], float)
        return np.array([self.integer(cell) for cell in cells], float)


@dataclass(frozen=True)
class Layout:
    """Two columns of I and Q, or one of complex numbers, of packed words, or of I and Q in turn."""

    width: int
    columns: tuple[Column, ...]
    is_packed: bool = False
    #: A row is a sample only if all of these are 1, as a stream's `valid` and `ready`.
    gates: tuple[Column, ...] = ()
    #: pandas names columns 0, 1, ..., which looks like a first row of samples.
    has_numbered_header: bool = False
    notes: tuple[str, ...] = field(default=())

    def values(self, rows: Sequence[Row]) -> np.ndarray | None:
        """I and Q in turn, with NaN for what is unknown. None if any row is not a sample."""
        if any(len(row.cells) != self.width for row in rows):
            return None
        rows = [row for row in rows if all(row.cells[gate.index].lstrip("0") == "1" for gate in self.gates)]
        try:
            if self.is_packed:
                return self._unpacked(rows)
            return np.stack([column.numbers(rows) for column in self.columns], axis=-1).view(float).ravel()
        except (ValueError, OverflowError):
            return None

    def _unpacked(self, rows: Sequence[Row]) -> np.ndarray:
        column = self.columns[0]
        half = 1 << (column.bits or 32) // 2
        words = (column.integer(row.cells[column.index]) for row in rows)
        return np.array([(None, None) if w is None else (w % half, w // half % half) for w in words], float).ravel()


def _radix(cells: list[str], is_hex: bool) -> int:
    known = [cell for cell in cells if cell.strip("xXzZuU")]
    if any(_COMPLEX.fullmatch(cell) for cell in known):
        return 0
    if not known or not all(map(_WORD.fullmatch, known)):
        return 10
    is_even = len(set(map(len, known))) == 1
    if any("'b" in cell for cell in known) or (is_even and len(known[0]) >= 8 and not "".join(known).strip("01_")):
        return 2 if any("1" in cell for cell in known) else 16
    return 16 if is_hex or re.search("[a-fh]|0x", " ".join(known), re.IGNORECASE) else 10


def _columns(headers: Sequence[Row], data: Sequence[Row], is_hex: bool) -> list[Column]:
    """The ILA gives each column's radix in a second header, and its width in its name, as in ``dac_i[11:0]``."""
    width = len(data[0].cells)
    fitting = [row.cells for row in headers if len(row.cells) == width]
    stated = next((row for row in fitting if row[0].startswith("Radix")), [""] * width)
    named = [row for row in fitting if row is not stated]
    # An oscilloscope may give units in a row below the names.
    names = max(reversed(named), key=lambda row: len(set(row)), default=[""] * width)
    columns = []
    for index, name in enumerate(names):
        cells = [row.cells[index] for row in data]
        radix = _RADICES.get(stated[index].removeprefix("Radix - ").upper()) or _radix(cells, is_hex)
        digits = max(len(match[2].replace("_", "")) if (match := _WORD.fullmatch(cell)) else 0 for cell in cells)
        span = re.search(r"\[(\d{1,3}):(\d{1,3})\]$", name)
        bits = abs(int(span[1]) - int(span[2])) + 1 if span else {2: digits, 16: 4 * digits}.get(radix)
        columns.append(Column(index, name, radix, bits))
    # A column that is all digits by chance is written as its neighbour is.
    if not stated[0] and any(column.radix == 16 for column in columns[-2:]):
        columns[-2:] = [c if c.radix != 10 or _is_counter(c, data) else replace(c, radix=16) for c in columns[-2:]]
    return columns


def _is_counter(column: Column, data: Sequence[Row]) -> bool:
    """Whether it only numbers the rows, or gives their times."""
    if column.words & _COUNTERS and not column.words & (_NAMES["I"] | _NAMES["Q"]):
        return True
    try:
        return column.index == 0 and len(data) > 8 and all(a <= b for a, b in pairwise(column.numbers(data).real))
    except (ValueError, OverflowError):
        return False


def _chosen(columns: list[Column], variable: str) -> list[Column]:
    def named(word: str) -> Column:
        for column in columns:
            if word.lower() in (str(column.index + 1), column.name.lower(), column.name.lower().partition("[")[0]):
                return column
        raise ValueError(f"--variable must name its columns ({_listed(columns)}), not {word!r:.40}")

    words = [word.strip() for word in variable.split(",")]
    if len(words) > 2:
        raise ValueError("--variable takes one column, or two as I,Q")
    return [named(word) for word in words]


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(column.name or str(column.index + 1) for column in columns)[:200]


def _likeliest(columns: list[Column], data: Sequence[Row]) -> list[Column]:
    parts = [[column for column in columns if column.words & _NAMES[part]] for part in "IQ"]
    if [len(part) for part in parts] == [1, 1] and parts[0] != parts[1]:
        return [*parts[0], *parts[1]]
    numeric = [column for column in columns if _is_number(data[0].cells[column.index])]
    rest = [c for c in numeric if len(numeric) == 1 or not (_is_counter(c, data) or _is_flag(c))]
    if len(rest) == 1 or (len(rest) == 2 and all(column.radix for column in rest)):
        return rest
    if len(columns) > 16:
        raise ValueError(f"it has {len(columns)} numbers on each line; put one sample on each")
    raise ValueError(f"its columns are {_listed(columns)}; choose those of I and Q with --variable I,Q")


def _is_flag(column: Column) -> bool:
    return bool(column.words & {"valid", "tvalid", "ready", "tready", "last", "tlast"})


def choose_layout(headers: Sequence[Row], data: Sequence[Row], variable: str | None, *, is_hex: bool) -> Layout:
    """From the rows above the samples, and some rows of samples. `variable` is the user's choice."""
    width = len(data[0].cells)
    # Among whole numbers, 0 and 1 may as well be a sample.
    is_numbered = data[0].cells == list(map(str, range(width))) and any("." in "".join(row.cells) for row in data)
    columns = _columns(headers, data[is_numbered:], is_hex)
    is_choice = variable not in (None, INTERLEAVED, PACKED)
    chosen = _chosen(columns, variable or "") if is_choice else _likeliest(columns, data[is_numbered:])
    gates = tuple(column for column in columns if _is_flag(column) and not column.words & {"last", "tlast"})
    if sum(bool(gate.words & {"valid", "tvalid"}) for gate in gates) > 1:
        prefix = chosen[0].name.rpartition("_")[0]
        gates = tuple(gate for gate in gates if gate.name.rpartition("_")[0] == prefix)
    notes = [f"only the rows in which {' and '.join(gate.name for gate in gates)} is 1 are read"] * bool(gates)
    layout = Layout(width, tuple(chosen), gates=gates, has_numbered_header=is_numbered)
    if len(chosen) == 2 and not all(column.radix for column in chosen):
        raise ValueError("a column of complex numbers holds both I and Q, so --variable takes only that one")
    if len(chosen) == 1 and chosen[0].radix and variable != INTERLEAVED:
        bits = chosen[0].bits or 0
        if variable != PACKED and bits <= 16:
            raise ValueError(
                f"it has one number for each sample; give --variable {INTERLEAVED} if I and Q take turns, or "
                f"--variable {PACKED} if each is a word with both"
            )
        if bits % 2 or bits > 64:
            raise ValueError(f"a word of {bits} bits cannot be halved into I and Q")
        notes.append("each word is taken as I in its low half and Q in its high half; --swap-iq exchanges them")
        layout = replace(layout, is_packed=True)
    return replace(layout, notes=tuple(notes))
