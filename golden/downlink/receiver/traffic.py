"""What a cell sends once its layout is known: SI messages, DCIs, and the blocks that they announce."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from ..cell import Cell, next_times
from ..dci import Assignment
from ..npdsch import Npdsch
from ..search_space import SearchSpace
from ..size_table import SUBFRAME_COUNTS
from .blocks import BlockReader, BlockSum, scramblings
from .broadcasts import BroadcastReader
from .control_search import Control, NpdcchSearch
from .decoding import Block
from .estimation import Carrier
from .events import DownlinkEvent, SiRead
from .hints import Hints

#: For each RNTI, or None for any: its search space, or None for every space.
Watch = Mapping[int | None, SearchSpace | None]
#: A block without a DCI is looked for from each of the first so many free subframes.
_UNANNOUNCED_STARTS = 16


class Traffic:
    """Reads `carrier` from the time `start` on, as the cell `cell`.

    Scrambling depends on whether the frame is odd, so both are tried unless the receiver `knows_parity`.
    """

    def __init__(
        self, carrier: Carrier, cell: Cell, start: int, hints: Hints, watch: Watch, knows_parity: bool
    ) -> None:
        self.carrier, self.cell, self._hints = carrier, cell, hints
        self._shifts = (0,) if knows_parity else (0, 10)
        self._searches: dict[tuple[int | None, SearchSpace | None], NpdcchSearch] = {}
        self._messages: list[BroadcastReader] = []
        self._blocks: list[BlockReader] = []
        self._guesses = [] if hints.tbs is None else self._unannounced(start)
        self.listen(watch, start)

    def listen(self, watch: Watch, start: int) -> None:
        """Searches that are new begin at the time `start`."""
        self._searches = {
            pair: self._searches.get(pair) or NpdcchSearch(self.cell, *pair, start) for pair in watch.items()
        }

    def read_si(self, cell: Cell, start: int) -> None:
        """Go by what SIB1-NB says from the time `start` on."""
        if cell != self.cell:
            self.cell, self.carrier.has_nrs = cell, cell.has_nrs
            self._searches = {pair: NpdcchSearch(cell, *pair, start) for pair in self._searches}
            self._messages = []
        if cell.si is not None and not self._messages:
            self._messages = [BroadcastReader(cell, index, start) for index in range(len(cell.si.messages))]

    def block_due(self) -> float:
        """The time after the first NPDSCH that is still to end."""
        return min((reader.end + 1 for reader in self._blocks), default=math.inf)

    def due(self, delay: int) -> float:
        """The time up to which the carrier must next be read, if no DCI may wait for more than `delay` subframes."""
        waits = (one.next_end + (1 if one.is_following else delay) for one in self._searches.values())
        return min(self.block_due(), min(waits, default=math.inf))

    @property
    def searched_until(self) -> float:
        return min((search.searched_until for search in self._searches.values()), default=math.inf)

    def read(self, *, is_last: bool = False) -> list[DownlinkEvent]:
        """What the carrier's new subframes bring."""
        carrier = self.carrier
        events: list[DownlinkEvent] = []
        found: list[Control | Block] = []
        for message in self._messages:
            is_new, blocks = message.read(carrier, is_last=is_last)
            found += blocks
            if is_new:
                events.append(self._announce(message))
        for search in self._searches.values():
            for control in search.read(carrier, is_last=is_last):
                found.append(control)
                self._expect(control)
        for reader in list(self._blocks):
            reader.read(carrier)
            if is_last or reader.end < carrier.stop:
                self._blocks.remove(reader)
                if block := reader.close():
                    found.append(block)
                    self._guesses = [] if block.crc_ok else self._guesses
        for readers in self._guesses:
            for reader in readers:
                reader.read(carrier)
        if self._guesses and (is_last or max(reader.end for reader in self._guesses[-1]) < carrier.stop):
            found += self._best_guess()
        return events + sorted(found, key=lambda one: one.npdcch.start if isinstance(one, Control) else one.npdsch.end)

    def _announce(self, message: BroadcastReader) -> SiRead:
        schedule, index, source = self.cell.si, message.index, message.source
        assert schedule is not None
        assert index is not None
        assert source is not None
        assert message.payload is not None
        opening, period = 10 * int(schedule.frames(index)[0, 0]), 10 * schedule.messages[index].period
        return SiRead(index, message.payload, source.start - (source.start - opening) % period + schedule.window_ms - 1)

    def _reader(self, sizes: list[Npdsch], control: Control | None, **options: Any) -> BlockReader:
        ways = [(way, shift) for size in sizes for shift in self._shifts for way in scramblings(size)]
        readings = [BlockSum(way, shift=shift, **options) for way, shift in ways]
        return BlockReader(readings, npdcch=control.npdcch if control else None)

    def _expect(self, control: Control) -> None:
        if not isinstance(control.npdcch.dci, Assignment):
            return
        try:
            npdsch = control.npdcch.npdsch()
        except ValueError:
            return  # a reserved MCS, which the DCI's own entry reports
        tbs = self._hints.tbs
        self._blocks.append(self._reader([npdsch, replace(npdsch, tbs=tbs)] if tbs else [npdsch], control))

    def _unannounced(self, start: int) -> list[list[BlockReader]]:
        """For each start, a reader for each length."""
        hints = self._hints
        size: dict[str, Any] = {name: getattr(hints, name) for name in ("rnti", "tbs", "repetitions", "modulation")}
        times = next_times(self.cell.free_subframes, start, _UNANNOUNCED_STARTS).tolist()
        guesses: dict[int, list[BlockReader]] = {time: [] for time in times}
        for time, count in product(times, [hints.subframes] if hints.subframes else SUBFRAME_COUNTS):
            npdsch = Npdsch.starting(self.cell, time, subframes=count, space=hints.space, **size)
            guesses[time].append(self._reader([npdsch], None, rows=1))
        return list(guesses.values())

    def _best_guess(self) -> list[Block]:
        guesses, self._guesses = self._guesses, []
        for readers in guesses:
            # The start of a codeword decodes by itself, so the right length is the one with the clearest agreement.
            if good := [block for reader in readers if (block := reader.close()) and block.crc_ok]:
                return [max(good, key=lambda block: block.received.size * (0.5 - (block.bit_error_rate or 0)) ** 2)]
        return []
