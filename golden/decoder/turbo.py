"""The turbo decoder in integers (TS 36.212 §5.1.3.2)."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import one_of
from ..coding.crc import CRC24A, syndrome_terms
from ..coding.qpp import qpp_permutation
from ..coding.turbo_decoder import Decoded
from .design import DEFAULT_DECODER, ITERATION_BITS, DecoderDesign, as_words

CRC_BITS = 24
#: Each of the three streams has so many values after the block's K.
TAIL_TRIPLES = 4


def fixed_turbo_decode(soft: ArrayLike, iterations: int = 8, design: DecoderDesign = DEFAULT_DECODER) -> Decoded:
    """Max-log-MAP as the gateware does it: ``[..., 3, K + 4]`` soft bits to the ``[..., K − 24]`` bits of the payload.

    Soft bits are integers of `design.soft_bits` bits, positive for a 0. Extrinsic values are scaled by 3/4 and
    saturate. The backward recursion starts each window from where the next window ended in the iteration before. A
    block is done after the first iteration at which its CRC24A holds, or after `iterations`, which is 1 to 127.

    >>> from narrowgate.golden.coding import attach_crc, turbo_encode
    >>> decoded = fixed_turbo_decode(np.where(turbo_encode(attach_crc(b"hi")), -9, 9))
    >>> np.packbits(decoded.bits).tobytes(), bool(decoded.crc_ok), int(decoded.iterations)
    (b'hi', True, 1)
    """
    iterations = one_of("iterations", iterations, range(1, 1 << ITERATION_BITS))
    words = as_words("soft", soft, design.soft_bits)
    if words.ndim < 2 or words.shape[-2] != 3:
        raise ValueError(f"soft must have the shape [..., 3, K + 4], not {list(words.shape)}")
    batch, size = words.shape[:-2], words.shape[-1] - TAIL_TRIPLES
    steps = size + np.arange(3)
    orders = np.array([np.r_[:size, steps], np.r_[qpp_permutation(size), steps + 3]], np.uint32)
    blocks = words.reshape(-1, 3, size + TAIL_TRIPLES)
    # The twelve tail values were dealt to the streams in turn: x z x z x z of one encoder, and then of the other.
    tails = blocks[..., size:].swapaxes(1, 2).reshape(-1, 6, 2)
    systematic = np.concatenate([blocks[:, 0, :size], tails[..., 0]], axis=-1)
    parities = np.concatenate([blocks[:, 1:, :size], tails[..., 1].reshape(-1, 2, 3)], axis=-1)

    from ._turbo_kernel import decode_blocks

    bits, crc_ok = np.empty((len(blocks), size), np.uint8), np.zeros(len(blocks), bool)
    used, limits = np.zeros(len(blocks), np.int64), (design.window, design.head_start, design.extrinsic_limit)
    inputs = np.ascontiguousarray(systematic), np.ascontiguousarray(parities)
    decode_blocks(*inputs, orders, syndrome_terms(size, CRC24A), iterations, limits, (bits, crc_ok, used))
    return Decoded(bits[:, :-CRC_BITS].reshape(*batch, size - CRC_BITS), crc_ok.reshape(batch), used.reshape(batch))
