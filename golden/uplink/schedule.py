"""When each slot is sent: repetitions, postponement and gaps (TS 36.211 §10.1.3.6)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..bits import frozen
from .nprach_resource import CYCLE_MS, NprachResource
from .numerology import FRAME_MS, FRAMES, GAP_MS, Numerology

#: A gap follows this much transmission and postponement.
RUN_MS = 256
#: Without postponement the longest transmission lasts 47.3 s.
MAX_DURATION_MS = 300_000


class Schedulable(Protocol):
    """The part of a `Grant` that decides its timing. A grant holds its own schedule, so it is not imported here."""

    @property
    def numerology(self) -> Numerology: ...
    @property
    def subcarriers(self) -> range: ...
    @property
    def frame(self) -> int: ...
    @property
    def slot(self) -> int: ...
    @property
    def codeword_slots(self) -> int: ...
    @property
    def repetitions(self) -> int: ...
    @property
    def identical_repetitions(self) -> int: ...
    @property
    def nprach(self) -> tuple[NprachResource, ...]: ...


@dataclass(frozen=True)
class Schedule:
    """Arrays with one entry for each slot that is sent, in order."""

    #: Slots since the scheduled start, silent ones included.
    position: np.ndarray
    #: n_f and n_s.
    frame: np.ndarray
    slot: np.ndarray
    #: Which codeword the slot belongs to, and which of that codeword's slots it carries.
    codeword: np.ndarray
    codeword_slot: np.ndarray

    @property
    def length(self) -> int:
        """Slots from the scheduled start to the end."""
        return int(self.position[-1]) + 1

    @cached_property
    def codeword_starts(self) -> np.ndarray:
        """The index of each codeword's first slot."""
        return frozen(np.flatnonzero(np.diff(self.codeword, prepend=-1)))


def colliding_resources(grant: Schedulable) -> list[NprachResource]:
    """Those of the cell's NPRACH resources that take any of the grant's subcarriers."""
    ratio = 48 // grant.numerology.subcarriers
    first, end = grant.subcarriers.start * ratio, grant.subcarriers.stop * ratio
    return [r for r in grant.nprach if r.narrow_subcarriers.start < end and first < r.narrow_subcarriers.stop]


def reserved_subframes(grant: Schedulable) -> np.ndarray:
    """For each millisecond of the 1024 frames, whether NPRACH takes any of the grant's subcarriers."""
    busy = np.zeros(CYCLE_MS, bool)
    for resource in colliding_resources(grant):
        busy |= resource.busy_subframes()
    return busy


def _free_units(grant: Schedulable, count: int) -> np.ndarray:
    """The first `count` units of N_slots slots that neither a gap nor NPRACH takes."""
    grid = grant.numerology
    unit = np.arange(count)
    if not grant.nprach:
        return unit + unit * grid.unit_ms // RUN_MS * (GAP_MS // grid.unit_ms)
    start_ms = grant.frame * FRAME_MS + grant.slot // grid.unit_slots * grid.unit_ms
    busy = np.roll(reserved_subframes(grant), -start_ms).reshape(-1, grid.unit_ms).any(axis=1)
    # Nearly all end within a second, and a terminal has only milliseconds in which to work that out.
    for reach_ms in (1000, MAX_DURATION_MS):
        ms = np.arange(0, reach_ms, grid.unit_ms)
        free = np.flatnonzero(~np.resize(busy, len(ms)) & (ms % (RUN_MS + GAP_MS) < RUN_MS))
        if len(free) >= count:
            return free[:count]
    raise ValueError(f"nprach leaves the transmission too little time: it must end within {MAX_DURATION_MS // 1000} s")


def schedule(grant: Schedulable) -> Schedule:
    """Place the grant's slots in time (TS 36.211 §10.1.3.6)."""
    grid, copies = grant.numerology, grant.identical_repetitions
    sent = np.arange(grant.repetitions * grant.codeword_slots)
    unit, within_unit = np.divmod(sent, grid.unit_slots)
    position = _free_units(grant, unit[-1] + 1)[unit] * grid.unit_slots + within_unit
    frames, slot = np.divmod(grant.slot + position, grid.slots_per_frame)
    codeword, codeword_slot = np.divmod(unit // copies * grid.unit_slots + within_unit, grant.codeword_slots)
    return Schedule(*map(frozen, (position, (grant.frame + frames) % FRAMES, slot, codeword, codeword_slot)))
