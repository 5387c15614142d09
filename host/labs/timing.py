"""A timing diagram in text and in WaveDrom, from a simulation of our own component."""

import json
from collections.abc import Sequence
from typing import Any

from amaranth import Value
from amaranth.sim import Simulator

from ...cocotb_tests import BLOCKS, Frame
from ...cocotb_tests.harness.beats import unpack
from ...cocotb_tests.harness.ports import Port
from ...golden.lut import DEFAULT_DESIGN
from .assignment import LabSetup
from .interface import streams_of

_WINDOW = 9
_MOST_FIELDS = 8
#: For each port: its beat, valid and ready.
Cycle = dict[str, tuple[int, int, int]]


def _simulate(block: str, frame: Frame) -> list[Cycle]:
    """Up to a little after the first output."""
    component, cycles = BLOCKS[block].component(BLOCKS[block].parameters_for(DEFAULT_DESIGN)), list[Cycle]()
    streams = {port.name: getattr(component, port.name) for port in streams_of(block)}
    waiting = {name: list(map(int, beats))[::-1] for name, beats in frame.inputs.items()}

    async def drive(context: Any) -> None:
        offered = 0
        while offered < _WINDOW:
            for name, beats in waiting.items():
                context.set(streams[name].valid, bool(beats))
                context.set(Value.cast(streams[name].payload), beats[-1] if beats else 0)
            context.set(component.o.ready, offered not in (2, 3))
            cycles.append(
                {n: tuple(map(context.get, (Value.cast(s.payload), s.valid, s.ready))) for n, s in streams.items()}
            )
            offered += offered > 0 or cycles[-1]["o"][1]
            for name, beats in waiting.items():
                del beats[len(beats) - all(cycles[-1][name][1:]) :]
            await context.tick()

    simulator = Simulator(component)
    simulator.add_clock(1e-6)
    simulator.add_testbench(drive)
    simulator.run()
    return cycles


def _imagined(ports: Sequence[Port], frame: Frame) -> list[Cycle]:
    """For a lab with no component of ours: a design that takes its whole frame, and then answers."""
    resting = {port.name: (0, 0, 1) for port in ports}
    longest, answers = max(map(len, frame.inputs.values())), frame.expected["o"][: _WINDOW - 2].tolist()
    taking = [
        {n: (int(beats[at]), 1, 1) for n, beats in frame.inputs.items() if at < len(beats)} for at in range(longest)
    ]
    giving = [{"o": (answers[0], 1, 0)}] * 2 + [{"o": (beat, 1, 1)} for beat in answers]
    return [resting | cycle for cycle in (*taking, *giving)]


def _rows(port: Port, cycles: list[Cycle]) -> list[tuple[str, list[str]]]:
    states = [cycle[port.name] for cycle in cycles]
    levels = [
        (name, ["‾‾‾‾‾" if state[n] else "_____" for state in states]) for n, name in ((1, "valid"), (2, "ready"))
    ]
    fields = [
        (field.name, [str(unpack(port.fields, beat)[field.name]) if valid else "" for beat, valid, _ in states])
        for field in port.fields[: _MOST_FIELDS if len(port.fields) <= _MOST_FIELDS else 0]
    ]
    moves = [("", ["*" * (valid and ready) for _, valid, ready in states])]
    return [(f"{port.name}_{name}" * bool(name), cells) for name, cells in (*levels, *fields, *moves)]


def _in_text(ports: Sequence[Port], cycles: list[Cycle], shown: list[int]) -> str:
    rows = [("cycle", list(map(str, shown))), ("clk", ["/‾\\__"] * len(shown))]
    rows += [row for port in ports for row in _rows(port, [cycles[n] for n in shown])]
    pad = max(len(name) for name, _ in rows)
    breaks = ["" if n in (0, before + 1) else " … " for before, n in zip([0, *shown], shown, strict=False)]
    lines = (
        name.ljust(pad + 2) + "".join(b + c.center(5) for b, c in zip(breaks, cells, strict=True))
        for name, cells in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def _lane(name: str, values: Sequence[Any], is_data: bool) -> dict[str, Any]:
    """None is a value that does not matter, and "|" a break in time."""
    wave, labels, before = "", [], object()
    for value in values:
        if value in ("|", before):
            wave += "|" if value == "|" else "."
        else:
            wave += "x" if value is None else "=" if is_data else str(value)
            labels += [str(value)] * (is_data and value is not None)
            before = value
    return {"name": name, "wave": wave} | ({"data": labels} if labels else {})


def _in_wavedrom(ports: Sequence[Port], cycles: list[Cycle], shown: list[int]) -> list[dict[str, Any]]:
    columns = [each for n in shown for each in ([n] if n == 0 or n - 1 in shown else [None, n])]
    lanes: list[Any] = [
        {"name": "clk", "wave": "p" + "".join("|" if n is None else "." for n in columns[1:])},
        _lane("cycle", ["|" if n is None else n for n in columns], True),
    ]
    for port in ports:
        states = [None if n is None else cycles[n][port.name] for n in columns]
        lanes.append({})
        for place, name in ((1, "valid"), (2, "ready")):
            lanes.append(_lane(f"{port.name}_{name}", [int(s[place]) if s else "|" for s in states], False))
        for field in port.fields if len(port.fields) <= _MOST_FIELDS else ():
            values = ["|" if not s else unpack(port.fields, s[0])[field.name] if s[1] else None for s in states]
            lanes.append(_lane(f"{port.name}_{field.name}", values, field.width > 1))
    return lanes


def timing_files(assignment: LabSetup, frame: Frame) -> tuple[str, dict[str, str]]:
    """The diagram in text; and by file name, its drawing and the WaveDrom source of that."""
    import wavedrom

    ports = assignment.streams
    cycles = _imagined(ports, frame) if assignment.own else _simulate(assignment.name, frame)
    shown = sorted({*range(min(len(cycles), _WINDOW - 3)), *range(max(0, len(cycles) - _WINDOW - 1), len(cycles))})
    lanes = _in_wavedrom(ports, cycles, shown)
    source = '{"signal": [\n  ' + ",\n  ".join(map(json.dumps, lanes)) + "\n]}\n"
    drawing = wavedrom.render(source)
    drawing["style"] = "background: white"  # for readers with a dark page
    files = {f"{assignment.name}_timing.svg": drawing.tostring(), f"{assignment.name}_timing.json": source}
    return _in_text(ports, cycles, shown), files
