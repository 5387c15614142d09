"""Each board's flow: real bitstreams where the tools are open, and Vivado's scripts against stand-ins."""

import os
import re
import subprocess
import sys
from fractions import Fraction

import pytest

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.cocotb_tests.harness.verilator import verilator_path
from narrowgate.golden.core import REGISTERS
from narrowgate.host.export import export_files, register_table
from support import ROOT, needs

STAND_INS = ROOT / "tests" / "boards" / "vivado.tcl"
#: A folder whose name would run a command if it entered a script unquoted.
AWKWARD = "my [exit 3] $board {é"
SMALL = ("--allocations", "1")


def lint(path):
    return subprocess.run([verilator_path(), "--lint-only", path.name], cwd=path.parent, capture_output=True, text=True)


def transcript(script):
    run = subprocess.run(["tclsh", STAND_INS, script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def connections(script):
    said = transcript(script)
    joined = {tuple(line.split()[1:]) for line in said.splitlines() if line.startswith("joins")}
    # The amplifier's enable is the user's to take to a pin.
    assert {pin for pair in joined for pin in pair} | {"narrowgate/amplifier"} >= set(
        re.findall(r"^has (.*)", said, re.MULTILINE)
    )
    return joined


@pytest.mark.slow
@pytest.mark.parametrize(("board", "preamble"), [("icebreaker", "7eaa997e"), ("ulx3s", "ffffbdb3")])
def test_open_bitstreams_meet_their_timing(cli, tmp_path, board, preamble):
    built = cli("build", board, "--json").json
    assert built["timing_met"]
    assert built["fmax_mhz"] > built["clock_mhz"]
    assert bytes.fromhex(preamble) in (tmp_path / built["bitstream"]).read_bytes()[:200]
    assert not [cell for cell in built["cells"] if "MULT" in cell or "DSP" in cell]
    if board == "ulx3s":
        # The placer works the clock out for itself, from the PLLs' settings.
        log = (tmp_path / built["files"][1]).read_text()
        assert re.search(r"Derived frequency constraint of 48.0 MHz for net \S*(clk|pll1_output)", log)
        assert built["next_steps"].endswith("uart:/dev/ttyUSB0")


@needs("tclsh")
@pytest.mark.parametrize("board", ["pynq-z1", "pynq-z2", "zcu104", "rfsoc4x2"])
def test_a_zynq_project_joins_every_pin_and_names_no_other(cli, tmp_path, board):
    result = cli("build", board, "-o", AWKWARD, *SMALL)
    assert "vivado -mode batch" in result.out
    assert ("narrowgate/m_axis", "dma/S_AXIS_S2MM") in connections(tmp_path / AWKWARD / "build.tcl")
    assert (tmp_path / AWKWARD / "narrowgate.hwh").exists()
    assert not lint(tmp_path / AWKWARD / "narrowgate_core.v").stderr


@needs("tclsh")
@pytest.mark.parametrize("board", ["pynq-z2", "rfsoc4x2"])
def test_a_block_on_a_zynq_has_a_dma_in_each_direction_and_its_own_clock(cli, tmp_path, board):
    result = cli("build", board, "--block", "scrambler", "--clock", "50M", "-o", ".")
    assert "narrowgate verify scrambler --device pynq:narrowgate.bit" in result.out
    both_ways = {("narrowgate/m_axis", "dma/S_AXIS_S2MM"), ("dma/M_AXIS_MM2S", "narrowgate/s_axis")}
    assert connections(tmp_path / "build.tcl") >= both_ways
    assert re.search(r"^sets ps CONFIG.\w+FREQMHZ 50$", transcript(tmp_path / "build.tcl"), re.MULTILINE)
    assert not lint(tmp_path / "narrowgate_core.v").stderr


@needs("tclsh")
@pytest.mark.parametrize("board", ["pluto", "e200"])
def test_the_core_is_spliced_into_the_dac_path(cli, tmp_path, board):
    assert cli("build", board, "-o", AWKWARD, *SMALL).status == 0
    spliced = {("stock_q_net", "narrowgate/stock_q"), ("narrowgate/dac_q", "axi_ad9361/dac_data_q0")}
    assert connections(tmp_path / AWKWARD / "narrowgate.tcl") >= spliced
    assert not lint(tmp_path / AWKWARD / "narrowgate_core.v").stderr


@needs("tclsh")
def test_the_stand_ins_notice_a_wrong_port(cli, tmp_path):
    cli("build", "pluto", "-o", ".", *SMALL)
    script = tmp_path / "narrowgate.tcl"
    script.write_text(script.read_text().replace("l_clk l_clk", "l_clk clock"))
    with pytest.raises(AssertionError, match="no pin narrowgate/clock"):
        connections(script)


@needs("tclsh")
def test_a_project_that_would_be_timed_below_its_clock_is_stopped(cli, tmp_path):
    cli("build", "zcu104", "-o", ".", *SMALL)
    script = tmp_path / "build.tcl"
    assert "PL0_REF_CTRL__SRCSEL IOPLL" in transcript(script)
    script.write_text(script.read_text().replace("IOPLL", "RPLL"))
    with pytest.raises(AssertionError, match="checked at 96968727 Hz, but the board runs at 100000000"):
        transcript(script)


@needs("tclsh")
def test_the_rf_converters_pll_is_within_its_ranges(cli, tmp_path):
    """The ranges are those of a third-generation DAC tile, in xrfdc.h."""
    cli("build", "rfsoc4x2", "-o", ".", *SMALL)
    settings = dict(re.findall(r"^sets rfdc CONFIG.(\w+) ([\d.]+)$", transcript(tmp_path / "build.tcl"), re.MULTILINE))
    reference, dac, fabric = (
        Fraction(settings[f"DAC0_{key}"]) for key in ("Refclk_Freq", "Sampling_Rate", "Outclk_Freq")
    )
    (vco,) = (vco for divider in (1, 2, 3, *range(4, 29, 2)) if 7800 <= (vco := 1000 * dac * divider) <= 13800)
    assert 102.40625 <= reference <= 614
    assert vco / reference in range(13, 129)
    assert 1000 * dac == fabric * int(settings["DAC_Interpolation_Mode00"]) == 160 * 16 * Fraction("1.92")


@needs("tclsh")
def test_vivado_is_run_if_it_is_there_and_failed_timing_leaves_no_bitstream(cli, tmp_path, monkeypatch):
    (tmp_path / "vivado").write_text(f'#!/bin/sh\nexec tclsh "{STAND_INS}" "$@"\n')
    (tmp_path / "vivado").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    built = cli("build", "PYNQ-Z2", "--json", *SMALL).json
    assert built["files"] == ["build/pynq-z2/narrowgate.bit", "build/pynq-z2/narrowgate.hwh"]
    monkeypatch.setenv("SLACK", "-0.2")
    assert "timing is not met" in cli("build", "pynq-z2", *SMALL).err
    assert not (tmp_path / built["bitstream"]).exists()


def test_what_a_board_cannot_do_is_refused(cli, tmp_path):
    assert "needs a clock of 30.72 MHz" in cli("build", "icebreaker", "--allocations", "12").err
    assert "board must be pynq-z1" in cli("build", "zedboard").err
    (tmp_path / "thesis.tex").touch()
    assert "not from a build" in cli("build", "pluto", "-o", ".").err


def test_a_refused_design_leaves_the_record_of_the_earlier_build(cli, tmp_path):
    record = tmp_path / "narrowgate-build.json"
    record.write_text('{"version": 1, "build": "earlier"}')
    assert cli("build", "icebreaker", "--allocations", "12", "-o", ".").status == 2
    assert "earlier" in record.read_text()


@pytest.mark.parametrize("name", ["core", *BLOCKS])
def test_exported_verilog_is_lint_clean(name, tmp_path):
    (tmp_path / "top.v").write_text(export_files(name)[f"narrowgate_{name}.v"])
    run = lint(tmp_path / "top.v")
    assert (run.returncode, run.stderr) == (0, "")


def test_fusesoc_reads_the_core_file(cli, tmp_path):
    cli("export", "crc", "-o", "ip")
    command = [sys.executable, "-m", "fusesoc.main", "--cores-root", "ip", "run", "--setup", "--target", "lint"]
    home = dict.fromkeys(("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(tmp_path))
    subprocess.run([*command, "narrowgate:nbiot:crc"], cwd=tmp_path, env=os.environ | home, check=True)
    assert list((tmp_path / "build").rglob("narrowgate_crc.v"))


def test_the_header_and_the_manual_agree_with_the_map(cli, tmp_path):
    cli("export", "-o", ".", *SMALL)
    word = REGISTERS["SCRAMBLING"].pack(rnti=0xBEEF, slot=18)
    (tmp_path / "use.cpp").write_text(f"""#include "narrowgate.h"
        static_assert((NARROWGATE_PUT(SCRAMBLING_RNTI, 0xBEEF) | NARROWGATE_PUT(SCRAMBLING_SLOT, 18)) == {word}u, "");
        static_assert(NARROWGATE_GET(SCRAMBLING_SLOT, {word}u) == 18 && NARROWGATE_SCRAMBLING_OFFSET == 0x4C, "");""")
    subprocess.run(["g++", "-Wall", "-Werror", "-fsyntax-only", "use.cpp"], cwd=tmp_path, check=True)
    assert register_table() in (ROOT / "docs" / "ip-core.md").read_text(encoding="utf-8")
