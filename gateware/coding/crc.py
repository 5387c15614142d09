"""CRC attachment (TS 36.212 §5.1.1)."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring

from ...golden.coding import CRC24A
from ..layouts import BIT
from ..parts import count, has_room, named, reaches, sink, source


class CrcAttacher(wiring.Component):
    """Passes a block of bits on, and then sends its parity. Bit-exact with `golden.coding.attach_crc`.

    The parity is the remainder when the block, read as a polynomial, is divided by `polynomial`. A shift register
    does the long division, a bit at a time: whenever a 1 would leave its top, the polynomial is subtracted, which
    for bits is an XOR. After the block's last bit the register holds the parity, and is shifted out.

    Ports:
    - `i` (stream in): `bit`, with `last` on the block's final one. A block may have any length.
    - `o` (stream out): the same bits and then the parity, highest power first, with `last` on the final parity bit.

    Timing: latency is 1 cycle, and `o` carries a bit in every cycle, with no gap between blocks. `i` waits while the
    parity is sent. `i.ready` is combinational in `o.ready`.
    """

    def __init__(self, polynomial: int = CRC24A) -> None:
        self._polynomial = polynomial
        super().__init__({"i": sink(BIT), "o": source(BIT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = self._polynomial.bit_length() - 1
        remainder = Signal(width)
        appending = Signal()  # the block is over, and its parity is being sent
        appended = Signal(range(width))  # parity bits sent so far
        complete = named(m, reaches(appended, width - 1))
        feedback = named(m, ~appending & (self.i.p.bit ^ remainder[-1]))

        m.d.comb += self.i.ready.eq(has_room(self.o) & ~appending)
        with m.If(has_room(self.o)):
            m.d.sync += [
                self.o.valid.eq(appending | self.i.valid),
                self.o.p.bit.eq(Mux(appending, remainder[-1], self.i.p.bit)),
                self.o.p.last.eq(complete),
            ]
            # Shifting the parity out leaves the register clear for the next block.
            with m.If(appending | self.i.valid):
                m.d.sync += [
                    remainder.eq(remainder << 1 ^ Mux(feedback, self._polynomial, 0)),
                    appending.eq(Mux(appending, ~complete, self.i.p.last)),
                ]
            with m.If(appending):
                count(m, appended, complete)
        return m
