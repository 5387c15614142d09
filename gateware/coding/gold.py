"""The length-31 Gold sequence (TS 36.211 §7.2)."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.coding.gold import DEGREE, WARM_UP, X1_TAPS, X2_TAPS, m_sequence


def _x1_after_warm_up() -> int:
    bits = m_sequence(1, X1_TAPS, WARM_UP + DEGREE)[WARM_UP:]
    return sum(int(bit) << n for n, bit in enumerate(bits))


def _x2_look_ahead() -> list[int]:
    """The bits of the state whose XOR is the output 1600 steps later, since the register is linear."""
    return [n for n in range(DEGREE) if m_sequence(1 << n, X2_TAPS, WARM_UP + 1)[WARM_UP]]


class GoldGenerator(wiring.Component):
    """The pseudo-random sequence c(n), a bit at a time. Bit-exact with `golden.coding.gold_sequence`.

    c(n) is the XOR of two shift registers with feedback, x1 and x2, after 1600 steps of warm-up. The warm-up takes
    no time here. x1 always starts alike, so it is loaded with its state after those steps. x2 starts from `c_init`,
    and its output 1600 steps ahead is a fixed XOR of its present bits.

    Ports:
    - `c_init` (in): the seed, read on each edge at which `load` is high.
    - `load` (in, level): start again. It overrides `step`, and must come once before `bit` means anything.
    - `step` (in, strobe): move on to the next bit.
    - `bit` (out): c(n).

    Timing: `bit` is c(0) in the cycle after `load`, and the next bit in the cycle after each `step`.
    """

    def __init__(self) -> None:
        super().__init__({"c_init": In(DEGREE), "load": In(1), "step": In(1), "bit": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        x1 = Signal(DEGREE, reset_less=True)
        x2 = Signal(DEGREE, reset_less=True)
        m.d.comb += self.bit.eq(Cat(x1[0], *(x2[n] for n in _x2_look_ahead())).xor())
        with m.If(self.load):
            m.d.sync += [x1.eq(_x1_after_warm_up()), x2.eq(self.c_init)]
        with m.Elif(self.step):
            for x, taps in ((x1, X1_TAPS), (x2, X2_TAPS)):
                m.d.sync += x.eq(Cat(x[1:], Cat(x[tap] for tap in taps).xor()))
        return m
