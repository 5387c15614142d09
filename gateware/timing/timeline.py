"""The sample counter, and a start that is exact to the sample (TS 36.211 §8.1)."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.lut import DEFAULT_DESIGN, LutDesign
from ...golden.timing.stamps import COUNTER_BITS
from ..parts import fires, named, registered, sink, source
from .beats import LAID_SAMPLE, START, TUNED_SAMPLE
from .store import BurstStore


class Timeline(wiring.Component):
    """Numbers the samples, and starts each burst on the one asked for. Bit-exact with `golden.timing.lay_out`.

    A converter takes one sample in each period, so counting the samples that are given to it measures time, with no
    second clock. Between bursts it is given idle beats. A burst waits in the :class:`BurstStore` until the count
    reaches its start, less the timing advance and the filter's delay. It may begin within the tail of the one
    before, and the two are then added, so that consecutive blocks lie on one grid.

    Ports:
    - `starts` (stream in): one beat for each burst, taken as it begins. With `timed`, its nominal first sample gets
      the number `time` − `advance`, and without, it leaves as soon as it can. If that number is past, the burst is
      late, and is thrown away. While `running` is low, `more` makes its tail wait for the next burst.
    - `i` (stream in): the bursts, from the :class:`Segmenter`. Each must be longer than its tail.
    - `o` (stream out): the samples, and `idle` beats. `last` ends a burst that no other overlaps.
    - `running` (in, level): a converter is waiting, so send idle beats whenever there is nothing else. While it is
      low they are sent only to reach a start, and the count waits for a burst whose samples have not come.
    - `stamping` (in, level): spell the count out in each beat's `mark` and `digit`, as `golden.timing.stamps` says.
    - `now` (out, level): the number of the next beat. It wraps after 37 minutes.
    - `late` (out, level): a burst is being thrown away.
    - `busy` (out, level): a burst has begun, and has not all left.

    Timing: a beat in every second cycle.
    """

    def __init__(self, design: LutDesign = DEFAULT_DESIGN) -> None:
        self._design = design
        streams = {"starts": sink(START), "i": sink(TUNED_SAMPLE), "o": source(LAID_SAMPLE)}
        status = {"now": Out(COUNTER_BITS), "late": Out(1), "busy": Out(1)}
        super().__init__({**streams, "running": In(1), "stamping": In(1), **status})

    def _compare(self, m: Module) -> tuple[Signal, Signal, Signal]:
        """Whether a start is on offer, whether it is due now, and whether it is past. Each lags `now` by a cycle."""
        start = self.starts.p
        lead = (start.advance + self._design.delay).as_unsigned()
        first = registered(m, (start.time - lead)[:COUNTER_BITS], "first")
        wait = named(m, (first - self.now)[:COUNTER_BITS])
        stays = named(m, self.starts.valid & ~self.starts.ready)
        return (
            registered(m, stays & registered(m, stays, "has_stayed"), "is_offered"),
            registered(m, ~start.timed | (wait == 0), "is_due"),
            registered(m, start.timed & wait[-1], "is_past"),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.store = store = BurstStore(self._design)
        wiring.connect(m, wiring.flipped(self.i), store.i)
        body, tail, beat = store.body, store.tail, self.o.p
        is_offered, is_due, is_past = self._compare(m)
        sending = Signal()  # a burst's body
        ringing = store.ringing  # the tail of the burst before
        more = Signal()  # that burst's

        # After a beat or a change of state, the comparisons and the memories need a cycle to catch up.
        emits = Signal()
        body_ends = named(m, fires(body) & body.p.last)
        is_settled = named(m, ~registered(m, emits | body_ends, "has_changed"))
        may_emit = named(m, is_settled & ~self.o.valid)
        with m.If(sending):
            m.d.comb += [body.ready.eq(may_emit), emits.eq(fires(body) & ~body.p.last)]
            with m.If(body_ends):
                m.d.sync += [sending.eq(0), ringing.eq(1)]
        with m.Elif(self.late):
            m.d.comb += [body.ready.eq(1), emits.eq(may_emit & (self.running | ringing))]
            with m.If(body_ends):
                m.d.sync += self.late.eq(0)
        with m.Elif(may_emit):
            with m.If(ringing & ~more & ~self.running):
                m.d.comb += emits.eq(1)
            with m.Elif(is_offered & ~is_past & is_due & body.valid):
                m.d.comb += self.starts.ready.eq(1)
                m.d.sync += [sending.eq(1), more.eq(self.starts.p.more)]
            with m.Elif(is_offered & (is_past | is_due & self.starts.p.timed & self.running)):
                m.d.comb += self.starts.ready.eq(1)
                m.d.sync += self.late.eq(1)
            with m.Else():
                m.d.comb += emits.eq(self.running | is_offered & ~is_due)

        tail_ends = named(m, emits & tail.last)
        m.d.comb += [
            store.next.eq(emits & ringing),
            store.release.eq(tail_ends | self.late & body_ends),
            self.busy.eq(sending | ringing | self.late | self.o.valid & ~beat.idle),
        ]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(tail_ends):
            m.d.sync += ringing.eq(0)
        with m.If(emits):
            place = self.now[: (COUNTER_BITS - 1).bit_length()]
            m.d.sync += [
                self.o.valid.eq(1),
                self.now.eq(self.now + 1),
                *(beat[name].eq(tail[name] + Mux(sending, body.p[name], 0)) for name in "iq"),
                beat.last.eq(tail.last & ~sending),
                beat.idle.eq(~sending & ~ringing),
                beat.amplifier.eq(tail.amplifier | sending & body.p.amplifier),
                beat.mark.eq(self.stamping & (place == 0)),
                beat.digit.eq(self.stamping & self.now.bit_select(place, 1)),
            ]
            # A tail keeps the frequency of its body.
            with m.If(sending):
                m.d.sync += [beat.step.eq(body.p.step), beat.shifted.eq(body.p.shifted)]
            with m.Elif(~ringing):
                m.d.sync += [beat.step.eq(0), beat.shifted.eq(0)]
        return m
