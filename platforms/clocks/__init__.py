"""A clock for our design, from the crystal of any Amaranth platform."""

from collections.abc import Callable
from functools import partial
from typing import Any

from amaranth import ClockDomain, ClockSignal, Module, ResetSignal, Signal, Value
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from . import ecp5, gowin, xilinx

#: The domain that :func:`add_clock` makes. "sync" stays the platform's own.
DOMAIN = "core"
#: Adds a PLL, fed by the crystal, to a module. It gives the clock, and whether that is steady.
_AddPll = Callable[[Module, Value], tuple[Value, Value]]


def crystal_hz(platform: Any) -> int:
    return round(platform.default_clk_frequency)


def _pll(platform: Any, clock_hz: int) -> _AddPll:
    family, crystal = getattr(platform, "family", None), crystal_hz(platform)
    # Any other default clock is an oscillator inside the FPGA.
    if (platform.default_clk, 0) in platform.resources:
        if family == "ecp5":
            return partial(ecp5.add_plls, plls=ecp5.choose_plls(crystal, clock_hz))
        if family == "series7":
            return partial(xilinx.add_mmcm, mmcm=xilinx.choose_mmcm(crystal, clock_hz))
        if family in gowin.FAMILIES:
            return partial(gowin.add_rpll, pll=gowin.choose_rpll(crystal, clock_hz), family=family)
    raise ValueError(f"narrowgate knows no PLL on this FPGA to make {clock_hz / 1e6:g} MHz")


def has_pll_for(platform: Any, clock_hz: int) -> bool:
    try:
        _pll(platform, clock_hz)
    except ValueError:
        return False
    return True


def _divides(platform: Any, clock_hz: int) -> bool:
    """Whether the clock is the crystal's over a whole number, to the nearest hertz."""
    divider = round(crystal_hz(platform) / clock_hz)
    return divider >= 1 and abs(crystal_hz(platform) / divider - clock_hz) < 1


def check_clock(platform: Any, clock_hz: int) -> None:
    """Refuse a clock that neither a PLL nor a counter can make."""
    if not _divides(platform, clock_hz):
        try:
            _pll(platform, clock_hz)
        except ValueError as error:
            crystal = f"{crystal_hz(platform) / 1e6:g} MHz"
            raise ValueError(f"{error}; the board's own {crystal}, over any whole number, can be had") from None


def _add_counter(m: Module, platform: Any, clock_hz: int) -> Value:
    divider = round(crystal_hz(platform) / clock_hz)
    if divider == 1:
        return ClockSignal()
    # These run through a reset, since the design's own is synchronous.
    count = Signal(range(divider), reset_less=True)
    divided = Signal(reset_less=True)
    m.d.sync += [count.eq(count + 1), divided.eq(count < divider // 2)]
    with m.If(count == divider - 1):
        m.d.sync += count.eq(0)
    platform.add_clock_constraint(divided, clock_hz)
    return divided


def add_clock(m: Module, platform: Any, clock_hz: int) -> None:
    """Add :data:`DOMAIN`, which starts in reset. Its clock is the crystal's, a PLL's, or else a counter's."""
    if clock_hz != crystal_hz(platform) and has_pll_for(platform, clock_hz):
        m.submodules.crystal = crystal = io.Buffer("i", platform.request(platform.default_clk, dir="-"))
        clock, is_steady = _pll(platform, clock_hz)(m, crystal.i)
    else:
        clock, is_steady = _add_counter(m, platform, clock_hz), ~ResetSignal(allow_reset_less=True)
    m.domains += ClockDomain(DOMAIN, local=True)
    m.d.comb += ClockSignal(DOMAIN).eq(clock)
    m.submodules.reset = ResetSynchronizer(~is_steady, domain=DOMAIN)
