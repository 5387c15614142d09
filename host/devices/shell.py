"""The driver of the general shell: it plays a bench's scenarios on a board."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...cocotb_tests.harness.beats import PayloadField, from_words, to_words
from ...cocotb_tests.harness.judge import BREACHES, Breach, Run, judge
from ...cocotb_tests.harness.ports import Port
from ...cocotb_tests.harness.records import record_type
from ...cocotb_tests.harness.scenario import MAX_CYCLES, Outcome, Scenario
from ...cocotb_tests.harness.stretches import Stretch, stretches
from ...golden.shell.description import ShellDescription, ShellPort
from ...golden.shell.registers import SHELL_REGISTERS, VALUES_OFFSET, stream_offset
from ...golden.shell.words import RecordFormat, pack_slots, xorshift
from .device import Device, DeviceError, DeviceTimeout
from .shell_identity import identify_shell, require_shell

_POLL_S = 0.0005
#: The simulators' bench seeds each stream's generator with a multiple of this.
_GOLDEN_RATIO = 0x9E3779B1
Writes = list[tuple[int, int]]


@dataclass(frozen=True)
class LinkUsage:
    """What has passed between the host and a shell."""

    #: The block's own, up to the last transfer of each run.
    cycles: int = 0
    words_sent: int = 0
    words_fetched: int = 0
    #: Times that the host had to wait for the board's answer.
    exchanges: int = 0

    def __add__(self, other: "LinkUsage") -> "LinkUsage":
        return LinkUsage(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


def _bench_port(port: ShellPort) -> Port:
    fields = tuple(PayloadField(*field) for field in port.fields)
    valid, ready = f"{port.name}_valid" * port.has_valid, f"{port.name}_ready" * port.has_ready
    return Port(port.name, port.role, fields, f"{port.name}_payload", valid or None, ready or None)  # type: ignore[arg-type]


def _write(name: str, **fields: int) -> tuple[int, int]:
    return SHELL_REGISTERS[name].offset, SHELL_REGISTERS[name].pack(**fields)


def _records(port: Port, cycles: Any, beats: Any) -> np.ndarray:
    records = np.empty(len(cycles), record_type(port.width))
    records["cycle"], records["beat"] = cycles, beats
    return records


class ShellDriver:
    """Runs the block in the shell that an open `device` holds, which must be the `expected` one if that is given.

    A wait fails after `timeout_s` in which the block had no cycle and no word moved. A block that hangs is no such
    failure: its run ends at the scenario's limit. However a run ends, the next starts from power-up. If it
    `owns_device`, it closes that with itself. `ports` may give first values to the block's static inputs.
    """

    def __init__(
        self,
        device: Device,
        expected: ShellDescription | None = None,
        *,
        ports: Sequence[Port] = (),
        timeout_s: float = 5,
        owns_device: bool = False,
    ) -> None:
        self._owns_device = owns_device
        self.device, self.timeout_s, self.usage = device, timeout_s, LinkUsage()
        try:
            if not 0 < timeout_s <= 3600:
                raise ValueError(f"timeout_s must be above 0 and at most 3600, not {timeout_s}")
            self.description, self._queue_words = identify_shell(device, expected)
        except BaseException:
            self.close()
            raise
        self.ports = tuple(ports or map(_bench_port, self.description.ports))
        self._streams = [port for port in self.ports if port.is_stream]
        # An earlier program may have left the DMA in the middle of a transfer.
        self._is_clean, self._one_at_a_time = False, threading.Lock()

    def __enter__(self) -> "ShellDriver":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._owns_device:
            self.device.close()

    def play(
        self,
        scenarios: Sequence[Scenario],
        *,
        patience: Callable[[Scenario], int] | None = None,
        noisy: bool = True,
        advance: Callable[[int], None] = lambda beats: None,
    ) -> list[Outcome]:
        """The board's counterpart of `cocotb_tests.simulate`, with the same cycles and the same mismatches.

        With `patience`, a scenario is given up after so many cycles with no transfer, and later ones of its name are
        left out. Unless `noisy`, strobes such as `last` are low between beats. `advance` counts the scenarios.
        """
        plans = [stretches(scenario, self.ports) for scenario in scenarios]
        outcomes, stuck = list[Outcome](), set()
        with self._one_at_a_time, self._powered_up():
            for scenario, plan in zip(scenarios, plans, strict=True):
                if scenario.name not in stuck:
                    settings = self._settings(scenario, patience(scenario) if patience else 0, noisy)
                    for limit in (*scenario.resets, scenario.cycle_limit):
                        run, records = self._from_reset(scenario, plan, settings, limit)
                    compared, mismatches = judge(scenario, self.ports, run, records)
                    outcomes.append(Outcome(scenario, compared, run.cycles + sum(scenario.resets), mismatches, records))
                    outputs = (port.name for port in self._streams if port.role == "out")
                    if patience and any(run.counts[name] < scenario.wanted(name) for name in outputs):
                        stuck.add(scenario.name)
                advance(1)
        return outcomes

    @contextmanager
    def _powered_up(self) -> Iterator[None]:
        # On a shared board, somebody may have loaded another bitstream since the last run.
        require_shell(self.device, self.description)
        self._send([_write("CONTROL", abort=1)])
        if not self._is_clean:
            self.device.reset_stream()
        self._is_clean = False
        try:
            yield
        except BaseException:
            # If the link is down as well, the first error says more, and the next run tries again.
            with suppress(OSError):
                require_shell(self.device, self.description)
                self._send([_write("CONTROL", abort=1)])
            raise
        self._is_clean = True

    def _count(self, **more: int) -> None:
        self.usage += LinkUsage(**more)

    def _send(self, writes: Writes) -> None:
        self._count(exchanges=1)
        self.device.write_each(writes)

    def _ask(self, offsets: Sequence[int]) -> list[int]:
        self._count(exchanges=1)
        return self.device.read_each(offsets)

    def _settings(self, scenario: Scenario, patience: int, noisy: bool) -> Writes:
        """What holds from a reset to the scenario's end."""
        writes = [
            _write("PATIENCE", cycles=patience),
            _write("IDLE", share=round(scenario.idle * 65536), noisy=noisy),
            _write("STALL", share=round(scenario.stall * 65536), waits_for_valid=scenario.waits_for_valid),
            _write("RESET", cycles=scenario.reset_cycles),
        ]
        for number, port in enumerate(self._streams):
            pace = scenario.input_pace.get(port.name, 0) if port.is_input else scenario.pace
            # The bench steps its generator before it uses it, and the shell afterwards.
            seed = xorshift((scenario.seed + number + 1) * _GOLDEN_RATIO & MAX_CYCLES | 1)
            writes += [(stream_offset(number, "PACE"), pace), (stream_offset(number, "SEED"), seed)]
        return writes

    def _value_offsets(self, port: Port) -> list[int]:
        return [VALUES_OFFSET + 4 * place for place in self.description.value_words[port.name]]

    def _from_reset(
        self, scenario: Scenario, plan: Sequence[Stretch], settings: Writes, limit: int
    ) -> tuple[Run, dict[str, np.ndarray]]:
        """As `Driver._from_reset` in the simulators' harness."""
        parts = {port.name: [_records(port, [], [])] for port in self.ports if port.role != "static"}
        run = Run(0, dict.fromkeys(parts, 0), None)
        for stretch in plan:
            writes = settings * (stretch is plan[0]) + self._stretch_settings(scenario, stretch, run, limit)
            run, records = self._run(stretch, run, writes)
            is_whole = all(run.counts[port.name] == stretch.totals[port.name] for port in self._streams)
            for port in (port for port in self.ports if port.role == "status" and is_whole and not run.breach):
                if run.counts[port.name] < stretch.totals[port.name]:
                    value = from_words(np.array([self._ask(self._value_offsets(port))], "<u4"))
                    records[port.name] = _records(port, [run.cycles], value)
                    run = replace(run, counts={**run.counts, port.name: run.counts[port.name] + 1})
            for name, each in records.items():
                parts[name].append(each)
            if run.breach or not is_whole or run.cycles >= limit:
                break
        return run, {name: np.concatenate(each) for name, each in parts.items()}

    def _stretch_settings(self, scenario: Scenario, stretch: Stretch, before: Run, limit: int) -> Writes:
        writes = [_write("BUDGET", cycles=limit - before.cycles)]
        for number, port in enumerate(self._streams):
            writes.append((stream_offset(number, "BEATS"), stretch.totals[port.name] - before.counts[port.name]))
            if port.is_input:
                writes.append((stream_offset(number, "DELAY"), scenario.delays.get(port.name, 0)))
        for port in (port for port in self.ports if port.role == "static"):
            value = stretch.statics[port.name]
            writes += [(offset, value >> 32 * n & MAX_CYCLES) for n, offset in enumerate(self._value_offsets(port))]
        return writes

    def _run(self, stretch: Stretch, before: Run, writes: Writes) -> tuple[Run, dict[str, np.ndarray]]:
        """One stretch. Gives how things stand after it, and its own records."""
        unsent = {
            number: pack_slots(to_words(stretch.inputs[port.name], port.width), port.width)
            for number, port in enumerate(self._streams)
            if port.is_input
        }
        self._send([*writes, _write("CONTROL", start=1)])
        words, status, cycles = self._exchange(unsent)
        transfers = RecordFormat(self.description.streams).transfers(words)
        records, counts, breach = {}, dict(before.counts), None
        for port in self._streams:
            when, payloads = transfers[port.name]
            beats = stretch.inputs[port.name][: len(when)] if payloads is None else from_words(payloads)
            if len(beats) < len(when) or before.cycles + when.max(initial=0) >= cycles:
                raise DeviceError(f"{self.device.name}: the records of {port.name} changed on their way to the host")
            records[port.name] = _records(port, before.cycles + when, beats)
            counts[port.name] += len(when)
        if kind := BREACHES[status["breach"]]:
            name = self._streams[status["stream"]].name
            breach = Breach(kind, name, counts[name] - int((records[name]["cycle"] == cycles - 1).sum()), cycles - 1)
        self._count(cycles=max(int(when.max(initial=0)) for when, _ in transfers.values()))
        return Run(cycles, counts, breach), records

    def _exchange(self, unsent: Mapping[int, np.ndarray]) -> tuple[np.ndarray, dict[str, int], int]:
        """Keep the inputs' queues full and the records' empty. Gives those words, the final STATUS and the cycles."""
        rooms, fetched, cycles = dict.fromkeys(unsent, self._queue_words), [np.zeros(0, "<u4")], -1
        deadline = time.monotonic() + self.timeout_s
        while True:
            for number, room in rooms.items():
                if len(words := unsent[number][:room]):
                    self._send([_write("TARGET", stream=number)])
                    self.device.feed(words)
                    self._count(words_sent=len(words), exchanges=1)
            unsent = {n: rest for n, words in unsent.items() if len(rest := words[rooms[n] :])}
            asked = [
                *(SHELL_REGISTERS[n].offset for n in ("STATUS", "CYCLES")),
                *(stream_offset(n, "ROOM") for n in unsent),
            ]
            word, now, *spare = self._ask(asked)
            status, rooms = SHELL_REGISTERS["STATUS"].unpack(word), dict(zip(unsent, spare, strict=True))
            if status["waiting"]:
                fetched.append(self._fetch(min(status["waiting"], self._queue_words)))
            if not status["busy"] and status["waiting"] <= self._queue_words:
                return np.concatenate(fetched), status, now
            if now != cycles or status["waiting"]:
                cycles, deadline = now, time.monotonic() + self.timeout_s
            elif time.monotonic() > deadline:
                raise DeviceTimeout(
                    f"{self.device.name}: no progress for {self.timeout_s:g} s; the shell stands in cycle {now:,}"
                )
            if not status["waiting"] and not any(spare):
                time.sleep(_POLL_S)

    def _fetch(self, count: int) -> np.ndarray:
        self._send([_write("FETCH", words=count)])
        words = self.device.fetch(count)
        self._count(words_fetched=count, exchanges=1)
        if len(words) != count:
            raise DeviceError(f"{self.device.name}: a packet had {len(words):,} words in place of {count:,}")
        return words
