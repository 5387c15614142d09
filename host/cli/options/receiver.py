"""What `rx` and `bler` share: the receiver's algorithms, and how a grant or a preamble is named."""

import argparse
import re
from collections.abc import Mapping
from typing import Any

from ....golden import Grant, Preamble
from ....golden.receiver import TRACKERS
from ...config import PREAMBLE_KEYS, load_config, parse_settings, split_pairs
from .decoder import add_decoder_options, add_decoding_device_options
from .grant import DEFAULT_TEXT


def add_receiver_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    # Otherwise argparse takes values such as -4,-2 and -25k for options.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    group = parser.add_argument_group("receiver")
    group.add_argument("--tracker", choices=TRACKERS, default="adaptive", help="of the channel (default %(default)s)")
    add_decoder_options(group)
    add_decoding_device_options(group)
    return group


def settings_in(text: str, keys: tuple[str, ...]) -> dict[str, Any]:
    """The settings of a text such as "format=2,repetitions=8", or of the TOML file that it names."""
    if text and "=" not in text:
        return load_config(text, keys)
    return parse_settings(split_pairs(pair for pair in text.split(",") if pair.strip()), keys)


def preamble_from(text: str, settings: Mapping[str, Any]) -> Preamble:
    """The cell is that of the grant's `settings`, unless `text` gives one."""
    return Preamble(**{"cell_id": settings.get("cell_id", 0)} | settings_in(text, PREAMBLE_KEYS))


def grant_from(settings: Mapping[str, Any]) -> Grant:
    """With no size given, that which `tx` chooses for its default payload."""
    return Grant.choose(payload_bytes=len(DEFAULT_TEXT), **settings)
