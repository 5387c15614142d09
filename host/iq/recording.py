"""A recording that is read piece by piece, whatever file it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...golden import Grant, Preamble
from ...golden.resampling import Resampler
from ...golden.uplink import Segment
from .stored import Fetch

CHUNK_SAMPLES = 1 << 18


@dataclass(frozen=True)
class AnnotatedBurst:
    """A burst that narrowgate described in a file's annotations. It has either a grant or a preamble."""

    #: In samples of the recording. The start is the scheduled one, after any filter delay.
    start: int
    length: int
    grant: Grant | None = None
    preamble: Preamble | None = None
    #: The transport block of format 1, and the bit of format 2.
    payload: bytes | None = None
    ack: bool | None = None
    #: The timing advance and frequency shift of each segment, if it was sent with any. `start` allows for the first.
    segments: tuple[Segment, ...] = ()


def _annotated_burst(annotation: dict[str, Any]) -> AnnotatedBurst:
    grant, preamble, payload, ack = (annotation.get(f"narrowgate:{k}") for k in ("grant", "preamble", "payload", "ack"))
    return AnnotatedBurst(
        annotation["core:sample_start"],
        annotation["core:sample_count"],
        None if grant is None else Grant(**grant),
        None if preamble is None else Preamble(**preamble),
        None if payload is None else bytes.fromhex(payload),
        None if ack is None else bool(ack),
        tuple(Segment(**segment) for segment in annotation.get("narrowgate:segments", ())),
    )


@dataclass(frozen=True, eq=False)
class Recording:
    """Complex samples from one or more antennas. Make one with :func:`open_iq`; it needs no closing."""

    path: Path
    sample_rate: float
    #: Samples on each antenna.
    length: int
    antennas: int
    _fetch: Fetch = field(repr=False)
    #: What the radio was tuned to in Hz, if the file says.
    centre_frequency: float | None = None
    #: SigMF's global fields and annotations.
    metadata: dict[str, Any] = field(default_factory=dict, repr=False)
    annotations: list[dict[str, Any]] = field(default_factory=list, repr=False)
    #: What was odd about the file, for the user to see.
    notes: tuple[str, ...] = ()
    #: SigMF's name of the samples' type, if the file holds them and nothing else.
    raw_type: str | None = None

    @property
    def duration(self) -> float:
        """In seconds."""
        return self.length / self.sample_rate

    @cached_property
    def bursts(self) -> tuple[AnnotatedBurst, ...]:
        """The bursts whose grant or preamble the file carries, in order of time."""
        ours = [a for a in self.annotations if a.get("narrowgate:grant") or a.get("narrowgate:preamble")]
        try:
            return tuple(sorted(map(_annotated_burst, ours), key=lambda burst: burst.start))
        except (TypeError, ValueError, KeyError) as error:
            raise ValueError(f"{self.path}: an annotation does not describe a valid burst: {error}") from None

    def read(self, start: int = 0, count: int | None = None) -> np.ndarray:
        """complex64 ``[antennas, count]`` from sample `start`; without `count`, up to the end.

        Samples before the first and after the last are zero. The range of an integer file is ±1.
        """
        start = int(start)
        count = max(0, self.length - start) if count is None else int(count)
        if count < 0:
            raise ValueError(f"count must not be negative, not {count}")
        low, high = max(start, 0), min(start + count, self.length)
        if low >= high:
            return np.zeros((self.antennas, count), np.complex64)
        samples = self._fetch(low, high - low)
        return samples if high - low == count else np.pad(samples, ((0, 0), (low - start, start + count - high)))

    def chunks(self, size: int = CHUNK_SAMPLES, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
        """Consecutive pieces ``[antennas, size]`` of the samples from `start` to `stop`; the last may be shorter."""
        if size < 1:
            raise ValueError(f"size must be at least 1, not {size}")
        stop = self.length if stop is None else min(stop, self.length)
        return (self.read(at, min(size, stop - at)) for at in range(start, stop, size))

    def shifted(self, offset: float) -> "Recording":
        """The recording as if the radio had been tuned `offset` Hz higher: what lay at `offset` lies at 0."""
        if not abs(offset) <= self.sample_rate / 2:
            raise ValueError(f"the offset must be within ±{self.sample_rate / 2:,.0f} Hz, not {offset:,.0f}")

        def fetch(start: int, count: int) -> np.ndarray:
            turns = np.arange(start, start + count) * (offset / self.sample_rate) % 1
            angle = (-2 * np.pi * turns).astype(np.float32)
            return self._fetch(start, count) * (np.cos(angle) + 1j * np.sin(angle))

        centre = None if self.centre_frequency is None else self.centre_frequency + offset
        return replace(self, _fetch=fetch, centre_frequency=centre) if offset else self

    def swapped(self) -> "Recording":
        """The recording with I and Q exchanged, which mirrors its spectrum."""
        return replace(self, _fetch=lambda start, count: np.complex64(1j) * self._fetch(start, count).conj())

    def resampled(self, sample_rate: float) -> "Recording":
        """The recording at another rate, converted as it is read. Times, and so annotations, keep their place."""
        if sample_rate == self.sample_rate:
            return self
        resampler, ratio = Resampler(self.sample_rate, sample_rate), sample_rate / self.sample_rate
        step = max(1, round(CHUNK_SAMPLES * min(1, ratio)))

        def fetch(start: int, count: int) -> np.ndarray:
            samples = np.empty((self.antennas, count), np.complex64)
            for at in range(0, count, step):
                span = start + at, min(step, count - at)
                first, stop = resampler.input_span(*span)
                samples[:, at : at + step] = resampler.outputs(self.read(first, stop - first), first, *span)
            return samples

        positions = {"core:sample_start", "core:sample_count"}
        return replace(
            self,
            _fetch=fetch,
            sample_rate=float(sample_rate),
            length=resampler.output_length(self.length),
            annotations=[a | {key: round(a[key] * ratio) for key in a.keys() & positions} for a in self.annotations],
        )
