"""The length-31 Gold sequence (TS 36.211 §7.2), and scrambling with it."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..bits import as_bits, frozen
from ..checks import one_of

DEGREE = 31
WARM_UP = 1600
#: x(n + 31) is the XOR of x(n + tap).
X1_TAPS = (0, 3)
X2_TAPS = (0, 1, 2, 3)


def m_sequence(state: int, taps: tuple[int, ...], length: int) -> np.ndarray:
    """x(0) … x(length − 1), where x(i) is bit i of `state` for i < 31."""
    x = (state >> np.arange(DEGREE, dtype=np.int64) & 1).astype(np.uint8)
    while len(x) < length:
        # Squaring over GF(2) doubles every exponent, so the recurrence also holds at any stride 2^k.
        stride = 1 << (len(x) // DEGREE).bit_length() - 1
        past, count = x[-DEGREE * stride :], (DEGREE - max(taps)) * stride
        x = np.concatenate([x, np.bitwise_xor.reduce([past[tap * stride :][:count] for tap in taps])])
    return x[:length]


@lru_cache(maxsize=1024)
def gold_sequence(c_init: int, length: int) -> np.ndarray:
    """c(0) … c(length − 1) (TS 36.211 §7.2), read-only. `c_init` is below 2³¹.

    >>> np.packbits(gold_sequence(35, 32)).tobytes().hex()
    'ba6ea507'
    """
    c_init = one_of("c_init", c_init, range(1 << DEGREE))
    length = one_of("length", length, range((1 << 31) - 1))
    x1 = m_sequence(1, X1_TAPS, WARM_UP + length)
    x2 = m_sequence(c_init, X2_TAPS, WARM_UP + length)
    return frozen((x1 ^ x2)[WARM_UP:])


def gold_bytes(c_init: int, count: int) -> np.ndarray:
    """Σ c(8m + i)·2^i for m < `count`, the form in which hopping patterns read the sequence."""
    return np.packbits(gold_sequence(c_init, 8 * count), bitorder="little").astype(np.intp)


def scramble(bits: ArrayLike, c_init: int) -> np.ndarray:
    """``[..., G]`` bits XORed with the Gold sequence (TS 36.211 §10.1.3.1). It is its own inverse."""
    b = as_bits(bits)
    return b ^ gold_sequence(c_init, b.shape[-1])
