"""A mark is right, and the same in every simulator and on every seed."""

import pytest

from labs.mistakes import CASES, FURTHER, SEEN, SHIFT, SLOW, STEP, USES_STEP, added, changed, write_files
from narrowgate.host.labs import check_submission
from narrowgate.host.labs.skeletons import lab_files
from support import needs, some_of

pytestmark = needs("iverilog")
MISTAKES = SEEN | FURTHER


def checked(folder, text, **options):
    return check_submission("crc", write_files(folder, {"crc.v": text}) / "crc.v", **{"simulator": "icarus"} | options)


def told(result):
    return "\n".join([result.feedback, *result.warnings])


@pytest.mark.parametrize("name", SEEN)
def test_a_mistake_gets_its_mark_and_is_named(tmp_path, name):
    text, mark, words = SEEN[name]
    result = checked(tmp_path, text)
    assert result.score == mark
    assert words in told(result) if words else not told(result)


@pytest.mark.slow
@pytest.mark.parametrize("name", some_of([*FURTHER, "skeleton_left", "flag_not_reset"], "skeleton_left", "part_reset"))
def test_the_mark_is_the_same_in_both_simulators_on_five_seeds(tmp_path, name):
    text, mark, words = MISTAKES[name]
    results = [
        checked(tmp_path, text, simulator=simulator, seed=seed)
        for simulator in ("icarus", "verilator")
        for seed in (1, 2, 3, 5, 4711)
    ]
    assert [result.score for result in results] == [mark] * 10
    assert all(result.verdicts == results[0].verdicts and words in told(result) for result in results)


def test_a_hint_needs_evidence():
    result = check_submission("scrambler", CASES / "scrambler_seed_bit_lost.v", simulator="icarus")
    assert (result.first_failure.name, [step.hint for step in result.steps if step.hint]) == ("sizes", [])


@pytest.mark.slow
def test_a_slow_design_is_told_of_the_budget_that_the_handout_gives(tmp_path):
    result, budget = (
        checked(tmp_path, SLOW, simulator="verilator"),
        "12,000 cycles for each frame, and 60 for each beat",
    )
    assert (result.score, result.first_failure.hint) == (8, None)
    assert result.feedback.startswith("The cycle budget ran out")
    assert budget in result.feedback
    assert budget in lab_files("crc")["crc.md"]


@pytest.mark.slow
def test_a_hang_is_told_with_the_last_transfers(tmp_path):
    spins = "reg spin = 0; always @(posedge clk) if (i_valid && !o_ready && !rst) while (!spin) n = n;"
    result = checked(tmp_path, added(spins))
    assert (result.score, result.first_failure.name) == (8, "stall")
    assert "The last transfers: i, beat 5 in cycle 6; o, beat 5 in cycle 6" in result.feedback


INCLUDES = changed(SHIFT, "r <= `NEXT;", "module crc", '`include "step.vh"\nmodule crc')


@pytest.mark.parametrize(
    ("files", "named"),
    [
        ({"crc.v": USES_STEP, "step.v": STEP}, ["crc.v"]),
        ({"top/crc.v": USES_STEP, "parts/step.v": STEP}, ["parts/step.v", "top/crc.v"]),
        ({"crc.v": INCLUDES, "inc/step.vh": "`define NEXT (r << 1 ^ (r[23] ^ i_bit ? 24'h864CFB : 0))\n"}, ["."]),
        pytest.param({"mine.vhd": (CASES / "unisim.vhd").read_text()}, ["mine.vhd"], marks=needs("ghdl")),
    ],
)
def test_a_design_may_have_several_files_and_the_output_names_the_simulator(cli, tmp_path, files, named):
    write_files(tmp_path, files)
    result = cli("lab", "check", "crc", *named, "--no-area", "--simulator", "icarus")
    assert result.status == 0
    assert f"Mark: 10 / 10, with the simulator {'ghdl' if 'mine.vhd' in files else 'icarus'}" in result.out


@pytest.mark.parametrize("simulator", ["icarus", pytest.param("verilator", marks=pytest.mark.slow)])
def test_power_up_values_reach_enumerations_and_memories_in_inner_modules(simulator):
    result = check_submission("crc", CASES / "unset_memory.sv", simulator=simulator)
    assert (result.score, "as all ones" in result.feedback, "`c.m`" in result.feedback) == (9, True, True)
