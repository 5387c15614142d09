"""The transmitter's blocks as functions. After its `Calling`, each takes the arguments of its model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...golden import Grant, LutDesign, Preamble
from ...golden.bits import as_bits
from ...golden.checks import one_of
from ...golden.coding import CRC24A
from ...golden.coding.modulation import BITS_PER_SYMBOL
from ...golden.lut.symbols import POINT, Kind, Symbols, reference_values, symbol_values
from ...golden.uplink import Schedule
from ...golden.uplink.bursts import SentBurst, is_punctured
from ...golden.uplink.numerology import NUMEROLOGIES, SYMBOLS_PER_SLOT
from ..calling import Calling, OutputFields
from . import coding, polar, uplink
from .transmitter import transmitter_frame


def bits_in(output: OutputFields) -> np.ndarray:
    return output["bit"].astype(np.uint8)


def modulation_of(bits_per_symbol: int) -> str:
    names = {bits: name for name, bits in BITS_PER_SYMBOL.items()}
    return names[one_of("bits_per_symbol", bits_per_symbol, tuple(names))]


def crc(on: Calling, bits: ArrayLike | bytes, polynomial: int = CRC24A) -> np.ndarray:
    on.require("polynomial", polynomial, coding.CrcParameters.of(on.parameters).polynomial)
    return bits_in(on.rows(as_bits(bits), lambda row, model: coding.crc_frame(row, polynomial, model=model)))


def turbo(on: Calling, bits: ArrayLike) -> np.ndarray:
    output = on.rows(as_bits(bits), lambda row, model: coding.turbo_frame(row, model=model))
    return np.stack([output[name] for name in ("d0", "d1", "d2")], axis=-2).astype(np.uint8)


def rate_match(on: Calling, streams: ArrayLike, length: int, rv: int = 0) -> np.ndarray:
    one_of("rv", rv, (0, 2), "in gateware")
    return bits_in(
        on.rows(as_bits(streams), lambda row, model: coding.rate_match_frame(row, [length], [rv], model=model), axes=2)
    )


def polar_encoder(on: Calling, bits: ArrayLike | bytes, length: int) -> np.ndarray:
    return bits_in(on.rows(as_bits(bits), lambda row, model: polar.encoder_frame(row, length, model=model)))


def interleaver(on: Calling, bits: ArrayLike, tones: int, bits_per_symbol: int) -> np.ndarray:
    settings = one_of("tones", tones, coding.TONES), modulation_of(bits_per_symbol)
    return bits_in(
        on.rows(as_bits(bits), lambda row, model: coding.interleaver_frame(row[None], *settings, model=model))
    )


def block_code(on: Calling, ack: ArrayLike) -> np.ndarray:
    acks = as_bits(ack)
    one_of("the bits in an ack", acks.shape[-1], (1,))
    return bits_in(on.rows(acks, lambda row, model: coding.block_code_frame(row, model=model)))


def scrambler(on: Calling, bits: ArrayLike, c_init: int) -> np.ndarray:
    return bits_in(on.rows(as_bits(bits), lambda row, model: coding.scrambler_frame(row[None], [c_init], model=model)))


def constellation(on: Calling, bits: ArrayLike, modulation: str) -> np.ndarray:
    output = on.rows(as_bits(bits), lambda row, model: coding.constellation_frame(row[None], modulation, model=model))
    return symbol_values(output["outer"], output["inner"], qam16=modulation == "16qam")


def scheduler(on: Calling, grant: Grant) -> Schedule:
    """Its beats do not tell the frame's number, nor which slot a replay repeats, so those are the model's."""
    slots = on.once(uplink.scheduler_frame(grant))
    position = np.flatnonzero(1 - slots["silent"])
    one_of("the slots that it sends", len(position), (len(grant.schedule.position),))
    return replace(grant.schedule, position=position, slot=slots["number"][position])


def dmrs(on: Calling, grant: Grant) -> np.ndarray:
    output = on.once(uplink.dmrs_frame(grant))
    return reference_values(output["outer"], output["thirds"]).reshape(-1, len(grant.dmrs_symbols), grant.tones)


def mapper(on: Calling, grant: Grant, data: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """It maps points, as `golden.lut` has its model do. The DFT comes after it, in the modulator."""
    if not data.dtype == reference.dtype == POINT:
        raise ValueError("the gateware maps the points of golden.lut.symbols.data_points and reference_points")
    output = on.rows(data, lambda row, model: uplink.points_frame(grant, row, reference), axes=2)
    is_sent = output["kind"] < Kind.GUARD
    grid = np.zeros((*data.shape[:-2], len(grant.schedule.slot), SYMBOLS_PER_SLOT, grant.tones), POINT)
    for name in ("outer", "inner", "eighth", "thirds"):
        grid[name] = output[name][is_sent].reshape(grid.shape)
    if grant.tones == 1:  # the gateware has also turned every other symbol, which the model leaves to `symbols_of`
        odd = grid.reshape(*data.shape[:-2], -1)[..., 1::2]
        odd["eighth"] = 0
        if grant.modulation == "bpsk":
            odd["outer"] = odd["inner"] = (odd["outer"] + 3) % 4
    return grid


def nprach(on: Calling, **fields: Any) -> Preamble:
    """The preamble, with the `subcarriers` that the block chose."""
    preamble = Preamble(**fields)
    groups, ratio = on.once(uplink.nprach_frame(preamble)), preamble.shape.per_narrow_subcarrier
    subcarriers = (groups["tone"] + NUMEROLOGIES[3.75].subcarriers // 2) * ratio + groups["detune"] + ratio // 2
    vars(preamble)["subcarriers"] = subcarriers[groups["kind"] != Kind.GAP]
    return preamble


def modulator(on: Calling, symbols: Symbols, design: LutDesign | None = None) -> Iterator[np.ndarray]:
    on.require("design", design, on.parameters)
    if symbols.muted is not None:
        raise ValueError("only a timed transmitter's modulator punctures symbols")
    silence = on.blank([np.zeros(symbols.lengths.sum() + on.parameters.tail, complex)])
    output = on.once(uplink.modulator_frame(f"{len(symbols.kind)} symbols", symbols, on.parameters, model=silence))
    return iter([output["i"] + 1j * output["q"]])


def transmitter(on: Calling, signal: SentBurst, design: LutDesign | None = None) -> np.ndarray:
    on.require("design", design, on.parameters)
    if is_punctured(signal):
        raise ValueError("only a timed transmitter punctures symbols")
    samples = (signal if isinstance(signal, Preamble) else signal.grant).samples + on.parameters.tail
    output = on.once(transmitter_frame(signal, on.parameters, model=on.blank(np.zeros(samples, complex))))
    return output["i"] + 1j * output["q"]
