"""What the lint finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class SourceLine(NamedTuple):
    #: The name of the user's file, without its folder.
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


@dataclass(frozen=True, order=True)
class LintFinding:
    place: SourceLine
    #: "drivers", "race", "index", "latch", "sensitivity", "polarity", "undriven" or "width".
    kind: str
    message: str
    #: The language leaves the result open, so that simulators differ.
    is_fatal: bool = False

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


@dataclass(frozen=True, kw_only=True)
class StateVariable:
    """A register, a latch or a memory."""

    #: Below the top, with dots between levels.
    path: str
    place: SourceLine
    has_first_value: bool
    is_reset: bool
    width: int = 1
    #: The lowest and the highest index of each of a memory's dimensions.
    dimensions: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class LintReport:
    findings: Sequence[LintFinding] = ()
    state: Sequence[StateVariable] = ()
    #: The paths of the nets of which some bit has no driver.
    floating: Sequence[str] = ()
    #: A register is assigned with `=`, and so changes before others have seen the same clock edge.
    changes_early: bool = False
