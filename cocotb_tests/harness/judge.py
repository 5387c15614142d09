"""Comparing what a design did with what its model expects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .beats import as_beats, unpack
from .ports import Port
from .scenario import Mismatch, Scenario, beats_of


@dataclass(frozen=True)
class Breach:
    """A rule of the handshake that a design broke."""

    #: One of :data:`BREACHES`.
    kind: str
    port: str
    #: The beat's number in the scenario.
    index: int
    cycle: int
    #: The signal that was unknown.
    signal: str | None = None


#: By the code that a bench in HDL gives them.
BREACHES = (None, "unstable", "unknown", "underrun", "overrun")


@dataclass(frozen=True)
class Run:
    """What a driver saw, beside the records that it wrote."""

    cycles: int
    #: Beats transferred, by port.
    counts: Mapping[str, int]
    #: The first one, which ended the run.
    breach: Breach | None


def _mismatch(scenario: Scenario, port: Port, kind: str, index: int, cycle: int, actual: int | None) -> Mismatch:
    for frame in scenario.frames:
        if index < frame.count(port.name) or frame is scenario.frames[-1]:
            break
        index -= frame.count(port.name)
    beats = beats_of([frame], port.name, inputs=port.is_input)
    return Mismatch(
        kind=kind,
        stage=port.name,
        index=index,
        cycle=int(cycle),
        scenario=scenario.name,
        frame=frame.label,
        expected=unpack(port.fields, beats[index]) if index < len(beats) else None,
        actual=None if actual is None else unpack(port.fields, actual),
    )


def _last_transfers(ports: Sequence[Port], records: Mapping[str, np.ndarray]) -> dict[str, dict[str, int | None]]:
    seen = {port.name: records[port.name]["cycle"] for port in ports if port.is_stream}
    return {
        name: {"beats": len(cycles), "cycle": int(cycles[-1]) if len(cycles) else None} for name, cycles in seen.items()
    }


def judge(
    scenario: Scenario, ports: Sequence[Port], run: Run, records: Mapping[str, np.ndarray]
) -> tuple[int, list[Mismatch]]:
    """The number of values compared, and the mismatches with the likeliest cause first."""
    compared, wrong, short = 0, [], []
    for number, port in enumerate(port for port in ports if port.role != "static"):
        count, breach = run.counts[port.name], run.breach
        if breach and breach.port == port.name:
            broken = _mismatch(scenario, port, breach.kind, breach.index, breach.cycle, None)
            wrong.append(replace(broken, signal=breach.signal))
        if port.role == "in":
            if count < sum(frame.count(port.name) for frame in scenario.frames):
                short.append((1.0, number, _mismatch(scenario, port, "untaken", count, run.cycles, None)))
            continue
        seen, wanted = records[port.name], scenario.wanted(port.name)
        expected = as_beats(scenario.expected(port.name)[:count], port.width)
        compared += len(expected)
        differs = expected != seen["beat"][: len(expected)]
        if differs.any() or count > wanted:
            kind, index = ("value", int(differs.argmax())) if differs.any() else ("extra", wanted)
            wrong.append(_mismatch(scenario, port, kind, index, *seen[index]))
        elif count < wanted:
            # A status is read only after the streams have finished, so it is never the cause.
            progress = 2.0 if port.role == "status" else count / wanted
            short.append((progress, number, _mismatch(scenario, port, "missing", count, run.cycles, None)))
    # A wrong value shows at its own stage before it shows at any later one. A stuck stage holds up its
    # neighbours on both sides, but those before it are further on than it is.
    stuck = [replace(entry[2], transfers=_last_transfers(ports, records)) for entry in sorted(short)]
    return compared, sorted(wrong, key=lambda mismatch: mismatch.cycle or 0) + stuck
