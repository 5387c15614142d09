"""The HARQ-ACK code of NPUSCH format 2 (TS 36.212 §6.3.3)."""

from amaranth import Module, Signal
from amaranth.lib import data, wiring

from ...golden.coding.block_code import CODEWORD_BITS
from ..layouts import BIT
from ..parts import fires, sink, source

ACK = data.StructLayout({"ack": 1})


class BlockEncoder(wiring.Component):
    """Sends each bit 16 times. Bit-exact with `golden.coding.block_encode`.

    An acknowledgement is a single bit, and the best code for one bit is to repeat it. The encoder stores nothing: it
    leaves the bit waiting on `i`, and counts the copies that go.

    Ports:
    - `i` (stream in): `ack` is 1 for ACK and 0 for NACK. It is taken together with the last copy.
    - `o` (stream out): `bit`, with `last` on the sixteenth.

    Timing: `o` follows `i` within the cycle, and carries a bit in every cycle. `i.ready` is combinational in
    `o.ready`.
    """

    def __init__(self) -> None:
        super().__init__({"i": sink(ACK), "o": source(BIT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sent = Signal(range(CODEWORD_BITS))
        m.d.comb += [
            self.o.valid.eq(self.i.valid),
            self.o.p.bit.eq(self.i.p.ack),
            self.o.p.last.eq(sent.all()),
            self.i.ready.eq(self.o.ready & sent.all()),
        ]
        with m.If(fires(self.o)):
            m.d.sync += sent.eq(sent + 1)
        return m
