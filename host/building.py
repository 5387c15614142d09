"""A board's bitstream, or the project that makes it."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from ..golden import LutDesign
from ..golden.checks import one_of
from ..golden.core import build_hash
from ..platforms.board import Board, Build
from ..platforms.boards import BOARDS
from ..platforms.tops import check_real_time
from .files import make_folder, write_text

#: Marks a folder as ours, and records what was built in it.
RECORD = "narrowgate-build.json"


def find_board(name: str) -> Board:
    return BOARDS[one_of("board", name.lower(), tuple(BOARDS))]


def build_board(
    name: str,
    folder: str | Path | None = None,
    *,
    design: LutDesign | None = None,
    force: bool = False,
    on_step: Callable[[str], None] = lambda step: None,
) -> Build:
    """Build for a board, by default its usual design into ``build/NAME``.

    Unless `force` is set, the folder must be new, empty, or that of an earlier build.
    """
    board = find_board(name)
    design = design or board.design
    one_of("group_size", design.group_size, (1, 3), "in gateware")
    if board.real_time_clock_hz is not None:
        check_real_time(design, board.real_time_clock_hz)
    folder = Path("build", board.name) if folder is None else Path(folder)
    if not force and folder.is_dir() and any(folder.iterdir()) and not (folder / RECORD).exists():
        raise ValueError(f"{folder} has files that are not from a build; choose another folder, or use --force")
    record = {"version": 1, "board": board.name, "build": f"{build_hash(design):08x}", "design": asdict(design)}
    write_text(make_folder(folder) / RECORD, json.dumps(record, indent=2) + "\n")
    return board.flow(folder, design, on_step)
