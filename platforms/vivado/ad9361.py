"""The core as an addition to the reference designs of the ADALM-Pluto and the ANTSDR E200."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...gateware import axi_verilog, to_verilog
from ...gateware.converter.stamper import STAMPER_MODULE, Stamper
from ...gateware.core.vivado import CORE_MODULE
from ..board import NAME, Board, Build, Contents
from ..tops import Ad9361Top
from .fabric import check_for_fabric
from .files import render, write_files

_SCRIPT = "firmware.sh"


@dataclass(frozen=True, kw_only=True)
class _Radio:
    #: Also that of its project in the firmware's source.
    name: str
    title: str
    #: What the user must have, in words.
    source: str
    #: Of the firmware's Makefile, if the usual one does not make what is flashed.
    last_target: str = ""
    flashing: str
    address: str
    #: Whether the FPGA is so full that the reference design's optional parts should go.
    is_small: bool = False


_RADIOS = (
    _Radio(
        name="pluto",
        title="ADALM-Pluto",
        source="a recursive clone of plutosdr-fw",
        flashing="copy build/pluto.frm to the Pluto's drive, eject it, and wait until LED1 stops blinking fast.",
        address="192.168.2.1",
        is_small=True,
    ),
    _Radio(
        name="e200",
        title="ANTSDR E200",
        source="the plutosdr-fw in antsdr-fw-patch, after 'sh patch.sh e200'",
        last_target="sdimg",
        flashing="copy the files of build_sdimg to a FAT32 card, and start the E200 with its boot switch at SD.",
        address="192.168.1.10",
    ),
)


def _flow(radio: _Radio, folder: Path, contents: Contents, on_step: Callable[[str], None]) -> Build:
    on_step("Writing the core and its scripts")
    files = {
        f"{NAME}.tcl": render("ad9361.tcl.j2", radio=radio, stamper=STAMPER_MODULE if contents.timed else None),
        f"{CORE_MODULE}.v": axi_verilog(Ad9361Top(contents.design, timed=contents.timed), clocks={"l_clk": ()}),
        "crossing.xdc": render("crossing.xdc.j2", clock="l_clk", period_ns=10),
    }
    if contents.timed:
        files[f"{STAMPER_MODULE}.v"] = to_verilog(Stamper(), STAMPER_MODULE)
    files[_SCRIPT] = render("ad9361_firmware.sh.j2", radio=radio, files=list(files))
    return Build(
        files=write_files(folder, files),
        bitstream=None,
        next_steps=f"Build the firmware with: bash {shlex.quote(str(folder / _SCRIPT))} FOLDER\n"
        f"FOLDER is {radio.source}. Then {radio.flashing}\n"
        f"Check it with: narrowgate verify --device pluto:{radio.address}",
    )


BOARDS = tuple(
    Board(
        name=radio.name,
        title=radio.title,
        flow=partial(_flow, radio),
        timed=True,
        check=partial(check_for_fabric, is_real_time=True, has_dma=False),
    )
    for radio in _RADIOS
)
