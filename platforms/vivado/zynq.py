"""PYNQ overlays: the processor, a DMA and the core."""

import shutil
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...gateware import Core, axi_verilog
from ...gateware.core.vivado import CORE_MODULE
from ...golden import LutDesign
from ...golden.core.registers import CONVERTER_CELL, DMA_CELL, FABRIC_HZ
from ..board import NAME, Board, Build
from ..tops import RfsocTop
from ..yowasp import FlowError
from .files import render, write_files

DMA_SETTINGS = {
    "c_include_sg": 0,
    "c_include_mm2s": 0,
    "c_include_s2mm": 1,
    "c_m_axi_s2mm_data_width": 32,
    # The default of 14 bits would hold only 2 ms of samples.
    "c_sg_length_width": 26,
}
_COMMAND = ("vivado", "-mode", "batch", "-nojournal", "-source", "build.tcl")


@dataclass(frozen=True, kw_only=True)
class _Processor:
    """A processing system's IP, and the names of its pins."""

    ip: str
    settings: Mapping[str, int]
    external: tuple[str, ...]
    clock: str
    reset: str
    interrupt: str
    control_bus: str
    memory_bus: str
    bus_clocks: tuple[str, ...]


_ZYNQ_7000 = _Processor(
    ip="processing_system7",
    settings={
        "PCW_FPGA0_PERIPHERAL_FREQMHZ": FABRIC_HZ // 10**6,
        **dict.fromkeys(("PCW_USE_M_AXI_GP0", "PCW_USE_S_AXI_HP0", "PCW_USE_FABRIC_INTERRUPT", "PCW_IRQ_F2P_INTR"), 1),
    },
    external=("DDR", "FIXED_IO"),
    clock="FCLK_CLK0",
    reset="FCLK_RESET0_N",
    interrupt="IRQ_F2P",
    control_bus="M_AXI_GP0",
    memory_bus="S_AXI_HP0",
    bus_clocks=("M_AXI_GP0_ACLK", "S_AXI_HP0_ACLK"),
)
_ULTRASCALE = _Processor(
    ip="zynq_ultra_ps_e",
    settings={
        "PSU__CRL_APB__PL0_REF_CTRL__FREQMHZ": FABRIC_HZ // 10**6,
        "PSU__USE__M_AXI_GP2": 0,
        **dict.fromkeys(("PSU__USE__M_AXI_GP0", "PSU__USE__S_AXI_GP2", "PSU__USE__IRQ0"), 1),
    },
    external=(),
    clock="pl_clk0",
    reset="pl_resetn0",
    interrupt="pl_ps_irq0",
    control_bus="M_AXI_HPM0_FPD",
    memory_bus="S_AXI_HP0_FPD",
    bus_clocks=("maxihpm0_fpd_aclk", "saxihp0_fpd_aclk"),
)


@dataclass(frozen=True)
class _Zynq:
    title: str
    part: str
    processor: _Processor
    has_converter: bool = False


def _project(board: _Zynq, design: LutDesign) -> dict[str, str]:
    cells = {"dma": DMA_CELL, "converter": CONVERTER_CELL}
    files = {"build.tcl": render("zynq.tcl.j2", board=board, ps=board.processor, dma_settings=DMA_SETTINGS, **cells)}
    if not board.has_converter:
        return files | {f"{CORE_MODULE}.v": axi_verilog(Core(design, dac=False))}
    return files | {
        f"{CORE_MODULE}.v": axi_verilog(RfsocTop(design), clocks={"rf_clk": ("m_rf",)}),
        "crossing.xdc": render("crossing.xdc.j2", clock="rf_clk", period_ns=3.25),
    }


def _flow(board: _Zynq, folder: Path, design: LutDesign, on_step: Callable[[str], None]) -> Build:
    on_step("Writing the project")
    project, results = _project(board, design), (folder / f"{NAME}.bit", folder / f"{NAME}.hwh")
    for older in results:
        older.unlink(missing_ok=True)
    files = write_files(folder, project)
    on_board = f"Copy {NAME}.bit and {NAME}.hwh to the board, and there run: narrowgate verify --device pynq:{NAME}.bit"
    if not shutil.which(_COMMAND[0]):
        how_to_build = f"In that folder, with Vivado 2022.1 or later, run: {' '.join(_COMMAND)}"
        return Build(files=files, bitstream=None, next_steps=f"Vivado is not on the PATH. {how_to_build}\n{on_board}")
    on_step("Running Vivado, which takes several minutes and writes vivado.log")
    done = subprocess.run(_COMMAND, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode or not all(path.exists() for path in results):
        log = (done.stdout + done.stderr).decode(errors="replace")
        cause = next((line for line in log.splitlines() if line.startswith(("ERROR", "timing is"))), "see vivado.log")
        raise FlowError(f"Vivado made no bitstream: {cause}", log)
    return Build(files=results, bitstream=results[0], timing_met=True, next_steps=on_board)


BOARDS = tuple(
    Board(
        name=board.title.lower(),
        title=board.title,
        flow=partial(_flow, board),
        real_time_clock_hz=FABRIC_HZ if board.has_converter else None,
    )
    for board in (
        _Zynq("PYNQ-Z1", "xc7z020clg400-1", _ZYNQ_7000),
        _Zynq("PYNQ-Z2", "xc7z020clg400-1", _ZYNQ_7000),
        _Zynq("ZCU104", "xczu7ev-ffvc1156-2-e", _ULTRASCALE),
        _Zynq("RFSoC4x2", "xczu48dr-ffvg1517-2-e", _ULTRASCALE, has_converter=True),
    )
)
