"""The transport block's memory."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In

from ...golden.core.registers import PAYLOAD_BYTES
from ..layouts import BYTE
from ..parts import fires, source
from .register_file import PAYLOAD_WRITE


class PayloadMemory(wiring.Component):
    """Holds the transport block as the bus wrote it, in words, and plays it to the transmitter in bytes.

    Reading does not empty it, so the same block can be sent again.

    Ports:
    - `write` (in): in each cycle, the bytes of `data` that `lanes` selects are stored at the word `address`.
    - `length` (in, level): how many bytes to send.
    - `run` (in, level): while it is high the bytes are offered once. When it falls, any offer is withdrawn.
    - `o` (stream out): `data`, from the lowest address up, with `last` on the final byte.

    Timing: a byte every 3 cycles, since the next is read only when this one has gone.
    """

    def __init__(self) -> None:
        super().__init__(
            {"write": In(PAYLOAD_WRITE), "length": In(range(PAYLOAD_BYTES)), "run": In(1), "o": source(BYTE)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.words = words = Memory(shape=32, depth=PAYLOAD_BYTES // 4, init=[], attrs={"no_rw_check": 1})
        write, read = words.write_port(granularity=8), words.read_port()
        index = Signal.like(self.length)  # of the byte on offer
        fetched = Signal()  # the memory's output is that byte's word
        finished = Signal()  # the last byte has been taken
        m.d.comb += [
            write.addr.eq(self.write.address),
            write.data.eq(self.write.data),
            write.en.eq(self.write.lanes),
            read.addr.eq(index[2:]),
        ]
        m.d.sync += [
            self.o.p.data.eq(read.data.word_select(index[:2], 8)),
            self.o.p.last.eq((index + 1)[:-1] == self.length),
            fetched.eq(1),
            self.o.valid.eq(fetched & ~finished),
        ]
        with m.If(fires(self.o)):
            m.d.sync += [index.eq(index + 1), finished.eq(self.o.p.last), fetched.eq(0), self.o.valid.eq(0)]
        with m.If(~self.run):
            m.d.sync += [index.eq(0), finished.eq(0), fetched.eq(0), self.o.valid.eq(0)]
        return m
