"""Checking a design from its sources."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...cocotb_tests import Block
from ...golden.checks import one_of
from ..devices import Device
from ..hdl import HdlDesign, HdlPort, Project, load_design
from .accuracy import ErrorLimits
from .exact import check_exactly
from .examination import Examination
from .inference import Inferred, infer
from .map_file import MapFile, describe_gaps, map_text
from .on_board import BoardSimulation, BoardSlot, check_board_options
from .points import check_points
from .protocol import PortProtocol
from .results import CheckResult
from .simulation import Simulation
from .targets import BlockForm, forms_of
from .transforms import check_transform
from .waveforms import check_waveform
from .wiring import Wiring

Sources = Project | str | Path | Sequence[str | Path]
MapSource = str | Path | Mapping[str, Any] | None
_CHECKS = {"exact": check_exactly, "points": check_points, "transform": check_transform, "waveform": check_waveform}
#: One's own design may be far larger than a lab's.
_PATIENCE = 10


class MapNeeded(ValueError):
    """The names of a design's ports do not say enough. `text` is a map file to finish."""

    def __init__(self, found: Inferred, top: str | None) -> None:
        super().__init__(f"cannot tell {describe_gaps(found)}")
        self.text = map_text(found, top)


def _unread_bytes(found: Inferred, ports: Sequence[HdlPort]) -> int:
    """Of the outputs. Bits are too fine a measure, since a bus pads a value to a whole byte."""
    read = sum(wire.width for wire in found.pins.all_wires() if not wire.port.is_input)
    return (sum(port.width for port in ports if not port.is_input) - read) // 8


def best_form(
    forms: Sequence[BlockForm],
    ports: Sequence[HdlPort],
    file: MapFile,
    parameters: Mapping[str, str],
    named: Sequence[HdlPort] | None = None,
) -> Inferred:
    """The form of the block that the ports suit best, with its map.

    The map's names are looked up among `named`, if the directions in `ports` are only guesses.
    """
    found, errors = [], []
    for target in forms:
        try:
            found.append(infer(target, ports, file.pins(target, named or ports), parameters))
        except ValueError as error:  # the map is of another form
            errors.append(error)
    if not found:
        raise next((error for error in errors if ": a key" not in str(error)), errors[0])
    return min(found, key=lambda each: (len(each.missing) + len(each.loose), _unread_bytes(each, ports)))


def read_design(
    block: str | Block, sources: Sources, map: MapSource = None, on_map: Callable[[str], None] = lambda text: None
) -> tuple[HdlDesign, Inferred]:
    """Load some HDL, and find out how its ports carry those of `block`. The arguments are :func:`check_design`'s."""
    paths = [sources] if isinstance(sources, str | Path) else sources
    project = paths if isinstance(paths, Project) else Project(paths=paths)
    forms, file = forms_of(block), MapFile.read(map)
    project = replace(project, top=project.top or file.top, parameters=file.parameters | dict(project.parameters))
    design = load_design(project, forms[0].name)
    found = best_form(forms, design.ports, file, design.parameters)
    if not found.is_whole:
        raise MapNeeded(found, project.top)
    on_map(map_text(found, project.top))
    return design, found


def check_design(
    block: str | Block,
    sources: Sources,
    *,
    map: MapSource = None,
    seed: int = 1,
    simulator: str | None = None,
    device: Device | str | None = None,
    limits: ErrorLimits | None = None,
    waves: str | Path | None = None,
    on_map: Callable[[str], None] = lambda text: None,
    on_step: Callable[[str], None] = lambda step: None,
) -> CheckResult:
    """Find out whether some HDL is a right `block`. The sources **run as code**.

    `map` is a map file, or its contents as a dictionary; `on_map` is given the text of the whole map as inferred. The
    smallest failure's signals go to `waves`. Raises HdlError for sources that do not compile, and MapNeeded for ports
    that cannot be told apart. With `device`, a board that holds the design in a shell takes the simulator's place.
    """
    one_of("seed", seed, range(1 << 32))
    check_board_options(device, simulator, waves)
    design, found = read_design(block, sources, map, on_map)
    wiring = Wiring(PortProtocol(found.target, found.pins))
    with nullcontext() if device is None else BoardSlot(device) as board:
        if board:
            simulation: Simulation = BoardSimulation.on(board, design, wiring)
            on_step(f"Checking {design.top} on {board.name}")
        else:
            simulation = Simulation.of(design, wiring, simulator, _PATIENCE)
            on_step(f"Checking {design.top} in {simulation.simulator}; a first run compiles it")
        exam = Examination(
            simulation, found.given, seed, limits or ErrorLimits(), None if waves is None else Path(waves), on_step
        )
        result = _CHECKS[found.target.kind](exam)
    unused = [f"Outputs that were not looked at: {', '.join(port.name for port in found.spare)}"] * bool(found.spare)
    facts = {"top": design.top, "device" if board else "simulator": simulation.simulator, "cycles": exam.cycles}
    return replace(result, notes=[*design.notes, *unused, *result.notes], **facts)  # type: ignore[arg-type]
