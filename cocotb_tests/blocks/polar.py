"""Frames for the polar encoder and decoder."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...gateware.layouts import BIT
from ...gateware.polar import decoder, encoder
from ...golden import polar
from ...golden.coding import CRC24A, CRC24B, attach_crc
from ...golden.polar.decoders import mother_llrs
from ...golden.polar.fixed_point import LIMIT
from ..block import Model
from ..harness.beats import pack
from ..harness.scenario import Frame
from .bursts import pick, random_bits

_CRC_BITS = 24


def encoder_frame(bits: np.ndarray, length: int, codewords: int = 1, *, model: Model = polar.polar_encode) -> Frame:
    code = polar.construct(len(bits), length)
    inputs = {
        "settings": pack(encoder.SETTINGS, length=[length] * codewords, shortened=code.shortened),
        "pattern": pack(BIT, bit=code.information),
        "i": pack(BIT, bit=bits),
    }
    expected = np.tile(pack(BIT, bit=model(bits, length)), codewords)
    return Frame(f"K = {len(bits)}, N = {code.size}, E = {length}", inputs, {"o": expected}, code.size)


def encoder_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    """Whole, punctured, shortened and repeated codewords, and every N."""
    yield encoder_frame(random_bits(rng, 16), 32, model=model)
    fixed = ((40, 96), (56, 96), (40, 288), (64, 64), (4, 130), (33, 257), (200, 480), (300, 1152), (900, 1920))
    for bits, length in (*fixed, *((pick(rng, range(1, e + 1)), int(e)) for e in rng.integers(16, 200, 8))):
        yield encoder_frame(random_bits(rng, bits), length, pick(rng, (1, 2, 3)) if length < 300 else 1, model=model)
    yield encoder_frame(random_bits(rng, 2560), 2880, model=model)


def decoder_frame(
    label: str,
    llr: np.ndarray,
    information: np.ndarray,
    iterations: int,
    polynomial: int,
    *,
    model: Model = polar.fixed_point_bp,
) -> Frame:
    found = model(llr, information, iterations=iterations, polynomial=polynomial)
    inputs = {
        "settings": pack(decoder.SETTINGS, iterations=iterations, crc24a=polynomial == CRC24A),
        "i": pack(decoder.POSITION, llr=llr, information=information),
    }
    expected = pack(decoder.DECISION, bit=found.bits, crc_ok=found.crc_ok, iterations=found.iterations)
    cycles = int(found.iterations) * 2 * len(llr).bit_length() * len(llr)
    return Frame(f"N = {len(llr)}, K = {len(found.bits)}, {label}", inputs, {"o": expected}, 2 * cycles)


def noisy_frame(
    rng: np.random.Generator,
    bits: int,
    length: int,
    sigma: float,
    iterations: int,
    *,
    model: Model = polar.fixed_point_bp,
) -> Frame:
    """A random block with either CRC, sent as ±1 with noise of deviation `sigma`."""
    code, polynomial = polar.construct(bits, length), pick(rng, (CRC24A, CRC24B))
    sent = 1.0 - 2.0 * polar.polar_encode(attach_crc(random_bits(rng, bits - _CRC_BITS), polynomial), length)
    llr = polar.quantize(mother_llrs((sent + sigma * rng.standard_normal(length))[None], code)[0], code.known)
    return decoder_frame(
        f"E = {length}, noise of {sigma:g}", llr, code.information, iterations, polynomial, model=model
    )


def decoder_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    """Blocks that stop at once, late and never. Those of noise alone show a message that is off by one."""
    yield noisy_frame(rng, 28, 32, 0, 4, model=model)
    cases: Sequence[tuple[int, int, float, int]] = (
        *[(32, 64, 0.8, 12)] * 4,
        *((40, 96, 0.9, 8), (56, 96, 0.7, 8), (128, 256, 0.7, 6), (40, 288, 0.5, 255), (256, 256, 1, 1)),
    )
    for case in cases:
        yield noisy_frame(rng, *case, model=model)
    yield decoder_frame("silence", np.zeros(32, np.int8), polar.construct(25, 32).information, 2, CRC24B, model=model)
    for size, peak, iterations in (
        (32, LIMIT, 41),
        (32, 9, 214),
        (64, LIMIT, 8),
        (64, 40, 8),
        (64, 3, 4),
        (256, 60, 3),
    ):
        information = rng.permutation(size) < max(26, size // 2)
        yield decoder_frame(
            f"noise within ±{peak}", rng.integers(-peak, peak + 1, size), information, iterations, CRC24A, model=model
        )
