"""When and at what frequency a burst is to be sent (TS 36.211 §8.1, TS 36.213 §16.1.2), and how that is done."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

from ..checks import check_field, check_number
from ..lut import LutDesign
from ..uplink import Grant, Preamble, Segment
from ..uplink.segments import MAX_ADVANCE, check_segments
from .segmenter import SegmentEntry
from .shifter import SHIFT_STEP_HZ

MAX_SHIFT_HZ = 60e3
#: The longest silence before a burst. The gateware's counter could tell times apart up to 1,118 s ahead.
MAX_WAIT_S = 600
#: The most samples by which the timing may step from one segment, or one burst, to the next.
MAX_SLIP = 511
#: The most samples that one entry of the gateware's list can count.
MAX_ENTRY_LENGTH = (1 << 20) - 1


@dataclass(frozen=True, kw_only=True)
class Placement:
    """A burst's place in time and frequency. Times are in samples at 1.92 MS/s.

    >>> Placement(start=23_040, advance=10, shift_hz=-45e3).whole_segments
    (Segment(start=0, advance=10, shift_hz=-45000.0),)
    """

    #: When its nominal first sample is due, on a radio's counter or from the start of a file. The filter's delay is
    #: allowed for. None is as soon as can be, or straight after the burst before.
    start: int | None = None
    #: The timing advance: it leaves this much before `start`. One step of a base station's command is one sample.
    advance: int = 0
    #: It is sent this far above the carrier.
    shift_hz: float = 0.0
    #: Steps within the burst, as a satellite link needs. Their advances and shifts add to the two above.
    segments: tuple[Segment, ...] = ()

    def __post_init__(self) -> None:
        if self.start is not None:
            if isinstance(self.start, bool) or not isinstance(self.start, Integral) or self.start < 0:
                raise ValueError(f"start must be a whole number of samples from 0, not {self.start!r:.40}")
            object.__setattr__(self, "start", int(self.start))
        check_field(self, "advance", range(MAX_ADVANCE + 1), "samples")
        check_number(self, "shift_hz", -MAX_SHIFT_HZ, MAX_SHIFT_HZ)
        object.__setattr__(self, "segments", tuple(self.segments))
        if (widest := max(abs(segment.shift_hz) for segment in self.whole_segments)) > MAX_SHIFT_HZ:
            raise ValueError(f"a segment is shifted by {widest:,.0f} Hz in all, and the limit is {MAX_SHIFT_HZ:,.0f}")

    @property
    def whole_segments(self) -> tuple[Segment, ...]:
        """At least one segment, each with all of its advance and shift."""
        return tuple(
            Segment(segment.start, segment.advance + self.advance, segment.shift_hz + self.shift_hz)
            for segment in self.segments or (Segment(),)
        )


def is_placed(placement: Placement | Sequence[Placement] | None) -> bool:
    """Whether it asks for anything but bursts back to back, on the carrier."""
    placements = [placement] if isinstance(placement, Placement) else placement or ()
    return any(each != Placement() for each in placements)


@dataclass(frozen=True)
class BurstPlan:
    """A placement as the gateware is told it, for one burst and one filter."""

    start: int
    advance: int
    entries: tuple[SegmentEntry, ...]
    #: The number of the first sample that leaves, and of the first of the filter's tail.
    first: int
    end: int


def _entries(cuts: list[tuple[int, int, float | None]], samples: int) -> list[SegmentEntry]:
    """`cuts` has the sample at which each segment takes over, its slip and its step."""
    entries = []
    ends = [at for at, _, _ in cuts[1:]] + [samples]
    for (at, slip, step), end in zip(cuts, ends, strict=True):
        if abs(slip) > MAX_SLIP:
            raise ValueError(f"the advance steps by {slip:,} samples at sample {at:,}, and the limit is {MAX_SLIP}")
        length = end - at - max(slip, 0)
        if length < 1:
            raise ValueError(f"the segment at sample {at:,} is too short for its step of {slip} samples")
        while length > MAX_ENTRY_LENGTH and end < samples:
            entries.append(SegmentEntry(MAX_ENTRY_LENGTH, slip, step))
            length, slip = length - MAX_ENTRY_LENGTH, 0
        entries.append(SegmentEntry(length if end < samples else 0, slip, step))
    return entries


def plan_burst(
    signal: Grant | Preamble, placement: Placement, design: LutDesign | None, after: BurstPlan | None = None
) -> BurstPlan:
    """How to send one burst through the filter of `design`, or with None unfiltered and with no shift rounded.

    Without a start, it leaves at sample 0. If its advance makes it overlap the burst that it comes `after`, that one
    is sent whole and this one loses its beginning (TS 36.213 §16.1.2).
    """
    segments, (delay, tail) = placement.whole_segments, (design.delay, design.tail) if design else (0, 0)
    check_segments(segments, signal.samples)
    steps: list[float | None] = [segment.shift_hz / SHIFT_STEP_HZ for segment in segments]
    # Either all segments pass through the shifter or none, so that the level does not jump.
    steps = [round(step or 0) if design else step for step in steps] if any(steps) else [None] * len(steps)
    # In a gap the step falls in silence, once the filter has rung out. Otherwise it is at the nominal boundary.
    lag = tail if getattr(signal, "segment_gap", 0) else delay
    cuts = [
        (segment.start + lag, segment.advance - earlier.advance, step)
        for earlier, segment, step in zip(segments, segments[1:], steps[1:], strict=False)
    ]
    first = 0 if placement.start is None else placement.start - segments[0].advance - delay
    overlap = 0 if after is None or placement.start is None else max(0, after.end - first)
    if overlap > MAX_SLIP:
        raise ValueError(f"the burst would begin {overlap:,} samples before the end of the one before")
    # Its rising edge is kept, to meet the other's falling edge, and the samples that follow are lost.
    opening = [(0, 0, steps[0]), (tail, overlap, steps[0])] if overlap and tail else [(0, overlap, steps[0])]
    entries = _entries(opening + cuts, signal.samples)
    first, advance = first + overlap, max(0, segments[0].advance - overlap)
    end = first + signal.samples - sum(entry.slip for entry in entries)
    return BurstPlan(first + advance + delay, advance, tuple(entries), first, end)


def series_placements(
    signals: Sequence[Grant | Preamble], placement: Placement | Sequence[Placement], design: LutDesign | None
) -> list[Placement]:
    """A placement with a start for each burst. If the first has none, its first sample is sample 0."""
    if not signals:
        raise ValueError("there must be at least one burst")
    if isinstance(placement, Placement):
        if placement.segments and len(signals) > 1:
            raise ValueError("segments belong to one burst, so give a placement for each")
        placement = [placement, *[replace(placement, start=None)] * (len(signals) - 1)]
    if len(placement) != len(signals):
        raise ValueError(f"{len(signals)} bursts need one placement or as many, not {len(placement)}")
    # Only a segment can make the advance negative, and a start never is.
    following = max(0, placement[0].whole_segments[0].advance + (design.delay if design else 0))
    placed = []
    for signal, each in zip(signals, placement, strict=True):
        start = following if each.start is None else each.start
        placed.append(replace(each, start=start))
        following = start + signal.samples
    return placed


def plan_bursts(
    signals: Sequence[Grant | Preamble], placement: Placement | Sequence[Placement], design: LutDesign | None
) -> list[BurstPlan]:
    """:func:`plan_burst` for a series. A burst with no start of its own follows the one before, on the same grid."""
    plans: list[BurstPlan] = []
    for signal, each in zip(signals, series_placements(signals, placement, design), strict=True):
        plans.append(plan_burst(signal, each, design, plans[-1] if plans else None))
    if plans[0].first < 0:
        raise ValueError(
            f"the burst would leave {-plans[0].first:,} samples before time 0: its start must allow for the timing "
            "advance and the filter's delay"
        )
    return plans
