"""Somebody's design in a simulator, within limits on time, memory and output."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ...cocotb_tests import Dut, Scenario, ToolError
from ...cocotb_tests.blind.runner import Played, build_bench, play
from ...cocotb_tests.harness.simulators import GHDL_FLAGS, choose_simulator
from ...platforms import Cost, synthesize
from ...platforms.tools.cache import write_sources
from ...platforms.tools.limits import ToolLimits, contained
from ...platforms.tools.processes import LimitError, check_tool
from ..hdl import HdlDesign
from ..hdl.design import compile_error, in_users_terms
from .adapter import Adapter
from .wiring import Wiring

COMPILING = ToolLimits(seconds=180, memory_mb=2000, output_mb=500)
#: What the slower simulators manage at the least, counted in the generous cycles of a scenario's limit.
_LIMIT_CYCLES_PER_S = 150_000

#: A scenario in the block's own frames, and how this design takes it.
Job = tuple[Scenario, Adapter]


def synthesisable(design: HdlDesign, dut: Dut, limits: ToolLimits) -> tuple[dict[str, str], dict[str, str]]:
    """A wrapped design for Yosys: its sources in Verilog, and the files that they include or read."""
    if design.is_vhdl:
        with tempfile.TemporaryDirectory(prefix="narrowgate-") as name, contained(limits):
            write_sources(Path(name), {**design.data, **dut.sources})
            command = ["sh", "-c", 'ghdl --synth --out=verilog "$@" >top.v', "sh", *GHDL_FLAGS, *dut.sources]
            check_tool("GHDL's synthesis", [*command, "-e", dut.top], Path(name))
            return {"top.v": Path(name, "top.v").read_text(encoding="utf-8", errors="replace")}, {}
    plain = {n: re.sub(r'`begin_keywords "[\w-]+"|`end_keywords', "", text) for n, text in dut.sources.items()}
    headers = {name: text for name, text in plain.items() if name.endswith(".vh")}
    return {name: text for name, text in plain.items() if name not in headers}, {**design.data, **headers}


@dataclass(frozen=True)
class Simulation:
    """Raises HdlError where the design is at fault, and ToolError where the machine is."""

    design: HdlDesign
    wiring: Wiring
    simulator: str
    #: Scales every limit. A class's work is held closer than one's own.
    patience: int = 1

    @classmethod
    def of(cls, design: HdlDesign, wiring: Wiring, simulator: str | None, patience: int = 1) -> "Simulation":
        return cls(design, wiring, "ghdl" if design.is_vhdl else choose_simulator(simulator), patience)

    @cached_property
    def dut(self) -> Dut:
        return self.wiring.dut(self.design)

    def _limits(self, limits: ToolLimits) -> ToolLimits:
        return ToolLimits(**{name: self.patience * value for name, value in vars(limits).items()})

    def _compile(self, waves: bool) -> list[str]:
        try:
            with contained(self._limits(COMPILING)):
                return build_bench(self.dut, self.simulator, waves=waves)
        except ToolError as error:
            if not error.log and not isinstance(error, LimitError):
                raise
            raise compile_error(error, self.design.origins) from None

    def play(self, jobs: Sequence[Job], *, traceable: bool = False, waves: Path | None = None) -> Played:
        """The outcomes are of the scenarios as given. With `traceable`, a later dump needs no new build."""
        command = self._compile(traceable or waves is not None)
        if traceable and waves is None:
            command = [word for word in command if not re.match(r"--trace|--vcd|\+waves|waves\.vcd", word)]
        sent = {adapter.scenario(scenario): (scenario, adapter) for scenario, adapter in jobs}
        seconds = 10 + sum(scenario.cycle_limit for scenario in sent) // _LIMIT_CYCLES_PER_S
        with contained(self._limits(ToolLimits(seconds=seconds, memory_mb=1000, output_mb=2000 if waves else 50))):
            played = play(command, self.dut, list(sent), data=self.design.data, waves=waves)
        outcomes = [sent[o.scenario][1].decode(sent[o.scenario][0], o) for o in played.outcomes]
        return replace(played, outcomes=outcomes, log=in_users_terms(played.log, self.design.origins))

    def cost(self) -> Cost:
        """On xc7. It raises OSError if the tools that simulate this design cannot synthesise it."""
        sources, data = synthesisable(self.design, self.dut, self._limits(COMPILING))
        return synthesize(sources, self.dut.top, timeout_s=600, data=data)


def why_it_stopped(played: Played) -> str:
    """For a simulation that did not reach the end of its scenarios."""
    if isinstance(played.error, LimitError):
        return f"The simulation {played.error}, and was stopped."
    if "converge" in played.log or "stop-delta" in played.log:
        return "The simulation never settled: your design has a combinational loop."
    signs = r"%Error|\$finish|error:|failure|simulation (?:finished|stopped)"
    cause = re.search(rf"^.*(?:{signs}).*", played.log, re.MULTILINE)
    said = f" It said: {cause[0].strip()[:300]}" if cause else ""
    return f"Your design ended the simulation early.{said}"
