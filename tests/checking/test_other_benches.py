"""For those who keep their own simulator: the exported benches, dumps, and the scoreboard."""

import shutil
import subprocess
import sys

import pytest
from checking.copies import CRC_BYTES, copy_of, ghdl, icarus

from narrowgate.host.checking import check_design, check_dump
from narrowgate.host.checking.examination import Examination
from narrowgate.host.hdl import Project
from support import ROOT

SOLUTIONS = ROOT / "tests" / "labs" / "solutions"
GRANT = ("--tones", 3, "--text", "hello", "--repetitions", 2)
#: The reference solution of each block and language, and a bug for it.
BUGS = {
    "crc.v": ("864CFB", "864CFA"),
    "scrambler.sv": ("== 1600", "== 1599"),
    "crc.vhd": ("864CFB", "864CFA"),
    "scrambler.vhd": ("rounds <= 100", "rounds <= 99"),
}


def run(folder, *command):
    return subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)


def run_bench(folder, block, design, dump):
    """The exported bench on a design, which leaves a dump."""
    if design.suffix == ".vhd":
        option = f"--{dump.partition('.')[2]}={dump}"
        return run(folder, "ghdl", "-c", "--std=08", design, f"{block}_tb.vhd", "-r", f"{block}_tb", option)
    (folder / "dump.v").write_text(
        f'module dump; initial begin $dumpfile("{dump}"); $dumpvars(0, {block}_tb); end endmodule'
    )
    options = [] if design.name.startswith("narrowgate") else [f"-DDUT={block}", *["-g2012"] * (design.suffix == ".sv")]
    compiled = run(folder, "iverilog", *options, "-s", f"{block}_tb", "-s", "dump", f"{block}_tb.v", "dump.v", design)
    assert compiled.returncode == 0, compiled.stderr
    return run(folder, "vvp", "-N", "a.out", *["-fst"] * dump.endswith(".fst"))


@pytest.mark.parametrize(
    ("name", "dump"),
    [
        pytest.param("crc.v", "w.vcd", marks=icarus),
        pytest.param("scrambler.sv", "w.fst", marks=icarus),
        pytest.param("crc.vhd", "w.fst", marks=ghdl),
        pytest.param("scrambler.vhd", "w.vcd", marks=ghdl),
    ],
)
@pytest.mark.parametrize("is_right", [True, False])
def test_an_exported_bench_and_its_dump_give_the_right_verdict(cli, tmp_path, name, dump, is_right):
    block, _, suffix = name.partition(".")
    assert (
        cli("export", block, "--vectors", "--bench", "vhdl" if suffix == "vhd" else "verilog", *GRANT, "-o", ".").status
        == 0
    )
    done = run_bench(tmp_path, block, copy_of(SOLUTIONS / name, tmp_path, *(() if is_right else BUGS[name])), dump)
    assert (done.returncode == 0, "PASS" in done.stdout, "FAIL" in done.stdout + done.stderr) == (
        is_right,
        is_right,
        not is_right,
    )
    judged = cli("check", block, "--dump", dump, "--json")
    assert judged.status == int(not is_right), judged.err
    assert judged.json["blocks"][0]["compared"] >= 40


@icarus
@pytest.mark.parametrize("block", ["rate_match", "dmrs", "transmitter"])
def test_a_verilog_bench_checks_our_own_export_as_it_stands(cli, tmp_path, block):
    grant = ("--ack",) if block == "transmitter" else GRANT
    assert cli("export", block, "--vectors", "--bench", "verilog", *grant, "-o", ".").status == 0
    assert "PASS" in run_bench(tmp_path, block, tmp_path / f"narrowgate_{block}.v", "w.fst").stdout
    result = check_dump(block, tmp_path / "w.fst", scope="dut")
    assert result.passed, result.first_failure


@icarus
@pytest.mark.parametrize(
    ("block", "name", "bug"),
    [
        ("crc", "crc_valid_only.v", ("864CFB", "864CFA")),
        ("crc", "crc_running.v", ("reset || clear", "reset")),
        ("turbo", "turbo_parallel.v", ("s[1], s[0], s[0]}", "s[1], s[0], s[1]}")),
        ("dft", "transform.v", ("sum_re / DIVISOR;", "sum_re / DIVISOR + 40 * (sent == 5);")),
    ],
)
def test_a_dump_of_any_protocol_is_judged(tmp_path, block, name, bug):
    for is_right in (False, True):
        (folder := tmp_path / str(is_right)).mkdir()
        path = copy_of(name, folder, *(() if is_right else bug))
        dump = dump_of(block, path)
        assert check_dump(block, dump, scope="yours", sources=Project(paths=[path])).passed == is_right


@icarus
def test_a_dump_counts_only_the_cycles_of_a_clock_enable(tmp_path):
    # One bit, a 1, has the generator's lower terms for its parity.
    bench = """module bench; reg clk = 0, ce = 0, rst = 1, in_valid = 0, in_bit = 1, in_last = 1, crc_valid = 0;
        reg [23:0] crc = 24'h{parity}; integer step = 0; always #5 clk = ~clk;
        always @(posedge clk) begin ce <= !ce; if (ce) begin
          step <= step + 1; rst <= 0; in_valid <= step == 2; crc_valid <= step == 3; if (step == 40) $finish;
        end end
        initial begin $dumpfile("w.vcd"); $dumpvars; end endmodule"""
    for parity, is_right in (("864CFB", True), ("864CFA", False)):
        (tmp_path / "bench.v").write_text(bench.replace("{parity}", parity))
        run(tmp_path, "iverilog", "bench.v")
        run(tmp_path, "vvp", "a.out")
        assert check_dump("crc", tmp_path / "w.vcd").passed == is_right


def dump_of(block, path):
    """Of the scenario "consecutive", which has many frames."""
    climb, dump = Examination.climb, path.with_suffix(".vcd")

    def dumping(self, rungs, adapter):
        for rung in (rung for rung in rungs if rung.name == "consecutive"):
            self.simulation.play([(rung.scenarios[0], adapter)], waves=dump)
        return climb(self, rungs, adapter)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Examination, "climb", dumping)
        check_design(block, path, simulator="icarus")
    return dump


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("not a dump", "is not a VCD"),
        ("", "is not a VCD"),
        ("$scope module t $end $var wire 1 ! a $end $upscope $end $enddefinitions $end\n#0\n0!\n", "cannot tell which"),
    ],
)
def test_a_dump_with_nothing_to_judge_is_no_pass(cli, tmp_path, text, complaint):
    (tmp_path / "w.vcd").write_text(text)
    done = cli("check", "crc", "--dump", "w.vcd")
    assert done.status == 2
    assert complaint in done.err


@icarus
@pytest.mark.parametrize("is_right", [True, False])
def test_the_scoreboard_example_runs_under_pytest(tmp_path, is_right):
    shutil.copy(CRC_BYTES.with_name("test_crc.py"), tmp_path)
    copy_of(CRC_BYTES, tmp_path, *(() if is_right else ("864CFB", "864CFA")))
    done = run(tmp_path, sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--basetemp", "scratch")
    assert done.returncode == int(not is_right), done.stdout
    assert ("crc: o, index" in done.stdout) != is_right
