"""Descrambling soft bits (the inverse of TS 36.211 §10.1.3.1)."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring

from ...golden.decoder import DEFAULT_DECODER, DecoderDesign
from ..coding.gold import GoldGenerator
from ..coding.scrambler import SETTINGS
from ..parts import fires, has_room, sink, source
from .words import saturated, soft_layout


class Descrambler(wiring.Component):
    """Negates soft bits where the Gold sequence has a 1. Bit-exact with `golden.decoder.descramble`.

    The scrambler inverted those bits, and a soft bit is inverted by changing its sign. The most negative number has
    no opposite in two's complement, so it becomes the most positive.

    Ports:
    - `settings` (stream in): the seed `c_init`. One beat is taken before each codeword.
    - `i` (stream in): `soft`, with `last` on the codeword's final one.
    - `o` (stream out): the descrambled `soft`, and `last` as it came.

    Timing: taking the seed costs 1 cycle. After that, latency is 1 cycle and throughput a soft bit in every cycle.
    `i.ready` is combinational in `o.ready`.
    """

    def __init__(self, design: DecoderDesign = DEFAULT_DECODER) -> None:
        self._design = design
        soft = soft_layout(design)
        super().__init__({"settings": sink(SETTINGS), "i": sink(soft), "o": source(soft)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.gold = gold = GoldGenerator()
        seeded = Signal()  # the generator holds this codeword's sequence
        soft = self.i.p.soft
        m.d.comb += [
            gold.c_init.eq(self.settings.p.c_init),
            gold.step.eq(fires(self.i)),
            gold.load.eq(self.settings.ready),
        ]
        with m.If(seeded):
            m.d.comb += self.i.ready.eq(has_room(self.o))
            m.d.sync += seeded.eq(~(fires(self.i) & self.i.p.last))
        with m.Else():
            m.d.comb += self.settings.ready.eq(1)
            m.d.sync += seeded.eq(self.settings.valid)
        with m.If(has_room(self.o)):
            m.d.sync += [
                self.o.valid.eq(fires(self.i)),
                self.o.p.soft.eq(Mux(gold.bit, saturated(-soft, self._design.buffer_bits), soft)),
                self.o.p.last.eq(self.i.p.last),
            ]
        return m
