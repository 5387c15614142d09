"""Which modules or entities make up a design: its top, and the one file for each thing that the top needs."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...golden.checks import describe
from .design import HdlError
from .project import Files


@dataclass(frozen=True)
class Unit:
    """A module, an entity, an interface or a package."""

    name: str
    path: Path
    #: The names of other units that it mentions.
    uses: frozenset[str]
    #: It is a module or an entity with ports. A testbench has none.
    can_be_top: bool
    #: Of its whole file, so that a copy can be told from a rival.
    text: str


def _listed(names: Iterable[object]) -> str:
    names = list(dict.fromkeys(map(str, names)))
    return describe(names if len(names) <= 8 else [*names[:7], f"{len(names) - 7} more"])


def _narrowed(units: list[Unit], *preferences: Sequence[bool]) -> list[Unit]:
    """Those that meet the first preference that any of them meets, and so on in turn."""
    kept = list(range(len(units)))
    for wanted in preferences:
        kept = [n for n in kept if wanted[n]] or kept
    return list({(units[n].name, units[n].text): units[n] for n in reversed(kept)}.values())[::-1]


def definition(name: str, units: Sequence[Unit], files: Files, user: Path | None = None) -> Unit | None:
    """The one unit of that name. `user` is the file that needs it."""
    rivals = [unit for unit in units if unit.name == name]
    firmest = max((files.firmness(unit.path) for unit in rivals), default=0)
    shared = [len(os.path.commonpath([unit.path.resolve(), user.resolve()])) if user else 0 for unit in rivals]
    chosen = _narrowed(
        rivals,
        [unit.path == user for unit in rivals],
        [files.firmness(unit.path) == firmest for unit in rivals],
        [length == max(shared) for length in shared],
        [unit.path.stem.lower() == name.lower() for unit in rivals],
    )
    if len(chosen) > 1:
        places = _listed(unit.path for unit in chosen)
        raise HdlError(f"{name} is defined more than once: it could be that of {places}. Name the file that you want")
    return chosen[0] if chosen else None


def _used_by(users: Sequence[Unit], units: Sequence[Unit]) -> set[str]:
    """The names that they use, also by way of others."""
    used = {name for unit in users for name in unit.uses - {unit.name}}
    while further := {name for unit in units if unit.name in used for name in unit.uses} - used:
        used |= further
    return used


def choose_top(units: Sequence[Unit], files: Files, top: str | None, block: str) -> Unit:
    """The unit named `top`; or else the one with ports that no other uses, or that is named after the block."""
    chosen = [unit for unit in units if unit.can_be_top and files.firmness(unit.path)]
    if top is not None:
        if found := definition(top, [unit for unit in units if unit.can_be_top], files):
            return found
        known = f"there is {_listed(unit.name for unit in chosen)}" if chosen else "there is none"
        raise HdlError(f"no module or entity with ports is named {top!r:.60}; {known}")
    if not chosen:
        raise HdlError(
            f"{_listed((*files.named, *files.in_folders) or ['the folder'])} has no module or entity with ports"
        )
    used = _used_by(chosen, units)
    outermost = [unit for unit in chosen if unit.name not in used] or chosen
    words = [unit.name.lower().replace("_", "") for unit in outermost]
    candidates = _narrowed(
        outermost,
        [unit.path in files.named for unit in outermost],
        [word in (block.replace("_", ""), "narrowgate" + block.replace("_", "")) for word in words],
        [block.replace("_", "") in word for word in words],
    )
    if len({unit.name for unit in candidates}) > 1:
        raise HdlError(f"the top could be {_listed(unit.name for unit in candidates)}; choose one with --top")
    return definition(candidates[0].name, candidates, files) or candidates[0]


def files_needed(top: Unit, units: Sequence[Unit], files: Files) -> tuple[list[Path], set[str]]:
    """The files that the top needs, each after those that it uses; and the names that no file defines."""
    order: list[Path] = []
    found, missing = {top.name: top}, set[str]()

    def visit(unit: Unit) -> None:
        for name in sorted(unit.uses):
            if name in found or name in missing:
                continue
            if used := definition(name, units, files, unit.path):
                found[name] = used
                visit(used)
            else:
                missing.add(name)
        order.append(unit.path)

    visit(top)
    return list(dict.fromkeys(order)), missing
