"""The downlink receiver: samples go in as they come, and events come out."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...checks import one_of
from ..cell import HYPERFRAME, Cell
from ..mib import Mib
from ..npdsch import RNTIS
from ..ofdm import FRAME_SAMPLES, SAMPLES_PER_MS
from ..search_space import SearchSpace
from ..sib1 import Sib1
from .camping import CellReader
from .control_search import Control
from .decoding import Block
from .estimation import LONGEST_STEP, REFIT, ChannelFit
from .events import DownlinkEvent, LockLost
from .hints import Hints
from .lock import CellLock, LockChange
from .source import PIECE_SAMPLES, SampleHistory, checked_samples
from .synchronisation import StageFailure
from .tracking import SLACK, Synchronisation, Track
from .traffic import Watch

#: A subframe's last window closes 4 samples before its end, so it can be read this many early.
_EARLY = 3
#: DCIs and blocks that are remembered, so that reading subframes again does not report them again.
_REMEMBERED = 1024


class DownlinkReceiver:
    """Finds a cell in a stream from one antenna at 1.92 MS/s, stays with it, and decodes what it sends.

    The cost of a second and the memory stay the same however long it runs, and the events do not depend on how the
    stream is cut. What came before the lock, the MIB and SIB1-NB is decoded when they have been read.

    `hints` are the fields of :class:`Hints`. A DCI is reported within `delay_ms` of its end, and a block by the
    :meth:`push` that holds its last sample. A `delay_ms` of 40 to 320 holds for blocks too, and costs least.

    >>> from narrowgate.golden.downlink import Cell, Downlink
    >>> downlink, receiver = Downlink(Cell(cell_id=66)), DownlinkReceiver()
    >>> _ = downlink.send_data(b"hello", rnti=0x1234, earliest=200)
    >>> _ = receiver.push(downlink.waveform(0, 200))
    >>> receiver.cell.cell_id, receiver.time
    (66, 200)
    >>> [event.payload for event in receiver.push(downlink.waveform(200, 210)) if isinstance(event, Block)]
    [b'hello']
    """

    def __init__(self, *, delay_ms: int = 4, **hints: Any) -> None:
        self._delay, self._hints = one_of("delay_ms", delay_ms, range(1, LONGEST_STEP + 1)), Hints(**hints)
        self._watch: Watch = {self._hints.rnti: self._hints.space}
        self._source = SampleHistory()
        self._lock = CellLock(self._source, self._hints)
        #: What is being read, along which track, and the track's time of the next subframe.
        #: The reader outlives its track.
        self._reader: CellReader | None = None
        self._track: Track | None = None
        self._next = 0
        #: The last reader that knew the time, and a time with its sample from then.
        self._timed: CellReader | None = None
        self._last_known: tuple[int, float] | None = None
        self._reported: dict[tuple[Any, ...], None] = {}
        #: Oddities of the cell, in words.
        self.notes: set[str] = set()
        self._due = self._lock.due

    def listen(self, watch: Watch) -> None:
        """Replace what is watched: for each RNTI, or None for any, its search space, or None for every space.

        A new entry reaches 16 ms back. Blocks that have been announced are still decoded.
        """
        for rnti, space in watch.items():
            if rnti is not None:
                one_of("rnti", rnti, RNTIS)
            if space is not None and not isinstance(space, SearchSpace):
                raise ValueError(f"an RNTI must be given a SearchSpace or None, not {space!r:.40}")
        self._watch = dict(watch)
        if self._reader is not None and self._track is not None:
            self._reader.listen(self._watch, self._track.time_at(self.samples))
        self._due = 0

    def push(self, samples: np.ndarray) -> list[DownlinkEvent]:
        """Take the next complex samples, any number of them, and return what they bring to light."""
        if self._source.is_closed:
            raise ValueError("the stream has been finished, and takes no more samples")
        samples, events = checked_samples(samples), list[DownlinkEvent]()
        for start in range(0, max(len(samples), 1), PIECE_SAMPLES):
            self._source.append(samples[start : start + PIECE_SAMPLES])
            if self._source.written >= self._due:
                events += filter(self._is_new, self._catch_up())
        return events

    def finish(self) -> list[DownlinkEvent]:
        """End the stream, and return what can be made of the rest, such as blocks that it cuts short."""
        if self._source.is_closed:
            return []
        self._source.is_closed = True
        events = list(self._catch_up())
        self._source.length = self._source.written
        if self._track is not None and self._track.misses > 1:
            events += self._change(self._lock.loss())
        elif self._track is not None:
            events += self._close(self._source.length)
        return list(filter(self._is_new, events))

    def _catch_up(self) -> Iterator[DownlinkEvent]:
        """Run each task that is due, in the order of the samples that they need. The lock goes first."""
        source = self._source
        while True:
            lock_due, step_due = self._lock.due, self._step_due()
            self._due = min(lock_due, step_due)
            if not source.advance(self._due):
                return
            if lock_due > source.length:
                yield from self._read_until(source.length + _EARLY + 1)
            elif change := self._lock.work():
                yield from self._change(change)

    def _step_due(self) -> float:
        if self._reader is None or self._track is None:
            return math.inf
        stop = self._next + max(self._delay, REFIT)
        if self._delay < REFIT:
            stop = max(int(min(stop, self._reader.due(self._delay))), self._next + 1)
        return self._track.start(stop) - _EARLY

    def _read_until(self, sample: float) -> Iterator[DownlinkEvent]:
        """Read the subframes that end by `sample`: one step of them, or at the end of a track all."""
        track = self._track
        assert track is not None
        assert self._reader is not None
        stop = min(max(track.time_at(sample), self._next + 1), self._next + LONGEST_STEP)
        first, self._next = self._next, stop
        new = self._source.run(first, track.starts(first, stop), track.line_at((first + stop) // 2).cfo_hz)
        yield from self._reader.add(new)
        if self._reader.has_slipped:
            yield from self._reader.finish()
            yield LockLost(track.start(first))
            self._open(track, stop)
        elif self._reader.mib is not None:
            self._timed, self._last_known = self._reader, (first + self._reader.shift, float(new.starts[0]))

    def _close(self, sample: float) -> Iterator[DownlinkEvent]:
        assert self._track is not None
        assert self._reader is not None
        end = min(sample, self._source.length) + SLACK
        while self._next < self._track.time_at(end):
            yield from self._read_until(end)
        yield from self._reader.finish()
        if self._reader.mib is not None:
            self._timed = self._reader

    def _open(self, track: Track, first: int) -> None:
        expected_shift = None
        if self._last_known is not None:
            time, sample = self._last_known
            expected_shift = time + round((track.start(first) - sample) / SAMPLES_PER_MS) - first
        known = self._timed.known if self._timed else None
        self._reader = CellReader(
            track.cell_id, track.frame_mod_8, self._hints, self._watch, self.notes, known, expected_shift
        )
        self._track, self._next = track, first

    def _change(self, change: LockChange) -> Iterator[DownlinkEvent]:
        if change.lost_at is not None:
            yield from self._close(change.valid_until)
            yield LockLost(change.lost_at)
            self._track = None
        if change.locked is not None:
            yield change.locked
        if change.first is not None and (track := self._lock.track) is not None:
            self._open(track, change.first)

    def _is_new(self, event: DownlinkEvent) -> bool:
        key: tuple[Any, ...]
        if isinstance(event, Control):
            key = (event.npdcch.start, event.npdcch.rnti, event.npdcch.ncce, event.npdcch.dci)
        elif isinstance(event, Block):
            key = (event.npdsch.start, event.npdsch.rnti, event.payload, event.is_whole)
        else:
            return True
        if key in self._reported:
            return False
        self._reported[key] = None
        if len(self._reported) > _REMEMBERED:
            del self._reported[next(iter(self._reported))]
        return True

    @property
    def samples(self) -> int:
        """How many have been pushed."""
        return self._source.written

    @property
    def stage(self) -> str:
        """What it is working on: "NPSS", "NPBCH", "SIB1-NB" or "NPDSCH"."""
        return "NPSS" if self._reader is None or self._track is None else self._reader.stage

    @property
    def time(self) -> int | None:
        """The subframe in which the next sample falls, or None while it is unknown.

        It never wraps, and is right modulo four hyperframes.
        """
        if self._reader is None or self._track is None or self._reader.mib is None:
            return None
        return self._track.time_at(self.samples + _EARLY) + self._reader.shift

    @property
    def searched_until(self) -> int | None:
        """Every DCI that ended before this time has been reported."""
        time = self.time
        return None if time is None or self._reader is None else int(min(time, self._reader.searched_until))

    def sample_of(self, time: int) -> float:
        """The sample at which a recent or a future subframe begins."""
        if self._reader is None or self._track is None or self._reader.mib is None:
            raise ValueError("the receiver does not know the time: it has no lock, or has not yet read a MIB")
        return self._track.start(time - self._reader.shift)

    @property
    def hyperframe(self) -> int | None:
        """The hyperframe of :attr:`time`, 0 to 1023, of which the MIB gives two bits and SIB1-NB the rest."""
        time, reader = self.time, self._reader
        if time is None or reader is None or reader.hyperframe_offset is None:
            return None
        return (time // HYPERFRAME + reader.hyperframe_offset) % 1024

    @property
    def mib(self) -> Mib | None:
        return self._timed.mib if self._timed else None

    @property
    def sib1(self) -> Sib1 | None:
        return self._timed.known.sib1 if self._timed and self._timed.known else None

    @property
    def cell(self) -> Cell | None:
        """From the MIB and SIB1-NB; without them, the guess under which something decoded."""
        reader = self._timed or self._reader
        return reader.cell if reader else None

    @property
    def origin(self) -> tuple[int, float, tuple[int, ...]] | None:
        """The first subframe of the latest lock: its time, its sample, and what its frame number may be."""
        return (*self._reader.origin, self._reader.frames) if self._reader else None

    @property
    def synchronisation(self) -> Synchronisation | None:
        """The first lock, refined by all that has been heard under it."""
        return self._lock.synchronisation

    @property
    def half_shift_removed(self) -> bool:
        """Whether a capture with a given start lacks the half-subcarrier shift, which is then put back."""
        return self._source.restores_half_shift

    @property
    def search_failure(self) -> StageFailure | None:
        """Why no cell has been found, while none has."""
        return self._lock.search.failure() if self._reader is None and self._lock.search else None

    @property
    def _fit(self) -> ChannelFit | None:
        return self._reader.fit if self._reader else None

    @property
    def cfo_hz(self) -> float | None:
        """The latest carrier offset."""
        return self._fit.cfo_hz if self._fit else None

    @property
    def nrs_power(self) -> float | None:
        """The latest power of an NRS element, where a tone of amplitude 1 has 1."""
        return self._fit.signal if self._fit else None

    @property
    def snr_db(self) -> float | None:
        """The same over the noise in one resource element. It reads no higher than 40 dB."""
        return 10 * math.log10(self._fit.signal / self._fit.noise) if self._fit else None

    @property
    def drift_ppm(self) -> float | None:
        """How much longer the signal now is than it should be, as it is to a fast sample clock."""
        return self._track.line_at(self._next).drift / FRAME_SAMPLES * 1e6 if self._track else None
