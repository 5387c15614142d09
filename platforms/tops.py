"""The core with what each family of boards needs around it. None names a vendor's cell, so all can be simulated."""

from amaranth import Cat, DomainRenamer, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..gateware import Core
from ..gateware.converter.interpolator import Interpolator
from ..gateware.converter.pacer import CrossingPacer, converter_domain
from ..gateware.converter.pins import BUS, SamplePins
from ..gateware.core.axi import AXI_LITE, AXI_STREAM, CONVERTER_STREAM
from ..gateware.core.gpio_bridge import GpioBridge
from ..gateware.serial.bridge import SerialBridge
from ..gateware.timing.transmitter import real_time_cycles
from ..golden import SAMPLE_RATE, LutDesign
from ..golden.core.interpolation import ORDER, RF_INTERPOLATION
from ..golden.core.links import BAUD


def check_real_time(design: LutDesign, clock_hz: int, *, timed: bool = False) -> None:
    needed = real_time_cycles(design, timed=timed) * SAMPLE_RATE
    if needed > clock_hz:
        is_shifter = timed and real_time_cycles(design) * SAMPLE_RATE <= clock_hz
        remedy = "build it without --timed" if is_shifter else "leave out its widest allocations with --allocations"
        raise ValueError(
            f"this design needs a clock of {needed / 1e6:g} MHz and the board's is {clock_hz / 1e6:g}; {remedy}"
        )


def _feed(m: Module, core: Core, pacer: CrossingPacer | SamplePins) -> None:
    m.submodules.core, m.submodules.pacer = core, pacer
    wiring.connect(m, core.m_dac, pacer.s_axis)
    m.d.comb += core.underflow.eq(pacer.underflow)


class SerialTop(wiring.Component):
    """Controlled over `rx` and `tx`, with samples on `bus`. With `timed`, `amplifier` marks the nominal burst."""

    def __init__(self, design: LutDesign, clock_hz: int, baud: int = BAUD, *, timed: bool = False) -> None:
        self._core, self._pins = Core(design, timed=timed), SamplePins(clock_hz, timed=timed)
        self._bridge, self._is_timed = SerialBridge(clock_hz // baud), timed
        extra = {"amplifier": Out(1)} if timed else {}
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "bus": Out(BUS), **extra})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.bridge = bridge = self._bridge
        _feed(m, self._core, self._pins)
        wiring.connect(m, bridge.m_axi, self._core.s_axi)
        wiring.connect(m, self._core.m_axis, bridge.s_axis)
        wiring.connect(m, self._pins.bus, wiring.flipped(self.bus))
        m.d.comb += [bridge.rx.eq(self.rx), self.tx.eq(bridge.tx)]
        if self._is_timed:
            m.d.comb += self.amplifier.eq(self._pins.amplifier)
        return m


class Ad9361Top(wiring.Component):
    """Sits in front of `axi_ad9361`. `stock_i` and `stock_q` pass through, except while a burst is being sent.

    The data ports and `dac_valid` are on `l_clk`; the GPIO words are on the processor's clock, like the core.
    With `timed` there are two more outputs on `l_clk`: `amplifier`, which marks the nominal burst, and `stamp`, for
    the :class:`Stamper` in the receiver's path.
    """

    def __init__(self, design: LutDesign, *, timed: bool = False) -> None:
        self._core, self._is_timed = Core(design, timed=timed), timed
        converter = {"l_clk": In(1), "dac_valid": In(1), "stock_i": In(16), "stock_q": In(16)}
        outputs = {"dac_i": Out(16), "dac_q": Out(16)} | ({"amplifier": Out(1), "stamp": Out(2)} if timed else {})
        super().__init__({"command": In(32), "answer": Out(32), **converter, **outputs})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        converter_domain(m, self.l_clk)
        m.submodules.bridge = bridge = GpioBridge()
        _feed(m, self._core, pacer := CrossingPacer(timed=self._is_timed))
        wiring.connect(m, bridge.m_axi, self._core.s_axi)
        m.d.comb += [
            bridge.command.eq(self.command),
            self.answer.eq(bridge.answer),
            self._core.m_axis.tready.eq(1),
            pacer.strobe.eq(self.dac_valid),
            Cat(self.dac_i, self.dac_q).eq(Mux(pacer.active, pacer.word, Cat(self.stock_i, self.stock_q))),
        ]
        if self._is_timed:
            m.d.comb += [self.amplifier.eq(pacer.user.amplifier), self.stamp.eq(Cat(pacer.user.mark, pacer.user.digit))]
        return m


class RfsocTop(wiring.Component):
    """The core, with a sample on `m_rf` in every cycle of `rf_clk`, at 307.2 MHz. The converter never stalls it.

    With `timed`, `amplifier` marks the nominal burst as it leaves the interpolator.
    """

    def __init__(self, design: LutDesign, *, timed: bool = False) -> None:
        self._core, self._is_timed = Core(design, timed=timed), timed
        converter = {"rf_clk": In(1), "m_rf": Out(CONVERTER_STREAM)} | ({"amplifier": Out(1)} if timed else {})
        super().__init__({"s_axi": In(AXI_LITE), "m_axis": Out(AXI_STREAM), "irq": Out(1), **converter})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        converter_domain(m, self.rf_clk)
        m.submodules.interpolator = interpolator = DomainRenamer("converter")(Interpolator(RF_INTERPOLATION))
        _feed(m, self._core, pacer := CrossingPacer(timed=self._is_timed))
        wiring.connect(m, wiring.flipped(self.s_axi), self._core.s_axi)
        wiring.connect(m, self._core.m_axis, wiring.flipped(self.m_axis))
        # A register of its own lets the placer put it beside the converter.
        word = Signal(32)
        m.d.converter += word.eq(interpolator.o)
        m.d.comb += [
            self.irq.eq(self._core.irq),
            pacer.strobe.eq(interpolator.strobe),
            interpolator.i.eq(pacer.word),
            self.m_rf.tdata.eq(word),
            self.m_rf.tvalid.eq(1),
        ]
        if self._is_timed:
            # The interpolator's delay is a sample for each of its stages.
            delayed = Signal(ORDER)
            with m.If(interpolator.strobe):
                m.d.converter += delayed.eq(Cat(pacer.user.amplifier, delayed))
            m.d.comb += self.amplifier.eq(delayed[-1])
        return m
