"""The demodulation reference signal (TS 36.211 §10.1.4)."""

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring

from ...golden.uplink.dmrs_tables import BASE_PHASES, CYCLIC_SHIFT_SIXTHS, SEQUENCE_COUNTS
from ...golden.uplink.grant import TONES
from ...golden.uplink.reference_signal import SINGLE_TONE_C_INIT
from ..coding.gold import GoldGenerator
from ..layouts import REFERENCE, Tones
from ..parts import add_thirds, count, named, registered, rom, sink, source, table

SETTINGS = data.StructLayout(
    {
        "format_2": 1,
        "tones": Tones,
        "cell_id": 9,
        "group_hopping": 1,
        "delta_ss": 5,
        "cyclic_shift": 2,
        "has_base_sequence": 1,
        "base_sequence": 5,
    }
)
#: n_s of a slot that is sent.
SLOT_NUMBER = data.StructLayout({"number": 5, "last": 1})
_COVERS = 3


def _quadrants() -> list[int]:
    """The base sequences' quarter turns from π/4, by tones, u and n."""
    words = np.zeros((len(TONES), 32, 16), int)
    for tones, phases in BASE_PHASES.items():
        words[TONES.index(tones), : len(phases), :tones] = (np.array(phases) - 1) // 2 % 4
    return words.ravel().tolist()


class DmrsGenerator(wiring.Component):
    """Gives each slot's reference values, lowest tone first. It equals `golden.uplink.dmrs`.

    The receiver learns the channel from these values, which it knows beforehand. All have the same size, so only a
    phase is sent. On several tones they are row u of a table, turned a little further on each tone by the cyclic
    shift. On one tone they are ±(1 + j), by a Gold sequence and row u of a Hadamard matrix. Format 2 has three in a
    slot, turned by thirds. u is the cell identity modulo the number of rows; with group hopping, a pseudo-random
    byte for the slot and Δ_ss are added first. There is no divider: one counter runs up to each term, while another
    counts along with it and wraps at the modulus.

    Ports:
    - `settings` (stream in): one beat for each transmission, which must be valid throughout and is taken at its end.
      The fields are those of the grant. `base_sequence` replaces the cell's own u if `has_base_sequence`, unless the
      group hops.
    - `i` (stream in): `number` is n_s of each slot that is sent, and `last` marks the final one. A beat is taken
      after its slot's values.
    - `o` (stream out): a value of phase 1/8 + outer/4 + thirds/3 turns, with `last` on the transmission's final one.

    Timing: a slot's first value waits for the counting, which takes a cycle for each unit of the cell identity. With
    group hopping, and in format 2, it also takes 8 for each slot since the frame began and one for each unit of the
    byte. The slot's other values follow every 3 cycles.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "i": sink(SLOT_NUMBER), "o": source(REFERENCE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        settings = self.settings.p
        m.submodules.hopping = hopping = GoldGenerator()
        m.submodules.signs = signs = GoldGenerator()
        single_tone = named(m, settings.tones == Tones.ONE)
        started = Signal()  # the transmission's first slot has begun
        slots_sent = Signal(4)  # modulo 16: the column of the Hadamard matrix
        element = Signal(4)  # the tone, or in format 2 the symbol
        ticks = Signal(9)  # counts up to `target`
        target = Signal(9)
        quotient = Signal(6)  # of the cell identity, which seeds the hopping
        remainder = Signal(5)  # ends as u, or in format 2 as the number of the cover
        byte = Signal(8)  # the slot's eight bits of the hopping sequence

        modulus = Mux(settings.format_2, _COVERS - 1, table(settings.tones, (n - 1 for n in SEQUENCE_COUNTS.values())))
        wraps = named(m, remainder == modulus)
        arrived = named(m, ticks == target)

        def count_to(value: Signal, then: str, *, into_remainder: bool = True) -> None:
            """Stay in this state for `value` cycles and one more, and add `value` to the remainder meanwhile."""
            m.d.comb += target.eq(value)
            count(m, ticks, arrived)
            with m.If(arrived):
                m.next = then
            if into_remainder:
                with m.Else():
                    count(m, remainder, wraps)

        signalled = settings.has_base_sequence & ~settings.group_hopping
        u = named(m, Mux(signalled, settings.base_sequence, remainder))
        quadrants = rom(m, "base_sequences", 2, _quadrants())
        shifts = [(*CYCLIC_SHIFT_SIXTHS[tones], 0, 0, 0)[:4] for tones in TONES]
        by_shift = Cat(settings.cyclic_shift, settings.tones)
        # A sixth of a turn is a half plus two thirds.
        half_turns = table(by_shift, (sixths % 2 for row in shifts for sixths in row))
        thirds = table(by_shift, (2 * sixths % 3 for row in shifts for sixths in row))
        hadamard = (Mux(settings.format_2, settings.cell_id[:4], remainder[:4]) & slots_sent).xor()
        negate = named(m, Mux(single_tone, signs.bit ^ hadamard, half_turns & element[0]))
        last_element = named(
            m, element == Mux(settings.format_2, _COVERS - 1, table(settings.tones, (n - 1 for n in TONES)))
        )
        m.d.comb += [
            hopping.c_init.eq(Mux(settings.format_2, settings.cell_id, quotient)),
            signs.c_init.eq(SINGLE_TONE_C_INIT),
            signs.load.eq(~started),
            quadrants.addr.eq(Cat(element, u, settings.tones)),
            self.o.p.outer.eq(registered(m, quadrants.data ^ negate << 1, "quadrant")),
            self.o.p.last.eq(last_element & self.i.p.last),
        ]

        with m.FSM():
            with m.State("Idle"):
                m.d.sync += [quotient.eq(0), self.o.p.thirds.eq(0)]
                with m.If(self.settings.valid & self.i.valid):
                    m.d.sync += started.eq(1)
                    with m.If(single_tone & ~settings.format_2 & slots_sent.any()):  # u lasts a resource unit
                        m.next = "Look up"
                    with m.Else():
                        m.d.sync += remainder.eq(0)
                        m.next = "Divide cell identity"
            with m.State("Divide cell identity"):
                count_to(Mux(settings.format_2, 0, settings.cell_id), "Seed")
                with m.If(~arrived & wraps):
                    m.d.sync += quotient.eq(quotient + 1)
            with m.State("Seed"):
                m.d.comb += hopping.load.eq(1)
                m.next = "Look up"
                with m.If(settings.format_2 | settings.group_hopping):
                    m.next = "Find slot's byte"
            with m.State("Find slot's byte"):
                count_to(Cat(Const(7, 3), self.i.p.number), "Add byte", into_remainder=False)
                m.d.comb += hopping.step.eq(1)
                m.d.sync += byte.eq(Cat(byte[1:], hopping.bit))
            with m.State("Add byte"):
                count_to(byte, "Add delta")
            with m.State("Add delta"):
                count_to(Mux(settings.format_2, 0, settings.delta_ss), "Look up")
            with m.State("Look up"):
                m.next = "Turn"
            with m.State("Turn"):
                m.next = "Send"
            with m.State("Send"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    count(m, element, last_element)
                    m.d.sync += self.o.p.thirds.eq(
                        add_thirds(self.o.p.thirds, Mux(settings.format_2, remainder[:2], thirds))
                    )
                    m.next = "Look up"
                    with m.If(last_element):
                        m.next = "End slot"
            with m.State("End slot"):
                m.d.comb += [self.i.ready.eq(1), self.settings.ready.eq(self.i.p.last), signs.step.eq(1)]
                count(m, slots_sent, self.i.p.last)
                m.d.sync += started.eq(~self.i.p.last)
                m.next = "Idle"
        return m
