"""Where samples wait for their time."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.lut import LutDesign
from ..parts import count, fires, named, ram, sink, source
from .beats import TUNED_SAMPLE

#: What is kept of a sample of the tail.
RINGING = data.StructLayout({name: TUNED_SAMPLE.members[name] for name in ("i", "q", "amplifier", "last")})


class BurstStore(wiring.Component):
    """Holds the next `DEPTH` samples in a queue, and a burst's tail apart from them.

    The queue lets the transmitter run ahead, so that it can code the next block while this one is still leaving. The
    tail is kept apart because the next burst may overlap it, and then a sample of each is needed at once.

    Ports:
    - `i` (stream in): samples with their marks. A tail waits until the one before has been released.
    - `body` (stream out): those that are not of the tail, and then one beat with `last`, which is no sample. It says
      that the body is over and the tail is all here.
    - `ringing` (in, level) and `tail` (out): while the one is high the other is the tail's next sample, and
      otherwise zero.
    - `next` (in, strobe): that sample has been used.
    - `release` (in, strobe): the tail is no longer needed.

    Timing: it takes a sample in each cycle. `body` gives one in every second cycle, and `tail` follows its inputs by
    two cycles.
    """

    #: About half a millisecond, which at the slowest clock covers the coding of the largest block.
    DEPTH = 1024

    def __init__(self, design: LutDesign) -> None:
        self._design = design
        tail = {"ringing": In(1), "tail": Out(RINGING), "next": In(1), "release": In(1)}
        super().__init__({"i": sink(TUNED_SAMPLE), "body": source(TUNED_SAMPLE), **tail})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sample = self.i.p
        # Each counts two laps of the memory, which tells a full queue from an empty one.
        written = Signal(range(2 * self.DEPTH))
        taken = Signal(range(2 * self.DEPTH))
        are_level = named(m, written[:-1] == taken[:-1])
        is_full, is_empty = are_level & (written[-1] != taken[-1]), are_level & (written[-1] == taken[-1])
        has_tail = Signal()
        place = Signal(range(self._design.tail))  # in the tail, as it is written and then as it is read
        m.d.comb += self.i.ready.eq(~is_full & ~(sample.tail & has_tail))

        write, read = ram(m, "queue", TUNED_SAMPLE.size, self.DEPTH)
        m.d.comb += [
            write.addr.eq(written),
            write.data.eq(sample),
            write.en.eq(fires(self.i) & (~sample.tail | sample.last)),
            read.addr.eq(taken),
            self.body.payload.eq(read.data),
        ]
        m.d.sync += self.body.valid.eq(~is_empty & ~fires(self.body))
        with m.If(write.en):
            m.d.sync += written.eq(written + 1)
        with m.If(fires(self.body)):
            m.d.sync += taken.eq(taken + 1)

        # The upper half of this memory is never written, and so supplies the zero.
        write, read = ram(m, "tails", RINGING.size, 2 << len(place))
        m.d.comb += [
            write.addr.eq(place),
            write.data.eq(Cat(sample[name] for name in RINGING.members)),
            write.en.eq(fires(self.i) & sample.tail),
            read.addr.eq(Cat(place, ~self.ringing)),
            self.tail.eq(read.data),
        ]
        is_complete = named(m, write.en & sample.last)
        with m.If(write.en | self.next | self.release):
            count(m, place, is_complete | self.release)
        m.d.sync += has_tail.eq(is_complete | has_tail & ~self.release)
        return m
