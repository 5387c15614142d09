"""What a bench is asked to do, and what it answers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ...golden.shell.registers import LINGER as LINGER
from .beats import integers

MAX_CYCLES = (1 << 32) - 1


@dataclass(frozen=True, eq=False)
class Frame:
    """One job for a design: the beats that go in and those that must come out, by port.

    A static input or a status output has one value for the frame. The bench lets the design come to rest before it
    changes the one, and before it reads the other.
    """

    label: str
    #: Each an integer, a list of them, or an array.
    inputs: Mapping[str, Any]
    expected: Mapping[str, Any]
    #: Cycles that the job needs beyond those that its beats account for.
    extra_cycles: int = 0

    def count(self, port: str) -> int:
        """Its beats on a port of either direction."""
        return int(np.size(self.inputs[port] if port in self.inputs else self.expected.get(port, ())))


def beats_of(frames: Iterable[Frame], port: str, *, inputs: bool) -> np.ndarray:
    """The beats of some frames on one port, one after another."""
    sides = (frame.inputs if inputs else frame.expected for frame in frames)
    parts = [integers(side[port]).ravel() for side in sides if port in side]
    if len({part.dtype for part in parts}) > 1:  # numpy would join signed and unsigned ones as floats
        parts = [part.astype(object) for part in parts]
    return np.concatenate(parts) if parts else np.zeros(0, np.uint32)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """Frames sent back to back after a reset. It is one cocotb test."""

    name: str
    frames: Sequence[Frame]
    cycle_limit: int
    seed: int = 1
    #: The share of cycles in which an input with a beat to offer waits, and in which an output is not ready.
    idle: float = 0
    stall: float = 0
    #: Raise `ready` only on seeing `valid`, as a sink may.
    waits_for_valid: bool = False
    #: Take a burst's beats exactly this many cycles apart, like a DAC. A missing one is an underrun.
    pace: int = 0
    #: First run for so many cycles and reset, once for each entry.
    resets: Sequence[int] = ()
    #: Numbers of beats to collect from ports that have no expected values.
    collect: Mapping[str, int] = field(default_factory=dict)
    #: By input stream: offer its beats exactly this many cycles apart, like an ADC. One that is still there when
    #: the next is due is an overrun.
    input_pace: Mapping[str, int] = field(default_factory=dict)
    #: Start each frame only when the design has finished the one before.
    one_at_a_time: bool = False
    #: By input stream: the cycles before its first beat, from the start and from each pause between frames.
    delays: Mapping[str, int] = field(default_factory=dict)
    reset_cycles: int = 1

    def __post_init__(self) -> None:
        paces = {f"the pace of {port}": cycles for port, cycles in self.input_pace.items()}
        for name, cycles in {"reset_cycles": self.reset_cycles, **paces}.items():
            if not 1 <= cycles <= MAX_CYCLES:
                raise ValueError(f"{name} must be 1 or more cycles, not {cycles}")

    def inputs(self, port: str) -> list[int]:
        return beats_of(self.frames, port, inputs=True).tolist()

    def expected(self, port: str) -> np.ndarray:
        return beats_of(self.frames, port, inputs=False)

    def wanted(self, port: str) -> int:
        return self.collect.get(port, sum(frame.count(port) for frame in self.frames if port in frame.expected))


@dataclass(frozen=True, kw_only=True)
class Mismatch:
    """The first thing that went wrong in a scenario."""

    #: "value", "missing", "extra", "untaken", "unstable", "unknown", "underrun", "overrun" or "timing".
    kind: str
    #: The port or the inner stage, and the beat's number there within its frame.
    stage: str
    index: int
    #: None on a board, which does not tell.
    cycle: int | None
    scenario: str
    frame: str
    expected: dict[str, Any] | None = None
    actual: dict[str, Any] | None = None
    #: The signal that was X or Z.
    signal: str | None = None
    #: After a time-out, by stream: the beats that had moved, and the cycle of the last (None if there was none).
    transfers: dict[str, dict[str, int | None]] | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        expected, actual = (
            " ".join(f"{name}={value}" for name, value in (beat or {}).items()) for beat in (self.expected, self.actual)
        )
        what = {
            "value": f"expected {expected}, got {actual}",
            "missing": f"expected {expected or 'a beat'}, got nothing before the cycle limit",
            "extra": f"expected nothing more, got {actual}",
            "untaken": "this input was never taken",
            "unstable": "valid fell or the payload changed while ready was low",
            "unknown": f"{self.signal or 'a signal'} is X or Z",
            "underrun": "the next sample was not ready in time",
            "overrun": "this input had not been taken when the next was due",
            "timing": f"the block declares {expected}, and took {actual}",
        }[self.kind]
        when = "" if self.cycle is None else f", cycle {self.cycle}"
        return f"{self.stage}, index {self.index}{when}: {what} ({self.frame}){self.describe_transfers()}"

    def describe_transfers(self) -> str:
        """A sentence to follow a time-out's, or nothing."""
        lasts = [
            f"{name}, none"
            if last["cycle"] is None
            else f"{name}, beat {(last['beats'] or 0) - 1} in cycle {last['cycle']}"
            for name, last in (self.transfers or {}).items()
        ]
        return f". The last transfers: {'; '.join(lasts)}" * bool(lasts)


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a scenario went."""

    scenario: Scenario
    compared: int
    cycles: int
    #: The first of each port, in the order of blame: a wrong stage makes those after it wrong too.
    mismatches: Sequence[Mismatch]
    #: By port, an array with the "cycle" and the "beat" of each transfer. A static input has none.
    records: Mapping[str, np.ndarray]

    @property
    def mismatch(self) -> Mismatch | None:
        return self.mismatches[0] if self.mismatches else None


def first_mismatch(outcomes: Iterable[Outcome]) -> Mismatch | None:
    return next((outcome.mismatch for outcome in outcomes if outcome.mismatch), None)


@dataclass(frozen=True)
class BlockResult:
    """One row of the verdict table."""

    name: str
    compared: int
    #: None on a board, which does not tell.
    cycles: int | None
    first_mismatch: Mismatch | None
    outcomes: Sequence[Outcome] = field(default=(), repr=False)

    @classmethod
    def of(cls, name: str, outcomes: Sequence[Outcome]) -> "BlockResult":
        compared, cycles = sum(o.compared for o in outcomes), sum(o.cycles for o in outcomes)
        return cls(name, compared, cycles, first_mismatch(outcomes), outcomes)

    @property
    def passed(self) -> bool:
        return self.first_mismatch is None and self.compared > 0

    def to_dict(self) -> dict[str, Any]:
        mismatch = self.first_mismatch and self.first_mismatch.to_dict()
        figures = {"compared": self.compared, "cycles": self.cycles}
        return {"name": self.name, "passed": self.passed, **figures, "first_mismatch": mismatch}
