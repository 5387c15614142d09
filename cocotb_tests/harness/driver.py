"""Playing a scenario inside the simulator. It leaves a file of records, ``NUMBER.PORT.out``, for each port."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cocotb.triggers import FallingEdge, RisingEdge

from .judge import BREACHES, Breach, Run
from .ports import Port
from .records import append_records, write_stimulus
from .scenario import Scenario
from .stretches import Stretch, stretches

PERIOD_NS = 10


def unknown_field(port: Port, handle: Any) -> str | None:
    """The first field of a payload that has an X or a Z, by the name of its signal."""
    bits = str(handle.value)[::-1]
    parts = (n for n, field in enumerate(port.fields) if bits[field.offset :][: field.width].strip("01LH"))
    return next(map(port.signal_of, parts), None)


class Driver(ABC):
    """What the two ways of driving share: the order of resets and stretches, and the reading of status outputs."""

    def __init__(self, top: Any, ports: Sequence[Port]) -> None:
        self.top, self.ports = top, ports

    @abstractmethod
    def payload(self, port: Port) -> Any:
        """The simulator's handle of a static input or a status output."""

    @abstractmethod
    async def run(self, scenario: Scenario, stretch: Stretch, cycle_limit: int, *, reset: bool) -> Run:
        """Until a stretch is over, or the scenario's cycles reach the limit. It adds to the files ``PORT.out``."""

    def _read_status(self, stretch: Stretch, run: Run, counts: dict[str, int]) -> Breach | None:
        for port in self.ports:
            if port.role == "status" and counts[port.name] < stretch.totals[port.name]:
                if signal := unknown_field(port, self.payload(port)):
                    return Breach("unknown", port.name, counts[port.name], run.cycles, signal)
                append_records(Path(f"{port.name}.out"), [(run.cycles, int(self.payload(port).value))], port.width)
                counts[port.name] += 1
        return None

    async def _from_reset(self, scenario: Scenario, plan: Sequence[Stretch], cycle_limit: int) -> Run:
        counts = {port.name: 0 for port in self.ports if port.role != "static"}
        for name in counts:
            Path(f"{name}.out").write_bytes(b"")
        for stretch in plan:
            for port in self.ports:
                if port.role == "static":
                    self.payload(port).value = stretch.statics[port.name]
            run = await self.run(scenario, stretch, cycle_limit, reset=stretch is plan[0])
            counts.update(run.counts)
            is_whole = all(counts[port.name] == stretch.totals[port.name] for port in self.ports if port.is_stream)
            breach = run.breach or (self._read_status(stretch, run, counts) if is_whole else None)
            if breach or not is_whole or run.cycles >= cycle_limit:
                break
        return Run(run.cycles, counts, breach)

    async def play(self, number: int, scenario: Scenario) -> Run:
        """The run that follows the scenario's last reset."""
        plan = stretches(scenario, self.ports)
        for cycle_limit in (*scenario.resets, scenario.cycle_limit):
            run = await self._from_reset(scenario, plan, cycle_limit)
        for name in run.counts:
            Path(f"{name}.out").replace(f"{number}.{name}.out")
        return run


class HdlDriver(Driver):
    """Hands each stretch to the bench of ``bench.v.j2``, or to its twin in VHDL, and sleeps."""

    #: A stretch ends after so many cycles with no transfer, rather than at its limit. With 0 it never does.
    patience = 0

    def payload(self, port: Port) -> Any:
        return self.top[f"{port.name}_payload"]

    def counts(self) -> dict[str, int]:
        moving = (port.name for port in self.ports if port.role not in ("static", "status"))
        return {name: int(self.top[f"{name}_count"].value) for name in moving}

    async def run(self, scenario: Scenario, stretch: Stretch, cycle_limit: int, *, reset: bool) -> Run:
        settings = {
            "seed": scenario.seed % (1 << 32),
            "idle": round(scenario.idle * 65536),
            "stall": round(scenario.stall * 65536),
            "waits_for_valid": int(scenario.waits_for_valid),
            "pace": scenario.pace,
            "reset_cycles": scenario.reset_cycles * reset,
            "cycle_limit": cycle_limit,
            "patience": self.patience,
        }
        for port in self.ports:
            if port.role not in ("static", "status"):
                settings[f"{port.name}_wanted"] = stretch.totals[port.name]
            if port.role == "in":
                write_stimulus(Path(f"{port.name}.in"), stretch.inputs[port.name], port.width)
                settings[f"{port.name}_pace"] = scenario.input_pace.get(port.name, 0)
                settings[f"{port.name}_delay"] = scenario.delays.get(port.name, 0)
        for name, value in (settings | {"start": 1}).items():
            self.top[name].value = value
        await RisingEdge(self.top.finished)
        names = ("breach", "breach_port", "breach_index", "breach_cycle", "breach_part", "cycle")
        code, number, index, when, part, cycles = (int(self.top[name].value) for name in names)
        breach = None
        if kind := BREACHES[code]:
            port = self.ports[number]
            breach = Breach(kind, port.name, index, when, port.signal_of(part - 1) if kind == "unknown" else None)
        run = Run(cycles, self.counts(), breach)
        self.top.start.value = 0
        await FallingEdge(self.top.finished)
        return run
