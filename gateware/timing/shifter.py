"""A frequency shift with no multiplier."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring

from ...golden.lut.design import OUTPUT_BITS
from ...golden.timing.shifter import ANGLE_BITS, CORDIC_ANGLES, CORDIC_SHIFTS, DROPPED_BITS, GUARD_BITS, PHASE_BITS
from ..parts import add_or_subtract, fires, has_room, named, sink, source, table
from .beats import LAID_SAMPLE, SENT_SAMPLE, USER

#: Turning by 45° and back doubles a sample exactly. Twice over, it makes up for the bits that are dropped.
_PLAIN_STEPS = 2 * (DROPPED_BITS - GUARD_BITS)
#: The largest input, turned onto an axis and times the gain of 3.3, needs three bits more.
_WIDTH = LAID_SAMPLE["i"].width + 3 + GUARD_BITS


def _rounded_and_limited(value: Value) -> Value:
    rounded = (value[DROPPED_BITS:] + value[DROPPED_BITS - 1])[: _WIDTH - DROPPED_BITS]
    sign, top = rounded[-1], rounded[OUTPUT_BITS - 1 :]
    limit = (~sign).replicate(OUTPUT_BITS - 1)
    return Cat(Mux(top.all() | ~top.any(), rounded[: OUTPUT_BITS - 1], limit), sign)


class FrequencyShifter(wiring.Component):
    """Turns each sample by a phase that grows steadily. Bit-exact with `golden.timing.shift_frequency`.

    It is a CORDIC. Multiplying by 1 ± j·2^-n turns a sample by ±atan(2^-n), and takes only a shift and an addition
    for each part. A series of ever smaller turns, each towards the angle that is still missing, reaches any phase.
    One pair of adders makes them all, one in each cycle. The result is `golden.timing.SHIFT_GAIN` times as large,
    which leaves room for the modulator's peaks at any angle. Whatever would still not fit is limited, and never wraps.

    Ports:
    - `i` (stream in): signed `i` and `q`. The phase grows by `step` / 2^25 turns after each sample, and returns to
      zero after `last`. A sample that is not `shifted` passes unchanged, and returns it to zero too.
    - `o` (stream out): the 12-bit result, with `last` and the other marks as they came.

    Timing: a sample takes `CYCLES` cycles, or `PLAIN_CYCLES` if it is not shifted.
    """

    CYCLES, PLAIN_CYCLES = len(CORDIC_SHIFTS) + 1, _PLAIN_STEPS + 1

    def __init__(self) -> None:
        super().__init__({"i": sink(LAID_SAMPLE), "o": source(SENT_SAMPLE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sample = self.i.p
        phase = Signal(PHASE_BITS)
        x = Signal(signed(_WIDTH), reset_less=True)
        y = Signal(signed(_WIDTH), reset_less=True)
        angle = Signal(signed(ANGLE_BITS), reset_less=True)  # what is still to be turned
        held = Signal(LAID_SAMPLE, reset_less=True)  # for its marks
        step = Signal(range(len(CORDIC_SHIFTS)))
        shift = Signal(range(max(CORDIC_SHIFTS) + 1))  # of this step
        turning = Signal()
        turned = Signal()
        m.d.comb += self.i.ready.eq(~turning & (~turned | has_room(self.o)))

        # A sample that is not shifted is turned one way and the other in turn, always by 45°.
        backwards = named(m, Mux(held.shifted, angle[-1], step[0]))
        is_final = named(m, step == Mux(held.shifted, len(CORDIC_SHIFTS) - 1, _PLAIN_STEPS - 1))
        with m.If(turning):
            m.d.sync += [
                x.eq(add_or_subtract(x, y >> shift, ~backwards)),
                y.eq(add_or_subtract(y, x >> shift, backwards)),
                angle.eq(add_or_subtract(angle, table(step, CORDIC_ANGLES), ~backwards)),
                step.eq(step + 1),
                shift.eq(Mux(held.shifted, table(step, CORDIC_SHIFTS[1:]), 0)),
                turning.eq(~is_final),
                turned.eq(is_final),
            ]
        with m.If(self.i.ready):
            m.d.sync += [
                x.eq(sample.i << GUARD_BITS),
                y.eq(sample.q << GUARD_BITS),
                angle.eq(phase[-ANGLE_BITS:]),
                held.eq(sample),
                step.eq(0),
                shift.eq(0),
                turning.eq(self.i.valid),
                turned.eq(0),
            ]
        with m.If(fires(self.i)):
            m.d.sync += phase.eq(Mux(sample.last | ~sample.shifted, 0, phase + sample.step))
        with m.If(has_room(self.o)):
            m.d.sync += [
                self.o.valid.eq(turned),
                self.o.p.i.eq(_rounded_and_limited(x)),
                self.o.p.q.eq(_rounded_and_limited(y)),
                *(self.o.p[name].eq(held[name]) for name in ("last", *USER.members)),
            ]
        return m
