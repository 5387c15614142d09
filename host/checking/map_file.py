"""Map files: TOML that says what the names of a design's ports do not."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ...cocotb_tests.blocks.meanings import meaning_of
from ...golden.checks import describe, one_of
from ..config import parse_integer, parse_settings, read_toml
from ..hdl import HdlPort
from .inference import Inferred, data_fields
from .pinmap import BIT_ORDERS, BITS, CONTROLS, PinMap, StreamMap, Wire
from .rendering import render
from .targets import BlockForm

MAP_VERSION = 1
#: What a map that narrowgate wrote has in the places that are left to fill in.
BLANK = "?"
MAX_SIZE = 1 << 16
_CYCLES = range(1_000_001)
_FLAGS = (False, True)
_TRANSFORM = {
    "input_order": ("natural", "centred", "bit-reversed"),
    "output_order": ("natural", "centred", "bit-reversed"),
    "prefix": _FLAGS,
    "half_shift": _FLAGS,
    "tones": range(1, 4097),
    "headroom_bits": range(32),
}
_WAVEFORM = {"takes": ("grid", "symbols"), "mask": _FLAGS, "sample_rate": range(240_000, 61_440_001)}
_NUMBERS = {
    "settle": _CYCLES,
    "wait": _CYCLES,
    "reset_cycles": range(1, 1001),
    "pauses": _FLAGS,
    "start_with_data": _FLAGS,
}
_OF_STREAM = {
    "lanes": range(1, MAX_SIZE + 1),
    "bit_order": BIT_ORDERS,
    "pace": range(1, 100_001),
    "skip": _CYCLES,
    "part": ("parity", "all"),
}


@dataclass(frozen=True)
class MapFile:
    """A map as it was written. Its names mean something only once the design's ports are known."""

    #: For messages.
    source: str = "the map"
    table: Mapping[str, Any] | None = None

    @classmethod
    def read(cls, given: str | Path | Mapping[str, Any] | None) -> "MapFile":
        if given is None or isinstance(given, Mapping):
            return cls(table=given)
        table = read_toml(given)
        if table.get("version", MAP_VERSION) != MAP_VERSION:
            raise ValueError(f"{given}: this narrowgate reads map files of version {MAP_VERSION} only")
        return cls(str(given), table)

    @property
    def top(self) -> str | None:
        top = (self.table or {}).get("top")
        return None if top is None else str(top)

    @property
    def parameters(self) -> dict[str, str]:
        given = _table((self.table or {}).get("parameters", {}), f"{self.source}: parameters")
        return {name: str(value).lower() if isinstance(value, bool) else str(value) for name, value in given.items()}

    def pins(self, target: BlockForm, ports: Sequence[HdlPort]) -> PinMap:
        try:
            return _pins(dict(self.table or {}), target, ports)
        except ValueError as error:
            raise ValueError(f"{self.source}: {error}") from None


def _table(value: Any, name: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"{name} must be a table, such as [{name.rpartition(' ')[2]}]")
    return value


def _port(name: str, ports: Sequence[HdlPort]) -> HdlPort:
    by_name = {port.name.lower(): port for port in ports} | {port.name: port for port in ports}
    if name not in by_name and name.lower() not in by_name:
        nearest = get_close_matches(name, [port.name for port in ports], 1)
        raise ValueError(f"the design has no port {name!r:.60}" + "".join(f"; did you mean {n}?" for n in nearest))
    return by_name.get(name) or by_name[name.lower()]


def _wire(key: str, value: Any, ports: Sequence[HdlPort], *, is_input: bool, is_strobe: bool = False) -> Wire:
    text, codes = (value.get("port"), value.get("codes")) if isinstance(value, Mapping) else (value, None)
    if text == BLANK:
        raise ValueError(f'{key} is still "{BLANK}"; put the name of its port there')
    found = (
        re.fullmatch(r"\s*([!~]?)\s*([^\s\[]+)\s*(?:\[(\d{1,6})(?::(\d{1,6}))?\])?\s*", text)
        if isinstance(text, str)
        else None
    )
    if not found:
        raise ValueError(f'{key} must name a port, as in "din", "!rst_n" or "tdata[15:0]", not {value!r:.60}')
    port = _port(found[2], ports)
    low, high = sorted((int(found[3]), int(found[4] or found[3]))) if found[3] else (0, port.width - 1)
    if high >= port.width:
        raise ValueError(f"{key}: {port.name} has only the bits {port.width - 1} to 0")
    if port.is_input not in (None, is_input):
        raise ValueError(f"{key} must be an {'input' if is_input else 'output'} of the design, and {port.name} is not")
    if is_strobe and high > low:
        raise ValueError(f"{key} must be one bit, and {port.name} has {high - low + 1}")
    if codes is not None and not (isinstance(codes, list) and codes and all(type(code) is int for code in codes)):
        raise ValueError(f"the codes of {key} must be a list of whole numbers")
    return Wire(port, low, high - low + 1, bool(found[1]), codes and tuple(codes))


def _stream(
    name: str, table: Mapping[str, Any], target: BlockForm, ports: Sequence[HdlPort], order: str | None
) -> StreamMap:
    port = target.stream(name)
    assert port is not None
    widths, is_fed = {field.name: field.width for field in data_fields(port)}, port.role == "in"
    controls = [role for role in CONTROLS if role not in (("done",) if is_fed else ("start", "size", "first"))]
    wires: dict[str, Wire | None] = {}
    constants, options = {}, dict[str, Any](bit_order=order)
    for key, value in table.items():
        label = f"{name}.{one_of(f'a key of [{name}]', key, (*widths, BITS, *controls, *_OF_STREAM))}"
        if key in _OF_STREAM and key not in widths:
            options[key] = one_of(label, value, _OF_STREAM[key])
        elif key in controls and (value is False or value == ""):
            wires[key] = None
        elif key in widths and is_fed and isinstance(value, int):
            constants[key] = one_of(label, int(value), range(1 << min(widths[key], 62)))
        else:
            is_strobe = key in controls and key != "size"
            wires[key] = _wire(label, value, ports, is_input=is_fed != (key == "ready"), is_strobe=is_strobe)
    return StreamMap(wires=wires, constants=constants, **options)


def _choices(name: str, table: Any, allowed: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    given = _table(table, name)
    return {
        key: one_of(f"{name}.{key}", given[key], allowed[one_of(f"a key of [{name}]", key, tuple(allowed))])
        for key in given
    }


def _tie(name: str, value: Any, ports: Sequence[HdlPort]) -> tuple[str, int]:
    if value == BLANK:
        raise ValueError(f'tie.{name} is still "{BLANK}"; give it a number, or map the port and take this line out')
    port = _wire(f"tie.{name}", name, ports, is_input=True).port
    number = int(value) if isinstance(value, int) else parse_integer(f"tie.{name}", value)
    if not -(1 << port.width - 1) <= number < 1 << port.width:
        raise ValueError(f"tie.{name} does not fit in {port.width} bit{'s' * (port.width > 1)}")
    return port.name, number % (1 << port.width)


def _pins(table: dict[str, Any], target: BlockForm, ports: Sequence[HdlPort]) -> PinMap:
    streams = [port.name for port in target.streams]
    others = ("version", "top", "parameters", "clock", "reset", "bit_order", "sizes", "tie", "transform", "waveform")
    for key in table:
        one_of("a key", key, tuple(dict.fromkeys((*others, *_NUMBERS, *streams, "fixed_grant"))), f"for {target.name}")

    def listed(key: str) -> list[Any] | None:
        value = table.get(key)
        return value if value is None or isinstance(value, list) else [] if value is False or value == "" else [value]

    def strobes(key: str) -> tuple[Wire, ...] | None:
        names = listed(key)
        return None if names is None else tuple(_wire(key, n, ports, is_input=True, is_strobe=True) for n in names)

    order = one_of("bit_order", table["bit_order"], BIT_ORDERS) if "bit_order" in table else None
    numbers: dict[str, Any] = {key: one_of(key, table[key], each) for key, each in _NUMBERS.items() if key in table}
    return PinMap(
        clocks=strobes("clock"),
        resets=strobes("reset"),
        streams={name: _stream(name, _table(table.get(name, {}), name), target, ports, order) for name in streams},
        ties=dict(_tie(name, value, ports) for name, value in _table(table.get("tie", {}), "tie").items()),
        sizes=tuple(one_of("a size", size, range(1, MAX_SIZE + 1)) for size in listed("sizes") or ()) or None,
        transform=_choices("transform", table.get("transform", {}), _TRANSFORM),
        waveform=_choices("waveform", table.get("waveform", {}), _WAVEFORM),
        grant=parse_settings(dict(_table(table.get("fixed_grant", {}), "fixed_grant"))),
        **numbers,
    )


def describe_gaps(found: Inferred) -> str:
    """What could not be told, as a phrase."""
    gaps = [f"which port is {describe([f'{s}.{name}' for s, name in found.missing[:4]])}"] if found.missing else []
    gaps += [f"what to put on {describe([port.name for port in found.loose[:4]])}"] if found.loose else []
    return ", or ".join(gaps)


def map_text(found: Inferred, top: str | None = None) -> str:
    """A map file with all that was inferred, and a blank for each thing that was not."""
    options = [each.name for each in fields(StreamMap) if each.name in _OF_STREAM]
    values = {"version": MAP_VERSION, "blank": BLANK, "controls": CONTROLS, "options": options, "top": top}
    return render("map.toml.j2", found=found, pins=found.pins, given=found.given, meaning_of=meaning_of, **values)
