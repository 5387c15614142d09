"""The compiled loops of the turbo decoder. Importing this module imports numba.

State 4·s1 + 2·s2 + s3 leads to 4·a + 2·s1 + s2, so the trellis is four butterflies. A branch's metric is the
systematic LLR x if its input bit is 0, plus the parity LLR p if its parity bit is 0.
"""

from typing import Any

import numpy as np
from numba import njit

from ..compiled import kernel
from ._lanes import LANES, larger, load, splat, store

_STATES = 8
_TAIL = 3
#: Rows that are transposed together, so that they stay in the first-level cache.
_TILE = 256
_IMPOSSIBLE = -1e30
#: With these limits float32 metrics need no normalisation over 2560 steps.
_MAX_MEAN_LLR = 32.0
_MAX_EXTRINSIC = 2000.0


@njit(forceinline=True)
def _join(a: Any, b: Any, exact: bool) -> Any:
    """ln(e^a + e^b), or just the maximum. ln 2·(1 − d/10.7)⁸ is within 0.006 of ln(1 + e^−d)."""
    top = larger(a, b)
    if not exact:
        return top
    base = larger(splat(1.0) - larger(a - b, b - a) * splat(1 / 10.7), splat(0.0))
    base = base * base
    base = base * base
    return top + base * base * splat(np.log(2.0))


@njit(forceinline=True)
def _forward(even: Any, odd: Any, zero: Any, one: Any, exact: bool) -> Any:
    """A butterfly whose straight branches carry a 0 with the metric `zero`, and whose crossed ones carry a 1."""
    return _join(even + zero, odd + one, exact), _join(even + one, odd + zero, exact)


@njit(forceinline=True)
def _backward(alpha: Any, row: int, low: Any, high: Any, zero: Any, one: Any, exact: bool) -> Any:
    """The same butterfly backwards: two state metrics, and the best paths through it with a 0 and with a 1."""
    even, odd = load(alpha, row), load(alpha, row + 1)
    even_zero, even_one, odd_zero, odd_one = low + zero, high + one, high + zero, low + one
    return (
        _join(even_zero, even_one, exact),
        _join(odd_zero, odd_one, exact),
        _join(even + even_zero, odd + odd_zero, exact),
        _join(even + even_one, odd + odd_one, exact),
    )


@njit(forceinline=True)
def _constituent(
    systematic: Any, parity: Any, order: Any, extrinsic: Any, posterior: Any, alpha: Any, exact: bool
) -> None:
    """One BCJR pass. Step k concerns row ``order[k]`` of every array but `parity`; the last three are the tail."""
    nothing, never = splat(-0.0), splat(_IMPOSSIBLE)  # the compiler drops an addition of −0, but not of +0
    a0, a1, a2, a3, a4, a5, a6, a7 = nothing, never, never, never, never, never, never, never
    for k in range(len(order)):
        for state, metric in enumerate((a0, a1, a2, a3, a4, a5, a6, a7)):
            store(alpha, _STATES * k + state, metric)
        x, p = load(systematic, order[k]) + load(extrinsic, order[k]), load(parity, k)
        (a0, a4), (a5, a1), (a2, a6), (a7, a3) = (
            _forward(a0, a1, x + p, nothing, exact),
            _forward(a2, a3, x, p, exact),
            _forward(a4, a5, x, p, exact),
            _forward(a6, a7, x + p, nothing, exact),
        )

    scale, floor = splat(1.0 if exact else 0.75), splat(-_MAX_EXTRINSIC)
    b0, b1, b2, b3, b4, b5, b6, b7 = nothing, never, never, never, never, never, never, never
    for k in range(len(order) - 1, -1, -1):
        bit, row = order[k], _STATES * k
        x, p = load(systematic, bit) + load(extrinsic, bit), load(parity, k)
        (b0, b1, zero0, one0), (b2, b3, zero1, one1), (b4, b5, zero2, one2), (b6, b7, zero3, one3) = (
            _backward(alpha, row, b0, b4, x + p, nothing, exact),
            _backward(alpha, row + 2, b5, b1, x, p, exact),
            _backward(alpha, row + 4, b2, b6, x, p, exact),
            _backward(alpha, row + 6, b7, b3, x + p, nothing, exact),
        )
        if k < len(order) - _TAIL:
            zeros = _join(_join(zero0, zero1, exact), _join(zero2, zero3, exact), exact)
            llr = zeros - _join(_join(one0, one1, exact), _join(one2, one3, exact), exact)
            store(posterior, bit, llr)
            store(extrinsic, bit, larger(nothing - larger((x - llr) * scale, floor), floor))


@kernel(nogil=True)
def _half_iteration(
    systematic: Any, parity: Any, order: Any, extrinsic: Any, posterior: Any, alpha: Any, exact: bool
) -> None:
    # Two copies, each compiled with the flag constant.
    if exact:
        _constituent(systematic, parity, order, extrinsic, posterior, alpha, True)
    else:
        _constituent(systematic, parity, order, extrinsic, posterior, alpha, False)


@kernel(nogil=True)
def _deal(blocks: Any, systematic: Any, parities: Any) -> None:
    """Put each ``[3, K + 4]`` block in its lane, scaled down if it is very sure of itself."""
    size, gains = blocks.shape[2] - 4, np.zeros(LANES, np.float32)
    for lane in range(len(blocks)):
        gains[lane] = _MAX_MEAN_LLR / max(_magnitude(blocks[lane].reshape(-1)) / (3 * size), _MAX_MEAN_LLR)
        for step in range(2 * _TAIL):
            x, z, gain = 2 * step, 2 * step + 1, gains[lane]
            systematic[size + step, lane] = blocks[lane, x % 3, size + x // 3] * gain
            parities[step // _TAIL, size + step % _TAIL, lane] = blocks[lane, z % 3, size + z // 3] * gain
    for stream, target in enumerate((systematic, parities[0], parities[1])):
        for first in range(0, size, _TILE):
            for lane in range(len(blocks)):
                source, tile, gain = blocks[lane, stream, first:size], target[first:], gains[lane]
                for k in range(min(_TILE, len(source))):
                    tile[k, lane] = source[k] * gain


@kernel(nogil=True, fastmath=True)
def _magnitude(values: Any) -> float:
    total = np.float32(0)
    for k in range(len(values)):
        total += abs(values[k])
    return float(total)


@kernel(nogil=True)
def _syndromes(posterior: Any, remainders: Any, syndrome: Any) -> None:
    """Zero in the lanes whose CRC holds. An undecided bit spoils it, or silence would pass as all zeros."""
    for lane in range(LANES):
        syndrome[lane] = 0
    for k in range(len(remainders)):
        remainder = remainders[k]
        for lane in range(len(syndrome)):
            value = posterior[k, lane]
            syndrome[lane] = (syndrome[lane] ^ (remainder if value < 0 else 0)) | (1 << 30 if value == 0 else 0)


@kernel(nogil=True)
def _decide(llr: Any, bits: Any) -> None:
    for k in range(len(bits)):
        bits[k] = llr[k] < 0


@kernel(nogil=True)
def decode_blocks(
    llr: Any, orders: Any, remainders: Any, iterations: int, exact: bool, early_stop: bool, work: Any, out: Any
) -> None:
    """Fill `out`, which is (bits, CRC verdicts, iterations used). `work` is scratch space."""
    systematic, parities, extrinsic, posterior, alpha, syndrome = work
    bits, crc_ok, used = out
    for first in range(0, len(llr), LANES):
        lanes = min(LANES, len(llr) - first)
        _deal(llr[first : first + lanes], systematic, parities)
        for row in range(len(extrinsic)):
            store(extrinsic, row, splat(0.0))
        waiting = lanes
        for iteration in range(1, iterations + 1):
            for half in range(2):
                _half_iteration(systematic, parities[half], orders[half], extrinsic, posterior, alpha, exact)
            if iteration < iterations and not early_stop:
                continue
            _syndromes(posterior, remainders, syndrome)
            for lane in range(lanes):
                block = first + lane
                if used[block] == 0 and (syndrome[lane] == 0 or iteration == iterations):
                    crc_ok[block], used[block] = syndrome[lane] == 0, iteration
                    waiting -= 1
                    _decide(posterior[:, lane], bits[block])
            if waiting == 0:
                break
