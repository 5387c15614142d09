"""Symbols that are mapped and counted but not sent (TS 36.211 §10.1.3.6).

The scrambler, the DMRS sequence and the single-tone phase run on through such a symbol, so nothing else in the
transmission moves. There are two causes: LTE's sounding symbols, and the gaps between a satellite link's segments.
"""

import numpy as np

from ..bits import frozen
from .numerology import FRAME_MS, GAP_MS, SAMPLES_PER_MS, SYMBOLS_PER_SLOT, Numerology
from .schedule import RUN_MS, Schedule

#: For each srs-SubframeConfig, its period and its offsets in subframes (TS 36.211 Table 5.5.3.3-1, FDD).
_SOUNDING_PATTERNS = (
    (1, (0,)),
    *((2, (offset,)) for offset in range(2)),
    *((5, (offset,)) for offset in range(4)),
    (5, (0, 1)),
    (5, (2, 3)),
    *((10, (offset,)) for offset in range(4)),
    (10, (0, 1, 2, 3, 4, 6, 8)),
    (10, (0, 1, 2, 3, 4, 5, 6, 8)),
)
#: For each srs-SubframeConfig, the subframes of a frame whose last LTE symbol is kept for sounding.
SOUNDING_SUBFRAMES = tuple(
    tuple(subframe for subframe in range(FRAME_MS) if subframe % period in offsets)
    for period, offsets in _SOUNDING_PATTERNS
)
#: npusch-TxDuration (TS 36.331).
SEGMENT_MS = (2, 4, 8, 16, 32, 64, 128, 256)
#: uplinkSegmentedPrecompensationGap in symbols: none, one symbol, one slot or two slots.
SEGMENT_GAPS = (0, 1, SYMBOLS_PER_SLOT, 2 * SYMBOLS_PER_SLOT)


def segment_slots(position: np.ndarray, grid: Numerology, segment_ms: int) -> np.ndarray:
    """For slots counted from the scheduled start, silent ones included, the first slot of each one's segment.

    The standard does not say whether the 40 ms gaps count towards a segment. Here they do not, so a segment
    starts after each of them.
    """
    slots_per_ms = SAMPLES_PER_MS / grid.slot_samples
    return position - position % round((RUN_MS + GAP_MS) * slots_per_ms) % round(segment_ms * slots_per_ms)


def gap_symbols(when: Schedule, grid: Numerology, segment_ms: int, gap: int) -> np.ndarray:
    """``[slots sent, 7]``: the symbols in the gaps between segments.

    The standard puts a gap "after" each segment. Here it is the head of the next, so that segments stay at
    multiples of their duration.
    """
    first_slot = segment_slots(when.position, grid, segment_ms)[:, None]
    into_segment = (when.position[:, None] - first_slot) * SYMBOLS_PER_SLOT + np.arange(SYMBOLS_PER_SLOT)
    return (into_segment < gap) & (first_slot > 0)


def sounding_symbols(when: Schedule, grid: Numerology, configuration: int) -> np.ndarray:
    """``[slots sent, 7]``: the symbols that overlap the last LTE symbol of a sounding subframe."""
    hit = np.zeros((len(when.slot), SYMBOLS_PER_SLOT), bool)
    if grid.slot_samples < SAMPLES_PER_MS:
        hit[:, 6] = (when.slot % 2 == 1) & np.isin(when.slot // 2, SOUNDING_SUBFRAMES[configuration])
    else:  # A 3.75 kHz slot spans two subframes, and the second one's last symbol falls in its guard.
        hit[:, 3] = np.isin(2 * when.slot, SOUNDING_SUBFRAMES[configuration])
    return hit


def punctured_symbols(
    when: Schedule, grid: Numerology, *, sounding: int | None, segment_ms: int | None, segment_gap: int
) -> np.ndarray:
    """``[slots sent, 7]``: True for each symbol that is silent, for either cause."""
    silent = gap_symbols(when, grid, segment_ms or RUN_MS, segment_gap)
    if sounding is not None:
        silent |= sounding_symbols(when, grid, sounding)
    return frozen(silent)
