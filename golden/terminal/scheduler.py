"""A base station's two time lines: what it will send on the downlink, and what it listens for on the uplink."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..downlink import Dci, Downlink, Npdcch, SearchSpace, Sib2
from ..uplink import Grant, Preamble
from ..uplink.numerology import SAMPLES_PER_MS
from .access import grant_in_cell, last_subframe
from .station_receiver import MARGIN
from .tape import Tape

#: A terminal takes this long to turn from sending to listening (TS 36.213 §16.6).
_TURNAROUND_MS = 3


class Booking(NamedTuple):
    """A DCI, and the NPUSCH that will answer it or its block."""

    npdcch: Npdcch
    grant: Grant
    time: int

    @property
    def end(self) -> int:
        return last_subframe(self.grant, self.time)


@dataclass(order=True)
class _Appointment:
    end: int
    time: int
    hear: Callable[[np.ndarray], None] = field(compare=False)


class StationScheduler:
    """Both begin at the time `start`. The whole uplink goes to one NPUSCH at a time."""

    def __init__(self, downlink: Downlink, sib2: Sib2, start: int) -> None:
        self._downlink, self._sib2, self._start = downlink, sib2, start
        #: The next subframe to be transmitted.
        self.time = start
        self._uplink, self._received = Tape(), 0
        #: The uplink's subframes that have been given away, and a heap of what is listened for.
        self._granted: set[int] = set()
        self._agenda: list[_Appointment] = []

    def sample_of(self, time: int) -> int:
        return (time - self._start) * SAMPLES_PER_MS

    def transmit(self, subframes: int) -> np.ndarray:
        self._downlink.forget(self.time)
        samples = self._downlink.waveform(self.time, self.time + subframes)
        self.time += subframes
        return samples

    def receive(self, samples: np.ndarray) -> None:
        """Take the next samples, and hand each burst that is now whole to whoever listens for it."""
        self._uplink.add(self._received, samples)
        self._received += len(samples)
        while self._agenda and self.sample_of(self._agenda[0].end + 1) + MARGIN <= self._received:
            due = heapq.heappop(self._agenda)
            first, stop = self.sample_of(due.time) - MARGIN, self.sample_of(due.end + 1) + MARGIN
            self._granted = {time for time in self._granted if time > due.end}
            due.hear(self._uplink.read(first, stop - first))
        self._uplink.forget(min((self.sample_of(due.time) for due in self._agenda), default=self._received) - MARGIN)

    def listen(self, signal: Grant | Preamble, time: int, hear: Callable[[np.ndarray], None]) -> None:
        """`hear` will get the samples of a burst that begins at `time`, with `MARGIN` more on each side."""
        heapq.heappush(self._agenda, _Appointment(last_subframe(signal, time), time, hear))

    def book(
        self,
        dci: Dci,
        rnti: int,
        space: SearchSpace,
        reply: Callable[[Npdcch], tuple[Grant, int]],
        *,
        payload: bytes | None = None,
        earliest: int = 0,
        latest: int | None = None,
    ) -> Booking:
        """Send a DCI in the first search space where it, its `payload` and the uplink's `reply` all find room.

        Raises TimeoutError if that would be after the time `latest`.
        """
        cell = self._downlink.cell
        earliest = max(earliest, self.time, self._start + self._received // SAMPLES_PER_MS + _TURNAROUND_MS)
        while True:
            npdcch = Npdcch.place(cell, dci, rnti, earliest, space=space)
            if latest is not None and npdcch.end > latest:
                raise TimeoutError
            grant, time = reply(npdcch)
            booking = Booking(npdcch, grant_in_cell(grant, cell, self._sib2), time)
            needed = set(range(time, booking.end + 1))
            if not needed & self._granted and self._downlink.has_room(npdcch):
                self._downlink.send_dci(dci, rnti, earliest=earliest, payload=payload, space=space)
                self._granted |= needed
                return booking
            earliest = int(space.openings(earliest, npdcch.start + 1)[0]) + 1
