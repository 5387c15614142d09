"""The files of GNU Radio's File Meta Sink, SDRangel, GQRX, Universal Radio Hacker (URH) and the PortaPack."""

import re
import struct
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..config import parse_hertz
from ..files import read_text
from .stored import Stored, interleaved

#: Raw extensions that are read and not written. URH's number is the bits of I and Q together.
FOREIGN_TYPES = {
    ".complex16s": "ci8",
    ".complex16u": "cu8",
    ".complex32s": "ci16",
    ".complex32u": "cu16",
    ".c16": "ci16",
    ".c8": "ci8",
}
_GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,10})_fc")
_URH_NAME = re.compile(r"-(\d{1,6}(?:_\d{1,6})?[KMG]?)Hz-(\d{1,6}(?:_\d{1,6})?[KMG]?)Sps")

#: GNU Radio's header is a dictionary of its polymorphic types, in which each value follows a byte that names its type.
_PMT_ENTRY = re.compile(rb"[\x07\x09]\x07\x02\x00[\x04-\x07](strt|bytes|cplx|type|size|rx_time|rx_rate|version)")
_PMT_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_HEADER_BYTES, _MOST_EXTRA_BYTES, MAX_SEGMENTS = 149, 1 << 16, 200_000
_GNU_RADIO_TYPES = {0: "i1", 1: "<i2", 2: "<i4", 5: "<f4", 6: "<f8"}


def named_type(path: Path) -> str | None:
    """The sample type that one of these programs means by a raw file's name."""
    return "cf32" if _GQRX_NAME.search(path.name) else FOREIGN_TYPES.get(path.suffix.lower())


def named_tuning(path: Path) -> tuple[float | None, float | None]:
    """The sample rate and the frequency: GQRX and URH put them in the name, and a PortaPack in a file beside it."""
    if match := _GQRX_NAME.search(path.name) or _URH_NAME.search(path.name):
        frequency, rate = (parse_hertz("its name's number", text.replace("_", ".")) for text in match.groups())
        return rate, frequency
    sidecars = [path.with_suffix(suffix) for suffix in (".TXT", ".txt") if path.suffix.lower() in (".c16", ".c8")]
    text = next((read_text(sidecar) for sidecar in sidecars if sidecar.is_file()), "")
    stated = dict(re.findall(r"^ *(\w+) *=(.*)", text, re.MULTILINE))
    rate_text, frequency_text = stated.get("sample_rate"), stated.get("center_frequency")
    return (
        None if rate_text is None else parse_hertz("sample_rate in its .TXT", rate_text),
        None if frequency_text is None else parse_hertz("center_frequency in its .TXT", frequency_text),
    )


def open_sdriq(path: Path) -> Stored:
    """SDRangel's. Samples of 24 bits lie in words of 32."""
    with open(path, "rb") as file:
        header = file.read(32).ljust(32, b"\0")
    rate, frequency, _, bits, _, checksum = struct.unpack("<IQQIII", header)
    if checksum != zlib.crc32(header[:28]) or bits not in (16, 24):
        raise ValueError(
            "its SDRangel header is damaged, or of an old kind; give --sample-type ci16 or ci32 to pass it by"
        )
    stored = interleaved(path, [(32, max(0, path.stat().st_size - 32))], np.dtype("<i2" if bits == 16 else "<i4"))
    if bits == 24:
        in_32_bits = stored.fetch
        stored.fetch = lambda start, count: in_32_bits(start, count) * np.float32(256)
    stored.sample_rate, stored.centre_frequency = rate, float(frequency) or None
    return stored


def is_gnu_radio_header(head: bytes) -> bool:
    return bool(_PMT_ENTRY.match(head))


def _pmt_value(header: bytes, key: str) -> Any:
    _, found, value = header.partition(b"\x02" + struct.pack(">H", len(key)) + key.encode())
    if found and value[:1] in (b"\0", b"\1"):
        return value[:1] == b"\0"  # true comes first
    layout = _PMT_NUMBERS.get(value[0]) if value else None
    return struct.unpack_from(layout, value, 1)[0] if layout and len(value) > struct.calcsize(layout) else None


def _segment_header(file: BinaryIO) -> dict[str, Any] | None:
    """The next one, or None at the file's end. The file is left after it and its extras."""
    at, header = file.tell(), file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        return None
    fields = {key: _pmt_value(header, key) for key in ("strt", "bytes", "cplx", "type", "size", "rx_rate")}
    is_whole = is_gnu_radio_header(header) and None not in fields.values()
    if not is_whole or not _HEADER_BYTES <= fields["strt"] <= _MOST_EXTRA_BYTES or not 0 <= fields["bytes"] < 1 << 62:
        raise ValueError(f"its GNU Radio header at byte {at:,} is damaged")
    return fields | {"rx_freq": _pmt_value(file.read(int(fields["strt"]) - _HEADER_BYTES), "rx_freq")}


def open_gnu_radio(path: Path, detached: Path | None = None) -> Stored:
    """Each segment of samples has a header, which lies before it or in the `detached` file."""
    size, headers, extents = path.stat().st_size, list[dict[str, Any]](), list[tuple[int, int]]()
    with open(detached or path, "rb") as file:
        while header := _segment_header(file):
            offset = (sum(extents[-1]) if extents else 0) if detached else file.tell()
            length = min(int(header["bytes"]), size - offset)
            if not detached:
                file.seek(offset + length)
                # A flowgraph that is killed never fills in its last segment's length.
                if not length and not is_gnu_radio_header(file.read(16)):
                    length = size - offset
                file.seek(offset + length)
            headers.append(header)
            extents.append((offset, length))
            if len(headers) > MAX_SEGMENTS:
                raise ValueError(f"it has more than the limit of {MAX_SEGMENTS:,} segments")
    if not headers or headers[0]["type"] not in _GNU_RADIO_TYPES:
        raise ValueError("its GNU Radio header is cut short, or gives a sample type that is not a radio's")
    if detached:
        extents = [(0, size)]
    used = [header for header, (_, length) in zip(headers, extents, strict=False) if length] or headers
    stored = interleaved(path, extents, np.dtype(_GNU_RADIO_TYPES[headers[0]["type"]]), 1, bool(headers[0]["cplx"]))
    # A rate of 1 is what the sink has when it is given none.
    stored.sample_rate = None if used[0]["rx_rate"] == 1 else used[0]["rx_rate"]
    stored.centre_frequency = next((header["rx_freq"] for header in headers if header["rx_freq"]), None)
    if len({header["rx_rate"] for header in used}) > 1:
        stored.notes.append("the sample rate changes during the recording; the first is used")
    return stored
