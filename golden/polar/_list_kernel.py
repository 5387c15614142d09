"""The compiled loops of successive cancellation with a list. Importing this module imports numba.

Arrays have a column for each path. A node of 2^level bits keeps its LLRs in the rows from 2^level, and leaves its
codeword in the rows of its own bits. Paths are never copied: a node reports which of the paths that entered it each
survivor comes from, and its parent reads through that.
"""

from typing import Any

import numpy as np
from numba import njit

from ..compiled import kernel

_ZERO = np.float32(0)


@njit(forceinline=True)
def _softplus_tail(x: Any) -> Any:
    return np.log1p(np.exp(-abs(x)))


@njit(forceinline=True)
def _enter_left(llr: Any, half: int, exact: bool) -> None:
    flat, count = llr.reshape(-1), half * llr.shape[1]
    child, upper, lower = flat[count:], flat[2 * count :], flat[3 * count :]
    for k in range(count):
        child[k] = max(min(upper[k], lower[k]), -max(upper[k], lower[k]))
    if exact:
        for k in range(count):
            child[k] += _softplus_tail(upper[k] + lower[k]) - _softplus_tail(upper[k] - lower[k])


@njit(forceinline=True)
def _enter_right(llr: Any, x: Any, first: int, half: int, origin: Any) -> None:
    for k in range(half):
        child, upper, lower, left = llr[half + k], llr[2 * half + k], llr[3 * half + k], x[first - half + k]
        for path in range(len(origin)):
            child[path] = lower[origin[path]] + np.float32(1 - 2 * left[path]) * upper[origin[path]]


@njit(forceinline=True)
def _leave_right(x: Any, end: int, half: int, origin: Any, spare: Any) -> None:
    for k in range(half):
        left, right = x[end - 2 * half + k], x[end - half + k]
        for path in range(len(origin)):
            spare[path] = left[origin[path]]
        for path in range(len(origin)):
            left[path] = spare[path] ^ right[path]


@njit(forceinline=True)
def _freeze(llr: Any, x: Any, first: int, size: int, metric: Any, exact: bool) -> None:
    """A node whose bits are all frozen costs what its own LLRs hold against the zero word."""
    for k in range(size):
        row, word = llr[size + k], x[first + k]
        for path in range(len(metric)):
            metric[path] += max(-row[path], _ZERO)
            word[path] = 0
        if exact:
            for path in range(len(metric)):
                metric[path] += _softplus_tail(row[path])


@njit(forceinline=True)
def _fork(llr: Any, bit: Any, metric: Any, origin: Any, rival: Any, exact: bool) -> None:
    """Each path follows its LLR. Then, best first, the contrary choices displace the worst paths."""
    for path in range(len(metric)):
        if exact:
            metric[path] += _softplus_tail(llr[path])
        bit[path], rival[path] = llr[path] < 0, metric[path] + abs(llr[path])
    while True:
        best, worst, lowest, highest = 0, 0, rival[0], metric[0]
        for path in range(1, len(metric)):
            if rival[path] < lowest:
                best, lowest = path, rival[path]
            if metric[path] > highest:
                worst, highest = path, metric[path]
        if lowest >= highest:
            return
        metric[worst], origin[worst], bit[worst] = lowest, best, llr[best] >= 0
        rival[best] = rival[worst] = np.inf


@kernel(nogil=True)
def _walk(llr: Any, x: Any, metric: Any, carried: Any, exact: bool) -> None:
    """Leave each path's codeword in `x`. `carried[k]` is the number of information bits before bit k."""
    size, paths = x.shape
    levels = int(np.log2(size) + 0.5)
    origins, origin = np.zeros((levels + 1, paths), np.uint8), np.zeros(paths, np.uint8)
    spare, rival = np.zeros(paths, np.uint8), np.zeros(paths, np.float32)
    first, level = 0, levels
    while first < size:
        if first:
            _enter_right(llr, x, first, 1 << level, origins[level])
        while level and carried[first + (1 << level)] > carried[first]:
            level -= 1
            _enter_left(llr, 1 << level, exact)
        for path in range(paths):
            origin[path] = path
        if carried[first + 1] > carried[first]:
            _fork(llr[1], x[first], metric, origin, rival, exact)
        else:
            _freeze(llr, x, first, 1 << level, metric, exact)
        first += 1 << level
        while not first >> level & 1:
            _leave_right(x, first, 1 << level, origin, spare)
            for path in range(paths):
                origin[path] = origins[level, origin[path]]
            level += 1
        for path in range(paths):
            origins[level, path] = origin[path]


@kernel(nogil=True)
def _transform(x: Any) -> None:
    flat, span = x.reshape(-1), x.shape[1]
    while span < len(flat):
        for start in range(0, len(flat), 2 * span):
            upper, lower = flat[start:], flat[start + span :]
            for k in range(span):
                upper[k] ^= lower[k]
        span *= 2


@kernel(nogil=True)
def decode_blocks(channel: Any, information: Any, remainders: Any, paths: int, exact: bool, out: Any) -> None:
    """Fill `out`, which is (bits, CRC verdicts), from the likeliest path whose CRC holds, or else the likeliest."""
    bits, crc_ok = out
    size, positions = len(information), np.flatnonzero(information)
    carried = np.zeros(size + 1, np.int64)
    for k in range(size):
        carried[k + 1] = carried[k] + information[k]
    llr, x = np.zeros((2 * size, paths), np.float32), np.zeros((size, paths), np.uint8)
    metric, syndrome = np.zeros(paths, np.float32), np.zeros(paths, np.int32)
    for block in range(len(channel)):
        for k in range(size):
            for path in range(paths):
                llr[size + k, path] = channel[block, k]
        for path in range(paths):
            metric[path], syndrome[path] = np.inf if path else 0, 0
        _walk(llr, x, metric, carried, exact)
        _transform(x)
        for k in range(len(positions)):
            for path in range(paths):
                syndrome[path] ^= remainders[k] * x[positions[k], path]
        best = 0
        for path in range(1, paths):
            if metric[path] < np.inf and (syndrome[path] != 0, metric[path]) < (syndrome[best] != 0, metric[best]):
                best = path
        crc_ok[block] = syndrome[best] == 0
        for k in range(len(positions)):
            bits[block, k] = x[positions[k], best]
