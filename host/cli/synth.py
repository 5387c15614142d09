"""Synthesise the gateware with Yosys, and place it with nextpnr where that supports the family.

LUTs used as memory or as shift registers count as LUTs. A block with more multipliers than its budget fails.
"""

import argparse
import sys

from ...cocotb_tests import BLOCKS
from ...gateware import cycles_per_sample
from ...golden import SAMPLE_RATE
from ...platforms import TARGETS
from ..synthesis import synthesize_blocks
from .console import print_json, print_table, progress
from .options.blocks import add_set_option, blocks_from
from .options.design import add_design_options, design_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("blocks", nargs="*", metavar="BLOCK", help=f"any of {', '.join(BLOCKS)} (default: all)")
    parser.add_argument("--target", choices=TARGETS, default="xc7", help="the FPGA family (default xc7)")
    parser.add_argument("--no-place", action="store_true", help="count cells only, which is quicker")
    add_set_option(parser)
    add_design_options(parser)


def run(args: argparse.Namespace) -> int:
    design, chosen = design_from(args), blocks_from(args, args.blocks or BLOCKS)
    with progress("Synthesising", len(chosen)) as advance:
        costs = synthesize_blocks(
            chosen, args.target, design, place=not args.no_place, on_result=lambda cost: advance(1, cost.name)
        )
    device, needed_mhz = TARGETS[args.target].device, cycles_per_sample(design) * SAMPLE_RATE / 1e6
    budgets = {block.name: block.multipliers for block in chosen}
    over = [cost for cost in costs if (cost.multipliers or 0) > budgets[cost.name]]
    for cost in over:
        print(f"{cost.name} has {cost.multipliers} multipliers, and may have {budgets[cost.name]}", file=sys.stderr)
    if args.json:
        blocks = [cost.to_dict() for cost in costs]
        print_json({"target": args.target, "device": device, "real_time_mhz": needed_mhz, "blocks": blocks})
        return int(bool(over))
    print(f"{device}; {design}")
    print_table(
        ("Block", "LUTs", "Flip-flops", "DSPs", "Block RAM (kbit)", "Fmax (MHz)"),
        (
            (c.name, f"{c.lut:,}", f"{c.ff:,}", c.dsp, c.ram_kbit, c.fmax_mhz or ("-" if c.fits is None else "too big"))
            for c in costs
        ),
    )
    print(f"\nTo keep up with 1.92 MS/s, the transmitter needs a clock of {needed_mhz:g} MHz.")
    if not args.no_place and any(cost.fits is None for cost in costs):
        print(f"No open tool places {args.target}, so its Fmax is not known.")
    if any(cost.fits is False for cost in costs):
        print("The tables of one tone and NPRACH take far less block RAM: try --allocations 1,nprach.")
    return int(bool(over))
