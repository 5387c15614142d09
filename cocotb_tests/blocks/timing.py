"""Frames for the puncturer, the segmenter, the timeline and the frequency shifter."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from amaranth.lib import data

from ...gateware.layouts import MARKED_SAMPLE, PUNCTURED_SLOT, SLOT
from ...gateware.timing.beats import LAID_SAMPLE, SEGMENT, SENT_SAMPLE, START, TUNED_SAMPLE
from ...gateware.uplink import puncturer
from ...golden import Grant, LutDesign, NprachResource
from ...golden.core.timing_registers import puncturing_fields, segment_fields
from ...golden.lut import FULL_SCALE
from ...golden.timing import MAX_SHIFT_HZ, SHIFT_STEP_HZ
from ...golden.timing.marks import beats_of, joined
from ...golden.timing.placement import MAX_SLIP
from ...golden.timing.segmenter import SegmentEntry
from ...golden.timing.stamps import COUNTER_BITS, stamps_of
from ...golden.uplink.puncturing import SEGMENT_GAPS, SEGMENT_MS, SOUNDING_SUBFRAMES
from ...golden.uplink.segments import MAX_ADVANCE
from ..block import Model
from ..harness.beats import fields_of, pack, unpack
from ..harness.scenario import Frame, Scenario
from ..ladder import cycle_limit, stream_bench
from .bursts import pick, random_grant
from .uplink import slot_beats

_WIDEST_STEP = round(MAX_SHIFT_HZ / SHIFT_STEP_HZ)


def packed_beats(layout: data.StructLayout, beats: np.ndarray, **given: Any) -> np.ndarray:
    """The twins' beats in a port's layout."""
    values: dict[str, Any] = {"i": beats["value"].real, "q": beats["value"].imag, "mark": 0, "digit": 0} | given
    return pack(layout, **{name: values[name] if name in values else beats[name] for name in layout.members})


def _random_beats(rng: np.random.Generator, count: int, *, tail: int = 0, peak: int = FULL_SCALE) -> np.ndarray:
    beats = beats_of(rng.integers(-peak, peak, count) + 1j * rng.integers(-peak, peak, count))
    beats["amplifier"], beats["tail"] = rng.integers(2, size=count), np.arange(count) >= count - tail
    beats["last"][-1] = True
    return beats


def _random_step(rng: np.random.Generator) -> int:
    return int(rng.integers(-_WIDEST_STEP, _WIDEST_STEP + 1))


def puncturer_frame(grant: Grant, model: Model) -> Frame:
    slots = slot_beats(grant, grant.schedule)
    causes = {name: getattr(grant, name) for name in ("sounding", "segment_ms", "segment_gap")}
    silent = model(grant.schedule, grant.numerology, **causes)
    punctured = np.zeros(len(slots), int)
    punctured[grant.schedule.position] = silent @ (1 << np.arange(silent.shape[1]))
    settings = pack(puncturer.SETTINGS, narrow=grant.spacing != 15, **puncturing_fields(grant))
    expected = pack(PUNCTURED_SLOT, **unpack(fields_of(SLOT), slots), punctured=punctured)
    return Frame(str(grant), {"settings": settings, "i": slots}, {"o": expected})


def puncturer_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    yield puncturer_frame(Grant(repetitions=4, sounding=1, segment_ms=2, segment_gap=1), model)
    for sounding, spacing in product(range(len(SOUNDING_SUBFRAMES)), (15, 3.75)):
        grant = random_grant(rng, format=2, spacing=spacing, repetitions=8)
        yield puncturer_frame(replace(grant, sounding=sounding), model)
    postponing = (NprachResource(period=40, subcarriers=48),)
    for segment_ms, spacing in product(SEGMENT_MS, (15, 3.75)):
        # Long enough for a 40 ms gap, after which the segments start afresh.
        grant = random_grant(rng, format=2, spacing=spacing, repetitions=128 if spacing == 15 else 32)
        gap = pick(rng, SEGMENT_GAPS[: 2 if spacing != 15 and segment_ms <= 4 else None][1:])
        changes: dict[str, Any] = {"segment_ms": segment_ms, "segment_gap": gap, "sounding": pick(rng, (None, 7))}
        yield puncturer_frame(replace(grant, nprach=postponing, **changes), model)
    for gap in SEGMENT_GAPS:
        yield puncturer_frame(Grant(format=2, spacing=3.75, repetitions=64, segment_ms=16, segment_gap=gap), model)


def segment_beats(entries: Sequence[SegmentEntry]) -> np.ndarray:
    rows = segment_fields(entries)
    return pack(SEGMENT, **{name: [row[name] for row in rows] for name in rows[0]})


def segmenter_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    def frame(label: str, entries: list[SegmentEntry], rest: int = 5) -> Frame:
        """The final entry's length is not read, so it is any."""
        *whole, final = entries
        beats = _random_beats(rng, sum(e.length + max(e.slip, 0) for e in whole) + max(final.slip, 0) + rest, tail=3)
        inputs = {"segments": segment_beats(entries), "i": packed_beats(MARKED_SAMPLE, beats)}
        return Frame(label, inputs, {"o": packed_beats(TUNED_SAMPLE, joined(model([beats], entries)))})

    yield frame("earlier, then later", [SegmentEntry(6, 0, 100), SegmentEntry(4, 2, 90), SegmentEntry(0, -3, 80)])
    yield frame("one segment that changes nothing", [SegmentEntry()], 40)
    yield frame("a slip at the very start", [SegmentEntry(1, 3, -1), SegmentEntry(1, -1), SegmentEntry(2, 1, 0)], 4)
    yield frame("the largest slips", [SegmentEntry(1, -MAX_SLIP, _WIDEST_STEP), SegmentEntry(9, MAX_SLIP, 1)])
    for count in (2, 5, 30):
        entries = [(rng.integers(1, 60), rng.integers(-9, 10), _random_step(rng)) for _ in range(count)]
        yield frame(f"{count} segments", [SegmentEntry(*map(int, entry)) for entry in entries])
    yield frame("a long segment", [SegmentEntry(70_000, 0, 5), SegmentEntry(0, 1, -5)])


def shifter_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    def frame(label: str, beats: np.ndarray, step: Any, shifted: Any = True) -> Frame:
        beats["step"], beats["shifted"], beats["idle"] = step, shifted, rng.integers(2, size=len(beats))
        stamps = dict(zip(("mark", "digit"), rng.integers(2, size=(2, len(beats))), strict=True))
        sent = packed_beats(SENT_SAMPLE, joined(model([beats])), **stamps)
        return Frame(label, {"i": packed_beats(LAID_SAMPLE, beats, **stamps)}, {"o": sent})

    def steady(value: complex, count: int) -> np.ndarray:
        beats = _random_beats(rng, count)
        beats["value"] = value
        return beats

    yield frame("a constant, at 60 kHz", steady(1000, 40), _WIDEST_STEP)
    yield frame("not shifted", _random_beats(rng, 60), _random_step(rng), False)
    for step in (0, 1, -1, -_WIDEST_STEP, *(_random_step(rng) for _ in range(4))):
        yield frame(f"a step of {step}", _random_beats(rng, 300), step)
    steps = np.repeat([_random_step(rng) for _ in range(10)], 20)
    yield frame("steps that change", _random_beats(rng, 200), steps, np.arange(200) // 30 != 3)
    for shifted in (True, False):
        yield frame("sums of two bursts", _random_beats(rng, 200, peak=2 * FULL_SCALE), _random_step(rng), shifted)
    yield frame("the largest input, all the way round", steady(-2 * FULL_SCALE * (1 + 1j), 400), 100_001)


@dataclass(frozen=True, eq=False)
class _Series:
    """Bursts for the timeline, each with the samples from the end of the one before, or None for "at once"."""

    label: str
    bursts: list[tuple[int | None, int, np.ndarray]]
    stamping: bool

    def frame(self, now: int, design: LutDesign, model: Model) -> Frame:
        firsts, end = [], now
        for wait, _, beats in self.bursts:
            firsts.append(end + (wait or 0))
            # A late burst takes no time, but lets the tail before it ring out.
            end = firsts[-1] + len(beats) - design.tail if (wait or 0) >= 0 else end + design.tail * (end > now)
        waits, advances, inputs = zip(*self.bursts, strict=True)
        sent = joined(model([(first, [beats]) for first, beats in zip(firsts, inputs, strict=True)], now))
        times = [
            (first + early + design.delay) % (1 << COUNTER_BITS) for first, early in zip(firsts, advances, strict=True)
        ]
        more = np.arange(len(waits)) < len(waits) - 1
        starts = pack(START, time=times, advance=advances, timed=[wait is not None for wait in waits], more=more)
        mark, digit = (stamp & self.stamping for stamp in stamps_of(now, len(sent)))
        given = {"starts": starts, "i": packed_beats(TUNED_SAMPLE, joined(inputs))}
        expected: dict[str, Any] = {"o": packed_beats(LAID_SAMPLE, sent, mark=mark, digit=digit)}
        if self.stamping:
            return Frame(self.label, given | {"stamping": 1}, expected | {"now": now + len(sent), "late": 0, "busy": 0})
        return Frame(self.label, given | {"stamping": 0}, expected)


def _timeline_series(rng: np.random.Generator, design: LutDesign) -> Iterator[_Series]:
    tail = design.tail

    def series(label: str, waits: Iterable[int | None], body: int = 2 * tail, *, stamping: bool = False) -> _Series:
        bursts = []
        for wait in waits:
            beats = _random_beats(rng, body + tail, tail=tail)
            beats["step"], beats["shifted"] = _random_step(rng), rng.integers(2)
            bursts.append((wait, pick(rng, (0, int(rng.integers(MAX_ADVANCE)), MAX_ADVANCE)), beats))
        return _Series(label, bursts, stamping)

    yield series("a burst after five samples", [5])
    yield series("at once, and back to back", [None, None, 0])
    yield series("every edge of the tail", [0, 1, tail - 1, tail, tail + 1])
    yield series("a sample late", [3, -1, 2, 0])
    yield series("late, with nothing before", [-(1 << COUNTER_BITS - 2), 0])
    yield series("with stamps", [70, 100], stamping=True)
    yield series("more than the store holds", [1500, 0, 7], 1100)


def timeline_scenarios(rng: np.random.Generator, design: LutDesign, model: Model) -> Iterator[Scenario]:
    """The usual ladder. The count runs on from frame to frame, so each scenario's frames are made afresh."""
    origins = {series.frame(0, design, model): series for series in _timeline_series(rng, design)}
    for scenario in stream_bench(lambda *_: origins).make(rng, design, model):
        frames: list[Frame] = []
        for frame in scenario.frames:
            frames.append(origins[frame].frame(sum(each.count("o") for each in frames), design, model))
        yield replace(scenario, frames=frames, cycle_limit=cycle_limit(frames, 3))
