"""Show each stage's share of the golden transmitter's time over all block sizes, beside the gateware's cycles."""

import argparse

from ...golden.uplink.grant import TONES
from ..plots import save_figure
from ..profiling import profile_figure, profile_transmitter
from .console import print_json, print_table, progress
from .design_options import add_simulator_option
from .outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--tones", type=int, choices=TONES, help="only the block sizes of so many tones")
    parser.add_argument("--plot", metavar="FILE.png", default="profile.png", help="default: %(default)s")
    parser.add_argument("--no-gateware", action="store_true", help="simulate nothing, and give no cycles")
    add_simulator_option(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(plot=args.plot)
    with progress("Profiling", 1) as advance:
        tones = [args.tones] if args.tones else TONES
        profile = profile_transmitter(tones, gateware=not args.no_gateware, simulator=args.simulator, advance=advance)
    save_figure(profile_figure(profile), args.plot)
    if args.json:
        print_json(profile.to_dict() | {"files": [args.plot]})
        return 0
    cycles = [f"Cycles, TBS {grant.tbs}" for grant in profile.simulated]
    rows = (
        (
            stage["name"],
            *(f"{p:.1f}" for p in stage["percent"].values()),
            stage["block"],
            *(f"{n:,}" for n in stage["cycles"] or ()),
        )
        for stage in profile.to_dict()["stages"]
    )
    print(f"Per cent of the time, over {len(profile.grants)} block sizes")
    print_table(("Stage", "Min", "Q1", "Median", "Q3", "Max", "Block", *cycles), rows, left=(0, 6))
    print(f"\nWrote {args.plot}")
    return 0
