"""Bitstreams for the iCEBreaker and the ULX3S, with the open tools."""

import json
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from amaranth import ClockDomain, ClockSignal, Elaboratable, Instance, Module, Signal
from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from ..golden import LutDesign
from .board import NAME, Board, Build
from .synthesis import TARGETS, is_too_big
from .tops import SerialTop
from .yowasp import FlowError, run_yowasp


def _multiply_25_to_48_mhz(m: Module, platform: Any) -> None:
    """The oscillator runs at 25 / 5 × 24 × 4 = 480 MHz, and a tenth of that is 25 cycles for each sample."""
    m.domains.sync = ClockDomain()
    m.submodules.crystal = crystal = io.Buffer("i", platform.request(platform.default_clk, dir="-"))
    feedback, locked = Signal(), Signal()
    settings = {"CLKI_DIV": 5, "CLKFB_DIV": 24, "FEEDBK_PATH": "CLKOP"}
    settings |= {"CLKOP_ENABLE": "ENABLED", "CLKOP_DIV": 4, "CLKOP_CPHASE": 1}
    settings |= {"CLKOS_ENABLE": "ENABLED", "CLKOS_DIV": 10, "CLKOS_CPHASE": 1}
    loop_filter = {"ICP_CURRENT": "12", "LPF_RESISTOR": "8", "MFG_ENABLE_FILTEROPAMP": "1", "MFG_GMCREF_SEL": "2"}
    m.submodules.pll = Instance(
        "EHXPLLL",
        *(("p", name, value) for name, value in settings.items()),
        *(("a", name, value) for name, value in loop_filter.items()),
        *(("i", name, 0) for name in ("RST", "STDBY", "PLLWAKESYNC", "ENCLKOP", "ENCLKOS")),
        i_CLKI=crystal.i,
        i_CLKFB=feedback,
        o_CLKOP=feedback,
        o_CLKOS=ClockSignal(),
        o_LOCK=locked,
    )
    m.submodules.reset = ResetSynchronizer(~locked)


@dataclass(frozen=True, kw_only=True)
class _Family:
    target: str
    #: The module in `amaranth_boards`.
    module: str
    clock_hz: int
    #: The sample bus's pins: data from bit 0, then clock, frame and active.
    pins: tuple[str, ...]
    standard: Attrs
    #: The end of the placer's command line, and the packer's.
    placing: tuple[str, ...]
    packing: tuple[str, ...]
    loader: str
    make_clock: Callable[[Module, Any], None] = lambda m, platform: None


_ICE40 = _Family(
    target="ice40",
    module="icebreaker",
    clock_hz=12_000_000,
    pins=tuple(f"pmod_{connector}:{pin}" for connector in (0, 1) for pin in (1, 2, 3, 4, 7, 8, 9, 10))[:15],
    standard=Attrs(IO_STANDARD="SB_LVCMOS"),
    placing=("--package", "sg48", "--pcf", "top.pcf", "--asc", "top.asc"),
    packing=("icepack", "top.asc", f"{NAME}.bin"),
    loader="openFPGALoader -b ice40_generic",
)
_ECP5 = _Family(
    target="ecp5",
    module="ulx3s",
    clock_hz=48_000_000,
    # gp and gn 11 to 13 are shared with the ESP32.
    pins=tuple(f"gpio_0:{pair}{side}" for pair in range(8) for side in "+-")[:15],
    standard=Attrs(IO_TYPE="LVCMOS33"),
    placing=("--package", "CABGA381", "--speed", "6", "--lpf", "top.lpf", "--textcfg", "top.config"),
    packing=("ecppack", "--compress", "top.config", f"{NAME}.bit"),
    loader="openFPGALoader -b ulx3s",
    make_clock=_multiply_25_to_48_mhz,
)


class _Pinned(Elaboratable):
    """A :class:`SerialTop` on a board's pins. The first LED is lit during a burst."""

    def __init__(self, family: _Family, top: SerialTop) -> None:
        self._family, self._top = family, top

    def elaborate(self, platform: Any) -> Module:
        m, family = Module(), self._family
        m.submodules.top = top = self._top
        family.make_clock(m, platform)
        *data, clock, frame, active = family.pins
        groups = {"data": " ".join(data), "clock": clock, "frame": frame, "active": active}
        signals = (Subsignal(name, Pins(pins, dir="o")) for name, pins in groups.items())
        platform.add_resources([Resource("samples", 0, *signals, family.standard)])
        uart, bus, led = (platform.request(name, 0, dir="-") for name in ("uart", "samples", "led"))
        outputs = [(uart.tx, top.tx), (led, top.bus.active), *((getattr(bus, n), getattr(top.bus, n)) for n in groups)]
        for port, value in outputs:
            m.submodules += (buffer := io.Buffer("o", port))
            m.d.comb += buffer.o.eq(value)
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.d.comb += top.rx.eq(rx.i)
        return m


def _flow(
    family: _Family, platform_name: str, device: str, folder: Path, design: LutDesign, on_step: Callable[[str], None]
) -> Build:
    target, bitstream = TARGETS[family.target], folder / family.packing[-1]
    platform = getattr(import_module(f"amaranth_boards.{family.module}"), platform_name)()
    on_step("Elaborating")
    top = SerialTop(design, family.clock_hz)
    plan = platform.prepare(_Pinned(family, top), "top")
    bitstream.unlink(missing_ok=True)  # so that a failed build leaves no older one to load
    with tempfile.TemporaryDirectory(prefix="narrowgate-") as name:
        work = Path(name)
        plan.extract(work)
        on_step("Synthesising")
        run_yowasp("yosys", ["-q", "-p", f"read_rtlil top.il; {target.script('top')}; write_json top.json"], work)
        on_step("Placing and routing")
        timing = ["--freq", f"{family.clock_hz / 1e6:g}", "--timing-allow-fail", "--report", "report.json"]
        try:
            log = run_yowasp(target.placer[0], [device, *family.placing, "--json", "top.json", *timing], work)
        except FlowError as error:
            if is_too_big(error):
                raise ValueError("this design is too big for the FPGA; build fewer --allocations") from None
            raise
        (folder / "nextpnr.log").write_text(log, encoding="utf-8")
        report = json.loads((work / "report.json").read_text(encoding="utf-8"))
        on_step("Packing")
        run_yowasp(family.packing[0], list(family.packing[1:]), work)
        shutil.copyfile(work / bitstream.name, bitstream)
    fmax = min(clock["achieved"] for clock in report["fmax"].values())
    used = {cell: f"{n['used']} of {n['available']}" for cell, n in report["utilization"].items() if n["used"]}
    return Build(
        files=(bitstream, folder / "nextpnr.log"),
        bitstream=bitstream,
        timing_met=fmax >= family.clock_hz / 1e6,
        figures={"clock_mhz": family.clock_hz / 1e6, "fmax_mhz": round(fmax, 1), "cells": used},
        next_steps=f"Load it with: {family.loader} {bitstream.name}\n"
        "Then check it with: narrowgate verify --device uart:PORT",
    )


BOARDS = (
    Board(
        name="icebreaker",
        title="iCEBreaker",
        flow=partial(_flow, _ICE40, "ICEBreakerPlatform", "--up5k"),
        real_time_clock_hz=_ICE40.clock_hz,
        # The tables of several tones need more block RAM than the UP5K has.
        design=LutDesign(allocations=("1", "nprach")),
    ),
    *(
        Board(
            name="ulx3s" + f"-{size}f" * (size != 85),
            title=f"ULX3S with an LFE5U-{size}F",
            flow=partial(_flow, _ECP5, f"ULX3S_{size}F_Platform", f"--{size}k"),
            real_time_clock_hz=_ECP5.clock_hz,
        )
        for size in (85, 45, 25, 12)
    ),
)
