"""Random grants, payloads and preambles."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from ...golden import Grant, LutDesign, NprachResource, Preamble, Transmission, transmit
from ...golden.lut import DEFAULT_DESIGN
from ...golden.uplink import NUMEROLOGIES, block_sizes
from ...golden.uplink.dmrs_tables import CYCLIC_SHIFT_SIXTHS, SEQUENCE_COUNTS
from ...golden.uplink.grant import CELL_IDS, FORMAT_2_SLOTS, SLOTS_PER_UNIT
from ...golden.uplink.nprach_formats import PREAMBLE_FORMATS, START_TIMES_MS
from ...golden.uplink.nprach_resource import CYCLE_MS, occasion_subframes
from ...golden.uplink.numerology import FRAME_MS, FRAMES, REPETITIONS

T = TypeVar("T")


def pick(rng: np.random.Generator, options: Sequence[T]) -> T:
    return options[int(rng.integers(len(options)))]


def random_bits(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.integers(2, size=count, dtype=np.uint8)


def random_resource(rng: np.random.Generator, max_repetitions: int = 128, **given: Any) -> NprachResource:
    """An NPRACH resource with the `given` fields and the others at random."""
    number = given.get("format", pick(rng, range(len(PREAMBLE_FORMATS))))
    shape = PREAMBLE_FORMATS[number]
    repetitions = given.get("repetitions", pick(rng, [n for n in REPETITIONS if n <= max_repetitions]))
    offset = given.get("subcarrier_offset", pick(rng, shape.subcarrier_offsets))
    drawn = {
        "format": number,
        "period": pick(rng, [ms for ms in shape.periods_ms if ms > len(occasion_subframes(number, repetitions))]),
        "start": pick(rng, START_TIMES_MS),
        "repetitions": repetitions,
        "subcarrier_offset": offset,
        "subcarriers": pick(rng, range(shape.hop_band, shape.subcarriers - offset + 1, shape.hop_band)),
    }
    return NprachResource(**drawn | given)


def frame_before(rng: np.random.Generator, resource: NprachResource, lead_ms: int = 1) -> int:
    """A frame that starts shortly before one of the resource's occasions, so that there is something to postpone."""
    return (pick(rng, range(0, CYCLE_MS, resource.period)) + resource.start - lead_ms) // FRAME_MS % FRAMES


def _allocation(rng: np.random.Generator, design: LutDesign, given: dict[str, Any]) -> dict[str, Any]:
    options: list[Any] = [(1, 15, tones, [subcarrier]) for tones, subcarrier in design.multi_tone_allocations]
    if "1" in design.allocations:
        options += [(f, s, 1, list(range(grid.subcarriers))) for f in (1, 1, 2) for s, grid in NUMEROLOGIES.items()]
    names = ("format", "spacing", "tones")
    options = [
        o for o in options if all(given.get(name, value) == value for name, value in zip(names, o, strict=False))
    ]
    if not options:
        raise ValueError(f"the design's allocations ({', '.join(design.allocations)}) allow no such grant")
    *values, subcarriers = pick(rng, options)
    return dict(zip(names, values, strict=True)) | {"subcarrier": pick(rng, subcarriers)}


def random_grant(
    rng: np.random.Generator, design: LutDesign = DEFAULT_DESIGN, *, max_ms: int = 32, **given: Any
) -> Grant:
    """A grant with the `given` fields and the others at random, which sends for at most `max_ms` if it can."""
    fields = _allocation(rng, design, given) | given
    tones, grid = fields["tones"], NUMEROLOGIES[fields["spacing"]]
    unit_ms = (SLOTS_PER_UNIT[tones] if fields["format"] == 1 else FORMAT_2_SLOTS) * grid.unit_ms // grid.unit_slots
    room = max(1, max_ms // unit_ms // given.get("repetitions", 1))
    if fields["format"] == 1:
        sizes = [s for s in block_sizes(tones) if all(given.get(k, v) == v for k, v in s._asdict().items())]
        sizes = [s for s in sizes if s.modulation != "16qam" or given.get("repetitions", 1) == 1]
        size = pick(rng, [s for s in sizes if s.resource_units <= room] or sizes)
        fields |= {"tbs": size.tbs, "resource_units": size.resource_units, "modulation": size.modulation}
        room = 1 if size.modulation == "16qam" else max(1, room // size.resource_units)
    drawn = {
        "repetitions": pick(rng, [n for n in REPETITIONS if n <= room]),
        "rv": pick(rng, (0, 2)),
        "code": design.code,
        "cell_id": pick(rng, CELL_IDS),
        "rnti": pick(rng, range(1 << 16)),
        "frame": pick(rng, (FRAMES - 1, *rng.integers(FRAMES, size=7))),
        "slot": pick(rng, range(0, grid.slots_per_frame, grid.unit_slots)),
        "group_hopping": pick(rng, (False, True)),
        "delta_ss": pick(rng, range(30)),
        "cyclic_shift": pick(rng, range(len(CYCLIC_SHIFT_SIXTHS[tones]))),
        "base_sequence": pick(rng, (None, pick(rng, range(SEQUENCE_COUNTS[tones])))) if tones > 1 else None,
        "scheduling_request": fields["format"] == 2 and pick(rng, (False, True)),
    }
    return Grant(**drawn | fields)


def random_transmission(rng: np.random.Generator, design: LutDesign = DEFAULT_DESIGN, **given: Any) -> Transmission:
    """A random payload on a :func:`random_grant`."""
    grant = random_grant(rng, design, **given)
    return transmit(grant, random_bits(rng, grant.tbs))


def random_preamble(rng: np.random.Generator, **given: Any) -> Preamble:
    """A preamble with the `given` fields and the others at random."""
    number = given.get("format", pick(rng, range(len(PREAMBLE_FORMATS))))
    shape = PREAMBLE_FORMATS[number]
    offset = pick(rng, shape.subcarrier_offsets)
    drawn = {
        "format": number,
        "subcarrier_offset": offset,
        "n_init": pick(rng, range((shape.subcarriers - offset) // shape.hop_band * shape.hop_band)),
        "repetitions": pick(rng, REPETITIONS),
        "cell_id": pick(rng, CELL_IDS),
    }
    return Preamble(**drawn | given)
