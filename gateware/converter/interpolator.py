"""Raising the sample rate without a multiplier."""

from amaranth import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.core.interpolation import CONVERTER_BITS, ORDER, growth_bits
from ...golden.core.words import SAMPLE_SHIFT
from ...golden.lut.design import OUTPUT_BITS
from ..parts import count, may_refuse


class Interpolator(wiring.Component):
    """Raises the sample rate by `ratio`. Bit-exact with `golden.core.interpolation.interpolate`.

    It is a cascaded integrator-comb filter. Differences are taken at the low rate, the result is held, and running
    sums at the high rate undo the differences. That joins the samples by a smooth curve, with adders alone.

    Ports:
    - `strobe` (out): high once in `ratio` cycles, to ask for a sample.
    - `i` (in): a sample, laid out as TDATA. It is taken on the edge that sees `strobe`.
    - `o` (out): a sample at the high rate, with 16 bits each of I and Q.

    Timing: `o` changes in every cycle, and nothing can stall it.
    """

    @may_refuse
    def __init__(self, ratio: int) -> None:
        if OUTPUT_BITS + growth_bits(ratio) < CONVERTER_BITS:
            raise ValueError(f"ratio must be 3 or more, so that the sums fill the converter's word, not {ratio}")
        self._ratio = ratio
        super().__init__({"strobe": Out(1), "i": In(32), "o": Out(32)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        phase = Signal(range(self._ratio))
        count(m, phase, phase == self._ratio - 1)
        m.d.sync += self.strobe.eq(phase == 0)
        for part, name in enumerate("iq"):
            value = self.i.word_select(part, CONVERTER_BITS)[SAMPLE_SHIFT:].as_signed()
            # Holding a value for `ratio` cycles is the innermost comb and integrator.
            for stage in range(ORDER - 1):
                before = Signal.like(value, name=f"{name}_before_{stage}")
                difference = Signal(signed(len(value) + 1), name=f"{name}_difference_{stage}")
                with m.If(self.strobe):
                    m.d.sync += [before.eq(value), difference.eq(value - before)]
                value = difference
            for stage in range(ORDER - 1):
                total = Signal(signed(OUTPUT_BITS + growth_bits(self._ratio)), name=f"{name}_total_{stage}")
                m.d.sync += total.eq(total + value)
                value = total
            m.d.comb += self.o.word_select(part, CONVERTER_BITS).eq(value[-CONVERTER_BITS:])
        return m
