"""The long checks of `verify`, and what it prints of them."""

import argparse
from dataclasses import dataclass, field
from typing import Any

from ....cocotb_tests import BLOCKS, BlockResult
from ....golden import LutDesign
from ...report import Section
from ...report.signoff import mutation_sections, proof_section, sweep_sections
from ...signoff import prove_blocks, run_mutants, run_sweep, verify_gates
from ..console import progress
from .blocks import blocks_from

OPTIONS = ("sweep", "mutants", "formal", "gate_level")


def add_signoff_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sign-off, in place of the usual benches; each takes minutes")
    text = "at least N random transmissions (default 1000) that hit every coverage bin; it resumes if stopped"
    group.add_argument("--sweep", nargs="?", type=int, const=1000, metavar="N", help=text)
    text = "see how many of N small faults (default 300) the benches catch"
    group.add_argument("--mutants", nargs="?", type=int, const=300, metavar="N", help=text)
    group.add_argument("--formal", action="store_const", const=True, help="prove each block's stream handshake")
    group.add_argument("--gate-level", action="store_const", const=True, help="simulate the synthesised netlist")


def wants_signoff(args: argparse.Namespace) -> bool:
    return any(getattr(args, name) is not None for name in OPTIONS)


@dataclass
class SignOff:
    rows: list[BlockResult] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    #: For JSON. Each has the key "passed".
    results: dict[str, dict[str, Any]] = field(default_factory=dict)


def sign_off(args: argparse.Namespace, design: LutDesign) -> SignOff:
    found, names = SignOff(), blocks_from(args, args.blocks or BLOCKS)
    if args.sweep is not None:
        with progress("Sweeping", 1) as advance:
            sweep = run_sweep(design, seed=args.seed, at_least=args.sweep, advance=advance)
        found.rows.append(sweep.row)
        found.sections += sweep_sections(sweep)
        found.results["sweep"] = sweep.to_dict()
    if args.gate_level:
        chosen = names if args.blocks else [BLOCKS["transmitter"]]
        with progress("Gates", len(chosen)) as advance:
            for block in chosen:
                advance(0, f"synthesising, compiling and simulating {block.name}")
                found.rows.append(verify_gates(block, design, seed=args.seed))
                advance()
    if args.formal:
        with progress("Proving", len(names)) as advance:
            proofs = prove_blocks(names, design, on_result=lambda proof: advance(1, f"{proof.name}: {proof.verdict}"))
        found.sections.append(proof_section(proofs))
        found.results["formal"] = {"passed": all(p.passed for p in proofs), "proofs": [vars(p) for p in proofs]}
    if args.mutants is not None:
        with progress("Mutating", 1) as advance:
            mutation = run_mutants(args.mutants, names, design, seed=args.seed, advance=advance)
        found.sections += mutation_sections(mutation)
        found.results["mutation"] = mutation.to_dict()
    return found
