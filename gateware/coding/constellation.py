"""Modulation mapping (TS 36.211 §7.1)."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring

from ...golden.coding.modulation import BITS_PER_SYMBOL
from ..layouts import BIT, POINT, Modulation
from ..parts import count, fires, named, sink, source, table

#: A scheduling request negates every second BPSK symbol (§10.1.3.2).
SETTINGS = data.StructLayout({"modulation": Modulation, "scheduling_request": 1})


def _quadrant(negative_i: Value, negative_q: Value) -> Value:
    return Cat(negative_i ^ negative_q, negative_q)


class ConstellationMapper(wiring.Component):
    """Turns 1, 2 or 4 bits into a point. It equals `golden.coding.modulate`, but for the scale.

    A point leaves as two angles, not as I and Q. Every point of 16QAM is the sum of a long QPSK vector and one half
    as long, and in BPSK and QPSK the two point the same way. Each is a number of quarter turns, which the modulator
    can apply by swapping and negating, with no multiplier.

    Ports:
    - `settings` (stream in): one beat for each codeword. It must be valid before any bit is taken, and is taken with
      the last. `modulation` is 0 for BPSK, 1 for QPSK and 2 for 16QAM. `scheduling_request` negates every second
      symbol.
    - `i` (stream in): the scrambled codeword, with `last` on its final bit.
    - `o` (stream out): the point (2·j^outer + j^inner)·(1 + j), with `last` on the codeword's final one.

    Timing: a point is valid in the cycle after its last bit. `i` waits while it is on offer, so a point costs a
    cycle for each bit, and one more.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "i": sink(BIT), "o": source(POINT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = Signal(4)  # the point's b0 to b3
        taken = Signal(2)  # how many of them have come
        negate = Signal()  # this symbol is one that a scheduling request negates
        b0, b1, b2, b3 = bits
        complete = named(m, taken == table(self.settings.p.modulation, (n - 1 for n in BITS_PER_SYMBOL.values())))
        m.d.comb += [
            self.i.ready.eq(self.settings.valid & ~self.o.valid),
            self.settings.ready.eq(fires(self.i) & self.i.p.last),
            self.o.p.outer.eq(_quadrant(b0, b1)),
            self.o.p.inner.eq(_quadrant(b0 == b2, b1 == b3)),
        ]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(fires(self.i)):
            bit = self.i.p.bit ^ negate
            # BPSK and QPSK are corners of 16QAM, so the first bit fills in the others.
            with m.If(taken == 0):
                m.d.sync += bits.eq(Cat(bit, bit, 1, 1))
            for n in range(1, 4):
                with m.If(taken == n):
                    m.d.sync += bits[n].eq(bit)
            count(m, taken, complete)
            m.d.sync += [
                self.o.valid.eq(complete),
                self.o.p.last.eq(self.i.p.last),
                negate.eq(self.settings.p.scheduling_request & ~negate & ~self.i.p.last),
            ]
        return m
