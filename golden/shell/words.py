"""How beats travel to a shell, and records come back from it, in 32-bit words.

A value of any width is a row of words here, the lowest first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .description import ShellPort

#: A record that only says that time has passed is needed once in 2^bits − 1 cycles.
_LEAST_GAP_BITS, _MOST_GAP_BITS = 8, 16


def slot_bits(width: int) -> int:
    """The room that a value takes: a power of two, so that a word holds a whole number of them, or whole words.

    >>> [slot_bits(width) for width in (1, 3, 32, 65)]
    [1, 4, 32, 96]
    """
    return 1 << (width - 1).bit_length() if width <= 32 else width + -width % 32


def pack_slots(rows: np.ndarray, width: int) -> np.ndarray:
    """Words from ``[values, words]``. The first value is lowest, and zeros fill the final word.

    >>> pack_slots(np.array([[1], [2], [3]], np.uint32), 3).tolist() == [0x321]
    True
    """
    if (bits := slot_bits(width)) > 16:
        return rows.astype("<u4").ravel()
    values = np.pad(rows[:, 0].astype("<u4"), (0, -len(rows) % (32 // bits))).reshape(-1, 32 // bits)
    return np.bitwise_or.reduce(values << np.arange(0, 32, bits, dtype="<u4"), axis=1)


def _unpack_slots(words: np.ndarray, bits: int) -> np.ndarray:
    return words.reshape(-1, bits // 32) if bits > 16 else words.astype("<u4").view("<u2").reshape(-1, 1)


def _bits_of(rows: np.ndarray, offset: int, width: int) -> np.ndarray:
    """``[values, words]`` of the `width` bits from `offset` in each row."""
    parts = []
    for low in range(offset, offset + width, 32):
        pair = rows[:, low // 32].astype(np.uint64)
        if low // 32 + 1 < rows.shape[1]:
            pair |= rows[:, low // 32 + 1].astype(np.uint64) << np.uint64(32)
        parts.append(pair >> np.uint64(low % 32) & np.uint64((1 << min(32, offset + width - low)) - 1))
    return np.stack(parts, axis=1).astype("<u4")


@dataclass(frozen=True)
class RecordFormat:
    """A shell makes one record of each cycle in which a beat moves.

    From its lowest bit, a record has the cycles since the one before; a bit for each stream, set if a beat moved on
    it; and the payload of each output. The host knows the inputs' payloads already.
    """

    streams: Sequence[ShellPort]

    @property
    def _content_bits(self) -> int:
        return len(self.streams) + sum(port.width for port in self.streams if port.role == "out")

    @property
    def bits(self) -> int:
        return slot_bits(self._content_bits + _LEAST_GAP_BITS)

    @property
    def gap_bits(self) -> int:
        return min(self.bits - self._content_bits, _MOST_GAP_BITS)

    def transfers(self, words: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray | None]]:
        """By stream, from all the words of a run: each transfer's cycle within it, and for an output its payload."""
        rows = _unpack_slots(words, self.bits)
        cycles = np.cumsum(_bits_of(rows, 0, self.gap_bits)[:, 0], dtype=np.int64) - 1
        moved, offset = _bits_of(rows, self.gap_bits, len(self.streams))[:, 0], self.gap_bits + len(self.streams)
        found: dict[str, tuple[np.ndarray, np.ndarray | None]] = {}
        for number, port in enumerate(self.streams):
            chosen = np.flatnonzero(moved >> number & 1)
            found[port.name] = (
                cycles[chosen],
                _bits_of(rows[chosen], offset, port.width) if port.role == "out" else None,
            )
            offset += port.width * (port.role == "out")
        return found


def xorshift(state: int) -> int:
    """One step of the 32-bit generator in Marsaglia, "Xorshift RNGs" (2003).

    >>> xorshift(2463534242)
    723471715
    """
    state ^= state << 13 & 0xFFFF_FFFF
    state ^= state >> 17
    return state ^ state << 5 & 0xFFFF_FFFF
