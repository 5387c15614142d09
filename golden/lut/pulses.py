"""One symbol's filtered waveform from table entries: look-ups, quarter turns, shifts and sums only."""

import numpy as np

from .design import LutDesign
from .symbols import LENGTHS, Kind
from .tables import FIRST_WIDE_EDGE, QAM16_PHASE, QUARTER_TURNS, TURN, Tables, edge_offsets


def spread_pulses(vectors: np.ndarray, points: np.ndarray) -> np.ndarray:
    """DFT-spread data symbols: ``[symbols, tones]`` points to ``[symbols, samples]``."""
    groups, entries = vectors.shape[:2]
    if entries == 1:  # each input turns its own vector, and a matrix product adds them up quickest
        return (2 * QUARTER_TURNS[points["outer"]] + QUARTER_TURNS[points["inner"]]) @ vectors[:, 0]
    pulses = np.zeros((len(points), vectors.shape[-1]), complex)
    for field, weight in (("outer", 2), ("inner", 1)):
        turns = points[field].reshape(len(points), groups, -1).astype(int)
        entry = (turns[..., 1:] - turns[..., :1]) % 4 @ 4 ** np.arange(turns.shape[-1] - 1)
        for group in range(groups):
            pulses += weight * QUARTER_TURNS[turns[:, group, :1]] * vectors[group, entry[:, group]]
    return pulses


def tone_pulses(
    design: LutDesign,
    tables: Tables,
    kind: Kind,
    points: np.ndarray,
    *,
    tone: np.ndarray,
    step: np.ndarray,
    start: np.ndarray,
    qam16: bool = False,
) -> np.ndarray:
    """Sums of gated tones: ``[symbols, tones]`` points to ``[symbols, samples]``.

    Each tone has the signed index `tone`, and its oscillator begins at the phase `start` and advances by
    `step`. All three broadcast against `points`.
    """
    length, tail = LENGTHS[kind], design.tail
    point_phase = (
        points["outer"].astype(int) * (TURN // 4)
        + points["eighth"].astype(int) * (TURN // 8)
        + points["thirds"].astype(int) * (TURN // 3)
    )
    first = start + point_phase + (QAM16_PHASE if qam16 else 0)
    phase = (first % TURN)[..., None] + step[..., None] * np.arange(length + tail) % TURN

    edge = np.where(tone < 0, ~tone, tone) + (FIRST_WIDE_EDGE if kind < Kind.NARROW else 0)
    rise = edge_offsets(design.taps)[edge] * np.where(tone < 0, -1, 1)[..., None, None]
    fall = -rise[..., ::-1, :]

    def look_up(phases: np.ndarray) -> np.ndarray:
        return tables.phasors.take(phases, mode="wrap")

    parts = (
        look_up(phase[..., :tail] + rise[..., 0]) + look_up(phase[..., :tail] + rise[..., 1]),
        look_up(phase[..., tail:length]),
        look_up(phase[..., length:] + fall[..., 0]) + look_up(phase[..., length:] + fall[..., 1]),
    )
    return (2 + 1j if qam16 else 3) * np.concatenate(parts, axis=-1).sum(axis=1)
