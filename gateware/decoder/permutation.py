"""The order in which the second constituent decoder reads a block (TS 36.212 §5.1.3.2.3)."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..coding.turbo import MAX_BLOCK, qpp_differences
from ..parts import registered, rom

INDEX_BITS = MAX_BLOCK.bit_length()


class QppCounter(wiring.Component):
    """Counts through Π(i) = (f1·i + f2·i²) mod K with two additions for each value, as :class:`TurboEncoder` does.

    Ports:
    - `eighths` (in, level): K / 8.
    - `restart` (in, level): go to Π(0). It overrides `step`, and must last 3 cycles after `eighths` has changed.
    - `step` (in, strobe): move on to the next value.
    - `permuted` (out): Π(i).

    Timing: a new value follows each `step` by a cycle.
    """

    def __init__(self) -> None:
        super().__init__({"eighths": In(INDEX_BITS - 3), "restart": In(1), "step": In(1), "permuted": Out(INDEX_BITS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        words = qpp_differences()
        pairs = [first | second << INDEX_BITS for first, second in zip(words[::2], words[1::2], strict=True)]
        table = rom(m, "qpp", 2 * INDEX_BITS, [0, *pairs])
        m.d.comb += table.addr.eq(self.eighths)
        growth = registered(m, table.data[INDEX_BITS:], "growth")
        stride = Signal(INDEX_BITS)  # Π(i + 1) − Π(i)

        def modulo_size(total: Value) -> Value:
            excess = total - Cat(Const(0, 3), self.eighths)
            return Mux(excess[-1], total, excess)

        with m.If(self.restart):
            m.d.sync += [self.permuted.eq(0), stride.eq(table.data[:INDEX_BITS])]
        with m.Elif(self.step):
            m.d.sync += [self.permuted.eq(modulo_size(self.permuted + stride)), stride.eq(modulo_size(stride + growth))]
        return m
