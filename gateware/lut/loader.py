"""The modulator's input buffer: one symbol is collected while the one before is played."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.lut import LutDesign
from ...golden.lut.symbols import Kind
from ...golden.uplink.grant import TONES
from ..layouts import ELEMENT, Tones
from ..parts import count, fires, named, ram, sink, source, table
from .lookup import HEADER, STORED


def _entry(first: Value, second: Value, third: Value) -> Value:
    """A group's place in its table: the quarter turns of the others from the first."""
    return Cat((second - first)[:2], (third - first)[:2])


class SymbolLoader(wiring.Component):
    """Collects the points of a symbol, and offers its header once all are in.

    Every sample of a symbol needs all of its points, so they must be at hand for as long as it plays. The store has
    two banks: one is read while the other fills, and they change places when a header is taken. A build for one tone
    has a single register in their place.

    Ports:
    - `tones` (in, level): 0 to 3 for 1, 3, 6 or 12 elements in a symbol.
    - `i` (stream in): the elements, lowest tone first.
    - `o` (stream out): what the symbol's elements share, copied from the last of them.
    - `index` (in): the tone, or group of tones, to read from the symbol whose header was taken last.
    - `point` (out): what `index` named a cycle earlier.

    Timing: it takes an element in every cycle. A symbol's last waits on `i` and is taken with the header, so
    `o.valid` is combinational in `i.valid`, and `i.ready` in `o.ready`.
    """

    def __init__(self, design: LutDesign) -> None:
        self._design = design
        super().__init__(
            {"tones": In(Tones), "i": sink(ELEMENT), "o": source(HEADER), "index": In(4), "point": Out(STORED)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        element = self.i.p
        bank = Signal()  # the one that is being filled
        taken = Signal(4)  # elements of this symbol so far
        stored = Signal(STORED)
        complete = named(m, taken == table(self.tones, (n - 1 for n in TONES)))
        m.d.comb += [getattr(self.o.p, name).eq(element[name]) for name in HEADER.members]
        m.d.comb += [getattr(stored, name).eq(element[name]) for name in ("outer", "inner", "eighth", "thirds")]
        m.d.comb += [self.o.valid.eq(self.i.valid & complete), self.i.ready.eq(~complete | self.o.ready)]
        with m.If(fires(self.i)):
            count(m, taken, complete)
            m.d.sync += bank.eq(bank ^ complete)

        if not self._design.multi_tone_allocations:
            with m.If(fires(self.i)):
                m.d.sync += self.point.eq(stored)
            return m

        address = taken
        if self._design.group_size == 3:
            previous = Signal(STORED)  # the two points before this one
            first = Signal(STORED)
            with m.If(fires(self.i)):
                m.d.sync += [previous.eq(element.as_value()[:4]), first.eq(previous)]
            is_spread = element.kind < Kind.TONES
            address = Mux(is_spread, table(taken, (n // 3 for n in range(max(TONES)))), taken)
            with m.If(is_spread):  # the group's third write is the one that stays
                m.d.comb += [
                    stored.outer.eq(first.outer),
                    stored.inner.eq(first.inner),
                    stored.outer_entry.eq(_entry(first.outer, previous.outer, element.outer)),
                    stored.inner_entry.eq(_entry(first.inner, previous.inner, element.inner)),
                ]
        write, read = ram(m, "points", STORED.size, 2 << len(taken))
        m.d.comb += [
            write.addr.eq(Cat(address, bank)),
            write.data.eq(stored),
            write.en.eq(self.i.valid),
            read.addr.eq(Cat(self.index, ~bank)),
            self.point.eq(read.data),
        ]
        return m
