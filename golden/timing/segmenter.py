"""The integer model of the segmenter, which steps a burst's timing and frequency on its way."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .marks import BEAT, copied


@dataclass(frozen=True)
class SegmentEntry:
    """A segment as the gateware takes it: first a slip in time, and then a run of samples."""

    #: The samples to pass on after the slip. The final entry runs to the burst's end, whatever this is.
    length: int = 0
    #: So many samples are dropped, or if it is negative, so many zeros are sent.
    slip: int = 0
    #: The frequency shift, in units of `SHIFT_STEP_HZ`, or None to leave the samples as they are.
    step: float | None = None


def _tuned(beats: np.ndarray, entry: SegmentEntry) -> np.ndarray:
    beats["step"], beats["shifted"] = entry.step or 0, entry.step is not None
    return beats


def cut_segments(chunks: Iterable[np.ndarray], entries: Sequence[SegmentEntry]) -> Iterator[np.ndarray]:
    """One burst of `BEAT` with each entry's slip made, and its step written beside its samples."""
    number, done = 0, 0  # the entry in hand, and the input that it has dropped or passed
    for rest in chunks:
        while len(rest):
            entry = entries[number]
            if entry.slip < 0 and not done:
                zeros = np.zeros(-entry.slip, BEAT)
                zeros["amplifier"] = rest["amplifier"][0]
                yield _tuned(zeros, entry)
            dropped, is_final = max(entry.slip, 0), number == len(entries) - 1
            count = len(rest) if is_final else min(len(rest), dropped + entry.length - done)
            yield _tuned(copied(rest[max(dropped - done, 0) : count]), entry)
            rest, done = rest[count:], done + count
            if not is_final and done == dropped + entry.length:
                number, done = number + 1, 0
