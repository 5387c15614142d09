"""The compiled loops of belief propagation. Importing this module imports numba.

The graph has n + 1 columns of N messages, from u to x. An iteration sweeps to the right and back, and a message
is needed only until the opposite one is made, so the two share their place.
"""

from typing import Any

import numpy as np
from numba import njit

from ..coding._lanes import LANES, larger, load, splat, store
from ..compiled import kernel


@njit(forceinline=True)
def _min_sum(a: Any, b: Any, scale: Any) -> Any:
    zero = splat(0.0)
    return larger(zero - larger(zero - a, zero - b), zero - larger(a, b)) * scale


@kernel(nogil=True)
def _stage(source: Any, opposite: Any, target: Any, span: int, scale: Any) -> None:
    """Eq. 12 of the paper, which has the same form in both directions."""
    factor = splat(scale)
    for start in range(0, len(source), 2 * span):
        for upper in range(start, start + span):
            a, b = load(source, upper), load(source, upper + span)
            c, d = load(opposite, upper), load(opposite, upper + span)
            store(target, upper, _min_sum(a, b + d, factor))
            store(target, upper + span, _min_sum(a, c, factor) + b)


@kernel(nogil=True)
def _iterate(columns: Any, decisions: Any, scale: Any) -> None:
    stages = len(columns) - 1
    for stage in range(stages - 1):
        _stage(columns[stage], columns[stage + 1], columns[stage + 1], 1 << stage, scale)
    for stage in range(stages - 1, -1, -1):
        _stage(columns[stage + 1], columns[stage], columns[stage] if stage else decisions, 1 << stage, scale)


@kernel(nogil=True)
def _syndromes(decisions: Any, positions: Any, remainders: Any, syndrome: Any) -> None:
    """Zero in the lanes whose CRC holds. An undecided bit spoils it, or silence would pass as all zeros."""
    for lane in range(LANES):
        syndrome[lane] = 0
    for k in range(len(positions)):
        remainder, row = remainders[k], decisions[positions[k]]
        for lane in range(len(syndrome)):
            syndrome[lane] = (syndrome[lane] ^ (remainder if row[lane] < 0 else 0)) | (1 << 30 if row[lane] == 0 else 0)


@kernel(nogil=True)
def _admit(llr: Any, columns: Any, lane: int) -> None:
    for k in range(len(llr)):
        columns[-1, k, lane] = llr[k]
    for column in range(1, len(columns) - 1):
        for k in range(len(llr)):
            columns[column, k, lane] = 0


@kernel(nogil=True)
def decode_blocks(
    channel: Any, positions: Any, remainders: Any, iterations: int, early_stop: bool, scale: Any, work: Any, out: Any
) -> None:
    """Fill `out`, which is (bits, CRC verdicts, iterations used). `work[0]` holds the priors of u.

    A lane takes the next block as soon as its own is done.
    """
    bits, crc_ok, used = out
    columns, decisions = work[:-1], work[-1]
    held, syndrome = np.full(LANES, -1), np.zeros(LANES, np.int32)
    admitted = finished = 0
    while finished < len(channel):
        for lane in range(LANES):
            if held[lane] < 0 and admitted < len(channel):
                _admit(channel[admitted], columns, lane)
                held[lane] = admitted
                admitted += 1
        _iterate(columns, decisions, scale)
        _syndromes(decisions, positions, remainders, syndrome)
        for lane in range(LANES):
            block = held[lane]
            if block < 0:
                continue
            used[block] += 1
            if used[block] == iterations or (early_stop and syndrome[lane] == 0):
                crc_ok[block], held[lane] = syndrome[lane] == 0, -1
                finished += 1
                for k in range(len(positions)):
                    bits[block, k] = decisions[positions[k], lane] < 0
