"""Transmitter measurements of the bursts in a recording."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..golden import SAMPLE_RATE, Preamble, Resampler, Transmission, transmit
from ..golden.checks import check_type, one_of
from ..golden.measure import Check, Measurement, find_bursts, measure, off_power_dbm
from ..golden.measure.limits import CHANNEL_HZ, WANTED_BANDWIDTH_HZ, check_power, decibels
from ..golden.measure.measurement import MIN_DURATION_S
from ..golden.measure.spectrum import DEFAULT_POWER_DBM
from ..golden.measure.verdicts import off_power_check
from ..golden.uplink import NUMEROLOGIES
from ..golden.uplink.nprach_formats import PREAMBLE_FORMATS
from .iq import AnnotatedBurst, Recording

DEFAULT_BURSTS = 10
#: Only so much of a burst is measured. It is enough for every average of Annex F, and bounds the memory.
LONGEST_S, MOST_SAMPLES = 1.4, 1 << 22
#: Bursts are looked for in a band that holds the channel with an offset, and little else.
_SEARCH_RATE = 480e3
#: Read on each side of a burst, so that its ramps are measured.
_MARGIN_S = 0.15e-3
#: Silence is taken this far from a burst, whose amplifier may wake early, and for at most this long.
_SETTLING_S, _SILENCE_S = 1e-3, 50e-3
#: Read on each side for the OFF power: its longest window, and a transient.
_OFF_S = 2.1e-3
#: Bursts whose carriers are this close are on the same one. It is less than half of the finest subcarrier.
_SAME_CARRIER_HZ = 600


@dataclass(frozen=True, eq=False)
class MeasuredBurst:
    start_s: float
    duration_s: float
    #: Less than the duration if the burst is very long.
    measured_s: float
    #: Whether the file said what was sent. Otherwise the reference came from decisions.
    known: bool
    measurement: Measurement

    @property
    def carrier_is_assumed(self) -> bool:
        """One tone does not show which subcarrier it is, and so not where the carrier lies."""
        quality = self.measurement.quality
        return not self.known and quality is not None and quality.signal.tones == 1


@dataclass(frozen=True, eq=False)
class RecordingReport:
    """The bursts that were measured, out of the `found` that the recording has."""

    bursts: tuple[MeasuredBurst, ...]
    found: int

    @property
    def passed(self) -> bool:
        return all(burst.measurement.passed for burst in self.bursts)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        bursts = [
            {"start_s": b.start_s, "duration_s": b.duration_s, "measured_s": b.measured_s, "known": b.known}
            | {"carrier_is_assumed": b.carrier_is_assumed}
            | b.measurement.to_dict()
            for b in self.bursts
        ]
        return {"passed": self.passed, "bursts_found": self.found, "bursts_measured": len(bursts), "bursts": bursts}


def _sent(burst: AnnotatedBurst) -> Transmission | Preamble | None:
    payload = burst.ack if burst.payload is None else burst.payload
    return burst.preamble if burst.grant is None or payload is None else transmit(burst.grant, payload)


def _search(
    recording: Recording, antenna: int, start: float, advance: Callable[[float], object]
) -> list[tuple[float, float]]:
    narrow = recording.resampled(min(recording.sample_rate, _SEARCH_RATE))

    def chunks() -> Iterator[np.ndarray]:
        for chunk in narrow.chunks(start=round(start * narrow.sample_rate)):
            advance(0.5 * chunk.shape[1] / narrow.length)
            yield chunk[antenna]

    return [(start + low, start + high) for low, high in find_bursts(chunks(), narrow.sample_rate)]


def _longest_silence(spans: list[tuple[float, float]], start: float, end: float) -> tuple[float, float] | None:
    edges = [start, *(edge for span in spans for edge in span), end]
    low, high = max(zip(edges[::2], edges[1::2], strict=True), key=lambda gap: gap[1] - gap[0])
    half = min(_SILENCE_S, high - low - 2 * _SETTLING_S) / 2
    return ((low + high) / 2 - half, (low + high) / 2 + half) if half > MIN_DURATION_S else None


def _likeliest_carrier(bursts: list[MeasuredBurst], offset: float) -> float:
    """The carrier that several tones show, or else the one farthest from `offset`.

    Each single tone was given the nearest carrier that it can have, so a common one is no nearer than any of those.
    """
    locked = [burst for burst in bursts if burst.measurement.quality is not None]
    shown = [burst.measurement.carrier_offset for burst in locked if not burst.carrier_is_assumed]
    if shown:
        return min(shown, key=lambda carrier: abs(carrier - offset))
    assumed = (burst.measurement.carrier_offset for burst in locked)
    return max(assumed, key=lambda carrier: abs(carrier - offset), default=offset)


def _lies_on(burst: MeasuredBurst, carrier: float) -> bool:
    return burst.measurement.quality is not None and abs(burst.measurement.carrier_offset - carrier) < _SAME_CARRIER_HZ


def _off_power(recording: Recording, antenna: int, burst: MeasuredBurst, others: list[tuple[float, float]]) -> Check:
    """A side on which one of the `others` lies is left out."""
    result, quality = burst.measurement, burst.measurement.quality
    if quality is None or burst.measured_s < burst.duration_s:
        return off_power_check({})
    signal, rate = quality.signal, recording.sample_rate
    start_s, length, is_preamble = burst.start_s, round(burst.duration_s * SAMPLE_RATE), signal.channel == "nprach"
    if not burst.known:
        grid = NUMEROLOGIES[3.75 if is_preamble else signal.spacing]
        period = PREAMBLE_FORMATS[signal.format].group_samples if is_preamble else grid.slot_samples
        # Symbols show their time only to within a cyclic prefix.
        doubt = grid.prefixes[0]
        start_s = max(0, start_s - _MARGIN_S) + (quality.start - doubt) / SAMPLE_RATE
        length = round(length / period) * period + 2 * doubt
    end_s = start_s + length / SAMPLE_RATE
    low = max([start_s - _OFF_S, *(high + _MARGIN_S for _, high in others if high < end_s)])
    high = min([end_s + _OFF_S, *(low - _MARGIN_S for low, _ in others if low > start_s)])
    first, stop = round(min(low, start_s) * rate), round(max(high, end_s) * rate)
    inside = max(0, first), min(recording.length, stop)
    samples = recording.shifted(result.carrier_offset).read(inside[0], inside[1] - inside[0])[antenna]
    if burst.known:  # the file is all that was sent
        samples = np.pad(samples, (inside[0] - first, stop - inside[1]))
    start = round((start_s - (first if burst.known else inside[0]) / rate) * SAMPLE_RATE)
    options: dict[str, Any] = {"spacing": signal.spacing, "is_preamble": is_preamble, "power_dbm": result.power_dbm}
    levels = off_power_dbm(Resampler(rate, SAMPLE_RATE)(samples), max(start, 0), start + length, **options)
    noise = 0 if result.noise is None else result.noise.channel_density() * WANTED_BANDWIDTH_HZ
    return off_power_check(levels, result.power_dbm + float(decibels(noise)))


def measure_recording(
    recording: Recording,
    *,
    power_dbm: float = DEFAULT_POWER_DBM,
    offset: float = 0.0,
    start: float = 0.0,
    max_bursts: int = DEFAULT_BURSTS,
    antenna: int = 0,
    demodulate: bool = True,
    on_off: bool = False,
    advance: Callable[[float], object] = lambda share: None,
) -> RecordingReport:
    """Find the bursts from `start` seconds on, and :func:`~narrowgate.golden.measure.measure` the first of them.

    `offset` is roughly where the carrier lies, in Hz from the centre. A file that narrowgate's transmitter wrote
    is measured against what it says was sent, about the carrier to which it was shifted. `on_off` adds the ON/OFF
    time mask. `advance` is told the share of the work that each step did.
    """
    check_type("recording", recording, Recording, "open_iq makes one")
    check_power(power_dbm)
    one_of("antenna", antenna, range(recording.antennas))
    if max_bursts < 1:
        raise ValueError(f"the number of bursts must be at least 1, not {max_bursts}")
    if not 0 <= start < recording.duration - MIN_DURATION_S / 2:
        raise ValueError(
            f"start must be from 0 to {max(0, recording.duration - MIN_DURATION_S / 2):.4g} s, not {start:g}"
        )
    tuned, rate = recording.shifted(offset), recording.sample_rate
    longest = min(LONGEST_S, MOST_SAMPLES / rate)

    def read(low: float, high: float) -> tuple[int, np.ndarray]:
        first, stop = max(0, round(low * rate)), min(recording.length, round(high * rate))
        return first, recording.read(first, stop - first)[antenna]

    ours = recording.bursts if "narrowgate:engine" in recording.metadata else ()
    annotated = [b for b in ours if b.start >= start * rate and b.start + b.length <= recording.length]
    spans = [(b.start / rate, (b.start + b.length) / rate) for b in annotated] or _search(
        tuned, antenna, start, advance
    )
    if not spans:
        raise ValueError(f"{recording.path} holds no burst: it is silent, or has nothing that lasts 1 ms")
    quiet = None if annotated else _longest_silence(spans, start, recording.duration)
    silence = None if quiet is None else read(quiet[0], min(quiet[1], quiet[0] + longest))[1]

    def measured(number: int, near: float) -> MeasuredBurst:
        low, high = spans[number]
        length = min(high - low, longest)
        first, samples = read(low - _MARGIN_S, low + length + _MARGIN_S)
        sent, delay = (_sent(annotated[number]), annotated[number].start - first) if annotated else (None, 0)
        if annotated and annotated[number].segments and not offset:
            near = annotated[number].segments[0].shift_hz
            # The timing and the frequency step at the end of a segment.
            ends = [delay + round(each.start * rate / SAMPLE_RATE) for each in annotated[number].segments[1:]]
            samples, length = samples[: min(ends, default=None)], min([length, *((n - delay) / rate for n in ends)])
        result = measure(
            samples,
            rate,
            power_dbm=power_dbm,
            offset=near,
            sent=sent,
            delay=delay,
            silence=silence,
            demodulate=demodulate,
        )
        return MeasuredBurst(low, high - low, length, sent is not None, result)

    bursts = []
    for number in range(count := min(len(spans), max_bursts)):
        bursts.append(measured(number, offset))
        advance((1 if annotated else 0.5) / count)
    carrier = _likeliest_carrier(bursts, offset)
    for number, burst in enumerate(bursts):
        if burst.carrier_is_assumed and not _lies_on(burst, carrier) and abs(carrier) <= (rate - CHANNEL_HZ) / 2:
            again = measured(number, carrier)
            bursts[number] = again if _lies_on(again, carrier) else burst
    for number, burst in enumerate(bursts if on_off else ()):
        checks = *burst.measurement.checks, _off_power(recording, antenna, burst, spans[:number] + spans[number + 1 :])
        bursts[number] = replace(burst, measurement=replace(burst.measurement, checks=checks))
    return RecordingReport(tuple(bursts), len(spans))
