"""Modulation mapping (TS 36.211 §7.1)."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..bits import as_bits
from ..checks import one_of

#: Q_m by modulation.
BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4}


def _points(modulation: str) -> np.ndarray:
    """The point of each label, whose first bit is the most significant."""
    s = np.array(list(product((1.0, -1.0), repeat=BITS_PER_SYMBOL[modulation]))).T
    if modulation == "bpsk":
        return s[0] * (1 + 1j) / np.sqrt(2)
    if modulation == "qpsk":
        return (s[0] + 1j * s[1]) / np.sqrt(2)
    return (s[0] * (2 - s[2]) + 1j * s[1] * (2 - s[3])) / np.sqrt(10)


_POINTS = {modulation: _points(modulation) for modulation in BITS_PER_SYMBOL}


def modulate(bits: ArrayLike, modulation: str) -> np.ndarray:
    """Symbols of unit mean power (TS 36.211 §7.1): ``[..., G]`` to ``[..., G / Q_m]``.

    The single-tone rotations of π/2 and π/4 come later, in :func:`~.uplink.single_tone_phase`.

    >>> (modulate([0, 1, 1, 0], "16qam") * np.sqrt(10)).round().tolist()
    [(3-1j)]
    """
    b = as_bits(bits)
    q_m = BITS_PER_SYMBOL[one_of("modulation", modulation, tuple(BITS_PER_SYMBOL))]
    if b.shape[-1] % q_m:
        raise ValueError(f"{modulation} takes a multiple of {q_m} bits, not {b.shape[-1]}")
    label = b[..., ::q_m]
    for n in range(1, q_m):
        label = label + label + b[..., n::q_m]
    return _POINTS[modulation].take(label)
