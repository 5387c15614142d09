"""The random access preamble's hopping pattern (TS 36.211 §10.1.6)."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from ...golden.lut.symbols import Kind
from ...golden.uplink.nprach_formats import PREAMBLE_FORMATS
from ...golden.uplink.numerology import NUMEROLOGIES, REPETITIONS
from ..coding.gold import GoldGenerator
from ..layouts import ELEMENT
from ..parts import count, named, reaches, registered, sink, source, table

SETTINGS = data.StructLayout({"preamble_format": 2, "subcarrier": 6, "n_init": 6, "repetitions": 3, "cell_id": 9})
_BAND = 12  # in 3.75 kHz subcarriers, which format 2 divides in three
_WORD_STEPS = 10  # the sequence moves on ten bits for each repetition, of which the last nine are used


def _place(coarse: int, fine: int) -> int:
    return coarse << 2 | fine


def _fine_hop(place: Value) -> Value:
    """Swap neighbours on the 1.25 kHz grid. Pairs stay within two 3.75 kHz subcarriers."""
    swapped = (_place(*divmod((3 * (n >> 2) + n % 4) % 6 ^ 1, 3)) for n in range(8))
    return Cat(table(place[:3], swapped), place[3:])


class PreambleGenerator(wiring.Component):
    """Sends one element for each symbol group or gap. It equals `golden.Preamble.subcarriers`.

    A preamble carries no data. It is a single tone that hops after each group of symbols, and the base station finds
    the terminal's distance from how the phase changes across the hops. Within a repetition the hops are fixed: small
    ones to a neighbour, and one across half of the band. Each repetition then starts from a pseudo-random place,
    drawn from a Gold sequence that the cell identity seeds. There is no divider: the place is moved on, one
    subcarrier in each cycle, until it has gone far enough.

    Ports:
    - `settings` (stream in): one beat starts a preamble, and is taken with its last element. `preamble_format` is 0
      to 2, `subcarrier` is the band's lowest on the 3.75 kHz grid, `n_init` is the first subcarrier within the band,
      and there are 2^`repetitions` repetitions.
    - `o` (stream out): elements for the :class:`LutModulator`. `kind` is the format or a gap, `tone` is the 3.75 kHz
      subcarrier from the middle of the carrier, and `detune` adds −1, 0 or 1 steps of 1.25 kHz. `outer`, `inner` and
      `eighth` set the phase, and `last` marks the final group.

    Timing: a repetition's groups leave in consecutive cycles. Between repetitions it counts to a pseudo-random
    number of nine bits, and after the first repetition to two of them, so that pause varies with the cell.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "o": source(ELEMENT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        settings, element = self.settings.p, self.o.p
        is_fine = named(m, settings.preamble_format[1])
        short, _, fine = PREAMBLE_FORMATS
        m.submodules.gold = gold = GoldGenerator()
        m.d.comb += gold.c_init.eq(settings.cell_id)

        # A place in the band is a 3.75 kHz subcarrier above two bits for the third of it.
        origin = Signal(6)  # where this repetition starts
        place = Signal(6)  # where this group is
        group = Signal(3)  # within the repetition
        repetition = Signal(7)
        owes_hop = Signal()  # a second word must be drawn before the next repetition
        word = Signal(9)  # nine bits of the sequence
        ticks = Signal(9)  # counts the bits of `word`, and then up to it
        lap = Signal(range(fine.hop_band))  # counts the same steps modulo the band
        last_group = named(m, group == Mux(is_fine, fine.groups - 1, short.groups - 1))
        last_repetition = named(m, (repetition | ~table(settings.repetitions, (n - 1 for n in REPETITIONS))).all())
        gap_follows = named(
            m, Mux(is_fine, *(reaches(repetition, s.repetitions_between_gaps - 1) for s in (fine, short)))
        )

        with m.FSM() as fsm:
            with m.State("Idle"):
                m.d.comb += gold.load.eq(1)
                thirds = table(settings.n_init, (_place(*divmod(n, 3)) for n in range(fine.hop_band)))
                m.d.sync += [
                    origin.eq(Mux(is_fine, thirds, Cat(Const(1, 2), settings.n_init))),
                    repetition.eq(0),
                    owes_hop.eq(1),  # the first repetition does not hop, though f(0) is a part of f(1)
                ]
                with m.If(self.settings.valid):
                    m.next = "Start repetition"
            with m.State("Start repetition"):
                m.d.sync += place.eq(origin)
                m.next = "Send group"
            with m.State("Send group"):
                with m.If(self.o.ready):
                    count(m, group, last_group)
                    stage = Mux(is_fine, group, group + 1)
                    with m.If(stage == 2):
                        m.d.sync += place[3:].eq(table(place[3:], ((n + 3) % 6 for n in range(6))))
                    with m.Elif(stage[0]):
                        m.d.sync += place[2].eq(~place[2])
                    with m.Else():
                        m.d.sync += place.eq(_fine_hop(place))
                    with m.If(last_group):
                        m.d.sync += repetition.eq(repetition + 1)
                        with m.If(last_repetition):
                            m.d.comb += self.settings.ready.eq(1)
                            m.next = "Idle"
                        with m.Elif(gap_follows):
                            m.next = "Send gap"
                        with m.Else():
                            m.next = "Draw word"
            with m.State("Send gap"):
                with m.If(self.o.ready):
                    m.next = "Draw word"
            with m.State("Draw word"):
                m.d.comb += gold.step.eq(1)
                m.d.sync += [word.eq(Cat(word[1:], gold.bit)), lap.eq(0)]
                drawn = reaches(ticks, _WORD_STEPS - 1)
                count(m, ticks, drawn)
                with m.If(drawn):
                    m.next = "Hop"
            with m.State("Hop"):
                # The hop is word mod (H − 1) + 1. Modulo H, that is the word, plus its quotient, plus 1.
                carries = ~is_fine | origin[1]
                with m.If(is_fine):
                    count(m, origin[:2], carries)
                with m.If(carries):
                    count(m, origin[2:], reaches(origin[2:], _BAND - 1))
                lap_ends = Mux(is_fine, *(reaches(lap, shape.hop_band - 1) for shape in (fine, short)))
                count(m, lap, lap_ends)
                with m.If(~lap_ends):
                    count(m, ticks, ticks == word)
                    with m.If(ticks == word):
                        m.d.sync += owes_hop.eq(0)
                        m.next = "Start repetition"
                        with m.If(owes_hop):
                            m.next = "Draw word"

        band_start = registered(m, settings.subcarrier - NUMEROLOGIES[3.75].subcarriers // 2, "band_start")
        m.d.comb += self.o.valid.eq(fsm.ongoing("Send group") | fsm.ongoing("Send gap"))
        with m.If(fsm.ongoing("Send gap")):
            m.d.comb += element.kind.eq(Kind.GAP)
        with m.Else():
            m.d.comb += [
                element.kind.eq(Kind.PREAMBLE_0 + settings.preamble_format),
                element.tone.eq(band_start + place[2:]),
                element.detune.eq(place[:2] - 1),
                # The standard's phase is zero after the prefix: a quarter of a symbol in format 0, else a whole one.
                element.outer.eq(Mux(settings.preamble_format == 0, ~element.tone[:2], 1)),
                element.inner.eq(element.outer),
                element.eighth.eq(settings.preamble_format != 0),
                element.thirds.eq(0),  # left out, it would be an undriven wire
                element.last.eq(last_group & last_repetition),
            ]
        return m
