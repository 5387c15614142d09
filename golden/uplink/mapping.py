"""From modulation symbols to the resource grid (TS 36.211 §10.1.3.4, §10.1.3.6)."""

import numpy as np

from .grant import Grant
from .numerology import SYMBOLS_PER_SLOT


def transform_precode(symbols: np.ndarray, tones: int) -> np.ndarray:
    """The unitary DFT of each group of `tones` symbols (TS 36.211 §10.1.3.4). The shape is kept."""
    symbols = np.asarray(symbols)
    if symbols.ndim == 0 or tones < 1 or symbols.shape[-1] % tones:
        raise ValueError(f"symbols must come in whole groups of {tones}, not the shape {list(symbols.shape)}")
    return np.fft.fft(symbols.reshape(*symbols.shape[:-1], -1, tones), norm="ortho").reshape(symbols.shape)


def map_resources(grant: Grant, data: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Lay out data and DMRS, repeating slots as the grant asks (TS 36.211 §10.1.3.6, §10.1.4.2).

    `data` is ``[..., codewords, symbols]`` and `reference` is as :func:`dmrs` gives it.
    The result is ``[..., slots sent, 7, tones]``: the allocated subcarriers only.
    """
    batch, when = data.shape[:-2], grant.schedule
    by_slot = data.reshape(*batch, grant.codewords, grant.codeword_slots, -1, grant.tones)
    grid = np.empty((*batch, len(when.slot), SYMBOLS_PER_SLOT, grant.tones), data.dtype)
    grid[..., grant.data_symbols, :] = by_slot[..., when.codeword, when.codeword_slot, :, :]
    grid[..., grant.dmrs_symbols, :] = reference
    return grid


def puncture(grant: Grant, grid: np.ndarray) -> np.ndarray:
    """``[..., slots sent, 7, tones]`` with zeros for the symbols that are not sent (TS 36.211 §10.1.3.6)."""
    return grid * ~grant.punctured[..., None] if grant.is_punctured else grid
