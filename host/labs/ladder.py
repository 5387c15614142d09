"""The steps that a design climbs, each of which adds one difficulty.

A mark must not hang on the seed. So every step has the same frames, pauses and resets whatever the seed is, and the
seed only adds frames to "sizes", which nobody can have learnt by heart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...cocotb_tests import Frame, Outcome, Scenario
from ...cocotb_tests.harness.scenario import LINGER, MAX_CYCLES
from ...cocotb_tests.ladder import beats_in
from ...cocotb_tests.verification import block_scenarios
from ..checking.steps import frames_in_a_row

#: The marks for each step.
HARDWARE_STEPS = {"known-answer": 2, "sizes": 2, "idle": 1, "stall": 2, "back-to-back": 2, "reset": 1}
FUNCTION_STEPS = {"known-answer": 2, "sizes": 8}
FIXED_SEED = 1
_SEEDED, _STRESSED = 6, 3
#: For each beat, what the bench's own pauses add to the budget.
_PAUSES = 20
#: The cycles that the resets of one sweep may take in all, and the fewest and the most resets.
_SWEEP_CYCLES, _FEWEST_RESETS, _MOST_RESETS = 30_000, 8, 128


@dataclass(frozen=True, kw_only=True)
class CycleBudget:
    """The cycles that a design may take. The defaults let any sound design pass."""

    cycles_per_frame: int = 12_000
    #: Of every stream, in or out.
    cycles_per_beat: int = 60

    def of(self, frames: Sequence[Frame]) -> int:
        return sum(self.cycles_per_frame + self.cycles_per_beat * beats_in(f) + 6 * f.extra_cycles for f in frames)

    def __str__(self) -> str:
        return f"{self.cycles_per_frame:,} cycles for each frame, and {self.cycles_per_beat:,} for each beat in or out"


@lru_cache(maxsize=8)
def frames_of(block: str, seed: int) -> list[Frame]:
    """The frames of the block's own bench, the simplest first. They go through every entry of its tables."""
    scenarios = {scenario.name: scenario for scenario in block_scenarios(block, seed=seed)}
    if block != "transmitter":
        return list(scenarios["back-to-back"].frames)
    frames = [s.frames[0] for name, s in scenarios.items() if len(s.frames) == 1 and name not in ("gap", "reset")]
    frames = [Frame(f.label, f.inputs, {"o": f.expected["o"]}, f.extra_cycles) for f in frames]
    return [*scenarios["back-to-back"].frames[:1], *frames]


def _spread(values: Sequence[Any], count: int) -> list[Any]:
    places = np.linspace(0, len(values) - 1, min(count, len(values))).round().astype(int)
    return [values[place] for place in places]


def _moments(run: Outcome, most: int) -> list[int]:
    """Every cycle of a run. Of a long one: those around each stream's first and last beats, and some between."""
    end = max(2, run.cycles - LINGER + 2)
    count = int(np.clip(_SWEEP_CYCLES // end, _FEWEST_RESETS, most))
    if end <= count:
        return list(range(1, end))
    streams = [records["cycle"].tolist() for records in run.records.values() if len(records)]
    edges = {cycle + after for cycles in streams for cycle in (cycles[0], cycles[-1]) for after in (0, 1)}
    moving = sorted({cycle for cycles in streams for cycle in cycles})
    return sorted({*edges, *_spread(moving, count // 2), *_spread(range(1, end), count // 2)} - {0})


@dataclass(frozen=True)
class Ladder:
    """Scenarios that are named after their steps. Except in "back-to-back", each frame has a reset to itself."""

    #: The known answer, and then the others.
    fixed: Sequence[Frame]
    seeded: Sequence[Frame]
    budget: CycleBudget

    def _scenario(self, step: str, frames: Sequence[Frame], seed: int = FIXED_SEED, **pauses: Any) -> Scenario:
        limit = self.budget.of(frames) + _PAUSES * sum(map(beats_in, frames)) * bool(pauses)
        return Scenario(name=step, frames=frames, cycle_limit=min(limit, MAX_CYCLES), seed=seed, **pauses)

    def _by_size(self) -> list[Frame]:
        return sorted(self.fixed[1:], key=beats_in) or [self.fixed[0]]

    def short(self) -> list[Scenario]:
        """Those that soon show whether a design works at all."""
        first, by_size = self.fixed[0], self._by_size()
        stressed = list(enumerate([first, *by_size[len(by_size) // 3 :][: _STRESSED - 1], *by_size[:2]]))
        return [
            self._scenario("known-answer", [first]),
            self._scenario("sizes", by_size[:1]),
            *(self._scenario("idle", [frame], n, idle=0.7) for n, frame in stressed),
            # With such long pauses, a frame's first and last beats are all but sure to meet one.
            *(self._scenario("idle", by_size[:1], n, idle=0.9) for n in range(10, 13)),
            *(self._scenario("stall", [frame], n, stall=0.5) for n, frame in stressed),
            self._scenario("stall", [first], stall=0.3, waits_for_valid=True),
            *(self._scenario("stall", by_size[:1], n, stall=0.85) for n in range(10, 13)),
        ]

    def long(self) -> list[Scenario]:
        alone = [*self._by_size()[1:], *_spread(sorted(self.seeded[1:], key=beats_in)[:-1], _SEEDED)]
        return [
            *(self._scenario("sizes", [frame]) for frame in alone),
            self._scenario("back-to-back", frames_in_a_row(self.fixed, FIXED_SEED)),
        ]

    def resets(self, runs: Sequence[Outcome]) -> list[Scenario]:
        """`runs` again, each after a reset: in every cycle of the shortest frame, and in some of the others."""
        most = [_MOST_RESETS if run.scenario.name == "sizes" else 2 * _FEWEST_RESETS for run in runs]
        sweeps = [(run.scenario, _moments(run, count)) for run, count in zip(runs, most, strict=True)]
        sweeps = sweeps or [(self.short()[0], [3])]
        # One after another, a later reset could hide what an earlier one left behind.
        return [replace(scenario, name="reset", resets=[moment]) for scenario, moments in sweeps for moment in moments]
