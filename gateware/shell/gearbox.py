"""Between the link's 32-bit words and values of any width, as `golden.shell.words` lays them out."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..parts import fires, has_room


class Gearbox(wiring.Component):
    """Cuts each beat into several narrower ones, or gathers several into one wider. The first part is lowest.

    One of the two widths must be a multiple of the other.

    Ports:
    - `i` (stream in) and `o` (stream out), of `in_bits` and `out_bits`.
    - `is_partial` (out, level): a wider beat has been begun, and waits for the rest of its parts.

    Timing: latency is 1 cycle, and the narrower side can move a beat in every cycle.
    """

    def __init__(self, in_bits: int, out_bits: int) -> None:
        super().__init__(
            {"i": In(stream.Signature(in_bits)), "o": Out(stream.Signature(out_bits)), "is_partial": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        in_bits, out_bits = len(self.i.payload), len(self.o.payload)
        held = Signal(max(in_bits, out_bits))
        parts = len(held) // min(in_bits, out_bits)
        part = Signal(range(max(parts, 2)))  # the number of the one that moves next
        is_final = part == parts - 1
        m.d.comb += self.o.payload.eq(held)
        with m.If(fires(self.o if in_bits > out_bits else self.i)):
            m.d.sync += part.eq(Mux(is_final, 0, part + 1))
        if in_bits > out_bits:
            m.d.comb += self.i.ready.eq(~self.o.valid | self.o.ready & is_final)
            with m.If(self.i.ready):
                m.d.sync += [held.eq(self.i.payload), self.o.valid.eq(self.i.valid)]
            with m.Elif(self.o.ready):
                m.d.sync += held.eq(held >> out_bits)
        else:
            m.d.comb += [self.i.ready.eq(has_room(self.o)), self.is_partial.eq(part.any())]
            with m.If(self.i.ready):
                m.d.sync += self.o.valid.eq(self.i.valid & is_final)
            with m.If(fires(self.i)):
                m.d.sync += held.eq(Cat(held[in_bits:], self.i.payload))
        return m
