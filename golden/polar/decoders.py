"""The polar decoders that Zakariyya et al. (2020) compare, and the gateware's."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import one_of
from ..coding.crc import CRC24B, syndrome_terms
from ..coding.turbo_decoder import Decoded
from ..stages import Stages, with_stand_ins
from .construction import Construction, construct
from .fixed_point import DEFAULT_ITERATIONS, MAX_ITERATIONS, fixed_point_bp, quantize

POLAR_ALGORITHMS = ("sc", "scl", "bp", "bp-crc", "bp-fixed")
MAX_LIST_SIZE = 32
MIN_SUM_SCALE = 0.9375
#: The LLR of a bit that is known. No sum of the channel's comes near it, and no sum of its own overflows.
_CERTAIN, _LARGEST_LLR = 1e25, 1e12


def mother_llrs(llr: np.ndarray, code: Construction) -> np.ndarray:
    """``[blocks, E]`` to ``[blocks, N]`` in the natural order of x. Repeats add up, and bits not sent are zero."""
    mother = np.zeros((len(llr), code.size), np.float32)
    for start in range(0, len(code.order), code.size):
        mother[:, code.order[start : start + code.size]] += llr[:, start : start + code.size]
    return mother


def _cancel(mother: np.ndarray, information: np.ndarray, terms: np.ndarray, paths: int, exact: bool) -> Decoded:
    from ._list_kernel import decode_blocks

    bits, crc_ok = np.empty((len(mother), len(terms)), np.uint8), np.zeros(len(mother), bool)
    decode_blocks(mother, information, terms, paths, exact, (bits, crc_ok))
    return Decoded(bits, crc_ok, np.ones(len(mother), np.int64))


def _propagate(mother: np.ndarray, information: np.ndarray, terms: np.ndarray, iterations: int, stop: bool) -> Decoded:
    from ..coding._lanes import LANES, aligned_zeros
    from ._bp_kernel import decode_blocks

    work = aligned_zeros(len(information).bit_length() + 1, len(information), LANES)
    work[0, ~information] = _CERTAIN
    out = np.empty((len(mother), len(terms)), np.uint8), np.zeros(len(mother), bool), np.zeros(len(mother), np.int64)
    decode_blocks(mother, np.flatnonzero(information), terms, iterations, stop, np.float32(MIN_SUM_SCALE), work, out)
    return Decoded(*out)


def polar_decode(
    llr: ArrayLike,
    bits: int,
    *,
    algorithm: str = "scl",
    list_size: int = MAX_LIST_SIZE,
    iterations: int = DEFAULT_ITERATIONS,
    polynomial: int | None = CRC24B,
    exact: bool = False,
    stages: Stages | None = None,
) -> Decoded:
    """The inverse of :func:`polar_encode` for K = `bits`: ``[..., E]`` values of ln(P(0)/P(1)) to ``[..., K]`` bits.

    `algorithm` is one of:

    - "sc": successive cancellation, by min-sum unless `exact`;
    - "scl": the same with `list_size` paths, of which the CRC picks one;
    - "bp": `iterations` of belief propagation, by min-sum scaled by 0.9375;
    - "bp-crc": the paper's decoder, which is "bp" stopped as soon as the CRC holds;
    - "bp-fixed": "bp-crc" in the gateware's integers, for a mother code of up to 256 bits.

    The message ends in the CRC of `polynomial`. With None it has none, and every word counts as valid.

    >>> from narrowgate.golden.coding import CRC24B, attach_crc
    >>> from narrowgate.golden.polar import polar_encode
    >>> decoded = polar_decode(1.0 - 2.0 * polar_encode(attach_crc(b"hi", CRC24B), 96), 40)
    >>> np.packbits(decoded.bits[:16]).tobytes(), bool(decoded.crc_ok)
    (b'hi', True)
    """
    algorithm = one_of("algorithm", algorithm, POLAR_ALGORITHMS)
    list_size = one_of("list_size", list_size, range(1, MAX_LIST_SIZE + 1))
    iterations = one_of("iterations", iterations, range(1, MAX_ITERATIONS + 1))
    exact = one_of("exact", exact, (False, True) if algorithm in ("sc", "scl") else (False,), f"with {algorithm}")
    soft = np.asarray(llr)
    if soft.ndim == 0 or soft.dtype.kind not in "iuf" or not np.isfinite(soft).all():
        raise ValueError("llr must be finite real numbers of the shape [..., E]")
    code, batch = construct(bits, soft.shape[-1]), soft.shape[:-1]
    if polynomial is None and algorithm in ("bp-crc", "bp-fixed"):
        raise ValueError(f"{algorithm} needs the polynomial of a CRC")
    if polynomial is not None and not 1 < polynomial.bit_length() <= min(bits, 25):
        raise ValueError(f"the CRC must have 1 to 24 bits, and fewer than the message's {bits}")

    mother = mother_llrs(soft.reshape(-1, soft.shape[-1]).clip(-_LARGEST_LLR, _LARGEST_LLR), code)
    # With fewer soft bits than the message has, the zero word would win unopposed and pass its CRC.
    heard = np.count_nonzero(mother, axis=1) >= bits
    mother[:, code.known] = _CERTAIN
    terms = np.zeros(bits, np.int32) if polynomial is None else syndrome_terms(bits, polynomial)
    if algorithm == "bp-fixed" and polynomial is not None:
        found = with_stand_ins(stages, polar_decoder=fixed_point_bp)["polar_decoder"](
            quantize(mother, code.known), code.information, iterations=iterations, polynomial=polynomial
        )
    elif algorithm in ("bp", "bp-crc"):
        found = _propagate(mother, code.information, terms, iterations, algorithm == "bp-crc")
    else:
        found = _cancel(mother, code.information, terms, list_size if algorithm == "scl" else 1, exact)
    crc_ok = found.crc_ok & heard
    return Decoded(found.bits.reshape(*batch, bits), crc_ok.reshape(batch), found.iterations.reshape(batch))
