"""How punctured symbols and segments break up a transmission, for a receiver that follows its channel.

A punctured symbol holds noise or somebody else's signal, so it counts for nothing. From one segment to the next the
terminal changes its timing and frequency, so the phase may jump there.
"""

import numpy as np

from ..uplink import Grant
from ..uplink.numerology import SYMBOLS_PER_SLOT
from ..uplink.puncturing import segment_slots


def heard_symbols(grant: Grant, symbols: tuple[int, ...] = tuple(range(SYMBOLS_PER_SLOT))) -> np.ndarray:
    """``[slots sent, symbols, 1]``: 0 for each of these symbols that is punctured, and 1 for the others."""
    return (~grant.punctured[:, symbols, None]).astype(np.float32)


def heard_slots(grant: Grant) -> np.ndarray | slice:
    """Those of the slots sent that are not punctured altogether. They all have a DMRS."""
    return np.flatnonzero(~grant.punctured.all(axis=1)) if grant.segment_gap >= SYMBOLS_PER_SLOT else slice(None)


def segment_slot_count(grant: Grant) -> int:
    """The slots in a segment. A grant with no `segment_ms` is a single segment here, across its gaps too."""
    grid, whole = grant.numerology, grant.schedule.length
    return whole if grant.segment_ms is None else min(grant.segment_ms // grid.unit_ms * grid.unit_slots, whole)


def _first_slots(grant: Grant) -> np.ndarray:
    position = grant.schedule.position
    return 0 * position if grant.segment_ms is None else segment_slots(position, grant.numerology, grant.segment_ms)


def segment_numbers(grant: Grant) -> np.ndarray:
    """For each slot sent, which segment it is in."""
    first = _first_slots(grant)
    return np.cumsum(np.diff(first, prepend=first[0]) > 0)


def segments_apart(grant: Grant, spacing: int) -> np.ndarray:
    """Each slot's position, if the segments started `spacing` slots from one another."""
    return segment_numbers(grant) * spacing + grant.schedule.position - _first_slots(grant)


def coherent_stretches(grant: Grant, most_slots: int) -> tuple[np.ndarray, int]:
    """Each slot's position, and a length of up to `most_slots`, such that no stretch of it straddles two segments."""
    count = segment_slot_count(grant)
    return segments_apart(grant, count), min(most_slots, count)
