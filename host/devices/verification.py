"""Comparing what a board makes with the golden model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...cocotb_tests.harness.scenario import BlockResult, Mismatch
from ...golden import Preamble
from ...golden.core import checksum
from ...golden.lut import lut_waveform
from ...golden.timing import Placement, placed_waveform
from ...golden.uplink import Segment, transmit
from ...golden.uplink.bursts import SentBurst, signal_of
from .transmitter import Transmitter


def _parts(sample: complex) -> dict[str, int]:
    return {"i": int(sample.real), "q": int(sample.imag)}


def _check(
    board: Transmitter, name: str, burst: SentBurst, advance: Callable[[int], None], placement: Placement | None = None
) -> tuple[int, Mismatch | None]:
    expected = placed_waveform(burst, placement, board.design) if placement else lut_waveform(burst, board.design)

    def mismatch(index: int, wanted: dict[str, int], actual: dict[str, int]) -> Mismatch:
        where: dict[str, Any] = {
            "stage": "o" if "i" in wanted else "checksum",
            "scenario": name,
            "frame": str(signal_of(burst)),
        }
        return Mismatch(kind="value", index=index, cycle=None, expected=wanted, actual=actual, **where)

    if not board.device.packet_samples:
        wanted, actual = checksum([expected]), board.rehearse(burst, placement=placement, advance=advance).checksum
        return len(expected), None if actual == wanted else mismatch(0, {"crc": wanted}, {"crc": actual})
    at = 0
    for chunk in board.capture_chunks(burst, placement=placement):
        wrong = np.flatnonzero(chunk != expected[at : at + len(chunk)])
        if len(wrong):
            index = at + int(wrong[0])
            return index + 1, mismatch(index, _parts(expected[index]), _parts(chunk[wrong[0]]))
        at += len(chunk)
        advance(len(chunk))
    return at, None


def _stepped(burst: SentBurst) -> tuple[SentBurst, Placement]:
    """The same burst with sounding symbols, in three segments that slip each way and span the range of shifts."""
    third = signal_of(burst).samples // 3
    segments = (Segment(0, 100, 60e3), Segment(third, 107, -1234.5), Segment(2 * third, 95, -60e3))
    punctured = burst if isinstance(burst, Preamble) else transmit(replace(burst.grant, sounding=0), burst.payload)
    return punctured, Placement(segments=segments)


def verify_device(
    board: Transmitter,
    bursts: Mapping[str, SentBurst],
    advance: Callable[[int], None] = lambda samples: None,
    *,
    timing: bool = False,
) -> BlockResult:
    """Have the board make each burst, by name, and compare every sample. Nothing goes to its converter.

    A board that cannot bring its samples back is held to their CRC-32. With `timing`, a core that was built with
    `timed` also makes the first burst punctured, segmented and shifted.
    """
    results = [_check(board, name, burst, advance) for name, burst in bursts.items()]
    if timing and board.is_timed and bursts:
        burst, placement = _stepped(next(iter(bursts.values())))
        results.append(_check(board, "segments", burst, lambda samples: None, placement))
    first = next((mismatch for _, mismatch in results if mismatch), None)
    return BlockResult("transmitter", sum(compared for compared, _ in results), None, first)
