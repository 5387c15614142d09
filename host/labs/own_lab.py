"""A lab of the instructor's own: ports from a lab file, and answers from a Python model."""

import re
import runpy
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...cocotb_tests import Frame
from ...cocotb_tests.harness.beats import PayloadField, fits, integers, pack_fields
from ...cocotb_tests.harness.ports import Port
from ...golden.checks import describe
from ..checking.pinmap import BITS, CONTROLS

NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", re.ASCII)
MAX_FIELD_BITS = 62
_RESERVED = {*CONTROLS, BITS} - {"last"}


def _fields(stream: str, given: Any) -> Iterator[PayloadField]:
    if not NAME.fullmatch(stream) or not isinstance(given, dict) or not given.keys() - {"last"}:
        raise ValueError(f"a stream has a lower-case name and fields, as in i = {{ data = 8 }}, and {stream!r} has not")
    offset = 0
    for name, shape in given.items():
        if not NAME.fullmatch(name) or name in _RESERVED:
            raise ValueError(f"a field has a lower-case name other than {describe(sorted(_RESERVED))}, not {name!r}")
        found = re.fullmatch(r"(signed +)?([1-9]\d?)", str(shape))
        if not found or int(found[2]) > (1 if name == "last" else MAX_FIELD_BITS):
            wanted = "1" if name == "last" else f'1 to {MAX_FIELD_BITS} bits, as in 8 or "signed 8"'
            raise ValueError(f"{stream}.{name} must be {wanted}, not {shape!r}")
        yield PayloadField(name, offset, int(found[2]), bool(found[1]))
        offset += int(found[2])


def streams_from(inputs: Mapping[str, Any], outputs: Mapping[str, Any]) -> tuple[Port, ...]:
    if not inputs or list(outputs) != ["o"] or "o" in inputs:
        raise ValueError("[inputs] must have at least one stream, and [outputs] the one stream o")
    return tuple(
        Port(name, "out" if name == "o" else "in", tuple(_fields(name, fields)), f"{name}__payload")
        for name, fields in {**inputs, **outputs}.items()
    )


def _data(port: Port) -> list[PayloadField]:
    return [field for field in port.fields if field.name != "last"]


def _beats(port: Port, values: Mapping[str, Any]) -> np.ndarray:
    columns = {}
    for field in port.fields:
        signal = f"{port.name}_{field.name}"
        if signal in values:
            given = np.atleast_1d(values[signal])
            columns[field.name] = integers(given)
            if not given.size or (columns[field.name] != given).any() or not fits(columns[field.name], field.width):
                raise ValueError(f"{signal} must be one or more whole numbers of {field.width} bits")
        elif field.name != "last":
            raise ValueError(f"there is no {signal} among {', '.join(values)}")
    return pack_fields(port.fields, dict(columns))


@dataclass(frozen=True)
class OwnLab:
    path: Path
    streams: tuple[Port, ...]
    #: The beats of each frame on the inputs that have `last`. The first is the handout's example.
    sizes: Sequence[int]
    model: Callable[..., Any]
    #: ``stimulus(rng)`` gives each frame's inputs by their signals' names, in place of random ones.
    stimulus: Callable[[np.random.Generator], Any] | None

    @classmethod
    def load(cls, path: Path, streams: tuple[Port, ...], sizes: Sequence[int]) -> "OwnLab":
        """The file **runs as code**."""
        try:
            names = runpy.run_path(str(path))
        except Exception as error:
            raise _fault(path, error) from None
        if not callable(names.get("model")):
            raise ValueError(f"{path} must define a function named model")
        return cls(path, streams, sizes, names["model"], names.get("stimulus"))

    def _random_inputs(self, rng: np.random.Generator, size: int, extreme: int | None = None) -> dict[str, np.ndarray]:
        inputs = {}
        for port, field in ((each, part) for each in self.streams[:-1] for part in _data(each)):
            low, count = -(1 << field.width - 1) * field.signed, 1 if port.last_bit is None else size
            limits = (low, low + (1 << field.width) - 1)
            drawn = rng.integers(*limits, count, endpoint=True) if extreme is None else np.full(count, limits[extreme])
            inputs[f"{port.name}_{field.name}"] = drawn
        return inputs

    def _inputs(self, rng: np.random.Generator) -> list[Mapping[str, Any]]:
        if self.stimulus:
            return list(self.stimulus(rng))
        drawn = [self._random_inputs(rng, size) for size in (*self.sizes, *self.sizes, *self.sizes)]
        return [*drawn, *(self._random_inputs(rng, max(self.sizes), extreme) for extreme in (0, 1))]

    def _frame(self, number: int, given: Mapping[str, Any]) -> Frame:
        *inputs, output = self.streams
        beats = {port.name: _beats(port, given) for port in inputs}
        answer = self.model(**{name: np.atleast_1d(values).copy() for name, values in given.items()})
        answer = answer if isinstance(answer, Mapping) else {f"o_{_data(output)[0].name}": answer}
        counts = ", ".join(f"{len(each)} beat{'s' * (len(each) > 1)} of {name}" for name, each in beats.items())
        return Frame(f"frame {number}, {counts}", beats, {"o": _beats(output, answer)})

    def frames(self, seed: int) -> list[Frame]:
        try:
            frames = [self._frame(*each) for each in enumerate(self._inputs(np.random.default_rng(seed)), 1)]
        except Exception as error:
            raise _fault(self.path, error) from None
        if not frames:
            raise ValueError(f"{self.path}: stimulus gave no frames")
        return frames


def _fault(path: Path, error: Exception) -> ValueError:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    return ValueError(f"{path}{f':{lines[-1]}' if lines else ''}: {type(error).__name__}: {error}")
