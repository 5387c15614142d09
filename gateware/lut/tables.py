"""The modulator's two tables of samples, as block RAM holds them."""

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.lut import LutDesign
from ...golden.lut.scaling import tables_for
from ...golden.lut.symbols import PREFIXES, Kind
from ...golden.lut.tables import TURN
from ...golden.uplink.grant import TONES
from ...golden.uplink.numerology import NUMEROLOGIES
from ..parts import named, registered, rom, table
from .lookup import PHASE, STORED, SYMBOL, lookup_layout, stages


def complex_layout(width: int) -> data.StructLayout:
    return data.StructLayout({"re": signed(width), "im": signed(width)})


def term_layout(design: LutDesign) -> data.StructLayout:
    """entry·j^turns·(2 + j^twist), where `doubled` leaves the second part out."""
    return data.StructLayout({"entry": complex_layout(design.word_length), "turns": 2, "twist": 2, "doubled": 1})


def _words(values: np.ndarray, width: int) -> list[int]:
    re, im = (part.astype(np.int64).ravel() % (1 << width) for part in (values.real, values.imag))
    return (re | im << width).tolist()


def _tone_counts(design: LutDesign) -> list[int]:
    counts = {tones for tones, _ in design.multi_tone_allocations}
    return sorted(counts | ({1} if {"1", "nprach"} & set(design.allocations) else set()))


def _phasors(design: LutDesign) -> np.ndarray:
    """A quarter turn of phasors, by thirds, by number of tones (each has its own amplitude), and by angle."""
    counts = _tone_counts(design)
    phases = (3 * np.arange(256) + TURN // 3 * np.arange(3)[:, None]) % TURN
    values = np.zeros((3, 1 << (len(counts) - 1).bit_length(), 256), complex)
    for rank, tones in enumerate(counts):
        values[:, rank] = tables_for(design, tones).phasors[phases]
    return values


def _vectors(design: LutDesign) -> tuple[np.ndarray, dict[tuple[int, int, bool], int]]:
    """Rows in the order of use, ``[sample and group, entry]``, and the first by (tones, subcarrier, long)."""
    blocks = {}
    for tones, subcarrier in design.multi_tone_allocations:
        for long in (False, True)[: 1 + design.exact_prefix]:
            vectors = tables_for(design, tones).vectors[subcarrier, PREFIXES[Kind(Kind.SPREAD + long)]]
            blocks[tones, subcarrier, long] = vectors.transpose(2, 0, 1).reshape(-1, vectors.shape[1])
    # Round starts leave the low bits of the address counter nothing to load.
    alignment = min(512, 1 << min(map(len, blocks.values())).bit_length() - 1)
    padded = [np.pad(block, ((0, -len(block) % alignment), (0, 0))) for block in blocks.values()]
    starts = np.cumsum([0, *map(len, padded)]).tolist()
    return np.concatenate(padded), dict(zip(blocks, starts, strict=False))


class SampleTables(wiring.Component):
    """Reads the table entry for each look-up, and says how to weight it.

    Data on several tones has been through the DFT, and reads `vectors`: the filtered waveform that each input of the
    DFT makes, stored in the order of use so that a counter is the address. Everything else is a plain tone, and
    reads `phasors` at the oscillator's phase. That table holds a quarter turn, and the quadrant goes into the
    weight.

    Ports:
    - `symbol` (in, level): the symbol in hand, which chooses the table.
    - `lookup`, `point` and `phase` (in): a look-up, its stored point and its phase, all in the same cycle.
    - `starting` (in, strobe): a new symbol is in hand, so return to its allocation's first row.
    - `term` (out): the `entry`, and its weight j^turns·(2 + j^twist), of which `doubled` keeps only the 2.

    Timing: it takes a look-up in every cycle, and `term` follows by `LATENCY` cycles.
    """

    LATENCY = 2

    def __init__(self, design: LutDesign) -> None:
        self._design = design
        super().__init__(
            {
                "symbol": In(SYMBOL),
                "lookup": In(lookup_layout(design)),
                "point": In(STORED),
                "phase": In(PHASE),
                "starting": In(1),
                "term": Out(term_layout(design)),
            }
        )

    def _read_vectors(self, m: Module, tone_ends: Value) -> Value:
        design, symbol = self._design, self.symbol
        rows, starts = _vectors(design)
        vectors = rom(m, "vectors", 2 * design.word_length, _words(rows, design.word_length))
        middle = NUMEROLOGIES[15].subcarriers // 2
        # The three low bits of the tone tell apart the allocations of one size.
        by_allocation = {
            (long << 2 | TONES.index(tones)) << 3 | (subcarrier - middle) % 8: start
            for (tones, subcarrier, long), start in starts.items()
        }
        allocation = Cat(symbol.tone[:3], symbol.tones, symbol.kind[: design.exact_prefix])
        row = Signal(range(len(rows)))
        with m.If(self.starting):
            m.d.sync += row.eq(table(allocation, (by_allocation.get(n, 0) for n in range(1 << len(allocation)))))
        with m.Elif(self.lookup.valid & ~self.lookup.zero & symbol.spread & tone_ends):
            m.d.sync += row.eq(row + 1)
        entry = Mux(self.lookup.second, self.point.inner_entry, self.point.outer_entry)
        m.d.comb += vectors.addr.eq(Cat(entry, row) if design.group_size > 1 else row)
        return vectors.data

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, symbol, point = self._design, self.symbol, self.point
        counts = _tone_counts(design)
        phasors = rom(m, "phasors", 2 * design.word_length, _words(_phasors(design), design.word_length))
        rank = table(symbol.tones, (counts.index(tones) if tones in counts else 0 for tones in TONES))
        m.d.comb += phasors.addr.eq(
            Cat(self.phase.binary[:8], rank[: (len(counts) - 1).bit_length()], self.phase.thirds)
        )

        # A tone has the weight 3, or 2 + j beside 16QAM data, which is 2·j^outer + j^inner.
        weight = Signal(data.StructLayout({"turns": 2, "twist": 2, "doubled": 1}))
        m.d.comb += [weight.turns.eq(self.phase.binary[8:]), weight.twist.eq(symbol.qam16)]
        with m.If(symbol.spread):
            m.d.comb += [weight.turns.eq(point.outer), weight.twist.eq(point.inner - point.outer)]
        # The outer and inner points of a group have different entries, so they take a look-up each.
        in_two_passes = named(m, symbol.spread & symbol.qam16 & (design.group_size > 1))
        with m.If(in_two_passes):
            m.d.comb += [weight.twist.eq(2), weight.doubled.eq(~self.lookup.second)]
            with m.If(self.lookup.second):
                m.d.comb += weight.turns.eq(point.inner)

        entry = phasors.data
        if design.multi_tone_allocations:
            entry = Mux(symbol.spread, self._read_vectors(m, self.lookup.second | ~in_two_passes), entry)
        delayed = stages(m, weight, self.LATENCY, "weight")[-1]
        m.d.sync += self.term.entry.eq(Mux(registered(m, self.lookup.zero, "zero"), 0, entry))
        m.d.comb += [getattr(self.term, name).eq(delayed[name]) for name in ("turns", "twist", "doubled")]
        return m
