"""The preambles of one random access procedure: when, on which subcarrier, and how often (TS 36.321 §5.1.2, §5.1.4).

Both ends need the functions. :class:`PreambleTries` is the terminal's.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import one_of
from ..downlink import Cell, CoverageLevel, Sib2
from ..downlink.cell import HYPERFRAME
from ..uplink import Grant, NprachResource, Preamble
from ..uplink.numerology import SAMPLES_PER_MS

#: Neither the response window nor the contention timer lasts longer than this.
_LONGEST_WAIT_MS = 10240


def next_occasion(resource: NprachResource, earliest: int) -> int:
    """The first time from `earliest` on at which a preamble may begin (TS 36.211 §10.1.6.1).

    >>> next_occasion(NprachResource(period=160, start=64), 300)
    384
    """
    # Each hyperframe starts the pattern again, even where the period does not divide it.
    hyperframes = (earliest // HYPERFRAME + np.arange(-1, 2)) * HYPERFRAME
    times = np.add.outer(hyperframes, np.arange(0, HYPERFRAME, resource.period) + resource.start)
    return int(times[times >= earliest].min())


def preamble_of(resource: NprachResource, cell_id: int, n_init: int) -> Preamble:
    return Preamble(
        format=one_of("the NPRACH format", resource.format, (0, 1), "for random access"),
        subcarrier_offset=resource.subcarrier_offset,
        repetitions=resource.repetitions,
        cell_id=cell_id,
        n_init=n_init,
    )


def grant_in_cell(grant: Grant, cell: Cell, sib2: Sib2) -> Grant:
    """`grant` with what the cell decides: its DMRS, and the NPRACH resources that postpone it."""
    return replace(grant, cell_id=cell.cell_id, **sib2.grant_fields(grant.tones))


def last_subframe(signal: Grant | Preamble, time: int) -> int:
    """The time in which a burst ends that is scheduled for `time`."""
    return time + (signal.samples - 1) // SAMPLES_PER_MS


def access_rnti(time: int) -> int:
    """The RA-RNTI of a preamble that begins at `time` on the anchor carrier.

    >>> access_rnti(384)
    10
    """
    return 1 + time % HYPERFRAME // 10 // 4


def response_window(level: CoverageLevel, preamble: Preamble, time: int) -> range:
    """The times at which the NPDCCH of a response may begin."""
    opens = last_subframe(preamble, time) + (41 if preamble.repetitions >= 64 else 4)
    return range(opens, opens + min(level.response_window * level.period_ms, _LONGEST_WAIT_MS))


def contention_ms(level: CoverageLevel) -> int:
    """How long after each Msg3 the terminal waits for Msg4."""
    return min(level.contention_timer * level.period_ms, _LONGEST_WAIT_MS)


@dataclass
class PreambleTries:
    """The counters of one procedure."""

    sib2: Sib2
    rng: np.random.Generator
    multi_tone: bool
    #: The coverage level, 0 to 2.
    level: int
    #: The next preamble begins at this time or later, on this subcarrier if one is given.
    earliest: int
    n_init: int | None = None
    #: PREAMBLE_TRANSMISSION_COUNTER, and PREAMBLE_TRANSMISSION_COUNTER_CE.
    attempt: int = 1
    attempt_at_level: int = 1
    #: What the base station last asked for.
    backoff_ms: int = 0

    def choose(self, cell_id: int) -> Preamble:
        """Its subcarrier tells the base station whether Msg3 may have several tones."""
        level = self.sib2.levels[self.level]
        groups = (level.single_tone_starts, level.multi_tone_starts)
        starts = groups[self.multi_tone] or groups[not self.multi_tone]
        n_init, self.n_init = int(self.rng.choice(starts)) if self.n_init is None else self.n_init, None
        return preamble_of(level.nprach, cell_id, n_init)

    def failed(self, now: int, *, was_answered: bool) -> bool:
        """Count a failure, and back off. Returns whether another try is allowed.

        Only silence moves the terminal up a level: a lost contention shows that the preamble was heard (§5.1.5).
        """
        self.attempt += 1
        self.attempt_at_level += not was_answered
        if self.attempt_at_level > self.sib2.levels[self.level].max_attempts:
            self.level, self.attempt_at_level = min(self.level + 1, len(self.sib2.levels) - 1), 1
        self.earliest = now + int(self.rng.integers(self.backoff_ms + 1))
        return self.attempt <= self.sib2.max_preambles
