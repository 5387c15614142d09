"""The downlink's tail-biting convolutional code and its rate matching (TS 36.212 §5.1.3.1, §5.1.4.2)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..bits import as_bits, frozen
from .rate_matching import COLUMN_PERMUTATION, NULL, subblock_order

MEMORY = 6
#: The most significant of the 7 bits multiplies the newest input.
GENERATORS = (0o133, 0o171, 0o165)
#: Table 5.1.4-2 is the turbo code's permutation with its halves exchanged.
PERMUTATION = COLUMN_PERMUTATION[16:] + COLUMN_PERMUTATION[:16]


def convolutional_encode(bits: ArrayLike | bytes) -> np.ndarray:
    """The streams d⁽⁰⁾, d⁽¹⁾ and d⁽²⁾ (TS 36.212 §5.1.3.1): ``[..., K]`` to ``[..., 3, K]``, for K ≥ 7.

    >>> convolutional_encode([1, 0, 0, 0, 0, 0, 0])[0].tolist()
    [1, 0, 1, 1, 0, 1, 1]
    """
    c = as_bits(bits)
    if c.shape[-1] <= MEMORY:
        raise ValueError(f"the convolutional code takes at least {MEMORY + 1} bits, not {c.shape[-1]}")
    wrapped = np.concatenate([c[..., -MEMORY:], c], axis=-1)
    taps = [[wrapped[..., n : n + c.shape[-1]] for n in range(MEMORY + 1) if g >> n & 1] for g in GENERATORS]
    return np.stack([np.bitwise_xor.reduce(delayed) for delayed in taps], axis=-2)


@lru_cache(maxsize=256)
def buffer_order(size: int) -> np.ndarray:
    """Where each bit of the circular buffer lies in the three streams of `size` bits laid end to end."""
    order = subblock_order(size, PERMUTATION)
    return frozen((order[order != NULL] + size * np.arange(3)[:, None]).ravel())


def convolutional_rate_match(streams: ArrayLike, length: int) -> np.ndarray:
    """E = `length` bits from the circular buffer (TS 36.212 §5.1.4.2): ``[..., 3, K]`` to ``[..., E]``."""
    d = as_bits(streams, "streams")
    if d.ndim < 2 or d.shape[-2] != 3 or d.shape[-1] == 0:
        raise ValueError(f"streams must have the shape [..., 3, K], not {list(d.shape)}")
    if length < 1:
        raise ValueError(f"length must be at least 1, not {length}")
    return d.reshape(*d.shape[:-2], -1).take(np.resize(buffer_order(d.shape[-1]), length), axis=-1)
