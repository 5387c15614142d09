"""The options that put a burst on time and on frequency."""

import argparse
from collections.abc import Sequence

from ....golden import SAMPLE_RATE
from ....golden.timing import Placement
from ....golden.timing.placement import MAX_WAIT_S
from ....golden.uplink.bursts import SentBurst
from ...config import parse_hertz


def add_placement_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("time and frequency")
    group.add_argument("--frequency-shift", metavar="HZ", help="send this far above the carrier, from -60k to 60k")
    group.add_argument(
        "--start",
        type=float,
        metavar="S",
        help="when the burst is due: from the file's first sample, or from when the radio or board is ready",
    )
    group.add_argument("--timing-advance", type=int, metavar="N", help="leave N samples (16 Ts each) before --start")


def placements_from(args: argparse.Namespace, bursts: Sequence[SentBurst]) -> list[Placement]:
    """One for each burst. Only the first has a start, and the others follow it."""
    if args.start is not None and not 0 <= args.start <= MAX_WAIT_S:
        raise ValueError(f"start must be from 0 to {MAX_WAIT_S} s, not {args.start:g}")
    if args.timing_advance and args.start is None:
        raise ValueError("--timing-advance counts back from the time that --start gives, and so needs it")
    start = None if args.start is None else round(args.start * SAMPLE_RATE)
    shift_hz = 0 if args.frequency_shift is None else parse_hertz("frequency-shift", args.frequency_shift)
    return [
        Placement(start=None if number else start, advance=args.timing_advance or 0, shift_hz=shift_hz)
        for number in range(len(bursts))
    ]
