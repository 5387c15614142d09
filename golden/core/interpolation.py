"""The integer model of the interpolator in front of an RF converter."""

import numpy as np

from ..lut.design import OUTPUT_BITS
from ..uplink.numerology import SAMPLE_RATE

ORDER = 3
CONVERTER_BITS = 16
#: On the RFSoC4x2 this filter raises the rate to 307.2 MHz, and the converter's own filters to 4.9152 GS/s.
RF_INTERPOLATION = 160
RF_CLOCK_HZ = RF_INTERPOLATION * SAMPLE_RATE
RF_DAC_HZ = 16 * RF_CLOCK_HZ
#: What the board's synthesiser gives the converter's PLL.
RF_REFERENCE_HZ = 491_520_000


def growth_bits(ratio: int) -> int:
    """The bits by which the filter's gain, ratio², widens a sample."""
    return (ratio ** (ORDER - 1) - 1).bit_length()


def interpolate(samples: np.ndarray, ratio: int) -> np.ndarray:
    """A third-order CIC filter: 12-bit samples to 16-bit ones at `ratio` times the rate, with the filter's tail.

    Its impulse response is nowhere negative, so no input can overflow.
    """
    parts = np.repeat(np.stack([samples.real, samples.imag]).astype(np.int64), ratio, axis=-1)
    for _ in range(ORDER - 1):
        parts = np.array([np.convolve(part, np.ones(ratio, np.int64)) for part in parts])
    i, q = parts << CONVERTER_BITS >> OUTPUT_BITS + growth_bits(ratio)
    return i + 1j * q
