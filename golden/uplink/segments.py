"""A burst cut into segments, each with its own timing advance and frequency shift (TS 36.213 §16.1.2)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..checks import check_field, check_number, one_of
from .grant import Grant
from .nprach import Preamble
from .numerology import SAMPLE_RATE
from .puncturing import segment_slots
from .schedule import RUN_MS

#: Over a second, which is twice the round trip through a geostationary satellite.
MAX_ADVANCE = (1 << 21) - 1
#: By preamble format: nprach-TxDurationFmt01 and nprach-TxDurationFmt2, in repetitions (TS 36.331).
SEGMENT_REPETITIONS = ((2, 4, 8, 16, 32, 64), (2, 4, 8, 16, 32, 64), (1, 2, 4, 8, 16))


@dataclass(frozen=True)
class Segment:
    """A stretch of a burst, which lasts until the next one starts. Times are in samples at 1.92 MS/s."""

    #: Its first sample in the ideal waveform.
    start: int = 0
    #: It leaves this much earlier than it is scheduled.
    advance: int = 0
    #: It is sent this far above the carrier.
    shift_hz: float = 0.0

    def __post_init__(self) -> None:
        check_field(self, "start", range((1 << 31) - 1))
        check_field(self, "advance", range(-MAX_ADVANCE, MAX_ADVANCE + 1), "samples")
        check_number(self, "shift_hz", -SAMPLE_RATE / 2, SAMPLE_RATE / 2)


def segment_starts(signal: Grant | Preamble, repetitions: int | None = None) -> list[int]:
    """The first sample of each segment of a burst, at which its timing and frequency may change.

    A grant has its own `segment_ms`, and `repetitions` is the length of a preamble's segments. Without them, a
    segment lasts until the next 40 ms gap. One that is postponed altogether is left out.

    >>> segment_starts(Grant(repetitions=8, segment_ms=2))
    [0, 3840, 7680, 11520]
    """
    if isinstance(signal, Preamble):
        shape, allowed = signal.shape, SEGMENT_REPETITIONS[signal.format]
        if repetitions is None:
            repetitions = shape.repetitions_between_gaps
        repetitions = one_of("segment_repetitions", repetitions, allowed, f"for NPRACH format {signal.format}")
        return shape.group_starts(signal.repetitions)[:: repetitions * shape.groups].tolist()
    if repetitions is not None:
        raise ValueError("segment_repetitions is for a preamble; a grant has segment_ms")
    first_slots = segment_slots(signal.schedule.position, signal.numerology, signal.segment_ms or RUN_MS)
    return (np.union1d(first_slots, [0]) * signal.numerology.slot_samples).tolist()


def check_segments(segments: Sequence[Segment], samples: int) -> None:
    """Raise ValueError unless `segments` can be applied to a burst of so many samples."""
    if not segments or segments[0].start:
        raise ValueError("the first segment must start at sample 0")
    ends = [*(segment.start for segment in segments[1:]), samples]
    for earlier, segment, end in zip([segments[0], *segments], segments, ends, strict=False):
        if end <= segment.start:
            raise ValueError(f"segments must start in rising order, within the burst's {samples} samples")
        if segment.advance - earlier.advance >= end - segment.start:
            raise ValueError(f"the advance grows by more than the segment at sample {segment.start} lasts")


def segmented_length(samples: int, segments: Sequence[Segment]) -> int:
    """How many samples :func:`apply_segments` makes of so many."""
    return samples + segments[0].advance - segments[-1].advance


def _retimed(
    chunks: Iterable[np.ndarray], segments: Sequence[Segment], delay: int
) -> Iterator[tuple[np.ndarray, float]]:
    """The pieces that are sent, silences included, each with its frequency shift."""
    boundaries = (
        (later.start + delay, later.advance - earlier.advance, later) for earlier, later in pairwise(segments)
    )
    boundary, shift_hz = next(boundaries, None), segments[0].shift_hz
    taken = resume = 0
    for chunk in chunks:
        end = taken + len(chunk)
        while boundary is not None and boundary[0] < end:
            cut, growth, segment = boundary
            yield chunk[max(resume - taken, 0) : cut - taken], shift_hz
            shift_hz, resume, boundary = segment.shift_hz, cut + max(growth, 0), next(boundaries, None)
            yield np.zeros(max(-growth, 0), complex), shift_hz
        yield chunk[max(resume - taken, 0) :], shift_hz
        taken = end


def apply_segments(chunks: Iterable[np.ndarray], segments: Sequence[Segment], delay: int = 0) -> Iterator[np.ndarray]:
    """A burst's samples as they leave the antenna, piece by piece, in floating point.

    Where the advance grows, the earlier segment is sent whole and the later loses its beginning. Where it shrinks,
    silence goes between. The shift's phase starts at zero and has no steps. The first sample leaves
    ``segments[0].advance`` samples early. `delay` is how far the input lags the ideal waveform.

    >>> sent = apply_segments([np.arange(1, 7)], [Segment(0, 10), Segment(2, 11), Segment(4, 9)])
    >>> np.concatenate(list(sent)).real.tolist()
    [1.0, 2.0, 4.0, 0.0, 0.0, 5.0, 6.0]
    """
    turns = 0.0
    for piece, shift_hz in _retimed(chunks, segments, delay):
        if len(piece):
            step = shift_hz / SAMPLE_RATE
            yield piece * np.exp(2j * np.pi * (turns + step * np.arange(len(piece))))
            turns = (turns + step * len(piece)) % 1
