"""A grant or a preamble as the gateware takes it: the indices that the standard signals."""

from enum import IntEnum
from typing import Any

from ..uplink import Grant, NprachResource, Preamble
from ..uplink.grant import TONES
from ..uplink.nprach_formats import PREAMBLE_FORMATS, START_TIMES_MS
from ..uplink.numerology import REPETITIONS
from ..uplink.schedule import colliding_resources
from ..uplink.size_table import RESOURCE_UNITS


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
