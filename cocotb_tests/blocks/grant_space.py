"""Every value of each field of a grant, legal or not, with the golden model's word on which it is."""

from collections.abc import Iterator
from itertools import cycle, product
from typing import Any

import numpy as np

from ...gateware import GRANT, Channel, Fault, grant_fields
from ...gateware.layouts import BYTE
from ...golden import Grant, LutDesign, Preamble
from ...golden.core.grant_fields import signal_from_fields
from ...golden.uplink.nprach_formats import PREAMBLE_FORMATS
from ...golden.uplink.nprach_resource import MAX_NPRACH_RESOURCES, occasion_subframes
from ...golden.uplink.numerology import REPETITIONS
from ..harness.beats import pack
from ..harness.scenario import Frame

Fields = dict[str, Any]
_CYCLES = 10_000
#: Fields that are legal or not only together.
_CROSSES = (
    ("narrow", "tones", "subcarrier"),
    ("narrow", "slot"),
    ("channel", "tones", "scheduling_request"),
    ("channel", "resource_units"),
    ("tones", "cyclic_shift"),
    ("tones", "has_base_sequence", "base_sequence"),
    ("tones", "tbs_index", "repetitions"),
    ("delta_ss",),
    ("cell_id",),
)
_SIZES = ("tbs_index", "resource_units")


def _crossed(base: Fields, names: tuple[str, ...]) -> Iterator[Fields]:
    for values in product(*(range(1 << GRANT[name].width) for name in names)):
        yield base | dict(zip(names, values, strict=True))


def _grant_of(fields: Fields, design: LutDesign) -> Any:
    """The grant, or None if the model refuses it."""
    try:
        grant = signal_from_fields(fields, design.code)
        design.require(grant)
    except ValueError:
        return None
    return grant


def overlong_calendars() -> Iterator[list[Fields]]:
    """Each period with each number of repetitions that outlasts it, in each place of the list."""
    for (n, shape), place in product(enumerate(PREAMBLE_FORMATS), range(MAX_NPRACH_RESOURCES)):
        for (period, ms), (index, repetitions) in product(enumerate(shape.periods_ms), enumerate(REPETITIONS)):
            if len(occasion_subframes(n, repetitions)) >= ms:
                yield [*[{}] * place, {"format": n + 1, "period": period, "repetitions": index}]


def refused_frame(label: str, inputs: dict[str, Any], fault: Fault) -> Frame:
    return Frame(label, inputs, {"status": np.array([fault], np.uint32)}, _CYCLES)


def _frame(fields: Fields, payload_bytes: int, fault: Fault) -> Frame:
    inputs: dict[str, Any] = {"grant": [GRANT.const(fields).as_bits()]}
    if payload_bytes:
        inputs["i"] = pack(BYTE, data=np.zeros(payload_bytes, int))
    label = ", ".join(f"{name} = {value}" for name, value in fields.items() if value)
    return refused_frame(label, inputs, fault)


def npusch_cases(design: LutDesign) -> Iterator[tuple[Fields, Grant | None]]:
    """Fields with a faulty NPRACH resource, and the grant that they would be without it, if they are legal."""
    one, widest = grant_fields(Grant(tones=1)), grant_fields(Grant(tones=12))
    cases = [fields for names in _CROSSES for fields in _crossed(one, names) if fields["channel"] != Channel.NPRACH]
    cases += [*_crossed(one, _SIZES), *_crossed(widest, _SIZES)]
    for fields, calendar in zip(cases, cycle(overlong_calendars())):
        yield fields | {"nprach": calendar}, _grant_of(fields, design)


def npusch_frames(design: LutDesign) -> Iterator[Frame]:
    """None is sent. A legal grant shows itself by getting, with its payload, as far as a faulty NPRACH resource."""
    for fields, grant in npusch_cases(design):
        payload_bytes = -(-grant.tbs // 8) if grant else 1
        yield _frame(fields, payload_bytes, Fault.NPRACH_RESOURCES if grant else Fault.GRANT)


def illegal_preamble_frames() -> Iterator[Frame]:
    """Legal preambles take long to send, and are left to the long bench."""
    legal = [
        grant_fields(Preamble(format=n, subcarrier_offset=offset, n_init=n_init))
        for n, shape in enumerate(PREAMBLE_FORMATS)
        for offset in shape.subcarrier_offsets
        for n_init in range((shape.subcarriers - offset) // shape.hop_band * shape.hop_band)
    ]
    for name in ("subcarrier", "n_init"):
        for fields in _crossed(grant_fields(Preamble()), ("preamble_format", name)):
            if fields not in legal:
                yield _frame(fields, 0, Fault.GRANT)
