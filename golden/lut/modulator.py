"""The integer model of the LUT-OFDM modulator, which the gateware equals bit for bit."""

from collections.abc import Iterator

import numpy as np

from ..stages import Stages, with_stand_ins
from ..uplink import Preamble, Transmission, map_resources
from ..uplink.bursts import signal_of
from .design import DEFAULT_DESIGN, LutDesign
from .pulses import spread_pulses, tone_pulses
from .scaling import tables_for
from .symbols import LENGTHS, PREFIXES, Kind, Symbols, symbols_of
from .tables import TURN, phase_step

_CHUNK_SAMPLES = 1 << 17


def _oscillator_ages(symbols: Symbols, design: LutDesign) -> np.ndarray:
    """For each symbol, the samples since its oscillator was at phase zero."""
    restarted = -design.delay - np.array([PREFIXES.get(kind, 0) for kind in Kind])[symbols.kind]
    sounding = symbols.kind < Kind.GUARD
    first = np.argmax(sounding)
    if symbols.tones > 1 or symbols.kind[first] >= Kind.PREAMBLE_0:
        return restarted
    # A single tone runs on from symbol to symbol and stands still in silence, which is the standard's φ̂.
    run = symbols.lengths * sounding
    return restarted[first] + np.cumsum(run) - run


def _pulses(symbols: Symbols, rows: np.ndarray, ages: np.ndarray, design: LutDesign) -> np.ndarray:
    """The waveforms of some symbols of one kind."""
    kind, tables = Kind(symbols.kind[rows[0]]), tables_for(design, symbols.tones)
    if kind < Kind.TONES:
        return spread_pulses(tables.vectors[symbols.tone[rows[0]] + 6, PREFIXES[kind]], symbols.points[rows])
    tone = symbols.tone[rows, None] + np.arange(symbols.tones)
    step = phase_step(tone, narrow=kind >= Kind.NARROW) + 2 * symbols.detune[rows, None]
    # Whole turns come off first, or after some seconds the product would overflow a 32-bit processor's integers.
    start = step * (ages[rows, None] % TURN)
    return tone_pulses(
        design, tables, kind, symbols.points[rows], tone=tone, step=step, start=start, qam16=symbols.qam16
    )


def _to_output(sums: np.ndarray, design: LutDesign) -> np.ndarray:
    """Shift to 12 bits, rounding halves upwards."""
    return np.floor(sums.view(float) / 2.0**design.output_shift + 0.5).view(complex)


def modulate_symbols(
    symbols: Symbols, design: LutDesign = DEFAULT_DESIGN, piece: int = _CHUNK_SAMPLES
) -> Iterator[np.ndarray]:
    """Overlap and add the symbols' waveforms, and yield the 12-bit output in pieces of about `piece` samples."""
    lengths, ages = symbols.lengths, _oscillator_ages(symbols, design)
    starts = np.cumsum(lengths) - lengths
    overlap = np.zeros(design.tail, complex)
    for rows in np.split(np.arange(len(starts)), np.flatnonzero(np.diff(starts // piece)) + 1):
        sums = np.concatenate([overlap, np.zeros(lengths[rows].sum())])
        kinds = symbols.kind[rows]
        if symbols.muted is not None:
            kinds = np.where(symbols.muted[rows], Kind.GUARD, kinds)
        for kind in np.unique(kinds[kinds < Kind.GUARD]):
            alike, length = rows[kinds == kind], LENGTHS[kind]
            pulses = _pulses(symbols, alike, ages, design)
            at = starts[alike, None] - starts[rows[0]] + np.arange(pulses.shape[1])
            # In two steps, because one indexed addition may not name a sample twice.
            sums[at[:, :length]] += pulses[:, :length]
            sums[at[:, length:]] += pulses[:, length:]
        overlap = sums[-design.tail :]
        yield _to_output(sums[: -design.tail], design)
    yield _to_output(overlap, design)


def lut_chunks(
    signal: Transmission | Preamble, design: LutDesign = DEFAULT_DESIGN, *, stages: Stages | None = None
) -> Iterator[np.ndarray]:
    """:func:`lut_waveform` piece by piece, for transmissions too long to hold in memory."""
    design.require(signal_of(signal))
    model = with_stand_ins(stages, mapper=map_resources, modulator=modulate_symbols)
    return model["modulator"](symbols_of(signal, model["mapper"]), design)


def lut_waveform(
    signal: Transmission | Preamble, design: LutDesign = DEFAULT_DESIGN, *, stages: Stages | None = None
) -> np.ndarray:
    """The `lut` signal at 1.92 MS/s: complex samples whose parts are 12-bit integers.

    It lags the ideal waveform by ``design.delay`` samples and is ``design.tail`` samples longer. `stages` may
    have a function for `mapper` or `modulator`, to take the place of our model.
    """
    return np.concatenate(list(lut_chunks(signal, design, stages=stages)))
