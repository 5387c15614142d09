"""What `verify` can run: the benches, one transmission, or a board."""

import argparse
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ...cocotb_tests import BLOCKS, BlockResult, Outcome, verify_blocks, verify_bursts
from ...cocotb_tests.blocks.transmitter import EXAMPLE, bursts_of_each_kind, example_transmission
from ...cocotb_tests.rtl import sample_chunks
from ...cocotb_tests.verification import stage_results
from ...golden import LutDesign, Transmission
from ...golden.uplink.bursts import signal_of
from ..codesign import verify_on_device
from ..devices import Device, Transmitter, WrongBitstream, open_device, verify_device
from ..devices.shell_identity import holds_shell, identify_shell
from ..engines import fixed_point_waveform
from ..report import SentSignal
from .console import progress
from .options.blocks import blocks_from
from .options.design import design_from, has_design_options
from .options.device import board_from
from .options.signoff import SignOff


@dataclass
class Findings:
    #: The rows of the table, and the runs behind them.
    rows: list[BlockResult] = field(default_factory=list)
    runs: list[BlockResult] = field(default_factory=list)
    sent: SentSignal | None = None
    #: A board says for itself what it was built from.
    design: LutDesign | None = None
    signoff: SignOff = field(default_factory=SignOff)


def _sent(blocks: list[Transmission], outcomes: Sequence[Outcome], design: LutDesign) -> SentSignal | None:
    if any(outcome.mismatch for outcome in outcomes):
        return None
    return SentSignal(blocks, fixed_point_waveform(blocks, lambda: map(sample_chunks, outcomes), design), design)


def check_transmission(args: argparse.Namespace, blocks: list[Transmission], waves: Path | None) -> Findings:
    found, design = Findings(), design_from(args)
    for name in dict.fromkeys(args.blocks or ["transmitter"]):
        if name == "transmitter":
            with progress("Simulating", sum(block.grant.samples + design.tail for block in blocks)) as advance:
                result = verify_bursts(blocks, design, simulator=args.simulator, waves=waves, advance=advance)
            found.sent = _sent(blocks, result.outcomes, design)
            found.rows += stage_results(result)
        else:
            result = verify_bursts(blocks, design, block=name, simulator=args.simulator, waves=waves)
        found.rows.append(result)
        found.runs.append(result)
    return found


def check_benches(args: argparse.Namespace, waves: Path | None) -> Findings:
    design, names = design_from(args), blocks_from(args, args.blocks or BLOCKS)
    with progress("Verifying", len(names)) as advance:
        advance(0, f"with {args.simulator}; a first run compiles each block")
        rows = verify_blocks(
            names,
            design,
            on_result=lambda result: advance(1, f"{result.name}: {'pass' if result.passed else 'FAIL'}"),
            seed=args.seed,
            scenario=args.scenario,
            simulator=args.simulator,
            waves=waves,
            long=bool(args.long),
        )
    shown = [o for row in rows for o in row.outcomes if o.scenario.name == EXAMPLE]
    return Findings(rows, rows, _sent([example_transmission(design)], shown, design) if shown else None)


def _check_shells(
    args: argparse.Namespace, names: Sequence[str], bursts: list[Transmission] | None, device: Device | str
) -> Findings:
    rows, chosen = [], blocks_from(args, names)
    options = {"seed": args.seed, "scenario": args.scenario, "long": bool(args.long), "bursts": bursts or ()}
    with progress("Verifying", len(chosen)) as advance:
        advance(0, f"on {args.device}" + "; a first run compiles each block" * args.device.startswith("sim:"))
        for block in chosen:
            rows.append(verify_on_device(block, device, design_from(args), advance=advance, **options))
    return Findings(rows, rows)


def check_device(args: argparse.Namespace, blocks: list[Transmission] | None) -> Findings:
    """The transmitter is its released core, unless the board or the options say that it is in a shell."""
    if set(args.blocks) - {"transmitter"} or args.scenario or args.long:
        return _check_shells(args, args.blocks, blocks, args.device)
    if not args.device.startswith(("pynq:", "uart:")):
        return _check_core(args, blocks, board_from(args))
    with closing(open_device(args.device)) as device:
        if not holds_shell(device):
            design = design_from(args) if has_design_options(args) else None
            return _check_core(args, blocks, Transmitter(device, design=design))
        held, _ = identify_shell(device, None)
        if held.top or held.block not in BLOCKS:
            raise WrongBitstream(f"{device.name} holds {held}, which `narrowgate check` checks, given its files")
        if not args.blocks and not args.set and BLOCKS[held.block].parameter_names:
            args.set = [f"{name}={value}" for name, value in held.parameters.items()]
        return _check_shells(args, args.blocks or [held.block], blocks, device)


def _check_core(args: argparse.Namespace, blocks: list[Transmission] | None, board: Transmitter) -> Findings:
    with board:
        design, named = board.design, {f"transmission-{n}": block for n, block in enumerate(blocks or (), 1)}
        bursts = named or bursts_of_each_kind(np.random.default_rng(args.seed), design)
        with progress("Comparing", sum(signal_of(burst).samples + design.tail for burst in bursts.values())) as advance:
            result = verify_device(board, bursts, advance, timing=not named)
        shown = [burst for burst in bursts.values() if isinstance(burst, Transmission)][:1]
        # A board with a 32-bit processor has no numba, and so no receiver.
        if not (shown and result.passed and board.device.packet_samples and find_spec("numba")):
            return Findings([result], [result], design=design)
        samples = board.capture(shown[0])
    return Findings(
        [result], [result], SentSignal(shown, fixed_point_waveform(shown, lambda: [[samples]], design), design), design
    )
