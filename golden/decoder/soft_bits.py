"""From symbols to the turbo decoder's input, in integers. Leading axes are a batch.

A soft bit is positive for a 0. It has `design.buffer_bits` bits, and every sum saturates.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import one_of
from ..coding import gold_sequence
from ..coding.interleaver import INTERLEAVER_COLUMNS
from ..coding.modulation import BITS_PER_SYMBOL
from ..coding.rate_matching import rate_match_order
from .design import DEFAULT_DECODER, DecoderDesign, as_words, saturate
from .symbols import EqualisedSymbols
from .turbo import TAIL_TRIPLES

#: The soft bits that each tone has in a pair of slots, which is what format 1 repeats. It does so only with QPSK.
PAIR_BITS = 24
COPIES = (1, 2, 4)


def soft_demap(
    symbols: EqualisedSymbols,
    modulation: str,
    scheduling_request: bool = False,
    design: DecoderDesign = DEFAULT_DECODER,
) -> np.ndarray:
    """The max-log inverse of :func:`modulate` (TS 36.211 §7.1): ``[..., N]`` symbols to ``[..., N·Q_m]`` soft bits.

    A `scheduling_request` negates every second symbol of BPSK (§10.1.3.2).

    >>> soft_demap(EqualisedSymbols(i=[30], q=[-10], threshold=[20]), "16qam").tolist()
    [40, -10, -10, 10]
    """
    one_of("modulation", modulation, tuple(BITS_PER_SYMBOL))
    i, q, threshold = (as_words(name, part, design.symbol_bits) for name, part in symbols._asdict().items())
    if modulation == "bpsk":
        soft = i + q
        soft[..., 1::2] *= -1 if scheduling_request else 1
        return saturate(soft, design.buffer_bits)
    parts = [i, q]
    if modulation == "16qam":
        rings = [threshold - np.abs(part) for part in parts]
        # Beyond the threshold the nearest point is an outer one, and the sign's slope doubles.
        parts = [part - np.sign(part) * np.minimum(ring, 0) for part, ring in zip(parts, rings, strict=True)] + rings
    return saturate(np.stack(parts, axis=-1).reshape(*i.shape[:-1], -1), design.buffer_bits)


def add_copies(soft: ArrayLike, tones: int, copies: int, design: DecoderDesign = DEFAULT_DECODER) -> np.ndarray:
    """Add the 1, 2 or 4 `copies` of each pair of slots (TS 36.211 §10.1.3.6): ``[..., copies·G]`` to ``[..., G]``."""
    words = as_words("soft", soft, design.buffer_bits)
    if one_of("copies", copies, COPIES) == 1:
        return words
    pair = PAIR_BITS * one_of("tones", tones, tuple(INTERLEAVER_COLUMNS))
    if words.shape[-1] % (copies * pair):
        raise ValueError(f"soft must hold {copies} copies of each {pair} bits, not be {words.shape[-1]} long")
    total, *others = np.moveaxis(words.reshape(*words.shape[:-1], -1, copies, pair), -2, 0)
    for other in others:
        total = saturate(total + other, design.buffer_bits)
    return total.reshape(*words.shape[:-1], -1)


def descramble(soft: ArrayLike, c_init: int, design: DecoderDesign = DEFAULT_DECODER) -> np.ndarray:
    """Negate each of ``[..., G]`` soft bits where the Gold sequence has a 1 (TS 36.211 §10.1.3.1)."""
    words = as_words("soft", soft, design.buffer_bits)
    return saturate(np.where(gold_sequence(c_init, words.shape[-1]), -words, words), design.buffer_bits)


def deinterleave(soft: ArrayLike, tones: int, bits_per_symbol: int) -> np.ndarray:
    """The inverse of :func:`channel_interleave` (TS 36.212 §6.3.2), for ``[..., G]`` values of any kind."""
    values = np.asarray(soft)
    columns = INTERLEAVER_COLUMNS[one_of("tones", tones, tuple(INTERLEAVER_COLUMNS))]
    unit = tones * columns * one_of("bits_per_symbol", bits_per_symbol, tuple(BITS_PER_SYMBOL.values()))
    if values.shape[-1] % unit:
        raise ValueError(f"soft must fill whole resource units of {unit}, not be {values.shape[-1]} long")
    by_unit = values.reshape(*values.shape[:-1], -1, columns, tones, bits_per_symbol)
    return by_unit.swapaxes(-2, -3).reshape(values.shape)


def recover_rate(
    soft: ArrayLike, size: int, rv: int = 0, kept: ArrayLike = 0, design: DecoderDesign = DEFAULT_DECODER
) -> np.ndarray:
    """Add a codeword of ``[..., E]`` soft bits to the buffer ``[..., 3, K + 4]`` of a block of K = `size` bits.

    It inverts :func:`rate_match` (TS 36.212 §5.1.4.1). `kept` is the buffer so far, and is not changed.
    """
    words, length = as_words("soft", soft, design.buffer_bits), size + TAIL_TRIPLES
    order = rate_match_order(length, words.shape[-1], one_of("rv", rv, (0, 2)))
    shape = (*words.shape[:-1], 3, length)
    buffer = np.broadcast_to(as_words("kept", kept, design.buffer_bits), shape).reshape(*shape[:-2], -1).copy()
    for start in range(0, len(order), 3 * length):  # one lap of the circle at a time, which meets no place twice
        lap = slice(start, start + 3 * length)
        buffer[..., order[lap]] = saturate(buffer[..., order[lap]] + words[..., lap], design.buffer_bits)
    return buffer.reshape(shape)


def round_buffer(buffer: np.ndarray, design: DecoderDesign = DEFAULT_DECODER) -> np.ndarray:
    """The soft buffer as the turbo decoder takes it: without its fraction bits, and with halves rounded up."""
    return saturate(buffer + (1 << design.fraction_bits >> 1) >> design.fraction_bits, design.soft_bits)
