"""How an NPUSCH burst lies in the samples, by start, carrier offset and sample clock, and reading its grid there."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..dsp import Source
from ..uplink import SAMPLE_RATE, Grant, dmrs, single_tone_phase
from .estimation import phasor

MAX_SFO_PPM = 60


@dataclass(frozen=True)
class Lock:
    """How a burst lies in the samples: its sample n is at ``start + n·(1 + sfo_ppm/10⁶)``."""

    start: float
    cfo_hz: float
    sfo_ppm: float | None = None

    def position(self, nominal: np.ndarray | float) -> np.ndarray:
        return self.start + np.asarray(nominal) * (1 + (self.sfo_ppm or 0) * 1e-6)


def time_step(grant: Grant) -> int:
    """Samples between the starts that are tried: about a third of the width of the DMRS's correlation peak."""
    return grant.numerology.fft_size // {1: 4, 3: 8, 6: 16, 12: 32}[grant.tones]


def slot_rate(grant: Grant) -> float:
    """In Hz. The DMRS cannot tell apart carrier offsets that differ by a multiple of it."""
    return SAMPLE_RATE / grant.numerology.slot_samples


def coherent_slots(grant: Grant) -> int:
    """32 ms at 15 kHz, 64 ms at 3.75 kHz."""
    return 64 if grant.spacing == 15 else 32


def steady_slots(grant: Grant) -> int:
    """How many of the first slots the worst sample clock leaves within reach of one time step."""
    samples = 1.5 * time_step(grant) / (MAX_SFO_PPM * 1e-6)
    return int(np.searchsorted(grant.schedule.position, samples / grant.numerology.slot_samples))


def tone_frequencies(grant: Grant) -> np.ndarray:
    """In turns per sample."""
    return np.array([grant.numerology.half_steps(k) for k in grant.subcarriers]) / (2 * grant.numerology.fft_size)


def tones_at(source: Source, grant: Grant, lock: Lock, nominal: np.ndarray, *, whole: bool = False) -> np.ndarray:
    """``[antennas, *nominal.shape, tones]`` of the symbols whose prefixes end at `nominal`.

    The window opens in the middle of the prefix, or spans the `whole` symbol.
    """
    grid, tones, offset = grant.numerology, tone_frequencies(grant), lock.cfo_hz / SAMPLE_RATE
    prefix = grid.prefixes[-1]
    length, early = (grid.fft_size + prefix, prefix) if whole else (grid.fft_size, prefix / 2)
    exact = lock.position(nominal)
    starts = np.rint(exact - early).astype(np.int64)
    values = source.correlate(starts, phasor(-np.outer(np.arange(length), tones + offset)) / length)
    return values * phasor(-(offset * starts)[..., None] - (starts - exact)[..., None] * tones)


def nominal_positions(grant: Grant, slots: int | None) -> np.ndarray:
    """``[slots, 7]``: the samples from the scheduled start to the end of each prefix. None is every slot."""
    return grant.schedule.position[:slots, None] * grant.numerology.slot_samples + grant.numerology.symbol_starts


@lru_cache(maxsize=16)
def _rotation(grant: Grant) -> np.ndarray:
    return np.exp(1j * single_tone_phase(grant)).astype(np.complex64)[..., None]


def read_grid(source: Source, grant: Grant, lock: Lock) -> np.ndarray:
    """The resource grid ``[antennas, slots sent, 7, tones]``, with the single-tone rotation undone."""
    return tones_at(source, grant, lock, nominal_positions(grant, None)) * _rotation(grant).conj()


@lru_cache(maxsize=64)
def sent_pilots(grant: Grant) -> np.ndarray:
    """The DMRS as it enters the inverse FFT: ``[slots sent, DMRS symbols, tones]``."""
    return (dmrs(grant) * np.exp(1j * single_tone_phase(grant)[:, grant.dmrs_symbols, None])).astype(np.complex64)
