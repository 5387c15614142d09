"""Driving a design's own ports from Python in every cycle. It is slow, and needs no HDL around the design."""

import random
from collections import deque
from functools import reduce
from pathlib import Path
from typing import Any

from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, RisingEdge

from .driver import PERIOD_NS, Driver, unknown_field
from .judge import Breach, Run
from .ports import Port
from .records import append_records
from .scenario import LINGER, Scenario
from .stretches import Stretch


def _find(dut: Any, path: str | None) -> Any:
    return reduce(lambda scope, name: scope[name], path.split("."), dut) if path else None


def _known(handle: Any) -> int | None:
    """A handshake signal that does not exist is always high."""
    if handle is None:
        return 1
    value = handle.value
    return int(value) if value.is_resolvable else None


def _drive(handle: Any, value: int) -> None:
    if handle is not None:
        handle.value = value


class _Stream:
    """One port of the design, looked at just before each rising edge and driven just after. This one only watches."""

    def __init__(self, dut: Any, port: Port, scenario: Scenario) -> None:
        self.port, self.scenario = port, scenario
        self.payload, self.valid, self.ready = (_find(dut, path) for path in (port.payload, port.valid, port.ready))
        self.random = random.Random(f"{scenario.seed} {port.name}")
        self.count = self.wanted = 0
        self.records: list[tuple[int, int]] = []

    def begin(self, stretch: Stretch) -> None:
        self.wanted, self.records = stretch.totals[self.port.name], []

    def rest(self) -> None:
        """Offer nothing and take nothing."""

    def record(self, cycle: int, beat: int) -> None:
        self.records.append((cycle, beat))
        self.count += 1

    def breach(self, kind: str, cycle: int, signal: str | None = None) -> Breach:
        return Breach(kind, self.port.name, self.count, cycle, signal)

    def step(self, cycle: int, is_lingering: bool) -> Breach | None:
        if self.count < self.wanted and _known(self.valid) and _known(self.ready):
            self.record(cycle, _known(self.payload) or 0)
        return None


class _Feed(_Stream):
    def begin(self, stretch: Stretch) -> None:
        super().begin(stretch)
        self._beats = deque(stretch.inputs[self.port.name].tolist())
        self._is_offering, self._wait = False, self.scenario.delays.get(self.port.name, 0) + 1

    def rest(self) -> None:
        _drive(self.valid, 0)
        self.payload.value = 0

    def step(self, cycle: int, is_lingering: bool) -> Breach | None:
        pace, self._wait = self.scenario.input_pace.get(self.port.name, 0), max(0, self._wait - 1)
        if self._is_offering:
            if (ready := _known(self.ready)) is None:
                return self.breach("unknown", cycle, self.port.ready)
            if not ready:
                return self.breach("overrun", cycle) if pace and not self._wait and len(self._beats) > 1 else None
            self.record(cycle, self._beats.popleft())
        is_due = bool(pace) or self.valid is None or self.random.random() >= self.scenario.idle
        self._is_offering = bool(self._beats) and not self._wait and is_due
        self._wait = pace if self._is_offering else self._wait
        _drive(self.valid, int(self._is_offering))
        self.payload.value = self._beats[0] if self._is_offering else self.random.getrandbits(self.port.width)
        return None


class _Drain(_Stream):
    def begin(self, stretch: Stretch) -> None:
        super().begin(stretch)
        self._is_ready = self.ready is None
        self._held: int | None = None
        self._due: int | None = None

    def rest(self) -> None:
        _drive(self.ready, 0)

    def step(self, cycle: int, is_lingering: bool) -> Breach | None:
        if self.valid is None and self.count >= self.wanted:
            return None
        if (valid := _known(self.valid)) is None:
            return self.breach("unknown", cycle, self.port.valid)
        if valid and self.valid is not None and (signal := unknown_field(self.port, self.payload)):
            return self.breach("unknown", cycle, signal)
        beat = _known(self.payload) or 0 if valid else None
        if self._held is not None and beat != self._held:
            return self.breach("unstable", cycle)
        if self._due == cycle and not valid:
            return self.breach("underrun", cycle)
        self._held = None if self._is_ready else beat
        if beat is not None and self._is_ready:
            self.record(cycle, beat)
            is_last = self.count >= self.wanted if self.port.last_bit is None else beat >> self.port.last_bit & 1
            self._due = cycle + self.scenario.pace if self.scenario.pace and not is_last else None
        is_willing = self.random.random() >= self.scenario.stall
        is_willing &= self._held is not None or not self.scenario.waits_for_valid
        self._is_ready = self.ready is None or (
            is_willing or is_lingering if self._due is None else self._due == cycle + 1
        )
        _drive(self.ready, int(self._is_ready))
        return None


_KINDS = {"in": _Feed, "out": _Drain, "probe": _Stream}


class PythonDriver(Driver):
    """It follows the rules of ``bench.v.j2``, with random numbers of its own."""

    def payload(self, port: Port) -> Any:
        return _find(self.top, port.payload)

    async def _reset(self, scenario: Scenario) -> None:
        self._streams = [_KINDS[port.role](self.top, port, scenario) for port in self.ports if port.role in _KINDS]
        self._cycle = 0
        for stream in self._streams:
            stream.rest()
        self.top.rst.value = 1
        for _ in range(scenario.reset_cycles):
            await RisingEdge(self.top.clk)
        self.top.rst.value = 0

    async def run(self, scenario: Scenario, stretch: Stretch, cycle_limit: int, *, reset: bool) -> Run:
        clock = Clock(self.top.clk, PERIOD_NS, "ns")
        clock.start(start_high=False)
        if reset:
            await self._reset(scenario)
        for stream in self._streams:
            stream.begin(stretch)
        outer = [stream for stream in self._streams if stream.port.is_stream]
        lingered, breach = 0, None
        while self._cycle < cycle_limit and lingered < LINGER and not breach:
            await RisingEdge(self.top.clk)
            breaches = [stream.step(self._cycle, lingered > 0) for stream in self._streams]
            breach = next(filter(None, breaches), None)
            self._cycle += 1
            lingered += all(stream.count >= stream.wanted for stream in outer)
            if any(stream.count > stream.wanted for stream in outer):
                break
        await FallingEdge(self.top.clk)
        clock.stop()
        for stream in self._streams:
            stream.rest()
            append_records(Path(f"{stream.port.name}.out"), stream.records, stream.port.width)
        return Run(self._cycle, {stream.port.name: stream.count for stream in self._streams}, breach)
