"""The integer model of the frequency shifter: a phase accumulator and a CORDIC (Volder, 1959)."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..lut.design import FULL_SCALE
from ..uplink.numerology import SAMPLE_RATE
from .marks import copied

PHASE_BITS = 25
SHIFT_STEP_HZ = SAMPLE_RATE / (1 << PHASE_BITS)
#: The CORDIC takes so many of the phase's top bits.
ANGLE_BITS = 15
#: Each step turns by atan(2^-n), one way or the other. Three steps of 45° reach every quadrant, so none is negated.
CORDIC_SHIFTS = (0, 0, *range(12))
CORDIC_ANGLES = tuple(round(np.arctan(2.0**-n) / (2 * np.pi) * (1 << ANGLE_BITS)) for n in CORDIC_SHIFTS)
#: A fraction bit that the input gains, and the bits that the result loses.
GUARD_BITS, DROPPED_BITS = 1, 3
#: By this a shifted signal is weaker. The modulator bounds I and Q, and a turn can bring more onto one axis.
SHIFT_GAIN = float(np.prod([np.hypot(1, 2.0**-n) for n in CORDIC_SHIFTS])) * 2.0 ** (GUARD_BITS - DROPPED_BITS)


def rotate(values: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """``values`` times `SHIFT_GAIN`, turned by ``phases`` / 2^25 turns, with shifts and additions alone.

    >>> rotate(np.array([1000, 1000]), np.array([0, 1 << 23])).round().tolist()
    [(824+0j), 824j]
    """
    x, y = (part.astype(np.int32) << GUARD_BITS for part in (values.real, values.imag))
    half_turn = 1 << ANGLE_BITS - 1
    angle = ((phases >> PHASE_BITS - ANGLE_BITS).astype(np.int32) ^ half_turn) - half_turn
    for shift, turn in zip(CORDIC_SHIFTS, CORDIC_ANGLES, strict=True):
        sense = angle >> 31 | 1
        x, y, angle = x - sense * (y >> shift), y + sense * (x >> shift), angle - sense * turn
    half = 1 << DROPPED_BITS - 1
    return (x + half >> DROPPED_BITS) + 1j * (y + half >> DROPPED_BITS)


def _phases(beats: np.ndarray, first: float) -> np.ndarray:
    """The phase of each beat, and then of the next. A float holds sums of whole steps exactly."""
    totals = np.concatenate([[0], np.cumsum(beats["step"])]) + first
    restarts = np.concatenate([[False], beats["last"] | ~beats["shifted"]])
    if restarts.any():
        latest = np.maximum.accumulate(np.where(restarts, np.arange(len(totals)), 0))
        totals -= np.where(latest > 0, totals[latest], 0)
    return totals - np.floor(totals / (1 << PHASE_BITS)) * (1 << PHASE_BITS)  # much quicker than a float's %


def shift_frequency(chunks: Iterable[np.ndarray], *, exact: bool = False) -> Iterator[np.ndarray]:
    """Turn each beat that is `shifted` by the sum of the steps before it, and limit every beat to 12 bits.

    The sum starts afresh after `last` and after a beat that is not shifted. With `exact`, this is done in floating
    point, with a gain of 1 and no limit.
    """
    phase = 0.0
    for chunk in chunks:
        beats, chosen = copied(chunk), chunk["shifted"]
        if chosen.any():
            phases = _phases(chunk, phase)
            values, turns, phase = chunk["value"][chosen], phases[:-1][chosen], phases[-1]
            if exact:
                beats["value"][chosen] = values * np.exp(2j * np.pi * turns / (1 << PHASE_BITS))
            else:
                beats["value"][chosen] = rotate(values, turns.astype(np.int64))
        elif len(chunk):
            phase = 0.0
        if not exact:
            for part in (beats["value"].real, beats["value"].imag):
                part.clip(-FULL_SCALE, FULL_SCALE - 1, out=part)
        yield beats
