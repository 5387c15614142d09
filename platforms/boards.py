"""The boards that `narrowgate build` knows."""

import re
from collections.abc import Mapping
from pathlib import Path

from ..golden.checks import describe
from .board import Board
from .serial.finding import from_file, from_library, near_names, plain_name
from .serial.known import KNOWN_BOARDS
from .vivado import ad9361, zynq

BOARDS: Mapping[str, Board] = {
    board.name: board for board in (*zynq.BOARDS, *ad9361.BOARDS, *(known.as_board() for known in KNOWN_BOARDS))
}


def find_board(name: str) -> Board:
    """One of :data:`BOARDS`, any platform of amaranth-boards with a serial port, or ``FILE.py[:CLASS]``."""
    if own := re.fullmatch(r"(.+\.py)(?::(\w+))?", name):
        return from_file(Path(own[1]), own[2]).as_board()
    for board in BOARDS.values():
        if plain_name(board.name) == plain_name(name):
            return board
    if found := from_library(name):
        return found.as_board()
    near = near_names(name)
    raise ValueError(
        f"board must be {', '.join(BOARDS)}, another that `narrowgate build --list` shows, or a platform's .py file, "
        f"not {name!r:.40}" + (f"; did you mean {describe(near)}?" if near else "")
    )
