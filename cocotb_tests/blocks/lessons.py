"""Each block as a lab in plain Python: the function to write, and the calls of it that a burst needs."""

from typing import Any

import numpy as np

from ...golden import Grant, Transmission, coding, decoder, polar, transmit
from ...golden.channel import complex_noise
from ...golden.decoder.design import saturate
from ...golden.lut.modulator import modulate_symbols
from ...golden.lut.symbols import symbols_of
from ...golden.polar.decoders import mother_llrs
from ...golden.uplink import scrambler_seeds
from ..block import Lesson

_POLAR = {"format": 1, "code": "polar", "tones": 1, "resource_units": 1}


def _polar_encoder_calls(t: Transmission) -> list[tuple[Any, ...]]:
    code = polar.construct(t.grant.tbs + 24, t.grant.coded_bits)
    return [(t.with_crc, code.information, code.order)] * t.grant.codewords


def _polar_decoder_calls(t: Transmission) -> list[tuple[Any, ...]]:
    code, noise = polar.construct(t.grant.tbs + 24, t.grant.coded_bits), np.random.default_rng(t.grant.rnti)
    heard = 1.0 - 2.0 * t.coded[:1] + 0.9 * noise.standard_normal(t.grant.coded_bits)
    return [(polar.quantize(mother_llrs(heard, code)[0], code.known), code.information, 6)]


def _demapper_calls(t: Transmission) -> list[tuple[Any, ...]]:
    noise = complex_noise(t.symbols[:1].shape, 0.2, np.random.default_rng(t.grant.rnti))
    symbols = decoder.quantise_symbols(3 * (t.symbols[:1] + noise)[None], np.array(3), t.grant.modulation)
    return [(*symbols, t.grant.modulation)]


def _noisy(t: Transmission, bits: np.ndarray, width: int) -> np.ndarray:
    """Soft bits of that width."""
    heard = 1.0 - 2.0 * bits + 1.1 * np.random.default_rng(t.grant.rnti).standard_normal(bits.shape)
    return saturate(np.rint(heard * (1 << width) / 8).astype(int), width)


def _rate_recover_calls(t: Transmission) -> list[tuple[Any, ...]]:
    size, calls = t.grant.tbs + 24, []
    kept = np.zeros((3, size + 4), int)
    for bits, rv in zip(t.coded[:4], t.grant.redundancy_versions, strict=False):
        calls.append((_noisy(t, bits, decoder.DEFAULT_DECODER.buffer_bits), size, rv, kept))
        kept = decoder.recover_rate(*calls[-1])
    return calls


def _turbo_decoder_calls(t: Transmission) -> list[tuple[Any, ...]]:
    """Short blocks only, since a solution in plain Python is slow."""
    bits = coding.attach_crc(t.payload[:256])
    return [(_noisy(t, coding.turbo_encode(bits), decoder.DEFAULT_DECODER.soft_bits), 3)]


def _waveform(grant: Grant, payload: np.ndarray) -> np.ndarray:
    return transmit(grant, payload).waveform


CRC = Lesson(
    level=10,
    signature="bits",
    contract="The bits and then their 24 parity bits.",
    calls=lambda t: [(t.payload,)],
    result="with_crc",
)
BLOCK_CODE = Lesson(
    level=20,
    signature="ack",
    contract="The 16 bits for an `ack` of 0 or 1.",
    model=lambda ack: coding.block_encode([ack]),
    calls=lambda t: [(int(t.payload[0]),)] * t.grant.codewords,
    result="coded",
    needs={"format": 2},
)
SCRAMBLER = Lesson(
    level=30,
    signature="bits, c_init",
    contract="The scrambled bits.",
    calls=lambda t: list(zip(t.interleaved, scrambler_seeds(t.grant), strict=True)),
    result="scrambled",
    needs={},
)
CONSTELLATION = Lesson(
    level=40,
    signature="bits, modulation",
    contract='Complex symbols of unit mean power. `modulation` is "bpsk", "qpsk" or "16qam".',
    calls=lambda t: [(bits, t.grant.modulation) for bits in t.scrambled],
    result="symbols",
)
INTERLEAVER = Lesson(
    level=50,
    signature="bits, tones, bits_per_symbol",
    contract="The codeword in its new order.",
    calls=lambda t: [(bits, t.grant.tones, t.grant.bits_per_symbol) for bits in t.coded],
    result="interleaved",
)
TURBO = Lesson(
    level=60,
    signature="bits",
    contract="d0, d1 and d2 as an array [3, K + 4].",
    calls=lambda t: [(t.with_crc,)],
    result="turbo",
)
RATE_MATCH = Lesson(
    level=70,
    signature="streams, length, rv",
    contract="`length` bits from `streams`, which is [3, D]. `rv` is 0 or 2.",
    calls=lambda t: [(t.turbo, t.grant.coded_bits, rv) for rv in t.grant.redundancy_versions],
    result="coded",
)
DMRS = Lesson(
    level=80,
    signature="grant",
    contract="Complex values [slots, DMRS symbols in a slot, tones]. `grant.schedule.slot` has each slot's number.",
    calls=lambda t: [(t.grant,)],
    result="dmrs",
    needs={},
)
NPRACH = Lesson(
    level=90,
    signature="preamble",
    contract="Each symbol group's subcarrier, of the format's own 48 or 144. The band is from `preamble.band_start`.",
    model=lambda preamble: preamble.subcarriers,
    calls=lambda preamble: [(preamble,)],
    needs={},
)
SCHEDULER = Lesson(
    level=100,
    signature="grant",
    contract="For each slot that is sent, how many slots after the scheduled start that is.",
    model=lambda grant: grant.schedule.position,
    calls=lambda t: [(t.grant,)],
    needs={},
)
MAPPER = Lesson(
    level=110,
    signature="grant, data, reference",
    contract="The grid [slots, 7, tones], from `data` [codewords, symbols] and the DMRS.",
    calls=lambda t: [(t.grant, t.precoded, t.dmrs)],
    result="grid",
    needs={},
)
MODULATOR = Lesson(
    level=160,
    signature="symbols",
    contract="Complex samples with whole parts. `symbols` is a `narrowgate.golden.lut.symbols.Symbols`.",
    model=lambda symbols: np.concatenate(list(modulate_symbols(symbols))),
    calls=lambda t: [(symbols_of(t),)],
    needs={},
)
TRANSMITTER = Lesson(
    level=170,
    signature="grant, payload",
    contract="The standard's unfiltered waveform at 1.92 MS/s, from the payload's bits.",
    model=_waveform,
    calls=lambda t: [(t.grant, t.payload)],
    needs={},
)
DEMAPPER = Lesson(
    level=172,
    signature="i, q, threshold, modulation",
    contract='The soft bits, from three arrays of integers. `modulation` is "bpsk", "qpsk" or "16qam".',
    model=lambda i, q, threshold, modulation: decoder.soft_demap(decoder.EqualisedSymbols(i, q, threshold), modulation),
    calls=_demapper_calls,
)
RATE_RECOVER = Lesson(
    level=174,
    signature="soft, size, rv, kept",
    contract="The buffer [3, K + 4] that was `kept`, with one codeword added and not yet rounded. `size` is K.",
    calls=_rate_recover_calls,
)
TURBO_DECODER = Lesson(
    level=176,
    signature="soft, iterations",
    contract="The K − 24 decided bits of the payload, from `soft`, which is [3, K + 4].",
    model=lambda soft, iterations: decoder.fixed_turbo_decode(soft, iterations).bits,
    calls=_turbo_decoder_calls,
)
POLAR_ENCODER = Lesson(
    level=180,
    signature="bits, information, order",
    contract="x[order], where u has `bits` at the places that `information` marks.",
    model=lambda bits, information, order: polar.polar_encode(bits, len(order)),
    calls=_polar_encoder_calls,
    result="coded",
    needs=_POLAR,
)
POLAR_DECODER = Lesson(
    level=190,
    signature="llr, information, iterations",
    contract="The K decided bits, with CRC24B.",
    model=lambda llr, information, iterations: polar.fixed_point_bp(llr, information, iterations=iterations).bits,
    calls=_polar_decoder_calls,
    needs=_POLAR,
)
