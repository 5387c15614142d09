"""Rate matching for the turbo code (TS 36.212 §5.1.4.1)."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring

from ...golden.coding.rate_matching import COLUMNS
from ..layouts import BIT, TRIPLE
from ..parts import count, fires, has_room, named, ram, sink, source
from .turbo import MAX_BLOCK

#: E; redundancy version 2 rather than 0; and whether this is the block's final codeword.
SETTINGS = data.StructLayout({"length": 13, "rv2": 1, "last": 1})


class RateMatcher(wiring.Component):
    """Stores a block of triples and sends codewords from it. Bit-exact with `golden.coding.rate_match`.

    The turbo code always makes three bits from one, but a grant has room for E bits. The standard writes each of the
    three streams into rows of 32, pads them in front with dummy bits, reads them by columns in a permuted order, and
    joins the results into a circle: d0, and then d1 and d2 in turns. A codeword is E bits of that circle, without
    the dummies, from a start that the redundancy version chooses. Here no circle is built. The triples are stored as
    they come, and all the rest is an order of reading.

    Ports:
    - `i` (stream in): the turbo encoder's `d0`, `d1` and `d2`, with `last` on the final triple.
    - `settings` (stream in): each beat asks for one codeword, and is taken after its last bit. `length` is E, and
      `rv2` chooses redundancy version 2 over 0. `last` frees the store for the next block.
    - `o` (stream out): `bit`, with `last` on each codeword's final one.

    Timing: it takes a triple in every cycle, and sends nothing until it has the whole block. It then sends a bit in
    every cycle, less a cycle for each dummy that it passes and a pause between codewords. `i` waits until the store
    is freed.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "i": sink(TRIPLE), "o": source(BIT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Row 0 of the store stays empty and stands for the dummy bits, whose number is not yet known.
        depth = COLUMNS + MAX_BLOCK + COLUMNS
        end = Signal(range(depth), init=COLUMNS)  # where the next triple goes
        row = Signal(range(depth // COLUMNS))
        column = Signal(range(COLUMNS))
        in_parity = Signal()  # reading d1 and d2, not d0
        in_d2 = Signal()  # reading d2
        sent = Signal.like(self.settings.p.length, init=1)  # the number in the codeword of the bit being read, from 1
        chosen = Signal(2)  # `in_parity` and `in_d2`, a cycle late like the data

        # The columns' permutation reverses the bits of their number, and d2 is read one place further on.
        place = named(m, (Cat(1, column[::-1]) + Cat(in_d2, end[:5]))[1:])
        last_row = named(m, (row + 1)[: len(row)] == end[5:])
        is_dummy = named(m, (row == 0) & ~place[5] | in_d2 & last_row & column.all())
        is_last = named(m, sent == self.settings.p.length)

        write, read = ram(m, "streams", 3, depth)
        m.d.comb += [
            write.addr.eq(end),
            write.data.eq(Cat(self.i.p.d0, self.i.p.d1, self.i.p.d2)),
            write.en.eq(fires(self.i)),
            read.addr.eq(Cat(place[:5], Mux(place[5], row + 1, row))),
            read.en.eq(has_room(self.o)),
            self.o.p.bit.eq(Mux(chosen[1], read.data[2], Mux(chosen[0], read.data[1], read.data[0]))),
        ]
        with m.If(has_room(self.o)):
            m.d.sync += [self.o.valid.eq(0), self.o.p.last.eq(is_last), chosen.eq(Cat(in_parity, in_d2))]

        with m.FSM():
            with m.State("Store"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += end.eq(end + 1)
                    with m.If(self.i.p.last):
                        m.next = "Seek"
            with m.State("Seek"):
                # k0 = R·(24·rv + 2): two columns into d0, or nine into the parities, which come in pairs.
                rv2 = self.settings.p.rv2
                m.d.sync += [column.eq(Mux(rv2, 9, 2)), in_parity.eq(rv2), in_d2.eq(0), row.eq(0), sent.eq(1)]
                with m.If(self.settings.valid):
                    m.next = "Send"
            with m.State("Send"):
                with m.If(has_room(self.o)):
                    m.d.sync += in_d2.eq(in_parity & ~in_d2)
                    with m.If(in_d2 | ~in_parity):
                        count(m, row, last_row)
                        with m.If(last_row):
                            m.d.sync += Cat(column, in_parity).eq(Cat(column, in_parity) + 1)
                    with m.If(~is_dummy):
                        m.d.sync += [self.o.valid.eq(1), sent.eq(sent + 1)]
                        with m.If(is_last):
                            m.next = "Finish"
            with m.State("Finish"):
                m.d.comb += self.settings.ready.eq(1)
                m.next = "Seek"
                with m.If(self.settings.p.last):
                    m.d.sync += end.eq(end.init)
                    m.next = "Store"
        return m
