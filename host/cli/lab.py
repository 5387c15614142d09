"""Coursework: start a lab, check a solution, or mark a class. Solutions run as code."""

import argparse
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..files import make_folder
from ..labs import (
    LABS,
    LANGUAGES,
    ChainResult,
    LabResult,
    Marked,
    check_submission,
    grade_folder,
    new_lab,
    run_in_chain,
    write_marks,
)
from ..labs.grading import find_submissions
from .console import print_json, print_table, progress
from .design_options import add_simulator_option
from .grant_options import add_grant_options, add_payload_options, has_grant_or_payload, request_from
from .outputs import check_waves


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    summaries = {
        "new": "write a skeleton and its handout",
        "check": "check one solution",
        "grade": "mark a folder of them",
    }
    new, check, grade = (
        actions.add_parser(n, help=text, description=text, allow_abbrev=False) for n, text in summaries.items()
    )
    for action in (new, check, grade):
        action.add_argument("block", metavar="BLOCK", help=f"from the easiest: {', '.join(LABS)}")
        action.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object")
    new.add_argument("folder", metavar="DIR")
    new.add_argument("--language", choices=LANGUAGES, help="default: verilog, or python for a floating-point stage")
    check.add_argument("solution", metavar="FILE", help=".v, .sv, .vhd, or .py in Amaranth or plain Python")
    check.add_argument("--waves", metavar="FILE.vcd", help="for the signals of the first failure (default BLOCK.vcd)")
    check.add_argument("--no-area", action="store_true", help="do not synthesise a design that passes")
    check.add_argument(
        "--chain", metavar="DIR", help="also send a burst with your block in it, and put its picture here"
    )
    grade.add_argument("folder", metavar="DIR", help="with a file or a folder for each student")
    grade.add_argument("-o", "--output", metavar="DIR", default="narrowgate-marks", help="default: %(default)s")
    grade.add_argument("--language", action="append", choices=LANGUAGES, help="accept only this; it may be repeated")
    grade.add_argument("--workers", type=int, metavar="N", help="default: one for each core")
    for action in (check, grade):
        action.add_argument("--seed", type=int, default=1, help="of the random stimulus (default 1)")
        add_simulator_option(action)
    add_grant_options(check)
    add_payload_options(check)


def _new(args: argparse.Namespace) -> int:
    language = args.language or ("python" if args.block in LABS and LABS[args.block].floating else "verilog")
    files = list(map(str, new_lab(args.block, args.folder, language)))
    if args.json:
        print_json({"block": args.block, "language": language, "files": files})
    else:
        print(f"Wrote {', '.join(files)}\nRead {files[1]} first.")
    return 0


def _print_result(result: LabResult) -> None:
    rows = (
        (s.name, f"{s.compared:,}", f"{s.marks * s.passed} / {s.marks}", "pass" if s.passed else "FAIL")
        for s in result.steps
    )
    print_table(("Step", "Values compared", "Marks", "Verdict"), rows, left=(0, 3))
    if failure := result.first_failure:
        print(f"\n{failure.name}: {failure.feedback}")
    if result.waves:
        print(f"Its signals are in {result.waves}, with the cycle's number as `cycle`.")
    if result.cycles:
        figures: list[tuple[Any, ...]] = [("Cycles, back to back", *result.cycles)]
        names = {"lut": "LUTs (xc7)", "ff": "Flip-flops", "dsp": "DSPs", "ram_kbit": "Block RAM (kbit)"}
        figures += (
            [(text, *(getattr(c, key) for c in result.costs)) for key, text in names.items()] if result.costs else []
        )
        print()
        print_table(("", "Yours", "Reference"), ((name, *(f"{n:,}" for n in pair)) for name, *pair in figures))
    if result.note:
        print(result.note)


def _print_chain(chain: ChainResult) -> None:
    if chain.problem:
        print(f"\nIn the chain, no signal came out. {chain.problem}")
        return
    evm = "" if chain.evm_percent is None else f"EVM {chain.evm_percent:.1f} %, "
    verdict = "decoded it" if chain.decodes else "DID NOT decode it"
    print(f"\nIn the chain: {evm}mask margin {chain.mask_margin_db:.1f} dB; the receiver {verdict}")
    print(f"Wrote {', '.join(chain.files)}")


def _check(args: argparse.Namespace) -> int:
    burst = request_from(args).blocks[0] if has_grant_or_payload(args) else None
    if burst and args.chain is None:
        raise ValueError("a grant or a payload is for the burst of --chain")
    check_waves(args.waves)
    chain = None
    if args.chain is not None:
        chain = run_in_chain(args.block, args.solution, args.chain, burst, simulator=args.simulator)
    result = check_submission(
        args.block,
        args.solution,
        seed=args.seed,
        simulator=args.simulator,
        waves=args.waves or f"{args.block}.vcd",
        compare=True,
        area=not args.no_area,
        on_step=lambda step: print(f"{step} ...", file=sys.stderr, flush=True),
    )
    passed = result.passed and (chain is None or chain.decodes)
    if args.json:
        print_json({"passed": passed, "blocks": [result.to_dict()], "chain": chain and asdict(chain)})
    else:
        _print_result(result)
        if chain:
            _print_chain(chain)
    return 0 if passed else 1


def _mark_row(entry: Marked) -> tuple[str, str, str]:
    result, failure = entry.result, entry.result.first_failure
    name = entry.name if entry.name.isprintable() else ascii(entry.name)
    step = "" if failure is None else failure.name if entry.was_read else ascii(result.feedback)[1:-1]
    return name, f"{result.score} / {result.out_of}", step


def _grade(args: argparse.Namespace) -> int:
    output = [Path(args.output)]
    count = len(find_submissions(args.folder, ignoring=output))
    make_folder(args.output)
    with progress("Marking", count) as advance:
        options = {"languages": args.language, "simulator": args.simulator, "workers": args.workers, "ignoring": output}
        marked = grade_folder(args.block, args.folder, seed=args.seed, on_result=lambda entry: advance(), **options)
    files = list(map(str, write_marks(args.output, args.block, marked, args.seed)))
    if args.json:
        submissions = [entry.result.to_dict() | {"name": entry.name} for entry in marked]
        print_json({"block": args.block, "seed": args.seed, "submissions": submissions, "files": files})
    else:
        rows = map(_mark_row, marked)
        print_table(("Name", "Mark", "First failure"), rows, left=(0, 2))
        print(f"\nWrote {', '.join(files)}")
    return 0


def run(args: argparse.Namespace) -> int:
    return {"new": _new, "check": _check, "grade": _grade}[args.action](args)
