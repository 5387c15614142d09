"""Measure the integer decoder's loss at each word length, and synthesise the turbo decoder for each.

The loss is that of the whole integer chain against the floating max-log decoder, in white noise with a known channel.
"""

import argparse

from ...golden import Grant
from ...golden.checks import one_of
from ...golden.decoder.design import SOFT_BITS
from ...platforms import TARGETS
from ..link import Link
from ..plots.word_lengths import plot_word_lengths
from ..word_lengths import study_word_lengths
from .console import print_json, print_table, progress
from .options.blocks import add_set_option, blocks_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = f"the lengths of a soft bit to try (default {SOFT_BITS[0]} to {SOFT_BITS[-1]})"
    parser.add_argument("--soft-bits", type=int, nargs="+", default=SOFT_BITS, metavar="N", help=text)
    parser.add_argument("--tbs", type=int, default=1000, help="the block size, on 12 tones (default 1000)")
    parser.add_argument("--resource-units", type=int, metavar="N", help="(default: the fewest that hold the block)")
    parser.add_argument("--repetitions", type=int, default=1, metavar="N", help="(default 1)")
    parser.add_argument("--bler", type=float, default=0.1, help="the block error rate to compare at (default 0.1)")
    parser.add_argument("--blocks", type=int, default=1000, metavar="N", help="at each SNR (default 1000)")
    parser.add_argument("--target", choices=TARGETS, default="xc7", help="the FPGA family (default xc7)")
    parser.add_argument("--plot", metavar="FILE.png", help="draw the loss beside the area")
    add_set_option(parser)


def run(args: argparse.Namespace) -> int:
    lengths = sorted({one_of("soft-bits", bits, SOFT_BITS) for bits in args.soft_bits})
    grant = Grant(tones=12, tbs=args.tbs, resource_units=args.resource_units, repetitions=args.repetitions)
    (block,) = blocks_from(args, ["turbo_decoder"])
    if any(pair.startswith("soft_bits") for pair in args.set or ()):
        raise ValueError("soft_bits is what this command varies: give its values with --soft-bits")
    with progress("Measuring", 2 * len(lengths) + 1) as advance:
        options = {"bler": args.bler, "blocks": args.blocks, "target": args.target, "advance": advance}
        results = study_word_lengths(Link(signal=grant, sync="known"), lengths, block.parameters, **options)
    rows = [result.to_dict() for result in results]
    title = f"NPUSCH {grant}\nLoss at {100 * args.bler:g} % BLER; turbo_decoder on {TARGETS[args.target].device}"
    if args.plot:
        plot_word_lengths(args.plot, rows, title)
    if args.json:
        print_json({"grant": grant.to_dict(), "bler": args.bler, "target": args.target, "word_lengths": rows})
        return 0
    print(title)
    print_table(
        ("Soft bits", "Metric bits", "Loss (dB)", "LUTs", "Flip-flops", "Block RAM (kbit)"),
        (
            (r["soft_bits"], r["metric_bits"], f"{r['loss_db']:.2f}", f"{r['lut']:,}", r["ff"], r["ram_kbit"])
            for r in rows
        ),
        left=(),
    )
    if args.plot:
        print(f"Wrote {args.plot}")
    return 0
