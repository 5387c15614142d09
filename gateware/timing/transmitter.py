"""The transmitter with the timing blocks behind it."""

from amaranth import Module, ResetInserter, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core import Fault
from ...golden.lut import DEFAULT_DESIGN, LutDesign
from ...golden.timing.stamps import COUNTER_BITS
from ..grant import PUNCTURED_GRANT
from ..layouts import BYTE
from ..lut.modulator import cycles_per_sample
from ..parts import fires, may_refuse, named, sink, source
from ..transmitter import Transmitter
from .beats import SEGMENT, SENT_SAMPLE, START
from .segmenter import Segmenter
from .shifter import FrequencyShifter
from .timeline import Timeline

TIMED_GRANT = data.StructLayout({**PUNCTURED_GRANT.members, **START.members})


def real_time_cycles(design: LutDesign = DEFAULT_DESIGN, *, timed: bool = False) -> int:
    """`cycles_per_sample`, and with `timed` enough for the shifter too, with one in which to catch up after a pause."""
    return max(cycles_per_sample(design), (FrequencyShifter.CYCLES + 1) * timed)


class TimedTransmitter(wiring.Component):
    """Sends each burst on time and on frequency. Bit-exact with `golden.timing.placed_chunks`.

    The :class:`Transmitter` makes the samples, with any symbols punctured. The :class:`Segmenter` steps their
    timing, the :class:`Timeline` holds them until they are due, and the :class:`FrequencyShifter` turns them. The
    shifter comes last, so that its phase runs on from one block into the next.

    Ports:
    - `grant` (stream in): the transmitter's fields, the :class:`Puncturer`'s, and those of the timeline's `starts`.
      The next is taken once this burst's last sample has been made, which is up to 1,024 samples before it leaves.
    - `i` (stream in): the payload, as for the transmitter.
    - `segments` (stream in): each burst's list, of at least one entry. A refused grant takes none.
    - `o` (stream out): signed `i` and `q`, with `last`, `idle`, `amplifier`, `mark` and `digit`.
    - `running`, `stamping`, `now` and `late`: the timeline's.
    - `loading` (out, level): from a grant until its payload is no longer needed.
    - `refusal` (out, strobe): the transmitter's `fault`, for one cycle at the end of a grant that it refuses.
    - `busy` (out, level): some burst has not all left.

    Timing: from a burst's first sample on, one is ready every :func:`real_time_cycles` cycles.
    """

    @may_refuse
    def __init__(self, design: LutDesign = DEFAULT_DESIGN) -> None:
        self._design, self._transmitter = design, Transmitter(design, timed=True)
        streams = {"grant": sink(TIMED_GRANT), "i": sink(BYTE), "segments": sink(SEGMENT), "o": source(SENT_SAMPLE)}
        status = {"now": Out(COUNTER_BITS), "late": Out(1), "loading": Out(1), "refusal": Out(Fault), "busy": Out(1)}
        super().__init__({**streams, "running": In(1), "stamping": In(1), **status})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        launches = named(m, fires(self.grant))
        m.submodules.transmitter = transmitter = self._transmitter
        # A list that outlasts its burst must not reach into the next.
        m.submodules.segmenter = ResetInserter(launches)(segmenter := Segmenter())
        m.submodules.timeline = timeline = Timeline(self._design)
        m.submodules.shifter = shifter = FrequencyShifter()
        wiring.connect(m, wiring.flipped(self.i), transmitter.i)
        wiring.connect(m, wiring.flipped(self.segments), segmenter.segments)
        wiring.connect(m, transmitter.o, segmenter.i)
        wiring.connect(m, segmenter.o, timeline.i)
        wiring.connect(m, timeline.o, shifter.i)
        wiring.connect(m, shifter.o, wiring.flipped(self.o))

        # The start is offered only with the first sample, so a refused grant leaves no trace on the timeline.
        starts = timeline.starts
        with m.If(launches):
            m.d.sync += [self.loading.eq(1), *(starts.p[name].eq(self.grant.p[name]) for name in START.members)]
        with m.If(self.loading & (transmitter.o.valid | transmitter.done)):
            m.d.sync += [self.loading.eq(0), starts.valid.eq(transmitter.o.valid)]
        with m.If(starts.ready):
            m.d.sync += starts.valid.eq(0)
        with m.If(transmitter.done):
            m.d.comb += self.refusal.eq(transmitter.fault)

        in_shifter = Signal(2)  # samples of a burst
        enters, leaves = (fires(port) & ~port.p.idle for port in (shifter.i, self.o))
        m.d.sync += in_shifter.eq(in_shifter + enters - leaves)
        is_taken_up = named(m, transmitter.busy | segmenter.o.valid | starts.valid)
        m.d.comb += [
            self.grant.ready.eq(~is_taken_up),
            transmitter.grant.valid.eq(launches),
            transmitter.grant.payload.eq(self.grant.payload.as_value()[: PUNCTURED_GRANT.size]),
            timeline.running.eq(self.running),
            timeline.stamping.eq(self.stamping),
            self.now.eq(timeline.now),
            self.late.eq(timeline.late),
            self.busy.eq(is_taken_up | timeline.busy | in_shifter.any()),
        ]
        return m
