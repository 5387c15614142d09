"""A process reduced to its assignments and branches, and the rules that are the same in Verilog and VHDL."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from .report import LintFinding, SourceLine

RESET_NAME = re.compile(r"(?i)(?:.*[._])?[as]?(?:rst|reset)(?:_?[nib]|_in)?")


@dataclass(frozen=True)
class Write:
    place: SourceLine
    targets: frozenset[str]
    reads: frozenset[str]
    #: The next statement sees the new value.
    is_immediate: bool
    #: It is not to some bits or to one word alone.
    is_whole: bool = True


@dataclass(frozen=True)
class Choice:
    place: SourceLine
    reads: frozenset[str]
    #: One of them always runs, so an `if` with no `else` has an empty one.
    arms: Sequence[Sequence["Write | Choice"]]
    #: If the condition is a reset, the level at which the first arm runs.
    reset_level: int | None = None


Statement = Write | Choice


def _walk(statements: Sequence[Statement]) -> Iterator[Statement]:
    for statement in statements:
        yield statement
        for arm in statement.arms if isinstance(statement, Choice) else ():
            yield from _walk(arm)


def _writes(statements: Sequence[Statement]) -> list[Write]:
    return [each for each in _walk(statements) if isinstance(each, Write)]


def _always_written(statements: Sequence[Statement]) -> set[str]:
    written: set[str] = set()
    for each in statements:
        written |= each.targets if isinstance(each, Write) else set.intersection(*map(_always_written, each.arms))
    return written


def _inputs(statements: Sequence[Statement], known: set[str]) -> set[str]:
    """What they read before they have set it. `known` gains what they set."""
    inputs: set[str] = set()
    for each in statements:
        inputs |= each.reads - known
        if isinstance(each, Choice):
            after = [set(known) for _ in each.arms]
            inputs = inputs.union(*map(_inputs, each.arms, after))
            known |= set.intersection(*after)
        elif each.is_immediate:
            known |= each.targets
    return inputs


def _sets_constants(arm: Sequence[Statement]) -> bool:
    return bool(_writes(arm)) and not any(write.reads - write.targets for write in _writes(arm))


def short(path: str) -> str:
    return f"`{path.rpartition('.')[2]}`"


@dataclass
class HdlProcess:
    place: SourceLine
    statements: Sequence[Statement]
    is_clocked: bool
    #: The sensitivity list, if it names its signals.
    listed: set[str] | None = None
    writes: list[Write] = field(init=False)
    inputs: set[str] = field(init=False)

    def __post_init__(self) -> None:
        self.writes, self.inputs = _writes(self.statements), _inputs(self.statements, set())

    @property
    def targets(self) -> set[str]:
        return {name for write in self.writes for name in write.targets}

    @property
    def latched(self) -> set[str]:
        return set() if self.is_clocked else self.targets - _always_written(self.statements)

    def _resets(self) -> list[Choice]:
        return [each for each in _walk(self.statements) if isinstance(each, Choice) and each.reset_level is not None]

    @property
    def reset(self) -> set[str]:
        """What a reset is sure to set, whichever its polarity."""
        arms = (
            choice.arms[0 if choice.reset_level or _sets_constants(choice.arms[0]) else 1] for choice in self._resets()
        )
        whole = {name for w in self.writes if any(map(RESET_NAME.fullmatch, w.reads)) for name in w.targets}
        return whole.union(
            *(_always_written(arm) - {n for w in _writes(arm) if not w.is_whole for n in w.targets} for arm in arms)
        )

    def findings(self, used: set[str], resets: set[str]) -> Iterator[LintFinding]:
        """`used` is all that is read before it is set, anywhere. `resets` are the names of the active-high reset."""
        for name in sorted(self.latched & used):
            advice = "Give it a value in every branch, or a default at the top."
            yield LintFinding(
                self.place, "latch", f"{short(name)} is a latch: in some case it is not assigned. {advice}"
            )
        if not self.is_clocked and self.listed is not None and (lacking := self.inputs - self.listed - self.latched):
            names = ", ".join(map(short, sorted(lacking)))
            message = (
                f"the sensitivity list lacks {names}, so in simulation a change of that does not reach the result."
            )
            yield LintFinding(self.place, "sensitivity", message)
        for choice in self._resets():
            first, other = choice.arms[:2]
            if (
                choice.reset_level == 0
                and choice.reads <= resets
                and _sets_constants(first)
                and not _sets_constants(other)
            ):
                message = "the reset has the wrong polarity: this resets while `rst` is low, and `rst` is active high."
                yield LintFinding(choice.place, "polarity", message)


def two_drivers(name: str, one: SourceLine, other: SourceLine, *, is_fatal: bool) -> LintFinding:
    first, second = sorted((one, other))
    where = f"line {first.line}" if first.file == second.file else first
    message = f"{short(name)} has two drivers, here and at {where}. Assign each signal in one place only."
    return LintFinding(second, "drivers", message, is_fatal)
