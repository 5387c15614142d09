"""One butterfly of scaled min-sum belief propagation, with no multiplier."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.polar.fixed_point import LIMIT, MESSAGE_BITS
from ..parts import add_or_subtract, registered

MESSAGE = signed(MESSAGE_BITS)


def _saturate(total: Value) -> Value:
    """A sum of two messages, within ±LIMIT."""
    is_low = total[-1] & (~total[-2] | ~total[:-2].any())
    return Mux(is_low, -LIMIT, Mux(~total[-1] & total[-2], LIMIT, total[:-1].as_signed()))


class ProcessingElement(wiring.Component):
    """One butterfly's two messages in one direction, by eq. 12 of Zakariyya et al. (2020).

    A message is an LLR. Each result is f(x, y) + z, where f is what two opinions say of their XOR: it has the
    product of their signs and the smaller of their sizes. That overstates the certainty, so it is scaled by 15/16,
    which is a shift and a subtraction.

    Ports:
    - `along` and `against` (in): the messages that travel in the direction of the sweep and against it. Those of the
      butterfly's upper end come first, and those of its lower end in the next cycle.
    - `is_lower` (in): high in that second cycle.
    - `result` (out): the new message at the same end, saturated.

    Timing: it takes a pair of messages in every cycle, and `result` follows each by `latency` cycles. It cannot
    stall.
    """

    latency = 7

    def __init__(self) -> None:
        super().__init__({"along": In(MESSAGE), "against": In(MESSAGE), "is_lower": In(1), "result": Out(MESSAGE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        along, against = registered(m, self.along, "along_1"), registered(m, self.against, "against_1")
        # Both results are f(x, y) + z, with the same x.
        x = Signal(MESSAGE)
        y = Signal(signed(MESSAGE_BITS + 1))
        z = Signal(MESSAGE)
        upper_against = registered(m, against, "against_2")
        with m.If(self.is_lower):
            m.d.sync += [x.eq(along), y.eq(self.along + self.against), z.eq(0)]
        with m.Else():
            m.d.sync += [y.eq(upper_against), z.eq(along)]

        x_size, y_size = registered(m, abs(x)[:-1], "x_size"), registered(m, abs(y)[:-1], "y_size")
        smaller = registered(m, Mux(y_size < x_size, y_size, x_size)[: len(x_size)], "smaller")
        # 15/16 of it, to the nearest: the bit below the shift enters as the borrow.
        scaled = registered(m, (Cat(0, smaller) - Cat(smaller[3], smaller[4:]))[1 : 1 + len(smaller)], "scaled")
        negative, offset = x[-1] ^ y[-1], z
        for delay in range(3):
            negative, offset = registered(m, negative, f"negative_{delay}"), registered(m, offset, f"offset_{delay}")
        total = registered(m, add_or_subtract(Cat(offset, offset[-1]), scaled, negative), "total")
        m.d.sync += self.result.eq(_saturate(total))
        return m
