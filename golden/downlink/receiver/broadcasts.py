"""SIB1-NB and the SI messages, which come by a schedule and have no DCI."""

from collections.abc import Iterator

from ..cell import SIB1_PERIOD, Cell
from ..npdsch import Npdsch
from .blocks import BlockReader, BlockSum, scramblings
from .decoding import Block
from .estimation import Carrier


class BroadcastReader:
    """Each transmission, from the time `start` on, of SI message `index` or else of SIB1-NB."""

    def __init__(self, cell: Cell, index: int | None, start: int) -> None:
        self._cell, self.index = cell, index
        self._carries = "SIB1-NB" if index is None else f"SI message {index + 1}"
        self._start = self._planned = start
        self._coming: list[Npdsch] = []
        self._open: list[BlockReader] = []
        #: The latest content that decoded, and the transmission that it came from.
        self.payload: bytes | None = None
        self.source: Npdsch | None = None

    def _transmissions(self, start: int, stop: int) -> Iterator[Npdsch]:
        if self.index is None:
            return Npdsch.sib1(self._cell, start, stop)
        return Npdsch.si(self._cell, self.index, start, stop)

    def read(self, carrier: Carrier, *, is_last: bool = False) -> tuple[bool, list[Block]]:
        """Whether the content is new, and the transmissions that have ended."""
        while self._planned < carrier.stop:
            start, self._planned = self._planned, self._planned + SIB1_PERIOD
            found = self._transmissions(start, self._planned)
            self._coming += [one for one in found if one.start >= start or start == self._start]
        while self._coming and self._coming[0].start < carrier.stop:
            # What is already known is worth no great effort.
            readings = scramblings(self._coming.pop(0))
            if self.source is not None:
                readings = [one for one in readings if one.cell.early == self.source.cell.early]
            self._open.append(
                BlockReader([BlockSum(one, eager=self.source is None) for one in readings], self._carries)
            )

        before, blocks = self.payload, list[Block]()
        for reader in list(self._open):
            reader.read(carrier)
            if is_last or reader.end < carrier.stop:
                self._open.remove(reader)
                blocks += filter(None, [reader.close()])
            if reader.best.bits is not None:
                self.payload, self.source = reader.best.payload, reader.best.npdsch
        return self.payload != before, blocks
