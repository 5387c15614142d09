"""The options that choose a variant of the LUT transmitter, and a simulator for it."""

import argparse
from dataclasses import replace
from typing import Any

from ....golden import LutDesign
from ....golden.lut import DEFAULT_DESIGN
from ...config import parse_settings
from ...taps import load_taps
from .grant import add_code_option, settings_from


def add_design_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("LUT transmitter")
    group.add_argument("--filter", metavar="NAME|FILE", help="kaiser (default), the paper's 33 or 120, or your taps")
    group.add_argument("--word-length", type=int, metavar="BITS", help="of a table entry, 6 to 16 (default 12)")
    group.add_argument("--group-size", type=int, metavar="G", help="inputs per look-up: 1 (default), 3 or 6")
    group.add_argument("--exact-prefix", action="store_true", help="store the long prefix; do not extrapolate")
    group.add_argument("--allocations", metavar="LIST", help="build only these, such as 1,3@0,12,nprach")
    add_code_option(group)


def add_simulator_option(parser: Any) -> None:
    parser.add_argument(
        "--simulator", choices=("verilator", "icarus"), help="default: Verilator if it can run, else Icarus"
    )


def _code_from(args: argparse.Namespace) -> str | None:
    if args.code is not None:
        return parse_settings({"code": args.code})["code"]
    has_grant_options = hasattr(args, "tbs")
    return settings_from(args).get("code") if has_grant_options else None


def has_design_options(args: argparse.Namespace) -> bool:
    values = (args.filter, args.word_length, args.group_size, args.allocations, args.code)
    return args.exact_prefix or any(value is not None for value in values)


def design_from(args: argparse.Namespace, base: LutDesign = DEFAULT_DESIGN) -> LutDesign:
    """`base` with the options that were given."""
    given = {
        "taps": None if args.filter is None else load_taps(args.filter),
        "word_length": args.word_length,
        "group_size": args.group_size,
        "exact_prefix": args.exact_prefix or None,
        "code": _code_from(args),
        "allocations": None if args.allocations is None else tuple(args.allocations.replace(",", " ").split()),
    }
    return replace(base, **{name: value for name, value in given.items() if value is not None})
