"""A submission in an HDL, on the machinery of `narrowgate check`. Unlike there, its ports must be the lab's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from ...cocotb_tests import Scenario
from ...cocotb_tests.blind.runner import Played
from ...cocotb_tests.harness.ports import Port
from ...platforms import Cost
from ..checking.adapter import Adapter
from ..checking.inference import data_fields, is_bitwise
from ..checking.on_board import BoardSimulation, BoardSlot
from ..checking.pinmap import PinMap, StreamMap, Wire
from ..checking.protocol import PortProtocol
from ..checking.simulation import Simulation
from ..checking.targets import BlockForm
from ..checking.wiring import Wiring
from ..hdl import HdlDesign, HdlError
from ..hdl.lint import LintReport, lint
from .assignment import LabSetup
from .interface import pins_of
from .shell import in_shell, powered_up
from .submission import Submission, SubmissionError, does_not_compile


def _no_port(design: HdlDesign, name: str, is_input: bool, wanted: Sequence[str]) -> SubmissionError:
    unit, names = "entity" if design.is_vhdl else "module", [port.name for port in design.ports]
    if name in names:
        return SubmissionError(f"Your port `{name}` must be an {'input' if is_input else 'output'}.")
    spare = {other.lower(): other for other in names if other not in wanted}
    close = "".join(f" It has `{spare[other]}`." for other in get_close_matches(name, spare, 1, 0.5))
    meaning = " The reset is synchronous, and active high." * (name == "rst")
    advice = "`narrowgate lab new` writes the right ports."
    return SubmissionError(f"Your {unit} has no port `{name}`.{close}{meaning} {advice}")


def lab_pins(streams: Sequence[Port], design: HdlDesign) -> PinMap:
    """The skeleton's ports, or those of our own export."""
    found = {port.name: port for port in design.ports}

    def wire(name: str, is_input: bool, width: int) -> Wire:
        if name not in found or found[name].is_input != is_input:
            raise _no_port(design, name, is_input, ["clk", "rst", *(pin.name for pin in pins_of(streams))])
        if found[name].width < width:
            raise SubmissionError(f"Your port `{name}` has {found[name].width} bits, and must have {width}.")
        return Wire(found[name], 0, width)

    wires: dict[str, dict[str, Wire]] = {port.name: {} for port in streams}
    is_packed = f"{streams[-1].name}__payload" in found
    for pin in pins_of(streams):
        role = pin.name.removeprefix(f"{pin.port.name}_")
        if is_packed and pin.field:
            payload = wire(pin.port.payload, pin.is_input, pin.port.width)
            wires[pin.port.name][role] = Wire(payload.port, pin.field.offset, pin.width)
        else:
            wires[pin.port.name][role] = wire(
                f"{pin.port.name}__{role}" if is_packed else pin.name, pin.is_input, pin.width
            )
    # Amaranth leaves the clock out of a design that has no register yet.
    clock, reset = (
        (wire(name, True, 1),) if name in found or design.language != "amaranth" else () for name in ("clk", "rst")
    )
    lanes = {p.name: data_fields(p)[0].width if is_bitwise(p) and len(data_fields(p)) == 1 else 1 for p in streams}
    maps = {name: StreamMap(wires=each, lanes=lanes[name]) for name, each in wires.items()}
    return PinMap(clocks=clock, resets=reset, streams=maps, reset_cycles=1)


def lab_protocol(assignment: LabSetup, design: HdlDesign) -> PortProtocol:
    streams = assignment.streams
    return PortProtocol(BlockForm(assignment.name, "", "exact", streams), lab_pins(streams, design))


@dataclass(frozen=True)
class Design:
    """Raises SubmissionError where the student is at fault, and ToolError where the machine is."""

    #: Of the design as it was written, and of the design in its shell.
    plain: Simulation
    simulation: Simulation
    report: LintReport

    @classmethod
    def of(
        cls, assignment: LabSetup, submission: Submission, simulator: str | None, board: BoardSlot | None = None
    ) -> "Design":
        if submission.design is None:
            raise SubmissionError(submission.problem)
        design = submission.design
        wiring, report = Wiring(lab_protocol(assignment, design), noisy=True), lint(design)
        if board:  # where every register has a first value
            on_board = BoardSimulation.on(board, design, wiring)
            return cls(on_board, on_board, report)
        plain = Simulation.of(design, wiring, simulator)
        return cls(plain, replace(plain, design=in_shell(design, report)), report)

    @property
    def simulator(self) -> str:
        return self.simulation.simulator

    @property
    def has_shell(self) -> bool:
        return self.simulation.design is not self.plain.design

    @property
    def ports(self) -> dict[str, Port]:
        return {port.name: port for port in self.simulation.wiring.protocol.target.streams}

    def starting_from(self, word: int) -> "Design":
        """With this in every register that has no first value."""
        return replace(self, simulation=replace(self.simulation, design=powered_up(self.simulation.design, word)))

    def play(
        self, scenarios: Sequence[Scenario], *, traceable: bool = False, waves: Path | None = None, patience: int = 1
    ) -> Played:
        """With `traceable`, the build is one that a later call with `waves` can use too."""
        jobs = [(scenario, Adapter(self.simulation.wiring)) for scenario in scenarios]
        try:
            return replace(self.simulation, patience=patience).play(jobs, traceable=traceable, waves=waves)
        except HdlError as error:
            if not self.has_shell:
                raise SubmissionError(does_not_compile(error, self.plain.design.origins.values())) from None
        # What a simulator refuses in the shell is no fault of the student's.
        return replace(self, simulation=self.plain).play(scenarios, traceable=traceable, waves=waves, patience=patience)

    def cost(self) -> Cost:
        return self.plain.cost()
