"""The beats between the decoder's blocks, whose widths follow from its design, and saturation."""

from amaranth import Mux, Value, signed
from amaranth.lib import data

from ...golden.decoder import DecoderDesign


def symbol_layout(design: DecoderDesign) -> data.StructLayout:
    """One of `golden.decoder.EqualisedSymbols`."""
    part = signed(design.symbol_bits)
    return data.StructLayout({"i": part, "q": part, "threshold": design.symbol_bits - 1, "last": 1})


def soft_layout(design: DecoderDesign) -> data.StructLayout:
    """A soft bit, positive for a 0."""
    return data.StructLayout({"soft": signed(design.buffer_bits), "last": 1})


def soft_triple_layout(design: DecoderDesign) -> data.StructLayout:
    """A soft bit of each of the turbo code's three streams."""
    soft = signed(design.soft_bits)
    return data.StructLayout({"soft0": soft, "soft1": soft, "soft2": soft, "last": 1})


def saturated(value: Value, bits: int) -> Value:
    """The nearest number to a signed `value` that so many bits hold. It fits if the bits above are all its sign."""
    upper, limit = value[bits - 1 :], 1 << bits - 1
    return Mux(upper.all() | ~upper.any(), value[:bits].as_signed(), Mux(value[-1], -limit, limit - 1))
