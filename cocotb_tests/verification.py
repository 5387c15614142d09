"""Checking blocks, and whole transmissions, against the golden models."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..golden import LutDesign
from ..golden.checks import one_of
from ..golden.lut import DEFAULT_DESIGN
from ..golden.uplink.bursts import Burst
from .blocks.corners import CORNERS
from .blocks.transmitter import EVERY_FIELD, EXAMPLE, scenario_of, stage_frames, transmitter_frame
from .catalogue import BLOCKS, cycle_limit, find_block
from .harness.runner import Dut, simulate
from .harness.scenario import BlockResult, Scenario
from .harness.threads import on_all_cores
from .sweep import sweep_case

_LONG_DRAWS = 3
#: A mismatch's waveform holds its whole scenario.
_CORNERS_IN_SCENARIO = 12


def block_scenarios(name: str, design: LutDesign = DEFAULT_DESIGN, seed: int = 1) -> list[Scenario]:
    """A block's scenarios. They depend on the name, the design and the seed, and on nothing else."""
    rng = np.random.default_rng([one_of("seed", seed, range(1 << 32)), *name.encode()])
    return list(find_block(name).scenarios(rng, design))


def long_scenarios(name: str, design: LutDesign = DEFAULT_DESIGN, seed: int = 1) -> Iterator[Scenario]:
    """What the long bench adds: a walk through the block's corners, and its scenarios with other stimulus."""
    rng = np.random.default_rng([one_of("seed", seed, range(1 << 32)), *f"long {name}".encode()])
    if name in CORNERS:
        frames = list(CORNERS[name](rng, design))
        for number, first in enumerate(range(0, len(frames), _CORNERS_IN_SCENARIO), 1):
            chosen = frames[first : first + _CORNERS_IN_SCENARIO]
            yield Scenario(name=f"long-corners-{number}", frames=chosen, cycle_limit=cycle_limit(chosen))
    for draw in range(1, _LONG_DRAWS + 1):
        for scenario in find_block(name).scenarios(rng, design):
            if scenario.name not in (EXAMPLE, EVERY_FIELD):  # which draw nothing
                yield replace(scenario, name=f"long-{scenario.name}-{draw}")


def verify_block(
    name: str,
    design: LutDesign = DEFAULT_DESIGN,
    *,
    seed: int = 1,
    scenario: str | None = None,
    dut: Dut | None = None,
    simulator: str | None = None,
    waves: Path | None = None,
    long: bool = False,
) -> BlockResult:
    """Run a block's bench, or just one `scenario` of it, on our gateware or on another `dut` with its ports.

    The `long` bench takes about five times as long.
    """
    scenarios = {s.name: s for s in block_scenarios(name, design, seed)}
    if long or (scenario or "").startswith("long-"):
        scenarios |= {s.name: s for s in long_scenarios(name, design, seed)}
    if name == "transmitter" and (case := sweep_case(scenario or "", design, seed)):
        scenarios[case.name] = case.scenario(design)
    if scenario is not None:
        scenarios = {scenario: scenarios[one_of("scenario", scenario, tuple(scenarios), f"for {name}")]}
    dut = dut or find_block(name).dut(design)
    return BlockResult.of(name, simulate(dut, list(scenarios.values()), simulator=simulator, waves=waves))


def verify_blocks(
    names: Iterable[str] = BLOCKS,
    design: LutDesign = DEFAULT_DESIGN,
    *,
    on_result: Callable[[BlockResult], None] = lambda result: None,
    **options: Any,
) -> list[BlockResult]:
    """:func:`verify_block` for each name, on all cores."""
    blocks = [find_block(name).name for name in dict.fromkeys(names)]
    # The last in the catalogue take longest, so they start first.
    order = sorted(blocks, key=list(BLOCKS).index, reverse=True)
    results = on_all_cores(lambda name: verify_block(name, design, **options), order, on_result)
    return [results[order.index(name)] for name in blocks]


def verify_bursts(
    bursts: Sequence[Burst],
    design: LutDesign = DEFAULT_DESIGN,
    *,
    block: str = "transmitter",
    dut: Dut | None = None,
    **options: Any,
) -> BlockResult:
    """Send given bursts through the transmitter, watching every stage; or through one `block` on its own.

    `options` are those of :func:`simulate`.
    """
    scenarios = []
    for number, burst in enumerate(bursts):
        name = f"transmission-{number + 1}"
        if find_block(block).name == "transmitter":
            scenarios.append(scenario_of(name, [transmitter_frame(burst, design, stages=True)]))
        else:
            frames = stage_frames(burst, design)
            chosen = [frames[one_of("block", block, (*frames, "transmitter"), "for this transmission")]]
            scenarios.append(Scenario(name=name, frames=chosen, cycle_limit=cycle_limit(chosen)))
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
