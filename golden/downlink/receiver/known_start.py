"""Captures too short to synchronise, which start on a subframe that the user names."""

import numpy as np

from ..ofdm import FFT_SIZE, SAMPLE_IN_SYMBOL, SAMPLE_RATE, SAMPLES_PER_MS, ofdm_demodulate, restore_half_shift
from .npss_search import MAX_CFO_HZ
from .pilots import align, pilot_layout
from .source import SampleHistory

_SUBFRAMES = 80
_SPACING_HZ = SAMPLE_RATE / FFT_SIZE


def _prefix_offset_hz(samples: np.ndarray) -> float:
    """The carrier offset modulo 15 kHz. Each prefix is the negative of its symbol's end."""
    prefix = np.flatnonzero(np.resize(SAMPLE_IN_SYMBOL < 0, len(samples) - FFT_SIZE))
    return float(np.angle(-np.vdot(samples[prefix], samples[prefix + FFT_SIZE])) / (2 * np.pi) * _SPACING_HZ)


def known_start(source: SampleHistory, cell_id: int, subframe: int) -> tuple[float, bool]:
    """The carrier offset under which NRS is clearest, and whether the capture lacks the half-subcarrier shift."""
    times = subframe + np.arange(min(source.length // SAMPLES_PER_MS, _SUBFRAMES))
    given, layout = source.read(0, len(times) * SAMPLES_PER_MS).astype(complex), pilot_layout(cell_id, 1)
    best, best_score = (0.0, False), -1.0
    for removed, head in ((False, given), (True, restore_half_shift(given))):
        aliases = _prefix_offset_hz(head) + _SPACING_HZ * np.arange(-3, 4)
        # In noise the prefix says little, and most such captures have had their offset removed.
        for cfo_hz in [0.0, *aliases[abs(aliases) <= MAX_CFO_HZ].tolist()]:
            fit = align(layout.take(ofdm_demodulate(head, cfo_hz=cfo_hz), times, times % 10 != 5), layout, 1000)
            # Leakage between subcarriers can add power by chance, but never makes the pilots agree better.
            if (score := fit.power * fit.share**4) > best_score:
                best, best_score = (cfo_hz + fit.offset_hz, removed), score
    return best
