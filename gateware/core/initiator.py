"""One register access at a time, for the bridges that stand in for a processor."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.core.registers import ADDRESS_BITS
from .axi import AXI_LITE


class RegisterInitiator(wiring.Component):
    """Turns a strobe into one AXI4-Lite read or write, so that a bridge need not know the five channels.

    Ports:
    - `read` and `write` (in, strobes): start an access. The next may start only after `done`.
    - `offset` and `data` (in): the address in bytes, and the word to write. They must stand until `done`.
    - `done` (out, strobe): the target has responded. Its response code is not read.
    - `result` (out, level): the word that was read, from `done` until the next read's.
    - `m_axi` (AXI4-Lite initiator): to the target.

    Timing: the request is on the bus in the cycle after the strobe, and `done` is high in the cycle after the
    response.
    """

    def __init__(self) -> None:
        request = {"read": In(1), "write": In(1), "offset": In(ADDRESS_BITS), "data": In(32)}
        super().__init__({**request, "done": Out(1), "result": Out(32), "m_axi": Out(AXI_LITE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus = self.m_axi
        m.d.comb += [bus.awaddr.eq(self.offset), bus.araddr.eq(self.offset), bus.wdata.eq(self.data)]
        m.d.comb += [bus.wstrb.eq(-1), bus.bready.eq(1), bus.rready.eq(1)]
        m.d.sync += [
            bus.awvalid.eq(self.write | bus.awvalid & ~bus.awready),
            bus.wvalid.eq(self.write | bus.wvalid & ~bus.wready),
            bus.arvalid.eq(self.read | bus.arvalid & ~bus.arready),
            self.done.eq(bus.bvalid | bus.rvalid),
        ]
        with m.If(bus.rvalid):
            m.d.sync += self.result.eq(bus.rdata)
        return m
