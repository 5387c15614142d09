"""The hardware cost of the catalogue's blocks."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ..cocotb_tests import Block, Dut
from ..cocotb_tests.catalogue import BLOCKS, find_blocks
from ..golden import LutDesign
from ..golden.lut import DEFAULT_DESIGN
from ..platforms import Cost, synthesize
from ..platforms.synthesis import generic_cells, multipliers_in
from ..platforms.tools.threads import on_all_cores


def synthesize_blocks(
    names: Iterable[str | Block] = BLOCKS,
    target: str = "xc7",
    design: LutDesign = DEFAULT_DESIGN,
    *,
    place: bool = True,
    on_result: Callable[[Cost], None] = lambda cost: None,
) -> list[Cost]:
    """Synthesise each block on its own, on all cores."""
    duts = [block.dut(design) for block in find_blocks(names)]

    def cost(dut: Dut) -> Cost:
        multipliers = multipliers_in(generic_cells(dut.sources, dut.top))
        return replace(synthesize(dut.sources, dut.top, target, place=place), multipliers=multipliers)

    return on_all_cores(cost, duts, on_result)
