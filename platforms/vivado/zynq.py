"""PYNQ overlays: the processor, a DMA and the core."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...gateware import Core, axi_verilog
from ...gateware.core.vivado import CORE_MODULE
from ...golden.core.interpolation import RF_CLOCK_HZ, RF_DAC_HZ, RF_REFERENCE_HZ
from ...golden.core.registers import CONVERTER_CELL, DMA_CELL, FABRIC_CLOCK_SETTINGS, FABRIC_HZ
from ..board import NAME, Board, Build, Contents
from ..tools.processes import FlowError, run_tool
from ..tops import RfsocTop
from .fabric import check_for_fabric
from .files import render, write_files

DMA_SETTINGS = {
    "c_include_sg": 0,
    "c_include_mm2s": 0,
    "c_include_s2mm": 1,
    "c_m_axi_s2mm_data_width": 32,
    # The default of 14 bits would hold only 2 ms of samples.
    "c_sg_length_width": 26,
}
#: The shell also takes words from memory.
SHELL_DMA_SETTINGS = DMA_SETTINGS | {
    "c_include_mm2s": 1,
    "c_m_axi_mm2s_data_width": 32,
    "c_m_axis_mm2s_tdata_width": 32,
}
_CONVERTER_SETTINGS = {
    "ADC_Slice00_Enable": "false",
    "DAC_Slice00_Enable": "true",
    "DAC0_PLL_Enable": "true",
    "DAC0_Refclk_Freq": f"{RF_REFERENCE_HZ / 1e6:.3f}",
    "DAC0_Sampling_Rate": f"{RF_DAC_HZ / 1e9:g}",
    "DAC0_Outclk_Freq": f"{RF_CLOCK_HZ / 1e6:.3f}",
    "DAC_Interpolation_Mode00": RF_DAC_HZ // RF_CLOCK_HZ,
    # One I/Q pair in each cycle, through the fine mixer, to a real output.
    "DAC_Data_Width00": 2,
    "DAC_Mixer_Type00": 2,
    "DAC_Mixer_Mode00": 0,
}
_COMMAND = ("vivado", "-mode", "batch", "-nojournal", "-source", "build.tcl")


@dataclass(frozen=True, kw_only=True)
class _Processor:
    """A processing system's IP, and the names of its pins."""

    ip: str
    settings: Mapping[str, int | str]
    #: The setting that gives the fabric's clock in megahertz.
    clock_setting: str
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
        **dict.fromkeys(("PCW_USE_M_AXI_GP0", "PCW_USE_S_AXI_HP0", "PCW_USE_FABRIC_INTERRUPT", "PCW_IRQ_F2P_INTR"), 1),
    },
    clock_setting=FABRIC_CLOCK_SETTINGS[0],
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
        # The boards' images run it from this PLL. Vivado's own choice, the RPLL, gets no nearer than 96.97 MHz.
        "PSU__CRL_APB__PL0_REF_CTRL__SRCSEL": "IOPLL",
        "PSU__USE__M_AXI_GP2": 0,
        **dict.fromkeys(("PSU__USE__M_AXI_GP0", "PSU__USE__S_AXI_GP2", "PSU__USE__IRQ0"), 1),
    },
    clock_setting=FABRIC_CLOCK_SETTINGS[1],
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


def _project(board: _Zynq, contents: Contents) -> dict[str, str]:
    design, block = contents.design, contents.block
    script = render(
        "zynq.tcl.j2",
        board=board,
        ps=board.processor,
        dma=DMA_CELL,
        dma_settings=SHELL_DMA_SETTINGS if block else DMA_SETTINGS,
        converter=CONVERTER_CELL if board.has_converter and not block else None,
        converter_settings=_CONVERTER_SETTINGS,
        fabric_hz=contents.clock_hz or FABRIC_HZ,
        sources=list(block.files) if block else [],
    )
    files = {"build.tcl": script}
    if block:
        return files | {f"{CORE_MODULE}.v": axi_verilog(block.axi()), **block.files}
    if not board.has_converter:
        return files | {f"{CORE_MODULE}.v": axi_verilog(Core(design, dac=False, timed=contents.timed))}
    return files | {
        f"{CORE_MODULE}.v": axi_verilog(RfsocTop(design, timed=contents.timed), clocks={"rf_clk": ("m_rf",)}),
        "crossing.xdc": render("crossing.xdc.j2", clock="rf_clk", period_ns=3.25),
    }


def _flow(board: _Zynq, folder: Path, contents: Contents, on_step: Callable[[str], None]) -> Build:
    on_step("Writing the project")
    project, results = _project(board, contents), (folder / f"{NAME}.bit", folder / f"{NAME}.hwh")
    for older in results:
        older.unlink(missing_ok=True)
    files = write_files(folder, project)
    on_board = (
        f"Copy {NAME}.bit and {NAME}.hwh to the board. There, run `sudo -i`, go to their folder, "
        f"and run: {contents.how_to_check(f'pynq:{NAME}.bit')}"
    )
    if not shutil.which(_COMMAND[0]):
        how_to_build = f"In that folder, with Vivado 2022.1 or later, run: {' '.join(_COMMAND)}"
        return Build(files=files, bitstream=None, next_steps=f"Vivado is not on the PATH. {how_to_build}\n{on_board}")
    on_step("Running Vivado, which takes several minutes and writes vivado.log")
    status, log = run_tool(_COMMAND, folder)
    if status or not all(path.exists() for path in results):
        cause = next((line for line in log.splitlines() if line.startswith(("ERROR", "timing is"))), "see vivado.log")
        raise FlowError(f"Vivado made no bitstream: {cause}", log)
    return Build(files=results, bitstream=results[0], timing_met=True, next_steps=on_board)


BOARDS = tuple(
    Board(
        name=board.title.lower(),
        title=board.title,
        flow=partial(_flow, board),
        timed=board.has_converter,
        check=partial(check_for_fabric, is_real_time=board.has_converter, has_dma=True),
    )
    for board in (
        _Zynq("PYNQ-Z1", "xc7z020clg400-1", _ZYNQ_7000),
        _Zynq("PYNQ-Z2", "xc7z020clg400-1", _ZYNQ_7000),
        _Zynq("ZCU104", "xczu7ev-ffvc1156-2-e", _ULTRASCALE),
        _Zynq("RFSoC4x2", "xczu48dr-ffvg1517-2-e", _ULTRASCALE, has_converter=True),
    )
)
