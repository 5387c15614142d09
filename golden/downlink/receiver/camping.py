"""Reading one cell under one lock: the MIB, then SIB1-NB, then everything that they help to find.

Each of the two tells where more NRS lies, and what the subframes mean. So subframes are held until both are known,
and are read again after each.
"""

import math
from collections import deque
from dataclasses import replace

from ..cell import HYPERFRAME, SIB1_PERIOD, Cell, always_has_nrs
from ..mib import Mib
from ..npbch import MIB_FRAMES
from ..si_schedule import CYCLE
from ..sib1 import Sib1
from .broadcasts import BroadcastReader
from .control_search import Control
from .decoding import Block, Broadcast, decode_npbch
from .estimation import KEPT, LONGEST_STEP, Carrier, ChannelFit
from .events import DownlinkEvent, MibRead, Sib1Read, SignalLevel
from .hints import Hints
from .source import SubframeRun
from .traffic import Traffic, Watch

#: Subframes that wait for the MIB and SIB1-NB: one whole period of SIB1-NB, wherever it begins, and a MIB.
_HELD = 2 * SIB1_PERIOD + 10 * MIB_FRAMES
#: Subframes from one try at the MIB to the next: until one has decoded, and from then on.
_MIB_RETRY, _MIB_CHECK = 80, 320
#: A search that the caller adds begins this many subframes in the past.
REACH_BACK = 16


class CellReader:
    """Takes the subframes of a track, whose times become the cell's by adding :attr:`shift`.

    `known` is what an earlier lock read of SIB1-NB, and `expected_shift` is the shift if no time has been lost since.
    """

    def __init__(
        self,
        cell_id: int,
        frame_mod_8: int | None,
        hints: Hints,
        watch: Watch,
        notes: set[str],
        known: Sib1Read | None = None,
        expected_shift: int | None = None,
    ) -> None:
        self._cell_id, self._hints, self._watch, self._notes = cell_id, hints, watch, notes
        self.known, self._expected_shift = known, expected_shift
        self._knows_frame_mod_8 = frame_mod_8 is not None
        # Without NSSS, the first frame is taken to be odd, where subframe 9 has NRS in its place.
        self.shift = 10 * (1 if frame_mod_8 is None else frame_mod_8)
        #: The time and sample of the first subframe that is read, and what its frame number may be.
        self.origin, self.frames = (0, 0.0), tuple[int, ...]()
        self.mib: Mib | None = None
        self.cell: Cell | None = None
        self.hyperframe_offset: int | None = None
        #: A MIB has disagreed with the count of subframes, so whole groups of 8 frames were lost.
        self.has_slipped = False
        self._held: deque[SubframeRun] = deque()
        self._carriers = [Carrier(cell_id, ports, always_has_nrs, self.shift) for ports in (1, 2)]
        self._next_mib: float = -math.inf
        self._sib1: BroadcastReader | None = None
        #: Several while the cell's layout is a guess, until something decodes in one of them.
        self._traffic: list[Traffic] = []
        self._events: list[DownlinkEvent] = []

    @property
    def fit(self) -> ChannelFit | None:
        return self._carriers[0].fit

    @property
    def stage(self) -> str:
        return "NPDSCH" if self._traffic else "SIB1-NB" if self.mib else "NPBCH"

    @property
    def searched_until(self) -> float:
        return min((traffic.searched_until for traffic in self._traffic), default=self.origin[0])

    def due(self, delay: int) -> float:
        """The track's time up to which subframes are next wanted."""
        return min((traffic.due(delay) for traffic in self._traffic), default=math.inf) - self.shift

    def listen(self, watch: Watch, now: int) -> None:
        """`now` is the track's time."""
        self._watch = watch
        for traffic in self._traffic:
            carrier = traffic.carrier
            traffic.listen(watch, min(max(now + self.shift - REACH_BACK, carrier.start), carrier.stop))

    def add(self, new: SubframeRun) -> list[DownlinkEvent]:
        if self._traffic:
            self._read_on(new)
        else:
            self._hold(new)
            for carrier in self._carriers:
                carrier.extend(new)
            if self.mib is None:
                self._try_mib()
            else:
                self._read_sib1()
            self._go_on(is_patient=self._held[-1].stop - self._held[0].first < _HELD)
        events, self._events = self._events, []
        return events

    def finish(self) -> list[DownlinkEvent]:
        """Make the most of what there is, since no more will come."""
        if self._held and self.mib is None:
            self._next_mib = -math.inf
            self._try_mib()
        self._read_sib1(is_last=True)
        if self._held:
            self._go_on(is_patient=False)
        self._read_traffic(is_last=True)
        if not self._traffic and self._held:
            self._report_level(self._carriers[0], self._held[-1].stop - self._held[0].first)
        return self._events

    def _hold(self, new: SubframeRun) -> None:
        self._held.append(new)
        while self._held[-1].stop - self._held[0].stop >= _HELD:
            self._held.popleft()
        if self.mib is None:
            self.origin = (self._held[0].first + self.shift, float(self._held[0].starts[0]))

    def _phases(self) -> range:
        return range(0, MIB_FRAMES, 8 if self._knows_frame_mod_8 else 1)

    def _try_mib(self) -> None:
        carrier = self._carriers[0]
        if carrier.stop < self._next_mib:
            return
        # Tries grow rarer as they grow dearer.
        self._next_mib = carrier.stop + max(_MIB_RETRY, (carrier.stop - carrier.start) // 4)
        decoded = [
            one for carrier in self._carriers if (one := decode_npbch(carrier, self._cell_id, self._phases(), KEPT))
        ]
        if not decoded:
            return
        broadcast = max(decoded, key=lambda one: one.strength)
        self._set_time(broadcast)
        self.mib, self.cell = broadcast.mib, broadcast.mib.cell(self._cell_id, broadcast.ports, early=broadcast.early)
        self._events.append(MibRead(self.mib, self.cell, *self.origin, self.frames))
        self._next_mib = self._held[-1].stop + self.shift + _MIB_CHECK
        if len(self.frames) == 1 and self.cell.sib1_scheduling is not None:
            self._sib1 = BroadcastReader(self.cell, None, self.origin[0])
        self._carriers = [Carrier(self._cell_id, self.cell.ports, self.cell.has_nrs_by_mib, self.shift)]
        for held in self._held if self._sib1 else ():
            self._carriers[0].extend(held)
            self._read_sib1()

    def _set_time(self, broadcast: Broadcast | None) -> None:
        first, time = self._held[0].first, self.origin[0]
        if broadcast is not None:
            times = [(time + shift) % CYCLE for shift in broadcast.shifts]
            time, self.frames = times[0], tuple(one // 10 % 1024 for one in times)
        if self._expected_shift is not None:
            # Lost samples only ever put the time forward.
            earliest = first + self._expected_shift - SIB1_PERIOD
            time = earliest + (time - earliest) % CYCLE
        elif (given := self._hints.frame) is not None:
            if self.frames and given not in self.frames:
                self._notes.add(f"the MIB says frame {self.frames[0]}, and not the given {given}")
            time, self.frames = time + 10 * (given - time // 10 % 1024), (given,)
        self.origin, self.shift = (time, self.origin[1]), time - first

    def _check_mib(self) -> None:
        carrier = self._carriers[0]
        if self.mib is None or self.cell is None or carrier.stop < self._next_mib:
            return
        self._next_mib = carrier.stop + _MIB_CHECK
        if len(self.frames) != 1 or self._hints.frame is not None:
            return
        broadcast = decode_npbch(carrier, self._cell_id, range(0, MIB_FRAMES, 8), _MIB_CHECK // 2, (self.cell.early,))
        if broadcast is None:
            return
        # Not every base station counts its hyperframes.
        if all(shift % HYPERFRAME for shift in broadcast.shifts):
            self.has_slipped = True
        elif replace(broadcast.mib, frame_msb=0, hyperframe_lsb=0) != replace(self.mib, frame_msb=0, hyperframe_lsb=0):
            self.mib, time = broadcast.mib, carrier.stop - 1
            self._events.append(MibRead(self.mib, self.cell, time, carrier.sample_of(time), (time // 10 % 1024,)))

    def _read_sib1(self, *, is_last: bool = False) -> None:
        reader = self._sib1
        if reader is None:
            return
        is_new, blocks = reader.read(self._carriers[0], is_last=is_last)
        if is_new:
            assert reader.payload is not None
            assert reader.source is not None
            assert self.cell is not None
            try:
                sib1 = Sib1.from_bytes(reader.payload)
                known = Sib1Read(sib1, sib1.complete(self.cell), reader.payload)
            except ValueError as error:
                self._notes.add(f"SIB1-NB passes its CRC but cannot be read: {error}")
            else:
                self.hyperframe_offset = 4 * (sib1.hyperframe_msb - reader.source.start // CYCLE)
                self._events += [known] * (known != self.known)
                self.known, self.cell = known, known.cell
                del self._traffic[1:]
                for traffic in self._traffic:
                    traffic.read_si(known.cell, min(int(min(traffic.searched_until, 1 << 62)), traffic.carrier.stop))
        self._events += blocks

    def _go_on(self, *, is_patient: bool) -> None:
        """Begin on the traffic if the cell's layout is known, or if there is no more point in waiting for it."""
        hints, cell = self._hints, self.cell
        if cell is not None and (self.known or hints.cell):
            cells = [self.known.sib1.complete(cell) if self.known else hints.cell or cell]
        elif cell is not None and (self._sib1 is None or not is_patient):
            cells = self._control_regions(cell)
        elif cell is None and not is_patient and (hints.subframe, hints.tbs, hints.frame) != (None, None, None):
            self._set_time(None)
            cells = [one for guess in hints.guesses(self._cell_id) for one in self._control_regions(guess)]
        else:
            return
        if cell is not None:
            self.cell = cells[0]
        carriers: dict[tuple[int, bool], Carrier] = {}
        knows_parity = self._knows_frame_mod_8 or len(self.frames) == 1
        for one in cells:
            if (key := (one.ports, one.in_band)) not in carriers:
                carriers[key] = Carrier(self._cell_id, one.ports, one.has_nrs, self.shift)
            self._traffic.append(Traffic(carriers[key], one, self.origin[0], hints, self._watch, knows_parity))
        if self.known:
            self._traffic[0].read_si(cells[0], self.origin[0])
        self._carriers = list(carriers.values())
        for held in _joined(self._held):
            self._extend(held)
            self._read_traffic()
        self._held.clear()

    def _control_regions(self, cell: Cell) -> list[Cell]:
        """What `cell` may be while SIB1-NB is unknown."""
        is_open = cell.in_band and self._hints.cell is None
        return [replace(cell, control_symbols=symbols) for symbols in (3, 2, 1)] if is_open else [cell]

    def _extend(self, new: SubframeRun, *, hurry: bool = False) -> None:
        fresh = [carrier.extend(new, hurry=hurry) for carrier in self._carriers]
        if fresh[0]:
            self._report_level(self._carriers[0], fresh[0])

    def _report_level(self, carrier: Carrier, subframes: int) -> None:
        if (fit := carrier.fit) is not None:
            self._events.append(SignalLevel(carrier.stop, subframes, fit.signal, fit.noise, fit.cfo_hz))

    def _read_on(self, new: SubframeRun) -> None:
        # A device has 12 ms to answer a block, so all else waits while one ends.
        hurry = len(new.starts) < _MIB_RETRY and self._traffic[0].block_due() == new.stop + self.shift
        self._extend(new, hurry=hurry)
        if not hurry:
            self._check_mib()
            if self.has_slipped:
                return
            self._read_sib1()
        self._read_traffic()

    def _read_traffic(self, *, is_last: bool = False) -> None:
        results = [(traffic.read(is_last=is_last), traffic) for traffic in self._traffic]
        if not results:
            return
        events, best = max(results, key=lambda pair: _clearness(pair[0]))
        if _clearness(events) or len(results) == 1:
            if _clearness(events) and best.carrier is not self._carriers[0]:
                self._report_level(best.carrier, best.carrier.stop - best.carrier.start)
            self._traffic, self._carriers = [best], [best.carrier]
            self.cell = best.cell if _clearness(events) else self.cell
            self._events += events


def _clearness(events: list[DownlinkEvent]) -> float:
    """How much has decoded, and how cleanly."""
    rates = [event.bit_error_rate for event in events if isinstance(event, Control | Block)]
    return sum(0.5 - rate for rate in rates if rate is not None)


def _joined(pieces: deque[SubframeRun]) -> list[SubframeRun]:
    """The same subframes in steps as long as may be, which cost less and give a better channel estimate."""
    joined: list[SubframeRun] = []
    for piece in pieces:
        if joined and piece.stop - joined[-1].first <= LONGEST_STEP:
            joined[-1] = joined[-1].followed_by(piece)
        else:
            joined.append(piece)
    return joined
