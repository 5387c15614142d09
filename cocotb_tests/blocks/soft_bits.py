"""Frames for the stages between the equaliser and the turbo decoder, and for the turbo decoder."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...gateware.coding import interleaver, scrambler
from ...gateware.decoder import combiner, demapper, rate_recover, turbo
from ...gateware.decoder.words import soft_layout, soft_triple_layout, symbol_layout
from ...golden.coding import attach_crc, turbo_encode
from ...golden.coding.interleaver import INTERLEAVER_COLUMNS
from ...golden.coding.modulation import BITS_PER_SYMBOL
from ...golden.coding.qpp import QPP_PARAMETERS
from ...golden.decoder import DecoderDesign, EqualisedSymbols
from ...golden.decoder.design import saturate
from ...golden.decoder.soft_bits import COPIES, PAIR_BITS, round_buffer
from ...golden.decoder.turbo import CRC_BITS, TAIL_TRIPLES
from ...golden.uplink.grant import TONES
from ...golden.uplink.size_table import RESOURCE_UNITS
from ..block import Model
from ..harness.beats import pack
from ..harness.scenario import Frame
from .bursts import pick, random_bits

MODULATIONS = tuple(BITS_PER_SYMBOL)
#: Each number of tones with the modulations that it may have.
_MODES = [(tones, modulation) for tones in TONES for modulation in MODULATIONS[tones > 1 :][:2]]


def random_words(rng: np.random.Generator, shape: int | tuple[int, ...], bits: int) -> np.ndarray:
    """Signed words of every magnitude, about a tenth of them at either limit."""
    limit = 1 << bits - 1
    return saturate(rng.integers(-2 * limit, 2 * limit, shape) >> rng.choice([0, 0, 1, 2, 4], shape), bits)


def _soft(design: DecoderDesign, values: np.ndarray) -> np.ndarray:
    return pack(soft_layout(design), soft=values)


def _triples(design: DecoderDesign, streams: np.ndarray) -> np.ndarray:
    return pack(soft_triple_layout(design), soft0=streams[0], soft1=streams[1], soft2=streams[2])


def demapper_frame(
    symbols: EqualisedSymbols, modulation: str, request: bool, design: DecoderDesign, model: Model
) -> Frame:
    inputs = {
        "settings": pack(demapper.SETTINGS, modulation=MODULATIONS.index(modulation), scheduling_request=request),
        "i": pack(symbol_layout(design), **symbols._asdict()),
    }
    expected = _soft(design, model(symbols, modulation, request, design))
    return Frame(f"{len(symbols.i)} symbols of {modulation.upper()}", inputs, {"o": expected})


def random_symbols(rng: np.random.Generator, count: int, design: DecoderDesign) -> EqualisedSymbols:
    i, q, threshold = random_words(rng, (3, count), design.symbol_bits)
    return EqualisedSymbols(i, q, np.maximum(threshold, ~threshold))


def demapper_stimulus(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    for count, request in product((4, 1, 15, 200), (False, True)):
        for modulation in ("qpsk", "bpsk", "16qam"):
            yield demapper_frame(random_symbols(rng, count, design), modulation, request, design, model)


def combiner_frame(soft: np.ndarray, tones: int, copies: int, design: DecoderDesign, model: Model) -> Frame:
    settings = pack(combiner.SETTINGS, tones=TONES.index(tones), more_copies=copies - 1)
    return Frame(
        f"{len(soft)} soft bits on {tones} tones, sent {copies} times",
        {"settings": settings, "i": _soft(design, soft)},
        {"o": _soft(design, model(soft, tones, copies, design))},
    )


def combiner_stimulus(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    for pairs, tones, copies in product((1, 3), TONES, COPIES[1:]):
        soft = random_words(rng, pairs * copies * PAIR_BITS * tones, design.buffer_bits)
        yield combiner_frame(soft, tones, copies, design, model)
        yield combiner_frame(soft[: pick(rng, range(1, len(soft)))], tones, 1, design, model)


def descrambler_frame(soft: np.ndarray, seed: int, design: DecoderDesign, model: Model) -> Frame:
    inputs = {"settings": pack(scrambler.SETTINGS, c_init=seed), "i": _soft(design, soft)}
    return Frame(f"{len(soft)} soft bits, c_init = {seed}", inputs, {"o": _soft(design, model(soft, seed, design))})


def descrambler_stimulus(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    yield descrambler_frame(np.ones(32, int), 35, design, model)
    for size in (1, 2, 16, 5760, *rng.integers(40, 300, 20)):
        yield descrambler_frame(random_words(rng, size, design.buffer_bits), pick(rng, range(1 << 31)), design, model)


def deinterleaver_frame(soft: np.ndarray, tones: int, modulation: str, design: DecoderDesign, model: Model) -> Frame:
    settings = pack(interleaver.SETTINGS, tones=TONES.index(tones), modulation=MODULATIONS.index(modulation))
    return Frame(
        f"{len(soft)} soft bits of {modulation.upper()} on {tones} tones",
        {"settings": settings, "i": _soft(design, soft)},
        {"o": _soft(design, model(soft, tones, BITS_PER_SYMBOL[modulation]))},
    )


def _deinterleaver_frames(
    rng: np.random.Generator, design: DecoderDesign, model: Model, units: Sequence[int]
) -> Iterator[Frame]:
    for count, (tones, modulation) in product(units, _MODES[::-1]):
        size = count * tones * INTERLEAVER_COLUMNS[tones] * BITS_PER_SYMBOL[modulation]
        yield deinterleaver_frame(random_words(rng, size, design.buffer_bits), tones, modulation, design, model)


def deinterleaver_stimulus(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    return _deinterleaver_frames(rng, design, model, (1, 2))


def deinterleaver_corners(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    return _deinterleaver_frames(rng, design, model, RESOURCE_UNITS)


class SoftCodeword(NamedTuple):
    soft: np.ndarray
    rv: int
    #: Whether the buffer is asked for after it.
    send: bool


def rate_recover_frame(codewords: Sequence[SoftCodeword], size: int, design: DecoderDesign, model: Model) -> Frame:
    buffer, expected = 0, []
    for codeword in codewords:
        buffer = model(codeword.soft, size, codeword.rv, buffer, design)
        expected += [_triples(design, round_buffer(np.asarray(buffer), design))] * codeword.send
    soft, versions, sends = zip(*codewords, strict=True)
    inputs = {
        "settings": pack(rate_recover.SETTINGS, size_bytes=size // 8, rv2=np.array(versions) // 2, send=sends),
        "i": np.concatenate([_soft(design, each) for each in soft]),
    }
    label = f"K = {size}, E = {len(soft[0])}, rv {versions[0]}"
    return Frame(label, inputs, {"o": np.concatenate(expected)} if expected else {}, 3 * size)


def _recovered_block(rng: np.random.Generator, size: int, design: DecoderDesign, model: Model) -> Frame:
    """A codeword that passes every place, and one or two that may be short."""
    lengths = [3 * size + 50, *rng.integers(1, 3 * size, rng.integers(1, 3))]
    sends = [*(rng.random(len(lengths) - 1) < 0.3), True]
    codewords = [
        SoftCodeword(random_words(rng, length, design.buffer_bits), pick(rng, (0, 2)), bool(send))
        for length, send in zip(rng.permutation(lengths), sends, strict=True)
    ]
    return rate_recover_frame(codewords, size, design, model)


def rate_recover_stimulus(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    sizes = list(QPP_PARAMETERS)
    for length, rv in ((96, 0), (96, 2), (1, 0), (576, 2)):
        codeword = SoftCodeword(random_words(rng, length, design.buffer_bits), rv, True)
        yield rate_recover_frame([codeword], 40, design, model)
    for size in (*sizes[:8], *sorted(pick(rng, sizes) for _ in range(4)), sizes[-1]):
        yield _recovered_block(rng, size, design, model)


def rate_recover_corners(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    return (_recovered_block(rng, size, design, model) for size in QPP_PARAMETERS)


def turbo_decoder_frame(label: str, soft: np.ndarray, iterations: int, design: DecoderDesign, model: Model) -> Frame:
    size, found = soft.shape[1] - TAIL_TRIPLES, model(soft, max(iterations, 1), design)
    return Frame(
        f"K = {size}, {label}",
        {"settings": pack(turbo.SETTINGS, iterations=iterations), "i": _triples(design, soft)},
        {"o": pack(turbo.DECISION, bit=found.bits, crc_ok=found.crc_ok, iterations=found.iterations)},
        turbo.decoding_cycles(size, int(found.iterations), design),
    )


def noisy_block(rng: np.random.Generator, size: int, sigma: float, design: DecoderDesign) -> np.ndarray:
    """The soft bits of a random block, sent as ±1 with noise of deviation `sigma`. Decoding fails from about 1.2."""
    sent = 1.0 - 2.0 * turbo_encode(attach_crc(random_bits(rng, size - CRC_BITS)))
    heard = (sent + sigma * rng.standard_normal(sent.shape)) * (1 << design.soft_bits) / 8
    return saturate(np.rint(heard).astype(int), design.soft_bits)


def saturated_block(rng: np.random.Generator, size: int, wrong: float, design: DecoderDesign) -> np.ndarray:
    """Soft bits that are all at a limit, with a share of them `wrong`. This drives the metrics furthest apart."""
    sent = turbo_encode(attach_crc(random_bits(rng, size - CRC_BITS))) ^ (rng.random((3, size + TAIL_TRIPLES)) < wrong)
    return saturate(np.where(sent, -1, 1) << design.soft_bits, design.soft_bits)


def _block_pair(rng: np.random.Generator, size: int, limit: int, design: DecoderDesign, model: Model) -> list[Frame]:
    return [
        turbo_decoder_frame("noisy", noisy_block(rng, size, rng.uniform(1, 1.4), design), limit, design, model),
        turbo_decoder_frame(
            "saturated", saturated_block(rng, size, rng.uniform(0.1, 0.2), design), limit, design, model
        ),
    ]


def turbo_decoder_stimulus(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    """Blocks that stop at once, late and never. Those that never do show a metric that is off by one."""
    yield turbo_decoder_frame("clean", noisy_block(rng, 40, 0, design), 8, design, model)
    yield turbo_decoder_frame("silence", np.zeros((3, 44), int), 0, design, model)
    for iterations in (1, 2, 127, 85, 42):
        yield turbo_decoder_frame(
            "noise alone", random_words(rng, (3, 52), design.soft_bits), iterations, design, model
        )
    beyond = min(size for size in QPP_PARAMETERS if size > design.window)
    for size in (40, 40, 56, 64, max(design.window, 128), beyond, pick(rng, list(QPP_PARAMETERS)[:90])):
        yield from _block_pair(rng, size, 8, design, model)
    yield turbo_decoder_frame("too noisy", noisy_block(rng, 2560, 1.5, design), 3, design, model)


def turbo_decoder_corners(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    """Every block size, since each has its own interleaver."""
    return (frame for size in QPP_PARAMETERS for frame in _block_pair(rng, size, 3, design, model))
