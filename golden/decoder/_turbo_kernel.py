"""The compiled loops of the integer turbo decoder. Importing this module imports numba.

States and branch metrics are those of `coding._turbo_kernel`. Nothing wraps around here, as it does in the gateware,
so the two agree only if the gateware's words are long enough.
"""

from typing import Any

import numpy as np
from numba import njit

from ..compiled import kernel

_STATES = 8
_TAIL = 3


@njit(forceinline=True)
def _forward(a: Any, x: int, p: int) -> Any:
    return (
        max(a[0] + x + p, a[1]),
        max(a[2] + p, a[3] + x),
        max(a[4] + x, a[5] + p),
        max(a[6], a[7] + x + p),
        max(a[0], a[1] + x + p),
        max(a[2] + x, a[3] + p),
        max(a[4] + p, a[5] + x),
        max(a[6] + x + p, a[7]),
    )


@njit(forceinline=True)
def _backward(b: Any, x: int, p: int) -> Any:
    return (
        max(b[0] + x + p, b[4]),
        max(b[0], b[4] + x + p),
        max(b[5] + x, b[1] + p),
        max(b[5] + p, b[1] + x),
        max(b[2] + x, b[6] + p),
        max(b[2] + p, b[6] + x),
        max(b[7] + x + p, b[3]),
        max(b[7], b[3] + x + p),
    )


@njit(forceinline=True)
def _extrinsic(a: Any, b: Any, p: int) -> int:
    """The best path with a 0 less the best with a 1, both without the systematic value."""
    zero = max(
        max(a[0] + b[0], a[1] + b[4], a[6] + b[7], a[7] + b[3]) + p,
        max(a[2] + b[5], a[3] + b[1], a[4] + b[2], a[5] + b[6]),
    )
    one = max(
        max(a[2] + b[1], a[3] + b[5], a[4] + b[6], a[5] + b[2]) + p,
        max(a[0] + b[4], a[1] + b[0], a[6] + b[3], a[7] + b[7]),
    )
    return zero - one


@njit(forceinline=True)
def _load(rows: Any, n: int) -> Any:
    return rows[n, 0], rows[n, 1], rows[n, 2], rows[n, 3], rows[n, 4], rows[n, 5], rows[n, 6], rows[n, 7]


@njit(forceinline=True)
def _store(rows: Any, n: int, metrics: Any) -> None:
    rows[n, 0], rows[n, 1], rows[n, 2], rows[n, 3], rows[n, 4], rows[n, 5], rows[n, 6], rows[n, 7] = metrics


@kernel(nogil=True)
def _constituent(
    systematic: Any, parity: Any, order: Any, extrinsic: Any, bits: Any, borders: Any, design: Any
) -> None:
    """One pass, window by window. `borders` holds the backward metrics at each window's start from the pass before."""
    window, head_start, limit = design
    size = len(order) - _TAIL
    stack, inputs = np.empty((window + _TAIL, _STATES), np.int64), np.empty(window + _TAIL, np.int64)
    alpha = terminated = (head_start, 0, 0, 0, 0, 0, 0, 0)
    for number, first in enumerate(range(0, size, window)):
        is_last = first + window >= size
        end = size + _TAIL if is_last else first + window
        for k in range(first, end):
            x = inputs[k - first] = systematic[order[k]] + extrinsic[order[k]]
            _store(stack, k - first, alpha)
            alpha = _forward(alpha, x, parity[k])
        beta = terminated if is_last else _load(borders, number + 1)
        for k in range(end - 1, first - 1, -1):
            x = inputs[k - first]
            if k < size:
                value = _extrinsic(_load(stack, k - first), beta, parity[k])
                # A tie gives 1, or silence would pass the CRC as a block of zeros.
                bits[order[k]] = value + x <= 0
                # Three quarters, with halves rounded towards zero.
                extrinsic[order[k]] = min(max(3 * value + 1 + (value < 0) >> 2, -limit), limit)
            beta = _backward(beta, x, parity[k])
        _store(borders, number, beta)


@kernel(nogil=True)
def decode_blocks(
    systematic: Any, parities: Any, orders: Any, remainders: Any, iterations: int, design: Any, out: Any
) -> None:
    """Fill `out`, which is (bits, CRC verdicts, iterations used). `design` is (window, head start, extrinsic limit)."""
    bits, crc_ok, used = out
    size = bits.shape[1]
    for block in range(len(bits)):
        extrinsic = np.zeros(size + 2 * _TAIL, np.int32)
        borders = np.zeros((2, size // design[0] + 1, _STATES), np.int64)
        while used[block] < iterations and not crc_ok[block]:
            for half in range(2):
                _constituent(
                    systematic[block],
                    parities[block, half],
                    orders[half],
                    extrinsic,
                    bits[block],
                    borders[half],
                    design,
                )
            syndrome = 0
            for k in range(size):
                syndrome ^= remainders[k] * bits[block, k]
            crc_ok[block] = syndrome == 0
            used[block] += 1
