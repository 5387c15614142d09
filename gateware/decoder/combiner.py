"""Adding up the identical copies of each pair of slots (the inverse of TS 36.211 §10.1.3.6)."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring

from ...golden.decoder import DEFAULT_DECODER, DecoderDesign
from ...golden.decoder.soft_bits import PAIR_BITS
from ...golden.uplink.grant import TONES
from ..layouts import Tones
from ..parts import count, fires, has_room, named, ram, sink, source, table
from .words import saturated, soft_layout

SETTINGS = data.StructLayout({"tones": Tones, "more_copies": 2})


class CopyCombiner(wiring.Component):
    """Adds up the copies of each pair of slots. Bit-exact with `golden.decoder.add_copies`.

    On several tones, each pair of slots is sent up to four times before the next, with the same scrambling. A store
    as long as one pair holds the sums so far, which saturate. The final copy is added on its way out.

    Ports:
    - `settings` (stream in): one beat for each codeword, which must be valid throughout and is taken at its end.
      `tones` is 0 to 3 for 1, 3, 6 or 12 tones. `more_copies` is 0, 1 or 3: those that follow the first.
    - `i` (stream in): `soft`, 24 for each tone in a pair, with `last` on the final one. With no further copies a
      codeword may have any length.
    - `o` (stream out): the sums, with `last` on the codeword's final one.

    Timing: it takes a soft bit in every cycle, and a sum follows the last of its terms by 1 cycle.
    """

    def __init__(self, design: DecoderDesign = DEFAULT_DECODER) -> None:
        self._design = design
        soft = soft_layout(design)
        super().__init__({"settings": sink(SETTINGS), "i": sink(soft), "o": source(soft)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        settings = self.settings.p
        place = Signal(range(PAIR_BITS * max(TONES)))  # within the pair
        copy = Signal(2)
        write, read = ram(m, "sums", self.i.p.soft.shape(), PAIR_BITS * max(TONES))
        pair_ends = named(m, self.i.p.last | (place == table(settings.tones, (PAIR_BITS * n - 1 for n in TONES))))
        last_copy = named(m, copy == settings.more_copies)
        following = named(m, Mux(pair_ends, 0, place + 1)[: len(place)])
        total = named(m, saturated(self.i.p.soft + Mux(copy.any(), read.data, 0), self._design.buffer_bits))
        m.d.comb += [
            self.i.ready.eq(self.settings.valid & has_room(self.o)),
            self.settings.ready.eq(fires(self.i) & self.i.p.last),
            write.addr.eq(place),
            write.data.eq(total),
            write.en.eq(fires(self.i)),
            read.addr.eq(following),  # a step ahead, so that the sum is there when its next term comes
            read.en.eq(fires(self.i)),
        ]
        with m.If(has_room(self.o)):
            m.d.sync += [
                self.o.valid.eq(fires(self.i) & last_copy),
                self.o.p.soft.eq(total),
                self.o.p.last.eq(self.i.p.last),
            ]
        with m.If(fires(self.i)):
            m.d.sync += place.eq(following)
            with m.If(pair_ends):
                count(m, copy, last_copy)
        return m
