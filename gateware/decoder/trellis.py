"""The arithmetic of max-log-MAP on the turbo code's trellis of eight states."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.decoder import DecoderDesign
from ...golden.decoder.overflow import STATES, TRELLIS
from ..parts import registered


def metrics_layout(design: DecoderDesign) -> data.ArrayLayout:
    return data.ArrayLayout(design.metric_bits, STATES)


def input_shape(design: DecoderDesign) -> signed:
    """Of x, a systematic soft bit plus an extrinsic value."""
    return signed(design.extrinsic_bits + 1)


def mirrored(state: int) -> int:
    """The state with its three bits reversed.

    With its states so renamed, and with x and p exchanged, the trellis looks the same backwards as forwards.
    """
    return int(f"{state:03b}"[::-1], 2)


def larger(a: Value, b: Value, bits: int) -> Value:
    """Of two metrics that may have wrapped around: the sign of their difference tells."""
    a, b = a[:bits], b[:bits]
    return Mux((a - b)[bits - 1], b, a)


def advance(metrics: data.View, x: Value, p: Value) -> Value:
    """Add, compare and select: each state's metric after one more step. A branch earns x and p for bits that are 0."""
    bits = len(metrics[0])
    rewards = {(0, 0): x + p, (0, 1): x, (1, 0): p}

    def paths_into(state: int) -> list[Value]:
        branches = [branch for branch in TRELLIS if branch.end == state]
        return [metrics[b.start] + rewards.get((b.bit, b.parity), 0) for b in branches]

    return Cat(larger(*paths_into(state), bits) for state in range(STATES))  # type: ignore[call-arg]


class SoftOutput(wiring.Component):
    """What one step of the trellis says about its bit: the best path with a 0 against the best with a 1.

    Each of the 16 branches joins a forward metric to a backward one. They fall into four groups by the two bits that
    they carry. Taking the best of each group first leaves only two additions of p, and none of x, which an extrinsic
    value must leave out anyway.

    Ports:
    - `alpha` and `beta` (in, levels): the metrics before and after the step, the second by :func:`mirrored` state.
    - `x` and `p` (in, levels): the step's systematic value with its prior, and its parity value.
    - `extrinsic` (out, level): three quarters of the difference, saturated.
    - `bit` (out, level): the decision, for which x counts too.

    Timing: it takes a step in every cycle, and the outputs follow by :attr:`LATENCY` cycles.
    """

    LATENCY = 3

    def __init__(self, design: DecoderDesign) -> None:
        self._design = design
        super().__init__(
            {
                "alpha": In(metrics_layout(design)),
                "beta": In(metrics_layout(design)),
                "x": In(input_shape(design)),
                "p": In(signed(design.soft_bits)),
                "extrinsic": Out(signed(design.extrinsic_bits)),
                "bit": Out(1),
            }
        )

    def _best_of_group(self, m: Module, bit: int, parity: int, p: Value) -> Signal:
        """Two cycles later."""
        bits, name = self._design.metric_bits, f"best_{bit}{parity}"
        group = [b for b in TRELLIS if (b.bit, b.parity) == (bit, parity)]
        paths: Sequence[Value] = [self.alpha[b.start] + self.beta[mirrored(b.end)] for b in group]
        first = registered(m, larger(paths[0], paths[1], bits), f"{name}_first")
        second = registered(m, larger(paths[2], paths[3], bits), f"{name}_second")
        best = larger(first, second, bits)
        return registered(m, best if parity else (best + p)[:bits], name)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, limit = self._design.metric_bits, self._design.extrinsic_limit
        p, x = registered(m, self.p, "p_late"), self.x
        for cycle in range(1, self.LATENCY + 1):
            x = registered(m, x, f"x_late_{cycle}")
        zero, one = (
            larger(self._best_of_group(m, bit, 0, p), self._best_of_group(m, bit, 1, p), bits) for bit in (0, 1)
        )
        difference = registered(m, (zero - one)[:bits].as_signed(), "difference")
        # 3·difference + 1 + its sign, on one carry chain: after the shift, halves are rounded towards zero.
        is_negative = difference[-1]
        scaled = (Cat(1, 1, difference).as_signed() + Cat(is_negative, difference).as_signed())[3:].as_signed()
        upper, lower = scaled[len(self.extrinsic) - 1 :], scaled[: len(self.extrinsic) - 1]
        fits = ~upper.any() | upper.all() & lower.any()
        m.d.comb += [
            self.extrinsic.eq(Mux(fits, scaled, Mux(is_negative, -limit, limit))),
            self.bit.eq(difference <= -x),
        ]
        return m
