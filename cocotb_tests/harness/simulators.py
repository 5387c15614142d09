"""Compiling HDL for each simulator, into a command that runs it under cocotb."""

import logging
import shutil
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from ...platforms.tools.cache import cached, write_sources
from ...platforms.tools.processes import ToolError, check_tool, tool_version
from .verilator import build_program, compiled, verilator_path

SIMULATORS = ("verilator", "icarus")
WAVES, LINE_COUNTS = "waves.vcd", "coverage.dat"
_PROGRAMS = {"icarus": ("iverilog", "vvp"), "ghdl": ("ghdl",)}
#: VHDL-2008, with the Synopsys packages that many courses still teach.
GHDL_FLAGS = ("--std=08", "-fsynopsys", "-frelaxed")


def missing_tools(simulator: str) -> list[str]:
    """The programs that `simulator` needs and that are not installed."""
    if simulator in _PROGRAMS:
        return [tool for tool in _PROGRAMS[simulator] if not shutil.which(tool)]
    compilers = [tool for tool in ("g++", "make", "perl") if not shutil.which(tool)]
    return compilers + ["verilator"] * (verilator_path() is None)


@cache
def _announce_fall_back(missing: str) -> None:
    logging.getLogger("narrowgate").warning(
        "note: Verilator cannot run without %s, so Icarus Verilog takes its place, and is about a hundred times slower",
        missing,
    )


def choose_simulator(simulator: str | None = None) -> str:
    """The simulator asked for, or else the first that can run here. A fall-back to Icarus is announced, once."""
    if simulator not in (None, *SIMULATORS):
        raise ValueError(f"simulator must be {' or '.join(SIMULATORS)}, not {simulator!r}")
    candidates = [simulator] if simulator else list(SIMULATORS)
    for name in candidates:
        if not missing_tools(name):
            if name != candidates[0]:
                _announce_fall_back(", ".join(missing_tools(candidates[0])))
            return name
    missing = ", ".join(missing_tools(candidates[0]))
    raise ToolError(f"{candidates[0]} cannot run without {missing}; `narrowgate doctor` says what to install")


def _vpi_library(simulator: str) -> str:
    from cocotb_tools import config

    return config.lib_entry("vpi", simulator)


def _build_icarus(sources: Mapping[str, str], top: str) -> Path:
    # As SystemVerilog, Yosys's combinational blocks would stay X until an input first changes.
    language = "-g2012" if any(name.endswith(".sv") for name in sources) else "-g2005"
    dump = f'if ($test$plusargs("waves")) begin $dumpfile("{WAVES}"); $dumpvars(0, \\{top} ); end'
    extras = {"narrowgate_waves.v": f"`timescale 1ns / 1ps\nmodule narrowgate_waves; initial {dump} endmodule\n"}
    command = [
        "iverilog",
        language,
        "-o",
        "simulation",
        "-s",
        top,
        "-s",
        "narrowgate_waves",
        *extras,
        *compiled(sources),
    ]

    def make(folder: Path) -> None:
        write_sources(folder, {**extras, **sources})
        check_tool("Icarus Verilog", command, folder)

    return (
        cached("icarus", [tool_version("iverilog", "-V"), *command, *sources, *sources.values()], make) / "simulation"
    )


def _ghdl_command(sources: Mapping[str, str], top: str) -> list[str]:
    """`sources` are in the order of analysis."""
    if missing_tools("ghdl"):
        raise ToolError("VHDL needs GHDL; `narrowgate doctor` says how to get it")

    def make(folder: Path) -> None:
        write_sources(folder, sources)
        check_tool("GHDL", ["ghdl", "-a", *GHDL_FLAGS, *sources], folder)

    folder = cached("ghdl", [tool_version("ghdl", "--version"), *GHDL_FLAGS, *sources, *sources.values()], make)
    # GHDL's mcode back end keeps no object code, so each run compiles again, in a fraction of a second.
    command = ["ghdl", "-c", *GHDL_FLAGS, *(str(folder / name) for name in sources), "-r", top]
    return [*command, f"--vpi={_vpi_library('ghdl')}", "--ieee-asserts=disable"]


def build(
    simulator: str, sources: Mapping[str, str], top: str, *, per_cycle: bool, waves: bool, coverage: bool = False
) -> list[str]:
    """Compile `sources` (text by file name) unless the cache has them. With `waves`, the command writes WAVES.

    With `coverage`, Verilator's writes LINE_COUNTS.
    """
    if simulator == "ghdl":
        return [*_ghdl_command(sources, top), *[f"--vcd={WAVES}"] * waves]
    if simulator == "icarus":
        program = _build_icarus(sources, top)
        return ["vvp", "-m", _vpi_library("icarus"), str(program), *["+waves"] * waves]
    flags = ["--public-flat-rw"] * per_cycle + ["--trace"] * waves + ["--coverage-line"] * coverage
    return [str(build_program(sources, top, flags)), *["--trace", "--trace-file", WAVES] * waves]
