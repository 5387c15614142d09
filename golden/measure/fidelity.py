"""How closely a waveform follows the ideal one for a known transmission."""

from dataclasses import dataclass

import numpy as np

from ..uplink import Transmission, demodulate


@dataclass(frozen=True, eq=False)
class Fidelity:
    """What :func:`compare_with_ideal` finds."""

    #: The measured grid ``[slots sent, 7, tones]``, divided by the one complex gain that fits it best.
    grid: np.ndarray
    #: The data symbols in the order sent, with the DFT undone.
    symbols: np.ndarray
    evm_percent: float


def compare_with_ideal(waveform: np.ndarray, transmission: Transmission, delay: int = 0) -> Fidelity:
    """EVM over every resource element of a 1.92 MS/s waveform that lags the ideal one by `delay` samples.

    The FFT window is that of TS 36.101 Annex F, but one complex gain serves the whole transmission in place
    of its equaliser, so passband ripple and phase drift count as error.
    """
    ideal, grant = transmission.grid, transmission.grant
    grid = demodulate(waveform[delay:], grant)
    gain = np.vdot(ideal, grid) / np.vdot(ideal, ideal)
    if gain == 0:
        raise ValueError("the waveform holds nothing of the transmission")
    grid = grid / gain
    symbols = np.fft.ifft(grid[:, grant.data_symbols], norm="ortho").ravel()
    return Fidelity(grid, symbols, float(100 * np.linalg.norm(grid - ideal) / np.linalg.norm(ideal)))
