"""What `verify` can run: the benches, one transmission, or a board."""

import argparse
from collections.abc import Sequence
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
from ..devices import verify_device
from ..engines import fixed_point_waveform
from ..report import SentSignal
from .console import progress
from .design_options import design_from
from .device_options import board_from
from .signoff_options import SignOff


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
    design, names = design_from(args), list(dict.fromkeys(args.blocks or BLOCKS))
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


def check_device(args: argparse.Namespace, blocks: list[Transmission] | None) -> Findings:
    with board_from(args) as board:
        design, named = board.design, {f"transmission-{n}": block for n, block in enumerate(blocks or (), 1)}
        bursts = named or bursts_of_each_kind(np.random.default_rng(args.seed), design)
        with progress("Comparing", sum(signal_of(burst).samples + design.tail for burst in bursts.values())) as advance:
            result = verify_device(board, bursts, advance)
        shown = [burst for burst in bursts.values() if isinstance(burst, Transmission)][:1]
        # A board with a 32-bit processor has no numba, and so no receiver.
        if not (shown and result.passed and board.device.packet_samples and find_spec("numba")):
            return Findings([result], [result], design=design)
        samples = board.capture(shown[0])
    return Findings(
        [result], [result], SentSignal(shown, fixed_point_waveform(shown, lambda: [[samples]], design), design), design
    )
