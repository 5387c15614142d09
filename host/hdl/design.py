"""A design that a front end has read, ready for a simulator."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...platforms.tools.processes import LimitError, ToolError


class HdlError(ValueError):
    """The user's sources do not make a design. The message gives their own file and line."""


@dataclass(frozen=True, kw_only=True)
class HdlPort:
    """One number that enters or leaves a design. A member of a record or of an interface is named ``port.member``."""

    name: str
    #: None in a dump, which does not tell.
    is_input: bool | None
    width: int
    signed: bool = False
    #: What an input holds if nothing is connected to it.
    default: int | None = None
    #: The indices of an array of numbers, from the left. They lie side by side in `width`, the leftmost highest.
    indices: tuple[int, ...] = ()
    #: In VHDL: "logic", "logic_vector", "bit", "bit_vector", "boolean", "integer", or an enumeration's type.
    kind: str = ""
    #: The values of a VHDL integer, or the positions of an enumeration.
    allowed: range = range(2)


@dataclass(frozen=True, kw_only=True)
class HdlDesign:
    top: str
    #: "verilog", which takes in SystemVerilog; "vhdl"; or "amaranth", whose sources are the Verilog that it made.
    language: str
    #: Text by file name, in the order of compilation. The names are our own, and safe in any command.
    sources: Mapping[str, str]
    ports: Sequence[HdlPort]
    #: The top's parameters or generics, as literals of its language; and the names of those that the user set.
    parameters: Mapping[str, str] = field(default_factory=dict)
    overridden: Sequence[str] = ()
    #: What a wrapper must declare to reach a port: in VHDL its type, and in SystemVerilog its interface.
    declarations: Mapping[str, str] = field(default_factory=dict)
    #: The VHDL packages that those types may come from.
    packages: Sequence[str] = ()
    #: Files that the design reads as it runs, by the names that `sources` now give them.
    data: Mapping[str, str] = field(default_factory=dict)
    #: The user's file behind each of `sources`.
    origins: Mapping[str, Path] = field(default_factory=dict)
    #: Such as which files were taken that the user did not name.
    notes: Sequence[str] = ()

    @property
    def is_vhdl(self) -> bool:
        return self.language == "vhdl"


def in_users_terms(text: str, origins: Mapping[str, Path]) -> str:
    """A tool's output, with the user's own paths in place of our copies'."""
    if not origins:
        return text
    names = "|".join(map(re.escape, origins))
    return re.sub(rf"(?:[^\s:'\"]*/)?\b({names})\b", lambda found: str(origins[found[1]]), text)


def compile_error(error: ToolError, origins: Mapping[str, Path]) -> HdlError:
    """The first error that a tool found in one of the user's files, or else the first of all."""
    if isinstance(error, LimitError):
        return HdlError(f"the compiler {error}, and was stopped")
    lines = [line.strip() for line in error.log.splitlines() if not re.search(r"(?i)^%warning|warning:|^\s", line)]
    placed = (re.search(r"([\w.]+):(\d+):(?:\d+:)? *(?:error: *)?(.*)", line) for line in lines)
    for found in placed:
        if found and found[1] in origins:
            return HdlError(f"{origins[found[1]]}:{found[2]}: {in_users_terms(found[3], origins)[:300]}")
    # GHDL gives the place of a fault in elaboration on a line of its own.
    places = (f"{name}:{line}: " for name, line in re.findall(r" at ([\w.]+):(\d+)", error.log) if name in origins)
    return HdlError(in_users_terms(next(places, "") + str(error), origins))
