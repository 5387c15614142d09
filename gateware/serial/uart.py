"""Eight data bits, no parity and one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

_FRAME_BITS = 10
MIN_DIVISOR = 4


class UartReceiver(wiring.Component):
    """Reads bytes from a serial line: a low start bit, eight data bits from the lowest, and a high stop bit.

    The line carries no clock. The start bit's falling edge starts a timer, and each bit is read in its middle, where
    a small error in either clock does no harm.

    Ports:
    - `line` (in): high when idle. It need not be in this clock domain.
    - `o` (stream out, cannot wait): the byte. One whose stop bit is low is dropped.

    Timing: a bit lasts `divisor` cycles. `o` is valid for one cycle, in the middle of the stop bit.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"line": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1, name="synchronised")
        timer = Signal(range(self._divisor))  # cycles until the next bit
        remaining = Signal(range(_FRAME_BITS + 1))  # bits of this byte; 0 when idle
        m.submodules.synchroniser = FFSynchronizer(self.line, line, init=1)
        m.d.sync += [self.o.valid.eq(0), timer.eq(timer - 1)]
        with m.If(remaining == 0):
            m.d.sync += timer.eq(self._divisor // 2 - 1)
            with m.If(~line):
                m.d.sync += remaining.eq(_FRAME_BITS)
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self._divisor - 1), remaining.eq(remaining - 1)]
            with m.If(remaining == 1):
                m.d.sync += self.o.valid.eq(line)
            with m.Elif((remaining == _FRAME_BITS) & line):  # a glitch, not a start bit
                m.d.sync += remaining.eq(0)
            with m.Else():
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], line))
        return m


class UartTransmitter(wiring.Component):
    """Sends bytes on a serial line: a low start bit, eight data bits from the lowest, and a high stop bit.

    Ports:
    - `i` (stream in): the bytes. One is taken whenever the line is idle.
    - `line` (out): high when idle.

    Timing: the start bit begins on the edge that takes the byte. A bit lasts `divisor` cycles, and bytes are one
    more cycle apart.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = Signal(8)
        timer = Signal(range(self._divisor))  # cycles until the next bit
        remaining = Signal(range(_FRAME_BITS + 1))  # bits of this byte; 0 when idle
        m.d.comb += self.i.ready.eq(remaining == 0)
        m.d.sync += timer.eq(timer - 1)
        with m.If(self.i.ready):
            m.d.sync += [timer.eq(self._divisor - 1), bits.eq(self.i.payload), self.line.eq(~self.i.valid)]
            with m.If(self.i.valid):
                m.d.sync += remaining.eq(_FRAME_BITS)
        with m.Elif(timer == 0):
            m.d.sync += [
                timer.eq(self._divisor - 1),
                remaining.eq(remaining - 1),
                Cat(self.line, bits).eq(Cat(bits, 1)),
            ]
        return m
