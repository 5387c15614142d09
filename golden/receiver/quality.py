"""SNR, EVM and the last of the carrier offset, measured against what is known to have been sent."""

from dataclasses import dataclass

import numpy as np

from ..dsp import power
from ..uplink import Grant, dmrs
from ..uplink.mapping import puncture
from ..uplink.numerology import SYMBOLS_PER_SLOT
from .demapping import across_tones, dft_matrix
from .detection import chance
from .estimation import at_symbols, pilot_noise, remove_offset, residual_offset, smooth_channel
from .segmentation import coherent_stretches, heard_slots
from .synchronisation import coherent_slots, slot_rate
from .trackers import first_pilots

_SYMBOLS_KEPT = 512


@dataclass(frozen=True, eq=False)
class LinkQuality:
    """What :func:`measure` finds. `offset_hz` is the carrier offset that was still in the grid."""

    offset_hz: float
    snr_db: float
    evm_percent: float
    symbols: np.ndarray


def decibels(ratio: float) -> float:
    """Held between −40 and 99 dB, so that silence and a noiseless signal still give numbers."""
    return float(10 * np.log10(np.clip(ratio, 1e-4, 10**9.9)))


def pilot_fit(grid: np.ndarray, grant: Grant) -> tuple[float, float]:
    """The share of the DMRS symbols' energy that the DMRS explains, and how likely noise is to do as well."""
    heard = heard_slots(grant)
    grid, known = puncture(grant, grid)[:, heard], ~grant.punctured[heard][:, grant.dmrs_symbols]
    # Every slot counts alike, or a few that overlap some strong signal would decide the matter.
    level = np.sqrt(power(grid).mean(axis=(0, 2, 3)))[:, None, None] + 1e-18
    pilots = grid[..., grant.dmrs_symbols, :] * dmrs(grant)[heard].conj() / level
    # Short stretches suit a channel that moves, and long ones a weak signal.
    short = np.arange(len(known)) if grant.segment_gap else grant.schedule.position
    position, slots = coherent_stretches(grant, coherent_slots(grant))
    fits = []
    for stretch in (short // (4 if grant.tones * len(grant.dmrs_symbols) == 1 else 2), position[heard] // slots):
        edges = np.flatnonzero(np.diff(stretch, prepend=-1))
        counts = np.add.reduceat(known.sum(axis=1), edges) * grant.tones
        sums = np.add.reduceat(pilots.sum(axis=(-2, -1)), edges, axis=-1)
        share = float((power(sums) / counts).sum() / (power(pilots).sum() + 1e-30))
        fits.append((share, float(chance(share, sums.size, pilots[:, known], (0, 1, 2)))))
    return fits[0][0], min(fits[0][1], fits[1][1])


def measure(grid: np.ndarray, grant: Grant, sent: np.ndarray | None = None) -> LinkQuality:
    """Compare ``[antennas, slots sent, 7, tones]`` with the grid that was `sent`, or else with the DMRS alone."""
    everything = tuple(range(SYMBOLS_PER_SLOT))
    known = everything
    if sent is None:
        known, sent = grant.dmrs_symbols, np.zeros(grid.shape[1:], np.complex64)
        sent[:, known] = dmrs(grant)
    grid, sent = puncture(grant, grid)[None], puncture(grant, sent)
    energy, counted = power(sent).sum(axis=-2)[None, None], ~grant.punctured & np.isin(everything, known)
    offset_hz = residual_offset((grid * sent.conj()).sum(axis=-2), energy, grant, slot_rate(grant) / 4)
    grid = remove_offset(grid, grant, offset_hz)
    sums, noise = (grid * sent.conj()).sum(axis=-2), pilot_noise(first_pilots(grid, grant), grant)
    for _ in range(2):
        channel, leverage = smooth_channel(sums, energy, noise, grant)
        channel = at_symbols(channel, grant, float(np.mean(known)), everything)
        unfitted = max(1 - float(leverage[0]), 0.25)  # the estimate absorbs the rest of the noise
        noise = np.array([power(grid - channel * sent)[..., counted, :].mean() / unfitted + 1e-30])
    equalised = ((grid * channel.conj()).sum(axis=1) / (power(channel).sum(axis=1) + 1e-30))[0]
    evm = np.sqrt(power(equalised - sent)[counted].mean() / unfitted)
    data = equalised[~grant.punctured & np.isin(everything, grant.data_symbols)]
    symbols = across_tones(data, dft_matrix(grant.tones).conj()).ravel()
    signal = (power(grid[..., counted, :]).mean() - noise[0]) / power(sent[counted]).mean()
    kept = symbols[:: -(-len(symbols) // _SYMBOLS_KEPT)].astype(np.complex64)
    return LinkQuality(float(offset_hz[0]), decibels(signal / noise[0]), float(100 * evm), kept)
