"""Mapping to the resource grid (TS 36.211 §10.1.3.6, §10.1.4.2), with the single-tone rotation ρ (§10.1.5)."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring

from ...golden.lut.symbols import Kind
from ...golden.uplink.grant import DMRS_SYMBOLS, TONES
from ...golden.uplink.numerology import NUMEROLOGIES, SYMBOLS_PER_SLOT
from ..layouts import ELEMENT, MUTED, POINT, PUNCTURED_SLOT, REFERENCE, SLOT, Modulation, Tones
from ..parts import count, named, ram, registered, sink, source, table

SETTINGS = data.StructLayout({"format_2": 1, "narrow": 1, "tones": Tones, "subcarrier": 6, "modulation": Modulation})
_POINTS_IN_A_SUBFRAME = 2 * (SYMBOLS_PER_SLOT - 1) * max(TONES)


class ResourceMapper(wiring.Component):
    """Fills each slot with data and DMRS. It equals `golden.uplink.map_resources`, before the DFT.

    A slot is seven symbols, and at 3.75 kHz a guard. The mapper walks through them, tone by tone, and takes each
    element from the data or from the reference signal, as the format's pattern says. It keeps the latest subframe of
    points, so that a repeated pair of slots need not be coded again. On a single tone it turns every second symbol
    by π/2 in BPSK or π/4 in QPSK, which keeps the signal from passing through zero.

    Ports:
    - `settings` (stream in): one beat for each transmission, which must be valid throughout and is taken at its end.
      `narrow` is 3.75 kHz, and `subcarrier` the lowest allocated. The others are as in the grant.
    - `slots` (stream in): the :class:`Scheduler`'s beats. Each is taken with its slot's last element.
    - `reference` (stream in): the :class:`DmrsGenerator`'s values, for each slot that is not `silent`.
    - `i` (stream in): the :class:`ConstellationMapper`'s points, for each slot that is neither `silent` nor a
      `replay`.
    - `o` (stream out): one element for each tone of each symbol, guard or silent slot. `outer`, `inner`, `eighth`
      and `thirds` give its value, `kind` the symbol's shape, and `tone` the lowest subcarrier, counted from the
      middle of the carrier. `detune` is 0, and `last` marks the transmission's final element.

    With `timed`, `slots` has the :class:`Puncturer`'s beats, and a punctured symbol's `detune` is `MUTED`.

    Timing: an element leaves every 3 cycles, as long as its sources keep up.
    """

    def __init__(self, *, timed: bool = False) -> None:
        self._is_timed = timed
        super().__init__(
            {
                "settings": sink(SETTINGS),
                "slots": sink(PUNCTURED_SLOT if timed else SLOT),
                "reference": sink(REFERENCE),
                "i": sink(POINT),
                "o": source(ELEMENT),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        settings, slot, element = self.settings.p, self.slots.p, self.o.p
        tone = Signal(range(max(TONES)))  # within the allocation
        symbol = Signal(3)  # within the slot; 7 is the guard
        is_odd = Signal()  # an odd number of symbols has been sent
        address = Signal(range(_POINTS_IN_A_SUBFRAME))  # of this point in the stored subframe

        dmrs_pattern = (n in DMRS_SYMBOLS[f, spacing] for f in (1, 2) for spacing in NUMEROLOGIES for n in range(8))
        is_dmrs = named(m, table(Cat(symbol, settings.narrow, settings.format_2), dmrs_pattern))
        is_empty = named(m, slot.silent | (symbol == SYMBOLS_PER_SLOT))
        is_data = named(m, ~is_empty & ~is_dmrs)
        single_tone = settings.tones == Tones.ONE
        symbol_ends = named(m, tone == table(settings.tones, (n - 1 for n in TONES)))
        slot_ends = named(m, symbol_ends & (slot.silent | (symbol == (SYMBOLS_PER_SLOT - 1 | settings.narrow))))

        # A cycle to choose an element, one to release its sources, and one to read the next stored point.
        available = named(m, is_empty | Mux(is_dmrs, self.reference.valid, slot.replay | self.i.valid))
        releases = Signal()
        rereads = registered(m, releases, "rereads")
        chooses = named(m, self.settings.valid & self.slots.valid & available & ~self.o.valid & ~rereads)
        m.d.sync += releases.eq(chooses)
        write, read = ram(m, "subframe", 4, _POINTS_IN_A_SUBFRAME)
        m.d.comb += [
            self.i.ready.eq(releases & is_data & ~slot.replay),
            self.reference.ready.eq(releases & ~is_empty & is_dmrs),
            self.slots.ready.eq(releases & slot_ends),
            self.settings.ready.eq(releases & slot_ends & slot.last),
            write.addr.eq(address),
            write.data.eq(Cat(self.i.p.outer, self.i.p.inner)),
            write.en.eq(self.i.ready),
            read.addr.eq(address),
        ]

        point = Mux(is_dmrs, self.reference.p.outer.replicate(2), Mux(slot.replay, read.data, write.data))
        rotates = named(m, single_tone & is_odd)
        quarter = rotates & (settings.modulation == Modulation.BPSK)
        sounding_kind = Mux(settings.narrow, Kind.NARROW, Cat(symbol == 0, single_tone | is_dmrs))
        silent_kind = Mux(settings.narrow, Kind.SILENT_NARROW_SLOT, Kind.SILENT_SLOT)
        middle = table(settings.narrow, (grid.subcarriers // 2 for grid in NUMEROLOGIES.values()))
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(~self.o.valid):
            m.d.sync += [
                self.o.valid.eq(chooses),
                element.outer.eq(Mux(is_empty, 0, point[:2] + quarter)),
                element.inner.eq(Mux(is_empty, 0, point[2:] + quarter)),
                element.eighth.eq(~is_empty & rotates & ~quarter),
                element.thirds.eq(Mux(~is_empty & is_dmrs, self.reference.p.thirds, 0)),
                element.kind.eq(Mux(slot.silent, silent_kind, Mux(is_empty, Kind.GUARD, sounding_kind))),
                element.tone.eq(settings.subcarrier - middle),
                element.last.eq(slot_ends & slot.last),
            ]
            if self._is_timed:
                m.d.sync += element.detune.eq(Mux(slot.punctured.bit_select(symbol, 1), MUTED, 0))
        with m.If(releases):
            count(m, tone, symbol_ends)
            with m.If(symbol_ends):
                count(m, symbol, slot_ends)
                m.d.sync += is_odd.eq((is_odd ^ ~is_empty) & ~element.last)
            with m.If(slot_ends & (settings.narrow | slot.number[0])):
                m.d.sync += address.eq(0)
            with m.Elif(is_data):
                m.d.sync += address.eq(address + 1)
        return m
