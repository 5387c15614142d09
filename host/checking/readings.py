"""The ways in which a design's ports can be read, where their names and widths do not tell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from .inference import is_bitwise
from .names import Name
from .pinmap import BIT_ORDERS, PinMap
from .protocol import PortProtocol


@dataclass(frozen=True)
class Reading:
    pins: PinMap
    #: None for one of the usual conventions, which is accepted. Otherwise it is what a map would have to say: the
    #: same output could come of a mistake, so such a reading only gives a hint.
    advice: str | None = None


def _with_orders(pins: PinMap, fed: str, sent: str) -> PinMap:
    for name, stream in pins.streams.items():
        pins = pins.with_stream(name, bit_order=stream.bit_order or (sent if name == "o" else fed))
    return pins


def _widths(protocol: PortProtocol, given: PinMap) -> Iterator[PinMap]:
    """AXI4-Stream's data is in whole bytes, so one value may sit alone in the lowest bits."""
    pins = protocol.pins
    options = []
    for port in protocol.target.streams:
        stream, lanes = pins[port.name], protocol.lanes(port)
        is_padded = any(w.width % 8 == 0 and "data" in Name.of(w.port.name).words for w in stream.data.values())
        is_open = is_bitwise(port) and is_padded and given[port.name].lanes is None and stream.part != "parity"
        options.append(dict.fromkeys([stream.lanes, *[lanes.per_value] * (is_open and not protocol.is_whole(port))]))
    for chosen in product(*options):
        streams = {p.name: replace(pins[p.name], lanes=n) for p, n in zip(protocol.target.streams, chosen, strict=True)}
        yield replace(pins, streams=streams)


def _usual(protocol: PortProtocol, given: PinMap) -> Iterator[PinMap]:
    out, fed = protocol.pins["o"], protocol.target.stream("i")
    # A CRC that is sent bit by bit may be the parity alone only if its port is called so.
    is_named = any(Name.of(wire.port.name).rank("data") == 1 for wire in out.data.values())
    parts = [
        out.part,
        *["parity"] * (protocol.target.name == "crc" and is_named and not out.part and (out.lanes or 1) == 1),
    ]
    has_start = fed and protocol.pins["i"]["start"] and not protocol.is_held(fed) and given.start_with_data is None
    for pins, part, early in product(
        _widths(protocol, given), parts, (None, True) if has_start else (given.start_with_data,)
    ):
        yield replace(pins.with_stream("o", part=part), start_with_data=early)


def readings(protocol: PortProtocol, given: PinMap) -> list[Reading]:
    """The likeliest first. All of them fit the same wrapper. `given` is what the user's map said."""
    found = []
    for pins in _usual(protocol, given):
        is_open = {n for n, stream in pins.streams.items() if (stream.lanes or 1) > 1 and stream.bit_order is None}
        found += [Reading(_with_orders(pins, order, order)) for order in BIT_ORDERS[: 1 + bool(is_open)]]
        for fed, sent in (BIT_ORDERS, BIT_ORDERS[::-1]) if "o" in is_open and len(is_open) > 1 else ():
            advice = f'bit_order = "{fed}" under [i], and bit_order = "{sent}" under [o]'
            found.append(Reading(_with_orders(pins, fed, sent), advice))
    usual = [reading for reading in found if reading.advice is None]
    if given["o"].skip is None and protocol.pins["o"]["valid"] and not protocol.pins["o"]["ready"]:
        # A bare generator often flags its load as it flags each step. Where data goes through, that would be a fault.
        is_generator = protocol.has_pulse and not protocol.pins["i"].data
        advice_on_skip = None if is_generator else "skip = 1 under [o]"
        found += [Reading(reading.pins.with_stream("o", skip=1), advice_on_skip) for reading in usual]
    if protocol.target.name == "crc" and not protocol.pins["o"].part and (protocol.pins["o"].lanes or 1) == 1:
        found.append(Reading(usual[0].pins.with_stream("o", part="parity"), 'part = "parity" under [o]'))
    port = protocol.target.stream("i")
    if (
        port
        and not protocol.pins.sizes
        and not protocol.pins["i"]["last"]
        and (lanes := protocol.pins["i"].lanes or 1) > 8
    ):
        found += [Reading(replace(reading.pins, sizes=(lanes,)), f"sizes = [{lanes}]") for reading in usual]
    return sorted(found, key=lambda reading: reading.advice is not None)
