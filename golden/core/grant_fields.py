"""A grant or a preamble as the gateware takes it: the indices that the standard signals."""

from collections import defaultdict
from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from ..checks import one_of
from ..uplink import Grant, NprachResource, Preamble
from ..uplink.grant import TONES
from ..uplink.nprach_formats import PREAMBLE_FORMATS, START_TIMES_MS
from ..uplink.numerology import REPETITIONS
from ..uplink.schedule import colliding_resources
from ..uplink.size_table import RESOURCE_UNITS, block_sizes


class Channel(IntEnum):
    """What a grant's `channel` field selects: either format of NPUSCH, or NPRACH."""

    FORMAT_1 = 0
    FORMAT_2 = 1
    NPRACH = 2


class Fault(IntEnum):
    """Why the transmitter refused a grant, as STATUS.fault gives it."""

    NONE = 0
    #: The standard, or this build, does not allow the grant.
    GRANT = 1
    #: `last` is not on the final byte of the transport block.
    PAYLOAD_LENGTH = 2
    #: An NPRACH resource outlasts its period, or together they leave no subframe free.
    NPRACH_RESOURCES = 3


def _resource_fields(resource: NprachResource) -> dict[str, int]:
    return {
        "format": resource.format + 1,
        "period": PREAMBLE_FORMATS[resource.format].periods_ms.index(resource.period),
        "start": START_TIMES_MS.index(resource.start),
        "repetitions": REPETITIONS.index(resource.repetitions),
    }


def grant_fields(signal: Grant | Preamble) -> dict[str, Any]:
    """The fields of `gateware.GRANT` as plain integers; ``GRANT.const(fields).as_bits()`` packs them."""
    fields: dict[str, Any] = {"repetitions": REPETITIONS.index(signal.repetitions), "cell_id": signal.cell_id}
    if isinstance(signal, Preamble):
        return fields | {
            "channel": int(Channel.NPRACH),
            "preamble_format": signal.format,
            "subcarrier": signal.band_start // signal.shape.per_narrow_subcarrier,
            "n_init": signal.n_init % signal.shape.hop_band,
        }
    copied = ("subcarrier", "scheduling_request", "group_hopping", "delta_ss", "cyclic_shift", "rnti", "frame", "slot")
    return fields | {
        **{name: int(getattr(signal, name)) for name in copied},
        "channel": signal.format - 1,
        "narrow": int(signal.spacing == 3.75),
        "tones": TONES.index(signal.tones),
        "tbs_index": signal.size.tbs_index if signal.format == 1 else 0,
        "resource_units": RESOURCE_UNITS.index(signal.resource_units),
        "rv2": signal.rv // 2,
        "has_base_sequence": int(signal.base_sequence is not None),
        "base_sequence": signal.base_sequence or 0,
        "nprach": [_resource_fields(resource) for resource in colliding_resources(signal)],
    }


def _resource_from(fields: Mapping[str, int]) -> NprachResource:
    """The gateware is told only of resources that overlap the grant, so this one covers the whole carrier."""
    shape = PREAMBLE_FORMATS[fields["format"] - 1]
    return NprachResource(
        format=fields["format"] - 1,
        period=shape.periods_ms[fields["period"]],
        start=START_TIMES_MS[fields["start"]],
        repetitions=REPETITIONS[fields["repetitions"]],
        subcarriers=shape.subcarriers,
    )


def _preamble_from(fields: Mapping[str, Any]) -> Preamble:
    shape = PREAMBLE_FORMATS[one_of("preamble_format", fields["preamble_format"], range(len(PREAMBLE_FORMATS)))]
    band_start = fields["subcarrier"] * shape.per_narrow_subcarrier
    offsets = [n for n in shape.subcarrier_offsets if n <= band_start and not (band_start - n) % shape.hop_band]
    if not offsets:
        raise ValueError(f"no hopping band starts at subcarrier {fields['subcarrier']}")
    return Preamble(
        format=fields["preamble_format"],
        subcarrier_offset=offsets[-1],
        n_init=band_start - offsets[-1] + one_of("n_init", fields["n_init"], range(shape.hop_band)),
        repetitions=REPETITIONS[fields["repetitions"]],
        cell_id=fields["cell_id"],
    )


def signal_from_fields(given: Mapping[str, Any], code: str = "turbo") -> Grant | Preamble:
    """The inverse of :func:`grant_fields`. A field that is left out is 0. Raises ValueError for an illegal grant."""
    fields: dict[str, Any] = defaultdict(int, given)
    if fields["channel"] == Channel.NPRACH:
        return _preamble_from(fields)
    tones, units = TONES[fields["tones"]], RESOURCE_UNITS[fields["resource_units"]]
    size: dict[str, Any] = {}
    if fields["channel"] == Channel.FORMAT_1:
        entries = [s for s in block_sizes(tones) if (s.tbs_index, s.resource_units) == (fields["tbs_index"], units)]
        if not entries:
            raise ValueError(f"I_TBS {fields['tbs_index']} has no block size on {units} resource units")
        size = {"tbs": entries[0].tbs, "modulation": entries[0].modulation}
    return Grant(
        format=fields["channel"] + 1,
        spacing=3.75 if fields["narrow"] else 15,
        tones=tones,
        resource_units=units,
        repetitions=REPETITIONS[fields["repetitions"]],
        rv=2 * fields["rv2"],
        base_sequence=fields["base_sequence"] if fields["has_base_sequence"] else None,
        nprach=tuple(_resource_from(resource) for resource in fields["nprach"] or () if resource["format"]),
        code=code,
        **size,
        scheduling_request=bool(fields["scheduling_request"]),
        group_hopping=bool(fields["group_hopping"]),
        **{
            name: fields[name]
            for name in ("subcarrier", "delta_ss", "cyclic_shift", "cell_id", "rnti", "frame", "slot")
        },
    )
