"""The phase of each look-up of an unspread tone."""

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.lut import LutDesign
from ...golden.lut.tables import FIRST_WIDE_EDGE, QAM16_PHASE, edge_offsets
from ..parts import add_or_subtract, add_thirds, registered, rom, table
from .lookup import PHASE, STORED, SYMBOL, lookup_layout, split_phase, stages

#: 1.25 kHz, in steps of phase for each sample.
_DETUNE_STEP = 2


def _edge_words(design: LutDesign) -> list[int]:
    """By tone, place in the edge, and first or second look-up."""
    binary, thirds = split_phase(edge_offsets(design.taps))  # type: ignore[arg-type]
    padding = (1 << (design.tail - 1).bit_length()) - design.tail
    return np.pad(binary | thirds << PHASE["thirds"].offset, ((0, 0), (0, padding), (0, 0))).ravel().tolist()


def _signed_thirds(thirds: Value, negate: Value) -> Value:
    return Mux(negate, thirds[::-1], thirds)


class Oscillator(wiring.Component):
    """Finds the phase of each look-up of a plain tone: its carrier, plus its point, plus the edge's offset.

    The DMRS, single-tone data and preambles pass through no DFT, so each tone is a phasor that turns steadily, and
    needs only a table of one quarter turn. Only the lowest tone has a phase accumulator. Each tone above is ahead of
    the one below by the same angle, which grows with the time. In a symbol's edges the filter changes the size as
    well as the phase; there a tone is the sum of two phasors, whose offsets come from a table.

    Ports:
    - `symbol` (in, level): the symbol in hand, which sets the frequency.
    - `lookup` (in): a look-up, or none, in each cycle. The carrier moves on after each that closes a sample.
    - `point` (in): the stored point for the look-up of the cycle before.
    - `restart` (in, strobe): return the carrier to its phase at the end of the cyclic prefix.
    - `rewind` (in, level): turn the carrier back by a sample in each cycle.
    - `phase` (out): binary/1024 + thirds/3 turns.

    Timing: it takes a look-up in every cycle, and `phase` follows by `LATENCY` cycles.
    """

    LATENCY = 4

    def __init__(self, design: LutDesign) -> None:
        self._design = design
        super().__init__(
            {
                "symbol": In(SYMBOL),
                "lookup": In(lookup_layout(design)),
                "point": In(STORED),
                "restart": In(1),
                "rewind": In(1),
                "phase": Out(PHASE),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        symbol, lookups = self.symbol, stages(m, self.lookup, 2, "lookup")

        half_steps = Cat(1, symbol.tone).as_signed()
        detunes = [split_phase(_DETUNE_STEP * detune) for detune in (0, 1, 0, -1)]
        step = Signal(PHASE)  # how far the lowest tone turns in a sample
        m.d.sync += [
            step.binary.eq(
                Mux(symbol.wide, half_steps << 2, half_steps)
                + table(symbol.detune.as_unsigned(), (d[0] for d in detunes))
            ),
            step.thirds.eq(table(symbol.detune.as_unsigned(), (d[1] for d in detunes))),
        ]
        carrier = Signal(PHASE)  # the lowest tone's phase
        age = Signal(7)  # samples since the end of the prefix, modulo 128
        with m.If(self.restart):
            binary, thirds = split_phase(QAM16_PHASE)
            m.d.sync += [carrier.eq(Mux(symbol.qam16, Cat(Const(binary, 10), Const(thirds, 2)), 0)), age.eq(0)]
        with m.Elif(self.rewind | self.lookup.closes_sample & ~symbol.silent):
            m.d.sync += [
                carrier.binary.eq(add_or_subtract(carrier.binary, step.binary, self.rewind)),
                carrier.thirds.eq(add_thirds(carrier.thirds, _signed_thirds(step.thirds, self.rewind))),
                age.eq(age + Cat(1, self.rewind).as_signed()),
            ]

        # Stage 1: the tone's own carrier. Neighbours 15 kHz apart drift by 1/128 turn in a sample.
        tone = Signal(signed(6))  # this look-up's subcarrier
        own = Signal(PHASE)  # and its carrier
        with m.If(self.lookup.opens_sample):
            m.d.sync += [tone.eq(symbol.tone), own.eq(carrier)]
        if self._design.multi_tone_allocations:
            with m.Elif(self.lookup.valid & ~self.lookup.second):
                m.d.sync += [tone.eq(tone + 1), own.binary[3:].eq(own.binary[3:] + age)]

        # Stage 2: the point, and the edge's table. Tones below the carrier and falling edges mirror it.
        below = tone[-1]
        edges = rom(m, "edges", PHASE.size, _edge_words(self._design))
        place = Mux(lookups[1].falling, self._design.tail - 1 - lookups[1].place, lookups[1].place)
        row = (tone[:5] ^ below.replicate(5)) | Mux(symbol.wide, FIRST_WIDE_EDGE, 0)
        m.d.comb += edges.addr.eq(Cat(lookups[1].second, place[: len(self.lookup.place)], row))
        modulated = Signal(PHASE)
        m.d.sync += [
            modulated.binary.eq(Cat(own.binary[:7], own.binary[7:] + Cat(self.point.eighth, self.point.outer))),
            modulated.thirds.eq(add_thirds(own.thirds, self.point.thirds)),
        ]
        mirrors = stages(m, below ^ lookups[1].falling, 2, "mirrors")[-1]

        # Stage 3 gives the block RAM a cycle to itself, and stage 4 adds.
        offset = Signal(PHASE)
        steady = registered(m, modulated, "steady")
        m.d.sync += offset.eq(Mux(lookups[2].rising | lookups[2].falling, edges.data, 0))
        m.d.sync += [
            self.phase.binary.eq(add_or_subtract(steady.binary, offset.binary, mirrors)),
            self.phase.thirds.eq(add_thirds(steady.thirds, _signed_thirds(offset.thirds, mirrors))),
        ]
        return m
