"""Worst-case scaling: the largest amplitude at which no grant and no payload can overflow."""

from functools import lru_cache

import numpy as np

from ..checks import one_of
from ..coding.modulation import BITS_PER_SYMBOL
from ..uplink.reference_signal import every_multi_tone_sequence
from .design import FULL_SCALE, LutDesign
from .pulses import tone_pulses
from .symbols import PREFIXES, Kind, reference_points
from .tables import TURN, Tables, edge_offsets, fill_tables, phase_step


def _largest_part(values: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(values.real), np.abs(values.imag))


def _envelopes(design: LutDesign, tables: Tables, tones: int) -> list[np.ndarray]:
    """For each kind of symbol, the largest |I| or |Q| that each of its samples can have."""
    if tones == 1:
        gain = np.abs(np.exp(2j * np.pi * edge_offsets(design.taps) / TURN).sum(axis=-1)).max(axis=0)
        edge = tables.amplitude * gain + 1  # each of the two entries is rounded by at most a half
        return [3 * np.concatenate([edge, [_largest_part(tables.phasors).max()], edge[::-1]])]
    # A quarter turn brings an entry's larger part onto either axis with either sign, so the data bound is met.
    envelopes = [3 * _largest_part(vectors).max(axis=1).sum(axis=0) for vectors in tables.vectors.values()]
    references = reference_points(every_multi_tone_sequence(tones))
    for subcarrier in {subcarrier for subcarrier, _ in tables.vectors}:
        tone = np.arange(tones) + subcarrier - 6
        step = phase_step(tone, narrow=False)
        start = -step * (design.delay + PREFIXES[Kind.TONES])
        for qam16 in (False, True):
            pulses = tone_pulses(design, tables, Kind.TONES, references, tone=tone, step=step, start=start, qam16=qam16)
            envelopes.append(_largest_part(pulses).max(axis=0))
    return envelopes


def worst_case(design: LutDesign, tables: Tables, tones: int) -> float:
    """A bound on |I| and |Q| at the output, before rounding, for any symbols in any order."""
    envelopes, tail = _envelopes(design, tables, tones), design.tail
    rise = np.max([envelope[:tail] for envelope in envelopes], axis=0)
    fall = np.max([envelope[-tail:] for envelope in envelopes], axis=0)
    return max((rise + fall).max(), *(envelope.max() for envelope in envelopes)) / 2.0**design.output_shift


def _overload(design: LutDesign, tables: Tables, tones: int) -> float:
    """The larger of the output's and the table entries' peaks, each as a share of its range."""
    entry = max(_largest_part(table).max() for table in (tables.phasors, *tables.vectors.values()))
    # One step is spare for the second rounding where the tail of a burst is added to the next burst.
    return max(worst_case(design, tables, tones) / (FULL_SCALE - 2), entry / (2 ** (design.word_length - 1) - 1))


@lru_cache(maxsize=32)
def tables_for(design: LutDesign, tones: int) -> Tables:
    """The design's tables for `tones` subcarriers, as loud as they can safely be."""
    fine = 2.0**20  # so large that rounding does not show
    amplitude = fine / _overload(design, fill_tables(design, tones, fine), tones)
    # A coarse grid keeps the tables the same wherever floating point differs in its last digits.
    grid = 2.0 ** (np.floor(np.log2(amplitude)) - 7)
    amplitude = np.floor(amplitude / grid - 1e-6) * grid
    while _overload(design, tables := fill_tables(design, tones, amplitude), tones) > 1:
        amplitude -= grid
    return tables


def output_gain(design: LutDesign, tones: int, modulation: str = "qpsk") -> float:
    """The factor from the `ideal` waveform to the modulator's 12-bit output, on 1, 3, 6 or 12 `tones`."""
    built = sorted({1, *(count for count, _ in design.multi_tone_allocations)})
    tones = one_of("tones", tones, built, "in this design")
    one_of("modulation", modulation, tuple(BITS_PER_SYMBOL))
    weight = np.sqrt(5) if modulation == "16qam" else 3
    return float(weight * tables_for(design, tones).amplitude / 2.0**design.output_shift)
