"""The receiver's blocks as functions. After its `Calling`, each takes the arguments of its model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...golden import Grant
from ...golden.checks import one_of
from ...golden.coding import CRC24A, CRC24B, Decoded
from ...golden.coding.qpp import QPP_PARAMETERS
from ...golden.coding.rate_matching import rate_match_order
from ...golden.decoder import DecodedSymbols, DecoderDesign, EqualisedSymbols
from ...golden.decoder.chain import soft_buffer
from ...golden.decoder.design import ITERATION_BITS, as_words, saturate
from ...golden.decoder.soft_bits import round_buffer
from ...golden.decoder.turbo import CRC_BITS, TAIL_TRIPLES
from ...golden.polar.fixed_point import DEFAULT_ITERATIONS
from ..calling import Calling, OutputFields
from ..harness.scenario import Frame
from . import polar, soft_bits
from .calls import bits_in, modulation_of
from .decoder import DecodingJob, decoder_frame

_ITERATIONS = range(1, 1 << ITERATION_BITS)


def _design(on: Calling, given: DecoderDesign | None) -> DecoderDesign:
    on.require("design", given, on.parameters)
    return on.parameters


def _words(on: Calling, soft: ArrayLike) -> np.ndarray:
    return as_words("soft", soft, on.parameters.buffer_bits)


def _soft_in(output: OutputFields) -> np.ndarray:
    return output["soft"].astype(np.int32)


def _decided(output: OutputFields) -> Decoded:
    return Decoded(bits_in(output), output["crc_ok"][..., -1].astype(bool), output["iterations"][..., -1])


def demapper(
    on: Calling,
    symbols: EqualisedSymbols,
    modulation: str,
    scheduling_request: bool = False,
    design: DecoderDesign | None = None,
) -> np.ndarray:
    built = _design(on, design)
    parts = np.stack([as_words(name, part, built.symbol_bits) for name, part in symbols._asdict().items()], axis=-2)

    def frame_of(row: np.ndarray, model: Any) -> Frame:
        return soft_bits.demapper_frame(EqualisedSymbols(*row), modulation, scheduling_request, built, model)

    return _soft_in(on.rows(parts, frame_of, axes=2))


def combiner(on: Calling, soft: ArrayLike, tones: int, copies: int, design: DecoderDesign | None = None) -> np.ndarray:
    settings = one_of("tones", tones, soft_bits.TONES), one_of("copies", copies, soft_bits.COPIES), _design(on, design)
    return _soft_in(on.rows(_words(on, soft), lambda row, model: soft_bits.combiner_frame(row, *settings, model)))


def descrambler(on: Calling, soft: ArrayLike, c_init: int, design: DecoderDesign | None = None) -> np.ndarray:
    built = _design(on, design)
    return _soft_in(
        on.rows(_words(on, soft), lambda row, model: soft_bits.descrambler_frame(row, c_init, built, model))
    )


def deinterleaver(on: Calling, soft: ArrayLike, tones: int, bits_per_symbol: int) -> np.ndarray:
    settings = one_of("tones", tones, soft_bits.TONES), modulation_of(bits_per_symbol), on.parameters
    return _soft_in(on.rows(_words(on, soft), lambda row, model: soft_bits.deinterleaver_frame(row, *settings, model)))


def rate_recover(
    on: Calling, soft: ArrayLike, size: int, rv: int = 0, kept: ArrayLike = 0, design: DecoderDesign | None = None
) -> np.ndarray:
    """The block sends its buffer rounded, as the turbo decoder takes it. The bits that it drops are the model's."""
    built, words = _design(on, design), _words(on, soft)
    whole = on.model(words, size, rv, kept, built)
    # One lap of the circle fills an empty buffer with any values.
    lap = rate_match_order(size + TAIL_TRIPLES, 3 * (size + TAIL_TRIPLES), 0)
    earlier = np.broadcast_to(kept, whole.shape).reshape(*whole.shape[:-2], -1)[..., lap]

    def frame_of(row: np.ndarray, model: Any) -> Frame:
        before, new = np.split(row, [len(lap)])
        codewords = [soft_bits.SoftCodeword(before, 0, False)] * bool(before.any())
        return soft_bits.rate_recover_frame([*codewords, soft_bits.SoftCodeword(new, rv, True)], size, built, model)

    output = on.rows(np.concatenate([earlier, words], axis=-1), frame_of)
    rounded = np.stack([output[f"soft{stream}"] for stream in range(3)], axis=-2)
    error = rounded - round_buffer(whole, built) << built.fraction_bits
    return saturate(whole + error, built.buffer_bits).astype(whole.dtype)


def turbo_decoder(on: Calling, soft: ArrayLike, iterations: int = 8, design: DecoderDesign | None = None) -> Decoded:
    built, limit = _design(on, design), one_of("iterations", iterations, _ITERATIONS)
    words = as_words("soft", soft, built.soft_bits)
    if words.shape[-2:-1] != (3,) or words.shape[-1] - TAIL_TRIPLES not in QPP_PARAMETERS:
        raise ValueError(f"soft must have the shape [..., 3, K + 4] for a legal K, not {list(words.shape)}")
    slowest = on.blank(Decoded(np.zeros(words.shape[-1] - TAIL_TRIPLES - CRC_BITS, int), np.array(0), np.array(limit)))

    def frame_of(row: np.ndarray, model: Any) -> Frame:
        return soft_bits.turbo_decoder_frame("called", row, limit, built, model)

    return _decided(on.rows(words, frame_of, axes=2, model=slowest))


def polar_decoder(
    on: Calling,
    llr: ArrayLike,
    information: ArrayLike,
    *,
    iterations: int = DEFAULT_ITERATIONS,
    polynomial: int = CRC24B,
) -> Decoded:
    one_of("polynomial", polynomial, (CRC24A, CRC24B), "in gateware")
    mask = np.asarray(information, bool)

    def frame_of(row: np.ndarray, model: Any) -> Frame:
        def slowest(*arguments: Any, **keywords: Any) -> Decoded:
            found = model(*arguments, **keywords)
            return found if on.needs_answers else found._replace(iterations=np.array(iterations))

        return polar.decoder_frame("called", row, mask, iterations, polynomial, model=slowest)

    return _decided(on.rows(np.asarray(llr), frame_of))


def _earlier_jobs(on: Calling, kept: np.ndarray) -> list[DecodingJob]:
    """The jobs that leave `kept` in the block's buffer."""
    if not kept.any():
        return []
    if (jobs := on.recent.get(kept.astype(np.int32).tobytes())) is None:
        raise ValueError("the decoder's buffer cannot be loaded, so `kept` must be a `soft` that it has lately given")
    return jobs


def decoder(
    on: Calling,
    grant: Grant,
    symbols: EqualisedSymbols,
    iterations: int = 8,
    kept: ArrayLike = 0,
    design: DecoderDesign | None = None,
) -> DecodedSymbols:
    """The block has one soft buffer, which never leaves it. So the `soft` of format 1 is the model's, and for HARQ
    a block's earlier transmissions are sent again before the new one.
    """
    built, limit = _design(on, design), one_of("iterations", iterations, _ITERATIONS)
    soft, batch = soft_buffer(grant, symbols, kept, built), np.shape(symbols.i)[:-1]
    slowest = on.blank(DecodedSymbols(np.zeros(grant.tbs, int), np.array(0), np.array(limit), np.array(0)))
    frames = []
    for row in np.ndindex(batch):
        own = EqualisedSymbols(*(np.array(np.asarray(part)[row]) for part in symbols))
        before = _earlier_jobs(on, np.broadcast_to(kept, soft.shape)[row]) if grant.format == 1 else []
        job = DecodingJob(grant, own, limit, combine=bool(before))
        frames.append(decoder_frame([*before, job], built, slowest))
        jobs = [*before, job._replace(iterations=1, keep=True)]
        on.recent.add(soft[row].astype(np.int32).tobytes(), jobs, soft[row].size + 3 * len(jobs) * own.i.size)
    outputs, beats = on.play(frames), -(-grant.tbs // 8)
    last = {name: np.reshape([each[name][-beats:] for each in outputs], (*batch, beats)) for name in outputs[0]}
    data, verdict = last["data"].astype(np.uint8), (last["crc_ok"][..., -1].astype(bool), last["iterations"][..., -1])
    if grant.format == 2:
        return DecodedSymbols(data, *verdict, last["soft"][..., -1])
    return DecodedSymbols(np.unpackbits(data, axis=-1), *verdict, soft)
