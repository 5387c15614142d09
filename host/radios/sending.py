"""Sending a waveform through a radio."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from ...golden.resampling import Resampler
from ...golden.timing.placement import MAX_WAIT_S
from ..iq import Waveform
from .addresses import open_radio
from .radio import LateStart, Radio, Tuning
from .safety import ending_with, warn_of_licence

#: Silence on each side of the signal, in which the radio's start and stop transients pass.
SILENCE_S = 0.01
#: How long a radio whose queue is not known may take to start, and so how late it may finish.
_LATENCY_S = 0.5
_SAMPLE_BYTES = 8


@dataclass(frozen=True)
class Sent:
    """What became of a transmission."""

    #: As read back from the radio.
    tuning: Tuning
    #: At the radio's rate, without the silence around them.
    samples: int
    #: How often the radio ran out of samples, which breaks the signal. None if it does not tell.
    underflows: int | None
    #: When the waveform's first sample left, in nanoseconds on the radio's clock, if it had a start.
    start_ns: int | None = None


def _prepare(waveform: Waveform, rate: float, spool: IO[bytes], advance: Callable[[int], object]) -> tuple[int, float]:
    """Write all the samples at the radio's rate, so that making them can never starve it. Returns count and peak."""

    def scaled() -> Iterator[np.ndarray]:
        for chunk in waveform.chunks():
            yield (chunk / waveform.full_scale).astype(np.complex64)
            advance(len(chunk))

    count, peak = 0, 0.0
    for chunk in Resampler(waveform.sample_rate, rate).stream(scaled()):
        if not np.isfinite(chunk).all():
            raise ValueError("the waveform has a sample that is NaN or infinite")
        spool.write(chunk.tobytes())
        count, peak = count + len(chunk), max(peak, abs(chunk.real).max(), abs(chunk.imag).max())
    if not count:
        raise ValueError("the waveform has no samples")
    return count, float(peak)


def _stream(
    radio: Radio,
    spool: IO[bytes],
    length: int,
    rate: float,
    scale: float,
    advance: Callable[[float], object],
    wait_s: float,
) -> int | None:
    """Write `length` samples, of which any past the spool's end are zero, and wait until they have left.

    Closing a stream throws away what is still queued. So a known queue is filled with zeros, which it can take only
    by sending all that went before. For any other there is only the clock, by which the first leaves in `wait_s`.
    """
    underflows: int | None = None
    busy_until = time.monotonic() + wait_s
    flushed = length + ceil(radio.queue / radio.block) * radio.block
    for at in range(0, flushed, radio.block):
        block = np.zeros(min(radio.block, flushed - at), np.complex64)
        stored = np.frombuffer(spool.read(block.nbytes), np.complex64)
        block[: len(stored)] = stored * np.float32(scale)
        busy_until = max(busy_until, time.monotonic()) + len(block) / rate
        radio.write(block, last=at + radio.block >= flushed)
        gaps = radio.gaps()
        if gaps is not None:
            # A radio that waits for its first block calls that an underflow too, and one after the signal is harmless.
            underflows = (underflows or 0) + (gaps if 0 < at < length else 0)
        advance(len(block) * length / flushed)
    if radio.on_air and not radio.queue:
        time.sleep(max(0.0, busy_until - time.monotonic()) + _LATENCY_S)
        if underflows is not None:
            underflows += radio.late_gaps()
    return underflows


def _begin(radio: Radio, start_ns: int, silence_s: float) -> float:
    """Set the time of the silence before the waveform, and give how long that is from now."""
    time_ns = start_ns - round(silence_s * 1e9)
    wait_s = (time_ns - radio.clock_ns()) / 1e9
    if wait_s <= 0:
        raise LateStart(f"the start is {-wait_s * 1e3:.3g} ms too soon for the radio, so nothing was sent")
    if wait_s > MAX_WAIT_S:
        raise ValueError(f"the start must be within {MAX_WAIT_S} s from now, not {wait_s:,.0f}")
    radio.begin_at(time_ns)
    return wait_s


def send(
    radio: str,
    waveform: Waveform,
    tuning: Tuning | None = None,
    *,
    after_s: float | None = None,
    at_ns: int | None = None,
    advance: Callable[[float], object] = lambda samples: None,
) -> Sent:
    """Transmit `waveform` once through `radio`: "soapy:DRIVER", "pluto:URI" or "zmq[:[HOST:]PORT]".

    It is resampled to the rate that the radio says it runs at, and ``waveform.full_scale`` becomes the top of
    the radio's range. The radio is muted however this ends. `advance` is told of each of the waveform's samples
    twice: when it is made, and when it is sent.

    With a hardware clock, its first sample can be timed: `at_ns` on that clock, or `after_s` from when all is ready.
    """
    is_timed = after_s is not None or at_ns is not None
    if after_s is not None and (at_ns is not None or not np.isfinite(after_s)):
        raise ValueError("after_s must be a number of seconds, and cannot be given together with at_ns")
    tuning = tuning or Tuning()
    device = open_radio(radio, tuning, transmit=True)
    with ending_with(device.close), TemporaryFile() as spool:
        if is_timed:
            device.check_clock()
        actual = device.tune(tuning)
        rate = actual.sample_rate
        assert rate is not None
        silence = ceil(SILENCE_S * rate) if device.on_air else 0
        spool.write(bytes(silence * _SAMPLE_BYTES))
        count, peak = _prepare(waveform, rate, spool, advance)
        spool.seek(0)
        length = count + 2 * silence
        if device.on_air:
            length += -length % device.block  # some drivers never send a buffer that is only partly filled
            assert actual.frequency is not None
            warn_of_licence(actual.frequency)
        actual = replace(actual, gain=device.start())
        if after_s is not None:
            at_ns = device.clock_ns() + round(after_s * 1e9)
        wait_s = 0.0 if at_ns is None else _begin(device, at_ns, silence / rate)
        # Resampling can overshoot full scale, and clipping would splatter.
        scale = 1 / max(1.0, peak)
        underflows = _stream(
            device, spool, length, rate, scale, lambda n: advance(n * waveform.length / length), wait_s
        )
    return Sent(actual, count, underflows, at_ns)
