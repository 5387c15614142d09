"""The blind search for NPDCCH.

With no RNTI given, the CRC checks nothing, since any parity is some RNTI's. So a candidate counts only if the
received bits bear out its codeword far better than chance could, with or without an RNTI.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...coding import convolutional_encode, convolutional_rate_match, convolutional_rate_recover
from ...coding.convolutional import viterbi_search
from ..cell import HYPERFRAME, Cell, next_times, previous_times
from ..dci import DCI_SIZES, Dci
from ..npdcch import GROUP, Npdcch, is_paging, npdcch_elements, npdcch_scrambling
from ..search_space import NPDCCH_REPETITIONS, SearchSpace
from .decoding import crc16_mask, evidence
from .estimation import Carrier, soft_bits

#: Evidence beyond the bits that were free to choose. A second of signal holds 2^15 candidates.
_MARGIN_BITS = 28


@dataclass(frozen=True, eq=False)
class Control:
    """A DCI as it was received."""

    npdcch: Npdcch
    #: The share of the received bits that differ from the decoded message's.
    bit_error_rate: float


class _Shape(NamedTuple):
    ncce: int | None
    repetitions: int
    position: int


class _Hit(NamedTuple):
    #: The log-likelihood of this message in these subframes, against silence there.
    likelihood: float
    first: int
    shape: _Shape
    bits: np.ndarray


class _Subframes:
    """The soft bits of one NCCE, or of both, in each usable subframe."""

    def __init__(self, carrier: Carrier, cell: Cell, times: np.ndarray, ncce: int | None) -> None:
        """`times` begins with the three before the carrier's first, on which the scrambling may depend."""
        self.ncce, self._subframe = ncce, times % 10
        symbols, snr = carrier.equalise(times[GROUP - 1 :], npdcch_elements(cell, ncce))
        self.soft, self.snr = soft_bits(symbols, snr), snr.sum(axis=1, dtype=float)
        scrambling = [npdcch_scrambling(cell.cell_id, subframe, self.soft.shape[1]) for subframe in range(10)]
        self._signs = 1 - 2 * np.array(scrambling, np.int8)

    def descrambled(self, index: np.ndarray, position: np.ndarray | int) -> np.ndarray:
        return self.soft[index] * self._signs[self._subframe[index + GROUP - 1 - position], position]

    def candidates(self, longest: int) -> Iterator[tuple[_Shape, np.ndarray]]:
        """Each shape, with the sum of its subframes for every start that leaves room for it."""
        index = np.arange(len(self.soft))
        # Format 0 exists only in spaces of one or two subframes.
        single = [self.descrambled(index, position) for position in range(GROUP if self.ncce is None else 2)]
        yield from ((_Shape(self.ncce, 1, position), soft) for position, soft in enumerate(single))
        if self.ncce is None:
            pairs = [single[position][:-1] + single[position + 1][1:] for position in (0, 2)]
            yield from ((_Shape(None, 2, 2 * half), soft) for half, soft in enumerate(pairs) if longest >= 2)
            total, count = pairs[0][:-2] + pairs[1][2:], GROUP
            while count <= longest and len(total):
                yield _Shape(None, count, 0), total
                total, count = total[:-count] + total[count:], 2 * count

    def agreement(self, hit: _Hit, index: np.ndarray) -> np.ndarray:
        """The soft bits of subframes `index`, positive where they agree with `hit` carried on through them."""
        soft = self.descrambled(index, (hit.shape.position + index - hit.first) % GROUP)
        return soft * (1.0 - 2 * convolutional_rate_match(convolutional_encode(hit.bits), soft.shape[1]))

    def extent(self, hit: _Hit, lengths: list[int]) -> tuple[int, int]:
        """The first subframe and the length of a message of which `hit` is a part, since it may cross an end."""
        reach = 2 * hit.shape.repetitions + GROUP
        if hit.shape.repetitions in lengths and reach <= hit.first <= len(self.soft) - reach:
            return hit.first, hit.shape.repetitions
        near = np.arange(max(hit.first - reach, 0), min(hit.first + reach, len(self.soft)))
        totals = np.r_[0, np.cumsum(self.agreement(hit, near).sum(axis=1) / 2 - self.snr[near])]
        options: list[tuple[float, int, int]] = []
        for length in lengths:
            step = min(length, GROUP)
            firsts = np.arange(
                hit.first - hit.shape.position % step, hit.first + hit.shape.repetitions - length - 1, -step
            )
            inside = [totals[np.clip(firsts + offset - near[0], 0, len(near))] for offset in (0, length)]
            options += zip(inside[1] - inside[0], [-length] * len(firsts), firsts.tolist(), strict=True)
        _, shortness, first = max(options)
        return first, -shortness


def _hits(
    subframes: _Subframes, shape: _Shape, soft: np.ndarray, index: np.ndarray, rnti: int | None
) -> Iterator[_Hit]:
    snr = np.r_[0, np.cumsum(subframes.snr)]
    for size in DCI_SIZES:
        streams = convolutional_rate_recover(soft[index], size + 16)
        needed = size + 16 * (rnti is None) + _MARGIN_BITS
        # Evidence of x bits takes a normalised correlation of more than √x.
        bits, correlations = viterbi_search(streams, np.sqrt(needed * (streams.astype(float) ** 2).sum(axis=(1, 2))))
        near = np.flatnonzero(np.isfinite(correlations))
        if rnti is not None:
            near = near[crc16_mask(bits[near]) == rnti]
        for n in near[evidence(streams[near], bits[near]) > needed].tolist() if len(near) else ():
            start = int(index[n])
            yield _Hit(correlations[n] / 2 - (snr[start + shape.repetitions] - snr[start]), start, shape, bits[n])


def _offsets(space: SearchSpace, cell: Cell, times: np.ndarray) -> np.ndarray:
    """How many subframes of its search space come before each of `times`, or −1 outside any."""
    offsets = np.full(len(times), -1)
    for opening in space.openings(int(times[0]) - HYPERFRAME, int(times[-1]) + 1).tolist():
        if opening + 40 * space.r_max + 80 > times[0]:
            inside = next_times(space.usable(cell), opening, space.r_max)
            where = np.searchsorted(times, inside).clip(max=len(times) - 1)
            offsets[where[times[where] == inside]] = np.flatnonzero(times[where] == inside)
    return offsets


_SPACES = tuple(SearchSpace(r_max=r_max) for r_max in reversed(NPDCCH_REPETITIONS))


def _spaces(dci: Dci, least: int, space: SearchSpace | None) -> dict[int, SearchSpace]:
    """Each length from `least` up that the DCI's repetition field can mean, with the smallest space where it does."""
    field = getattr(dci, "dci_repetition", None)
    spaces: dict[int, SearchSpace] = {}
    for one in [space] if space else _SPACES:
        lengths = one.repetitions(is_paging(dci))
        spaces |= {length: one for length in (lengths if field is None else lengths[field:][:1]) if length >= least}
    return spaces


def search_npdcch(carrier: Carrier, cell: Cell, rnti: int | None, space: SearchSpace | None) -> list[Control]:
    """Every DCI in the carrier, in order of time: for `rnti` and in `space`, or for any and anywhere."""
    usable = (space or SearchSpace()).usable(cell)
    times = np.arange(carrier.start, carrier.stop)
    times = times[usable[times % len(usable)]]
    if not len(times):
        return []
    earlier = previous_times(usable, carrier.start, GROUP - 1)
    offsets = None if space is None else _offsets(space, cell, times)
    formats = {ncce: _Subframes(carrier, cell, np.r_[earlier, times], ncce) for ncce in (None, 0, 1)}
    hits: list[_Hit] = []
    for subframes in formats.values():
        for shape, soft in subframes.candidates(NPDCCH_REPETITIONS[-1] if space is None else space.r_max):
            index = np.arange(len(soft))
            if offsets is not None:
                offset = offsets[: len(soft)]
                index = index[(offset >= 0) & (offset % shape.repetitions == 0) & (offset % GROUP == shape.position)]
            hits += _hits(subframes, shape, soft, index, rnti)

    # A strong message also decodes from a part of itself, or with silence beside it. The likeliest reading wins.
    taken, found = np.zeros((len(times), 2), bool), []
    for hit in sorted(hits, key=lambda hit: -hit.likelihood):
        halves = slice(None) if hit.shape.ncce is None else hit.shape.ncce
        if taken[hit.first : hit.first + hit.shape.repetitions, halves].any():
            continue
        dci, subframes = Dci.from_bits(hit.bits[:-16]), formats[hit.shape.ncce]
        if not (spaces := _spaces(dci, hit.shape.repetitions, space)):
            continue
        first, length = subframes.extent(hit, list(spaces))
        if offsets is not None:
            first = hit.first - int(offsets[hit.first]) % length
        taken[max(first, 0) : first + length, halves] = True
        start = times[first] if first >= 0 else previous_times(usable, carrier.start, -first)[0]
        place = (int(start), length, hit.shape.ncce, (hit.shape.position + first - hit.first) % GROUP)
        errors = subframes.agreement(hit, np.arange(max(first, 0), min(first + length, len(times)))) < 0
        found.append(
            Control(Npdcch(cell, dci, int(crc16_mask(hit.bits)), spaces[length], *place), float(errors.mean()))
        )
    return sorted(found, key=lambda control: (control.npdcch.start, control.npdcch.ncce or 0))
