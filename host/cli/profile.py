"""Show each stage's share of the golden transmitter's time over all block sizes, beside the gateware's cycles.

With --device, set each stage's time in Python beside its cycles on that board and the cost of moving its data.
"""

import argparse
from typing import Any

from ...golden import Grant
from ...golden.uplink.grant import TONES
from ..codesign.costs import MOVABLE, profile_on_device
from ..config import parse_hertz
from ..plots import save_figure
from ..plots.profile import costs_figure
from ..profiling import profile_figure, profile_transmitter
from .console import print_json, print_table, progress
from .options.design import add_simulator_option
from .options.device import add_block_device_option

_TBS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--tones", type=int, choices=TONES, help="only the block sizes of so many tones")
    parser.add_argument("--plot", metavar="FILE.png", default="profile.png", help="default: %(default)s")
    parser.add_argument("--no-gateware", action="store_true", help="simulate nothing, and give no cycles")
    add_simulator_option(parser)
    group = parser.add_argument_group("on a board")
    add_block_device_option(group, "say which stages are worth moving to a board")
    text = "only this stage; a real board needs the one that it holds"
    group.add_argument("--block", action="append", choices=MOVABLE, metavar="BLOCK", help=text)
    group.add_argument("--tbs", type=int, metavar="BITS", help=f"of each block (default {_TBS})")
    group.add_argument("--batch", type=int, metavar="N", help="blocks in each call (default 4)")
    group.add_argument("--clock", metavar="HZ", help="of the block (default 100M on PYNQ, and otherwise 25M)")


def _run_on_device(args: argparse.Namespace) -> int:
    if args.no_gateware or args.simulator:
        raise ValueError("--device takes the simulator's place, so it goes with neither --simulator nor --no-gateware")
    is_simulated, stages = args.device.startswith("sim:"), list(dict.fromkeys(args.block or MOVABLE))
    if len(stages) > 1 and not is_simulated:
        raise ValueError("a bitstream holds one block, so name it with --block; sim:pynq and sim:uart give them all")
    grant = Grant.choose(tones=args.tones or 12, tbs=args.tbs or _TBS)
    options: dict[str, Any] = {
        "blocks": args.batch or 4,
        "clock_hz": parse_hertz("clock", args.clock) if args.clock else None,
    }
    with progress("Profiling", len(stages)) as advance:
        costs = profile_on_device(args.device, grant, stages, advance=lambda name: advance(1, name), **options)
    save_figure(costs_figure(costs, f"TBS {grant.tbs} on {args.device}"), args.plot)
    if args.json:
        rows = [cost.to_dict() for cost in costs]
        print_json({"device": args.device, "grant": grant.to_dict(), "stages": rows, "files": [args.plot]})
        return 0
    print(f"For each block of {grant}, in batches of {options['blocks']}")
    print_table(
        ("Stage", "Python (µs)", "Cycles", "Hardware (µs)", "Words", "Moving (µs)", "Verdict"),
        (
            (
                cost.block,
                f"{cost.python_s * 1e6:,.1f}",
                f"{cost.cycles:,.0f}",
                f"{cost.hardware_s * 1e6:,.1f}",
                f"{cost.words:,.0f}",
                f"{cost.moving_s * 1e6:,.0f}",
                cost.verdict,
            )
            for cost in costs
        ),
        left=(0, 6),
    )
    print(f"\nWorth moving alone: {', '.join(cost.block for cost in costs if cost.speed_up > 1) or 'none'}.")
    if is_simulated:
        print("Moving is this host's packing and the least that the link could take. A real board adds its drivers.")
    print(f"Wrote {args.plot}")
    return 0


def run(args: argparse.Namespace) -> int:
    if args.device is not None:
        return _run_on_device(args)
    if args.block or args.tbs or args.batch or args.clock:
        raise ValueError("--block, --tbs, --batch and --clock need --device")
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
