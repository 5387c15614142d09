"""The synthesised netlist under the same bench as the Verilog that it came from."""

from dataclasses import replace

from ...cocotb_tests import Block, BlockResult, simulate
from ...cocotb_tests.catalogue import find_block
from ...cocotb_tests.verification import block_scenarios
from ...golden import LutDesign
from ...golden.lut import DEFAULT_DESIGN
from ...platforms.synthesis import gate_netlist

#: Gates simulate some twenty times more slowly, and these bursts are long.
_TOO_LONG = ("gap", "1-tone-narrow", "nprach-2")


def verify_gates(
    name: str | Block = "transmitter", design: LutDesign = DEFAULT_DESIGN, *, seed: int = 1
) -> BlockResult:
    """Map a block to iCE40 cells, and run its bench on them."""
    dut = find_block(name).dut(design)
    gates = dut.flattened(gate_netlist(dut.sources, dut.top))
    scenarios = [scenario for scenario in block_scenarios(name, design, seed) if scenario.name not in _TOO_LONG]
    return replace(BlockResult.of(dut.top, simulate(gates, scenarios, simulator="verilator")), outcomes=())
