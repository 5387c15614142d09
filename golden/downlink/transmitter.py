"""A base station's carrier: what it always broadcasts, and what is scheduled on it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import one_of
from .cell import NPBCH_SUBFRAME, NPSS_SUBFRAME, SUBCARRIERS, SYMBOLS, Cell, is_nsss, reference_elements
from .dci import Assignment, Dci, DciN1, DciN2
from .mib import Mib
from .npbch import MIB_FRAMES, npbch_elements, npbch_symbols
from .npdcch import Npdcch
from .npdsch import P_RNTI, Npdsch
from .ofdm import ofdm_modulate
from .search_space import SearchSpace
from .sib1 import Sib1
from .signals import npss, nrs, nsss
from .size_table import choose_npdsch_size

_CHUNK_SUBFRAMES = 160


def _put(grid: np.ndarray, start: int, when: np.ndarray, elements: np.ndarray, symbols: np.ndarray) -> None:
    """Fill `elements` in those of the subframes `when` that a grid from the time `start` holds."""
    inside = (start <= when) & (when < start + grid.shape[1])
    grid[(slice(None), when[inside, None] - start, *np.nonzero(elements))] = symbols[:, inside]


def _put_block(grid: np.ndarray, start: int, npdsch: Npdsch, codeword: np.ndarray) -> None:
    inside = (start <= npdsch.times) & (npdsch.times < start + grid.shape[1])
    for which in np.flatnonzero(inside.any(axis=1)).tolist():
        _put(grid, start, npdsch.times[which], npdsch.elements, npdsch.symbols(codeword, which))


class Downlink:
    """The downlink of `cell`, in floating point and unfiltered. Times count subframes from frame 0.

    `sib1` replaces the SIB1-NB that would be made from the cell, and `si` holds the SI messages, which are
    otherwise zeros. `mib` sets the :class:`Mib` fields that the cell does not decide. In-band, the resource
    elements that belong to LTE stay empty.

    >>> downlink = Downlink(Cell(cell_id=66))
    >>> downlink.send_data(b"hello", rnti=0x1234, earliest=20).npdsch().start
    26
    >>> downlink.waveform(0, 40).shape
    (76800,)
    """

    def __init__(
        self, cell: Cell, *, sib1: bytes | None = None, si: Sequence[bytes] = (), mib: dict[str, int] | None = None
    ) -> None:
        self.cell = cell
        self._sib1, self._mib = sib1, mib or {}
        sizes = [message.tbs for message in cell.si.messages] if cell.si else []
        if len(si) > len(sizes):
            raise ValueError(f"the cell schedules {len(sizes)} SI messages, not {len(si)}")
        self._si = [*si, *[b""] * (len(sizes) - len(si))]
        contents = [("SI message", *pair) for pair in zip(self._si, sizes, strict=True)]
        if sib1 is not None or cell.sib1_scheduling is not None:
            contents.append(("SIB1-NB", self.sib1_bytes(0), cell.sib1_tbs))
        for name, content, tbs in contents:
            if 8 * len(content) > tbs:
                raise ValueError(f"the {name} has {len(content)} bytes, and the cell's schedule gives it {tbs // 8}")
        self._control: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._data: list[tuple[Npdsch, np.ndarray]] = []
        self._taken: set[tuple[int, int]] = set()
        #: The first time and the grid of the broadcasts that were made last.
        self._ahead = 0, np.zeros((cell.ports, 0, SYMBOLS, SUBCARRIERS), complex)

    @property
    def end(self) -> int:
        """The time after the last NPDCCH or NPDSCH that has been sent, or 0."""
        return max(self._taken, default=(-1, 0))[0] + 1

    def sib1_bytes(self, time: int) -> bytes:
        return Sib1.of(self.cell, time).to_bytes() if self._sib1 is None else self._sib1

    def send_dci(
        self, dci: Dci, rnti: int, *, earliest: int = 0, payload: ArrayLike | bytes | None = None, **place: Any
    ) -> Npdcch:
        """Send `dci`, and `payload` on the NPDSCH that it schedules. `place` goes to :meth:`Npdcch.place`."""
        npdcch = Npdcch.place(self.cell, dci, rnti, earliest, **place)
        claim = self._claim(npdcch.times, npdcch.ncce)
        if payload is not None:
            self.send_npdsch(npdcch.npdsch(), payload)
        self._taken |= claim
        self._control.append((npdcch.times, npdcch.elements, npdcch.symbols()))
        return npdcch

    def send_npdsch(self, npdsch: Npdsch, payload: ArrayLike | bytes) -> None:
        """Send a block, padded with zeros, whether or not a DCI announces it."""
        codeword = npdsch.codeword(payload)
        if npdsch.tbs + 24 > npdsch.coded_bits:
            raise ValueError(f"{npdsch} has room for {npdsch.coded_bits - 24} bits; give it more subframes")
        self._taken |= self._claim(npdsch.times, None)
        self._data.append((npdsch, codeword))

    def send_data(
        self,
        payload: bytes,
        rnti: int,
        *,
        earliest: int = 0,
        repetitions: int = 1,
        space: SearchSpace | None = None,
        **size: Any,
    ) -> Npdcch:
        """Send `payload` in the smallest block that holds it, announced by a DCI N1, or N2 for the paging RNTI.

        `size` may fix ``modulation``, ``mcs``, ``subframes`` or ``tbs``.
        """
        chosen = choose_npdsch_size(self.cell.in_band, payload_bytes=len(payload), **size)
        dci = (DciN2 if rnti == P_RNTI else DciN1)(**Assignment.size_fields(chosen, repetitions))
        return self.send_dci(dci, rnti, earliest=earliest, payload=payload, space=space)

    def has_room(self, npdcch: Npdcch) -> bool:
        """Whether the subframes of a DCI, and of the block that it assigns, are all free."""
        times = [npdcch.times, *([npdcch.npdsch().times.ravel()] if isinstance(npdcch.dci, Assignment) else [])]
        return {time for time, _ in self._taken}.isdisjoint(np.concatenate(times).tolist())

    def forget(self, before: int) -> None:
        """Drop what ends before the time `before`, so that a downlink that runs for ever does not grow."""
        self._control = [control for control in self._control if control[0][-1] >= before]
        self._data = [(npdsch, codeword) for npdsch, codeword in self._data if npdsch.end >= before]
        self._taken = {taken for taken in self._taken if taken[0] >= before}

    def _claim(self, times: np.ndarray, ncce: int | None) -> set[tuple[int, int]]:
        claim = {(time, half) for time in times.ravel().tolist() for half in (0, 1) if ncce in (None, half)}
        if clash := claim & self._taken:
            frame, subframe = divmod(min(clash)[0], 10)
            raise ValueError(f"subframe {subframe} of frame {frame} is already in use; send this later")
        return claim

    def grid(self, start: int, stop: int) -> np.ndarray:
        """The ``[ports, stop − start, 14, 12]`` resource elements. NPSS and NSSS leave from the first port."""
        if not 0 <= start < stop:
            raise ValueError(f"start must be at least 0 and below stop, not {start} with a stop of {stop}")
        first, ahead = self._ahead
        if not first <= start < stop <= first + ahead.shape[1]:
            # A base station asks for a few subframes at a time, and coding the broadcasts costs the same for many.
            first, ahead = self._ahead = start, self._broadcasts(start, max(stop, start + _CHUNK_SUBFRAMES))
        grid = ahead[:, start - first : stop - first].copy()
        for control in self._control:
            _put(grid, start, *control)
        for npdsch, codeword in self._data:
            _put_block(grid, start, npdsch, codeword)
        return grid

    def _broadcasts(self, start: int, stop: int) -> np.ndarray:
        """The grid of a cell that has no traffic."""
        cell, times = self.cell, np.arange(start, stop)
        grid = np.zeros((cell.ports, len(times), SYMBOLS, SUBCARRIERS), complex)
        with_nrs = cell.has_nrs(times)
        grid[:, with_nrs] = nrs(cell.cell_id)[: cell.ports, times[with_nrs] % 10]
        not_punctured = ~reference_elements(cell.cell_id, crs_ports=cell.crs_ports)
        grid[0, times % 10 == NPSS_SUBFRAME] = npss() * not_punctured
        if is_nsss(times).any():
            grid[0, is_nsss(times)] = nsss(cell.cell_id, times[is_nsss(times)] // 10) * not_punctured
        period = 10 * MIB_FRAMES
        for first in range(start - start % period, stop, period):
            when = np.arange(first + NPBCH_SUBFRAME, first + period, 10)
            _put(grid, start, when, npbch_elements(cell.cell_id), npbch_symbols(cell, Mib.of(cell, first, **self._mib)))
        for npdsch, codeword in self._system_information(start, stop):
            _put_block(grid, start, npdsch, codeword)
        return grid

    def _system_information(self, start: int, stop: int) -> Iterator[tuple[Npdsch, np.ndarray]]:
        for npdsch in Npdsch.sib1(self.cell, start, stop):
            yield npdsch, npdsch.codeword(self.sib1_bytes(npdsch.start))
        for index, message in enumerate(self._si):
            for npdsch in Npdsch.si(self.cell, index, start, stop):
                yield npdsch, npdsch.codeword(message)

    def waveform_chunks(self, start: int, stop: int, gains: Sequence[complex] = (1, 1)) -> Iterator[np.ndarray]:
        """:meth:`waveform`, a few frames at a time."""
        one_of("the number of gains", len(gains), range(self.cell.ports, 3))
        for first in range(start, max(stop, start + 1), _CHUNK_SUBFRAMES):
            grid = self.grid(first, min(first + _CHUNK_SUBFRAMES, stop))
            yield ofdm_modulate(np.tensordot(np.asarray(gains[: self.cell.ports]), grid, 1))

    def waveform(self, start: int, stop: int, gains: Sequence[complex] = (1, 1)) -> np.ndarray:
        """Subframes ``range(start, stop)`` at 1.92 MS/s, as one antenna hears the ports through `gains`.

        NRS has unit power in each tone. ``gains=(1, 0)`` and ``(0, 1)`` give each port's own signal.
        """
        return np.concatenate(list(self.waveform_chunks(start, stop, gains)))
