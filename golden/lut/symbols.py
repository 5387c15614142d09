"""What the LUT modulator is told to send: a list of symbols and silences, with phases as small integers."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..uplink import Grant, Preamble, Transmission, map_resources
from ..uplink.nprach_formats import PREAMBLE_FORMATS
from ..uplink.numerology import GAP_MS, NUMEROLOGIES, SAMPLES_PER_MS, SYMBOLS_PER_SLOT


class Kind(IntEnum):
    """The kinds of symbol. LONG ones open a 15 kHz slot and have a longer prefix."""

    #: DFT-spread data on several tones.
    SPREAD = 0
    SPREAD_LONG = 1
    #: Unspread 15 kHz tones: a single-tone symbol, or the DMRS on several.
    TONES = 2
    TONES_LONG = 3
    #: One 3.75 kHz tone.
    NARROW = 4
    #: An NPRACH symbol group.
    PREAMBLE_0 = 5
    PREAMBLE_1 = 6
    PREAMBLE_2 = 7
    #: Silence: the end of a 3.75 kHz slot, a whole slot at either spacing, and NPRACH's 40 ms.
    GUARD = 8
    SILENT_SLOT = 9
    SILENT_NARROW_SLOT = 10
    GAP = 11


_WIDE, _NARROW = NUMEROLOGIES[15], NUMEROLOGIES[3.75]
#: Samples from a symbol's start to where its phase is given. A preamble's is given at its start.
PREFIXES = {
    **dict.fromkeys((Kind.SPREAD, Kind.TONES), _WIDE.prefixes[1]),
    **dict.fromkeys((Kind.SPREAD_LONG, Kind.TONES_LONG), _WIDE.prefixes[0]),
    Kind.NARROW: _NARROW.prefixes[0],
    **dict.fromkeys((Kind.PREAMBLE_0, Kind.PREAMBLE_1, Kind.PREAMBLE_2), 0),
}
#: Samples from a symbol's start to the start of the next.
LENGTHS = {
    **{kind: _WIDE.fft_size + PREFIXES[kind] for kind in Kind if kind < Kind.NARROW},
    Kind.NARROW: _NARROW.fft_size + PREFIXES[Kind.NARROW],
    **{Kind(Kind.PREAMBLE_0 + n): shape.group_samples for n, shape in enumerate(PREAMBLE_FORMATS)},
    Kind.GUARD: _NARROW.guard,
    Kind.SILENT_SLOT: _WIDE.slot_samples,
    Kind.SILENT_NARROW_SLOT: _NARROW.slot_samples,
    Kind.GAP: GAP_MS * SAMPLES_PER_MS,
}

#: A complex value in units of e^{jπ/4}. Spread data is 2·j^outer + j^inner, which is 16QAM, or QPSK when
#: the two are equal. A tone has the phase outer/4 + eighth/8 + thirds/3 turns.
POINT = np.dtype([("outer", np.uint8), ("inner", np.uint8), ("eighth", np.uint8), ("thirds", np.uint8)])


@dataclass(frozen=True, eq=False)
class Symbols:
    """One burst for the modulator. Arrays have one row for each symbol or silence."""

    #: A :class:`Kind`.
    kind: np.ndarray
    #: The lowest tone's signed index k, on the 15 kHz grid up to TONES_LONG and the 3.75 kHz grid after.
    tone: np.ndarray
    #: −1, 0 or 1 times 1.25 kHz from that tone, for NPRACH format 2.
    detune: np.ndarray
    #: ``[symbols, tones]`` of :data:`POINT`.
    points: np.ndarray
    #: With 16QAM the DMRS is sent at the constellation's mean power, not at its corners'.
    qam16: bool = False
    #: True for a punctured symbol, which takes its time and turns the oscillator, but is not sent. None if none is.
    muted: np.ndarray | None = None

    @property
    def tones(self) -> int:
        return self.points.shape[1]

    @property
    def lengths(self) -> np.ndarray:
        return np.array([LENGTHS[kind] for kind in Kind])[self.kind]


def _quadrant(values: np.ndarray) -> np.ndarray:
    return np.floor(np.angle(values) / (np.pi / 2)).astype(int) % 4


def data_points(symbols: np.ndarray, modulation: str) -> np.ndarray:
    """Modulation symbols as :data:`POINT`."""
    points = np.zeros(symbols.shape, POINT)
    points["outer"] = points["inner"] = _quadrant(symbols)
    if modulation == "16qam":
        points["inner"] = _quadrant(symbols * np.sqrt(10) - 2 * (1 + 1j) * 1j ** _quadrant(symbols))
    return points


def reference_points(reference: np.ndarray) -> np.ndarray:
    """DMRS values, whose phases are 45° plus multiples of 30°, as :data:`POINT`."""
    twelfths = np.rint((np.angle(reference) - np.pi / 4) / (np.pi / 6)).astype(int)
    points = np.zeros(reference.shape, POINT)
    points["outer"] = points["inner"] = -twelfths % 4
    points["thirds"] = twelfths % 3
    return points


def symbol_values(outer: np.ndarray, inner: np.ndarray, *, qam16: bool) -> np.ndarray:
    """The inverse of :func:`data_points`."""
    return (2 * 1j**outer + 1j**inner) * (1 + 1j) / np.sqrt(10 if qam16 else 18)


def reference_values(outer: np.ndarray, thirds: np.ndarray) -> np.ndarray:
    """The inverse of :func:`reference_points`."""
    return np.exp(2j * np.pi * (1 / 8 + outer / 4 + thirds / 3))


def npusch_symbols(grant: Grant, grid: np.ndarray) -> Symbols:
    """From the ``[slots sent, 7, tones]`` points of one transmission."""
    when, sent = grant.schedule, grid.copy()
    if grant.tones == 1:  # ρ on every other symbol; the modulator's oscillator supplies φ̂
        odd = sent.reshape(-1)[1::2]
        if grant.modulation == "bpsk":
            odd["outer"] = odd["inner"] = (odd["outer"] + 1) % 4
        else:
            odd["eighth"] = 1

    if grant.spacing == 15:
        slot = np.full(SYMBOLS_PER_SLOT, Kind.TONES if grant.tones == 1 else Kind.SPREAD)
        slot[list(grant.dmrs_symbols)] = Kind.TONES
        slot[0] += 1
        silence = Kind.SILENT_SLOT
    else:
        slot = np.array([Kind.NARROW] * SYMBOLS_PER_SLOT + [Kind.GUARD])
        silence = Kind.SILENT_NARROW_SLOT
    rows = np.ones(when.length, int)
    rows[when.position] = len(slot)
    first_row = (np.cumsum(rows) - rows)[when.position, None]
    kind = np.full(rows.sum(), silence)
    kind[first_row + np.arange(len(slot))] = slot
    points = np.zeros((len(kind), grant.tones), POINT)
    points[first_row + np.arange(SYMBOLS_PER_SLOT)] = sent
    tone = np.full(len(kind), grant.subcarrier - grant.numerology.subcarriers // 2)
    muted = None
    if grant.is_punctured:
        muted = np.zeros(len(kind), bool)
        muted[first_row + np.arange(SYMBOLS_PER_SLOT)] = grant.punctured
    return Symbols(kind, tone, np.zeros_like(tone), points, grant.modulation == "16qam", muted)


def _preamble_symbols(preamble: Preamble) -> Symbols:
    shape, ratio = preamble.shape, preamble.shape.per_narrow_subcarrier
    narrow, within = np.divmod(preamble.subcarriers, ratio)
    # The standard's phase is zero after the prefix, and points are in units of one eighth of a turn.
    half_steps = 2 * preamble.subcarriers - shape.subcarriers + 1
    eighths = (-half_steps * (4 * shape.prefix // shape.fft_size) - 1) % 8
    points = np.zeros((len(narrow), 1), POINT)
    points["outer"][:, 0], points["eighth"][:, 0] = np.divmod(eighths, 2)
    points["inner"] = points["outer"]
    run = shape.groups * shape.repetitions_between_gaps
    gaps = np.arange(run, len(narrow), run)
    return Symbols(
        kind=np.insert(np.full(len(narrow), Kind.PREAMBLE_0 + preamble.format), gaps, Kind.GAP),
        tone=np.insert(narrow - _NARROW.subcarriers // 2, gaps, 0),
        detune=np.insert(within - ratio // 2, gaps, 0),
        points=np.insert(points, gaps, np.zeros(1, POINT), axis=0),
    )


def symbols_of(signal: Transmission | Preamble, mapper: Callable[..., np.ndarray] = map_resources) -> Symbols:
    """The modulator's input for an NPUSCH transmission or an NPRACH preamble."""
    if isinstance(signal, Preamble):
        return _preamble_symbols(signal)
    if signal.payload.ndim != 1:
        raise ValueError("the LUT modulator takes one transmission at a time, not a batch")
    data = data_points(signal.symbols, signal.grant.modulation)
    return npusch_symbols(signal.grant, mapper(signal.grant, data, reference_points(signal.dmrs)))
