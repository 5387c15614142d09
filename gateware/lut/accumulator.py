"""The modulator's arithmetic: quarter turns, one shift, and sums."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.lut import LutDesign
from ...golden.lut.symbols import Kind
from ..layouts import MARKED_SAMPLE, SAMPLE
from ..parts import add_or_subtract, named, ram, registered
from .lookup import SYMBOL, lookup_layout, stages
from .tables import complex_layout, term_layout


def _plus_turned(total: data.View, value: data.View, turns: Value) -> Value:
    """total + value·j^turns."""
    swap, half = turns
    return Cat(
        add_or_subtract(total.re, Mux(swap, value.im, value.re), swap ^ half),
        add_or_subtract(total.im, Mux(swap, value.re, value.im), half),
    )


class Accumulator(wiring.Component):
    """Sums the terms of each sample, and overlaps each rising edge with the falling edge before it.

    A term is a table entry times a weight, j^turns·(2 + j^twist). Multiplying by j swaps the parts and negates one,
    and multiplying by 2 is a shift, so two adders for each part do it all. The filter makes each symbol longer than
    its place. Its falling edge is therefore not sent but stored, and the sums of the next symbol's rising edge start
    from it.

    Ports:
    - `symbol` (in, level): the symbol in hand. If it is the `last`, its falling edge is sent.
    - `lookup` (in): a look-up, or none, in each cycle.
    - `term` (in): the entry and weight for the look-up of the cycle before.
    - `sample` (out): a finished sample, rounded to 12 bits. It cannot wait. With `timed` it has its marks.
    - `valid` (out, strobe): `sample` is to be taken in this cycle.
    - `drained` (out, strobe): a symbol's last sample is finished in this cycle, whether sent or stored.

    Timing: it takes a look-up in every cycle, and a sample is valid `LATENCY` cycles after its last.
    """

    LATENCY = 3

    def __init__(self, design: LutDesign, *, timed: bool = False) -> None:
        self._design, self._is_timed = design, timed
        super().__init__(
            {
                "symbol": In(SYMBOL),
                "lookup": In(lookup_layout(design)),
                "term": In(term_layout(design)),
                "sample": Out(MARKED_SAMPLE if timed else SAMPLE),
                "valid": Out(1),
                "drained": Out(1),
            }
        )

    def _mark(self, m: Module, finished: Signal) -> None:
        """The nominal boundary between two symbols lies the filter's delay into their shared edge."""
        is_on = named(m, self.symbol.kind <= Kind.GUARD)
        was_on = Signal()
        is_early = named(m, finished.place < self._design.delay)
        m.d.comb += [
            self.sample.amplifier.eq(Mux(finished.rising & is_early, was_on, is_on & (~finished.falling | is_early))),
            self.sample.tail.eq(finished.falling),
        ]
        with m.If(self.drained):
            m.d.sync += was_on.eq(is_on & ~self.symbol.last)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, term = self._design, self.term
        lookups = stages(m, self.lookup, self.LATENCY, "lookup")
        # Worst-case scaling keeps every finished sum within this width, so partial sums may wrap.
        width, shift = design.word_length + 2, design.output_shift
        layout = complex_layout(width)
        twice = Signal(layout)  # 2·entry
        weighted = Signal(layout)  # entry·(2 + j^twist)
        start = Signal(layout)  # what a sample's first term is added to
        total = Signal(layout)  # the sample so far
        once = Signal.like(term.entry)
        m.d.comb += [
            twice.re.eq(term.entry.re << 1),
            twice.im.eq(term.entry.im << 1),
            once.eq(Mux(term.doubled, 0, term.entry)),
        ]
        m.d.sync += weighted.eq(_plus_turned(twice, once, term.twist))

        # A sum starts from the half that rounds it, or from a stored edge, which already holds that half.
        write, read = ram(m, "overlap", layout.size, design.tail)
        has_overlap = Signal()  # the store holds a falling edge of this burst
        rounding = Const(1 << shift - 1 if shift > 0 else 0, width).replicate(2)
        m.d.sync += start.eq(Mux(lookups[1].rising & has_overlap, read.data, rounding))
        turns = registered(m, term.turns, "turns")
        with m.If(lookups[2].valid):
            so_far = layout(Mux(lookups[2].opens_sample, start, total))
            m.d.sync += total.eq(_plus_turned(so_far, weighted, turns))

        finished = lookups[3]
        is_kept = named(m, finished.falling & ~self.symbol.last)
        m.d.comb += [
            read.addr.eq(self.lookup.place),
            write.addr.eq(finished.place),
            write.data.eq(total),
            write.en.eq(finished.falling & finished.closes_sample),
            self.sample.i.eq(total.re.shift_right(shift)),
            self.sample.q.eq(total.im.shift_right(shift)),
            self.sample.last.eq(finished.closes_symbol),
            self.valid.eq(finished.closes_sample & ~is_kept),
            self.drained.eq(finished.closes_symbol),
        ]
        with m.If(self.drained):
            m.d.sync += has_overlap.eq(~self.symbol.last)
        if self._is_timed:
            self._mark(m, finished)
        return m
