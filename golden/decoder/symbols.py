"""Where floating point ends: equalised symbols as the gateware takes them."""

from typing import NamedTuple

import numpy as np

from ..checks import one_of
from .design import DEFAULT_DECODER, DecoderDesign, saturate

#: What turns a part of a weighted symbol into an LLR; with 16QAM, into that of its sign near the axis.
_SLOPES = {"bpsk": 8**0.5, "qpsk": 8**0.5, "16qam": 4 / 10**0.5}
#: On that scale and at an SNR of 1, a part of a 16QAM point is 0.4 or 1.2.
_BETWEEN_RINGS = 0.8


class EqualisedSymbols(NamedTuple):
    """Integers ``[..., symbols]``: the data symbols in the order sent, by slot, then symbol, then tone."""

    #: Signed, of `symbol_bits` bits. They are weighted by their SNR, so that a faded symbol counts for little.
    i: np.ndarray
    q: np.ndarray
    #: The magnitude between the inner and the outer points of 16QAM, below 2^(symbol_bits − 1). Otherwise unused.
    threshold: np.ndarray


def quantise_symbols(
    weighted: np.ndarray, snr: np.ndarray, modulation: str, design: DecoderDesign = DEFAULT_DECODER
) -> EqualisedSymbols:
    """Round an equaliser's ``[..., slots, symbols, tones]`` output, in which each symbol is multiplied by its `snr`.

    `snr` is not in dB, and broadcasts against `weighted`. The scale is fixed, so transmissions can be added up.

    >>> quantise_symbols(np.array([[[1 - 1j]]]) / 2**0.5, np.ones(1), "qpsk")
    EqualisedSymbols(i=array([128], dtype=int32), q=array([-128], dtype=int32), threshold=array([0], dtype=int32))
    """
    slope = _SLOPES[one_of("modulation", modulation, tuple(_SLOPES))] * design.steps_per_nat
    if not (np.isfinite(weighted).all() and np.isfinite(snr).all()):
        raise ValueError("the symbols and their SNR must be finite")
    scaled, threshold = weighted * slope, np.zeros(1)
    if modulation == "16qam":
        # Clipping would move the outer points inside the threshold, so a very good symbol is weighted less instead.
        threshold = _BETWEEN_RINGS * design.steps_per_nat * snr
        excess = np.maximum(threshold / (1 << design.symbol_bits - 2), 1)
        scaled, threshold = scaled / excess, threshold / excess
    parts = (scaled.real, scaled.imag, np.broadcast_to(threshold, scaled.shape))
    words = (saturate(np.rint(part), design.symbol_bits).astype(np.int32) for part in parts)
    return EqualisedSymbols(*(word.reshape(*scaled.shape[:-3], -1) for word in words))
