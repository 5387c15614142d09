"""AXI4-Lite as plain reads and writes of words."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.core.registers import ADDRESS_BITS
from ..core.axi import AXI_LITE


class WordTarget(wiring.Component):
    """Answers every access with OKAY, since an error response ends a Linux process. Only whole words are written.

    Ports:
    - `s_axi` (AXI4-Lite target).
    - `writes` (out, strobe): `word` is to be stored at the byte offset `write_offset`.
    - `read_offset` (out) and `answer` (in): the answer is taken in the second cycle in which the offset stands, so it
      may come from a block RAM.

    Timing: a write is answered in the cycle after it is taken, and a read in the third.
    """

    def __init__(self) -> None:
        writing = {"writes": Out(1), "write_offset": Out(ADDRESS_BITS), "word": Out(32)}
        super().__init__({"s_axi": In(AXI_LITE), **writing, "read_offset": Out(ADDRESS_BITS), "answer": In(32)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus = self.s_axi
        m.d.comb += [bus.awready.eq(self.writes), bus.wready.eq(self.writes)]
        m.d.sync += [
            self.writes.eq(bus.awvalid & bus.wvalid & ~self.writes & ~bus.bvalid),
            self.write_offset[2:].eq(bus.awaddr[2:]),
            self.word.eq(bus.wdata),
            bus.bvalid.eq(self.writes | bus.bvalid & ~bus.bready),
        ]
        age = Signal(2)  # one bit for each cycle of a read
        m.d.comb += bus.arready.eq(~age.any() & ~bus.rvalid)
        m.d.sync += [age.eq(age << 1 | bus.arvalid & bus.arready), bus.rvalid.eq(age[1] | bus.rvalid & ~bus.rready)]
        with m.If(bus.arready):
            m.d.sync += self.read_offset[2:].eq(bus.araddr[2:])
        with m.If(age[1]):
            m.d.sync += bus.rdata.eq(self.answer)
        return m
