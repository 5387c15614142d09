"""Which subframes the cell's NPRACH resources take (TS 36.211 §10.1.6.1)."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
from amaranth import Array, Cat, Const, Module, ResetInserter, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...golden.core.registers import RESOURCE_REGISTERS
from ...golden.uplink.nprach_formats import PREAMBLE_FORMATS, START_TIMES_MS
from ...golden.uplink.nprach_resource import CYCLE_MS, MAX_NPRACH_RESOURCES, occasion_subframes
from ...golden.uplink.numerology import REPETITIONS
from ..parts import count, named, registered, rom, source, table


class Reservation(IntEnum):
    """What an entry of the calendar holds: nothing, or a resource for preambles of some format."""

    NONE = 0
    FORMAT_0 = 1
    FORMAT_1 = 2
    FORMAT_2 = 3


#: The fields of an NPRACH register, packed: `format`, `period`, `start` and `repetitions`. The last three are
#: positions in the lists of values that TS 36.331 allows for the format.
RESOURCE = data.StructLayout({f.name: f.width for f in RESOURCE_REGISTERS[0].fields} | {"format": Reservation})
RESOURCES = data.ArrayLayout(RESOURCE, MAX_NPRACH_RESOURCES)
#: Of an age in ms. A whole cycle of 1024 frames is added to it at first, so that it is never negative.
_WIDTH = (2 * CYCLE_MS).bit_length()
#: Every period is the shortest times a power of two, but for one, which alone does not divide the cycle.
_SHORTEST_PERIOD, _ODD_PERIOD = 40, 240
#: The ROM of constants has a page for each step, of four rows. A row is a list that `step` or a setting indexes.
_ROWS, _COLUMNS = 4, 16


class _Page(IntEnum):
    START = 0
    MODULI = 1
    LENGTH = 2
    RUNS = 3


def _moduli(period: int) -> list[int]:
    """Subtracting each of these where it fits reduces a time modulo the cycle and then the period."""
    return [CYCLE_MS, *(period << n for n in reversed(range(9)) if period << n < CYCLE_MS)]


def _runs(preamble_format: int) -> list[int]:
    """Lengths in ms of the longest occasion's stretches of preambles and of gaps, in turn."""
    touched = occasion_subframes(preamble_format, max(REPETITIONS))
    return np.diff([0, *np.flatnonzero(np.diff(touched)) + 1, len(touched)]).tolist()


def _constants() -> list[int]:
    """The ROM's words, by page, row and column."""
    pages = np.zeros((len(_Page), _ROWS, _COLUMNS), int)

    def fill(page: _Page, row: int, values: list[int]) -> None:
        pages[page, row, : len(values)] = values

    fill(_Page.START, 0, [(start - CYCLE_MS) % (1 << _WIDTH) for start in START_TIMES_MS])
    # A longer period's moduli are the first few of the shortest's, so they share a row.
    fill(_Page.MODULI, 0, _moduli(_SHORTEST_PERIOD))
    fill(_Page.MODULI, 1, _moduli(_ODD_PERIOD))
    for n in range(len(PREAMBLE_FORMATS)):
        row = Reservation.FORMAT_0 + n
        fill(_Page.LENGTH, row, [len(occasion_subframes(n, repetitions)) for repetitions in REPETITIONS])
        fill(_Page.RUNS, row, _runs(n))
    return pages.ravel().tolist()


def _for_period(resource: data.View, value: Callable[[int, int], int]) -> Value:
    """A table of ``value(preamble format, period in ms)``, looked up for `resource`. An unused entry gives 0."""
    unused = [0] * (1 << len(resource.period))
    values = [value(n, period) for n, shape in enumerate(PREAMBLE_FORMATS) for period in shape.periods_ms]
    return table(Cat(resource.period, resource.format), unused + values)


def _fitting_repetitions(preamble_format: int, period: int) -> int:
    """How many of the allowed numbers of repetitions, from the least, end within the period."""
    return sum(len(occasion_subframes(preamble_format, repetitions)) < period for repetitions in REPETITIONS)


class NprachCalendar(wiring.Component):
    """Says for each millisecond in turn whether any of the cell's NPRACH resources is on the air.

    A resource is a standing reservation for preambles: an occasion begins `start` ms into every `period`, and lasts
    as long as its `repetitions` take. A long occasion has gaps, in which the uplink is free. NPUSCH must wait for
    all the rest, so the scheduler asks this calendar before it sends anything. The answers are those of
    `golden.NprachResource.busy_subframes`.

    Six sets of counters would be large, so nothing is kept for any resource. For each millisecond, and each resource
    in turn, the answer is worked out afresh from the time:

    - The `age` of the latest occasion is (now − start) mod period. The remainder is found as in long division, by
      subtracting the period times 2^n wherever it fits, from the largest n down.
    - If the age is at least the occasion's length, that occasion is over and the resource is silent.
    - Otherwise the lengths of the occasion's runs, preambles and gaps in turn, are subtracted until one does not
      fit. If that one is a run of preambles, the millisecond is busy.

    For example, with a start of 8 ms and a period of 40 ms, the age at 93 ms is 5. One repetition of format 0
    touches 6 subframes, so that millisecond is busy. Every step subtracts a constant, so one subtractor and one ROM
    do it all.

    Ports:
    - `resources` (in, level): six entries, of which those with `format` 0 are unused. They stand still after
      `restart`.
    - `narrow` (in, level): one answer covers 2 ms, a slot at 3.75 kHz, and is busy if either is.
    - `start_ms` (in): the first millisecond, counted from frame 0. It is read while `restart` is high.
    - `restart` (in, level): forget everything. The calendar starts when it falls.
    - `answer` (stream out): `busy`, for one millisecond or slot after another, without end.
    - `laps` (out, level): how often the time has passed the end of the 1024 frames, modulo 4.
    - `invalid` (out, level): some resource's occasion outlasts its period. It holds until `restart`.

    Timing: the next answer is begun when this one is taken. Every entry costs a few cycles, used or not, and each
    subtraction costs 3. A short period needs the most subtractions, and so does a late run of a long occasion.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "resources": In(RESOURCES),
                "narrow": In(1),
                "start_ms": In(range(CYCLE_MS)),
                "restart": In(1),
                "answer": source(data.StructLayout({"busy": 1})),
                "laps": Out(2),
                "invalid": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        now = Signal(range(CYCLE_MS), reset_less=True)  # the millisecond in question
        which = Signal(range(MAX_NPRACH_RESOURCES))  # the entry in hand
        resource = Signal(RESOURCE)  # and its contents, a cycle later
        age = Signal(_WIDTH, reset_less=True)  # what is left of `now` after the subtractions so far
        step = Signal(range(_COLUMNS))  # which modulus, or which run
        m.d.sync += resource.eq(Array(entry.as_value() for entry in self.resources)[which])
        outlasts_period = named(m, resource.repetitions >= _for_period(resource, _fitting_repetitions))
        has_odd_period = named(m, _for_period(resource, lambda _, period: period == _ODD_PERIOD))
        last_modulus = named(m, step == _for_period(resource, lambda _, period: len(_moduli(period)) - 1))
        last_entry = named(m, which == MAX_NPRACH_RESOURCES - 1)
        cycle_ends = named(m, now == CYCLE_MS - 1)

        # One subtractor does all the arithmetic: a cycle to read a constant, one to subtract, one to decide.
        beat = Signal(3, init=1)  # a single 1 that goes round those three cycles
        constants = rom(m, "constants", _WIDTH, _constants())
        difference = registered(m, (age - constants.data)[: _WIDTH + 1], "difference")
        fits = named(m, ~difference[-1])  # there was no borrow
        decides = named(m, beat[-1])
        m.d.sync += beat.eq(beat.rotate_left(1))

        def subtract(page: _Page, row: Value, column: Value) -> None:
            """Choose the constant. `difference` and `fits` are right when `decides` is high."""
            m.d.comb += constants.addr.eq(column | row << exact_log2(_COLUMNS) | page * _ROWS * _COLUMNS)

        with m.FSM():
            with m.State("Choose resource"):
                m.next = "Take resource"
            with m.State("Take resource"):
                m.d.sync += [age.eq(now), step.eq(0), beat.eq(1)]
                m.next = "Subtract start"
                with m.If(resource.format == Reservation.NONE):
                    m.next = "Move on"
                with m.Elif(outlasts_period):
                    m.d.sync += self.invalid.eq(1)
            with m.State("Subtract start"):
                subtract(_Page.START, Const(0), resource.start)
                with m.If(decides):
                    m.d.sync += age.eq(difference)
                    m.next = "Reduce by period"
            with m.State("Reduce by period"):
                subtract(_Page.MODULI, has_odd_period, step)
                with m.If(decides):
                    count(m, step, last_modulus)
                    with m.If(fits):
                        m.d.sync += age.eq(difference)
                    with m.If(last_modulus):
                        m.next = "Compare with length"
            with m.State("Compare with length"):
                subtract(_Page.LENGTH, resource.format, resource.repetitions)
                with m.If(decides & fits):
                    m.next = "Move on"
                with m.Elif(decides):
                    m.next = "Find run"
            with m.State("Find run"):
                subtract(_Page.RUNS, resource.format, step)
                with m.If(decides):
                    m.d.sync += [age.eq(difference), step.eq(step + 1)]
                    with m.If(~fits):  # the age lies in this run, and the even runs are preambles
                        m.d.sync += self.answer.p.busy.eq(self.answer.p.busy | ~step[0])
                        m.next = "Move on"
            with m.State("Move on"):
                count(m, which, last_entry)
                m.next = "Choose resource"
                with m.If(last_entry):
                    count(m, now, cycle_ends)
                    m.d.sync += self.laps.eq(self.laps + cycle_ends)
                    with m.If(~self.narrow | now[0]):
                        m.next = "Report"
            with m.State("Report"):
                m.d.comb += self.answer.valid.eq(1)
                with m.If(self.answer.ready):
                    m.d.sync += self.answer.p.busy.eq(0)
                    m.next = "Choose resource"
        with m.If(self.restart):
            m.d.sync += now.eq(self.start_ms)
        return ResetInserter(self.restart)(m)
