"""Fine timing and frequency from NPSS."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...dsp import power
from ..cell import LTE_CONTROL_SYMBOLS
from ..ofdm import FFT_SIZE, FRAME_SAMPLES, SAMPLE_RATE, SAMPLES_PER_MS, SYMBOL_STARTS, TONES
from ..signals import npss
from .npss_search import NpssCandidate
from .source import TINY, SampleHistory

_DELAYS = np.arange(-16, 17)
_OFFSETS_HZ = np.arange(-900, 901, 100)
#: Resolution cells among those delays and offsets.
_CELLS = 30
NPSS_ELEMENTS = 121
_SPUR_RATIO = 3


def significance(total: float, terms: int, hypotheses: float) -> float:
    """−log10 of a bound on the chance that noise lifts any of `hypotheses` sums of unit exponentials to `total`."""
    mean = max(total / terms, 1.0)
    return float((terms * (mean - 1 - np.log(mean)) - np.log(hypotheses)) / np.log(10))


def unit_energy(elements: np.ndarray) -> np.ndarray:
    """``[N, symbols, subcarriers]``, scaled so that noise correlates with a unit-modulus sequence to a power of 1.

    A subcarrier far above the others holds a spur, and is turned down first.
    """
    level = power(elements).mean(axis=(0, 1))
    elements = elements * np.minimum(1, _SPUR_RATIO * np.median(level) / np.maximum(level, TINY))
    energy = power(elements).sum(axis=(1, 2), keepdims=True)
    return elements / np.sqrt(np.maximum(energy, TINY))


def peak_position(values: np.ndarray, axis_values: np.ndarray) -> float:
    """Where the parabola through the largest of `values` and its neighbours peaks."""
    at = int(values.argmax())
    if 0 < at < len(values) - 1 and (bend := 2 * values[at] - values[at - 1] - values[at + 1]) > 0:
        step = axis_values[1] - axis_values[0]
        return float(axis_values[at] + step * (values[at + 1] - values[at - 1]) / (2 * bend))
    return float(axis_values[at])


def correlation_snr(level: float) -> float:
    """The SNR after correlation of an NPSS whose level is 1 for noise and 121 at most."""
    return max(level - 1, 1e-3) / max(1 - level / NPSS_ELEMENTS, 1e-2)


class NpssFit(NamedTuple):
    """How far some NPSS are from where they were expected. `total` is 1 a frame for noise and 121 at most."""

    delay: float
    offset_hz: float
    total: float
    frames: int
    #: What `total` would be for each frame if all that repeats every 20 ms were NPSS.
    repeating: float

    @property
    def snr(self) -> float:
        """Of all the frames together, after correlation."""
        return self.frames * correlation_snr(self.total / self.frames)

    @property
    def is_present(self) -> bool:
        return significance(self.total, self.frames, _CELLS) > 2


@cache
def _steering() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    over_time = np.exp(-2j * np.pi * np.outer(_OFFSETS_HZ, SYMBOL_STARTS[LTE_CONTROL_SYMBOLS:]) / SAMPLE_RATE)
    return npss()[LTE_CONTROL_SYMBOLS:, :11].conj(), over_time, np.exp(2j * np.pi * np.outer(TONES[:11], _DELAYS))


def measure_npss(source: SampleHistory, starts: np.ndarray, cfo_hz: float) -> NpssFit:
    """Look for NPSS near the subframes that begin at `starts`."""
    template, over_time, over_tones = _steering()
    elements = unit_energy(source.apart(starts, cfo_hz)[:, LTE_CONTROL_SYMBOLS:, :11]) * template
    surface = power(over_time @ elements @ over_tones).sum(axis=0)
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    delay, offset = peak_position(surface[row], _DELAYS), peak_position(surface[:, column], _OFFSETS_HZ)
    alike = power((elements[2:] * elements[:-2].conj()).sum(axis=(1, 2)))
    repeating = NPSS_ELEMENTS * max(float(np.mean(alike)) - 3 / NPSS_ELEMENTS, 0) ** 0.5 if len(alike) else 0
    return NpssFit(delay, offset, float(surface[row, column]), len(starts), repeating)


def subframe_starts(line: NpssCandidate, times: np.ndarray) -> np.ndarray:
    return line.start + times * (FRAME_SAMPLES + line.drift) / 10


def whole_frames(source: SampleHistory, line: NpssCandidate, subframe: int) -> range:
    """The frames, counted along `line`, whose `subframe` lies in the source from its fourth symbol on."""
    origin, step = line.start + subframe * SAMPLES_PER_MS, FRAME_SAMPLES + line.drift
    last = (source.length - SAMPLES_PER_MS + 4 - origin) // step
    return range(-int((origin + 3 * FFT_SIZE - source.oldest) // step), int(last) + 1)
