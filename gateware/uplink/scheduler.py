"""When each slot is sent: repetitions, postponement and gaps (TS 36.211 §10.1.3.6)."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring

from ...golden.uplink.grant import FORMAT_2_SLOTS, SLOTS_PER_UNIT
from ...golden.uplink.numerology import GAP_MS, NUMEROLOGIES, REPETITIONS
from ...golden.uplink.schedule import RUN_MS
from ...golden.uplink.size_table import RESOURCE_UNITS
from ..layouts import SLOT, Tones
from ..parts import count, named, registered, sink, source, table
from .calendar import RESOURCES, NprachCalendar

SETTINGS = data.StructLayout(
    {
        "format_2": 1,
        "narrow": 1,
        "tones": Tones,
        "resource_units": 3,
        "repetitions": 3,
        "frame": 10,
        "slot": 5,
        "nprach": RESOURCES,
    }
)


class Scheduler(wiring.Component):
    """Describes every slot from the scheduled start to the end. It equals `golden.Grant.schedule`.

    A transmission is its codeword's slots, repeated. Time goes on, and the transmission does not, wherever NPRACH
    has the subcarriers, and in the gap of 40 ms that follows every 256 ms. On several tones, each pair of slots is
    sent up to four times before the next pair. The scheduler walks through time with a counter for each of these
    loops, and tells the other blocks what each slot is for. It handles no data.

    Ports:
    - `settings` (stream in): one beat starts a transmission, and is taken after its last slot. `format_2` is an
      acknowledgement, `narrow` is 3.75 kHz, and `tones` is 0 to 3 for 1, 3, 6 or 12. `resource_units` is I_RU and
      `repetitions` I_Rep. `frame` and `slot` are the scheduled start. `nprach` holds those of the cell's resources
      that share a subcarrier with the transmission.
    - `o` (stream out): one beat for each slot, sent or not. `number` is n_s and `odd_frame` is n_f mod 2. `silent`
      means that nothing is sent, `new_codeword` that the scrambler starts afresh, and `replay` that the slot repeats
      earlier data. If the resources are invalid or leave no subframe free, the only beat is both `silent` and
      `last`.

    Timing: it depends on the :class:`NprachCalendar`, which is asked once for each pair of slots, or each slot at
    3.75 kHz. The second slot of a pair follows the first by 2 cycles. The next pair waits for the calendar, which
    takes longer with each resource. The first slot waits longest, since the calendar is first searched for a free
    subframe, through as many as 2048 frames if there is none.
    """

    def __init__(self) -> None:
        super().__init__({"settings": sink(SETTINGS), "o": source(SLOT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        settings, slot = self.settings.p, self.o.p
        narrow = settings.narrow
        m.submodules.calendar = calendar = NprachCalendar()
        subframe = Mux(narrow, settings.slot[:3] << 1, settings.slot[1:])
        # A frame is 10 ms, and 10·n is 2·(4·n + n).
        five_frames = registered(m, (settings.frame << 2) + settings.frame, "five_frames")
        m.d.comb += [
            calendar.resources.eq(settings.nprach),
            calendar.narrow.eq(narrow),
            calendar.start_ms.eq((five_frames << 1) + subframe),
        ]

        # A unit is the N_slots slots that move together: a pair at 15 kHz, and one at 3.75 kHz.
        unit = Signal(4)  # within the resource unit
        resource_unit = Signal(4)  # within the codeword
        copy = Signal(2)  # of the same unit, on several tones
        repetition = Signal(7)  # copies of the codeword's last unit so far
        run_ms = Signal(range(RUN_MS + GAP_MS))  # time since the last gap ended
        fresh = Signal()  # the next slot that is sent opens a codeword
        refused = Signal()  # the calendar has no room
        slots = (*SLOTS_PER_UNIT.values(), *[FORMAT_2_SLOTS] * 4)
        last_slot = table(Cat(settings.tones, settings.format_2), (n - 1 for n in slots))
        last_unit = registered(m, unit == Mux(narrow, last_slot, last_slot >> 1), "last_unit")
        last_resource_unit = named(m, resource_unit == table(settings.resource_units, (n - 1 for n in RESOURCE_UNITS)))
        codeword_ends = registered(m, last_unit & last_resource_unit, "codeword_ends")
        copies = table(settings.repetitions, (min(4, -(-n // 2)) - 1 for n in REPETITIONS))
        last_copy = registered(m, (settings.tones == Tones.ONE) | (copy == copies), "last_copy")
        last_repetition = named(m, (repetition | ~table(settings.repetitions, (n - 1 for n in REPETITIONS))).all())
        is_final = registered(m, last_unit & last_resource_unit & last_repetition, "is_final")
        unit_ends = named(m, narrow | slot.number[0])
        m.d.comb += [
            slot.new_codeword.eq(fresh & ~slot.silent),
            slot.replay.eq(copy.any() & ~slot.silent),
            slot.last.eq(refused | is_final & unit_ends & ~slot.silent),
        ]

        with m.FSM():
            with m.State("Idle"):
                m.d.sync += [counter.eq(0) for counter in (unit, resource_unit, copy, repetition, run_ms, refused)]
                m.d.sync += [slot.number.eq(settings.slot), slot.odd_frame.eq(settings.frame[0]), fresh.eq(1)]
                m.d.comb += calendar.restart.eq(1)
                with m.If(self.settings.valid):
                    m.next = "Set clock"
            with m.State("Set clock"):
                m.d.comb += calendar.restart.eq(1)
                m.next = "Look for room"
            with m.State("Look for room"):
                # The calendar repeats, so one that is full for a whole lap would postpone us for ever.
                m.d.comb += calendar.answer.ready.eq(1)
                with m.If(calendar.invalid | calendar.laps[1]):
                    m.d.sync += [refused.eq(1), slot.silent.eq(1)]
                    m.next = "Describe slot"
                with m.Elif(calendar.answer.valid & ~calendar.answer.p.busy):
                    m.next = "Reset clock"
            with m.State("Reset clock"):
                m.d.comb += calendar.restart.eq(1)
                m.next = "Consult calendar"
            with m.State("Consult calendar"):
                m.d.comb += calendar.answer.ready.eq(1)
                m.d.sync += slot.silent.eq(calendar.answer.p.busy | (run_ms >= RUN_MS))
                with m.If(calendar.answer.valid):
                    m.next = "Describe slot"
            with m.State("Describe slot"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "Advance"
            with m.State("Advance"):
                frame_ends = slot.number == table(narrow, (grid.slots_per_frame - 1 for grid in NUMEROLOGIES.values()))
                count(m, slot.number, frame_ends)
                m.d.sync += [slot.odd_frame.eq(slot.odd_frame ^ frame_ends), fresh.eq(fresh & slot.silent)]
                m.next = "Describe slot"
                with m.If(unit_ends):
                    run_ends = (run_ms | narrow) == RUN_MS + GAP_MS - 1
                    m.d.sync += run_ms.eq(Mux(run_ends, 0, (run_ms | narrow) + 1))
                    m.next = "Settle"
                with m.If(unit_ends & ~slot.silent):
                    count(m, copy, last_copy)
                    m.d.sync += [repetition.eq(repetition + codeword_ends), fresh.eq(codeword_ends & last_copy)]
                    with m.If(last_copy):
                        count(m, unit, last_unit)
                    with m.If(last_copy & last_unit):
                        count(m, resource_unit, codeword_ends)
                with m.If(slot.last):
                    m.d.comb += self.settings.ready.eq(1)
                    m.next = "Idle"
            with m.State("Settle"):  # the registered comparisons
                m.next = "Consult calendar"
        return m
