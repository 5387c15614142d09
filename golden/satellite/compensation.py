"""What a terminal does about a satellite's motion: when it sends, and each segment's advance and shift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from ..checks import one_of
from ..uplink import SAMPLE_RATE, Grant, Preamble, Segment, segment_starts
from ..uplink.nprach_resource import CYCLE_MS
from ..uplink.numerology import FRAME_MS
from .path import SatellitePath
from .serving import TS, ServingSatellite

#: How far a segment's start may be from its ideal time (TS 36.133 §7.20A.2) and frequency (TS 36.102 §6.4B.1).
TIMING_LIMIT_TS, FREQUENCY_LIMIT_PPM = 97, 0.1
#: What the terminal's oscillator does: run at its true rate, or follow the downlink that it receives.
CLOCKS = ("free", "downlink")
#: k0 by format and spacing (TS 36.213 §16.5.1, §16.4.2). 12 is for the answer to a random access response (§16.3.3).
SCHEDULING_DELAYS: dict[tuple[int, float], tuple[int, ...]] = {
    (1, 15): (8, 12, 16, 32, 64),
    (1, 3.75): (8, 12, 16, 32, 64),
    (2, 15): (13, 15, 17, 18),
    (2, 3.75): (13, 21),
}


def uplink_delay_ms(grant: Grant, last_subframe: int, k_offset: int, k0: int | None = None) -> int:
    """Subframes from the start of the downlink's `last_subframe` to that of the NPUSCH which it calls for.

    It is the last of the NPDCCH for format 1, and of the NPDSCH for format 2, counted as 10·frame + subframe.
    `k0` is by default the shortest.

    >>> uplink_delay_ms(Grant(), 1006, k_offset=20), uplink_delay_ms(Grant(spacing=3.75), 1006, k_offset=20)
    (29, 30)
    """
    allowed = SCHEDULING_DELAYS[grant.format, grant.spacing]
    k0 = one_of("k0", allowed[0] if k0 is None else k0, allowed, f"in format {grant.format} at {grant.spacing} kHz")
    delay = k0 + one_of("k_offset", k_offset, range(1024), "ms") + (grant.format == 1)
    return delay + (one_of("last_subframe", last_subframe, range(CYCLE_MS)) + delay) % grant.numerology.unit_ms


def _starting_in(grant: Grant, subframe: int) -> Grant:
    frame, within = divmod(subframe % CYCLE_MS, FRAME_MS)
    return replace(grant, frame=frame, slot=within * grant.numerology.slots_per_frame // FRAME_MS)


def scheduled_after(grant: Grant, last_subframe: int, k_offset: int, k0: int | None = None) -> Grant:
    """The grant with the frame and slot that :func:`uplink_delay_ms` leads to.

    `k_offset` is SIB31's, less any differential offset that the terminal has been given (TS 36.213 §16).
    """
    return _starting_in(grant, last_subframe + uplink_delay_ms(grant, last_subframe, k_offset, k0))


def check_causal(path: SatellitePath, start_s: float, delay_ms: int) -> None:
    """Raise ValueError if a burst would have to leave before the downlink subframe that calls for it has ended."""
    advance_ms = float(path.timing_advance(start_s)) * 1e3
    if advance_ms > delay_ms - 1:
        raise ValueError(
            f"the burst would leave before its grant has arrived: the round trip is {advance_ms:.1f} ms, and "
            f"K_offset must grow by {np.ceil(advance_ms - delay_ms + 1):.0f} ms or more"
        )


def _whole_ms(seconds: float) -> int:
    return int(np.ceil(round(seconds * 1e3, 6)))


def _epoch_ms(satellite: ServingSatellite) -> int:
    return FRAME_MS * satellite.epoch_frame + satellite.epoch_subframe


def scheduled_at(grant: Grant, satellite: ServingSatellite, seconds: float) -> Grant:
    """The grant with the first frame and slot in which it can start, from so long after the epoch."""
    subframe = _epoch_ms(satellite) + _whole_ms(seconds)
    return _starting_in(grant, subframe + subframe % grant.numerology.unit_ms)


def since_epoch(grant: Grant, satellite: ServingSatellite, not_before_s: float = 0.0) -> float:
    """Seconds from the epoch to the grant's start. Frames recur every 10.24 s, so this is the first from a time on."""
    start_ms = FRAME_MS * (grant.frame + grant.slot / grant.numerology.slots_per_frame)
    earliest_ms = _whole_ms(not_before_s)
    return (earliest_ms + (round(start_ms) - _epoch_ms(satellite) - earliest_ms) % CYCLE_MS) / 1e3


def _check_usable(path: SatellitePath, start_s: float, end_s: float) -> None:
    validity_s = path.satellite.validity_s
    if validity_s is not None and end_s > validity_s:
        raise ValueError(f"the ephemeris is valid for {validity_s} s, and the burst ends {end_s:.3f} s after its epoch")
    elevation = float(path.look([start_s, end_s]).elevation_deg.min())
    if elevation < 0:
        raise ValueError(f"the satellite is {-elevation:.1f}° below the horizon of {path.place} at that time")


def plan_segments(
    path: SatellitePath,
    signal: Grant | Preamble,
    start_s: float = 0.0,
    *,
    clock: str = "free",
    aligned_s: float | None = None,
    repetitions: int | None = None,
) -> list[Segment]:
    """Each segment's timing advance and frequency shift, for a burst that is due `start_s` after the epoch.

    Advances count from the downlink as the terminal receives it, and the base station's own N_TA comes on top.
    With a "free" `clock`, the terminal took its time from the downlink subframe of `aligned_s` (by default the
    burst's own) and has counted true samples since. A "downlink" clock follows the downlink's drift and Doppler
    shift, so it needs twice the correction. `repetitions` is the length of a preamble's segments.
    """
    one_of("clock", clock, CLOCKS)
    _check_usable(path, start_s, start_s + signal.samples / SAMPLE_RATE)
    starts = segment_starts(signal, repetitions)
    times = start_s + np.array(starts) / SAMPLE_RATE
    advance, shift = path.timing_advance(times), -2 * path.look(times).doppler * path.carrier_hz
    if clock == "free":
        advance = (advance + path.timing_advance(start_s if aligned_s is None else aligned_s)) / 2
        shift = shift / 2
    return list(map(Segment, starts, np.rint(advance * SAMPLE_RATE).astype(int).tolist(), shift.tolist()))


def plan_series(
    path: SatellitePath, signals: Sequence[Grant | Preamble], start_s: float = 0.0, **options: Any
) -> list[list[Segment]]:
    """:func:`plan_segments` for each of some bursts that follow one another, all timed from the first."""
    starts = accumulate((signal.samples for signal in signals), initial=0)
    return [
        plan_segments(path, signal, start_s + start / SAMPLE_RATE, aligned_s=start_s, **options)
        for signal, start in zip(signals, starts, strict=False)
    ]


@dataclass(frozen=True, eq=False)
class SegmentErrors:
    """How late and how high each segment reaches the reference point: ``[segments, 2]``, at its start and its end."""

    timing_ts: np.ndarray
    frequency_ppm: np.ndarray

    @property
    def passed(self) -> bool:
        """Whether each segment starts within ±97 Ts, and stays within ±0.1 ppm."""
        on_time = np.abs(self.timing_ts[:, 0]).max() <= TIMING_LIMIT_TS
        return bool(on_time and np.abs(self.frequency_ppm).max() <= FREQUENCY_LIMIT_PPM)


def segment_errors(
    truth: SatellitePath, signal: Grant | Preamble, segments: Sequence[Segment], start_s: float = 0.0
) -> SegmentErrors:
    """Hold segments that were planned for a "free" clock against the path as it really is.

    This follows each signal's flight, and shares no formula with :func:`plan_segments` but the distance.
    """
    starts = [segment.start for segment in segments]
    offsets_s = np.transpose([starts, [*starts[1:], signal.samples]]) / SAMPLE_RATE
    advances_s = np.array([[segment.advance / SAMPLE_RATE] for segment in segments])
    late = truth.downlink_arrival(start_s) + offsets_s - advances_s - truth.departure(start_s + offsets_s)
    shifts = np.array([[segment.shift_hz / truth.carrier_hz] for segment in segments])
    high = (1 + shifts) * (1 + truth.look(truth.relayed(start_s + offsets_s)).doppler) - 1
    return SegmentErrors(late / TS, high * 1e6)
