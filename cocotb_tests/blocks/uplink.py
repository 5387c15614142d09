"""Frames for the scheduler, the DMRS generator, the mapper, NPRACH and the modulator."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ...gateware import grant_fields
from ...gateware.layouts import ELEMENT, POINT, REFERENCE, SAMPLE, SLOT
from ...gateware.lut import lookup
from ...gateware.uplink import dmrs, mapper, nprach, scheduler
from ...golden import Grant, LutDesign, NprachResource, Preamble, Transmission, uplink
from ...golden.coding.modulation import BITS_PER_SYMBOL
from ...golden.lut.modulator import modulate_symbols
from ...golden.lut.symbols import Kind, Symbols, data_points, npusch_symbols, reference_points, symbols_of
from ...golden.uplink.dmrs_tables import SEQUENCE_COUNTS
from ...golden.uplink.grant import TONES
from ...golden.uplink.nprach_formats import PREAMBLE_FORMATS, START_TIMES_MS
from ...golden.uplink.nprach_resource import CYCLE_MS
from ...golden.uplink.numerology import REPETITIONS
from ...golden.uplink.schedule import Schedule, colliding_resources, schedule
from ..block import Model
from ..harness.beats import pack
from ..harness.scenario import Frame
from .bursts import frame_before, pick, random_grant, random_preamble, random_resource, random_transmission

#: The NPUSCH modes that differ in structure.
MODES: tuple[dict[str, Any], ...] = (
    *({"tones": tones} for tones in TONES[:0:-1]),
    *({"format": f, "spacing": spacing, "tones": 1} for f in (2, 1) for spacing in (15, 3.75)),
)
#: These two take every subframe between them.
FULL_CALENDAR = tuple(NprachResource(format=1, period=40, start=start, repetitions=4) for start in (8, 32))
#: One of a resource's fields as :data:`gateware.GRANT` has them: 820 ms of preambles every 40 ms.
OVERLONG_RESOURCE = {"format": 2, "period": 0, "start": 0, "repetitions": 7}
#: A bound on what the scheduler needs for a millisecond, for each NPRACH resource and once more.
CALENDAR_CYCLES = 100


def _settings(layout: Any, signal: Grant | Preamble, **changes: Any) -> list[int]:
    values = grant_fields(signal) | changes
    if isinstance(signal, Grant):
        values |= {"format_2": signal.format - 1, "modulation": list(BITS_PER_SYMBOL).index(signal.modulation)}
    return [layout.const({name: values[name] for name in layout.members}).as_bits()]


def slot_beats(grant: Grant, when: Schedule) -> np.ndarray:
    grid = grant.numerology
    frames, number = np.divmod(grant.slot + np.arange(when.length), grid.slots_per_frame)
    silent, new_codeword, replay = np.ones(when.length), np.zeros(when.length), np.zeros(when.length)
    silent[when.position] = 0
    new_codeword[when.position[when.codeword_starts]] = 1
    replay[when.position] = 1
    replay[
        when.position[np.unique(when.codeword * grant.codeword_slots + when.codeword_slot, return_index=True)[1]]
    ] = 0
    return pack(
        SLOT,
        number=number,
        odd_frame=(grant.frame + frames) % 2,
        silent=silent,
        new_codeword=new_codeword,
        replay=replay,
    )


def _references(values: np.ndarray) -> np.ndarray:
    points = reference_points(values)
    return pack(REFERENCE, outer=points["outer"], thirds=points["thirds"])


def _elements(symbols: Symbols) -> np.ndarray:
    header = {name: getattr(symbols, name)[:, None] for name in ("kind", "tone", "detune")}
    return pack(ELEMENT, **header, **{name: symbols.points[name] for name in ("outer", "inner", "eighth", "thirds")})


def pack_samples(chunks: Iterable[np.ndarray]) -> np.ndarray:
    """One burst's 12-bit samples as beats."""
    beats = np.concatenate([pack(SAMPLE, i=chunk.real, q=chunk.imag, last=0) for chunk in chunks])
    beats[-1] |= 1 << SAMPLE["last"].offset
    return beats


def scheduler_frame(grant: Grant, *, model: Model = schedule) -> Frame:
    calendar_cycles = 2 * grant.samples // 1920 * CALENDAR_CYCLES * (len(colliding_resources(grant)) + 1)
    return Frame(
        str(grant),
        {"settings": _settings(scheduler.SETTINGS, grant)},
        {"o": slot_beats(grant, model(grant))},
        calendar_cycles,
    )


def scheduler_refusal_frame(label: str, grant: Grant, resources: list[dict[str, int]], cycles: int) -> Frame:
    beat = pack(SLOT, number=grant.slot, odd_frame=grant.frame % 2, silent=1, new_codeword=0, replay=0)
    return Frame(label, {"settings": _settings(scheduler.SETTINGS, grant, nprach=resources)}, {"o": beat}, cycles)


def full_calendar_frame(grant: Grant) -> Frame:
    """The scheduler searches up to two laps of the 1024 frames before it gives up."""
    resources = [grant_fields(Grant(nprach=(resource,)))["nprach"][0] for resource in FULL_CALENDAR]
    cycles = 2 * CYCLE_MS * CALENDAR_CYCLES * (len(resources) + 1)
    return scheduler_refusal_frame("NPRACH resources that leave no room", grant, resources, cycles)


def scheduler_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    yield scheduler_frame(Grant(tones=6, repetitions=4, slot=16), model=model)
    for max_ms, mode in product((16, 700), MODES):
        yield scheduler_frame(random_grant(rng, max_ms=max_ms, **mode), model=model)
    for repetitions in REPETITIONS:
        yield scheduler_frame(random_grant(rng, tones=12, repetitions=repetitions), model=model)
    yield scheduler_refusal_frame(
        "an NPRACH resource that outlasts its period", random_grant(rng), [OVERLONG_RESOURCE], 1000
    )
    for count in (1, 1, 1, 1, 1, 1, 2, 3, 6):
        resources = tuple(random_resource(rng, 128 if count == 1 else 4) for _ in range(count))
        frame = frame_before(rng, resources[0], 8)
        with suppress(ValueError):  # they may leave no room
            yield scheduler_frame(random_grant(rng, max_ms=100, tones=12, nprach=resources, frame=frame), model=model)
    for (number, shape), index in product(enumerate(PREAMBLE_FORMATS), range(8)):
        resource = NprachResource(
            format=number, period=shape.periods_ms[index], start=START_TIMES_MS[index], subcarriers=shape.subcarriers
        )
        yield scheduler_frame(
            Grant(tones=12, repetitions=16, nprach=(resource,), frame=frame_before(rng, resource)), model=model
        )
    narrow = (NprachResource(period=240, repetitions=32, subcarriers=48),)
    yield scheduler_frame(random_grant(rng, format=1, spacing=3.75, max_ms=300, nprach=narrow, frame=1005), model=model)


def dmrs_frame(grant: Grant, *, model: Model = uplink.dmrs) -> Frame:
    inputs = {"settings": _settings(dmrs.SETTINGS, grant), "i": pack(dmrs.SLOT_NUMBER, number=grant.schedule.slot)}
    return Frame(str(grant), inputs, {"o": _references(model(grant))}, 1000 * len(grant.schedule.slot))


def dmrs_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    yield dmrs_frame(Grant(tones=3), model=model)
    for hopping, mode in product((False, True, True), MODES):
        yield dmrs_frame(
            random_grant(rng, max_ms=64 if mode["tones"] == 1 else 10, group_hopping=hopping, **mode), model=model
        )
    for tones, count in SEQUENCE_COUNTS.items():
        for u in range(count):
            plain: dict[str, Any] = {"format": 1, "group_hopping": False, "base_sequence": None, "cell_id": u}
            yield dmrs_frame(random_grant(rng, max_ms=1, tones=tones, **plain), model=model)


def points_frame(
    grant: Grant, data: np.ndarray, reference: np.ndarray, *, model: Model = uplink.map_resources
) -> Frame:
    """The mapper's frame, from the points of the data and of the DMRS."""
    last = np.arange(data.shape[1])[::-1] == 0
    inputs = {
        "settings": _settings(mapper.SETTINGS, grant),
        "slots": slot_beats(grant, grant.schedule),
        "reference": pack(REFERENCE, outer=reference["outer"], thirds=reference["thirds"]),
        "i": pack(POINT, outer=data["outer"], inner=data["inner"], last=last),
    }
    return Frame(str(grant), inputs, {"o": _elements(npusch_symbols(grant, model(grant, data, reference)))})


def mapper_frame(t: Transmission, *, model: Model = uplink.map_resources) -> Frame:
    return points_frame(t.grant, data_points(t.symbols, t.grant.modulation), reference_points(t.dmrs), model=model)


def mapper_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    yield mapper_frame(random_transmission(rng, format=2, spacing=15, repetitions=1), model=model)
    postponing = {"nprach": (NprachResource(period=40, subcarriers=48),), "frame": 0}
    for (repetitions, extra), mode in product(((1, {}), (4, postponing), (8, {})), MODES):
        yield mapper_frame(random_transmission(rng, max_ms=16, repetitions=repetitions, **mode, **extra), model=model)
    for modulation in BITS_PER_SYMBOL:
        yield mapper_frame(
            random_transmission(rng, format=1, tones=6 if modulation == "16qam" else 1, modulation=modulation),
            model=model,
        )


def nprach_frame(preamble: Preamble, *, model: Model = Preamble) -> Frame:
    inputs = {"settings": _settings(nprach.SETTINGS, preamble)}
    return Frame(
        str(preamble),
        inputs,
        {"o": _elements(symbols_of(model(**preamble.to_dict())))},
        600 * (preamble.repetitions + 1),
    )


def nprach_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    yield nprach_frame(Preamble(repetitions=2), model=model)
    for repetitions, number in product(REPETITIONS, range(3)):
        yield nprach_frame(random_preamble(rng, format=number, repetitions=repetitions), model=model)
    for n_init in range(36):
        yield nprach_frame(random_preamble(rng, format=2, repetitions=1, n_init=n_init), model=model)


def modulator_frame(label: str, symbols: Symbols, design: LutDesign, *, model: Model = modulate_symbols) -> Frame:
    settings = pack(lookup.SETTINGS, tones=TONES.index(symbols.tones), qam16=symbols.qam16)
    samples = pack_samples(model(symbols, design))
    lookups = (len(samples) + 3 * design.tail * len(symbols.kind)) * symbols.tones
    return Frame(label, {"settings": settings, "i": _elements(symbols)}, {"o": samples}, lookups)


def excerpt(symbols: Symbols, rows: Any) -> Symbols:
    return replace(symbols, **{name: getattr(symbols, name)[rows] for name in ("kind", "tone", "detune", "points")})


def modulator_modes(design: LutDesign) -> list[dict[str, Any]]:
    modes: list[dict[str, Any]] = [
        {"format": f, "spacing": s, "tones": 1} for f, s in product((1, 2), (15, 3.75)) if "1" in design.allocations
    ]
    return modes + [
        {"tones": tones, "subcarrier": subcarrier, "modulation": modulation}
        for (tones, subcarrier), modulation in product(design.multi_tone_allocations, ("qpsk", "16qam"))
    ]


def modulator_stimulus(rng: np.random.Generator, design: LutDesign, model: Model) -> Iterator[Frame]:
    """The first slot of every allocation, with silences where the standard has them and where it has not."""
    for number, mode in enumerate(modulator_modes(design)):
        transmission = random_transmission(rng, design, max_ms=1, **mode)
        symbols = excerpt(symbols_of(transmission), np.arange(9))
        if number == 0:
            yield modulator_frame("one symbol", excerpt(symbols, [1]), design, model=model)
        if number % 3 == 1:
            symbols.kind[pick(rng, (0, 1, 8))] = Kind.SILENT_NARROW_SLOT if number == 1 else Kind.SILENT_SLOT
        yield modulator_frame(str(transmission.grant), symbols, design, model=model)
    for spacing, grid in uplink.NUMEROLOGIES.items():
        for subcarrier in range(grid.subcarriers * ("1" in design.allocations)):
            transmission = random_transmission(rng, format=2, spacing=spacing, subcarrier=subcarrier, max_ms=1)
            yield modulator_frame(str(transmission.grant), excerpt(symbols_of(transmission), [2]), design, model=model)
    for number in range(3 * ("nprach" in design.allocations)):
        preamble = random_preamble(rng, format=number, repetitions=128)
        gap = int(np.argmax(symbols_of(preamble).kind == Kind.GAP))
        rows = [gap - 1, gap, gap + 1] if number == 0 else [0, 1, 2]
        yield modulator_frame(str(preamble), excerpt(symbols_of(preamble), rows), design, model=model)
