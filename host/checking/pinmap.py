"""Which of a design's ports carries each thing that a block needs, and by what protocol."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..hdl import HdlPort

BIT_ORDERS = ("msb-first", "lsb-first")
#: What a stream may have beside its data, with the meaning of each.
CONTROLS = {
    "valid": "There is a beat in this cycle",
    "ready": "A beat can be taken in this cycle",
    "first": "High on a frame's first beat",
    "last": "High on a frame's final beat",
    "start": "A pulse that starts a frame",
    "done": "Rises when the result is there",
    "size": "The number of values in the frame",
}
#: One port for all of a stream's one-bit fields, which take turns on it.
BITS = "bits"


@dataclass(frozen=True)
class Wire:
    """A port of the design, or some bits of it."""

    port: HdlPort
    #: Counted from the port's rightmost bit, whatever its declaration says.
    low: int
    width: int
    inverted: bool = False
    #: The design's own number for each of our values, or −1 for a value that it does not take.
    codes: tuple[int, ...] | None = None

    @classmethod
    def of(cls, port: HdlPort, **options: Any) -> "Wire":
        return cls(port, 0, port.width, **options)

    def __str__(self) -> str:
        bits = f"[{self.low + self.width - 1}:{self.low}]" if self.width > 1 else f"[{self.low}]"
        return "!" * self.inverted + self.port.name + bits * (self.width < self.port.width)


@dataclass(frozen=True, kw_only=True)
class StreamMap:
    #: By the name of a field, of one of CONTROLS, or BITS. None says that the design has no such port.
    wires: Mapping[str, Wire | None] = field(default_factory=dict)
    #: Fields that the design has no port for, with the one value that it is built for.
    constants: Mapping[str, int] = field(default_factory=dict)
    #: Values in one beat, which lie in the port's lowest bits; and their order. None is not known yet.
    lanes: int | None = None
    bit_order: str | None = None
    #: Of an input: the cycles from one beat to the next.
    pace: int | None = None
    #: Of an output: the beats to throw away at a frame's start; and "parity" for a CRC that does not pass its data on.
    skip: int | None = None
    part: str | None = None

    def __getitem__(self, name: str) -> Wire | None:
        return self.wires.get(name)

    @property
    def data(self) -> dict[str, Wire]:
        return {name: wire for name, wire in self.wires.items() if wire and name not in CONTROLS}


@dataclass(frozen=True, kw_only=True)
class PinMap:
    """Whatever is None or left out is inferred."""

    clocks: tuple[Wire, ...] | None = None
    #: One that is active low is inverted.
    resets: tuple[Wire, ...] | None = None
    streams: Mapping[str, StreamMap] = field(default_factory=dict)
    #: Inputs that hold a constant, by name.
    ties: Mapping[str, int] = field(default_factory=dict)
    #: The numbers of values in a frame that the design is built for.
    sizes: tuple[int, ...] | None = None
    #: Whether the first beat comes with the pulse on `start`, and not after it.
    start_with_data: bool | None = None
    #: Cycles between a pulse on `start`, or on the settings' `valid`, and the first beat.
    settle: int | None = None
    #: Further cycles to watch an output that has no `valid`.
    wait: int = 0
    reset_cycles: int = 2
    #: Whether an input may pause within a frame.
    pauses: bool | None = None
    #: What a fixed-point design is: the tables `transform`, `waveform` and `grant` of a map file.
    transform: Mapping[str, Any] = field(default_factory=dict)
    waveform: Mapping[str, Any] = field(default_factory=dict)
    grant: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, stream: str) -> StreamMap:
        return self.streams.get(stream, StreamMap())

    def with_stream(self, name: str, **changes: Any) -> "PinMap":
        return replace(self, streams={**self.streams, name: replace(self[name], **changes)})

    def all_wires(self) -> Iterator[Wire]:
        yield from (*(self.clocks or ()), *(self.resets or ()))
        yield from (wire for stream in self.streams.values() for wire in stream.wires.values() if wire)

    def rows(self) -> Iterator[tuple[str, str]]:
        """For people: each thing, and where it is on the design."""
        yield "clock", ", ".join(map(str, self.clocks or ())) or "none"
        levels = (f"{wire.port.name} (active {'low' if wire.inverted else 'high'})" for wire in self.resets or ())
        yield "reset", ", ".join(levels) or "none"
        for name, stream in self.streams.items():
            parts = [f"{role} = {wire}" for role, wire in stream.wires.items() if wire]
            parts += [f"{role} is always {value}" for role, value in stream.constants.items()]
            parts += [f"{stream.lanes} values in a beat, {stream.bit_order or BIT_ORDERS[0]}"] * (
                (stream.lanes or 1) > 1
            )
            parts += [f"the {stream.part} alone"] * (stream.part == "parity")
            parts += [f"skipping {stream.skip}"] * bool(stream.skip)
            yield name, ", ".join(parts) or "none"
        if self.ties:
            yield "tied", ", ".join(f"{name} = {value}" for name, value in self.ties.items())
        if self.sizes:
            yield "sizes", ", ".join(map(str, self.sizes))
