"""The modulator's control: which look-ups make each symbol, and in which order."""

from types import SimpleNamespace

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.lut import LutDesign
from ...golden.lut.symbols import LENGTHS, PREFIXES, Kind
from ...golden.uplink.grant import TONES
from ..layouts import MUTED, Tones
from ..parts import count, named, reaches, registered, sink, table
from .lookup import HEADER, SETTINGS, SYMBOL, lookup_layout


class Sequencer(wiring.Component):
    """Lists the table look-ups that make each symbol: for each sample, one or two for each tone or group.

    A symbol is a rising edge, a steady part, and a falling edge that overlaps the next symbol. The standard fixes a
    tone's phase at the end of the cyclic prefix, so before a symbol of plain tones the oscillator is restarted if
    need be, and wound back to the first sample.

    Ports:
    - `settings` (in, level): the burst's number of tones, and whether it is 16QAM.
    - `i` (stream in): a header starts a symbol.
    - `room` (in, level): the output buffer can take more. While it is low, no look-up is issued.
    - `drained` (in, strobe): the symbol's last look-up has left the pipeline.
    - `symbol` (out, level): the header and what follows from it. It stands until `drained`.
    - `lookup` (out): a look-up in each cycle in which its `valid` is high.
    - `restart` (out, strobe) and `rewind` (out, level): for the :class:`Oscillator`.

    Timing: one look-up in each cycle. Between symbols there is a pause for the pipeline to drain, and then a cycle
    for each sample that the oscillator is wound back.
    """

    def __init__(self, design: LutDesign, *, timed: bool = False) -> None:
        self._design, self._is_timed = design, timed
        super().__init__(
            {
                "settings": In(SETTINGS),
                "i": sink(HEADER),
                "room": In(1),
                "drained": In(1),
                "symbol": Out(SYMBOL),
                "lookup": Out(lookup_layout(design)),
                "restart": Out(1),
                "rewind": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, symbol = self._design, self.symbol
        # Some fields are made from others, which in one vector would look to a simulator like a loop.
        fields = {name: Signal.like(self.lookup[name], name=name) for name in lookup_layout(design).members}
        m.d.comb += [self.lookup[name].eq(field) for name, field in fields.items()]
        lookup = SimpleNamespace(**fields)
        sample = Signal(range(max(LENGTHS.values())))  # within the symbol, or its falling edge, or the rewinding
        oscillating = Signal()  # the oscillator has been started in this burst
        padding = Signal()  # this sample is the zero that lengthens a prefix

        m.d.sync += [symbol.tones.eq(self.settings.tones), symbol.qam16.eq(self.settings.qam16)]
        m.d.sync += [
            symbol.spread.eq((symbol.kind < Kind.TONES) if design.multi_tone_allocations else 0),
            symbol.silent.eq(symbol.kind >= Kind.GUARD),
            symbol.wide.eq(symbol.kind < Kind.NARROW),
        ]
        is_preamble = named(m, (symbol.kind >= Kind.PREAMBLE_0) & (symbol.kind < Kind.GUARD))
        # A single tone runs on from the symbol before, and has only that one's falling edge to undo.
        runs_on = Signal()
        rewound = named(
            m,
            Mux(
                runs_on,
                reaches(sample, design.tail - 1),
                Array(reaches(sample, design.delay + prefix - 1) for _, prefix in sorted(PREFIXES.items()))[
                    symbol.kind[:3]
                ],
            ),
        )
        # Tested a sample early and registered, since this is the widest comparison.
        steady_ends = Signal()
        steady_nearly_ends = Array(reaches(sample, LENGTHS[kind] - 2) for kind in Kind)[symbol.kind]
        edge_ends = named(m, reaches(sample, design.tail - 1))

        counts = [*TONES, *(max(1, tones // design.group_size) for tones in TONES)]
        top = registered(
            m, Mux(symbol.silent, 0, table(Cat(symbol.tones, symbol.spread), (n - 1 for n in counts))), "top"
        )
        in_edge = named(m, (lookup.rising | lookup.falling) & ~symbol.silent)
        is_double = named(m, Mux(symbol.spread, symbol.qam16 & (design.group_size > 1), in_edge))
        tone_ends = named(m, lookup.second | ~is_double)
        m.d.comb += [
            lookup.opens_sample.eq((lookup.index == 0) & ~lookup.second),
            lookup.closes_sample.eq(lookup.valid & tone_ends & (lookup.index == top)),
            lookup.place.eq(sample),
            lookup.zero.eq(symbol.silent | padding),
        ]
        if self._is_timed:  # a punctured symbol takes its course, oscillator and all, and adds nothing
            with m.If(symbol.detune == MUTED):
                m.d.comb += lookup.zero.eq(1)
        with m.If(lookup.valid):
            m.d.sync += lookup.second.eq(~tone_ends)
            with m.If(tone_ends):
                count(m, lookup.index, lookup.index == top)
        with m.If(lookup.closes_sample):
            m.d.sync += [padding.eq(0), steady_ends.eq(steady_nearly_ends)]
        with m.If(lookup.closes_sample | self.rewind):
            m.d.sync += sample.eq(sample + 1)

        with m.FSM():
            with m.State("Take symbol"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [getattr(symbol, name).eq(self.i.p[name]) for name in HEADER.members]
                with m.If(self.i.valid):
                    m.next = "Decode"
            with m.State("Decode"):
                m.d.sync += runs_on.eq(oscillating & (symbol.tones == Tones.ONE) & ~is_preamble)
                m.next = "Prepare"
            with m.State("Prepare"):
                # CP extrapolation: a long prefix is a zero and then the short one.
                m.d.sync += padding.eq(symbol.spread & symbol.kind[0] & (not design.exact_prefix))
                with m.If(symbol.spread | symbol.silent):
                    m.next = "Rise"
                with m.Else():
                    m.d.comb += self.restart.eq(~runs_on)
                    m.d.sync += oscillating.eq(1)
                    m.next = "Rewind"
            with m.State("Rewind"):
                m.d.comb += self.rewind.eq(1)
                with m.If(rewound):
                    m.d.sync += sample.eq(0)
                    m.next = "Rise"
            with m.State("Rise"):
                m.d.comb += [lookup.valid.eq(self.room), lookup.rising.eq(1)]
                with m.If(lookup.closes_sample & edge_ends):
                    m.next = "Hold"
            with m.State("Hold"):
                m.d.comb += lookup.valid.eq(self.room)
                with m.If(lookup.closes_sample & steady_ends):
                    m.d.sync += sample.eq(0)
                    m.next = "Fall"
            with m.State("Fall"):
                m.d.comb += [lookup.valid.eq(self.room), lookup.falling.eq(1)]
                with m.If(lookup.closes_sample & edge_ends):
                    m.d.comb += lookup.closes_symbol.eq(1)
                    m.d.sync += sample.eq(0)
                    m.next = "Drain"
            with m.State("Drain"):
                with m.If(self.drained):
                    m.d.sync += oscillating.eq(oscillating & ~symbol.last)
                    m.next = "Take symbol"
        return m
