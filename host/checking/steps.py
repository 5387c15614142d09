"""The steps that a design climbs. Each adds one difficulty, if its protocol allows the question."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cocotb_tests import Frame, Outcome, Scenario
from ...cocotb_tests.blind.runner import Played
from ...cocotb_tests.ladder import beats_in, cycle_limit
from .protocol import PortProtocol
from .results import CheckStep
from .simulation import why_it_stopped

_BEATS_IN_A_ROW = 12_000
_STRESSED = 4


@dataclass(frozen=True)
class Rung:
    name: str
    scenarios: Sequence[Scenario]
    #: Why it does not apply, if it does not.
    reason: str | None = None


def scenario_of(name: str, frames: Sequence[Frame], seed: int = 1, **options: Any) -> Scenario:
    return Scenario(name=name, frames=frames, cycle_limit=cycle_limit(frames, 3), seed=seed, **options)


def stress_rungs(
    protocol: PortProtocol, frames: Sequence[Frame], in_a_row: Sequence[Frame], seed: int
) -> Iterator[Rung]:
    """Pauses, stalls and resets on `frames`, and `in_a_row` with no reset between them."""
    rng, first = np.random.default_rng(seed), frames[0]

    def rung(name: str, reason: str | None, *runs: tuple[Sequence[Frame], dict[str, Any]]) -> Rung:
        scenarios = [scenario_of(name, chosen, int(rng.integers(1 << 31)), **options) for chosen, options in runs]
        return Rung(name, [] if reason else scenarios, reason)

    yield rung("idle", protocol.why_no_pauses(), *(([frame], {"idle": 0.7}) for frame in frames))
    stalls = [*(([frame], {"stall": 0.5}) for frame in frames), ([first], {"stall": 0.3, "waits_for_valid": True})]
    yield rung("stall", protocol.why_no_stalls(), *stalls)
    yield rung("consecutive", protocol.why_not_consecutive(), (in_a_row, {"one_at_a_time": True}))
    pressed = {"stall": 0.5 * (protocol.why_no_stalls() is None), "idle": 0.2 * (protocol.why_no_pauses() is None)}
    yield rung("back-to-back", protocol.why_not_back_to_back(), (in_a_row, {}), (in_a_row, pressed))
    # Moments all through the first frame, in the design's own beats.
    length = sum(protocol.lanes(port).beats_for(first.count(port.name)) for port in protocol.target.streams)
    moments = {
        3,
        *(protocol.settle + np.linspace(2, length + 4, 12, dtype=int)).tolist(),
        *rng.integers(4, 2500, 3).tolist(),
    }
    yield rung("reset", protocol.why_no_reset(), *(([first], {"resets": [moment]}) for moment in sorted(moments)))


def frames_in_a_row(frames: Sequence[Frame], seed: int) -> list[Frame]:
    """The first, and then as many of the others, shuffled, as make a run of moderate length."""
    first, *others = frames
    shuffled = [others[n] for n in np.random.default_rng(seed).permutation(len(others))]
    return [first, *shuffled[: max(3, int((np.cumsum(list(map(beats_in, shuffled))) < _BEATS_IN_A_ROW).sum()))]]


def ladder(protocol: PortProtocol, frames: Sequence[Frame], seed: int) -> list[Rung]:
    """`frames` are the known answer and then the others, the smallest first. Each has a reset to itself at first."""
    first, *others = frames
    stressed = [first, *others[len(others) // 3 :][: _STRESSED - 1]]
    return [
        Rung("known-answer", [scenario_of("known-answer", [first])]),
        Rung(
            "sizes", [scenario_of("sizes", [frame]) for frame in others], None if others else "it takes one frame only"
        ),
        *stress_rungs(protocol, stressed, frames_in_a_row(frames, seed), seed),
    ]


def step_of(rung: Rung, played: Played, review: Callable[[Outcome], Outcome] = lambda outcome: outcome) -> CheckStep:
    """`review` may forgive what a fixed-point design is allowed."""
    if rung.reason:
        return CheckStep.skipped(rung.name, rung.reason)
    outcomes = [review(outcome) for outcome in played.outcomes if outcome.scenario in rung.scenarios]
    compared, failed = sum(o.compared for o in outcomes), next((o for o in outcomes if o.mismatch), None)
    if failed:
        return CheckStep(rung.name, "fail", compared, str(failed.mismatch), failed.mismatch, failed)
    if len(outcomes) < len(rung.scenarios):
        return CheckStep(rung.name, "fail", compared, why_it_stopped(played))
    return CheckStep(rung.name, "pass", compared)
