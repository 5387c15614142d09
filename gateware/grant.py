"""The layout in which the transmitter's port takes a grant or a preamble."""

from amaranth.lib import data

from ..golden.core import Channel, grant_fields
from ..golden.core.registers import GRANT_REGISTERS
from .layouts import Tones
from .uplink.calendar import RESOURCES
from .uplink.puncturer import PUNCTURING

__all__ = ["GRANT", "PUNCTURED_GRANT", "Channel", "grant_fields"]

_WIDTHS = {field.name: field.width for register in GRANT_REGISTERS for field in register.fields}
#: From the lowest bit. Designs that use the port depend on this order, which is not quite that of the registers.
_ORDER = (
    *("channel", "narrow", "tones", "subcarrier"),
    *("tbs_index", "resource_units", "repetitions", "rv2", "scheduling_request"),
    *("preamble_format", "n_init"),
    *("cell_id", "group_hopping", "delta_ss", "cyclic_shift", "has_base_sequence", "base_sequence"),
    *("rnti", "frame", "slot"),
)
#: The registers' fields, packed; the register map gives each one's width and meaning. Those that a channel does not
#: use are ignored.
GRANT = data.StructLayout({name: _WIDTHS[name] for name in _ORDER} | {"tones": Tones, "nprach": RESOURCES})
#: What a transmitter built with `timed` takes.
PUNCTURED_GRANT = data.StructLayout({**GRANT.members, **PUNCTURING.members})
