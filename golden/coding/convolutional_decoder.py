"""Undoing the tail-biting convolutional code and its rate matching.

Soft bits are log-likelihood ratios, positive for 0.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .convolutional import MEMORY, buffer_order


@lru_cache(maxsize=256)
def _stream_order(size: int) -> np.ndarray:
    return np.argsort(buffer_order(size))


def convolutional_rate_recover(soft: ArrayLike, size: int) -> np.ndarray:
    """Undo TS 36.212 §5.1.4.2 for K = `size`: ``[..., E]`` soft bits to ``[..., 3, K]``, with copies added up."""
    e = np.asarray(soft)
    buffer = np.zeros((*e.shape[:-1], 3 * size), np.result_type(e, np.float32))
    for first in range(0, e.shape[-1], 3 * size):
        lap = e[..., first : first + 3 * size]
        buffer[..., : lap.shape[-1]] += lap
    return buffer.take(_stream_order(size), axis=-1).reshape(*e.shape[:-1], 3, size)


def viterbi_search(soft: np.ndarray, floor: ArrayLike = -np.inf) -> tuple[np.ndarray, np.ndarray]:
    """The best ``[N, K]`` bits for ``[N, 3, K]`` soft bits, and their codewords' ``[N]`` correlations.

    Where no codeword correlates above `floor`, the search gives up early and the correlation is −∞.
    """
    from ._viterbi_kernel import search

    floors = np.full(len(soft), floor, np.float64)
    return search(np.array(soft, np.float64, order="C"), floors)


def convolutional_decode(soft: ArrayLike) -> np.ndarray:
    """The maximum-likelihood tail-biting decision: ``[..., 3, K]`` soft bits to ``[..., K]`` bits.

    >>> from narrowgate.golden.coding import convolutional_encode
    >>> convolutional_decode(1.0 - 2 * convolutional_encode([1, 1, 0, 1, 0, 0, 0, 1])).tolist()
    [1, 1, 0, 1, 0, 0, 0, 1]
    """
    d = np.asarray(soft, float)
    if d.ndim < 2 or d.shape[-2] != 3 or d.shape[-1] <= MEMORY or not np.isfinite(d).all():
        raise ValueError(f"soft must be finite and have the shape [..., 3, K] with K > {MEMORY}")
    return viterbi_search(d.reshape(-1, 3, d.shape[-1]))[0].reshape(*d.shape[:-2], d.shape[-1])
