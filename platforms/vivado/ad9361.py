"""The core as an addition to the reference designs of the ADALM-Pluto and the ANTSDR E200."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...gateware import axi_verilog
from ...gateware.core.vivado import CORE_MODULE
from ...golden import LutDesign
from ...golden.core.registers import FABRIC_HZ
from ..board import NAME, Board, Build
from ..tops import Ad9361Top
from .files import render, write_files


def _flow(title: str, project: str, folder: Path, design: LutDesign, on_step: Callable[[str], None]) -> Build:
    on_step("Writing the core and its script")
    files = {
        f"{NAME}.tcl": render("ad9361.tcl.j2", title=title),
        f"{CORE_MODULE}.v": axi_verilog(Ad9361Top(design), clocks={"l_clk": ()}),
        "crossing.xdc": render("crossing.xdc.j2", clock="l_clk", period_ns=10),
    }
    return Build(
        files=write_files(folder, files),
        bitstream=None,
        next_steps=f"Copy the three files into hdl/projects/{project} of the firmware's source, add the line "
        f"`source {NAME}.tcl` at the end of system_bd.tcl there, and build and flash the firmware.\n"
        "Then check it with: narrowgate verify --device pluto:ADDRESS",
    )


BOARDS = tuple(
    Board(name=name, title=title, flow=partial(_flow, title, name), real_time_clock_hz=FABRIC_HZ)
    for name, title in (("pluto", "ADALM-Pluto"), ("e200", "ANTSDR E200"))
)
