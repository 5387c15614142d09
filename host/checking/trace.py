"""Judging what a design did under somebody else's bench, from its ports' values in each cycle."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...cocotb_tests import Frame, Mismatch, Outcome, Scenario
from ...cocotb_tests.harness.beats import as_beats, pack_fields
from ...cocotb_tests.harness.packets import OutOfInput, Packets
from ...cocotb_tests.harness.ports import Port
from ...cocotb_tests.harness.records import record_type
from ...cocotb_tests.harness.scenario import LINGER
from .adapter import Adapter
from .pinmap import Wire
from .protocol import PortProtocol
from .targets import is_setting

Job = TypeVar("Job")


@dataclass(frozen=True)
class Samples:
    """One port's value just before each rising edge of the clock. An unknown bit is 0, and is marked."""

    values: np.ndarray
    unknown: np.ndarray


@dataclass(frozen=True)
class Episode:
    """The cycles from one reset to the next."""

    protocol: PortProtocol
    read: Callable[[str], Samples]
    cycles: range

    def wire(self, wire: Wire, *, unknown: bool = False) -> np.ndarray:
        samples = self.read(wire.port.name)
        values = (samples.unknown if unknown else samples.values)[self.cycles.start : self.cycles.stop]
        values = as_beats((~values if wire.inverted and not unknown else values) >> wire.low, wire.width)
        return values.astype(np.int64) if wire.width < 63 else values.astype(object)

    def level(self, stream: str, role: str, otherwise: bool) -> np.ndarray:
        wire = self.protocol.pins[stream][role]
        return self.wire(wire) == 1 if wire else np.full(len(self.cycles), otherwise)

    def _rises(self, level: np.ndarray) -> np.ndarray:
        return level & ~np.r_[False, level[:-1]]

    def _unmarked_inputs(self, port: Port) -> np.ndarray:
        """With no `valid`, a frame's beats follow its start in consecutive cycles."""
        pins, lanes = self.protocol.pins, self.protocol.lanes(port)
        starts = np.flatnonzero(self._rises(self.level("i", "start", False)) | self.level("i", "first", False))
        if not pins["i"]["start"] and not pins["i"]["first"]:
            starts = np.zeros(1, int)
        if self.protocol.is_whole(port):
            return starts
        ends, moved = np.flatnonzero(self.level("i", "last", False)), []
        for start in starts + bool(pins["i"]["start"] and not pins.start_with_data):
            size = (
                self.wire(size_wire)[start - 1 : start + 1][-1]
                if (size_wire := pins["i"]["size"])
                else (pins.sizes or [0])[0]
            )
            stop = start + lanes.beats_for(size) if size else next(iter(ends[ends >= start]), len(self.cycles)) + 1
            moved.append(np.arange(start, min(stop, len(self.cycles))))
        return np.concatenate([np.zeros(0, int), *moved])

    def transfers(self, port: Port) -> np.ndarray:
        """The cycles, counted from the reset, in which a beat moved."""
        stream, protocol = self.protocol.pins[port.name], self.protocol
        if port.role == "in" and not stream["valid"]:
            return self._unmarked_inputs(port)
        valid = self.level(port.name, "valid" if stream["valid"] or protocol.is_sampled(port) else "done", True)
        if port.role == "out" and protocol.is_whole(port) and not stream["ready"] and not protocol.is_sampled(port):
            valid = self._rises(valid)
        return np.flatnonzero(valid & self.level(port.name, "ready", True))

    def _ends(self, port: Port, moved: np.ndarray) -> np.ndarray:
        """For each beat of an input, whether it ends a frame: by `last`, by its size, or by what comes after it."""
        pins, lanes, ends = self.protocol.pins, self.protocol.lanes(port), np.zeros(len(moved), bool)
        if pins[port.name]["last"]:
            return self.level(port.name, "last", False)[moved]
        if (size := pins[port.name]["size"]) or len(pins.sizes or ()) == 1:
            sizes, at = self.wire(size)[moved] if size else np.repeat(pins.sizes or 0, len(moved)), 0
            while at < len(moved) and (at := at + max(1, lanes.beats_for(int(sizes[at])))) <= len(moved):
                ends[at - 1] = True
            return ends
        loads = (self.level(each.name, "valid", False) for each in self.protocol.inputs if is_setting(each))
        marks = np.flatnonzero(sum(loads, self.level("i", "start", False) | self.level("i", "first", False)))
        if len(marks):
            return np.diff(np.searchsorted(marks, np.r_[moved, len(self.cycles)], "right"), append=-1)[:-1] != 0 | (
                np.arange(len(moved)) == len(moved) - 1
            )
        idles = ~self.level(port.name, "valid", True)
        return (
            np.r_[idles, False][moved + 1]
            if self.protocol.target.needs_end
            else np.arange(len(moved)) == len(moved) - 1
        )

    def values(self, port: Port, moved: np.ndarray) -> dict[str, np.ndarray]:
        """Our fields, for the beats in those cycles."""
        stream, lanes = self.protocol.pins[port.name], self.protocol.lanes(port)
        wires = {name: self.wire(wire)[moved] for name, wire in stream.data.items()}
        count = len(moved) * lanes.count // lanes.per_value
        columns = lanes.from_wires(wires) | {name: np.full(count, value) for name, value in stream.constants.items()}
        if port.role == "in" and port.last_bit is not None:
            ends = np.ones(len(moved), bool) if is_setting(port) and not stream["last"] else self._ends(port, moved)
            beat = lanes.beat_of(np.arange(count + 1))
            columns["last"] = ends[beat[:-1]] * (np.diff(beat) > 0)
        return columns

    @cached_property
    def inputs(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """By input, our beats and the cycle of each. Settings with no `valid` are read as each frame begins."""
        found: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        for port in sorted(self.protocol.inputs, key=is_setting):
            if (
                is_setting(port)
                and not self.protocol.pins[port.name]["valid"]
                and (fed := self.protocol.target.stream("i"))
            ):
                beats, cycles = found["i"]
                is_first = np.r_[1, beats[:-1] >> (fed.last_bit or 0) & 1] if fed.last_bit else np.ones(len(beats))
                moved = cycles[is_first[: len(beats)] == 1]
            else:
                moved = self.transfers(port)
            columns = {field.name: np.zeros(1, int) for field in port.fields} | self.values(port, moved)
            count = len(moved) * self.protocol.lanes(port).count // self.protocol.lanes(port).per_value
            beats = pack_fields(port.fields, {name: np.resize(values, count) for name, values in columns.items()})
            found[port.name] = beats, moved[self.protocol.lanes(port).beat_of(np.arange(count))]
        return found

    def jobs(self, make: Callable[[Packets], Job]) -> Iterator[tuple[Job, int, int]]:
        """What `make` gives for each whole job among the inputs, with the cycles of its first beat and its last."""
        packets = Packets(self.protocol.inputs, {name: beats for name, (beats, _) in self.inputs.items()})
        while True:
            before = dict(packets.taken)
            try:
                job = make(packets)
            except OutOfInput:
                return
            except ValueError as error:
                at = max(int(self.inputs[n][1][k - 1]) for n, k in packets.taken.items() if k) + self.cycles.start
                raise ValueError(f"the input that ends in cycle {at} is none that the model takes: {error}") from None
            cycles = np.concatenate([self.inputs[name][1][before[name] : stop] for name, stop in packets.taken.items()])
            yield job, int(cycles.min()), int(cycles.max())

    def breaches(self, port: Port) -> Iterator[Mismatch]:
        """Unknown values on an output, and beats that changed while they waited."""
        stream, moved = self.protocol.pins[port.name], self.transfers(port)
        if not (valid := stream["valid"]):
            return
        offered = self.level(port.name, "valid", True)
        waits = np.flatnonzero((offered & ~self.level(port.name, "ready", True))[:-1])
        wires = [*stream.data.values(), *filter(None, [stream["last"]])]
        events = [("unknown", valid, np.flatnonzero(self.wire(valid, unknown=True)))]
        events += [("unknown", wire, np.flatnonzero(offered & (self.wire(wire, unknown=True) != 0))) for wire in wires]
        events += [("unstable", w, waits[self.wire(w)[waits] != self.wire(w)[waits + 1]] + 1) for w in (valid, *wires)]
        begun = min((int(cycles[0]) for _, cycles in self.inputs.values() if len(cycles)), default=len(self.cycles))
        for kind, wire, cycles in events:
            for cycle in cycles[cycles >= begun][:1].tolist():
                where = {"stage": port.name, "index": int((moved < cycle).sum()), "cycle": cycle + self.cycles.start}
                yield Mismatch(kind=kind, scenario="dump", frame="the recorded signals", signal=str(wire), **where)

    def records(self, bench: Port, moved: np.ndarray) -> np.ndarray:
        """Those beats of an output, as the bench would have recorded them."""
        stream, records = self.protocol.pins[bench.name], np.zeros(len(moved), record_type(bench.width))
        wires = {field.name: self.wire(wire)[moved] for field in bench.fields if (wire := stream[field.name])}
        records["cycle"], records["beat"] = moved + self.cycles.start, pack_fields(bench.fields, dict(wires))
        return records

    def outcome(self, jobs: Sequence[tuple[Frame, int, int]], adapter: Adapter) -> Outcome:
        """The episode as a scenario of those frames. An output that has no `valid` is looked for frame by frame."""
        frames = [frame for frame, *_ in jobs]
        stops = [*(last + LINGER for *_, last in jobs[1:]), len(self.cycles)]
        counted, records = [dict[str, np.ndarray]() for _ in frames], {}
        for port in self.protocol.outputs:
            moved, lanes, skip = (
                self.transfers(port),
                self.protocol.lanes(port),
                self.protocol.pins[port.name].skip or 0,
            )
            counts = [lanes.beats_for(frame.count(port.name)) + skip for frame in frames]
            if self.protocol.is_sampled(port):
                is_whole = self.protocol.is_whole(port)
                windows = [
                    moved[last if is_whole else first : stop]
                    for (_, first, last), stop in zip(jobs, stops, strict=True)
                ]
                moved, counts = np.concatenate(windows), list(map(len, windows))
            for expected, count in zip(counted, counts, strict=True):
                expected[port.name] = np.zeros(count, np.uint8)
            records[port.name] = self.records(adapter.wiring.ports[port.name], moved)
        scenario = Scenario(name="dump", frames=frames, cycle_limit=len(self.cycles))
        sent = replace(scenario, frames=[Frame("", {}, expected) for expected in counted])
        outcome = adapter.decode(scenario, Outcome(sent, 0, self.cycles.stop, [], records))
        breaches = [breach for port in self.protocol.outputs for breach in self.breaches(port)]
        kept = [mismatch for mismatch in outcome.mismatches if mismatch.kind != "untaken"]
        return replace(outcome, mismatches=sorted([*breaches, *kept], key=lambda mismatch: mismatch.cycle or 0))

    @property
    def has_open_frame(self) -> bool:
        """Whether it ended in the middle of an input, whose first results may have come out."""
        fed = self.protocol.target.stream("i")
        if fed is None or fed.last_bit is None or not len(beats := self.inputs["i"][0]):
            return False
        return not int(beats[-1]) >> fed.last_bit & 1


def episodes(protocol: PortProtocol, read: Callable[[str], Samples], length: int) -> list[Episode]:
    whole = Episode(protocol, read, range(length))
    is_reset = np.zeros(length, bool)
    for wire in protocol.pins.resets or ():
        is_reset |= (whole.wire(wire) == 1) | (whole.wire(wire, unknown=True) != 0)
    edges = np.flatnonzero(np.diff(np.r_[True, is_reset, True]))
    return [replace(whole, cycles=range(start, stop)) for start, stop in edges.reshape(-1, 2).tolist()]
