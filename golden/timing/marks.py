"""Samples with the marks that travel beside them through the timing blocks."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..lut import DEFAULT_DESIGN, LutDesign
from ..lut.modulator import modulate_symbols
from ..lut.symbols import Kind, Symbols, symbols_of
from ..uplink.bursts import SentBurst, signal_of

#: About 4 ms, so that a radio can start on a long burst while the rest is being made.
_PIECE_SAMPLES = 1 << 13
#: A sample and its marks. Each block reads the fields that it needs, and passes on the others.
BEAT = np.dtype(
    [
        ("value", complex),
        # How far the carrier turns after this sample, in 2^-25 turns, and whether it is shifted at all.
        ("step", float),
        ("shifted", bool),
        # The amplifier is to be on.
        ("amplifier", bool),
        # It belongs to the filter's tail, which the next burst may overlap.
        ("tail", bool),
        # It is no part of a burst, and only keeps time.
        ("idle", bool),
        # The final sample of a burst, or of bursts that overlap.
        ("last", bool),
    ],
    align=True,
)


def beats_of(values: np.ndarray) -> np.ndarray:
    """Samples as :data:`BEAT`, with no mark set."""
    beats = np.zeros(len(values), BEAT)
    beats["value"] = values
    return beats


def copied(beats: np.ndarray) -> np.ndarray:
    """numpy's own copy goes field by field, which is many times slower."""
    return np.ascontiguousarray(beats).view(np.uint8).copy().view(beats.dtype)


def _amplifier_edges(symbols: Symbols, design: LutDesign) -> np.ndarray:
    """The samples at which the amplifier goes on and off, in turn."""
    is_on = np.concatenate([[False], symbols.kind <= Kind.GUARD, [False]])
    boundaries = np.concatenate([[0], np.cumsum(symbols.lengths)])
    return boundaries[is_on[1:] != is_on[:-1]] + design.delay


def marked_chunks(burst: SentBurst, design: LutDesign = DEFAULT_DESIGN) -> Iterator[np.ndarray]:
    """`lut_waveform` as :data:`BEAT`, piece by piece, with the marks that the modulator sets."""
    design.require(signal := signal_of(burst))
    symbols = symbols_of(burst)
    edges, first = _amplifier_edges(symbols, design), 0
    for chunk in modulate_symbols(symbols, design, _PIECE_SAMPLES):
        beats, place = beats_of(chunk), first + np.arange(len(chunk))
        beats["amplifier"] = edges.searchsorted(place, "right") % 2
        beats["tail"] = place >= signal.samples
        beats["last"] = place == signal.samples + design.tail - 1
        first += len(chunk)
        yield beats


def joined(chunks: Iterable[np.ndarray]) -> np.ndarray:
    """Pieces of :data:`BEAT` as one array."""
    return np.concatenate([np.zeros(0, BEAT), *chunks], dtype=BEAT)


def amplifier_enable(burst: SentBurst, design: LutDesign = DEFAULT_DESIGN) -> np.ndarray:
    """For each sample of `lut_waveform`, whether the amplifier is on.

    That is the nominal burst, without the filter's ringing on either side. It is off in 40 ms gaps and in postponed
    slots, and stays on through a 3.75 kHz slot's guard and through punctured symbols.
    """
    design.require(signal := signal_of(burst))
    edges = _amplifier_edges(symbols_of(burst), design)
    runs = np.diff([0, *edges, signal.samples + design.tail])
    return np.repeat(np.arange(len(runs)) % 2 == 1, runs)
