"""Any Amaranth platform with a serial port, as a :class:`Board`."""

import math
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...gateware.serial.uart import MIN_DIVISOR
from ...golden import LutDesign
from ...golden.core.links import BAUD
from ...golden.lut import DEFAULT_DESIGN
from ..board import NAME, Board, Build, Contents
from ..clocks import check_clock, crystal_hz, has_pll_for
from ..tops import SerialTop, check_real_time
from .open_tools import LOG, OpenTools, Placed, TooLarge, check_tools, make_bitstream, open_tools
from .pins import SAMPLES, Pinned, Pinout, check_resources
from .vendor_tools import vendor_bitstream, write_project

#: For an FPGA whose block RAM cannot hold the tables of several tones, or whose clock is too slow for them.
ONE_TONE = LutDesign(allocations=("1", "nprach"))
#: A whole 25 cycles for each sample.
_TRANSMITTER_HZ = 48_000_000
#: A faster crystal is divided, so that timing is easy to meet.
_FASTEST_HZ = 50_000_000
_ICE40_FASTEST_HZ = 25_000_000
#: A byte's last bit is read 9.5 bits after its start, so the two ends may differ by 5 % in all.
_BAUD_ERROR = 0.025


def _divided_crystal_hz(platform: Any) -> int:
    fastest_hz = _ICE40_FASTEST_HZ if platform.toolchain == "IceStorm" else _FASTEST_HZ
    return round(crystal_hz(platform) / math.ceil(crystal_hz(platform) / fastest_hz))


def _usual_clock_hz(platform: Any) -> int:
    return _TRANSMITTER_HZ if has_pll_for(platform, _TRANSMITTER_HZ) else _divided_crystal_hz(platform)


def usual_design(platform: Any) -> LutDesign:
    """The whole transmitter where the board can run it in real time."""
    try:
        check_real_time(DEFAULT_DESIGN, _usual_clock_hz(platform))
    except ValueError:
        return ONE_TONE
    return DEFAULT_DESIGN


def _check_baud(clock_hz: int) -> None:
    cycles = clock_hz / BAUD
    if cycles < MIN_DIVISOR or cycles > (1 + _BAUD_ERROR) * int(cycles):
        raise ValueError(
            f"a clock of {clock_hz / 1e6:g} MHz cannot time the serial line; "
            f"choose a whole number of megahertz, {MIN_DIVISOR} or more, with --clock"
        )


@dataclass(frozen=True, kw_only=True)
class SerialBoard:
    name: str
    title: str
    #: Gives a new platform, since each can be built only once.
    platform: Callable[[], Any]
    design: LutDesign = DEFAULT_DESIGN
    pinout: Pinout = field(default_factory=Pinout)
    #: openFPGALoader's name for it.
    loader: str | None = None
    #: Its serial port on a Linux computer that has no other.
    port: str = "PORT"

    def as_board(self) -> Board:
        return Board(name=self.name, title=self.title, design=self.design, check=self._check, flow=self._flow)

    def _clock_hz(self, contents: Contents) -> int:
        # A block's time stops while the serial line catches up, so a faster clock would gain it nothing.
        usual = _divided_crystal_hz if contents.block else _usual_clock_hz
        return contents.clock_hz or usual(self.platform())

    def _check(self, contents: Contents) -> None:
        check_resources(platform := self.platform())
        check_clock(platform, clock_hz := self._clock_hz(contents))
        _check_baud(clock_hz)
        if contents.block is None:
            check_real_time(contents.design, clock_hz, timed=contents.timed)
        if tools := open_tools(platform):
            check_tools(tools)

    def _flow(self, folder: Path, contents: Contents, on_step: Callable[[str], None]) -> Build:
        platform, clock_hz = self.platform(), self._clock_hz(contents)
        tools = open_tools(platform)
        bitstream = folder / (tools.bitstream if tools else vendor_bitstream(platform))
        bitstream.unlink(missing_ok=True)  # so that a failed build leaves no older one to load
        on_step("Elaborating")
        block = contents.block
        top = block.serial(clock_hz) if block else SerialTop(contents.design, clock_hz, timed=contents.timed)
        for name, text in contents.block.files.items() if contents.block else ():
            platform.add_file(name, text)
        plan = platform.prepare(Pinned(top, clock_hz, self.pinout), NAME)
        next_steps = self._next_steps(bitstream, contents, has_sample_pins=(SAMPLES, 0) in platform.resources)
        if tools:
            try:
                return _built(
                    tools, make_bitstream(tools, plan, clock_hz, folder, on_step), clock_hz, folder, next_steps
                )
            except TooLarge as error:
                smaller = "--set smaller parameters" if contents.block else "build fewer --allocations"
                raise ValueError(f"{error}; choose a larger board, or {smaller}") from None
        files, how_to_build = write_project(platform, plan, folder)
        figures = {"clock_mhz": clock_hz / 1e6}
        return Build(files=files, bitstream=None, figures=figures, next_steps=f"{how_to_build}\n{next_steps}")

    def _next_steps(self, bitstream: Path, contents: Contents, *, has_sample_pins: bool) -> str:
        loading = f"openFPGALoader -b {self.loader or 'BOARD'} {shlex.quote(str(bitstream))}"
        lines = [f"Load it with: {loading}" if self.loader else f"Load it with the board's programmer, or: {loading}"]
        if contents.block is None and not has_sample_pins:
            lines.append(f'The platform has no resource "{SAMPLES}", so samples leave only by the serial line.')
        return "\n".join([*lines, f"Then check it with: {contents.how_to_check(f'uart:{self.port}')}"])


def _built(tools: OpenTools, placed: Placed, clock_hz: int, folder: Path, next_steps: str) -> Build:
    clock_mhz = clock_hz / 1e6
    is_met = placed.fmax_mhz >= clock_mhz
    too_slow = (
        f"The design runs at {placed.fmax_mhz:.1f} MHz at most, and its clock is {clock_mhz:g} MHz. "
        f"Build it with a slower --clock, or shorten the critical path that {LOG} shows."
    )
    return Build(
        files=(folder / tools.bitstream, folder / LOG),
        bitstream=folder / tools.bitstream,
        timing_met=is_met,
        figures={"clock_mhz": clock_mhz, "fmax_mhz": round(placed.fmax_mhz, 1), "cells": placed.cells},
        next_steps=next_steps if is_met else too_slow,
    )
