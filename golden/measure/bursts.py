"""A known burst within somebody's samples: where it is, on what scale, and how faithful."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..receiver import receive
from ..uplink import SAMPLE_RATE, Preamble, Transmission, demodulate
from ..uplink.bursts import SentBurst, signal_of
from .spectrum import emission_mask, power_spectrum
from .transforms import best_lag

#: Below this likeness to the ideal waveform, the samples are taken for something else.
_RECOGNISED = 0.3
#: Samples on each side of a burst that may still hold its filter's edges.
_EDGE = 256
#: Half the distance between two neighbours, for values of unit mean power.
_DECISION = {"bpsk": 0.7, "qpsk": 0.7, "16qam": 0.3}


@dataclass(frozen=True, eq=False)
class BurstFit:
    burst: SentBurst
    #: The burst with its edges.
    samples: np.ndarray
    #: Samples before its nominal start, and the amplitude that a tone of unit power has.
    delay: float
    scale: float
    evm_percent: float
    #: The number of symbols; and the first that a receiver would take for another, with its right and its actual value.
    compared: int
    first_wrong: tuple[int, complex, complex] | None

    @cached_property
    def mask_margin_db(self) -> float:
        return emission_mask(power_spectrum(self.samples, SAMPLE_RATE)).margin_db

    @cached_property
    def is_lost(self) -> bool:
        """Whether the receiver fails on it, but not on the ideal burst. At a high rate, RV 2 alone never decodes."""
        return not self._decodes(self.samples) and self._decodes(np.pad(self.burst.waveform, _EDGE))

    def _decodes(self, samples: np.ndarray) -> bool:
        heard = receive(samples, signal_of(self.burst))
        if isinstance(self.burst, Preamble):
            return heard is not None and heard.ok and heard.signal == self.burst
        if self.burst.grant.format == 2:
            return heard is not None and heard.ack == bool(self.burst.payload[0])
        return heard is not None and heard.bits is not None and np.array_equal(heard.bits, self.burst.payload)


def _symbols(grid: np.ndarray, sent: Transmission) -> np.ndarray:
    """The grid with the DFT of its data undone."""
    symbols = grid.copy()
    symbols[:, sent.grant.data_symbols] = np.fft.ifft(grid[:, sent.grant.data_symbols], norm="ortho")
    return symbols.ravel()


def _npusch(samples: np.ndarray, sent: Transmission) -> tuple[np.ndarray, np.ndarray, float]:
    """The symbols, the ideal ones, and the further delay that a filter of even length adds."""
    grid, grant = demodulate(samples, sent.grant), sent.grant
    fractions = np.linspace(-1, 1, 41) * (grant.tones > 1)
    turns = np.exp(2j * np.pi * np.outer(fractions, np.arange(grant.tones)) / grant.numerology.fft_size)
    best = int(np.abs(turns @ (grid * sent.grid.conj()).sum(axis=(0, 1))).argmax())
    return _symbols(grid * turns[best], sent), _symbols(sent.grid, sent), float(fractions[best])


def _nprach(samples: np.ndarray, sent: Preamble) -> tuple[np.ndarray, np.ndarray, float]:
    """One value for each symbol group: how much of it is on its own subcarrier, away from its edges."""
    groups = (samples[: sent.samples] * sent.waveform.conj()).reshape(-1, sent.shape.group_samples)
    values = groups[:, _EDGE:-_EDGE].mean(axis=1)
    return values, np.ones(len(values)), 0.0


def fit_burst(samples: np.ndarray, burst: SentBurst) -> BurstFit | None:
    """None if the samples, at 1.92 MS/s, do not hold all of it. A preamble must be one with no gap in it."""
    lag, likeness = best_lag(burst.waveform, samples)
    if likeness < _RECOGNISED:
        return None
    actual, ideal, fraction = (
        _nprach(samples[lag:], burst) if isinstance(burst, Preamble) else _npusch(samples[lag:], burst)
    )
    gain = np.vdot(ideal, actual) / np.vdot(ideal, ideal)
    errors = np.abs(actual / gain - ideal)
    wrong = np.flatnonzero(errors > _DECISION[getattr(signal_of(burst), "modulation", "qpsk")])
    return BurstFit(
        burst=burst,
        samples=np.pad(samples, _EDGE)[lag : lag + signal_of(burst).samples + 2 * _EDGE],
        delay=lag + fraction,
        scale=float(abs(gain)),
        evm_percent=float(100 * np.linalg.norm(errors) / np.linalg.norm(ideal)),
        compared=len(ideal),
        first_wrong=(int(wrong[0]), complex(ideal[wrong[0]]), complex(actual[wrong[0]] / gain)) if len(wrong) else None,
    )
