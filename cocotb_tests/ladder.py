"""The usual scenarios of a stream block, from its stimulus."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .block import Bench, FrameMaker, Model
from .harness.scenario import MAX_CYCLES, Frame, Scenario

# Generous, so that any sound implementation of a block passes, and not only ours.
_CYCLES_FOR_BEAT = 20
_CYCLES_FOR_FRAME = 4000
_STRESSED_BEATS = 6000


def beats_in(frame: Frame) -> int:
    return sum(map(frame.count, (*frame.inputs, *frame.expected)))


def cycle_limit(frames: Iterable[Frame], slowness: int = 1) -> int:
    cycles = sum(_CYCLES_FOR_FRAME + _CYCLES_FOR_BEAT * beats_in(frame) + 2 * frame.extra_cycles for frame in frames)
    return min(MAX_CYCLES, slowness * cycles)


def stream_bench(stimulus: FrameMaker) -> Bench:
    """The ladder that every stream block climbs. Each scenario adds one difficulty."""

    def scenarios(rng: np.random.Generator, parameters: Any, model: Model) -> Iterator[Scenario]:
        frames = list(stimulus(rng, parameters, model))
        # Stalls multiply the cycles, so they get only a sample of the frames.
        shuffled = [frames[n] for n in rng.permutation(len(frames)) if beats_in(frames[n]) < _STRESSED_BEATS]
        effort = np.cumsum([beats_in(frame) + frame.extra_cycles // 50 for frame in shuffled])
        some = shuffled[: max(3, int((effort < _STRESSED_BEATS).sum()))]

        def scenario(name: str, chosen: list[Frame], **options: Any) -> Scenario:
            limit = cycle_limit(chosen, 3 if options else 1)
            return Scenario(name=name, frames=chosen, cycle_limit=limit, seed=int(rng.integers(1 << 31)), **options)

        yield scenario("one-frame", frames[:1])
        yield scenario("back-to-back", frames)
        yield scenario("idle", some, idle=0.8)
        yield scenario("stall", some, stall=0.8, waits_for_valid=True)
        yield scenario("idle-and-stall", some, idle=0.4, stall=0.4)
        moments = [3, *rng.integers(4, 3 * beats_in(some[0]) + 4, 8).tolist(), *rng.integers(100, 1500, 3).tolist()]
        yield scenario("reset", some[:2], idle=0.1, stall=0.3, resets=[*moments, *range(4, 10)])
        yield scenario("one-at-a-time", [frames[0], *some], one_at_a_time=True)

    return Bench(scenarios)
