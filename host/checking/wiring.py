"""The bench's ports for a design, and the wrapper that joins the two. Beyond wires, it has only a few gates."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...cocotb_tests import Dut
from ...cocotb_tests.harness.beats import PayloadField
from ...cocotb_tests.harness.ports import Port, Role
from ..hdl import HdlDesign
from .pinmap import Wire
from .protocol import PortProtocol
from .rendering import render

TOP = "narrowgate_wrapper"
#: The bench's ports beside the block's streams: the inputs that stand still, and the pulse that starts a frame.
HELD, PULSE = "held", "pulse"
_STROBES = ("first", "last", "start")


class Bits(NamedTuple):
    """Part of a signal of the wrapper. With no `width`, the signal is a single bit and no vector."""

    signal: str
    low: int = 0
    width: int | None = None
    inverted: bool = False


#: An OR of ANDs. Data is a single term.
Logic = list[list[Bits]]


def _port(name: str, role: Role, widths: Mapping[str, int], *, valid: bool = False, ready: bool = False) -> Port:
    fields, offset = [], 0
    for field_name, width in (widths or {"nothing": 1}).items():
        fields.append(PayloadField(field_name, offset, width, False))
        offset += width
    handshake = (f"{name}_valid" if valid else None, f"{name}_ready" if ready else None)
    return Port(name, role, tuple(fields), f"{name}_payload", *handshake)


def _field(port: Port, name: str) -> Bits:
    _, offset, width, _ = next(each for each in port.fields if each.name == name)
    return Bits(port.payload, offset, width)


@dataclass
class Wiring:
    """With `noisy`, a strobe such as `last` carries noise between beats, as the data does."""

    protocol: PortProtocol
    noisy: bool = False
    ports: dict[str, Port] = field(default_factory=dict)
    #: What drives each of the design's inputs; and which of its outputs drives each of the bench's signals.
    drives: list[tuple[Wire, Logic]] = field(default_factory=list)
    reads: list[tuple[Bits, Wire]] = field(default_factory=list)
    #: The outputs whose `valid` is the rise of a level.
    rises: list[tuple[str, Wire]] = field(default_factory=list)

    def __post_init__(self) -> None:
        protocol, pins = self.protocol, self.protocol.pins
        held = {
            f"{p.name}_{n}": wire
            for p in protocol.inputs
            if protocol.is_held(p)
            for n, wire in pins[p.name].data.items()
        }
        held |= {"i_size": size} if (size := pins["i"]["size"]) else {}
        if held:
            self.ports[HELD] = _port(HELD, "static", {name: wire.width for name, wire in held.items()})
            self.drives += [(wire, [[_field(self.ports[HELD], name)]]) for name, wire in held.items()]
        if protocol.has_pulse:
            self.ports[PULSE] = _port(PULSE, "in", {}, valid=True)
        for port in protocol.inputs:
            self._hold(port) if protocol.is_held(port) else self._feed(port)
        for port in protocol.outputs:
            self._drain(port)
        # Such a design would otherwise take the cycle before the bench's first beat for that beat.
        waits = protocol.starts_at_reset and "i" in self.ports
        self.drives += [
            (w, [[Bits("rst")], *[[Bits("i_valid", inverted=True), Bits("begun", inverted=True)]] * waits])
            for w in pins.resets or ()
        ]

    def _hold(self, port: Port) -> None:
        strobes = (self.protocol.pins[port.name][role] for role in ("valid", "start"))
        self.drives += [(wire, [[Bits(f"{PULSE}_valid")]]) for wire in strobes if wire]

    def _feed(self, port: Port) -> None:
        stream, valid = self.protocol.pins[port.name], Bits(f"{port.name}_valid")
        strobes = {role: wire for role in _STROBES if (wire := stream[role])}
        widths = {name: wire.width for name, wire in (stream.data | strobes).items()}
        bench = self.ports[port.name] = _port(port.name, "in", widths, valid=True, ready=bool(stream["ready"]))
        self.drives += [(wire, [[_field(bench, name)]]) for name, wire in stream.data.items()]
        for role, wire in strobes.items():
            term = [_field(bench, role), *[valid] * (not self.noisy)]
            self.drives.append((wire, [term, *[[Bits(f"{PULSE}_valid")]] * (role == "start")]))
        if wire := stream["valid"]:
            self.drives.append((wire, [[valid]]))
        if wire := stream["ready"]:
            self.reads.append((Bits(f"{port.name}_ready"), wire))

    def _drain(self, port: Port) -> None:
        stream, is_sampled = self.protocol.pins[port.name], self.protocol.is_sampled(port)
        wires = stream.data | ({"last": last} if (last := stream["last"]) else {})
        widths, ready, valid = (
            {name: wire.width for name, wire in wires.items()},
            stream["ready"],
            stream["valid"] or stream["done"],
        )
        bench = self.ports[port.name] = _port(port.name, "out", widths, valid=not is_sampled, ready=bool(ready))
        self.reads += [(_field(bench, name), wire) for name, wire in wires.items()]
        if ready:
            self.drives.append((ready, [[Bits(f"{port.name}_ready")]]))
        if valid and not is_sampled:
            # A whole result that cannot be held up is often flagged until the next frame starts.
            if self.protocol.is_whole(port) and not ready:
                self.rises.append((f"{port.name}_valid", valid))
            else:
                self.reads.append((Bits(f"{port.name}_valid"), valid))

    def _ties(self, design: HdlDesign) -> Iterator[tuple[Wire, str]]:
        """Each run of an input's bits that nothing drives, with its constant in binary."""
        pins = self.protocol.pins
        driven = [*(wire for wire, _ in self.drives), *(pins.clocks or ())]
        for port in (port for port in design.ports if port.is_input):
            bits = list(f"{pins.ties.get(port.name, port.default or 0):0{port.width}b}"[::-1])
            for wire in (wire for wire in driven if wire.port == port):
                if "-" in bits[wire.low : wire.low + wire.width]:
                    raise ValueError(f"the map drives {wire} twice")
                bits[wire.low : wire.low + wire.width] = "-" * wire.width
            for run in re.finditer(r"[01]+", "".join(bits)):
                yield Wire(port, run.start(), len(run[0])), run[0][::-1]

    def dut(self, design: HdlDesign) -> Dut:
        """The design within its wrapper."""
        is_plain = not design.declarations and not any(port.indices for port in design.ports)
        suffix = ".vhd" if design.is_vhdl else ".v" if is_plain else ".sv"
        clocks = {wire.port.name for wire in self.protocol.pins.clocks or ()}
        wrapper = render(
            "wrapper.vhd.j2" if design.is_vhdl else "wrapper.v.j2",
            top=TOP,
            design=design,
            wiring=self,
            ties=list(self._ties(design)),
            clocks=clocks,
            signal={port.name: f"pin{number}" for number, port in enumerate(design.ports)},
            formals=list(dict.fromkeys(_formal(port.name, design) for port in design.ports)),
        )
        return Dut(TOP, {**design.sources, TOP + suffix: wrapper}, list(self.ports.values()))


def _formal(name: str, design: HdlDesign) -> str:
    """The design's own port that a number belongs to."""
    return owner if (owner := name.partition(".")[0]) in design.declarations else name
