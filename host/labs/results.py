"""What a check found."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ...cocotb_tests import Mismatch
from ...platforms import Cost
from ..hdl.lint import LintFinding

_MOST_WARNINGS = 12


@dataclass(frozen=True)
class Step:
    name: str
    marks: int
    #: What went wrong, in the student's terms. None if the step was passed.
    problem: str | None
    hint: str | None = None
    compared: int = 0
    mismatch: Mismatch | None = None

    @property
    def passed(self) -> bool:
        return self.problem is None

    @property
    def feedback(self) -> str:
        return "\n".join(filter(None, [self.problem, self.hint and f"Hint: {self.hint}"]))


@dataclass(frozen=True, kw_only=True)
class LabResult:
    name: str
    language: str
    steps: Sequence[Step]
    #: For a design that passed: the cycles of "back-to-back", and its cost on xc7. Each is theirs and then ours.
    cycles: tuple[int, int] | None = None
    costs: tuple[Cost, Cost] | None = None
    #: Such as why there is no cost.
    note: str | None = None
    #: The VCD of the first failure, if one was written.
    waves: str | None = None
    #: "verilator", "icarus" or "ghdl". None if nothing was simulated.
    simulator: str | None = None
    #: The board that took the simulator's place, if one did.
    device: str | None = None
    #: What the lint saw, whether or not it cost marks.
    findings: Sequence[LintFinding] = ()

    @classmethod
    def failed(cls, name: str, language: str, marks: Mapping[str, int], problem: str) -> "LabResult":
        """Nothing could be run."""
        return cls(name=name, language=language, steps=[Step(step, n, problem) for step, n in marks.items()])

    @property
    def first_failure(self) -> Step | None:
        return next((step for step in self.steps if not step.passed), None)

    @property
    def passed(self) -> bool:
        return self.first_failure is None

    @property
    def score(self) -> int:
        return sum(step.marks for step in self.steps if step.passed)

    @property
    def out_of(self) -> int:
        return sum(step.marks for step in self.steps)

    @property
    def verdicts(self) -> dict[str, bool]:
        return {step.name: step.passed for step in self.steps}

    @property
    def warnings(self) -> list[str]:
        """The findings that the first failure does not tell already."""
        told = self.first_failure.feedback if self.first_failure else ""
        return [str(finding) for finding in self.findings if str(finding) not in told][:_MOST_WARNINGS]

    @property
    def feedback(self) -> str:
        return self.first_failure.feedback if self.first_failure else ""

    def to_dict(self) -> dict[str, Any]:
        failure = self.first_failure
        sides = ("yours", "reference")
        return {
            "name": self.name,
            "language": self.language,
            "passed": self.passed,
            "compared": sum(step.compared for step in self.steps),
            "first_mismatch": failure and failure.mismatch and failure.mismatch.to_dict(),
            "problem": failure and failure.problem,
            "hint": failure and failure.hint,
            "score": self.score,
            "out_of": self.out_of,
            "steps": self.verdicts,
            "cycles": self.cycles and dict(zip(sides, self.cycles, strict=True)),
            "area": self.costs and dict(zip(sides, map(asdict, self.costs), strict=True)),
            "waves": self.waves,
            "simulator": self.simulator,
            "device": self.device,
            "warnings": self.warnings,
        }
