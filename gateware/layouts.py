"""What travels between the blocks. A layout's first field is in its lowest bits."""

from enum import IntEnum

from amaranth import signed
from amaranth.lib import data

from ..golden.lut.design import OUTPUT_BITS


class Tones(IntEnum):
    ONE = 0
    THREE = 1
    SIX = 2
    TWELVE = 3


class Modulation(IntEnum):
    BPSK = 0
    QPSK = 1
    QAM16 = 2


BYTE = data.StructLayout({"data": 8, "last": 1})
BIT = data.StructLayout({"bit": 1, "last": 1})
#: One bit of each of the turbo code's three streams.
TRIPLE = data.StructLayout({"d0": 1, "d1": 1, "d2": 1, "last": 1})
#: A modulation symbol, (2·j^outer + j^inner)·(1 + j). The two are equal in BPSK and QPSK.
POINT = data.StructLayout({"outer": 2, "inner": 2, "last": 1})
#: A DMRS value of phase 1/8 + outer/4 + thirds/3 turns.
REFERENCE = data.StructLayout({"outer": 2, "thirds": 2, "last": 1})
#: One slot of time: n_s, n_f mod 2, and whether it is empty, opens a codeword, or repeats earlier data.
SLOT = data.StructLayout({"number": 5, "odd_frame": 1, "silent": 1, "new_codeword": 1, "replay": 1, "last": 1})
#: The same, with a bit for each of its symbols that is silent.
PUNCTURED_SLOT = data.StructLayout({**SLOT.members, "punctured": 7})
#: One tone of one symbol, as `golden.lut.symbols.Symbols` describes it.
ELEMENT = data.StructLayout(
    {"outer": 2, "inner": 2, "eighth": 1, "thirds": 2, "kind": 4, "tone": signed(6), "detune": signed(2), "last": 1}
)
#: The value of `detune` that no tone needs. To a modulator built with `timed` it means that the symbol is punctured.
MUTED = -2
SAMPLE = data.StructLayout({"i": signed(OUTPUT_BITS), "q": signed(OUTPUT_BITS), "last": 1})
#: `amplifier` marks the nominal burst, and `tail` the samples by which the filter lengthens it.
MARKED_SAMPLE = data.StructLayout({**SAMPLE.members, "amplifier": 1, "tail": 1})
