"""Cyclic redundancy checks (TS 36.212 §5.1.1)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..bits import as_bits, frozen

#: Generator polynomial; bit n is the coefficient of D^n.
CRC24A = 0x1864CFB
CRC24B = 0x1800063
CRC16 = 0x11021
CRC8 = 0x19B


@lru_cache(maxsize=256)
def _remainders(polynomial: int, length: int) -> np.ndarray:
    """What each bit of a message of `length` bits adds to the parity."""
    width = polynomial.bit_length() - 1
    remainder, remainders = 1 << (width - 1), []
    for _ in range(length):
        remainder <<= 1
        if remainder >> width:
            remainder ^= polynomial
        remainders.append(remainder)
    return frozen(np.array(remainders[::-1], np.uint32))


def crc_parity(bits: ArrayLike | bytes, polynomial: int = CRC24A) -> np.ndarray:
    """Parity bits p_0 … p_{L−1} (TS 36.212 §5.1.1): ``[..., A]`` to ``[..., L]``.

    >>> np.packbits(crc_parity(b"123456789")).tobytes().hex()
    'cde703'
    """
    a = as_bits(bits)
    parity = np.bitwise_xor.reduce(a * _remainders(polynomial, a.shape[-1]), axis=-1)
    powers = np.arange(polynomial.bit_length() - 2, -1, -1)
    return (np.asarray(parity)[..., None] >> powers & 1).astype(np.uint8)


def attach_crc(bits: ArrayLike | bytes, polynomial: int = CRC24A) -> np.ndarray:
    """The bits followed by their parity (TS 36.212 §5.1.1): ``[..., A]`` to ``[..., A + L]``."""
    a = as_bits(bits)
    return np.concatenate([a, crc_parity(a, polynomial)], axis=-1)


def syndrome_terms(length: int, polynomial: int) -> np.ndarray:
    """For a block of `length` bits that ends in its parity: the words of its 1s XOR to zero if the CRC holds."""
    width = polynomial.bit_length() - 1
    return np.r_[_remainders(polynomial, length - width), 1 << np.arange(width)[::-1]].astype(np.int32)
