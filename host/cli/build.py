"""Make a board's bitstream, of the transmitter or of one block: ours, or yours from its files. Sources run as code.

Where that needs a vendor's tools, write the project and say what to run.
"""

import argparse
import sys
from textwrap import fill

from ...golden import LutDesign
from ...golden.core import build_hash
from ...golden.lut import DEFAULT_DESIGN
from ...platforms.boards import BOARDS, find_board
from ...platforms.serial.finding import library_names
from ..building import build_board
from ..codesign import ShellBuild, shell_for
from ..config import parse_hertz
from .console import print_json
from .options.blocks import add_set_option, blocks_from
from .options.design import add_design_options, design_from
from .options.sources import add_source_options, asking_for_map, project_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    boards = f"{', '.join(BOARDS)}, a board of amaranth-boards, or your own platform as FILE.py[:CLASS]"
    parser.add_argument("board", nargs="?", metavar="BOARD", help=boards)
    parser.add_argument("--list", action="store_true", help="name every board")
    parser.add_argument("--block", metavar="BLOCK", help="put this block behind the general shell, not the transmitter")
    parser.add_argument("--clock", metavar="HZ", help="in place of the usual one, such as 24M")
    parser.add_argument(
        "--timed",
        action=argparse.BooleanOptionalAction,
        help="with timed starts, a frequency shift and puncturing (default: on boards with a radio)",
    )
    parser.add_argument("-o", "--output", metavar="DIR", help="default: build/BOARD, or build/BOARD-BLOCK")
    parser.add_argument("--force", action="store_true", help="build even in a folder that has other files")
    add_set_option(parser)
    add_source_options(parser)
    add_design_options(parser)


def _block_from(args: argparse.Namespace, design: LutDesign) -> ShellBuild | None:
    if not args.files and (args.top or args.include or args.define or args.parameter or args.map):
        raise ValueError("--top, --include, --define, --parameter and --map are for your own design; give its files")
    if args.block is None:
        if args.files or args.set:
            raise ValueError("say with --block what the design is, such as --block crc")
        return None
    block = blocks_from(args, [args.block])[0] if args.set else args.block
    with asking_for_map(args.block):
        return shell_for(block, project_from(args) if args.files else None, design=design, map=args.map)


def _list_boards(args: argparse.Namespace) -> int:
    others = [name for name in library_names() if name not in BOARDS]
    if args.json:
        print_json({"boards": [*BOARDS, *others]})
    else:
        print(*(f"{board.name:14}{board.title}" for board in BOARDS.values()), sep="\n")
        print(
            "\nFrom amaranth-boards, with no pins for the samples:",
            fill(", ".join(others), break_on_hyphens=False),
            sep="\n",
        )
    return 0


def run(args: argparse.Namespace) -> int:
    if args.list:
        return _list_boards(args)
    if args.board is None:
        raise ValueError("name a BOARD; `narrowgate build --list` shows them")
    board = find_board(args.board)
    # A block need not run in real time, and `verify BLOCK` expects the default design.
    design = design_from(args, DEFAULT_DESIGN if args.block else board.design)
    block = _block_from(args, design)
    build = build_board(
        args.board,
        args.output,
        design=design,
        block=block,
        clock_hz=None if args.clock is None else parse_hertz("clock", args.clock),
        timed=args.timed,
        force=args.force,
        on_step=lambda step: print(f"{step} ...", file=sys.stderr, flush=True),
    )
    files, identity = list(map(str, build.files)), f"{block.build_hash if block else build_hash(design):08x}"
    if args.json:
        made = {"bitstream": build.bitstream and str(build.bitstream), "files": files, "timing_met": build.timing_met}
        print_json({"board": board.name, "build": identity, **made, **build.figures, "next_steps": build.next_steps})
    else:
        print(f"{board.title}, build {identity}: {block.description if block else design}")
        if "fmax_mhz" in build.figures:
            print("Clock {clock_mhz:g} MHz, and at most {fmax_mhz:g} MHz".format(**build.figures))
        elif "clock_mhz" in build.figures:
            print("Clock {clock_mhz:g} MHz".format(**build.figures))
        if build.timing_met is not None:
            print("Timing is met." if build.timing_met else "TIMING IS NOT MET.")
        print(f"Wrote {', '.join(files)}\n{build.next_steps}")
    return 1 if build.timing_met is False else 0
