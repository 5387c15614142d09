"""Symbols that are mapped and counted but not sent (TS 36.211 §10.1.3.6)."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring

from ...golden.uplink.numerology import FRAME_MS, GAP_MS, SYMBOLS_PER_SLOT
from ...golden.uplink.puncturing import SEGMENT_GAPS, SEGMENT_MS
from ...golden.uplink.schedule import RUN_MS
from ..layouts import PUNCTURED_SLOT, SLOT
from ..parts import fires, named, sink, source, table

#: The sounding subframes of a frame, one bit each; and places in `SEGMENT_MS` and `SEGMENT_GAPS`.
PUNCTURING = data.StructLayout({"sounding": FRAME_MS, "segment": 3, "gap": 2})
SETTINGS = data.StructLayout({"narrow": 1, **PUNCTURING.members})


class Puncturer(wiring.Component):
    """Says which symbols of each slot are silent. It equals `golden.Grant.punctured`.

    There are two causes. LTE terminals on the same carrier sound the channel in the last symbol of some subframes,
    and a symbol that overlaps that one gives way. And towards a satellite, each segment but the first may open with
    a gap, in which the timing and the frequency can step. The :class:`ResourceMapper` marks those symbols and the
    modulator mutes them, so the scrambler and the phase run on as if they had been sent.

    Ports:
    - `settings` (stream in): one beat for each transmission, which must be valid throughout and is taken at its end.
      `narrow` is 3.75 kHz. Bit n of `sounding` says that subframe n sounds. A segment lasts 2^(`segment` + 1) ms,
      and `gap` is 0 to 3 for none, a symbol, a slot or two slots.
    - `i` (stream in): the :class:`Scheduler`'s beats, silent slots included.
    - `o` (stream out): the same, and `punctured`, in which bit l stands for symbol l.

    Timing: it adds no cycle. `o` is combinational in `i`, and `i.ready` in `o.ready`.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "i": sink(SLOT), "o": source(PUNCTURED_SLOT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        settings, slot = self.settings.p, self.i.p
        narrow, is_second = settings.narrow, slot.number[0]
        run_ms = Signal(range(RUN_MS + GAP_MS))  # time since the last 40 ms gap ended
        has_begun = Signal()  # this is not the transmission's first slot
        was_head = Signal()  # the slot before opened a segment
        is_on_boundary = (run_ms & table(settings.segment, (ms - 1 for ms in SEGMENT_MS))) == 0
        is_head = named(m, has_begun & is_on_boundary & (narrow | ~is_second))
        loses_symbol = named(m, is_head & settings.gap.any())
        loses_slot = named(
            m,
            is_head & (settings.gap >= SEGMENT_GAPS.index(SYMBOLS_PER_SLOT))
            | was_head & (settings.gap == SEGMENT_GAPS.index(2 * SYMBOLS_PER_SLOT)),
        )
        subframe = Mux(narrow, slot.number[:3] << 1, slot.number[1:])
        sounds = named(m, settings.sounding.bit_select(subframe, 1))
        # LTE's sounding symbol falls on symbol 3 of a 3.75 kHz slot, or on the last of a subframe at 15 kHz.
        causes = {0: loses_symbol, 3: sounds & narrow, 6: sounds & ~narrow & is_second}
        m.d.comb += [
            *(self.o.p[name].eq(slot[name]) for name in SLOT.members),
            self.o.p.punctured.eq(Cat((loses_slot | causes.get(n, 0)) & ~slot.silent for n in range(SYMBOLS_PER_SLOT))),
            self.o.valid.eq(self.i.valid & self.settings.valid),
            self.i.ready.eq(self.o.ready & self.settings.valid),
            self.settings.ready.eq(fires(self.i) & slot.last),
        ]
        with m.If(fires(self.i)):
            m.d.sync += [has_begun.eq(~slot.last), was_head.eq(is_head & ~slot.last)]
            with m.If(narrow | is_second):
                run_ends = slot.last | ((run_ms | narrow) == RUN_MS + GAP_MS - 1)
                m.d.sync += run_ms.eq(Mux(run_ends, 0, (run_ms | narrow) + 1))
        return m
