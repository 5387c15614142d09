"""Scrambling (TS 36.211 §10.1.3.1)."""

from amaranth import Module, Signal
from amaranth.lib import data, wiring

from ...golden.coding.gold import DEGREE
from ..layouts import BIT
from ..parts import fires, has_room, sink, source
from .gold import GoldGenerator

SETTINGS = data.StructLayout({"c_init": DEGREE})


class Scrambler(wiring.Component):
    """XORs a codeword with the Gold sequence. Bit-exact with `golden.coding.scramble`.

    Scrambling makes one terminal's bits look like noise to a receiver that expects another's. The sequence starts
    afresh for each codeword, from a seed made of the RNTI, the cell and the time.

    Ports:
    - `settings` (stream in): the seed `c_init`. One beat is taken before each codeword.
    - `i` (stream in): `bit`, with `last` on the codeword's final one.
    - `o` (stream out): the scrambled `bit`, and `last` as it came.

    Timing: taking the seed costs 1 cycle. After that, latency is 1 cycle and throughput a bit in every cycle.
    `i.ready` is combinational in `o.ready`.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "i": sink(BIT), "o": source(BIT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.gold = gold = GoldGenerator()
        seeded = Signal()  # the generator holds this codeword's sequence
        m.d.comb += [
            self.settings.ready.eq(~seeded),
            self.i.ready.eq(seeded & has_room(self.o)),
            gold.c_init.eq(self.settings.p.c_init),
            gold.load.eq(~seeded),
            gold.step.eq(fires(self.i)),
        ]
        with m.If(fires(self.settings) | fires(self.i) & self.i.p.last):
            m.d.sync += seeded.eq(~seeded)
        with m.If(has_room(self.o)):
            m.d.sync += [
                self.o.valid.eq(fires(self.i)),
                self.o.p.bit.eq(self.i.p.bit ^ gold.bit),
                self.o.p.last.eq(self.i.p.last),
            ]
        return m
