"""The power of complex samples."""

import numpy as np


def power(values: np.ndarray) -> np.ndarray:
    """|x|² of each value, without the square root that ``abs`` would take.

    >>> power(np.array([3 + 4j, 1j])).tolist()
    [25.0, 1.0]
    """
    return values.real**2 + values.imag**2
