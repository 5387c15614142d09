"""What the emitted Verilog contains, and what it costs."""

import gc
import re

import pytest

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.gateware import Core, LutModulator, Transmitter
from narrowgate.golden import LutDesign
from narrowgate.golden.lut import paper_filter
from narrowgate.platforms.synthesis import generic_cells, multipliers_in, synthesize

VARIANTS = [
    LutDesign(group_size=3, exact_prefix=True, word_length=9, allocations=("3", "12")),
    LutDesign(taps=paper_filter(120), word_length=16, allocations=("1", "6@0", "nprach")),
    LutDesign(allocations=("1", "nprach")),
]
PRODUCT = {
    "p.v": "module p(input clk, input [11:0] a, b, output reg [23:0] y); always @(posedge clk) y <= a * b; endmodule"
}


def multipliers(dut):
    cells = generic_cells(dut.sources, dut.top)
    assert cells["$dff"] + cells["$sdff"]
    return multipliers_in(cells)


@pytest.mark.parametrize("name", BLOCKS)
def test_each_block_keeps_to_its_budget_of_multipliers(name):
    assert multipliers(BLOCKS[name].dut()) <= BLOCKS[name].multipliers


@pytest.mark.parametrize("design", VARIANTS, ids=str)
def test_no_variant_has_a_multiplier_before_mapping(design):
    assert not multipliers(BLOCKS["transmitter"].dut(design))


def test_a_multiplier_would_be_found():
    assert multipliers_in(generic_cells(PRODUCT, "p")) == 1
    assert synthesize(PRODUCT, "p", "ecp5", place=False).dsp == 1


def test_luts_used_as_memory_and_as_shift_registers_are_counted():
    source = """module m(input clk, d, input [5:0] a, output q, r);
      reg [31:0] line; reg words[0:63];
      always @(posedge clk) begin line <= {line, d}; words[a] <= d; end
      assign q = line[31], r = words[a];
    endmodule"""
    cost = synthesize({"m.v": source}, "m")
    assert (cost.lut, cost.ff, cost.ram_kbit, cost.fmax_mhz) == (2, 0, 0, None)


@pytest.mark.parametrize("kind", [LutModulator, Transmitter, Core])
def test_the_gateware_refuses_what_only_the_model_covers_and_says_nothing_more(kind, recwarn):
    with pytest.raises(ValueError, match="group_size 1 or 3"):
        kind(LutDesign(group_size=6, allocations=("6@0",)))
    gc.collect()  # Amaranth warns when a component is collected
    assert not recwarn.list


def test_only_a_stage_can_be_replaced():
    with pytest.raises(ValueError, match="replaced stage must be crc"):
        Transmitter(replacements={"fft": object()})


@pytest.mark.parametrize("design", [LutDesign(), LutDesign(code="polar", allocations=("1",))], ids=str)
def test_each_probe_watches_its_stages_own_port(design):
    """Amaranth numbers the second signal of a name, and that may be the port."""
    dut = BLOCKS["transmitter"].dut(design)
    for stage in (port.name for port in dut.ports if port.payload.startswith("chain.")):
        module = re.search(rf"module \\transmitter\.chain\.{stage} .*?endmodule", dut.sources["transmitter.v"], re.S)
        assert not re.search(r"(input|output) .*o__(payload|valid|ready)\$", module[0]), stage
