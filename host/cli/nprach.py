"""Make an NPRACH preamble and write it to an IQ file."""

import argparse

from ...golden import Preamble
from ..config import PREAMBLE_KEYS
from .options.grant import settings_from
from .options.satellite import add_compensation_options
from .options.waveform import add_waveform_options, emit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("preamble")
    group.add_argument("--config", metavar="FILE.toml", help="read these options from a file; flags override it")
    group.add_argument("--format", metavar="0|1|2", help="0 and 1 use 3.75 kHz, 2 uses 1.25 kHz (default 0)")
    group.add_argument("--subcarrier-offset", metavar="N", help="the resource's lowest subcarrier (default 0)")
    group.add_argument("--n-init", metavar="N", help="the first subcarrier, counted from the offset (default 0)")
    group.add_argument("--repetitions", metavar="N", help="1, 2, 4, ... 128 (default 1)")
    group.add_argument("--cell-id", metavar="N", help="0 to 503 (default 0)")
    add_waveform_options(parser, "nprach")
    add_compensation_options(parser, preambles=True)


def run(args: argparse.Namespace) -> int:
    preamble = Preamble(**settings_from(args, PREAMBLE_KEYS))
    details = {"preamble": preamble.to_dict(), "subcarriers": preamble.subcarriers.tolist()}
    return emit(args, [preamble], str(preamble), details)
