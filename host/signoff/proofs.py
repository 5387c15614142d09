"""The stream handshake of each block, proved."""

from collections.abc import Callable, Iterable

from ...cocotb_tests import BLOCKS, Block
from ...cocotb_tests.catalogue import find_blocks
from ...golden import LutDesign
from ...golden.lut import DEFAULT_DESIGN
from ...platforms.formal import Proof, prove_handshake
from ...platforms.tools.threads import on_all_cores


def prove_blocks(
    names: Iterable[str | Block] = BLOCKS,
    design: LutDesign = DEFAULT_DESIGN,
    *,
    on_result: Callable[[Proof], None] = lambda proof: None,
) -> list[Proof]:
    """See `platforms.formal.prove_handshake`."""

    def prove(block: Block) -> Proof:
        dut = block.dut(design)
        return prove_handshake(dut.sources, dut.top, dut.ports, held=block.held)

    return on_all_cores(prove, find_blocks(names), on_result)
