"""The rate 1/3 turbo encoder (TS 36.212 §5.1.3.2)."""

import numpy as np
from numpy.typing import ArrayLike

from ..bits import as_bits, stack_rows
from .qpp import qpp_permutation

_PERIOD = 7  # of the feedback polynomial 1 + D² + D³


def _constituent(c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Parity z_k of the encoder (1 + D + D³) / (1 + D² + D³), and its tail x z x z x z."""
    *batch, size = c.shape
    # 1 / (1 + D² + D³) = (1 + D² + D³ + D⁴) / (1 + D⁷), and 1 / (1 + D⁷) = (1 + D⁷)(1 + D¹⁴)(1 + D²⁸)…
    # The first seven bits stay zero: they are the initial state.
    s = np.zeros((*batch, _PERIOD + size), np.uint8)
    s[..., _PERIOD:] = c
    delay = _PERIOD
    while delay < size:
        s[..., delay:] = s[..., delay:] ^ s[..., :-delay]
        delay *= 2
    # The shift register's input a_k, from k = −3. Termination feeds it three zeros.
    a = np.zeros((*batch, size + 6), np.uint8)
    a[..., :-3] = s[..., 4:] ^ s[..., 2:-2] ^ s[..., 1:-3] ^ s[..., :-4]
    z = a[..., 3:] ^ a[..., 2:-1] ^ a[..., :-3]
    x_tail = a[..., -5:-2] ^ a[..., -6:-3]
    return z[..., :size], stack_rows([x_tail, z[..., size:]]).swapaxes(-1, -2).reshape(*batch, 6)


def turbo_encode(bits: ArrayLike, *, lte: bool = False) -> np.ndarray:
    """Streams d⁽⁰⁾, d⁽¹⁾, d⁽²⁾ with their tails (TS 36.212 §5.1.3.2): ``[..., K]`` to ``[..., 3, K + 4]``.

    K is a size of Table 5.1.3-3, from 40 to NB-IoT's 2560, or with `lte` to 6144.

    >>> turbo_encode([1] + 39 * [0])[1, :8].tolist()
    [1, 1, 1, 1, 0, 0, 1, 0]
    """
    c = as_bits(bits)
    *batch, size = c.shape
    parity, tails = _constituent(stack_rows([c, c.take(qpp_permutation(size, lte), axis=-1)]))
    d = np.empty((*batch, 3, size + 4), np.uint8)
    d[..., 0, :size] = c
    d[..., 1:, :size] = parity
    # The twelve tail bits are dealt to the three streams in turn.
    d[..., size:] = tails.reshape(*batch, 4, 3).swapaxes(-1, -2)
    return d
