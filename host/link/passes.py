"""A link through a moving satellite: when in its pass each block is sent, and how the terminal allows for it."""

from functools import lru_cache

import numpy as np

from ...golden import SAMPLE_RATE, Grant, Preamble
from ...golden.satellite import SatellitePath, find_pass, plan_segments
from ...golden.uplink import Segment
from .scenario import Link

_cached_pass = lru_cache(maxsize=4)(find_pass)


def draw_times(path: SatellitePath, lasting_s: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Random starts, in seconds from the epoch, of something that lasts so long and must fit in the pass."""
    rises, sets = _cached_pass(path)
    if sets - rises < lasting_s:
        raise ValueError(f"the satellite's pass lasts {sets - rises:.0f} s, and a block may need {lasting_s:.0f} s")
    return rng.uniform(rises, sets - lasting_s, count)


def compensation(link: Link, signal: Grant | Preamble, due_s: float) -> tuple[list[Segment], int]:
    """The segments of a burst that is due at `due_s`, and about how many samples late it will then arrive."""
    assert link.satellite is not None
    segments = plan_segments(link.satellite, signal, due_s, repetitions=link.segment_repetitions)
    if link.compensation == "none":
        return [Segment()], round(float(link.satellite.timing_advance(due_s)) * SAMPLE_RATE)
    return segments if link.compensation == "segments" else segments[:1], 0
