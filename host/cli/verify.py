"""Co-simulate the gateware against the golden models, bit for bit.

With no arguments it checks every block, and whole transmissions of each kind. With a grant or a payload it
checks that transmission, stage by stage. With --device it checks a board: the transmitter's core,
or one block in the shell of `build --block`.
"""

import argparse
import shlex
import sys
from contextlib import nullcontext
from dataclasses import replace

from ...cocotb_tests import BLOCKS, BlockResult
from ...cocotb_tests.blocks.transmitter import example_grant
from ...cocotb_tests.harness.simulators import choose_simulator
from ...golden.checks import one_of
from ..files import atomic_path
from ..report import write_report
from ..report.page import make_report_folder
from .console import print_json, print_table
from .options.blocks import add_set_option, blocks_from
from .options.decoder import add_decoder_options, code_from
from .options.design import add_design_options, add_simulator_option, design_from
from .options.device import add_device_option
from .options.grant import add_grant_options, add_payload_options, has_grant_or_payload, request_from
from .options.signoff import add_signoff_options, sign_off, wants_signoff
from .outputs import check_waves
from .verify_runs import Findings, check_benches, check_device, check_transmission

#: Options that do not change what is simulated, and so are left out of a command that reproduces a mismatch.
_NOT_REPRODUCED = {"command", "run", "version", "json", "blocks", "scenario", "waves", "report", "no_report"}
_NOT_REPRODUCED |= {"long", "sweep", "mutants", "formal"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("blocks", nargs="*", metavar="BLOCK", help=f"any of {', '.join(BLOCKS)} (default: all)")
    parser.add_argument("--seed", type=int, default=1, help="of the random stimulus (default 1)")
    text = "add more random stimulus, and a walk through each table and list"
    parser.add_argument("--long", action="store_const", const=True, help=text)
    parser.add_argument("--scenario", metavar="NAME", help="run only this scenario of one block")
    parser.add_argument("--waves", metavar="FILE.vcd", help="dump every signal of one block, or of one transmission")
    report = parser.add_mutually_exclusive_group()
    report.add_argument(
        "--report", metavar="DIR", default="narrowgate-report", help="for the HTML page and SigMF (default %(default)s)"
    )
    report.add_argument("--no-report", action="store_true", help="write no report")
    add_set_option(parser)
    add_simulator_option(parser)
    add_device_option(parser, "check a board")
    add_signoff_options(parser)
    add_grant_options(parser)
    add_payload_options(parser)
    add_design_options(parser)
    add_decoder_options(parser.add_argument_group("the receiver that decodes what was sent"))


def _reproduction(args: argparse.Namespace, result: BlockResult) -> str:
    words = ["narrowgate", "verify", result.name]
    for name, value in vars(args).items():
        flag = "--" + name.replace("_", "-")
        if name in _NOT_REPRODUCED or value is None or (name == "exact_prefix" and not value):
            continue
        if isinstance(value, bool):
            words.append(flag if value else "--nack" if name == "ack" else flag.replace("--", "--no-"))
        else:
            words += [f"{flag}={item}" for item in (value if isinstance(value, list) else [value])]
    if result.cycles is None or args.gate_level:  # the core on a board has no scenarios
        return shlex.join(words)
    if result.first_mismatch and not has_grant_or_payload(args):
        words.append(f"--scenario={result.first_mismatch.scenario}")
    return shlex.join(words if args.device else [*words, f"--waves={result.name}.vcd"])


def _check_options(args: argparse.Namespace) -> None:
    for name in args.blocks:
        one_of("block", name, tuple(BLOCKS))
    one_of("seed", args.seed, range(1 << 32))
    is_one_run = len(set(args.blocks)) == 1 or (has_grant_or_payload(args) and not args.blocks)
    if (args.waves or args.scenario) and not is_one_run:
        raise ValueError(f"{'--waves' if args.waves else '--scenario'} needs exactly one BLOCK")
    if args.scenario and has_grant_or_payload(args):
        raise ValueError("--scenario picks from a block's own bench, so it takes no grant or payload")
    if args.long and (has_grant_or_payload(args) or wants_signoff(args)):
        raise ValueError("--long extends the blocks' own benches: it takes no grant, payload or sign-off")
    blocks_from(args, args.blocks or BLOCKS)
    if args.set and has_grant_or_payload(args):
        raise ValueError("--set is for a block's own bench, so it takes no grant or payload")
    check_waves(args.waves)
    if wants_signoff(args):
        if has_grant_or_payload(args) or args.device or args.waves or args.scenario or args.simulator == "icarus":
            raise ValueError(
                "the sign-off makes its own stimulus for Verilator: it takes no grant, payload, --device, "
                "--scenario, --waves or other simulator"
            )
        if args.sweep is not None and set(args.blocks) - {"transmitter"}:
            raise ValueError("--sweep sends whole transmissions, so its only BLOCK is transmitter")
    if args.device is None:
        args.simulator = choose_simulator(args.simulator)
    elif args.waves or args.simulator:
        raise ValueError("a board has no signals to dump: --device takes no --waves or --simulator")
    elif len(set(args.blocks)) > 1 and not args.device.startswith("sim:"):
        raise ValueError("a bitstream holds one block, so a real --device takes one BLOCK")
    elif args.long and not args.blocks:
        raise ValueError("--long on a --device needs a BLOCK")


def _print(found: Findings, failures: dict[str, str], files: list[str]) -> None:
    rows = [
        (r.name, f"{r.compared:,}", "-" if r.cycles is None else f"{r.cycles:,}", "pass" if r.passed else "FAIL")
        for r in found.rows
    ]
    if rows:
        print_table(("Block", "Values compared", "Cycles", "Verdict"), rows, left=(0, 3))
    for section in found.signoff.sections:
        print(f"\n{section.title}: {section.summary}{': FAIL' * (section.passed is False)}")
        print_table(section.columns, section.rows, left=section.text_columns)
    for result in found.runs:
        if result.first_mismatch:
            print(f"\n{result.name} first differs at {result.first_mismatch}\nTo see it: {failures[result.name]}")
    if sent := found.sent:
        print(f"\nThe gateware sent {sent.transmissions[0].grant}")
        verdict = "decoded the payload" if sent.decodes else "DID NOT decode the payload"
        figures = f"EVM {sent.fidelity.evm_percent:.2f} %, mask margin {sent.mask.margin_db:.1f} dB"
        print(f"{figures}; the receiver {verdict}")
        if sent.loopback:
            print(sent.loopback)
    if files:
        print(f"Wrote {', '.join(files)}")


def run(args: argparse.Namespace) -> int:
    request = request_from(args) if has_grant_or_payload(args) else None
    design = design_from(args)
    if request:
        design.require(request.blocks[0].grant)
    _check_options(args)
    code = code_from(args, [request.blocks[0].grant if request else example_grant(design)])
    with atomic_path(args.waves) if args.waves else nullcontext() as waves:
        if not args.no_report:
            make_report_folder(args.report)
        if request:
            print(request, file=sys.stderr if args.json else sys.stdout, flush=True)
        if args.device is not None:
            found = check_device(args, request.blocks if request else None)
        elif wants_signoff(args):
            signoff = sign_off(args, design)
            found = Findings(signoff.rows, signoff.rows, signoff=signoff)
        else:
            found = check_transmission(args, request.blocks, waves) if request else check_benches(args, waves)

    found.sent = found.sent and replace(found.sent, code=code)
    if found.sent and args.device is None:
        found.sent = found.sent.looped_back(args.seed, args.simulator)
    passed = all(row.passed for row in found.rows) and (found.sent is None or found.sent.passed)
    passed &= all(result["passed"] for result in found.signoff.results.values())
    failures = {result.name: _reproduction(args, result) for result in found.runs if not result.passed}
    files = [args.waves] if args.waves else []
    if not args.no_report:
        facts = {"Device": args.device} if args.device else {"Simulator": args.simulator}
        facts |= {"Design": str(found.design or design)} | ({} if request else {"Seed": str(args.seed)})
        facts |= {f"To see {name} fail": command for name, command in failures.items()}
        files += map(
            str, write_report(args.report, found.rows, found.sent, facts=facts, sections=found.signoff.sections)
        )
    if args.json:
        blocks = [row.to_dict() | {"reproduce": failures.get(row.name)} for row in found.rows]
        summary = {
            "passed": passed,
            "simulator": args.simulator,
            "device": args.device,
            "seed": args.seed,
            "blocks": blocks,
        }
        print_json(summary | found.signoff.results | {"sent": found.sent and found.sent.to_dict(), "files": files})
    else:
        _print(found, failures, files)
    return 0 if passed else 1
