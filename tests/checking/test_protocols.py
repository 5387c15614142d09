"""A design of each protocol and language passes with no map, and fails with a bug in it."""

from pathlib import Path

import pytest
from checking.copies import CRC_BYTES, copy_of, ghdl, icarus, not_applicable, verdicts

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.host.checking import check_design
from narrowgate.host.export import export_files
from narrowgate.host.hdl import Project
from support import reference_path, some_of

slow = pytest.mark.slow
NO_HANDSHAKE = {"idle", "stall", "back-to-back"}


def case(block, name, bug, step, *, skipped=NO_HANDSHAKE, marks=icarus, **parameters):
    """`step` is the first that shows the bug, and `skipped` has those that the protocol does not allow."""
    return pytest.param(block, name, parameters, set(skipped), bug, step, marks=marks, id=f"{Path(name).stem}-{step}")


CASES = [
    case("crc", CRC_BYTES, ("s_axis_tlast ? 24'd0 : stepped", "stepped"), "consecutive", skipped=()),
    case("crc", "crc_valid_only.v", ("864CFB", "864CFA"), "known-answer"),
    case("crc", "crc_running.v", ("reset || clear", "reset"), "consecutive"),
    case("crc", "crc_start_done.vhd", ("<= Len;", "<= Len mod 2048;"), "sizes", marks=ghdl, Polynomial="0x864CFB"),
    case("crc", "crc_interfaces.sv", ("{remainder, left} <= 0", "left <= 0"), "reset", skipped=(), marks=slow),
    case("turbo", "turbo_parallel.v", ("s[1], s[0], s[0]}", "s[1], s[0], s[1]}"), "known-answer"),
    case("turbo", "turbo_parallel.v", ("F2 * k)", "F2)"), "known-answer", marks=slow, K=6144, F1=263, F2=480),
    case("gold", "gold_generator.v", ("else if (en)", "else"), "idle", skipped=["stall", "back-to-back"]),
    case("scrambler", "scrambler", ("o_valid && i_ready)", "o_valid)"), "stall", skipped=["back-to-back"]),
]


def check(block, path, parameters, **options):
    is_heavy = path.name == "crc_interfaces.sv" or parameters.get("K") == 6144
    project = Project(paths=[path / "files.f" if path.is_dir() else path], parameters=parameters)
    return check_design(
        block, project, simulator="verilator" if is_heavy else "icarus" if path.suffix != ".vhd" else None, **options
    )


@pytest.mark.parametrize(("block", "name", "parameters", "skipped", "bug", "step"), CASES)
def test_a_right_design_passes(tmp_path, block, name, parameters, skipped, bug, step):
    result = check(block, copy_of(name, tmp_path), parameters)
    assert result.passed, result.first_failure
    assert not_applicable(result) == skipped


@pytest.mark.parametrize(("block", "name", "parameters", "skipped", "bug", "step"), CASES)
def test_a_planted_bug_fails(tmp_path, block, name, parameters, skipped, bug, step):
    result = check(block, copy_of(name, tmp_path, *bug), parameters)
    assert (result.passed, result.first_failure.name) == (False, step)
    assert not_applicable(result) == skipped
    assert "ready" not in (result.hint or "") or "stall" not in skipped


@icarus
def test_a_failure_gives_the_smallest_input_and_its_waves(cli, tmp_path):
    path = copy_of("crc_valid_only.v", tmp_path, "864CFB", "864CFA")
    (tmp_path / "crc.vcd").write_text("the user's own dump")
    done = cli("check", "crc", path, "--simulator", "icarus", "--json")
    (row,) = done.json["blocks"]
    assert (done.status, done.json["passed"], row["smallest_input"]) == (1, False, [{"i.bit": [1]}])
    assert row["first_mismatch"]["stage"] == "o"
    assert "as a word, the parity should be" in row["hint"]
    assert "was_valid" in (tmp_path / row["waves"]).read_text()
    assert (tmp_path / "crc.vcd").read_text() == "the user's own dump"


@icarus
def test_the_map_is_printed_and_another_generator_can_be_asked_for(cli):
    words = ["check", "crc", CRC_BYTES, "--simulator", "icarus", "-P", "POLYNOMIAL=0x800063"]
    assert cli(*words).status == 1
    done = cli(*words, "--set", "generator=24b")
    assert done.status == 0
    assert "aresetn (active low)" in done.out
    assert "bit = s_axis_tdata" in done.out


@icarus
def test_an_order_that_a_mistake_could_explain_is_only_hinted_at(tmp_path):
    path = copy_of(CRC_BYTES, tmp_path, "s_axis_tdata[n]", "s_axis_tdata[7 - n]")
    result = check_design("crc", path, simulator="icarus")
    assert not result.passed
    assert 'bit_order = "lsb-first" under [i]' in result.hint
    mixed = {"i": {"bit_order": "lsb-first"}, "o": {"bit_order": "msb-first"}}
    assert check_design("crc", path, simulator="icarus", map=mixed).passed


@icarus
def test_a_sequence_that_may_be_out_of_step_is_pointed_out(tmp_path):
    result = check_design("gold", copy_of("gold_generator.v", tmp_path, "1600", "1599"), simulator="icarus")
    assert "+1 cycles from the first input" in result.notes[0]


def test_a_typo_in_one_table_entry_fails_at_that_size():
    result = check_design("turbo", reference_path("cases/labs/turbo_typo_k624.v"), simulator="verilator")
    assert (verdicts(result)["known-answer"], result.first_mismatch.frame) == ("pass", "K = 624")


@pytest.mark.slow
@pytest.mark.parametrize(
    "block",
    some_of([name for name in BLOCKS if name != "timeline"], "rate_match", "mapper", "shifter", "turbo_decoder"),
)
def test_our_own_export_passes(tmp_path, block):
    (tmp_path / "ours.v").write_text(export_files(block)[f"narrowgate_{block}.v"])
    result = check_design(block, tmp_path / "ours.v")
    assert result.passed, result.first_failure
    assert not not_applicable(result)
