"""Decoding the turbo code of TS 36.212 §5.1.3.2, and undoing its rate matching."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..checks import one_of
from .crc import CRC24A, syndrome_terms
from .qpp import qpp_permutation
from .rate_matching import rate_match_order

TURBO_ALGORITHMS = ("max-log", "log-map")
MAX_ITERATIONS = 64


class Decoded(NamedTuple):
    """A decoder's answer for a batch of blocks."""

    #: ``[..., bits]``.
    bits: np.ndarray
    #: ``[...]``: whether the CRC holds, and how many iterations were run.
    crc_ok: np.ndarray
    iterations: np.ndarray


def rate_recover(llr: ArrayLike, size: int, rv: int = 0) -> np.ndarray:
    """The inverse of :func:`rate_match` for a block of K = `size` bits: ``[..., E]`` to ``[..., 3, K + 4]``.

    `rv` is 0 or 2 (TS 36.212 §5.1.4.1). Repeated bits add up and punctured ones are zero, so results can be
    summed to combine transmissions.
    """
    e = np.asarray(llr, np.float32)
    period = 3 * (size + 4)
    order = rate_match_order(size + 4, e.shape[-1], one_of("rv", rv, (0, 2)))
    streams = np.zeros((*e.shape[:-1], period), np.float32)
    for start in range(0, len(order), period):
        streams[..., order[start : start + period]] += e[..., start : start + period]
    return streams.reshape(*e.shape[:-1], 3, size + 4)


def turbo_decode(
    llr: ArrayLike, *, iterations: int = 8, algorithm: str = "max-log", early_stop: bool = True
) -> Decoded:
    """The inverse of :func:`turbo_encode`: ``[..., 3, K + 4]`` values of ln(P(0)/P(1)) to ``[..., K]`` bits.

    `algorithm` is "max-log" (extrinsic values scaled by 0.75) or "log-map". With `early_stop` a block is done
    after the first iteration at which its CRC24A holds. Sixteen blocks take as long as one.

    >>> from narrowgate.golden.coding import attach_crc, turbo_encode
    >>> decoded = turbo_decode(1.0 - 2.0 * turbo_encode(attach_crc(b"hi")))
    >>> np.packbits(decoded.bits[:16]).tobytes(), bool(decoded.crc_ok)
    (b'hi', True)
    """
    exact = one_of("algorithm", algorithm, TURBO_ALGORITHMS) == "log-map"
    iterations = one_of("iterations", iterations, range(1, MAX_ITERATIONS + 1))
    soft = np.ascontiguousarray(llr, np.float32)
    if soft.ndim < 2 or soft.shape[-2] != 3:
        raise ValueError(f"llr must have the shape [..., 3, K + 4], not {list(soft.shape)}")
    if not np.isfinite(soft).all():
        raise ValueError("llr must be finite")
    batch, size = soft.shape[:-2], soft.shape[-1] - 4
    tail = size + np.arange(3)
    orders = np.array([np.r_[:size, tail], np.r_[qpp_permutation(size), tail + 3]])
    remainders = syndrome_terms(size, CRC24A)

    from ._lanes import LANES, aligned_zeros
    from ._turbo_kernel import decode_blocks

    blocks = soft.reshape(-1, 3, size + 4)
    shapes = ((size + 6,), (2, size + 3), (size + 6,), (size,), (8 * (size + 3),))
    work = (*(aligned_zeros(*shape, LANES) for shape in shapes), np.zeros(LANES, np.int32))
    out = np.empty((len(blocks), size), np.uint8), np.zeros(len(blocks), bool), np.zeros(len(blocks), np.int64)
    decode_blocks(blocks, orders, remainders, iterations, exact, bool(early_stop), work, out)
    return Decoded(out[0].reshape(*batch, size), out[1].reshape(batch), out[2].reshape(batch))
