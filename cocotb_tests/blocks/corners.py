"""Frames that walk through the tables and lists which random stimulus only samples."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ...gateware import GRANT, grant_fields
from ...golden import Grant, LutDesign, NprachResource, Preamble
from ...golden.lut.symbols import Kind, symbols_of
from ...golden.uplink import block_sizes
from ...golden.uplink.bursts import SentBurst, signal_of
from ...golden.uplink.nprach_formats import PREAMBLE_FORMATS
from ...golden.uplink.nprach_resource import MAX_NPRACH_RESOURCES, occasion_subframes
from ...golden.uplink.numerology import REPETITIONS
from ...golden.uplink.size_table import RESOURCE_UNITS
from ..block import Model
from ..harness.scenario import Frame
from .bursts import frame_before, pick, random_bits, random_grant, random_preamble, random_resource, random_transmission
from .grant_space import overlong_calendars
from .polar import encoder_frame
from .transmitter import transmitter_frame, transmitter_inputs
from .uplink import (
    MODES,
    excerpt,
    full_calendar_frame,
    modulator_frame,
    modulator_modes,
    nprach_frame,
    scheduler_frame,
    scheduler_refusal_frame,
)

#: With so many resources in each place of the list, each bit of a place is all but sure to take both values.
_DRAWS_FOR_PLACE = 10


def postponed_fields(rng: np.random.Generator, max_repetitions: int) -> Iterator[dict[str, Any]]:
    """Fields of grants that run into the last of their resources, for each length of the list."""
    for place, _ in product(range(MAX_NPRACH_RESOURCES), range(_DRAWS_FOR_PLACE)):
        resources = [random_resource(rng, 1, subcarrier_offset=0) for _ in range(place)]
        resources.append(random_resource(rng, max_repetitions, subcarrier_offset=0))
        yield {"nprach": resources, "frame": frame_before(rng, resources[-1]), "slot": 0, "subcarrier": 0}


def scheduler_corners(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    for mode, repetitions in product(MODES, REPETITIONS):
        yield scheduler_frame(random_grant(rng, repetitions=repetitions, **mode), model=model)
    for mode, units in product(MODES, RESOURCE_UNITS):
        if mode.get("format", 1) == 1:
            yield scheduler_frame(random_grant(rng, resource_units=units, max_ms=700, **mode), model=model)
    for fields in postponed_fields(rng, 16):
        with suppress(ValueError):  # they may leave no room
            yield scheduler_frame(Grant(tones=12, repetitions=16, **fields), model=model)
    for number, shape in enumerate(PREAMBLE_FORMATS):
        for period in shape.periods_ms:
            longest = max(n for n in REPETITIONS if len(occasion_subframes(number, n)) < period)
            for repetitions in (1, 1, 1, longest):
                resource = NprachResource(format=number, period=period, repetitions=repetitions)
                yield scheduler_frame(
                    Grant(repetitions=64, nprach=(resource,), frame=frame_before(rng, resource)), model=model
                )
    for calendar in overlong_calendars():
        yield scheduler_refusal_frame(f"the overlong resource {calendar}", random_grant(rng), calendar, 1000)
    yield full_calendar_frame(random_grant(rng))


def _preambles(rng: np.random.Generator) -> Iterator[Preamble]:
    for number, shape in enumerate(PREAMBLE_FORMATS):
        for offset in shape.subcarrier_offsets:
            yield random_preamble(rng, format=number, repetitions=1, subcarrier_offset=offset, n_init=0)
        for n_init in range(shape.hop_band):
            yield random_preamble(rng, format=number, repetitions=1, subcarrier_offset=0, n_init=n_init)


def nprach_corners(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    return (nprach_frame(preamble, model=model) for preamble in _preambles(rng))


def corner_bursts(rng: np.random.Generator, design: LutDesign) -> Iterator[SentBurst]:
    """Each codeword length and each row of the size table, on one tone and on several."""
    widths = [1] * ("1" in design.allocations) + sorted(tones for tones, _ in design.multi_tone_allocations)[-1:]
    for tones in widths:
        sizes = block_sizes(tones)
        lengths = {(size.modulation, size.resource_units): size for size in sizes}
        rows = {size.tbs_index: size for size in reversed(sizes)}
        for size in dict.fromkeys([*lengths.values(), *rows.values()]):
            # A codeword that is too long shows only in the one after it.
            repetitions = 1 if size.modulation == "16qam" else 2
            fields = {name: getattr(size, name) for name in ("tbs", "resource_units", "modulation")}
            yield random_transmission(rng, design, format=1, spacing=15, tones=tones, repetitions=repetitions, **fields)
    if "1" in design.allocations:
        for fields in postponed_fields(rng, 2):
            with suppress(ValueError):  # they may leave no room
                yield random_transmission(rng, design, format=2, spacing=15, repetitions=8, **fields)
    if "nprach" in design.allocations:
        yield from _preambles(rng)


def transmitter_corners(rng: np.random.Generator, design: LutDesign, model: Model) -> Iterator[Frame]:
    """The fields that a channel does not use carry noise."""
    for burst in corner_bursts(rng, design):
        used = {"nprach", *grant_fields(signal_of(burst))}
        noise = {name: pick(rng, range(1 << field.width)) for name, field in GRANT if name not in used}
        yield replace(transmitter_frame(burst, design, model=model), inputs=transmitter_inputs(burst, **noise))


def modulator_corners(rng: np.random.Generator, design: LutDesign, model: Model) -> Iterator[Frame]:
    """A silence before, within and after the symbols of each mode."""
    for mode, row in product(modulator_modes(design), (0, 1, 2, 4)):
        transmission = random_transmission(rng, design, max_ms=1, **mode)
        symbols = excerpt(symbols_of(transmission), np.arange(5))
        symbols.kind[row] = Kind.SILENT_SLOT if transmission.grant.spacing == 15 else Kind.SILENT_NARROW_SLOT
        yield modulator_frame(f"{transmission.grant}, silent in place of symbol {row}", symbols, design, model=model)


def polar_encoder_corners(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    """Each power of two as the length, and as what is left for a second pass."""
    for length in (*(1 << n for n in range(5, 13)), *(4096 + (1 << n) for n in range(11))):
        yield encoder_frame(random_bits(rng, length // 3), length, model=model)
