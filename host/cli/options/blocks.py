"""The arguments that name blocks of the catalogue, and set their own parameters."""

import argparse
from collections.abc import Iterable
from typing import Any

from ....cocotb_tests import Block
from ....cocotb_tests.catalogue import find_blocks
from ....golden.checks import describe, one_of
from ...config import split_pairs

_TRUTHS = {"true": True, "false": False}


def add_set_option(parser: Any) -> None:
    text = "a block's own parameter, such as generator=16 for crc; it may be repeated"
    parser.add_argument("--set", action="append", metavar="NAME=VALUE", help=text)


def _typed(name: str, text: str, default: Any) -> Any:
    if isinstance(default, bool):
        return _TRUTHS[one_of(name, text.lower(), tuple(_TRUTHS))]
    try:
        return type(default)(text)
    except ValueError:
        raise ValueError(f"{name} must be a number such as {default}, not {text!r:.40}") from None


def blocks_from(args: argparse.Namespace, names: Iterable[str]) -> list[Block]:
    """Each of the named blocks, with those values of `--set` that it has a parameter for."""
    blocks, given = find_blocks(names), split_pairs(args.set or ())
    known = list(dict.fromkeys(name for block in blocks for name in block.parameter_names))
    for name in given:
        if name not in known:
            choices = f"it must be {describe(known)}" if known else "there is none to set"
            raise ValueError(f"{name!r:.40} is no parameter of the chosen blocks; {choices}")
    return [
        block.with_parameters(
            **{
                n: _typed(n, text, getattr(block.parameters, n))
                for n, text in given.items()
                if n in block.parameter_names
            }
        )
        for block in blocks
    ]
