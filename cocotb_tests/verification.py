"""Checking blocks, and whole transmissions, against the golden models."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..golden import LutDesign
from ..golden.checks import one_of
from ..golden.lut import DEFAULT_DESIGN
from ..golden.uplink.bursts import SentBurst
from ..platforms.tools.threads import on_all_cores
from .block import Block
from .blocks.transmitter import EVERY_FIELD, EXAMPLE, scenario_of, stage_frames, transmitter_frame
from .catalogue import BLOCKS, find_block, find_blocks
from .harness.ports import Port
from .harness.runner import Dut, simulate
from .harness.scenario import BlockResult, Outcome, Scenario
from .harness.timing import Timing, timing_mismatch
from .ladder import cycle_limit
from .sweep import sweep_case

_LONG_DRAWS = 3
#: A mismatch's waveform holds its whole scenario.
_CORNERS_IN_SCENARIO = 12


def block_scenarios(name: str | Block, design: Any = DEFAULT_DESIGN, seed: int = 1) -> list[Scenario]:
    """A block's scenarios. They depend on the name, the design and the seed, and on nothing else."""
    block = find_block(name)
    rng = np.random.default_rng([one_of("seed", seed, range(1 << 32)), *block.name.encode()])
    return list(block.scenarios(rng, block.parameters_for(design)))


def long_scenarios(name: str | Block, design: Any = DEFAULT_DESIGN, seed: int = 1) -> Iterator[Scenario]:
    """What the long bench adds: a walk through the block's corners, and its scenarios with other stimulus."""
    block = find_block(name)
    parameters = block.parameters_for(design)
    rng = np.random.default_rng([one_of("seed", seed, range(1 << 32)), *f"long {block.name}".encode()])
    if block.corners:
        frames = list(block.corners(rng, parameters, block.model))
        for number, first in enumerate(range(0, len(frames), _CORNERS_IN_SCENARIO), 1):
            chosen = frames[first : first + _CORNERS_IN_SCENARIO]
            yield Scenario(name=f"long-corners-{number}", frames=chosen, cycle_limit=cycle_limit(chosen))
    for draw in range(1, _LONG_DRAWS + 1):
        for scenario in block.scenarios(rng, parameters):
            if scenario.name not in (EXAMPLE, EVERY_FIELD):  # which draw nothing
                yield replace(scenario, name=f"long-{scenario.name}-{draw}")


def chosen_scenarios(block: Block, design: Any, seed: int, scenario: str | None, long: bool) -> list[Scenario]:
    """Those that :func:`verify_block` plays."""
    scenarios = {s.name: s for s in block_scenarios(block, design, seed)}
    if long or (scenario or "").startswith("long-"):
        scenarios |= {s.name: s for s in long_scenarios(block, design, seed)}
    if block.name == "transmitter" and (case := sweep_case(scenario or "", design, seed)):
        scenarios[case.name] = case.scenario(design)
    if scenario is not None:
        return [scenarios[one_of("scenario", scenario, tuple(scenarios), f"for {block.name}")]]
    return list(scenarios.values())


def held_to_timing(outcome: Outcome, declared: Timing | None, ports: Sequence[Port]) -> Outcome:
    """With a mismatch, if the block was quicker or slower than it declares."""
    late = declared and timing_mismatch(declared, outcome, ports)
    return replace(outcome, mismatches=[late]) if late else outcome


def verify_block(
    name: str | Block,
    design: Any = DEFAULT_DESIGN,
    *,
    seed: int = 1,
    scenario: str | None = None,
    dut: Dut | None = None,
    simulator: str | None = None,
    waves: Path | None = None,
    long: bool = False,
) -> BlockResult:
    """Run a block's bench, or just one `scenario` of it, on our gateware or on another `dut` with its ports.

    Only the block's own component is held to its declared timing. The `long` bench takes about five times as long.
    """
    block = find_block(name)
    scenarios = chosen_scenarios(block, design, seed, scenario, long)
    declared, dut = (None, dut) if dut else (block.timing_for(design), block.dut(design))
    outcomes = simulate(dut, scenarios, simulator=simulator, waves=waves)
    return BlockResult.of(block.name, [held_to_timing(outcome, declared, dut.ports) for outcome in outcomes])


def verify_blocks(
    names: Iterable[str | Block] = BLOCKS,
    design: LutDesign = DEFAULT_DESIGN,
    *,
    on_result: Callable[[BlockResult], None] = lambda result: None,
    **options: Any,
) -> list[BlockResult]:
    """:func:`verify_block` for each name, on all cores."""
    # The last in the catalogue take longest, so they start first.
    return on_all_cores(lambda block: verify_block(block, design, **options), find_blocks(names)[::-1], on_result)[::-1]


def burst_scenarios(bursts: Sequence[SentBurst], design: LutDesign, block: str) -> list[Scenario]:
    """One for each burst: what passes through `block` as it is sent."""
    scenarios = []
    for number, burst in enumerate(bursts):
        name = f"transmission-{number + 1}"
        if find_block(block).name == "transmitter":
            scenarios.append(scenario_of(name, [transmitter_frame(burst, design, stages=True)]))
        else:
            frames = stage_frames(burst, design)
            chosen = [frames[one_of("block", block, (*frames, "transmitter"), "for this transmission")]]
            scenarios.append(Scenario(name=name, frames=chosen, cycle_limit=cycle_limit(chosen)))
    return scenarios


def verify_bursts(
    bursts: Sequence[SentBurst],
    design: LutDesign = DEFAULT_DESIGN,
    *,
    block: str = "transmitter",
    dut: Dut | None = None,
    **options: Any,
) -> BlockResult:
    """Send given bursts through the transmitter, watching every stage; or through one `block` on its own.

    `options` are those of :func:`simulate`.
    """
    scenarios = burst_scenarios(bursts, design, block)
    return BlockResult.of(block, simulate(dut or find_block(block).dut(design), scenarios, **options))


def stage_results(result: BlockResult) -> list[BlockResult]:
    """A row for each inner stage that a transmitter's scenarios watched. Its cycles end with its last beat."""
    rows = []
    for name in BLOCKS:
        seen = [(o, o.records[name]) for o in result.outcomes if o.scenario.wanted(name)]
        if seen:
            wrong = (mismatch for o, _ in seen for mismatch in o.mismatches if mismatch.stage == name)
            cycles = sum(int(records["cycle"][-1]) + 1 for _, records in seen if len(records))
            rows.append(BlockResult(name, sum(len(r) for _, r in seen), cycles, next(wrong, None)))
    return rows
