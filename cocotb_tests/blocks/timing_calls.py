"""The timing blocks as functions. After its `Calling`, each takes the arguments of its model."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...gateware.layouts import MARKED_SAMPLE
from ...gateware.timing.beats import LAID_SAMPLE, SENT_SAMPLE, START, TUNED_SAMPLE
from ...golden import Grant
from ...golden.timing.marks import joined
from ...golden.timing.segmenter import SegmentEntry
from ...golden.timing.stamps import COUNTER_BITS
from ...golden.uplink import Numerology, Schedule
from ...golden.uplink.numerology import NUMEROLOGIES, SYMBOLS_PER_SLOT
from ..calling import Calling
from ..harness.beats import pack
from ..harness.scenario import Frame
from .timing import packed_beats, puncturer_frame, segment_beats


def _through(on: Calling, inputs: dict[str, Any], layout: Any, ours: np.ndarray) -> Iterator[np.ndarray]:
    """The model's beats say how many there will be, and have the marks for which the block has no port."""
    output = on.once(Frame(f"{len(ours)} samples", inputs, {"o": packed_beats(layout, ours)}, 10 * len(ours)))
    ours["value"] = output["i"] + 1j * output["q"]
    for name in output.keys() & set(ours.dtype.names or ()):
        ours[name] = output[name]
    return iter([ours])


def puncturer(on: Calling, when: Schedule, grid: Numerology, **causes: Any) -> np.ndarray:
    spacing = next(spacing for spacing, each in NUMEROLOGIES.items() if each == grid)
    frame, slot = divmod(
        int(when.frame[0] * grid.slots_per_frame + when.slot[0] - when.position[0]), grid.slots_per_frame
    )
    grant = Grant(format=2, spacing=spacing, frame=frame % 1024, slot=slot, **causes).with_schedule(when)
    output = on.once(puncturer_frame(grant, on.model))
    return output["punctured"][when.position, None] >> np.arange(SYMBOLS_PER_SLOT) & 1 == 1


def segmenter(on: Calling, chunks: Iterable[np.ndarray], entries: Sequence[SegmentEntry]) -> Iterator[np.ndarray]:
    beats = joined(chunks)
    inputs = {"segments": segment_beats(entries), "i": packed_beats(MARKED_SAMPLE, beats)}
    return _through(on, inputs, TUNED_SAMPLE, joined(on.model([beats], entries)))


def timeline(
    on: Calling, bursts: Iterable[tuple[int | None, Iterable[np.ndarray]]], now: int = 0
) -> Iterator[np.ndarray]:
    """The block counts from 0, so the times are moved by `now`."""
    whole = [(first, joined(chunks)) for first, chunks in bursts]
    starts = pack(
        START,
        time=[((first or 0) - now + on.parameters.delay) % (1 << COUNTER_BITS) for first, _ in whole],
        advance=0,
        timed=[first is not None for first, _ in whole],
        more=np.arange(len(whole)) < len(whole) - 1,
    )
    inputs = {"starts": starts, "i": packed_beats(TUNED_SAMPLE, joined(beats for _, beats in whole))}
    return _through(on, inputs, LAID_SAMPLE, joined(on.model([(first, [beats]) for first, beats in whole], now)))


def shifter(on: Calling, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    beats = joined(chunks)
    return _through(on, {"i": packed_beats(LAID_SAMPLE, beats)}, SENT_SAMPLE, joined(on.model([beats])))
