"""Coursework: start a lab, check a solution, mark a class, or pack an autograder. Solutions run as code."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..labs import (
    LABS,
    LANGUAGES,
    ChainResult,
    LabResult,
    Marked,
    check_submission,
    find_assignment,
    package_lab,
    run_in_chain,
    write_marks,
)
from ..labs.downloads import open_download
from ..labs.grading import grade_download
from ..labs.marks import make_marks_folder
from ..labs.skeletons import write_lab
from .console import print_json, print_table, printable, progress
from .options.design import add_simulator_option
from .options.device import add_block_device_option
from .options.grant import add_grant_options, add_payload_options, has_grant_or_payload, request_from
from .outputs import check_waves


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    summaries = {
        "new": "write a skeleton and its handout",
        "check": "check one solution",
        "grade": "mark a folder of them",
        "package": "write a Gradescope autograder",
    }
    new, check, grade, package = (
        actions.add_parser(n, help=text, description=text, allow_abbrev=False) for n, text in summaries.items()
    )
    for action in (new, check, grade, package):
        action.add_argument(
            "block", metavar="BLOCK", help=f"a lab file (.toml), or from the easiest: {', '.join(LABS)}"
        )
        action.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object")
    new.add_argument("folder", metavar="DIR")
    new.add_argument("--language", choices=LANGUAGES, help="default: verilog, or python for a floating-point stage")
    check.add_argument(
        "solution", metavar="FILE", nargs="+", help=".v, .sv, .vhd, .py in Amaranth or plain Python, or a folder"
    )
    check.add_argument("--waves", metavar="FILE.vcd", help="for the signals of the first failure (default BLOCK.vcd)")
    check.add_argument("--no-area", action="store_true", help="do not synthesise a design that passes")
    check.add_argument(
        "--chain", metavar="DIR", help="also send a burst with your block in it, and put its picture here"
    )
    grade.add_argument(
        "folder", metavar="DIR", help="a site's download, zipped or not, or a file or folder for each student"
    )
    grade.add_argument(
        "--one-student", action=argparse.BooleanOptionalAction, help="the whole folder is one submission"
    )
    package.add_argument("-o", "--output", metavar="FILE.zip", default="autograder.zip", help="default: %(default)s")
    grade.add_argument("-o", "--output", metavar="DIR", default="narrowgate-marks", help="default: %(default)s")
    for action in (grade, package):
        action.add_argument(
            "--language", action="append", choices=LANGUAGES, help="accept only this; it may be repeated"
        )
    grade.add_argument("--workers", type=int, metavar="N", help="default: one for each core")
    for action in (check, grade, package):
        action.add_argument("--seed", type=int, help="of the random stimulus (default: the lab file's, or 1)")
        add_simulator_option(action)
    add_block_device_option(check, "check it on a board")
    add_grant_options(check)
    add_payload_options(check)


def _new(args: argparse.Namespace) -> int:
    assignment = find_assignment(args.block)
    language = args.language or assignment.languages[0]
    files = list(map(str, write_lab(assignment, args.folder, language)))
    if args.json:
        print_json({"block": assignment.name, "language": language, "files": files})
    else:
        print(f"Wrote {', '.join(files)}\nRead {files[1]} first.")
    return 0


def _print_result(result: LabResult) -> None:
    rows = (
        (s.name, f"{s.compared:,}", f"{s.marks * s.passed} / {s.marks}", "pass" if s.passed else "FAIL")
        for s in result.steps
    )
    print_table(("Step", "Values compared", "Marks", "Verdict"), rows, left=(0, 3))
    print(
        f"\nMark: {result.score} / {result.out_of}"
        + f", with the simulator {result.simulator}" * bool(result.simulator)
        + f", on {result.device}" * bool(result.device)
    )
    if failure := result.first_failure:
        print(f"\n{failure.name}: {failure.feedback}")
    for warning in result.warnings:
        print(f"Warning: {warning}")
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
    assignment, chain = find_assignment(args.block), None
    if args.chain is not None:
        chain = run_in_chain(args.block, args.solution, args.chain, burst, simulator=args.simulator, device=args.device)
    result = check_submission(
        assignment,
        args.solution,
        seed=args.seed,
        simulator=args.simulator,
        device=args.device,
        waves=args.waves or (f"{assignment.name}.vcd" if args.device is None else None),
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
    name = printable(entry.name)
    if not entry.was_read:
        return name, entry.state, printable(result.feedback.partition(": ")[2])
    return name, f"{result.score} / {result.out_of}", failure.name if failure else ""


def _print_marks(marked: list[Marked], passed_over: Sequence[str]) -> None:
    print_table(("Name", "Mark", "First failure"), map(_mark_row, marked), left=(0, 2))
    lines = [f"To review, {entry.name}: {flag}" for entry in marked for flag in entry.flags]
    lines += [f"Nobody's, and passed over: {', '.join(passed_over)}"] * bool(passed_over)
    if count := sum(len(entry.passed_over) for entry in marked):
        lines.append(f"Students' files that were passed over: {count}. marks.html names each.")
    if simulators := sorted({entry.result.simulator for entry in marked if entry.result.simulator}):
        lines.append(f"Simulated with {' and '.join(simulators)}.")
    print("", *map(printable, lines), sep="\n")


def _mark_json(entry: Marked) -> dict[str, Any]:
    known = {name: getattr(entry, name) for name in ("name", "state", "score", "files", "passed_over", "flags")}
    return entry.result.to_dict() | known | {"identifier": entry.student and entry.student.identifier}


def _grade(args: argparse.Namespace) -> int:
    assignment, ignoring = find_assignment(args.block), [Path(args.output)]
    seed, ignoring = assignment.seed_or(args.seed), [*ignoring, *assignment.files]
    with open_download(args.folder, assignment.name, one_student=args.one_student, ignoring=ignoring) as download:
        make_marks_folder(args.output)
        if download.is_one_student and not args.one_student:
            print("note: the folder is taken as one student's; --no-one-student says otherwise", file=sys.stderr)
        with progress("Marking", len(download.students)) as advance:
            options = {"languages": args.language, "simulator": args.simulator, "workers": args.workers}
            marked = grade_download(assignment, download, seed=seed, on_result=lambda entry: advance(), **options)
    files = list(map(str, write_marks(args.output, assignment.name, marked, seed, passed_over=download.passed_over)))
    if args.json:
        found = {"submissions": list(map(_mark_json, marked)), "passed_over": download.passed_over}
        print_json({"block": assignment.name, "seed": seed, **found, "files": files})
    else:
        _print_marks(marked, download.passed_over)
        print(f"Wrote {', '.join(files)}")
    return 0


def _package(args: argparse.Namespace) -> int:
    assignment = find_assignment(args.block)
    path = package_lab(assignment, args.output, seed=args.seed, languages=args.language, simulator=args.simulator)
    if args.json:
        print_json({"block": assignment.name, "seed": assignment.seed_or(args.seed), "files": [str(path)]})
    else:
        print(f"Wrote {path}. Upload it to Gradescope as the assignment's autograder.")
    return 0


def run(args: argparse.Namespace) -> int:
    return {"new": _new, "check": _check, "grade": _grade, "package": _package}[args.action](args)
