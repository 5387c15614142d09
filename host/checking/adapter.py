"""A block's frames as one design takes them, and what that design sent as the block's own beats."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...cocotb_tests import Frame, Mismatch, Outcome, Scenario
from ...cocotb_tests.harness.beats import as_beats, fits, pack_fields, unpack
from ...cocotb_tests.harness.judge import Run, judge
from ...cocotb_tests.harness.ports import Port
from ...cocotb_tests.harness.records import record_type
from ...cocotb_tests.harness.scenario import LINGER, MAX_CYCLES, beats_of
from .lanes import Columns, DoesNotFit, Lanes
from .wiring import HELD, PULSE, Wiring

#: Where a frame's first value is, among all that an output showed while it was watched.
Locator = Callable[[Frame, Port, Columns], int]
_BREACHES = ("unstable", "unknown", "overrun")
#: Values that are compared when the expected ones are nowhere to be found whole.
_TELLING = 256


def columns_of(frame: Frame, port: Port) -> dict[str, np.ndarray]:
    return unpack(port.fields, as_beats(beats_of([frame], port.name, inputs=port.is_input), port.width))


def find_exactly(expected: Columns, seen: Columns, step: int = 1) -> int:
    """The first place, at a multiple of `step`, at which `seen` has the expected values, or else the most of them."""
    names = [name for name in seen if name != "last"]
    count = len(expected[names[0]])
    starts = np.arange(0, len(seen[names[0]]) - count + 1, step)
    agreements = np.zeros(len(starts), int)
    for index in range(min(count, _TELLING)):
        agreements += sum(seen[name][starts + index] == expected[name][index] for name in names)
    best = starts[agreements == agreements.max(initial=0)]
    whole = (at for at in best[:_TELLING] if all(np.array_equal(seen[n][at : at + count], expected[n]) for n in names))
    return int(next(whole, best[0] if len(best) else 0))


def values_of(lanes: Lanes, wires: Columns) -> dict[str, np.ndarray]:
    """Our fields, from what some beats had on each wire. `last` marks the final value of a beat that had it."""
    columns = lanes.from_wires(wires)
    if "last" in wires:
        beat = lanes.beat_of(np.arange(len(next(iter(columns.values()))) + 1))
        columns["last"] = wires["last"][beat[:-1]] * (np.diff(beat) > 0)
    return columns


@dataclass(frozen=True)
class Adapter:
    wiring: Wiring
    #: The beats to watch an output for, if its frames are to be looked for although it has a `valid`.
    window: Callable[[Frame], int] | None = None
    locate: Locator | None = None

    def _is_searched(self, port: Port) -> bool:
        return self.window is not None or self.wiring.protocol.is_sampled(port)

    def _input_beats(self, frame: Frame, port: Port) -> tuple[int, dict[str, np.ndarray]]:
        protocol, columns = self.wiring.protocol, columns_of(frame, port)
        lanes, stream = protocol.lanes(port), protocol.pins[port.name]
        for name, value in stream.constants.items():
            if (columns[name] != value).any():
                raise DoesNotFit(f"the design is built for {name} = {value}")
        wires, count = lanes.to_wires(columns), lanes.beats_for(frame.count(port.name))
        ends = np.zeros(count, int)
        ends[lanes.beat_of(np.flatnonzero(columns.get("last", np.ones(frame.count(port.name)))))] = 1
        starts = np.roll(ends, 1)
        return count, wires | {"last": ends, "first": starts, "start": starts * bool(protocol.pins.start_with_data)}

    def _output_beats(self, frame: Frame, port: Port, fed: int) -> int:
        protocol = self.wiring.protocol
        count = protocol.lanes(port).beats_for(frame.count(port.name)) + (protocol.pins[port.name].skip or 0)
        if self.window:
            count = self.window(frame)
        if protocol.is_sampled(port):
            pace = protocol.pins["i"].pace or 1
            return 4 * LINGER + protocol.settle + protocol.pins.wait + (5 * pace + 3) * fed + 2 * count
        return count * bool(frame.count(port.name))

    def encode(self, frame: Frame) -> Frame:
        """In the bench's ports. The outputs are only counted here. Raises DoesNotFit."""
        protocol, ports = self.wiring.protocol, self.wiring.ports
        inputs, held, fed = dict[str, np.ndarray](), dict[str, np.ndarray](), 0
        for port in protocol.inputs:
            count, wires = self._input_beats(frame, port)
            fed += count
            if protocol.is_held(port) and count > 1:
                raise DoesNotFit(f"it has {count} beats of {port.name}, which stands still in this design")
            if protocol.is_held(port):
                held |= {f"{port.name}_{name}": values if count else np.zeros(1, int) for name, values in wires.items()}
            else:
                inputs[port.name] = pack_fields(ports[port.name].fields, {**wires, "nothing": np.zeros(count, int)})
            if size := protocol.pins[port.name]["size"]:
                held["i_size"] = columns_of(frame, port)["last"].argmax(keepdims=True) + 1
                if not fits(held["i_size"], size.width):
                    raise DoesNotFit(f"{size} cannot carry its size")
        if HELD in ports:
            inputs[HELD] = pack_fields(ports[HELD].fields, dict(held))
        if PULSE in ports and not (protocol.pins.start_with_data and protocol.settle == 0 and "i" in ports):
            inputs[PULSE] = np.zeros(1, int)
        expected = {port.name: np.zeros(self._output_beats(frame, port, fed), np.uint8) for port in protocol.outputs}
        return Frame(frame.label, inputs, expected, frame.extra_cycles)

    def scenario(self, scenario: Scenario) -> Scenario:
        """As the bench must play it for this design."""
        protocol, frames = self.wiring.protocol, [self.encode(frame) for frame in scenario.frames]
        fed = [name for name, port in self.wiring.ports.items() if port.role == "in" and name != PULSE]
        paces = {name: pace for name in fed if (pace := protocol.pins[name].pace)}
        waits = sum(protocol.settle + 2 * LINGER + sum(f.count(p.name) for p in protocol.outputs) for f in frames)
        is_plain = not self.window and protocol.why_not_back_to_back() is None and not protocol.settle
        return replace(
            scenario,
            frames=frames,
            cycle_limit=min(
                MAX_CYCLES, scenario.cycle_limit * max(paces.values(), default=1) + (0 if is_plain else 4 * waits)
            ),
            one_at_a_time=scenario.one_at_a_time or protocol.why_not_back_to_back() is not None,
            delays=dict.fromkeys(fed, protocol.settle),
            # A pace keeps the pulse from idling, and so from coming after the beats that it announces.
            input_pace=paces | ({PULSE: 1} if PULSE in self.wiring.ports else {}),
            reset_cycles=protocol.pins.reset_cycles,
        )

    def _frame_output(self, frame: Frame, port: Port, beats: np.ndarray, fed_until: int) -> np.ndarray:
        """One frame's records in our own beats."""
        protocol, expected, count = self.wiring.protocol, columns_of(frame, port), frame.count(port.name)
        lanes = protocol.lanes(port)
        if protocol.is_sampled(port) and protocol.is_whole(port):
            beats = beats[beats["cycle"] >= fed_until]  # a running sum is the result only once all has gone in
        else:
            beats = beats[protocol.pins[port.name].skip or 0 :]
        seen, first = values_of(lanes, unpack(self.wiring.ports[port.name].fields, beats["beat"])), 0
        step = max(1, lanes.count // lanes.per_value)
        if self._is_searched(port) and len(beats):
            first = self.locate(frame, port, seen) if self.locate else find_exactly(expected, seen, step)
            seen.pop("last", None)
        found = {name: values[first : first + count].copy() for name, values in seen.items()}
        got = len(next(iter(found.values())))
        if "last" in found and got == count > 0:  # the final beat may be only partly filled
            found["last"][-1] = seen["last"][count - 1 :][:step].max()
        records = np.zeros(got, record_type(port.width))
        records["cycle"] = beats["cycle"][lanes.beat_of(first + np.arange(got))]
        # Whatever the design has no port for is taken as right.
        columns = {name: values[:got] for name, values in expected.items()} | found
        records["beat"] = pack_fields(port.fields, {f.name: as_beats(columns[f.name], f.width) for f in port.fields})
        return records

    def _in_step(self, frame: Frame, port: Port, beats: np.ndarray, fed: np.ndarray) -> np.ndarray:
        """Of an output that was watched in every cycle, the beats that follow `fed` at the delay that suits best."""
        lanes, expected = self.wiring.protocol.lanes(port), columns_of(frame, port)["bit"]

        def agreement(chosen: np.ndarray) -> int:
            seen = values_of(lanes, unpack(self.wiring.ports[port.name].fields, chosen["beat"]))["bit"][: len(expected)]
            return int((seen == expected[: len(seen)]).sum())

        return max((beats[np.isin(beats["cycle"], fed + delay)] for delay in range(LINGER)), key=agreement)

    def _input_records(self, frame: Frame, port: Port, cycles: np.ndarray) -> np.ndarray:
        beat = self.wiring.protocol.lanes(port).beat_of(np.arange(frame.count(port.name)))
        records = np.zeros(int((beat < len(cycles)).sum()), record_type(port.width))
        records["cycle"] = cycles[beat[: len(records)]]
        records["beat"] = as_beats(beats_of([frame], port.name, inputs=True), port.width)[: len(records)]
        return records

    def _records(self, scenario: Scenario, played: Outcome) -> dict[str, np.ndarray]:
        protocol, left = self.wiring.protocol, dict(played.records)
        parts = {port.name: [np.zeros(0, record_type(port.width))] for port in protocol.target.streams}
        for frame, sent in zip(scenario.frames, played.scenario.frames, strict=True):
            own = {name: records[: sent.count(name)] for name, records in left.items()}
            left = {name: records[sent.count(name) :] for name, records in left.items()}
            fed_until = max(
                (int(own[p.name]["cycle"].max(initial=0)) for p in protocol.inputs if p.name in own), default=0
            )
            for port in protocol.inputs:
                cycles = own[port.name]["cycle"] if port.name in own else np.zeros(1, int)
                parts[port.name].append(self._input_records(frame, port, cycles))
            for port in protocol.outputs:
                if scenario.idle and protocol.follows_input(port):
                    own[port.name] = self._in_step(frame, port, own[port.name], own["i"]["cycle"])
                parts[port.name].append(self._frame_output(frame, port, own[port.name], fed_until))
        for port in (port for port in protocol.outputs if len(left[port.name]) and not self._is_searched(port)):
            # Beats past the last frame's. A design that shares a port among fields may not have sent a whole value.
            surplus = np.resize(left[port.name], protocol.lanes(port).per_value + (protocol.pins[port.name].skip or 0))
            blank = Frame("", {}, {port.name: np.zeros(1, int)})
            parts[port.name].append(self._frame_output(blank, port, surplus, 0))
        return {name: np.concatenate(each) for name, each in parts.items()}

    def _breach(self, mismatch: Mismatch) -> Mismatch:
        """With the design's own name for an unknown signal."""
        stream, port = self.wiring.protocol.pins[mismatch.stage], self.wiring.ports[mismatch.stage]
        roles = {port.valid: "valid", port.ready: "ready"} | {
            port.signal_of(n): f.name for n, f in enumerate(port.fields)
        }
        wire = mismatch.signal and (stream[roles[mismatch.signal]] or stream["done"])
        return replace(mismatch, expected=None, signal=str(wire) if wire else None)

    def decode(self, scenario: Scenario, played: Outcome) -> Outcome:
        """How `scenario` went, from what the bench recorded."""
        records = self._records(scenario, played)
        breaches = [self._breach(mismatch) for mismatch in played.mismatches if mismatch.kind in _BREACHES]
        return judged(scenario, self.wiring.protocol.target.streams, records, played.cycles, breaches)


def judged(
    scenario: Scenario,
    ports: Sequence[Port],
    records: Mapping[str, np.ndarray],
    cycles: int,
    breaches: Sequence[Mismatch],
) -> Outcome:
    """A breach ends a run, so whatever had not come by then is no further fault."""
    run = Run(cycles, {name: len(each) for name, each in records.items()}, None)
    compared, mismatches = judge(scenario, ports, run, records)
    wrong = sorted([*breaches, *(m for m in mismatches if m.transfers is None)], key=lambda m: m.cycle or 0)
    return Outcome(scenario, compared, cycles, wrong + [m for m in mismatches if m.transfers and not breaches], records)
