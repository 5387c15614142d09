"""What NRS says of the channel: its delay and carrier offset, its noise, and how fast it changes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...dsp import power
from ..cell import SUBCARRIERS
from ..ofdm import SAMPLE_RATE, SYMBOL_STARTS, TONES
from ..signals import nrs
from .npss_fit import peak_position
from .source import TINY

#: Time constants of the smoothing, in slots. Cross-validation picks one, so it suits both SNR and Doppler.
_SMOOTHING = 2.0 ** np.arange(-1, 9)
_DELAYS = np.arange(-10, 11)
#: The RMS delay spread assumed between pilots: about that of the ETU profile.
_DELAY_SPREAD_S = 1e-6


class PilotLayout(NamedTuple):
    """Where a cell's NRS lies. Each port has four pilots in a slot, on the same four subcarriers."""

    subcarriers: np.ndarray
    #: The ``[2 slots, ports, 4]`` symbol of each, and the ``[10 subframes, 2, ports, 4]`` conjugate of its value.
    symbols: np.ndarray
    conjugates: np.ndarray

    def take(self, elements: np.ndarray, times: np.ndarray, has_nrs: np.ndarray) -> np.ndarray:
        """``[N, 2, ports, 4]`` samples of the channel, which are zero where there is no NRS."""
        return elements[:, self.symbols, self.subcarriers] * self.conjugates[times % 10] * has_nrs[:, None, None, None]

    def interpolator(self, noise_share: float) -> np.ndarray:
        """The ``[4, 12]`` Wiener filter from the pilots' subcarriers to all."""
        distance_hz = 15e3 * (self.subcarriers[:, None] - np.arange(SUBCARRIERS))
        correlation = np.exp(-2 * (np.pi * _DELAY_SPREAD_S * distance_hz) ** 2)
        return np.linalg.solve(correlation[:, self.subcarriers] + noise_share * np.eye(4), correlation)


@lru_cache(maxsize=16)
def pilot_layout(cell_id: int, ports: int) -> PilotLayout:
    k, known = np.arange(cell_id % 3, SUBCARRIERS, 3), nrs(cell_id)
    symbols = abs(known[:ports, 0, :7, :][..., k]).argmax(axis=1) + np.array([0, 7])[:, None, None]
    values = known[np.arange(ports)[:, None], np.arange(10)[:, None, None, None], symbols, k]
    return PilotLayout(k, symbols, values.conj())


class Alignment(NamedTuple):
    """The residual delay in samples and carrier offset that best explain some NRS."""

    delay: float
    offset_hz: float
    #: The power that they explain, and its share of all the power on those elements.
    power: float
    share: float


def align(pilots: np.ndarray, layout: PilotLayout, reach_hz: float) -> Alignment:
    """Fit the ``[N, 2, ports, 4]`` pilots of consecutive subframes, with an offset of up to ±`reach_hz` ≤ 1000."""
    values = pilots.reshape(-1, *pilots.shape[2:]).transpose(1, 2, 0)
    size = max(256, 2 << values.shape[-1].bit_length())
    reach = min(int(reach_hz * size * 0.5e-3), size // 2 - 1)
    offsets = np.arange(-reach, reach + 1) / (size * 0.5e-3)
    spectrum = np.fft.fft(values, size)[..., np.arange(-reach, reach + 1)]
    spectrum *= np.exp(-2j * np.pi / SAMPLE_RATE * SYMBOL_STARTS[layout.symbols[0]][..., None] * offsets)
    surface = power(np.exp(2j * np.pi * np.outer(_DELAYS, TONES[layout.subcarriers])) @ spectrum).sum(axis=0)
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    delay, offset = peak_position(surface[:, column], _DELAYS), peak_position(surface[row], offsets)
    explained = float(surface[row, column]) / max(int(np.count_nonzero(values[0])), 1)
    return Alignment(delay, offset, explained, explained / max(float(power(values).sum()), TINY))


class Smoothed(NamedTuple):
    #: ``[slots, columns]``, and for each slot the share of a pilot's noise that is left in it.
    values: np.ndarray
    kept_share: np.ndarray
    #: For each slot, the power by which it differs from what the others predict, less their own noise.
    noise: np.ndarray


def smooth(values: np.ndarray, present: np.ndarray, constant: float) -> Smoothed:
    """``[slots, columns]`` under exp(−|n|/constant). `present` is 1.0 for a slot that has values, and else 0.0."""
    from ._smoothing_kernel import neighbours

    others, weights, squares = neighbours(values, present, constant, 2)
    errors, total = (values - others) * present[:, None], np.maximum(weights + present, 1e-100)
    noise = power(errors).sum(axis=1) / (values.shape[1] * (1 + squares / np.maximum(weights, 1e-100) ** 2))
    return Smoothed(others + errors / total[:, None], (squares + present) / total**2, noise)


def best_smoothing(values: np.ndarray, present: np.ndarray, *, sees_ahead: bool) -> float:
    """The time constant under which the other slots, or only the earlier ones, best predict each slot."""
    from ._smoothing_kernel import neighbours

    by_port = np.ascontiguousarray(values.reshape(len(values), -1, 4).sum(axis=-1))
    errors = [
        present @ power(by_port - neighbours(by_port, present, constant, 1 + sees_ahead)[0]).sum(axis=1)
        for constant in _SMOOTHING
    ]
    return float(_SMOOTHING[np.argmin(errors)])
