"""The first lock on an NPUSCH burst: a search for its DMRS over starts and carrier offsets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..dsp import Source, power
from ..uplink import SAMPLE_RATE, Grant
from .burst import nominal_band
from .estimation import peak, periodogram, phasor
from .search import Candidate
from .synchronisation import (
    Lock,
    coherent_slots,
    sent_pilots,
    slot_rate,
    steady_slots,
    time_step,
    tone_frequencies,
)

_MOST_CELLS = 1 << 16
_MOST_STARTS = 1 << 19
#: A short burst's DMRS fits several cells equally well.
_MOST_CELLS_TRIED = 12
#: The DMRS energy, over the noise density, that makes a search safe even in a fade.
_AMPLE_ENERGY = 150


@lru_cache(maxsize=64)
def _pilot_shapes(grant: Grant, slots: int) -> tuple[tuple[bytes, ...], np.ndarray, np.ndarray]:
    """The few distinct DMRS shapes of the first slots; which one each slot has; and its phase."""
    pilots = sent_pilots(grant)[:slots].reshape(slots, -1)
    keys = [(np.round(row / row[0], 3) + 0).tobytes() for row in pilots.astype(complex)]
    shapes = tuple(dict.fromkeys(keys))
    return shapes, np.array([shapes.index(key) for key in keys]), pilots[:, 0]


def _slot_waveform(grant: Grant, shape: bytes) -> np.ndarray:
    """A slot that holds only its DMRS."""
    grid, slot = grant.numerology, np.zeros(grant.numerology.slot_samples, np.complex64)
    for symbol, values in zip(grant.dmrs_symbols, np.frombuffer(shape, complex).reshape(-1, grant.tones), strict=True):
        m = np.arange(-grid.prefixes[symbol], grid.fft_size)
        slot[grid.symbol_starts[symbol] + m] = phasor(np.outer(m, tone_frequencies(grant))) @ values
    return slot


@dataclass(frozen=True)
class Match:
    """A peak of the DMRS search. `grant` has a slot whose DMRS fits."""

    score: float
    lock: Lock
    grant: Grant


def _best_starts(filtered: np.ndarray, grant: Grant, slots: int, starts: int) -> np.ndarray:
    """Score, start and turns per slot, ``[3, offsets]``, of matched filters' ``[offsets, antennas, shapes, time]``."""
    _, which, phase = _pilot_shapes(grant, slots)
    position = grant.schedule.position[:slots]
    span, flat = int(position[-1]) + 1, filtered.reshape(*filtered.shape[:2], -1)
    index, weight = np.zeros(span, int), np.zeros(span, np.complex64)
    index[position] = which * filtered.shape[-1] + position * (grant.numerology.slot_samples // time_step(grant))
    weight[position] = phase.conj() * ~grant.punctured[:slots].all(axis=1)
    best, each = np.full((3, len(flat)), -1.0), np.arange(len(flat))
    step = max(1, _MOST_CELLS // max(span, 4) // flat[..., 0].size)
    for first in range(0, starts, step):
        series = flat.take(np.arange(first, min(first + step, starts))[:, None] + index, axis=-1) * weight
        spectrum = periodogram(series, coherent_slots(grant), max(2, 8 // span)).sum(axis=1)
        top = spectrum.max(axis=-1)
        # Weighting by the share that is explained keeps a stronger signal of another kind from winning.
        scores = top * (top / (power(series).sum(axis=(1, 3)) + 1e-30))
        row = scores.argmax(axis=-1)
        column = spectrum[each, row].argmax(axis=-1)
        around = spectrum[each[:, None], row[:, None], (column[:, None] + [-1, 0, 1]) % spectrum.shape[-1]]
        found = np.stack([scores[each, row], first + row, (column + peak(around) - 1) / spectrum.shape[-1]])
        best = np.where(found[0] > best[0], found, best)
    return best


def _matches(
    source: Source, grants: Sequence[Grant], first: int, count: int, offsets_hz: np.ndarray, slots: int
) -> list[Match]:
    from scipy import fft

    grant, step = grants[0], time_step(grants[0])
    length = count + (int(grant.schedule.position[slots - 1]) + 2) * grant.numerology.slot_samples
    points = fft.next_fast_len(-(-length // step))
    spectrum = fft.fft(source.read(first, length), points * step)
    bin_hz = SAMPLE_RATE / (points * step)
    # Taking one band of bins and folding it decimates each filter's output by `step`.
    band = round(sum(nominal_band(grant)) / 2 / bin_hz) + np.arange(points) - points // 2
    band = band[np.argsort(band % points)]
    shapes = list(dict.fromkeys(shape for g in grants for shape in _pilot_shapes(g, slots)[0]))
    filters = np.stack([fft.fft(_slot_waveform(grant, shape), points * step)[band].conj() for shape in shapes])
    filters /= np.abs(filters).max() * points * step
    matches, shifts = [], np.rint(offsets_hz / bin_hz).astype(int)
    together = max(1, _MOST_CELLS // filters.size)
    for some in np.split(shifts, range(together, len(shifts), together)):
        filtered = fft.ifft(spectrum[:, band + some[:, None]].swapaxes(0, 1)[:, :, None] * filters, norm="forward")
        for g in grants:
            own = [shapes.index(shape) for shape in _pilot_shapes(g, slots)[0]]
            scores, starts, turns = _best_starts(filtered[:, :, own], g, slots, -(-count // step))
            locks = map(Lock, first + starts * step, some * bin_hz + ((turns + 0.5) % 1 - 0.5) * slot_rate(grant))
            matches += [Match(score, lock, g) for score, lock in zip(scores, locks, strict=True)]
    return matches


def find_dmrs(source: Source, grants: Sequence[Grant], candidate: Candidate, *, each_cell: bool = False) -> list[Match]:
    """The best few fits of the DMRS of any of `grants`, which differ only in their slots, or in their cells.

    On several tones every slot looks alike, so the start is found only to within whole slots. With `each_cell`, no two
    fits are of the same grant.
    """
    grant, offsets_hz = grants[0], candidate.offsets_hz
    slots = min(steady_slots(grant), max(2 * coherent_slots(grant), round(_AMPLE_ENERGY / (candidate.snr + 1e-3))))
    first, last = search_range(grant, candidate)
    if grant.format == 2:  # three symbols in a row make a narrower filter
        offsets_hz = np.unique(offsets_hz[:, None] + np.array([-0.5, 0, 0.5]) * 2 * slot_rate(grant))
    distinct = list({sent_pilots(g)[:slots].tobytes(): g for g in reversed(grants)}.values())[::-1]
    matches = [
        match
        for start in range(first, last, _MOST_STARTS)
        for match in _matches(source, distinct, start, min(_MOST_STARTS, last - start), offsets_hz, slots)
    ]
    chosen: list[Match] = []
    for match in sorted(matches, key=lambda match: -match.score):
        if len(chosen) == (_MOST_CELLS_TRIED if each_cell else 3) or (chosen and match.score < 0.5 * chosen[0].score):
            break
        if not any(match.grant == other.grant if each_cell else _alike(match, other) for other in chosen):
            chosen.append(match)
    return chosen


def search_range(grant: Grant, candidate: Candidate) -> tuple[int, int]:
    """The starts that :func:`find_dmrs` tries."""
    if grant.tones > 1:
        return candidate.likeliest - grant.numerology.slot_samples, candidate.likeliest + grant.numerology.slot_samples
    margin = grant.numerology.slot_samples + (grant.samples // 8 if candidate.snr > 1 else 0)
    return int(max(candidate.first - margin, candidate.earliest - grant.numerology.fft_size)), candidate.last + margin


def _alike(one: Match, other: Match) -> bool:
    grant, apart = one.grant, one.lock.start - other.lock.start
    if grant.tones > 1:
        apart = (apart / grant.numerology.slot_samples + 0.5) % 1 * grant.numerology.slot_samples
        apart -= grant.numerology.slot_samples / 2
    aliases = abs(one.lock.cfo_hz - other.lock.cfo_hz) / slot_rate(grant)
    if grant.tones == 1 and other.grant != grant and abs(aliases % 1 - 0.5) < 0.1:
        return False  # another slot's Hadamard row can be this one's, turning at half the slot rate
    return abs(apart) <= 2 * time_step(grant) and aliases < 3.5
