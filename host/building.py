"""A board's bitstream, or the project that makes it."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..golden import LutDesign
from ..golden.checks import one_of
from ..golden.core import build_hash
from ..platforms.board import BlockInShell, Build, Contents
from ..platforms.boards import find_board
from .devices.shell_record import RECORD
from .files import make_folder, write_text

_CLOCKS_HZ = (1e6, 400e6)


def build_board(
    name: str,
    folder: str | Path | None = None,
    *,
    design: LutDesign | None = None,
    block: BlockInShell | None = None,
    clock_hz: float | None = None,
    timed: bool | None = None,
    force: bool = False,
    on_step: Callable[[str], None] = lambda step: None,
) -> Build:
    """Build for a board, by default its usual design into ``build/NAME``.

    `name` is as `narrowgate build` takes it. `clock_hz` replaces the board's usual clock. A `block`, from
    `narrowgate.host.codesign.shell_for`, is built in the transmitter's place, by default into ``build/NAME-BLOCK``.
    `timed` adds the sample counter, the frequency shifter and the puncturer, which boards with a radio have anyway.

    Unless `force` is set, the folder must be new, empty, or that of an earlier build.
    """
    board = find_board(name)
    design = design or board.design
    one_of("group_size", design.group_size, (1, 3), "in gateware")
    if clock_hz is not None and not _CLOCKS_HZ[0] <= clock_hz <= _CLOCKS_HZ[1]:
        raise ValueError(
            f"the clock must be from {_CLOCKS_HZ[0] / 1e6:g}M to {_CLOCKS_HZ[1] / 1e6:g}M, not {clock_hz:g}"
        )
    if timed and block:
        raise ValueError("--timed is for the transmitter, and a block has no time to keep")
    timed = (board.timed if timed is None else timed) and not block
    contents = Contents(design=design, block=block, clock_hz=None if clock_hz is None else round(clock_hz), timed=timed)
    board.check(contents)
    usual = f"{board.name}-{block.description.block}" if block else board.name
    folder = Path("build", usual) if folder is None else Path(folder)
    if not force and folder.is_dir() and any(folder.iterdir()) and not (folder / RECORD).exists():
        raise ValueError(f"{folder} has files that are not from a build; choose another folder, or use --force")
    record: dict[str, Any] = {"version": 1, "board": board.name}
    if block:
        record |= {"build": f"{block.description.build:08x}", "shell": block.description.to_dict()}
    else:
        record |= {"build": f"{build_hash(design):08x}", "design": asdict(design), "timed": timed}
    write_text(make_folder(folder) / RECORD, json.dumps(record, indent=2) + "\n")
    return board.flow(folder, contents, on_step)
