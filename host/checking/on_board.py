"""Somebody's design within the general shell, on a board in place of a simulator."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from ...cocotb_tests import ToolError
from ...cocotb_tests.blind.runner import Played, patience_for
from ...golden.shell.description import ShellDescription
from ...platforms.stepping import STEPPED_MODULE, stepped_verilog
from ...platforms.tools.limits import ToolLimits
from ..devices import Device
from ..devices.shell import ShellDriver
from ..devices.shell_build import ShellBuild, shell_ports
from ..hdl import HdlDesign, HdlError
from ..hdl.design import compile_error
from .protocol import PortProtocol
from .simulation import Job, Simulation, synthesisable
from .wiring import TOP, Wiring

_SYNTHESISING = ToolLimits(seconds=600, memory_mb=4000, output_mb=500)


def shell_around(design: HdlDesign, protocol: PortProtocol) -> ShellBuild:
    """The same shell serves `check` and `lab check`: the shell itself quietens the strobes if it is asked to."""
    dut = Wiring(protocol, noisy=True).dut(design)
    # The order of the wrapper's assignments means nothing.
    texts = ["\n".join(sorted(text.splitlines())) if TOP in name else text for name, text in dut.sources.items()]
    digest = hashlib.sha256("\0".join([*texts, *design.data.values()]).encode(errors="surrogateescape"))
    description = ShellDescription(
        block=protocol.target.name,
        ports=shell_ports(dut.ports),
        top=design.top,
        sources=digest.hexdigest()[:16],
    )

    @cache
    def files() -> dict[str, str]:
        try:
            sources, data = synthesisable(design, dut, _SYNTHESISING)
            origins = {name: str(path) for name, path in design.origins.items()}
            return {f"{STEPPED_MODULE}.v": stepped_verilog(sources, dut.top, data, origins)}
        except ToolError as error:
            if not error.log:
                raise  # the machine's fault
            raise HdlError(f"it cannot be synthesised: {compile_error(error, design.origins)}") from None

    return ShellBuild(description, tuple(dut.ports), lambda: STEPPED_MODULE, files)


class BoardSlot:
    """A device that is opened once it is known which shell it must hold. One that came open is left open."""

    def __init__(self, device: Device | str) -> None:
        self._device = device
        self._driver: ShellDriver | None = None
        self.name = device if isinstance(device, str) else device.name

    def __enter__(self) -> "BoardSlot":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._driver:
            self._driver.close()

    def driver(self, design: HdlDesign, protocol: PortProtocol) -> ShellDriver:
        self._driver = self._driver or shell_around(design, protocol).open(self._device)
        return self._driver


@dataclass(frozen=True)
class BoardSimulation(Simulation):
    """Plays the same scenarios on a board, whose name stands for the simulator's. There are no signals to dump."""

    board: BoardSlot = field(kw_only=True)

    @classmethod
    def on(cls, board: BoardSlot, design: HdlDesign, wiring: Wiring) -> "BoardSimulation":
        return cls(design, wiring, board.name, board=board)

    def play(self, jobs: Sequence[Job], *, traceable: bool = False, waves: Path | None = None) -> Played:
        sent = {adapter.scenario(scenario): (scenario, adapter) for scenario, adapter in jobs}
        driver = self.board.driver(self.design, self.wiring.protocol)
        outcomes = driver.play(list(sent), patience=patience_for, noisy=self.wiring.noisy)
        return Played([sent[o.scenario][1].decode(sent[o.scenario][0], o) for o in outcomes], None, "")


def check_board_options(device: object, simulator: str | None, waves: object) -> None:
    if device is not None and (simulator or waves):
        raise ValueError(
            "a board takes the simulator's place and has no signals to dump: give it no simulator or waves"
        )
