"""Taking a design up the ladder, and telling the student how each step went."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...cocotb_tests import Outcome, Scenario
from ...cocotb_tests.blind.runner import Played, patience_for
from ...platforms.tools.processes import LimitError
from ..checking.hints import UNSET_REGISTER, describe_mismatch, hardware_hint
from ..checking.simulation import why_it_stopped
from ..hdl.lint import StateVariable
from .assignment import LabSetup
from .hardware import Design
from .results import Step
from .shell import POWER_UPS, unset

#: A design that has come through the short scenarios gets more time, so that a slow simulator costs it no marks.
_PATIENCE = 4
#: Waiting so many cycles for a silent design takes long, and is then done only once.
_LONG_WAIT = 200_000
#: The findings that make a design go wrong in simulation, the surest first.
_CAUSES = ("polarity", "sensitivity", "drivers", "undriven")


def _named(variables: Sequence[StateVariable]) -> str:
    return ", ".join(f"`{variable.path}` ({variable.place})" for variable in variables[:8])


def _is_still_moving(outcome: Outcome) -> bool:
    """Its last pause was no longer than those that it had made before."""
    cycles = np.sort(np.concatenate([[0], *(records["cycle"] for records in outcome.records.values())]))
    return len(cycles) > 1 and outcome.cycles - cycles[-1] <= 2 * np.diff(cycles).max()


@dataclass
class Climb:
    assignment: LabSetup
    design: Design
    traceable: bool
    outcomes: list[Outcome] = field(default_factory=list)
    #: By step, why the simulation never came to its end.
    stopped: dict[str, str] = field(default_factory=dict)
    #: The name of the power-up state from which the design went wrong, if it was not all zeros.
    power_up: str | None = None

    def of(self, step: str) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.scenario.name == step]

    def is_passed(self, step: str) -> bool:
        return step not in self.stopped and not any(outcome.mismatch for outcome in self.of(step))

    def _where_it_hung(self, scenario: Scenario) -> str:
        """A simulator that is killed leaves no record. So the scenario is played again, a little further each time."""
        limits = np.unique(np.geomspace(1, scenario.cycle_limit, 150).astype(int)).tolist()
        # Their limits add up to the time that is allowed, and so the longest are left out.
        tries = [replace(scenario, name=f"to {limit}", cycle_limit=limit) for limit in limits if limit <= 20_000]
        reached = self.design.play(tries, traceable=self.traceable).outcomes
        if not reached:
            return " Time stood still in its first cycles, before any transfer: look for a loop that never ends."
        lasts = (
            f"{name}, beat {len(seen) - 1} in cycle {seen['cycle'][-1]}" if len(seen) else f"{name}, none"
            for name, seen in reached[-1].records.items()
        )
        cause = ": look for a loop that never ends" * (len(reached) < len(tries))
        return f" It was last seen in cycle {reached[-1].cycles}{cause}. The last transfers: {'; '.join(lasts)}."

    def _note_stop(self, played: Played, scenarios: Sequence[Scenario]) -> None:
        done = [outcome.scenario for outcome in played.outcomes]
        failed = {outcome.scenario.name for outcome in played.outcomes if outcome.mismatch}
        left = [scenario for scenario in scenarios if scenario not in done and scenario.name not in failed]
        reason = why_it_stopped(played)
        if left and not self.stopped and isinstance(played.error, LimitError) and "ran for" in str(played.error):
            reason += self._where_it_hung(left[0])
        self.stopped |= {scenario.name: reason for scenario in left}

    def _play(self, scenarios: Sequence[Scenario], patience: int = 1) -> None:
        # The known answer is played even if it has no marks, since the resets are timed by it.
        if wanted := [each for each in scenarios if each.name in ("known-answer", *self.assignment.steps)]:
            played = self.design.play(wanted, traceable=self.traceable, patience=patience)
            self.outcomes += played.outcomes
            if played.error:
                self._note_stop(played, wanted)

    def _power_ups(self) -> None:
        """Only a register that neither has a first value nor is reset can tell one power-up from another."""
        if not self.design.has_shell or all(variable.is_reset for variable in unset(self.design.report)):
            return
        plain, again = self.design, replace(self.of("known-answer")[0].scenario, name="reset")
        for name, word in POWER_UPS.items():
            self.design, self.power_up = plain.starting_from(word), name
            self._play([again])
            if not self.is_passed("reset"):
                return
        self.design, self.power_up = plain, None

    def run(self, seed: int) -> None:
        ladder = self.assignment.ladder(seed)
        short = ladder.short()
        if patience_for(short[0]) > _LONG_WAIT:
            self._play([short.pop(0)])
            if self.outcomes and not self.outcomes[0].compared:
                others = (step for step in self.assignment.steps if step != "known-answer")
                self.stopped |= dict.fromkeys(others, "Not tried, since nothing came out for the known answer.")
                return
        self._play(short)
        if "known-answer" in self.stopped:
            self.stopped |= dict.fromkeys(self.assignment.steps, self.stopped["known-answer"])
            return
        # Only what went right without a reset can show what a reset does.
        timed = ("known-answer", "sizes", "stall") if self.is_passed("known-answer") else ()
        runs = [run for step in timed if self.is_passed(step) for run in self.of(step)[:1]]
        self._play([*ladder.long(), *ladder.resets(runs)], _PATIENCE if runs and not self.stopped else 1)
        if self.is_passed("known-answer") and self.is_passed("reset"):
            self._power_ups()

    def _problem(self, failed: Outcome) -> str:
        scenario, mismatch = failed.scenario, failed.mismatch
        assert mismatch is not None
        problem = describe_mismatch(mismatch)
        if mismatch.transfers and failed.cycles >= scenario.cycle_limit and _is_still_moving(failed):
            problem = (
                f"The cycle budget ran out after {scenario.cycle_limit:,} cycles, with the design still at work "
                f"({mismatch.frame}). It is {self.assignment.cycles}{mismatch.describe_transfers()}."
            )
        if scenario.resets and self.is_passed("known-answer"):
            return f"After a reset in cycle {scenario.resets[0]} of a frame, the next frame is wrong. {problem}"
        if self.power_up and scenario.name == "reset":
            return f"If its registers power up as {self.power_up}, the first frame is wrong. {problem}"
        return problem

    def _hint(self, failed: Outcome, problem: str) -> str | None:
        report, step = self.design.report, failed.scenario.name
        assert failed.mismatch is not None
        for finding in (finding for kind in _CAUSES for finding in report.findings if finding.kind == kind):
            if finding.kind != "undriven" or step == "known-answer":
                return str(finding)
        if "cycle budget" in problem:
            return None
        unreset = [variable for variable in report.state if not variable.is_reset]
        never_set = [variable for variable in unreset if not variable.has_first_value]
        knows = self.is_passed("known-answer") and self.is_passed("sizes")
        again = [each for each in self.outcomes if each.scenario.frames == failed.scenario.frames]
        is_only_at_first = failed is self.outcomes[0] and not all(each.mismatch for each in again)
        hint = hardware_hint(self.assignment.name, failed, self.design.ports, knows_the_answers=knows)
        if self.power_up and step == "reset":
            hint, suspects = "give a value on rst to every register that is read before it is written.", never_set
        elif failed.mismatch.kind == "unknown" or (is_only_at_first and not hint and self.design.simulator == "ghdl"):
            hint, suspects = hint or UNSET_REGISTER, never_set
        else:
            suspects = unreset if step == "reset" else []
        return hint and hint + f" rst does not set {_named(suspects)}." * bool(suspects)

    def step(self, name: str) -> Step:
        marks, outcomes = self.assignment.steps[name], self.of(name)
        compared, failures = sum(each.compared for each in outcomes), [each for each in outcomes if each.mismatch]
        if not failures:
            return Step(name, marks, self.stopped.get(name), compared=compared)
        problem = self._problem(failures[0])
        hint = self._hint(failures[0], problem)
        return Step(name, marks, problem, hint, compared, failures[0].mismatch)
