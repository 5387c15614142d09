"""What the power over time shows: where the bursts are, and their peak-to-average ratio."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .limits import decibels

_BLOCK_S = 125e-6
#: A shorter silence does not end a burst. The shortest burst is twice as long.
_PAUSE_BLOCKS = 4
#: The least ratio of the strongest burst to the quietest moment at which there is any silence.
_CONTRAST = 10
#: A burst that is this much weaker than the strongest is taken for silence.
_DYNAMIC_RANGE = 1e4
_GATE_S = 25e-6
#: The probabilities at which the power distribution is given.
CCDF_PROBABILITIES = np.logspace(0, -4, 41)


def _block_means(values: np.ndarray, size: int) -> np.ndarray:
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)


def _block_powers(chunks: Iterable[np.ndarray], size: int) -> np.ndarray:
    """The power in each block, without the DC spur of the radio that recorded it."""
    held = np.zeros(0, np.complex64)
    powers, means = [held.real], [held]
    for chunk in chunks:
        held = np.concatenate([held, chunk])
        powers.append(_block_means(np.abs(held) ** 2, size))
        means.append(_block_means(held, size))
        held = held[len(powers[-1]) * size :]
    power, mean = np.concatenate(powers), np.concatenate(means)
    if not power.any():
        return power
    spur = complex(np.median(mean.real[power > 0]), np.median(mean.imag[power > 0])) if power[1:-1].all() else 0j
    return np.maximum(power - np.abs(mean) ** 2 + np.abs(mean - spur) ** 2, 0)


def find_bursts(chunks: Iterable[np.ndarray], sample_rate: float) -> list[tuple[float, float]]:
    """The start and end in seconds of each burst in consecutive pieces of a signal, to within 0.125 ms.

    A signal with no silence in it is one burst, and one that is all zeros has none.
    """
    size = round(_BLOCK_S * sample_rate)
    power = _block_powers(chunks, size)
    # Radios start and stop with zeros, which say nothing about their noise.
    live = np.flatnonzero(power)
    if not len(live):
        return []
    first, power = live[0], power[live[0] : live[-1] + 1]
    runs = [(0, len(power))]
    if len(power) > 2 * _PAUSE_BLOCKS:
        level = np.convolve(power, np.ones(_PAUSE_BLOCKS) / _PAUSE_BLOCKS, "valid")
        if level.max() > _CONTRAST * level.min():
            on = np.flatnonzero(power > max(5 * level.min(), level.max() / _DYNAMIC_RANGE))
            runs = []
            for run in np.split(on, np.flatnonzero(np.diff(on) > _PAUSE_BLOCKS) + 1):
                run = run[power[run] > np.median(power[run]) / 10]
                if len(run) >= 1.5 * _PAUSE_BLOCKS:
                    runs.append((run[0], run[-1] + 1))
    return [
        (float((first + low) * size / sample_rate), float((first + high) * size / sample_rate)) for low, high in runs
    ]


def sounding(waveform: np.ndarray, sample_rate: float) -> np.ndarray:
    """For each sample, whether the transmitter is on: not before or after the burst, in a gap or in a guard."""
    size = max(1, round(_GATE_S * sample_rate))
    power = np.abs(waveform) ** 2
    level = _block_means(np.pad(power, (0, -len(power) % size)), size)
    return np.repeat(level > level @ level / level.sum() / 20, size)[: len(power)]


@dataclass(frozen=True, eq=False)
class PeakToAverage:
    """Instantaneous power over the mean power while the transmitter is on."""

    peak_db: float
    #: The ratio that is exceeded with each of :data:`CCDF_PROBABILITIES`.
    ccdf_db: np.ndarray

    @property
    def per_mille_db(self) -> float:
        """The ratio that 0.1 % of the samples exceed."""
        return float(self.ccdf_db[np.argmin(np.abs(CCDF_PROBABILITIES - 1e-3))])


def peak_to_average(waveform: np.ndarray, sample_rate: float) -> PeakToAverage:
    power = np.abs(waveform[sounding(waveform, sample_rate)]) ** 2
    power = power / power.mean()
    return PeakToAverage(float(decibels(power.max())), decibels(np.quantile(power, 1 - CCDF_PROBABILITIES)))
