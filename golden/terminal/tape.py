"""Samples that are addressed by their number in an endless stream."""

import numpy as np


class Tape:
    """Silence, to which pieces are added. Whoever reads it forgets the past, so that its memory stays bounded.

    >>> tape = Tape()
    >>> tape.add(1001, np.ones(2)), tape.add(1002, np.ones(5))
    (None, None)
    >>> tape.read(1000, 4).real.tolist()
    [0.0, 1.0, 2.0, 1.0]
    """

    def __init__(self) -> None:
        self._pieces: list[tuple[int, np.ndarray]] = []

    def add(self, first: int, samples: np.ndarray) -> None:
        self._pieces.append((first, samples))

    def read(self, first: int, count: int) -> np.ndarray:
        """`count` samples from number `first`, as complex64."""
        total = np.zeros(count, np.complex64)
        for start, samples in self._pieces:
            low, high = max(first, start), min(first + count, start + len(samples))
            if low < high:
                total[low - first : high - first] += samples[low - start : high - start]
        return total

    def forget(self, before: int) -> None:
        """Let go of the pieces that end before sample `before`."""
        self._pieces = [(start, samples) for start, samples in self._pieces if start + len(samples) > before]
