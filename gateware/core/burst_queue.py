"""The timed transmitter as the core's registers drive it, with one burst waiting behind the one that is sent."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import Fault
from ...golden.core.timing_registers import MAX_SEGMENTS
from ...golden.lut import LutDesign
from ...golden.timing.stamps import COUNTER_BITS
from ..layouts import BYTE
from ..parts import count, fires, may_refuse, named, ram, sink, source
from ..timing.beats import SEGMENT, SENT_SAMPLE
from ..timing.transmitter import TIMED_GRANT, TimedTransmitter

#: A segment as the host writes it. The list's length says which is the last.
ENTRY = data.StructLayout({name: shape for name, shape in SEGMENT.members.items() if name != "last"})


class SegmentMemory(wiring.Component):
    """Holds two lists of segments: the host fills one while the other is played.

    Ports:
    - `entry` and `add` (in, strobe): append to the list that is being filled. One too many is ignored.
    - `clear` (in, strobe): empty that list.
    - `swap` (in, strobe): play it from its start, and begin a new one.
    - `o` (stream out): the entries, with `last` on the final one. An empty list gives one that changes nothing.

    Timing: an entry in every second cycle.
    """

    def __init__(self) -> None:
        super().__init__({"entry": In(ENTRY), "add": In(1), "clear": In(1), "swap": In(1), "o": source(SEGMENT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bank = Signal()  # the one that is being filled
        filled = Signal(range(MAX_SEGMENTS + 1))
        length = Signal(range(MAX_SEGMENTS + 1))
        index = Signal(range(MAX_SEGMENTS))
        write, read = ram(m, "entries", ENTRY.size, 2 * MAX_SEGMENTS)
        stored = ENTRY(read.data)
        has_entries = named(m, length.any())
        m.d.comb += [
            write.addr.eq(Cat(filled[:-1], bank)),
            write.data.eq(self.entry),
            write.en.eq(self.add & ~filled[-1]),
            read.addr.eq(Cat(index, ~bank)),
            *(self.o.p[name].eq(stored[name]) for name in ("length", "slip", "step")),
            *(self.o.p[name].eq(stored[name] & has_entries) for name in ("drop", "pad", "shifted")),
        ]
        m.d.sync += [
            self.o.p.last.eq(~has_entries | (index + 1 == length)),
            self.o.valid.eq(~fires(self.o) & ~self.swap),
        ]
        with m.If(write.en | self.swap | self.clear):
            count(m, filled, self.swap | self.clear)
        with m.If(fires(self.o) | self.swap):
            count(m, index, self.swap)
        with m.If(self.swap):
            m.d.sync += [bank.eq(~bank), length.eq(filled)]
        return m


class BurstQueue(wiring.Component):
    """A :class:`TimedTransmitter` that takes its bursts from registers.

    The transmitter copies a grant when it takes it, and has read the payload before its first sample. From then on
    the registers and the payload's memory are free, and are themselves the place in which the next burst waits.

    Ports:
    - `start` (in, strobe): send the burst that `grant` (in, level) and `i` (stream in) describe.
    - `waiting` (out, level): from `start` until those are no longer needed.
    - `entry`, `add` and `clear` (in): the :class:`SegmentMemory`'s.
    - `busy` (out, level): some burst is waiting, or has not all left.
    - `o`, `running`, `stamping`, `now`, `late` and `refusal`: the timed transmitter's.

    Timing: the timed transmitter's, and one cycle from `start` to its grant.
    """

    @may_refuse
    def __init__(self, design: LutDesign) -> None:
        self._transmitter = TimedTransmitter(design)
        burst = {"start": In(1), "grant": In(TIMED_GRANT), "i": sink(BYTE), "waiting": Out(1), "busy": Out(1)}
        segments = {"entry": In(ENTRY), "add": In(1), "clear": In(1)}
        time = {"running": In(1), "stamping": In(1), "now": Out(COUNTER_BITS), "late": Out(1)}
        super().__init__({**burst, **segments, "o": source(SENT_SAMPLE), **time, "refusal": Out(Fault)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.transmitter = transmitter = self._transmitter
        m.submodules.segments = segments = SegmentMemory()
        wiring.connect(m, wiring.flipped(self.i), transmitter.i)
        wiring.connect(m, segments.o, transmitter.segments)
        wiring.connect(m, transmitter.o, wiring.flipped(self.o))
        m.d.comb += [
            *(getattr(segments, name).eq(getattr(self, name)) for name in ("entry", "add", "clear")),
            *(getattr(transmitter, name).eq(getattr(self, name)) for name in ("running", "stamping")),
            *(getattr(self, name).eq(getattr(transmitter, name)) for name in ("now", "late", "refusal")),
            transmitter.grant.payload.eq(self.grant),
            segments.swap.eq(fires(transmitter.grant)),
            self.waiting.eq(transmitter.grant.valid | transmitter.loading),
            self.busy.eq(transmitter.grant.valid | transmitter.busy),
        ]
        m.d.sync += transmitter.grant.valid.eq(self.start | transmitter.grant.valid & ~transmitter.grant.ready)
        return m
