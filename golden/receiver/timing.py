"""From a first lock to an NPUSCH burst's exact start, its first slot and its sample clock."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..dsp import Source, power
from ..uplink import Grant
from ..uplink.numerology import SYMBOLS_PER_SLOT
from .burst import nominal_band
from .dmrs_search import Match
from .estimation import peak
from .search import Candidate
from .segmentation import heard_slots
from .synchronisation import (
    MAX_SFO_PPM,
    Lock,
    coherent_slots,
    nominal_positions,
    sent_pilots,
    steady_slots,
    time_step,
    tones_at,
)


def _despread_pilots(source: Source, grant: Grant, lock: Lock, slots: int, delays: np.ndarray) -> np.ndarray:
    """Each slot's correlation with its DMRS at each delay: ``[delays, antennas, slots]``."""
    nominal = nominal_positions(grant, slots)[:, grant.dmrs_symbols, None] + delays
    tones = tones_at(source, grant, lock, nominal, whole=True)
    return np.einsum("asldt,slt->das", tones, sent_pilots(grant)[:slots].conj())


def _prefix_energy(source: Source, grant: Grant, lock: Lock, delays: np.ndarray) -> np.ndarray:
    """Each slot's energy in data symbols that are one pure tone from prefix to end: ``[delays, slots]``."""
    nominal = nominal_positions(grant, None)[:, grant.data_symbols]
    return np.stack([power(tones_at(source, grant, lock, nominal + d, whole=True)).sum(axis=(0, 2, 3)) for d in delays])


def _refit(source: Source, grant: Grant, lock: Lock, slots: int, reach: float, *, prefixes: bool = False) -> Lock:
    """Move the line of timing against time, by up to `reach` samples at either end of the first `slots`."""
    from scipy.interpolate import CubicSpline

    delays, fine = np.linspace(-reach, reach, 9), np.linspace(-reach, reach, 33)
    series = _despread_pilots(source, grant, lock, slots, delays)
    position = grant.schedule.position[:slots]
    span = (int(position[-1]) + 1) * grant.numerology.slot_samples
    sloped = span * MAX_SFO_PPM * 1e-6 > time_step(grant) / 4
    segment = min(coherent_slots(grant) // 2, -(-slots // 4)) if sloped else coherent_slots(grant)
    edges = np.flatnonzero(np.diff(position // segment, prepend=-1))
    counts = np.diff(edges, append=slots)
    energy = power(np.add.reduceat(series, edges, axis=-1)).sum(axis=1) / (counts * len(grant.dmrs_symbols))
    if prefixes:
        data = np.add.reduceat(_prefix_energy(source, grant, lock, delays), edges, axis=-1)
        # Unknown symbols count by the signal's share of their energy, as they do in the likelihood.
        share = energy.sum() / len(grant.dmrs_symbols) / (data.sum() / len(grant.data_symbols) + 1e-30)
        energy = energy + min(share, 1) * data
    energy = CubicSpline(delays, energy)(fine)
    if not sloped:
        return replace(lock, start=lock.start - reach + float(peak(energy.sum(axis=1))) * (fine[1] - fine[0]))
    when = np.add.reduceat(position + 0.5, edges) / counts / (position[-1] + 1)
    begin, end = (index.ravel() for index in np.indices((len(fine), len(fine))))
    path = np.rint(begin[:, None] + (end - begin)[:, None] * when).astype(int)
    change = (fine[end] - fine[begin]) / span * 1e6
    sfo_ppm = (lock.sfo_ppm or 0) + change
    scores = energy[path, np.arange(len(edges))].sum(axis=1) * (1 - 1e-7 * np.abs(change))
    best = int(np.where(np.abs(sfo_ppm) <= MAX_SFO_PPM, scores, -np.inf).argmax())
    # A slower clock lowers the tones too, and that was taken for a part of the carrier offset.
    cfo_hz = lock.cfo_hz + sum(nominal_band(grant)) / 2 * change[best] * 1e-6
    return Lock(lock.start + float(fine[begin[best]]), float(cfo_hz), float(sfo_ppm[best]))


def follow_timing(source: Source, grant: Grant, lock: Lock) -> Lock:
    """Refine the start and measure the sample clock, over ever more of the burst.

    One tone's DMRS marks few edges, and bluntly, so there the last word goes to the prefixes of all symbols.
    """
    total, slots, step = len(grant.schedule.slot), steady_slots(grant), time_step(grant)
    lock = _refit(source, grant, lock, slots, 2 * step)
    while slots < total:
        slots = min(total, 3 * slots)
        lock = _refit(source, grant, lock, slots, 2 * step)
    return _refit(source, grant, lock, total, step / 3, prefixes=grant.tones == 1)


@lru_cache(maxsize=16)
def _pilots_by_slot_number(grant: Grant) -> np.ndarray:
    return np.concatenate([sent_pilots(replace(grant, slot=slot, nprach=()))[:2, 0] for slot in range(0, 20, 2)])


def rank_starts(source: Source, match: Match, candidate: Candidate) -> list[tuple[float, int]]:
    """On several tones: by how many slots the burst may really start later, each with its log-likelihood."""
    from scipy.ndimage import uniform_filter1d

    grant, lock, size = match.grant, match.lock, match.grant.numerology.slot_samples
    position = grant.schedule.position[heard_slots(grant)]
    reach = 3 + min(max(candidate.last - candidate.first, grant.samples // 8) // size, 400)
    slots = np.arange(-2 * reach, grant.schedule.length + reach + 1)
    tones = tones_at(source, grant, lock, slots * size + grant.numerology.symbol_starts[SYMBOLS_PER_SLOT // 2])
    series = (tones * _pilots_by_slot_number(grant)[(grant.slot + slots) % 20].conj()).mean(axis=-1)
    inside = 2 * reach + position
    noise = max(float((power(tones).mean(axis=-1) - power(series))[:, inside].mean()), 1e-30) / (grant.tones - 1)
    width = 2 * min(16, len(position) // 2) + 1
    others = uniform_filter1d(series, width, mode="constant") * width - series
    along = (series * others.conj()).real.sum(axis=0) / (np.sqrt(power(others).sum(axis=0)) + 1e-30)
    level = min(max(float(np.mean(along[inside])), 0.1 * noise**0.5), 8 * noise**0.5)
    evidence = np.clip(2 * level * (along - level / 2) / noise, -8, 8)
    evidence[lock.position((slots + 0.5) * size) < candidate.earliest] = -8
    # Signal just before the start would be left unexplained, which picks the first of a train of bursts.
    before = np.cumsum(np.r_[0, np.where(lock.position((slots + 0.5) * size) < candidate.earliest, 0, evidence)])
    ranked = []
    for shift in range(-reach, reach + 1):
        if shift % 2 == 0 or not grant.group_hopping:
            at = 2 * reach + shift
            unexplained = (before[at] - before[at - reach : at + 1]).max()
            ranked.append((float(evidence[inside + shift].sum() - max(unexplained - 3, 0)), shift))
    best = max(ranked)[0]
    return sorted(((score - best, shift) for score, shift in ranked), key=lambda pair: -pair[0])
