"""The NPUSCH channel de-interleaver (the inverse of TS 36.212 §6.3.2)."""

from amaranth import Module
from amaranth.lib import wiring

from ...golden.decoder import DEFAULT_DECODER, DecoderDesign
from ..coding.interleaver import SETTINGS, transpose_units
from ..parts import sink, source
from .words import soft_layout


class ChannelDeinterleaver(wiring.Component):
    """Puts a codeword's soft bits back in order. Bit-exact with `golden.decoder.deinterleave`.

    It is the :class:`ChannelInterleaver` with the two passes exchanged: each resource unit is written into the matrix
    down its columns, and read along its rows. An entry is the soft bits of one modulation symbol.

    Ports:
    - `settings` (stream in): one beat for each codeword, which must be valid throughout and is taken at its end.
      `tones` is 0 to 3 for 1, 3, 6 or 12 tones, and `modulation` 0 to 2 for BPSK, QPSK or 16QAM.
    - `i` (stream in): `soft`, for a whole number of resource units, with `last` on the final one.
    - `o` (stream out): the same values in the rate matcher's order, with `last` on the final one.

    Timing: a unit is stored at a soft bit in every cycle and then sent at the same rate, and the two do not overlap.
    """

    def __init__(self, design: DecoderDesign = DEFAULT_DECODER) -> None:
        soft = soft_layout(design)
        super().__init__({"settings": sink(SETTINGS), "i": sink(soft), "o": source(soft)})

    def elaborate(self, platform: object) -> Module:
        return transpose_units(self.settings, self.i, self.o, "soft", inverse=True)
