"""The options that put a board in the place of a model or a simulator."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any

from ....golden import SAMPLE_RATE
from ....golden.timing import Placement
from ....golden.timing.placement import is_placed
from ....golden.uplink.bursts import SentBurst, is_punctured, signal_of
from ...devices import Transmitter
from ...devices.registry import device_usage
from ..console import print_json, progress
from .design import design_from, has_design_options
from .radio import tuning_from


def add_device_option(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--device", metavar="NAME", help=f"{purpose}: {device_usage()}")


def add_block_device_option(parser: Any, purpose: str) -> None:
    text = f"{purpose}, from `build --block`: pynq:FILE.bit[@HOST] or uart:PORT; or sim:pynq or sim:uart"
    parser.add_argument("--device", metavar="NAME", help=text)


def add_device_options(parser: argparse.ArgumentParser, destination: Any) -> None:
    """`destination` is the group in which `--send` excludes the output file."""
    destination.add_argument("--send", action="store_true", help="send from the board's own converter or pins")
    add_device_option(parser, "have a board make the samples, in place of an engine")


def board_from(args: argparse.Namespace, **options: Any) -> Transmitter:
    """A real board must hold the design that the options name, if they name one. A simulated one is built from it."""
    if args.device.startswith("sim:"):
        print("Starting the simulated board; a first run compiles it", file=sys.stderr, flush=True)
        return Transmitter(args.device, built=design_from(args), **options)
    return Transmitter(args.device, design=design_from(args) if has_design_options(args) else None, **options)


def timing_options(
    args: argparse.Namespace, bursts: Sequence[SentBurst], placements: Sequence[Placement]
) -> dict[str, Any]:
    """A simulated board is built with whatever the bursts need."""
    is_needed = is_placed(placements) or any(map(is_punctured, bursts))
    return {"timed": True} if is_needed and args.device.startswith("sim:") else {}


def send_from_board(
    args: argparse.Namespace,
    bursts: Sequence[SentBurst],
    placements: Sequence[Placement],
    summary: str,
    details: dict[str, Any],
) -> int:
    """Send the bursts, on one grid if they have a start, and say so. An underflow is a failed check."""
    tuning = tuning_from(args)
    if tuning.sample_rate or tuning.antenna or args.radio_timeout:
        raise ValueError("--sample-rate, --radio-antenna and --radio-timeout are for --to, and not for --send")
    options = {name: value for name in ("frequency", "gain") if (value := getattr(tuning, name)) is not None}
    if options and not args.device.startswith(("pynq:", "pluto:", "sim:pluto")):
        raise ValueError(f"{args.device} has no radio, and so takes no --frequency or --gain")
    with board_from(args, **options, **timing_options(args, bursts, placements)) as board:
        with progress("Sending", sum(signal_of(burst).samples + board.design.tail for burst in bursts)) as advance:
            if placements[0].start is None:
                pairs = zip(bursts, placements, strict=True)
                statuses = [board.send(burst, placement=placement, advance=advance) for burst, placement in pairs]
            else:
                statuses = [board.send(bursts, placement=placements, advance=advance)]
    samples, underflows = sum(s.samples for s in statuses), sum(s.underflows for s in statuses)
    if args.json:
        signal = {"samples": samples, "sample_rate": SAMPLE_RATE, "duration_s": samples / SAMPLE_RATE}
        print_json({"device": args.device, **signal, "underflows": underflows, **details})
    else:
        print(f"{summary}\nSent {samples:,} samples at 1.92 MS/s from {args.device}, with {underflows} underflows")
    return int(underflows > 0)
