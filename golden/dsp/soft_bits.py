"""From equalised symbols to soft bits. An LLR is ln(P(0)/P(1)); leading axes are a batch."""

import numpy as np

_ROOT_2, _ROOT_10 = 2**0.5, 10**0.5


def demap(weighted: np.ndarray, snr: np.ndarray, modulation: str) -> np.ndarray:
    """Exact LLRs of "bpsk", "qpsk" or "16qam" symbols (TS 36.211 §7.1), as ``[..., slots, bits in a slot]``.

    `weighted` is ``[..., slots, symbols, tones]``: each symbol multiplied by its `snr`, which is not in dB.
    """
    parts = np.ascontiguousarray(weighted, np.complex64).view(np.float32).reshape(*weighted.shape, 2)
    if modulation == "bpsk":
        llr = (parts[..., 0] + parts[..., 1]) * (2 * _ROOT_2)
    elif modulation == "qpsk":
        llr = parts * (2 * _ROOT_2)
    else:
        inner, outer, penalty = parts * (2 / _ROOT_10), parts * (6 / _ROOT_10), 0.8 * snr[..., None]
        sign = np.logaddexp(inner, outer - penalty) - np.logaddexp(-inner, -outer - penalty)
        ring = np.logaddexp(inner, -inner) - np.logaddexp(outer, -outer) + penalty
        llr = np.concatenate([sign, ring], axis=-1)
    return llr.reshape(*weighted.shape[:-2], -1)
