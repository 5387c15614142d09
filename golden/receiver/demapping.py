"""From resource elements to soft bits and back. An LLR is ln(P(0)/P(1)); leading axes are a batch."""

from functools import lru_cache

import numpy as np

from ..bits import frozen
from ..coding import gold_sequence
from ..dsp import power
from ..uplink import Grant, scrambler_seeds
from .segmentation import heard_symbols

_ROOT_2, _ROOT_10 = 2**0.5, 10**0.5


@lru_cache
def dft_matrix(tones: int) -> np.ndarray:
    return frozen(np.fft.fft(np.eye(tones), norm="ortho").astype(np.complex64))


def across_tones(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``values @ matrix`` as one product, which is far quicker than a stack of small ones."""
    if matrix.shape == (1, 1):
        return values * matrix[0, 0]
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


def equalise(elements: np.ndarray, channel: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Combine the antennas, equalise by MMSE and undo the DFT.

    `elements` and `channel` are ``[..., antennas, slots, symbols, tones]``, and `noise` is ``[...]``.
    Returns the symbols, each multiplied by its SNR, and that SNR as ``[..., slots, symbols, 1]``.
    """
    weight = (1 / noise).astype(np.float32)[..., None, None, None]
    matched = (elements * channel.conj()).sum(axis=-4) * weight
    gain = power(channel).sum(axis=-4) * weight
    tones = elements.shape[-1]
    if tones == 1:
        return matched, gain
    error, mean = 1 / (gain + 1), np.full((tones, 1), 1 / tones, np.float32)
    mean_error = across_tones(error, mean)
    symbols = across_tones(matched * error, dft_matrix(tones).conj()) * (1 / mean_error)
    return symbols, across_tones(gain * error, mean) / mean_error


def soft_symbols(llr: np.ndarray, grant: Grant) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each data element given `llr`, ``[..., slots, symbols, tones]``, and each slot's total variance."""
    s = np.tanh(llr / 2).reshape(*llr.shape[:-1], -1, grant.tones, grant.bits_per_symbol)
    energy: np.ndarray | float = 1.0
    if grant.modulation == "bpsk":
        symbols = s[..., 0] * np.complex64((1 + 1j) / _ROOT_2)
    elif grant.modulation == "qpsk":
        symbols = (s / _ROOT_2).view(np.complex64)[..., 0]
    else:
        symbols = (s[..., :2] * (2 - s[..., 2:]) / _ROOT_10).view(np.complex64)[..., 0]
        energy = 1 - 0.4 * (s[..., 2] + s[..., 3])
    if grant.is_punctured:
        heard = heard_symbols(grant, grant.data_symbols)
        symbols, energy = symbols * heard, energy * heard
    variance = (energy - power(symbols)).reshape(*llr.shape[:-1], -1).sum(axis=-1) / grant.tones
    return across_tones(symbols, dft_matrix(grant.tones)), variance


@lru_cache(maxsize=64)
def _scrambling_signs(grant: Grant) -> np.ndarray:
    sequences = np.stack([gold_sequence(seed, grant.coded_bits) for seed in scrambler_seeds(grant)])
    return frozen(1 - 2 * sequences.astype(np.int8))


def _by_copy(llr: np.ndarray, grant: Grant) -> np.ndarray:
    """``[..., slots, bits]`` as ``[..., codewords, units, identical copies, bits in a unit]``."""
    unit_bits = grant.numerology.unit_slots * llr.shape[-1]
    return llr.reshape(*llr.shape[:-2], grant.codewords, -1, grant.identical_repetitions, unit_bits)


def _descramble(llr: np.ndarray, grant: Grant) -> np.ndarray:
    return _by_copy(llr, grant).sum(axis=-2).reshape(*llr.shape[:-2], grant.codewords, -1) * _scrambling_signs(grant)


def codeword_llrs(llr: np.ndarray, grant: Grant) -> np.ndarray:
    """Add identical repetitions, descramble and deinterleave: ``[..., slots, bits]`` to ``[..., codewords, G]``."""
    soft = _descramble(llr, grant)
    by_unit = soft.reshape(*soft.shape[:-1], grant.resource_units, -1, grant.tones, grant.bits_per_symbol)
    return by_unit.swapaxes(-2, -3).reshape(soft.shape)


def pool_repetitions(llr: np.ndarray, grant: Grant) -> np.ndarray:
    """Replace each LLR of ``[..., slots, bits]`` by the sum over all repetitions of its bit."""
    soft = _descramble(llr, grant)
    for first in range(min(2, grant.codewords)):
        soft[..., first::2, :] = soft[..., first::2, :].sum(axis=-2, keepdims=True)
    copies = _by_copy(llr, grant).shape
    pooled = (soft * _scrambling_signs(grant)).reshape(*copies[:-2], 1, copies[-1])
    return np.broadcast_to(pooled, copies).reshape(llr.shape)
