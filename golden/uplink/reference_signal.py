"""The demodulation reference signal (TS 36.211 §10.1.4)."""

from functools import cache

import numpy as np

from ..bits import frozen
from ..coding.gold import gold_bytes, gold_sequence
from .dmrs_tables import BASE_PHASES, CYCLIC_SHIFT_SIXTHS, SEQUENCE_COUNTS
from .grant import SLOTS_PER_UNIT, Grant

SINGLE_TONE_C_INIT = 35
_MAX_SLOTS_PER_FRAME = 20
#: w(n), Table 10.1.4.1.1-1: the Sylvester Hadamard matrix.
_HADAMARD = np.array([[(-1) ** (u & n).bit_count() for n in range(16)] for u in range(16)])


def sequence_numbers(grant: Grant) -> np.ndarray:
    """The base sequence u of each slot sent (§10.1.4.1.1 to §10.1.4.1.3)."""
    count, slot = SEQUENCE_COUNTS[grant.tones], grant.schedule.slot
    if not grant.group_hopping or grant.format == 2:
        return np.full(len(slot), grant.cell_id % count if grant.base_sequence is None else grant.base_sequence)
    if grant.tones == 1:  # hops once in each resource unit
        slot = np.repeat(slot[:: SLOTS_PER_UNIT[1]], SLOTS_PER_UNIT[1])
    f_gh = gold_bytes(grant.cell_id // count, _MAX_SLOTS_PER_FRAME)[slot]
    return (f_gh + grant.cell_id + grant.delta_ss) % count


def cover_numbers(grant: Grant) -> np.ndarray:
    """Which of format 2's three orthogonal covers each slot sent uses (§10.1.4.1.1)."""
    return gold_bytes(grant.cell_id, _MAX_SLOTS_PER_FRAME)[grant.schedule.slot] % 3


def single_tone_sequence(u: np.ndarray) -> np.ndarray:
    """r(n) for the slots n = 0, 1, … of a transmission, given each slot's `u` (§10.1.4.1.1)."""
    signs = 1.0 - 2.0 * gold_sequence(SINGLE_TONE_C_INIT, len(u))
    return (1 + 1j) / np.sqrt(2) * signs * _HADAMARD[u, np.arange(len(u)) % 16]


@cache
def _multi_tone_sequences(tones: int, cyclic_shift: int) -> np.ndarray:
    alpha = 2 * np.pi * CYCLIC_SHIFT_SIXTHS[tones][cyclic_shift] / 6
    return frozen(np.exp(1j * (alpha * np.arange(tones) + np.pi / 4 * np.array(BASE_PHASES[tones]))))


def multi_tone_sequence(tones: int, u: np.ndarray, cyclic_shift: int = 0) -> np.ndarray:
    """r(n) = e^{jαn}·e^{jφ(n)π/4} for each `u`, as ``[len(u), tones]`` (§10.1.4.1.2)."""
    return _multi_tone_sequences(tones, cyclic_shift)[u]


def every_multi_tone_sequence(tones: int) -> np.ndarray:
    """``[cyclic shifts × base sequences, tones]``: each DMRS that a slot on 3, 6 or 12 tones can have."""
    return np.concatenate([_multi_tone_sequences(tones, shift) for shift in range(len(CYCLIC_SHIFT_SIXTHS[tones]))])


def dmrs(grant: Grant) -> np.ndarray:
    """The reference signal as ``[slots sent, DMRS symbols in a slot, tones]`` (TS 36.211 §10.1.4.1)."""
    u = sequence_numbers(grant)
    if grant.tones > 1:
        return multi_tone_sequence(grant.tones, u, grant.cyclic_shift)[:, None, :]
    r = single_tone_sequence(u)[:, None]
    if grant.format == 2:
        r = r * np.exp(2j * np.pi * cover_numbers(grant)[:, None] * np.arange(3) / 3)
    return r[:, :, None]
