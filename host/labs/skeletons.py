"""A new lab: the file to fill in, and its handout."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...cocotb_tests import Frame
from ...cocotb_tests.harness.beats import unpack
from ...cocotb_tests.harness.ports import Port
from ...golden.checks import one_of
from ..export import write_export
from .assignment import AREA_KEYS, LabSetup, find_assignment
from .interface import pins_of
from .lessons import LANGUAGES, Lab, describe_value, find_lab, simple_burst
from .rendering import render
from .structure import structure_drawing
from .tables import MODULATOR_TABLES, dmrs_table, qpp_table, table_files
from .timing import timing_files

_MOST_BITS, _MOST_NUMBERS = 104, 18


def _shown(value: Any) -> str:
    if not isinstance(value, np.ndarray):
        return describe_value(value)
    if value.ndim == 2 and len(value) <= 3:
        return "\n".join(map(_shown, value))
    flat, shape = value.ravel(), f"{list(value.shape)} " * (value.ndim > 1)
    if flat.dtype.kind in "bui" and len(flat) > _MOST_NUMBERS and np.isin(flat, (0, 1)).all():
        groups = ("".join(str(int(bit)) for bit in flat[n : n + 8]) for n in range(0, min(len(flat), _MOST_BITS), 8))
        return shape + " ".join(groups) + f" … ({len(flat)} in all)" * (len(flat) > _MOST_BITS)
    count = _MOST_NUMBERS // (1 + 2 * (flat.dtype.kind == "c"))
    numbers = (
        f"{number:.4g}" for number in (np.round(flat, 9) + 0 if flat.dtype.kind in "fc" else flat)[:count].tolist()
    )
    return shape + " ".join(numbers) + f" … ({len(flat)} in all)" * (len(flat) > count)


def _frame_example(ports: Sequence[Port], frame: Frame) -> Iterator[tuple[str, Any]]:
    for port in ports:
        beats = [unpack(port.fields, beat) for beat in {**frame.inputs, **frame.expected}.get(port.name, ())]
        for field in port.fields if beats else ():
            yield f"{port.name}_{field.name}", np.array([beat[field.name] for beat in beats])


def _call_example(lab: Lab) -> list[tuple[str, Any]]:
    arguments = lab.calls(simple_burst(lab))[0]
    named = [(n, getattr(a, "kind", a)) for n, a in zip(lab.signature.split(", "), arguments, strict=True)]
    return [*named, ("result", lab.model(*arguments))]


def lab_files(block: str | Path | LabSetup, language: str = "verilog") -> dict[str, str]:
    """Text by file name: the skeleton, the handout, and then its tables and drawings."""
    assignment = find_assignment(block)
    name, language = (
        assignment.name,
        one_of("language", language, tuple(assignment.languages), f"for {assignment.name}"),
    )
    values: dict[str, Any] = {"lab": assignment if assignment.own else find_lab(name), "assignment": assignment}
    values |= {"pins": (), "qpp_table": qpp_table(), "dmrs_table": dmrs_table(), "area_keys": AREA_KEYS}
    file, tables = name + LANGUAGES[language], {} if assignment.own else table_files(name, language)
    drawings: dict[str, str] = {}
    if language == "python":
        label, example = "one call", _call_example(find_lab(name))
    else:
        frame, ports = assignment.frames()[0], assignment.streams
        label, example = frame.label, list(_frame_example(ports, frame))
        timing, drawings = timing_files(assignment, frame)
        drawings[f"{name}_structure.svg"] = structure_drawing(assignment)
        values |= {
            "ports": ports,
            "pins": list(pins_of(ports)),
            "timing": timing,
            "cycles": assignment.cycles.of([frame]),
        }
        values["works_long"] = any(each.extra_cycles for each in assignment.frames())
    pad = max(len(signal) for signal, _ in example)
    worked = "\n".join(
        f"{signal.ljust(pad)}  {_shown(value)}".replace("\n", "\n" + " " * (pad + 2)) for signal, value in example
    )
    values |= {"marks": assignment.marks_for(language), "tables": tables, "example": worked, "example_label": label}
    values["checked_as"] = assignment.files[0].name if assignment.files else name
    return {
        file: render(f"templates/{language}.j2", **values),
        f"{name}.md": render("templates/handout.j2", file=file, **values),
        **tables,
        **drawings,
    }


def write_lab(block: str | Path | LabSetup, folder: str | Path, language: str = "verilog") -> list[Path]:
    """:func:`new_lab`, which gives every file that it wrote."""
    files = lab_files(block, language)
    try:
        return write_export(folder, files)
    except ValueError as error:
        raise ValueError(str(error).replace(", or replace it with --force", "")) from None


def new_lab(block: str | Path | LabSetup, folder: str | Path, language: str = "verilog") -> list[Path]:
    """Write a skeleton, and its handout with its tables and drawings. A file that has been changed is never replaced.

    It gives the skeleton, the handout, and the modulator's tables where the lab has them.
    """
    skeleton, handout, *others = write_lab(block, folder, language)
    return [skeleton, handout, *(path for path in others if path.name in MODULATOR_TABLES)]
