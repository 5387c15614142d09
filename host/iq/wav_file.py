"""WAV and RF64 files, with I in the left channel and Q in the right."""

import re
import struct
from pathlib import Path

import numpy as np

from .stored import Stored, interleaved

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DTYPES = {
    (_PCM, 8): "u1",
    (_PCM, 16): "<i2",
    (_PCM, 24): "V3",
    (_PCM, 32): "<i4",
    (_FLOAT, 32): "<f4",
    (_FLOAT, 64): "<f8",
}
_UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_CHUNKS = 1000
#: Padding after the samples is no longer than this.
_SLACK_BYTES = 16


def _find_chunks(path: Path) -> tuple[dict[bytes, bytes], int, int]:
    """The start of each chunk ahead of the samples, then the samples' offset and declared size."""
    chunks: dict[bytes, bytes] = {}
    with open(path, "rb") as file:
        header = file.read(12)
        if header[:4] not in (b"RIFF", b"RF64", b"BW64") or header[8:] != b"WAVE":
            raise ValueError("it has no WAV header; if it holds raw samples, give --sample-type")
        for _ in range(_MOST_CHUNKS):
            header = file.read(8)
            if len(header) < 8:
                break
            name, size = struct.unpack("<4sI", header)
            offset = file.tell()
            if name == b"data":
                return chunks, offset, size
            chunks[name] = file.read(min(size, 64))
            file.seek(offset + size + size % 2)
    raise ValueError("it has a WAV header, but no samples")


def _is_chunk(path: Path, offset: int) -> bool:
    """Whether a chunk, or a tag that a music player adds, begins there."""
    with open(path, "rb") as file:
        file.seek(offset)
        name, size = struct.unpack("<4sI", file.read(8))
    fits = offset + size <= path.stat().st_size
    return name.startswith((b"ID3", b"TAG")) or bool(fits and re.fullmatch(rb"[\w ]{4}", name))


def open_wav(path: Path) -> Stored:
    # scipy's reader can map neither 24-bit files nor those of a recorder that was stopped short.
    chunks, offset, declared = _find_chunks(path)
    layout = chunks.get(b"fmt ", b"")
    if len(layout) < 16:
        raise ValueError("its WAV header does not describe the samples")
    coding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(layout[24:26], "little")
    if (coding, bits) not in _DTYPES:
        raise ValueError("a WAV file must hold integers of 8, 16, 24 or 32 bits, or floats, uncompressed")
    if channels not in (2, 4):
        raise ValueError(f"a WAV file needs 2 channels (I and Q), or 4 for two antennas, not {channels}")

    present = path.stat().st_size - offset
    if b"ds64" in chunks and declared == _UNKNOWN_SIZE:
        declared = int.from_bytes(chunks[b"ds64"][8:16], "little")
    # A recorder that is killed never fills in the size, and past 4 GiB the field cannot hold it.
    unknown = declared in (0, _UNKNOWN_SIZE) or (b"ds64" not in chunks and present > _UNKNOWN_SIZE)
    # Others fill it in now and then, so that it may be out of date.
    is_stale = (
        not unknown and present - declared > _SLACK_BYTES and not _is_chunk(path, offset + declared + declared % 2)
    )
    size = present if unknown or is_stale else min(declared, present)
    stored = interleaved(path, [(offset, size)], np.dtype(_DTYPES[coding, bits]), channels // 2)
    stored.sample_rate = rate
    if not unknown and declared > present:
        stored.notes.append(f"the file is {declared - present:,} bytes shorter than its header says")
    if is_stale:
        stored.notes.append(
            f"its header leaves out the last {present - declared:,} bytes, which are read as samples too"
        )
    tuning = chunks.get(b"auxi", b"")
    if len(tuning) >= 36 and not tuning.startswith((b"<", b"\xff\xfe")):  # SDR Console puts XML here
        stored.centre_frequency = float(struct.unpack_from("<I", tuning, 32)[0]) or None
    return stored
