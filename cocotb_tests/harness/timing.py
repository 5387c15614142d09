"""Latency and throughput: as a block declares them, and as the recorded cycles show them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .ports import Port
from .scenario import LINGER, Frame, Mismatch, Outcome


def _span(bounds: tuple[int, int]) -> str:
    low, high = bounds
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


@dataclass(frozen=True)
class Timing:
    """In cycles, while no input pauses and no output waits. A pair is the least and the most.

    >>> print(Timing(latency=(1, 1), interval=(1, 3), mean_interval=1.5))
    Latency is 1 cycle. Output beats are 1 to 3 cycles apart, and at most 1.5 on average over a frame.
    """

    #: From offering a frame to an idle block until its first result. Cycles in which it takes further input do not
    #: count, so the figure is the same for a block that stores a whole frame first.
    latency: tuple[int, int]
    #: Between two beats of one frame's output.
    interval: tuple[int, int]
    #: The most that the interval may be on average over a frame, where that is far below its largest.
    mean_interval: float | None = None
    #: A sentence on why they vary, if they do.
    cause: str = ""

    def __str__(self) -> str:
        latency, interval = (f"{_span(pair)} cycle{'s' * (pair[1] != 1)}" for pair in (self.latency, self.interval))
        mean = "" if self.mean_interval is None else f", and at most {self.mean_interval:g} on average over a frame"
        return f"Latency is {latency}. Output beats are {interval} apart{mean}." + f" {self.cause}." * bool(self.cause)

    def cells(self) -> tuple[str, str]:
        """Latency and interval, for a table."""
        mean = "" if self.mean_interval is None else f" (mean ≤ {self.mean_interval:g})"
        return _span(self.latency), _span(self.interval) + mean


@dataclass(frozen=True)
class FrameTiming:
    """What one frame took on one output."""

    frame: Frame
    port: str
    #: The cycle of each of its beats.
    cycles: np.ndarray
    #: None where the frame had to queue behind another.
    latency: int | None


def frame_timings(outcome: Outcome, ports: Sequence[Port]) -> Iterator[FrameTiming]:
    """Of a scenario that passed, unless its pauses or its pace set the timing."""
    scenario = outcome.scenario
    if outcome.mismatch or scenario.idle or scenario.stall or scenario.pace or scenario.input_pace or scenario.delays:
        return
    streams = [port for port in ports if port.is_stream]
    taken, start = dict.fromkeys((port.name for port in streams), 0), 0
    for number, frame in enumerate(scenario.frames):
        cycles = {}
        for name, first in taken.items():
            cycles[name] = outcome.records[name]["cycle"][first : first + frame.count(name)].astype(np.int64)
            taken[name] += frame.count(name)
        fed = np.unique(np.concatenate([[], *(cycles[port.name] for port in streams if port.role == "in")]))
        for name in (port.name for port in streams if port.role == "out" and len(cycles[port.name])):
            # The bench takes a cycle to offer the first beat.
            latency = int(cycles[name][0] - start - 1 - max(0, (fed < cycles[name][0]).sum() - 1))
            yield FrameTiming(frame, name, cycles[name], latency if scenario.one_at_a_time or not number else None)
        start = max((int(each[-1]) for each in cycles.values() if len(each)), default=start) + LINGER


def timing_mismatch(declared: Timing, outcome: Outcome, ports: Sequence[Port]) -> Mismatch | None:
    """The first frame that is quicker or slower than its block declares."""
    for timed in frame_timings(outcome, ports):
        gaps = np.diff(timed.cycles)
        # What is measured, its bounds, and its values from the beat with this index on.
        figures: list[tuple[str, tuple[float, float], np.ndarray, int]] = [("interval", declared.interval, gaps, 1)]
        if timed.latency is not None:
            figures.insert(0, ("latency", declared.latency, np.array([timed.latency]), 0))
        if declared.mean_interval is not None and len(gaps):
            figures.append(("mean_interval", (0, declared.mean_interval), gaps.mean(keepdims=True), len(gaps)))
        for name, (low, high), values, first in figures:
            if (outside := np.flatnonzero((values < low) | (values > high))).size:
                index, value = first + int(outside[0]), values[outside[0]].item()
                return Mismatch(
                    kind="timing",
                    stage=timed.port,
                    index=index,
                    cycle=int(timed.cycles[index]),
                    scenario=outcome.scenario.name,
                    frame=timed.frame.label,
                    expected={f"least_{name}": low} if value < low else {f"most_{name}": high},
                    actual={name: round(value, 2)},
                )
    return None
