"""A design on a platform's pins."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from amaranth import DomainRenamer, Elaboratable, Module
from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth.lib import io, wiring

from ...gateware.converter.pins import BUS
from ..clocks import DOMAIN, add_clock

#: The resource that the sample bus goes to, if a platform has it.
SAMPLES = "samples"
#: Likewise for the one pin that enables an amplifier, in a build with `timed`.
AMPLIFIER = "amplifier"


@dataclass(frozen=True, kw_only=True)
class Pinout:
    """What we know of a board beyond its platform's resources."""

    #: The sample bus's pins: data from bit 0, then clock, frame and active.
    samples: Sequence[str] = ()
    amplifier: str | None = None
    standard: Attrs = field(default_factory=Attrs)
    #: Pins that must be driven high, as (resource, subsignal).
    held_high: Sequence[tuple[str, str]] = ()

    def resources(self) -> list[Resource]:
        if not self.samples:
            return []
        *data, clock, frame, active = self.samples
        groups = {"data": " ".join(data), "clock": clock, "frame": frame, "active": active}
        signals = (Subsignal(name, Pins(pins, dir="o")) for name, pins in groups.items())
        enable = [Resource(AMPLIFIER, 0, Pins(self.amplifier, dir="o"), self.standard)] if self.amplifier else []
        return [Resource(SAMPLES, 0, *signals, self.standard), *enable]


def _drive(m: Module, name: str, port: Any, value: Any) -> None:
    m.submodules[name] = buffer = io.Buffer("o", port)
    m.d.comb += buffer.o.eq(value)


def check_resources(platform: Any) -> None:
    """Refuse a platform that lacks what :class:`Pinned` asks it for."""
    name = type(platform).__name__
    if platform.default_clk is None:
        raise ValueError(f"{name} has no default_clk")
    if ("uart", 0) not in platform.resources:
        raise ValueError(
            f"{name} has no serial port. Wire a USB serial adapter to two pins, add UARTResource(0, rx=…, tx=…) "
            "to a subclass in a file of your own, and name that file as the board"
        )
    needed = {"uart": {"rx": 1, "tx": 1}, SAMPLES: {name: member.shape for name, member in BUS.members.items()}}
    for resource, signals in needed.items():
        if found := platform.resources.get((resource, 0)):
            widths = {part.name: len(part.ios[0]) for part in found.ios if isinstance(part, Subsignal)}
            for signal, width in signals.items():
                if widths.get(signal) != width:
                    raise ValueError(f"{name}'s resource {resource} needs a subsignal {signal} of width {width}")


class Pinned(Elaboratable):
    """A top with `rx` and `tx`, on the platform's first serial port and a clock of `clock_hz`.

    Its sample `bus`, if it has one, goes to the resource "samples", and its `amplifier` to the one of that name.
    The first LED is lit while it is `active`.
    """

    def __init__(self, top: wiring.Component, clock_hz: int, pinout: Pinout) -> None:
        self._top, self._clock_hz, self._pinout = top, clock_hz, pinout

    def elaborate(self, platform: Any) -> Module:
        m, top = Module(), self._top
        add_clock(m, platform, self._clock_hz)
        m.submodules.top = DomainRenamer(DOMAIN)(top)
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.d.comb += top.rx.eq(rx.i)
        _drive(m, "tx", uart.tx, top.tx)
        for resource, signal in self._pinout.held_high:
            _drive(m, f"{resource}_{signal}", getattr(platform.request(resource, dir="-"), signal), 1)
        has_bus = "bus" in top.signature.members
        if has_bus:
            platform.add_resources(self._pinout.resources())
        if has_bus and (SAMPLES, 0) in platform.resources:
            pins = platform.request(SAMPLES, 0, dir="-")
            for name in BUS.members:
                _drive(m, f"{SAMPLES}_{name}", getattr(pins, name), getattr(top.bus, name))
        if AMPLIFIER in top.signature.members and (AMPLIFIER, 0) in platform.resources:
            _drive(m, AMPLIFIER, platform.request(AMPLIFIER, 0, dir="-"), top.amplifier)
        if ("led", 0) in platform.resources:
            _drive(m, "led", platform.request("led", 0, dir="-"), (top.bus if has_bus else top).active)
        return m
