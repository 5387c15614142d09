"""A stream's values as a design's ports carry them: several in a beat, in either order, and in its own codes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...cocotb_tests.harness.beats import as_beats, fits
from ...cocotb_tests.harness.ports import Port
from .inference import data_fields, is_bitwise
from .pinmap import BITS, StreamMap, Wire

Columns = Mapping[str, np.ndarray]


class DoesNotFit(ValueError):
    """The design's ports cannot carry this frame."""


def _grouped(values: np.ndarray, lanes: int, bits: int, order: str | None) -> np.ndarray:
    if lanes == 1:
        return as_beats(values, bits)
    rows = as_beats(values, bits).astype(object).reshape(-1, lanes)
    shifts = np.array([bits * lane for lane in range(lanes)], object)
    return (rows << (shifts if order == "lsb-first" else shifts[::-1])).sum(axis=1)


def _ungrouped(beats: np.ndarray, lanes: int, bits: int, order: str | None, signed: bool) -> np.ndarray:
    shifts = np.array([bits * lane for lane in range(lanes)], beats.dtype)
    values = (beats[:, None] >> (shifts if order == "lsb-first" else shifts[::-1])).ravel() & (1 << bits) - 1
    values = values.astype(np.int64 if bits < 64 else object)
    return values - (values >> bits - 1 << bits) if signed else values


@dataclass(frozen=True)
class Lanes:
    port: Port
    stream: StreamMap

    @property
    def count(self) -> int:
        """Of bits in a bitwise stream's beat, and otherwise of values."""
        return self.stream.lanes or 1

    @property
    def per_value(self) -> int:
        """The lanes that one of our beats takes: 8 for a byte, and 3 for a triple that shares one port."""
        fields = data_fields(self.port)
        return sum(f.width for f in fields) if is_bitwise(self.port) and (self.stream[BITS] or len(fields) == 1) else 1

    def beats_for(self, values: int) -> int:
        return -(-values * self.per_value // self.count)

    def beat_of(self, index: np.ndarray) -> np.ndarray:
        """The design's beat that completes each of our values."""
        return ((index + 1) * self.per_value - 1) // self.count

    def bits_of(self, wire: Wire) -> int:
        """Of one lane."""
        return 1 if is_bitwise(self.port) else wire.width // self.count

    def __post_init__(self) -> None:
        for name, wire in self.stream.data.items():
            if wire.width < self.count:
                raise ValueError(f"{self.port.name}.{name} is {wire}, which is too narrow for {self.count} lanes")

    def _sequence(self, name: str, columns: Columns) -> np.ndarray:
        if self.per_value == 1:
            return columns[data_fields(self.port)[0].name if name == BITS else name]
        places = [(field.name, bit) for field in data_fields(self.port) for bit in reversed(range(field.width))]
        return np.stack([columns[field] >> bit & 1 for field, bit in places], axis=-1).ravel()

    def to_wires(self, columns: Columns) -> dict[str, np.ndarray]:
        """By the name of its field, what each wire has in each beat."""
        wires = {}
        for name, wire in self.stream.data.items():
            values, bits = self._sequence(name, columns), self.bits_of(wire)
            if wire.codes:
                values = np.array([wire.codes[v] if v < len(wire.codes) else -1 for v in values])
            if len(values) % self.count:
                raise DoesNotFit(f"its {len(values)} values do not fill beats of {self.count}")
            if not fits(values, bits) or (wire.codes and (values < 0).any()):
                raise DoesNotFit(f"{wire} cannot carry its {name}")
            wires[name] = _grouped(values, self.count, bits, self.stream.bit_order)
        return wires

    def from_wires(self, wires: Columns) -> dict[str, np.ndarray]:
        """The inverse, for the fields that have a wire."""
        fields, columns = {field.name: field for field in data_fields(self.port)}, {}
        for name, wire in self.stream.data.items():
            signed = name in fields and fields[name].signed
            values = _ungrouped(wires[name], self.count, self.bits_of(wire), self.stream.bit_order, signed)
            if wire.codes:
                values = np.array([wire.codes.index(v) if v in wire.codes else len(wire.codes) for v in values], int)
            if self.per_value == 1:
                columns[next(iter(fields)) if name == BITS else name] = values
                continue
            rows = values[: len(values) - len(values) % self.per_value].reshape(-1, self.per_value)
            for field in fields.values():
                columns[field.name] = rows[:, : field.width] @ (1 << np.arange(field.width)[::-1])
                rows = rows[:, field.width :]
        return columns
