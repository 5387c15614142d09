"""The NPUSCH channel interleaver (TS 36.212 §6.3.2, with §5.2.2.7 and §5.2.2.8)."""

import numpy as np
from numpy.typing import ArrayLike

from ..bits import as_bits
from ..checks import one_of

#: C_mux, the data symbols in time of one resource unit, by tones.
INTERLEAVER_COLUMNS = {1: 96, 3: 48, 6: 24, 12: 12}


def channel_interleave(bits: ArrayLike, tones: int, bits_per_symbol: int) -> np.ndarray:
    """Reorder ``[..., G]`` bits so that each subcarrier's share is consecutive in time (TS 36.212 §6.3.2).

    In each resource unit, groups of Q_m = `bits_per_symbol` bits are written along `tones` rows and read
    down the columns. One tone is unchanged.
    """
    e = as_bits(bits)
    columns = INTERLEAVER_COLUMNS[one_of("tones", tones, tuple(INTERLEAVER_COLUMNS))]
    unit = tones * columns * one_of("bits_per_symbol", bits_per_symbol, (1, 2, 4))
    if e.shape[-1] % unit:
        raise ValueError(f"bits must fill whole resource units of {unit}, not be {e.shape[-1]} long")
    groups = np.ascontiguousarray(e).view(f"u{bits_per_symbol}")  # each group moves as one word
    read = groups.reshape(*e.shape[:-1], -1, tones, columns).swapaxes(-1, -2)
    return np.ascontiguousarray(read).view(np.uint8).reshape(e.shape)
