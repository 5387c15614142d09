"""Write lint-clean Verilog with a FuseSoC core file, and for the IP core a C header of its registers.

With --vectors, write each stage's input and output for a grant and a payload.
"""

import argparse

from ...cocotb_tests import BLOCKS
from ...golden.checks import one_of
from ...golden.uplink.bursts import SentBurst
from ..export import CORE, export_files, write_export
from ..export.benches import BENCH_SUFFIXES
from ..export.vectors import vector_files
from .console import print_json, progress
from .options.blocks import add_set_option, blocks_from
from .options.design import add_design_options, design_from
from .options.grant import add_grant_options, add_payload_options, has_grant_or_payload, request_from, settings_from
from .options.receiver import preamble_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("blocks", nargs="*", metavar="BLOCK", help=f"{CORE} (default), {', '.join(BLOCKS)}")
    parser.add_argument("-o", "--output", metavar="DIR", default="narrowgate-export", help="default: %(default)s")
    parser.add_argument("--no-dac", action="store_true", help="leave out the core's ports m_dac and underflow")
    parser.add_argument("--timed", action="store_true", help="give the core timed starts, a shifter and puncturing")
    parser.add_argument("--force", action="store_true", help="replace files that differ")
    parser.add_argument(
        "--vectors", action="store_true", help="as $readmemh hex, CSV, .npz and .mat, with any BLOCK's Verilog"
    )
    text = "with --vectors, a self-checking bench for each BLOCK, or for every stage; it may be repeated"
    parser.add_argument("--bench", action="append", choices=BENCH_SUFFIXES, help=text)
    parser.add_argument("--preamble", metavar="KEY=N,...", help="vectors of a preamble, such as format=0,repetitions=2")
    add_set_option(parser)
    add_grant_options(parser)
    add_payload_options(parser)
    add_design_options(parser)


def _burst(args: argparse.Namespace) -> SentBurst:
    if args.preamble is not None:
        return preamble_from(args.preamble, settings_from(args))
    blocks = request_from(args).blocks
    if len(blocks) > 1:
        raise ValueError(f"vectors are of one transport block, and this payload needs {len(blocks)}")
    return blocks[0]


def run(args: argparse.Namespace) -> int:
    design = design_from(args)
    names = [
        one_of("block", name, (CORE, *BLOCKS)) for name in dict.fromkeys(args.blocks or [CORE] * (not args.vectors))
    ]
    if not args.vectors and (has_grant_or_payload(args) or args.preamble is not None):
        raise ValueError("the gateware takes its grant at run time; a grant or a payload here is for --vectors")
    blocks = {block.name: block for block in blocks_from(args, [name for name in names if name != CORE])}
    if args.set and args.vectors:
        raise ValueError("--vectors are those of the transmitter's own stages, so they take no --set")
    if args.timed and CORE not in names:
        raise ValueError("--timed is for the core; its parts are the blocks puncturer, segmenter, timeline and shifter")
    if args.bench and not args.vectors:
        raise ValueError("--bench plays test vectors, and so needs --vectors")
    files = vector_files(_burst(args), design, benches=args.bench or (), blocks=list(blocks)) if args.vectors else {}
    if "verilog" in (args.bench or ()):  # as it stands, such a bench checks our own Verilog
        blocks = blocks or {name: block for name, block in BLOCKS.items() if f"{name}_tb.v" in files}
        names = list(dict.fromkeys((*names, *blocks)))
    with progress("Exporting", len(names)) as advance:
        for name in names:
            files |= export_files(blocks.get(name, CORE), design, dac=not args.no_dac, timed=args.timed)
            advance()
    written = [str(path) for path in write_export(args.output, files, force=args.force)]
    if args.json:
        print_json({"blocks": names, "files": written})
    else:
        print(f"Wrote {', '.join(written) if len(written) < 8 else f'{len(written)} files in {args.output}'}")
    return 0
