"""Every block's bench, on each simulator and driver, and on the modulator's variants."""

import shutil

import pytest

from narrowgate.cocotb_tests import BLOCKS, simulate, verify_block
from narrowgate.cocotb_tests.verification import block_scenarios
from narrowgate.golden import LutDesign
from narrowgate.golden.lut import kaiser_filter, paper_filter
from support import some_of

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="iverilog is not installed")


def assert_passes(result):
    assert result.first_mismatch is None, str(result.first_mismatch)
    assert result.compared > 0


@pytest.mark.parametrize("name", BLOCKS)
def test_block_equals_its_model(name):
    # Not the seed of `narrowgate verify`, which has a test of its own.
    assert_passes(verify_block(name, seed=2, simulator="verilator"))


LONG_IN_CI = [name for name, block in BLOCKS.items() if block.corners and name not in ("transmitter", "decoder")]


@pytest.mark.slow
@pytest.mark.parametrize("name", some_of([name for name, block in BLOCKS.items() if block.corners], *LONG_IN_CI))
def test_block_passes_its_long_bench(name):
    result = verify_block(name, seed=2, simulator="verilator", long=True)
    assert_passes(result)
    assert "long-corners-1" in {outcome.scenario.name for outcome in result.outcomes}


@needs_icarus
@pytest.mark.parametrize("name", BLOCKS)
def test_four_state_simulation_sees_no_unknowns(name):
    scenario = "format-2" if name == "transmitter" else "one-frame"
    assert_passes(verify_block(name, scenario=scenario, simulator="icarus"))


@needs_icarus
def test_simulators_and_drivers_agree_to_the_cycle():
    dut, scenarios = BLOCKS["crc"].dut(), block_scenarios("crc")[:2]
    runs = [
        simulate(dut, scenarios, simulator=simulator, per_cycle=per_cycle)
        for simulator, per_cycle in (("verilator", False), ("icarus", False), ("icarus", True))
    ]
    records = [[outcome.records["o"].tolist() for outcome in outcomes] for outcomes in runs]
    assert records[0] == records[1] == records[2]
    assert len(records[0][0]) == 72 + 24


@pytest.mark.parametrize(
    "design",
    [
        LutDesign(taps=paper_filter(33), word_length=9, group_size=3, exact_prefix=True, allocations=("3@3", "12")),
        LutDesign(taps=paper_filter(120), word_length=16, exact_prefix=True, allocations=("1", "6@6", "nprach")),
    ],
    ids=str,
)
def test_modulator_variant(design):
    assert_passes(verify_block("modulator", design))


@pytest.mark.parametrize(
    "design",
    [
        LutDesign(taps=kaiser_filter(24), word_length=10, group_size=3),
        LutDesign(allocations=("1", "nprach")),
    ],
    ids=str,
)
def test_transmitter_variant_keeps_its_pace(design):
    assert_passes(verify_block("transmitter", design))
