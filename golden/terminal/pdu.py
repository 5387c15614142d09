"""MAC protocol data units of the shared channels (TS 36.321 §6.1.2, §6.1.3, §6.2.1).

A PDU is a row of subheaders, and then their contents in the same order. Each subheader names a logical channel or a
control element by its LCID. Only a channel that is not the last needs a length.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

#: The common control channel, and the channels that carry the user's RLC PDUs. 1 is SRB1, and 3 is SRB1bis.
CCCH, LOGICAL_CHANNELS = 0, range(1, 11)
#: Control elements of the downlink (Table 6.2.1-1) and of the uplink (Table 6.2.1-2).
CONTENTION_RESOLUTION, TIMING_COMMAND = 28, 29
C_RNTI, SHORT_BSR = 27, 29
PADDING = 31
#: The bytes of each control element of a fixed size.
_DOWNLINK_SIZES = {15: 1, 17: 0, 26: 0, 27: 1, CONTENTION_RESOLUTION: 6, TIMING_COMMAND: 1, 30: 0}
_UPLINK_SIZES = {17: 1, 26: 1, C_RNTI: 2, 28: 1, SHORT_BSR: 1, 30: 3}
#: Every response grants 88 bits.
MSG3_BYTES = 11
#: A timing advance command of this value changes nothing (TS 36.213 §16.1.2).
NO_TIMING_CHANGE = 31
#: The most bytes that each buffer size index stands for (Table 6.1.3.1-1). The last index, 63, is for more.
BUFFER_SIZES = (
    *(0, 10, 12, 14, 17, 19, 22, 26, 31, 36, 42, 49, 57, 67, 78, 91, 107, 125, 146, 171, 200, 234, 274, 321, 376),
    *(440, 515, 603, 706, 826, 967, 1132, 1326, 1552, 1817, 2127, 2490, 2915, 3413, 3995, 4677, 5476, 6411, 7505),
    *(8787, 10287, 12043, 14099, 16507, 19325, 22624, 26487, 31009, 36304, 42502, 49759, 58255, 68201, 79846),
    *(93479, 109439, 128125, 150000),
)
_MORE, _LONG = 0x20, 0x80


class MacElement(NamedTuple):
    """A service data unit (SDU) or a control element.

    On the uplink's CCCH the first byte of `data` is the data volume and power headroom report (§6.1.3.10), which has
    no subheader of its own.
    """

    lcid: int
    data: bytes = b""


def buffer_report(waiting: int) -> MacElement:
    """A short buffer status report of `waiting` bytes, in logical channel group 0 (§6.1.3.1)."""
    return MacElement(SHORT_BSR, bytes([bisect_left(BUFFER_SIZES, waiting)]))


def _unlisted(lcid: int, uplink: bool) -> int:
    """The bytes that an SDU's length field leaves out."""
    return int(uplink and lcid == CCCH)


def _subheader(element: MacElement, uplink: bool, is_last: bool) -> bytes:
    if is_last:
        return bytes([element.lcid])
    if element.lcid > LOGICAL_CHANNELS[-1]:
        return bytes([_MORE | element.lcid])
    length = len(element.data) - _unlisted(element.lcid, uplink)
    return bytes([_MORE | element.lcid, *([length] if length < _LONG else [_LONG | length >> 8, length & 0xFF])])


def pdu_bytes(elements: Sequence[MacElement], *, uplink: bool) -> int:
    """The size of the smallest PDU that holds `elements`."""
    return sum(len(_subheader(e, uplink, n == len(elements))) + len(e.data) for n, e in enumerate(elements, 1))


def pack_pdu(elements: Sequence[MacElement], size: int, *, uplink: bool) -> bytes:
    """A PDU of `size` bytes. Control elements must come before SDUs.

    >>> pack_pdu([MacElement(3, b"hi")], 8, uplink=True).hex(" ")
    '23 02 1f 68 69 00 00 00'
    """
    spare = size - pdu_bytes(elements, uplink=uplink)
    if spare < 0:
        raise ValueError(f"the MAC PDU needs {size - spare} bytes, and the block has {size}")
    padding = MacElement(PADDING)
    # One or two bytes are too few for a length field and a subheader at the end, so they go in front.
    padded = [padding] * spare + list(elements) if spare <= 2 else [*elements, padding]
    header = b"".join(_subheader(element, uplink, n == len(padded)) for n, element in enumerate(padded, 1))
    return (header + b"".join(element.data for element in padded)).ljust(size, b"\0")


def unpack_pdu(pdu: bytes, *, uplink: bool) -> list[MacElement]:
    """The elements of a PDU, without its padding. One that is malformed raises ValueError.

    >>> unpack_pdu(bytes.fromhex("3d23021f2168690000"), uplink=False)
    [MacElement(lcid=29, data=b'!'), MacElement(lcid=3, data=b'hi')]
    """
    sizes = (_UPLINK_SIZES if uplink else _DOWNLINK_SIZES) | {PADDING: 0}
    rest = bytearray(pdu)

    def take(count: int) -> bytes:
        if count > len(rest):
            raise ValueError("the MAC PDU ends before all that its header lists")
        taken, rest[:count] = bytes(rest[:count]), b""
        return taken

    listed: list[tuple[int, int | None]] = []
    has_more = True
    while has_more:
        first = take(1)[0]
        lcid, has_more = first & 0x1F, bool(first & _MORE)
        if lcid in sizes:
            listed.append((lcid, sizes[lcid]))
        elif lcid > LOGICAL_CHANNELS[-1]:
            raise ValueError(f"the MAC PDU has the unknown LCID {lcid}")
        elif has_more:
            length = take(1)[0]
            length = (length - _LONG) << 8 | take(1)[0] if length & _LONG else length
            listed.append((lcid, length + _unlisted(lcid, uplink)))
        else:
            listed.append((lcid, None))
    elements = [MacElement(lcid, take(len(rest) if size is None else size)) for lcid, size in listed]
    return [element for element in elements if element.lcid != PADDING]


def ccch_msg3(sdu: bytes, report: int = 0) -> bytes:
    """A Msg3 that carries `sdu`, an RRC message of 6 to 9 bytes, after the data volume and power headroom `report`.

    >>> ccch_msg3(bytes.fromhex("2b81ffdc2468800000")).hex()
    '00002b81ffdc2468800000'
    """
    if not 6 <= len(sdu) <= MSG3_BYTES - 2:
        raise ValueError(f"Msg3 has room for a CCCH message of 6 to 9 bytes, not {len(sdu)}")
    return pack_pdu([MacElement(CCCH, bytes([report]) + sdu)], MSG3_BYTES, uplink=True)


def contention_identity(msg3: bytes) -> bytes:
    """What Msg4 must echo: the first 48 bits of the CCCH message (§6.1.3.4).

    Of bytes that hold no such message, it is the six where one would begin.
    """
    try:
        return next(e.data[1:7] for e in unpack_pdu(msg3, uplink=True) if e.lcid == CCCH and len(e.data) >= 7)
    except (ValueError, StopIteration):
        return msg3[2:8]
