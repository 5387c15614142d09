"""Samples on a parallel bus, in real time."""

from fractions import Fraction

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden import SAMPLE_RATE
from ...golden.core.words import SAMPLE_SHIFT
from ...golden.lut.design import OUTPUT_BITS
from ..core.axi import AXI_STREAM, TIMED_STREAM
from ..parts import may_refuse, named
from .pacer import Pacer

#: Two's complement, I and then Q, to be taken on the rising edge of `clock`. `frame` is high for I.
BUS = wiring.Signature({"data": Out(OUTPUT_BITS), "clock": Out(1), "frame": Out(1), "active": Out(1)})
_QUARTERS = 4


class SamplePins(wiring.Component):
    """Puts samples on a 12-bit parallel bus at 1.92 MS/s, from any `clock_hz`.

    A sample takes four quarters: I with the bus's clock low and then high, and Q likewise. Our clock is seldom a
    multiple of that rate. So a counter adds the exact ratio of the two, as a fraction, in every cycle, and a quarter
    ends each time that it passes one.

    Ports:
    - `s_axis` (AXI4-Stream in): the samples, with TLAST on a burst's final one.
    - `underflow` (out, strobe): a burst ran dry before its TLAST.
    - `bus` (out): `data` is to be taken on the rising edge of `clock`. `frame` is high for I, and `active` during a
      burst. Between bursts the clock runs on, and the data is zero.
    - `amplifier` (out, level): only with `timed`. It is high during the samples of the nominal burst.

    Timing: the mean rate is exact, and each edge is within one cycle of its place.
    """

    @may_refuse
    def __init__(self, clock_hz: int, *, timed: bool = False) -> None:
        self._is_timed = timed
        self._share = Fraction(_QUARTERS * SAMPLE_RATE, clock_hz)
        if self._share > 1:
            raise ValueError(f"the sample bus needs a clock of at least 7.68 MHz, not {clock_hz / 1e6:g}")
        ports = {"s_axis": In(AXI_STREAM), "underflow": Out(1), "bus": Out(BUS)}
        super().__init__(ports | ({"s_axis": In(TIMED_STREAM), "amplifier": Out(1)} if timed else {}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pacer = pacer = Pacer(timed=self._is_timed)
        wiring.connect(m, wiring.flipped(self.s_axis), pacer.s_axis)
        step, whole = self._share.numerator, self._share.denominator
        phase = Signal(range(whole))  # how much of this quarter has passed, in parts of `whole`
        quarter = Signal(range(_QUARTERS))
        ticks = named(m, phase >= whole - step)
        m.d.comb += [pacer.strobe.eq(ticks & quarter.all()), self.underflow.eq(pacer.underflow)]
        m.d.sync += [
            phase.eq(phase + Mux(ticks, step - whole, step)),
            quarter.eq(quarter + ticks),
            self.bus.data.eq(pacer.word.word_select(quarter[1], 16)[SAMPLE_SHIFT:]),
            self.bus.clock.eq(quarter[0]),
            self.bus.frame.eq(~quarter[1]),
            self.bus.active.eq(pacer.active),
        ]
        if self._is_timed:
            m.d.sync += self.amplifier.eq(pacer.user.amplifier)
        return m
