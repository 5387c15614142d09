"""A block's own bench, played on a board."""

from collections.abc import Callable, Sequence
from typing import Any

from ...cocotb_tests import Block, BlockResult
from ...cocotb_tests.catalogue import find_block
from ...cocotb_tests.verification import burst_scenarios, chosen_scenarios, held_to_timing
from ...golden.lut import DEFAULT_DESIGN
from ...golden.uplink.bursts import SentBurst
from ..devices import Device
from ..devices.shell_build import ShellBuild


def verify_on_device(
    block: str | Block,
    device: Device | str,
    design: Any = DEFAULT_DESIGN,
    *,
    seed: int = 1,
    scenario: str | None = None,
    long: bool = False,
    bursts: Sequence[SentBurst] = (),
    advance: Callable[[float], None] = lambda share: None,
    **options: Any,
) -> BlockResult:
    """`verify_block` on a board that holds the block in a shell; or, with `bursts`, `verify_bursts`.

    `options` are those of :meth:`ShellBuild.open`. A device that came open is left open.
    """
    block = find_block(block)
    if bursts:
        scenarios, declared = burst_scenarios(bursts, design, block.name), None
    else:
        scenarios, declared = chosen_scenarios(block, design, seed, scenario, long), block.timing_for(design)
    with ShellBuild.of_block(block, design).open(device, **options) as driver:
        outcomes = driver.play(scenarios, advance=lambda count: advance(count / len(scenarios)))
    return BlockResult.of(block.name, [held_to_timing(outcome, declared, driver.ports) for outcome in outcomes])
