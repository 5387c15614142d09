"""From a stream that waits to a converter that does not."""

from amaranth import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, Mux, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import PulseSynchronizer, ResetSynchronizer
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import In, Out

from ..core.axi import AXI_STREAM, TIMED_STREAM
from ..timing.beats import USER


def _ports(*, timed: bool) -> dict[str, wiring.Member]:
    ports = {"s_axis": In(AXI_STREAM), "strobe": In(1), "word": Out(32), "active": Out(1), "underflow": Out(1)}
    return ports | ({"s_axis": In(TIMED_STREAM), "user": Out(USER)} if timed else {})


class Pacer(wiring.Component):
    """Gives a converter a word whenever it asks: the next sample, or silence if there is none.

    A stream may pause and a converter may not. Between bursts silence is right, but within one it is a fault, which
    is reported.

    Ports:
    - `s_axis` (AXI4-Stream in): the samples, with TLAST on a burst's final one.
    - `strobe` (in): the converter wants a sample. It is also TREADY.
    - `word` (out, level): the sample's TDATA, or zero.
    - `active` (out, level): `word` is a sample.
    - `underflow` (out, strobe): a burst ran dry before its TLAST.
    - `user` (out, level): only with `timed`. The sample's TUSER, or zero. An `idle` beat is not `active`.

    Timing: the outputs change on the edge that sees `strobe`, which may be every edge.
    """

    def __init__(self, *, timed: bool = False) -> None:
        self._is_timed = timed
        super().__init__(_ports(timed=timed))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        samples = self.s_axis
        is_sample = samples.tvalid & ~USER(samples.tuser).idle if self._is_timed else samples.tvalid
        more_due = Signal()  # the latest sample was not the last of its burst
        m.d.comb += samples.tready.eq(self.strobe)
        m.d.sync += self.underflow.eq(self.strobe & more_due & ~samples.tvalid)
        with m.If(self.strobe):
            m.d.sync += [
                self.word.eq(Mux(samples.tvalid, samples.tdata, 0)),
                self.active.eq(is_sample),
                more_due.eq(is_sample & ~samples.tlast),
            ]
            if self._is_timed:
                m.d.sync += self.user.eq(Mux(samples.tvalid, samples.tuser, 0))
        return m


class CrossingPacer(wiring.Component):
    """A :class:`Pacer` on the converter's own clock, which may bear any relation to ours, or stop.

    The samples cross in an asynchronous FIFO of `DEPTH` words, and each underflow crosses back as a pulse.

    Ports, which mean what the :class:`Pacer`'s do:
    - `s_axis` and `underflow` are in the domain "sync".
    - `strobe`, `word`, `active` and `user` are in the domain "converter", which the parent makes with
      :func:`converter_domain`.

    Timing: each crossing takes a few cycles of the clock that receives it. `s_axis` waits only while the FIFO is
    full.
    """

    DEPTH = 16

    def __init__(self, *, timed: bool = False) -> None:
        self._is_timed = timed
        super().__init__(_ports(timed=timed))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pacer = pacer = DomainRenamer("converter")(Pacer(timed=self._is_timed))
        fields = ("tdata", "tlast", "tuser") if self._is_timed else ("tdata", "tlast")
        given, taken = (Cat(getattr(port, name) for name in fields) for port in (self.s_axis, pacer.s_axis))
        m.submodules.fifo = fifo = AsyncFIFO(width=len(given), depth=self.DEPTH, w_domain="sync", r_domain="converter")
        m.submodules.underflow = underflow = PulseSynchronizer("converter", "sync")
        m.d.comb += [
            fifo.w_data.eq(given),
            fifo.w_en.eq(self.s_axis.tvalid),
            self.s_axis.tready.eq(fifo.w_rdy),
            taken.eq(fifo.r_data),
            pacer.s_axis.tvalid.eq(fifo.r_rdy),
            fifo.r_en.eq(pacer.s_axis.tready),
            pacer.strobe.eq(self.strobe),
            self.word.eq(pacer.word),
            self.active.eq(pacer.active),
            underflow.i.eq(pacer.underflow),
            self.underflow.eq(underflow.o),
        ]
        if self._is_timed:
            m.d.comb += self.user.eq(pacer.user)
        return m


def converter_domain(m: Module, clock: Signal) -> None:
    """Add the domain "converter", which is reset with "sync"."""
    m.domains.converter = ClockDomain()
    m.d.comb += ClockSignal("converter").eq(clock)
    m.submodules.converter_reset = ResetSynchronizer(ResetSignal(), domain="converter")
