"""What is left of a satellite's motion within a segment, as the satellite receiver tests have it (TS 36.181 §8.5)."""

from dataclasses import dataclass

import numpy as np

from ..checks import one_of
from ..dsp import interpolate
from ..uplink import SAMPLE_RATE, Grant, segment_starts
from ..uplink.schedule import RUN_MS

#: The tests give an "accumulated" frequency offset for each segment, and do not say how it arises. It may grow
#: through the segment, or be there all along.
DRIFTS = ("ramp", "constant")
#: Every row of the tests has these rates: of frequency in Hz/s, and of timing in s/s.
FREQUENCY_RATE, TIMING_RATE = 500.0, 10e-6


@dataclass(frozen=True, eq=False)
class SegmentDrift:
    """Errors of timing and frequency that start afresh in each segment, for each of a batch of links.

    Nothing binds the carrier's phase across a boundary, so each segment starts at a random one.
    """

    shape: str
    starts_s: np.ndarray
    segment_s: float
    #: ``[links, segments]``, in turns.
    phases: np.ndarray

    @classmethod
    def draw(cls, shape: str, grant: Grant, links: int, rng: np.random.Generator) -> "SegmentDrift":
        """`shape` is "ramp" or "constant"."""
        starts_s = np.array(segment_starts(grant)) / SAMPLE_RATE
        segment_s = (grant.segment_ms or RUN_MS) / 1e3
        return cls(one_of("drift", shape, DRIFTS), starts_s, segment_s, rng.random((links, len(starts_s))))

    def __getitem__(self, links: np.ndarray | slice) -> "SegmentDrift":
        return SegmentDrift(self.shape, self.starts_s, self.segment_s, self.phases[links])

    def _errors(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The phase ``[links, *times.shape]`` in turns, and the delay in seconds."""
        segment = np.maximum(np.searchsorted(self.starts_s, times, "right") - 1, 0)
        age = times - self.starts_s[segment]
        mean_hz = FREQUENCY_RATE * (age / 2 if self.shape == "ramp" else self.segment_s)
        return self.phases[:, segment] + mean_hz * age, TIMING_RATE * age

    def response(self, times: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """The gain ``[links, 1, *times.shape, frequencies]``, for seconds from the burst's start and for hertz."""
        turns, delay = self._errors(times)
        across = np.exp(-2j * np.pi * delay[..., None] * frequencies).astype(np.complex64)
        return np.exp(2j * np.pi * turns).astype(np.complex64)[:, None, ..., None] * across

    def apply(self, samples: np.ndarray, start: int = 0) -> np.ndarray:
        """Send ``[antennas, samples]`` at 1.92 MS/s through the first link. The burst begins at sample `start`."""
        n = np.arange(samples.shape[-1])
        turns, delay = self[:1]._errors((n - start) / SAMPLE_RATE)
        return interpolate(samples, n - delay * SAMPLE_RATE) * np.exp(2j * np.pi * turns).astype(np.complex64)
