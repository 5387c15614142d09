"""The blind search for NPDCCH, as its subframes come.

With no RNTI given, the CRC checks nothing, since any parity is some RNTI's. So a candidate counts only if the
received bits bear out its codeword far better than chance could, with or without an RNTI.

A strong message also decodes from a part of itself, or with silence beside it. So a candidate that decodes only
names the message. Where it begins and ends is found by following its codeword back and forth.

An *index* counts the subframes that NPDCCH may use, and does not wrap.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...coding import convolutional_encode, convolutional_rate_match, convolutional_rate_recover
from ...coding.convolutional_decoder import viterbi_search
from ..cell import Cell
from ..dci import DCI_SIZES, Dci
from ..npdcch import GROUP, Npdcch, is_paging
from ..search_space import NPDCCH_REPETITIONS, SearchSpace
from .candidates import KEPT_INDICES, SHAPES, ControlBits, candidate_table
from .decoding import crc16_mask, evidence
from .estimation import LONGEST_STEP, Carrier

#: Evidence beyond the bits that were free to choose. A second of signal holds 2^15 candidates.
_MARGIN_BITS = 28
#: The SNRs of a candidate's elements must add up to the first, or it cannot carry a DCI. Beyond the second, a part of
#: it has found the DCI already.
_LEAST_SNR, _AMPLE_SNR = 10, 4000
#: A message has ended when its log-likelihood has fallen this far from its peak.
_FALL = 12
_SPACES = tuple(SearchSpace(r_max=r_max) for r_max in reversed(NPDCCH_REPETITIONS))


@dataclass(frozen=True, eq=False)
class Control:
    """A DCI as it was received."""

    npdcch: Npdcch
    #: The share of the received bits that differ from the decoded message's.
    bit_error_rate: float
    #: The sample at which its first subframe begins.
    start_sample: float = 0.0


class _Hit(NamedTuple):
    #: The log-likelihood of this message in these subframes, against silence there.
    likelihood: float
    ncce: int | None
    first: int
    length: int
    position: int
    bits: np.ndarray


class _Extent(NamedTuple):
    first: int
    length: int
    bit_error_rate: float
    #: No later subframe can change it.
    is_settled: bool


def _spaces(dci: Dci, least: int, space: SearchSpace | None) -> dict[int, SearchSpace]:
    """Each length from `least` up that the DCI's repetition field can mean, with the smallest space where it does."""
    field = getattr(dci, "dci_repetition", None)
    spaces: dict[int, SearchSpace] = {}
    for one in [space] if space else _SPACES:
        lengths = one.repetitions(is_paging(dci))
        spaces |= {length: one for length in (lengths if field is None else lengths[field:][:1]) if length >= least}
    return spaces


class NpdcchSearch:
    """Finds each DCI from the time `start` on: for `rnti` and in `space`, or for any and anywhere."""

    def __init__(self, cell: Cell, rnti: int | None, space: SearchSpace | None, start: int) -> None:
        self._cell, self._rnti, self._space = cell, rnti, space
        self._table = candidate_table(cell, space)
        self._first = self._stop = self._table.index(start)
        # Format 0 exists only in spaces of one or two subframes.
        formats = (None, 0, 1) if space is None or space.r_max <= 2 else (None,)
        self._formats = {ncce: ControlBits(cell, self._table, ncce) for ncce in formats}
        #: Each NCCE of a subframe that a reported DCI fills holds that subframe's index.
        self._taken = np.full((KEPT_INDICES, 2), np.iinfo(np.int64).min, np.int64)
        self._undecided: list[_Hit] = []
        self._plan()

    def _plan(self) -> None:
        #: The times of the next subframe that has not been read, and of the next that can bring a DCI to light.
        self._unread = self._table.time(self._stop)
        self.next_end = self._unread if self._undecided else self._table.next_end(self._stop)

    @property
    def is_following(self) -> bool:
        """Whether a DCI has decoded, and the search waits to see where it ends."""
        return bool(self._undecided)

    @property
    def searched_until(self) -> float:
        return min((self._table.time(hit.first) for hit in self._undecided), default=self.next_end)

    def read(self, carrier: Carrier, *, is_last: bool = False) -> list[Control]:
        """The DCIs that the carrier's new subframes settle."""
        if carrier.stop <= self.next_end and carrier.stop - self._unread < LONGEST_STEP // 2 and not is_last:
            return []
        controls, stop = [], self._table.index(carrier.stop)
        while True:
            indices = np.arange(self._stop, min(stop, self._stop + LONGEST_STEP), dtype=np.int64)
            self._stop += len(indices)
            if len(indices):
                for bits in self._formats.values():
                    bits.extend(carrier, indices)
                    self._undecided += self._hits(bits, indices)
            controls += self._settle(carrier, is_last and self._stop >= stop)
            if self._stop >= stop:
                self._plan()
                return controls

    def _hits(self, bits: ControlBits, ends: np.ndarray) -> Iterator[_Hit]:
        """What decodes from the candidates that end in one of the subframes `ends`."""
        shapes = np.arange(len(SHAPES) if bits.ncce is None else 2)
        firsts = ends[:, None] + 1 - SHAPES[shapes, 0]
        rows, shapes = np.nonzero((firsts >= self._first) & self._table.allows(firsts, shapes))
        first, (length, position) = firsts[rows, shapes], SHAPES[shapes].T
        snr = bits.snr(first, length)
        worth = (snr > _LEAST_SNR) & ((snr < _AMPLE_SNR) | (length == 1))
        if not worth.any():
            return
        first, length, position, snr = first[worth], length[worth], position[worth], snr[worth]
        soft = bits.sums(first, length, position)
        for size in DCI_SIZES:
            streams = convolutional_rate_recover(soft, size + 16)
            needed = size + 16 * (self._rnti is None) + _MARGIN_BITS
            # Evidence of x bits takes a normalised correlation of more than √x.
            messages, correlations = viterbi_search(
                streams, np.sqrt(needed * np.einsum("nij,nij->n", streams, streams))
            )
            near = np.flatnonzero(correlations > 0)
            if self._rnti is not None and len(near):
                near = near[crc16_mask(messages[near]) == self._rnti]
            for n in near[evidence(streams[near], messages[near]) > needed].tolist() if len(near) else ():
                place = int(first[n]), int(length[n]), int(position[n])
                yield _Hit(float(correlations[n] / 2 - snr[n]), bits.ncce, *place, messages[n])

    def _settle(self, carrier: Carrier, is_last: bool) -> list[Control]:
        """Where readings overlap, the likeliest wins."""
        hits, self._undecided, controls = self._undecided, [], []
        followed: list[range] = []
        for hit in sorted(hits, key=lambda hit: -hit.likelihood):
            halves = slice(None) if hit.ncce is None else slice(hit.ncce, hit.ncce + 1)
            own = np.arange(hit.first, hit.first + hit.length, dtype=np.int64)
            if (self._taken[own % KEPT_INDICES, halves] == own[:, None]).any():
                continue
            if any(hit.first < span.stop and span.start < hit.first + hit.length for span in followed):
                continue
            dci = Dci.from_bits(hit.bits[:-16])
            spaces = _spaces(dci, hit.length, self._space)
            if hit.ncce is not None:
                spaces = {length: space for length, space in spaces.items() if length == 1}
            if not spaces or not (extent := self._extent(hit, list(spaces))):
                continue
            first, length = extent.first, extent.length
            if not (extent.is_settled or is_last):
                self._undecided.append(hit)
                followed.append(range(first, first + length))
                continue
            own = np.arange(first, first + length, dtype=np.int64)
            self._taken[own % KEPT_INDICES, halves] = own[:, None]
            start, position = self._table.time(first), (hit.position + first - hit.first) % GROUP
            rnti = int(crc16_mask(hit.bits))
            npdcch = Npdcch(self._cell, dci, rnti, spaces[length], start, length, hit.ncce, position)
            controls.append(Control(npdcch, extent.bit_error_rate, carrier.sample_of(start)))
        return controls

    def _extent(self, hit: _Hit, lengths: list[int]) -> _Extent | None:
        """The likeliest whole message of which `hit` is a part. It may cross an end of what has been heard."""
        bits, oldest = self._formats[hit.ncce], max(self._first, self._stop - KEPT_INDICES + GROUP + 1)
        signs = 1 - 2 * convolutional_rate_match(convolutional_encode(hit.bits), bits.size).astype(np.float32)
        reach, longest = hit.length + 1, max(lengths)
        while True:
            low, high = max(hit.first - reach, oldest), min(hit.first + hit.length + reach, self._stop)
            near = np.arange(low, high, dtype=np.int64)
            agreement = bits.descrambled(near, (hit.position + near - hit.first) % GROUP) * signs
            totals = np.concatenate([[0], np.cumsum(agreement.sum(axis=1) / 2 - bits.snr(near, 1))])
            has_begun = totals[0] - totals[: max(hit.first - low, 0) + 1].min() > _FALL
            has_ended = totals[hit.first + hit.length - low :].max() - totals[-1] > _FALL
            if reach >= longest or ((has_begun or low == oldest) and (has_ended or high == self._stop)):
                break
            reach *= 4

        options: list[tuple[float, int, int]] = []
        # A message that is seen to begin and end is no longer than what has been looked at.
        likely = [length for length in lengths if length <= 2 * len(near)] if has_begun and has_ended else lengths
        for length in likely or [min(lengths)]:
            step = min(length, GROUP)
            firsts = np.arange(hit.first - hit.position % step, hit.first + hit.length - length - 1, -step, np.int64)
            firsts = firsts[self._table.allows_whole(firsts, length, (hit.position + firsts - hit.first) % GROUP)]
            before, after = (totals.take(firsts + offset - low, mode="clip") for offset in (0, length))
            options += zip((after - before).tolist(), [-length] * len(firsts), firsts.tolist(), strict=True)
        if not options:
            return None
        _, shortness, first = max(options)
        errors = float((agreement[max(first - low, 0) : first - shortness - low] < 0).mean())
        is_settled = has_ended or self._stop - hit.first >= longest or (self._space is not None and len(options) == 1)
        return _Extent(first, -shortness, errors, bool(is_settled))
