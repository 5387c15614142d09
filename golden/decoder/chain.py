"""The whole integer chain, which the gateware's `decoder` equals bit for bit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..stages import Stages, with_stand_ins
from ..uplink import Grant, scrambler_seeds
from .design import DEFAULT_DECODER, DecoderDesign
from .soft_bits import add_copies, deinterleave, descramble, recover_rate, round_buffer, soft_demap
from .symbols import EqualisedSymbols
from .turbo import CRC_BITS, fixed_turbo_decode


class DecodedSymbols(NamedTuple):
    """What the chain makes of one transmission, or of a batch."""

    #: ``[..., TBS]``: the payload, or the one bit of format 2.
    bits: np.ndarray
    #: ``[...]``: whether the CRC holds, and how many iterations were run. False and 0 in format 2.
    crc_ok: np.ndarray
    iterations: np.ndarray
    #: ``[..., 3, K + 4]``: the soft buffer, for a retransmission. In format 2 it is ``[...]``, the soft decision:
    #: negative for an ACK, in steps of which `design.steps_per_nat` make one nat.
    soft: np.ndarray


def symbol_count(grant: Grant) -> int:
    """The data symbols of all of a grant's repetitions."""
    return grant.repetitions * grant.coded_bits // grant.bits_per_symbol


def threshold_snr(grant: Grant) -> float:
    """Roughly the SNR, not in dB, at which a grant can just be decoded: half as much again as Shannon's limit."""
    bits = grant.tbs + CRC_BITS * (grant.format == 1)
    return 1.5 * (2 ** (bits / symbol_count(grant)) - 1)


def _models(stages: Stages | None) -> Stages:
    return with_stand_ins(
        stages,
        demapper=soft_demap,
        combiner=add_copies,
        descrambler=descramble,
        deinterleaver=deinterleave,
        rate_recover=recover_rate,
        turbo_decoder=fixed_turbo_decode,
        decoder=decode_symbols,
    )


def soft_buffer(
    grant: Grant,
    symbols: EqualisedSymbols,
    kept: ArrayLike = 0,
    design: DecoderDesign = DEFAULT_DECODER,
    stages: Stages | None = None,
) -> np.ndarray:
    """All of :func:`decode_symbols` before the turbo decoder: its `soft`."""
    if grant.is_polar:
        raise ValueError(f"the integer chain decodes the turbo code, and this grant's code is {grant.code}")
    shapes, model = {np.shape(part) for part in symbols}, _models(stages)
    if len(shapes) > 1 or np.shape(symbols.i)[-1:] != (symbol_count(grant),):
        raise ValueError(f"the grant has {symbol_count(grant)} symbols, and they came in the shapes {sorted(shapes)}")
    soft = model["demapper"](symbols, grant.modulation, grant.scheduling_request, design)
    soft = model["combiner"](soft, grant.tones, grant.identical_repetitions, design)
    scrambled = zip(np.split(soft, grant.codewords, axis=-1), scrambler_seeds(grant), strict=True)
    codewords = [model["descrambler"](each, seed, design) for each, seed in scrambled]
    if grant.format == 2:
        return np.asarray(np.sum(codewords, axis=(0, -1)))
    buffer = np.asarray(kept)
    for codeword, rv in zip(codewords, grant.redundancy_versions, strict=True):
        in_order = model["deinterleaver"](codeword, grant.tones, grant.bits_per_symbol)
        buffer = model["rate_recover"](in_order, grant.tbs + CRC_BITS, rv, buffer, design)
    return buffer


def decode_symbols(
    grant: Grant,
    symbols: EqualisedSymbols,
    iterations: int = 8,
    kept: ArrayLike = 0,
    design: DecoderDesign = DEFAULT_DECODER,
    *,
    stages: Stages | None = None,
) -> DecodedSymbols:
    """Decode one transmission from its :func:`quantise_symbols` (TS 36.211 §10.1.3, TS 36.212 §6.3).

    `kept` is the `soft` of the block's earlier transmission, for HARQ. Leading axes are a batch. `stages` has
    functions that take the place of our models, by their blocks' names, from `demapper` to `decoder`.

    >>> from narrowgate.golden import transmit
    >>> from narrowgate.golden.decoder import quantise_symbols
    >>> sent = transmit(Grant(tones=12, tbs=16), b"hi")
    >>> symbols = quantise_symbols(sent.symbols[None], np.ones(1), "qpsk")
    >>> np.packbits(decode_symbols(sent.grant, symbols).bits).tobytes()
    b'hi'
    """
    model = _models(stages)
    if model["decoder"] is not decode_symbols:
        return model["decoder"](grant, symbols, iterations, kept, design)
    soft = soft_buffer(grant, symbols, kept, design, stages)
    if grant.format == 2:
        ack = (soft[..., None] < 0).astype(np.uint8)
        return DecodedSymbols(ack, np.zeros(soft.shape, bool), np.zeros(soft.shape, np.int64), soft)
    bits, crc_ok, used = model["turbo_decoder"](round_buffer(soft, design), iterations, design)
    return DecodedSymbols(bits, crc_ok, used, soft)
