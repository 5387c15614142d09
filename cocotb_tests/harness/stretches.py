"""Cutting a scenario where the design must come to rest: to change a static input, or to read a status output."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .beats import as_beats, fits
from .ports import Port
from .scenario import Frame, Scenario, beats_of


@dataclass(frozen=True)
class Stretch:
    """Frames that follow each other with no pause."""

    #: By port: the value of each static input, and the beats for each stream.
    statics: Mapping[str, int]
    inputs: Mapping[str, np.ndarray]
    #: By port, the transfers that there should have been by its end, counted from the scenario's start.
    totals: Mapping[str, int]


def _checked(frames: Sequence[Frame], port: Port) -> np.ndarray:
    beats = beats_of(frames, port.name, inputs=port.is_input)
    if not fits(beats, port.width):
        raise ValueError(f"a value for {port.name} does not fit in its {port.width} bits")
    return beats


def _groups(scenario: Scenario, ports: Sequence[Port]) -> Iterator[tuple[dict[str, int], list[Frame]]]:
    held = {port.name: port.init % (1 << port.width) for port in ports if port.role == "static"}
    group: list[Frame] = []
    for frame in scenario.frames:
        wanted = dict(held)
        for port in (port for port in ports if port.role in ("static", "status")):
            values = _checked([frame], port)
            if len(values) > 1:
                raise ValueError(f"{port.name} is no stream, so it has one value for a frame, not {len(values)}")
            if len(values) and port.role == "static":
                wanted[port.name] = int(as_beats(values, port.width)[0])
        is_read = group and any(port.role == "status" and port.name in group[-1].expected for port in ports)
        if group and (scenario.one_at_a_time or is_read or wanted != held):
            yield held, group
            group = []
        held = wanted
        group.append(frame)
    yield held, group


def stretches(scenario: Scenario, ports: Sequence[Port]) -> list[Stretch]:
    """Raises ValueError for a scenario that these ports cannot carry."""
    streams = [port.name for port in ports if port.role == "in"]
    for name in (*scenario.input_pace, *scenario.delays):
        if name not in streams:
            raise ValueError(f"{name} is no input stream of this design, which has {', '.join(streams) or 'none'}")
    found, totals = [], Counter[str]()
    for statics, frames in _groups(scenario, ports):
        beats = {port.name: _checked(frames, port) for port in ports if port.role != "static"}
        totals.update({name: len(values) for name, values in beats.items()})
        inputs = {port.name: as_beats(beats[port.name], port.width) for port in ports if port.role == "in"}
        found.append(Stretch(statics, inputs, dict(totals) | dict(scenario.collect)))
    if len(found) > 1 and scenario.collect:
        raise ValueError("`collect` counts a whole scenario's beats, so its frames must follow with no pause")
    return found
