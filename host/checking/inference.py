"""Working out a design's map from the names of its ports. What the user has mapped already stays as it is."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ...cocotb_tests.harness.beats import PayloadField
from ...cocotb_tests.harness.ports import Port
from ..hdl import HdlPort
from .names import CODES, ROLES, Name
from .pinmap import BITS, PinMap, Wire
from .targets import BlockForm, is_setting

#: With so many bits in a beat and no `last`, a port holds a whole block: no bus is usual there, and no block smaller.
_WHOLE_BLOCK = 40
#: Settings that a design need not offer.
_OPTIONAL = {"scheduling_request": 0}
_SIZE_PARAMETER = re.compile(r"(?i)([gcp]_)?(k|n|size|len|length|(blk|block|data|msg)_?(size|len|length))(_[gcp])?")
_CONTROL_ROLES = [role for role in ROLES if role not in ("data", "size", "zeros")]


@dataclass(frozen=True)
class Inferred:
    target: BlockForm
    pins: PinMap
    #: The part of it that the user gave.
    given: PinMap
    #: What could not be told: fields as (stream, field), and inputs that nothing drives.
    missing: Sequence[tuple[str, str]]
    loose: Sequence[HdlPort]
    #: The design's ports that were not used.
    spare: Sequence[HdlPort]

    @property
    def is_whole(self) -> bool:
        return not self.missing and not self.loose


def data_fields(port: Port) -> list[PayloadField]:
    return [field for field in port.fields if field.name != "last"]


def is_bitwise(port: Port) -> bool:
    """Whether its values are plain bits, or bytes of them, which a design may take in any number at a time."""
    fields = data_fields(port)
    return not is_setting(port) and (all(f.width == 1 for f in fields) or [f.name for f in fields] == ["data"])


class _Inference:
    def __init__(self, target: BlockForm, ports: Sequence[HdlPort], given: PinMap) -> None:
        taken = {wire.port.name for wire in given.all_wires()} | set(given.ties)
        self.target, self.pins, self.free = target, given, [port for port in ports if port.name not in taken]

    def take(
        self, candidates: Iterable[HdlPort], rank: Callable[[Name], int], near: Iterable[Wire] = ()
    ) -> HdlPort | None:
        """The one port that ranks highest. Of equals, it is the one whose name is most like those `near` it."""
        words = {word for wire in near for word in Name.of(wire.port.name).words}
        scores = {port: (rank(Name.of(port.name)), len(words & set(Name.of(port.name).words))) for port in candidates}
        best = [port for port, score in scores.items() if score[0] and score == max(scores.values())]
        if len(best) != 1:
            return None
        self.free.remove(best[0])
        return best[0]

    def facing(self, is_input: bool, width: int | None = None) -> list[HdlPort]:
        return [port for port in self.free if port.is_input == is_input and width in (None, port.width)]

    def put(self, stream: str, role: str, wire: Wire | HdlPort | None) -> None:
        if wire is not None and role not in self.pins[stream].wires:
            wire = wire if isinstance(wire, Wire) else Wire.of(wire)
            self.pins = self.pins.with_stream(stream, wires={**self.pins[stream].wires, role: wire})

    def open_fields(self, port: Port) -> list[PayloadField]:
        known = self.pins[port.name]
        fields = [f for f in data_fields(port) if f.name not in known.wires and f.name not in known.constants]
        return [] if known[BITS] else fields

    def our_own_names(self, port: Port) -> None:
        """Those of an export, `i__payload`, and those of a lab, `i_bit`."""
        is_fed = port.role == "in"
        for role in (*(field.name for field in port.fields), "valid", "ready"):
            names = (f"{port.name}_{role}", f"{port.name}__{role}")
            named = [pin for pin in self.facing(is_fed != (role == "ready")) if pin.name.lower() in names]
            if named and role not in self.pins[port.name].wires:
                self.put(port.name, role, self.take(named, lambda name: 1))
        packed = [pin for pin in self.facing(is_fed) if pin.name == f"{port.name}__payload"]
        fields = port.fields
        if packed and self.target.kind != "exact" and fields[0].name == "i":
            half = packed[0].width // 2
            fields = (
                PayloadField("i", 0, half, True),
                PayloadField("q", half, half, True),
                PayloadField("last", 2 * half, 1, False),
            )
        if packed and packed[0].width == fields[-1].offset + fields[-1].width:
            self.free.remove(packed[0])
            for field in fields:
                self.put(port.name, field.name, Wire(packed[0], field.offset, field.width))

    def clocking(self) -> None:
        def every(role: str) -> list[HdlPort]:
            found = [
                p for p in self.facing(True, 1) if Name.of(p.name).rank(role) and not Name.of(p.name).rank("valid")
            ]
            self.free = [port for port in self.free if port not in found]
            return found

        if self.pins.resets is None:
            resets = tuple(Wire.of(port, inverted=Name.of(port.name).is_active_low) for port in every("reset"))
            self.pins = replace(self.pins, resets=resets)
        if self.pins.clocks is None:
            self.pins = replace(self.pins, clocks=tuple(map(Wire.of, every("clock"))))

    def _values(self, is_input: bool) -> list[HdlPort]:
        """Ports that are no strobes by their names."""
        return [p for p in self.facing(is_input) if p.width > 1 or not any(map(Name.of(p.name).rank, _CONTROL_ROLES))]

    def named_fields(self, port: Port) -> None:
        for field in self.open_fields(port):
            candidates = [pin for pin in self._values(port.role == "in") if field.name != "i" or pin.width > 1]
            if field.name in ("bit", "data") or (field.name == "i" and len(candidates) < 2):
                continue
            if pin := self.take(candidates, lambda name: name.names_field(field.name)):  # noqa: B023
                codes = next((CODES[word] for word in Name.of(pin.name).words if word in CODES), None)
                codes = CODES["nsc"] if field.name == "tones" and pin.width >= 4 else codes
                self.put(port.name, field.name, Wire.of(pin, codes=codes if pin.width > 1 else None))

    def one_port_for_all(self, port: Port) -> None:
        """`din`, or the TDATA of a stream. If nothing is called so, the only port left will do."""
        fields = self.open_fields(port)
        if not fields or len(fields) < len(data_fields(port)):
            return
        pins = [p for p in self._values(port.role == "in") if Name.of(p.name).is_of_settings == is_setting(port)]
        pin = self.take(pins, lambda name: name.rank("data") or name.is_bare)
        if pin is None and not is_setting(port):
            pin = self.take([p for p in pins if not any(map(Name.of(p.name).rank, ROLES))], lambda name: 1)
        if pin is None:
            return
        if len(fields) == 1 or is_bitwise(port):
            self.put(port.name, fields[0].name if len(fields) == 1 else BITS, pin)
        elif [field.name for field in fields] == ["i", "q"] and not pin.indices:
            for number, name in enumerate("iq"):
                self.put(port.name, name, Wire(pin, number * (pin.width // 2), pin.width // 2))
        elif pin.width >= fields[-1].offset + fields[-1].width:
            for field in fields:
                self.put(port.name, field.name, Wire(pin, field.offset, field.width))

    def controls(self, port: Port) -> None:
        is_fed, near = port.role == "in", self.pins[port.name].data.values()

        def find(role: str, is_input: bool, called: str = "") -> None:
            pins = [p for p in self.facing(is_input, None if role == "size" else 1) if role != "size" or p.width > 1]
            if role in ("valid", "ready") and not called:
                pins = [p for p in pins if Name.of(p.name).is_of_settings == is_setting(port)]
            if role not in self.pins[port.name].wires:
                self.put(port.name, role, self.take(pins, lambda name: name.rank(called or role), near))

        find("valid", is_fed)
        find("ready", not is_fed)
        if is_setting(port):
            find("valid", True, "load")
        elif not is_fed:
            find("last", False)
            if not self.pins[port.name]["valid"]:
                find("done", False)
        elif port.name == "i":
            for role in ("last", "first", "start", "size"):
                find(role, True)
            find("start", True, "load")

    def defaults(self) -> None:
        """Settings that are optional; and a Gold generator with no input, which is a scrambler of zeros."""
        for port in self.target.streams:
            known = _OPTIONAL | ({"bit": 0} if self.target.name == "scrambler" and port.name == "i" else {})
            if port.name == "i" and self._values(True):
                continue
            constants = {field.name: known[field.name] for field in self.open_fields(port) if field.name in known}
            self.pins = self.pins.with_stream(port.name, constants={**self.pins[port.name].constants, **constants})

    def ties(self) -> None:
        for port in self.facing(True):
            name, ones = Name.of(port.name), (1 << port.width) - 1
            is_enable = port.width == 1 and name.rank("valid") == 1
            value = ones if name.rank("ones") or is_enable else 0 if name.rank("zeros") else port.default
            if value is not None:
                self.free.remove(port)
                self.pins = replace(self.pins, ties={**self.pins.ties, port.name: value})

    def lanes(self, port: Port) -> None:
        stream = self.pins[port.name]
        wire = next(iter(stream.data.values()), None)
        if stream.lanes is None and wire and not is_setting(port):
            lanes = wire.width if is_bitwise(port) else len(wire.port.indices) or 1
            # A byte that travels as a byte is one value; so is an acknowledgement on a wider port.
            self.pins = self.pins.with_stream(port.name, lanes=1 if port.last_bit is None else lanes)

    def parity(self) -> None:
        """A CRC's port that is at least as wide as the CRC, and unlike its input, carries the parity alone."""
        block, out = self.target.block, self.pins["o"]
        if block and block.name == "crc" and out.part is None and (wire := out["bit"]):
            bits, fed = block.parameters_for().polynomial.bit_length() - 1, self.pins["i"].lanes or 1
            is_named = Name.of(wire.port.name).rank("data") == 1
            if (
                wire.width >= bits
                and (is_named or wire.width < fed + bits)
                and (is_named or not out["last"] or wire.width != fed)
            ):
                self.pins = self.pins.with_stream("o", part="parity", lanes=bits)

    def sizes(self, parameters: Mapping[str, str]) -> None:
        port, fed = self.target.stream("i"), self.pins["i"]
        if self.pins.sizes or not port or port.last_bit is None or fed["size"] or self.target.kind == "waveform":
            return
        lanes = (fed.lanes or 1) // (len(data_fields(port)) if fed[BITS] else 1)
        named = [v for n, v in parameters.items() if _SIZE_PARAMETER.fullmatch(n) and v.isdigit() and int(v) >= lanes]
        is_whole = lanes >= _WHOLE_BLOCK or not fed["valid"] or not is_bitwise(port)
        if lanes > 1 and not fed["last"] and is_whole:
            self.pins = replace(self.pins, sizes=(lanes,))
        elif len(named) == 1 and not fed["last"] and self.target.needs_end and self.target.kind != "transform":
            self.pins = replace(self.pins, sizes=(int(named[0]),))


def infer(target: BlockForm, ports: Sequence[HdlPort], given: PinMap, parameters: Mapping[str, str]) -> Inferred:
    """`parameters` are the design's own. One called K or N may be the size of its frames."""
    work = _Inference(target, ports, given)
    streams = sorted(target.streams, key=lambda port: not is_setting(port))
    for port in streams:
        work.our_own_names(port)
    work.clocking()
    for step in (work.named_fields, work.one_port_for_all, work.controls, work.lanes):
        for port in streams:
            step(port)
    work.defaults()
    work.ties()
    work.parity()
    work.sizes(parameters)
    pins = replace(work.pins, streams={port.name: work.pins[port.name] for port in target.streams})
    # A design that is built for one grant needs no port for it.
    wanted = (port for port in target.streams if not (is_setting(port) and pins.grant))
    missing = [(port.name, field.name) for port in wanted for field in work.open_fields(port)]
    return Inferred(target, pins, given, missing, work.facing(True), work.free)
