"""Requests on a serial line, turned into register accesses and replies."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core.links import REQUEST, SAMPLE_BYTES, Operation
from ...golden.core.registers import ADDRESS_BITS
from ...golden.core.words import SAMPLE_SHIFT
from ..core.axi import AXI_LITE, AXI_STREAM
from ..core.initiator import RegisterInitiator
from ..parts import may_refuse
from .framing import FrameReader, FrameWriter
from .uart import MIN_DIVISOR, UartReceiver, UartTransmitter

_REQUEST = data.StructLayout({"number": 8, "offset": ADDRESS_BITS, "operation": 2, "unused": 2, "data": 32})


class SerialBridge(wiring.Component):
    """Lets a computer read and write the core's registers, and fetch its samples, over a serial line.

    Bytes from the line are gathered into frames. Each good frame is a request, which is carried out as soon as it
    has arrived and answered by a frame with the same number. A damaged frame is answered as rejected.
    `golden.core.links` describes the frames.

    Ports:
    - `rx` (in) and `tx` (out): the line, high when idle. `rx` need not be in this clock domain.
    - `m_axi` (AXI4-Lite initiator): to the core's registers.
    - `s_axis` (AXI4-Stream in): the core's samples, which wait until a request asks for them. Each takes three bytes
      on the line; or with `whole_words`, all four.

    Timing: a bit lasts `divisor` cycles, and the line sets the pace. Writes may follow each other without a pause,
    since their replies are shorter than they are. Any request cuts short a reply of samples, so the host can always
    get a word in.
    """

    @may_refuse
    def __init__(self, divisor: int, *, whole_words: bool = False) -> None:
        if divisor < MIN_DIVISOR:
            raise ValueError(f"a bit must last at least {MIN_DIVISOR} cycles, not {divisor}")
        self._divisor, self._whole_words = divisor, whole_words
        lines = {"rx": In(1, init=1), "tx": Out(1, init=1)}
        super().__init__({**lines, "m_axi": Out(AXI_LITE), "s_axis": In(AXI_STREAM)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self._divisor)
        m.submodules.reader = reader = FrameReader(REQUEST.size)
        m.submodules.initiator = initiator = RegisterInitiator()
        m.submodules.writer = writer = FrameWriter()
        m.submodules.transmitter = transmitter = UartTransmitter(self._divisor)
        wiring.connect(m, receiver.o, reader.i)
        wiring.connect(m, initiator.m_axi, wiring.flipped(self.m_axi))
        wiring.connect(m, writer.o, transmitter.i)
        request, samples = _REQUEST(reader.contents), self.s_axis
        m.d.comb += [
            receiver.line.eq(self.rx),
            self.tx.eq(transmitter.line),
            initiator.offset.eq(request.offset),
            initiator.data.eq(request.data),
            initiator.read.eq(reader.good & (request.operation == Operation.READ)),
            initiator.write.eq(reader.good & (request.operation == Operation.WRITE)),
        ]

        pending = Signal()  # a request has been carried out, and awaits its reply
        number = Signal(8)  # that request's
        operation = Signal(2)
        reply = Signal(48)  # bytes to send, the lowest first
        remaining = Signal(range(7))  # how many of them
        wants_samples = Signal()  # the reply goes on while there are samples
        m.d.comb += [writer.i.payload.eq(reply), writer.i.valid.eq(remaining.any())]
        with m.If(writer.i.ready):
            m.d.sync += [reply.eq(reply >> 8), remaining.eq(remaining - 1)]
        with m.FSM():
            with m.State("Idle"), m.If(pending):
                m.d.sync += [
                    pending.eq(0),
                    reply.eq(Cat(number, operation, [0] * 6, initiator.result)),
                    remaining.eq(2 + Cat(0, 0, operation == Operation.READ)),
                    wants_samples.eq(operation == Operation.SAMPLES),
                ]
                m.next = "Reply"
            with m.State("Reply"), m.If(remaining == 0):
                with m.If(wants_samples & samples.tvalid & ~pending):
                    m.d.comb += samples.tready.eq(1)
                    sample = Cat(samples.tdata[SAMPLE_SHIFT:16], samples.tdata[16 + SAMPLE_SHIFT :])
                    m.d.sync += [
                        reply.eq(samples.tdata if self._whole_words else sample),
                        remaining.eq(4 if self._whole_words else SAMPLE_BYTES),
                        wants_samples.eq(~samples.tlast),
                    ]
                with m.Else():
                    m.next = "Close"
            with m.State("Close"):
                m.d.comb += writer.close.eq(1)
                with m.If(writer.closed):
                    m.next = "Idle"

        with m.If(reader.bad | initiator.done | reader.good & ~initiator.read & ~initiator.write):
            m.d.sync += [pending.eq(1), number.eq(request.number), operation.eq(request.operation)]
            with m.If(reader.bad):
                m.d.sync += operation.eq(Operation.REJECTED)
        return m
