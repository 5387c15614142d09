"""Steps of timing and frequency within a burst (TS 36.213 §16.1.2)."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring

from ..layouts import MARKED_SAMPLE
from ..parts import fires, has_room, named, sink, source
from .beats import SEGMENT, TUNED_SAMPLE


class Segmenter(wiring.Component):
    """Applies a list of segments to a burst. Bit-exact with `golden.timing.cut_segments`.

    Towards a moving satellite, each segment of a long burst needs its own timing advance and frequency. When the
    advance grows, the segment must leave sooner, so its first samples are dropped. When it shrinks, zeros go before
    it. The frequency is only written beside each sample here, and the :class:`FrequencyShifter` applies it.

    Ports:
    - `segments` (stream in): the burst's entries, each taken at its end. `slip` samples are dropped if `drop` is set,
      or as many zeros are sent if `pad` is. Then `length` samples pass, with the entry's `step` and `shifted`. The
      entry that is `last` has no length, and must be the one in which the burst ends.
    - `i` (stream in): the modulator's samples with their marks. One of the `tail` is never dropped.
    - `o` (stream out): the same fields, and `step` and `shifted`.

    Timing: a sample passes, or is dropped, in each cycle. Each entry costs two cycles more.
    """

    def __init__(self) -> None:
        super().__init__({"segments": sink(SEGMENT), "i": sink(MARKED_SAMPLE), "o": source(TUNED_SAMPLE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entry, sample = self.segments.p, self.i.p
        passing = Signal()  # the slip has been made
        done = Signal.like(entry.length)  # samples of the slip, or since it
        has_both = self.segments.valid & self.i.valid
        has_slipped = ~(entry.drop | entry.pad) | (done[: len(entry.slip)] == entry.slip) | sample.tail
        has_passed = (done == entry.length) & ~entry.last
        part_ends = named(m, has_both & Mux(passing, has_passed, has_slipped))
        moves = named(m, has_both & ~part_ends & has_room(self.o))
        pads = named(m, ~passing & entry.pad)
        burst_ends = named(m, fires(self.i) & sample.last)
        m.d.comb += [self.i.ready.eq(moves & ~pads), self.segments.ready.eq(part_ends & passing | burst_ends)]
        with m.If(part_ends | burst_ends):
            m.d.sync += [passing.eq(~passing), done.eq(0)]
        with m.Elif(moves):
            m.d.sync += done.eq(done + 1)
        with m.If(has_room(self.o)):
            m.d.sync += [
                self.o.valid.eq(moves & (passing | pads)),
                *(self.o.p[name].eq(Mux(pads, 0, sample[name])) for name in "iq"),
                *(self.o.p[name].eq(sample[name]) for name in ("last", "amplifier", "tail")),
                *(self.o.p[name].eq(entry[name]) for name in ("step", "shifted")),
            ]
        return m
