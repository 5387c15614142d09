"""What a check found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...cocotb_tests import Mismatch, Outcome


@dataclass(frozen=True)
class CheckStep:
    """One thing that was asked of a design."""

    name: str
    #: "pass", "fail", or "not applicable" where the design's protocol does not allow the question.
    verdict: str
    compared: int = 0
    #: What went wrong, what was measured, or why it does not apply.
    detail: str = ""
    mismatch: Mismatch | None = None
    #: The scenario that failed.
    failed: Outcome | None = field(default=None, repr=False, compare=False)

    @classmethod
    def skipped(cls, name: str, reason: str) -> "CheckStep":
        return cls(name, "not applicable", detail=reason)

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "verdict": self.verdict, "compared": self.compared, "detail": self.detail}


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    name: str
    steps: Sequence[CheckStep]
    #: The design's top, or a dump's scope.
    top: str = ""
    #: Where it ran. A dump has neither.
    simulator: str | None = None
    device: str | None = None
    cycles: int | None = None
    #: Where each thing is on the design, in words.
    mapping: Mapping[str, str] = field(default_factory=dict)
    #: Of a fixed-point design: such as its scale, latency, order and error.
    findings: Mapping[str, Any] = field(default_factory=dict)
    hint: str | None = None
    #: For each frame of the smallest input that fails, the values of each field.
    smallest_input: Sequence[Mapping[str, list[int]]] | None = None
    waves: str | None = None
    notes: Sequence[str] = ()

    @property
    def first_failure(self) -> CheckStep | None:
        return next((step for step in self.steps if step.verdict == "fail"), None)

    @property
    def first_mismatch(self) -> Mismatch | None:
        return self.first_failure.mismatch if self.first_failure else None

    @property
    def compared(self) -> int:
        return sum(step.compared for step in self.steps)

    @property
    def passed(self) -> bool:
        return self.first_failure is None and self.compared > 0

    def to_dict(self) -> dict[str, Any]:
        """With the keys of a row of `verify`."""
        return {
            "name": self.name,
            "passed": self.passed,
            "compared": self.compared,
            "cycles": self.cycles,
            "first_mismatch": self.first_mismatch and self.first_mismatch.to_dict(),
            "problem": self.first_failure and self.first_failure.detail,
            "steps": [step.to_dict() for step in self.steps],
            **{key: getattr(self, key) for key in ("top", "mapping", "findings", "hint", "smallest_input", "waves")},
            "notes": list(self.notes),
        }
