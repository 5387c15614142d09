"""Soft demapping (the inverse of TS 36.211 §7.1)."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring

from ...golden.coding.modulation import BITS_PER_SYMBOL
from ...golden.decoder import DEFAULT_DECODER, DecoderDesign
from ..layouts import Modulation
from ..parts import add_or_subtract, count, has_room, named, sink, source, table
from .words import saturated, soft_layout, symbol_layout

SETTINGS = data.StructLayout({"modulation": Modulation, "scheduling_request": 1})


class SoftDemapper(wiring.Component):
    """Turns each equalised symbol into soft bits. Bit-exact with `golden.decoder.soft_demap`.

    A soft bit says how much nearer the symbol is to the nearest point with a 0 than to the nearest with a 1. The
    equaliser has already weighted the symbols, so with QPSK the soft bits are I and Q themselves, and with BPSK their
    sum. In 16QAM each of I and Q gives two. One tells the inner points from the outer: the threshold less the
    magnitude. The other is the sign, which beyond the threshold grows twice as fast. All of them saturate.

    Ports:
    - `settings` (stream in): one beat for each codeword, which must be valid throughout and is taken with its last
      symbol. `modulation` is 0 to 2 for BPSK, QPSK or 16QAM. `scheduling_request` negates every second BPSK symbol.
    - `i` (stream in): `i`, `q` and `threshold`, with `last` on the codeword's final symbol.
    - `o` (stream out): `soft`, positive for a 0, with `last` on the codeword's final one.

    Timing: latency is 2 cycles, and throughput a soft bit in every cycle. A symbol is taken with its last soft bit.
    """

    def __init__(self, design: DecoderDesign = DEFAULT_DECODER) -> None:
        self._design = design
        super().__init__(
            {"settings": sink(SETTINGS), "i": sink(symbol_layout(design)), "o": source(soft_layout(design))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        settings, symbol = self.settings.p, self.i.p
        bit = Signal(2)  # within the symbol
        is_odd = Signal()  # the symbol's number in the codeword
        # A soft bit is ±(base ± addend), which takes two cycles.
        base = Signal(signed(self._design.symbol_bits + 2))
        addend = Signal.like(base)
        subtracts = Signal()
        negates = Signal()
        is_valid = Signal()
        is_last = Signal()
        last_bit = named(m, bit == table(settings.modulation, (bits - 1 for bits in BITS_PER_SYMBOL.values())))
        offered = named(m, self.i.valid & self.settings.valid)
        part = named(m, Mux(bit[0], symbol.q, symbol.i))
        # The threshold less the magnitude.
        margin = named(m, add_or_subtract(Cat(symbol.threshold, 0), part, ~part[-1]).as_signed())

        m.d.comb += [
            self.i.ready.eq(self.settings.valid & has_room(self.o) & last_bit),
            self.settings.ready.eq(self.i.valid & self.i.ready & symbol.last),
        ]
        with m.If(has_room(self.o)):
            m.d.sync += [is_valid.eq(offered), is_last.eq(symbol.last & last_bit)]
            m.d.sync += [base.eq(part), addend.eq(0), subtracts.eq(0), negates.eq(0)]
            with m.If(settings.modulation == Modulation.BPSK):
                m.d.sync += [addend.eq(symbol.q), negates.eq(settings.scheduling_request & is_odd)]
            with m.Elif(bit[1]):
                m.d.sync += [base.eq(0), addend.eq(margin)]
            with m.Elif((settings.modulation == Modulation.QAM16) & margin[-1]):
                m.d.sync += [addend.eq(margin), subtracts.eq(~part[-1])]
            with m.If(offered):
                count(m, bit, last_bit)
                with m.If(last_bit):
                    m.d.sync += is_odd.eq(~is_odd & ~symbol.last)
            total = add_or_subtract(base, addend, subtracts).as_signed()
            m.d.sync += [
                self.o.valid.eq(is_valid),
                self.o.p.soft.eq(saturated(Mux(negates, -total, total), self._design.buffer_bits)),
                self.o.p.last.eq(is_last),
            ]
        return m
