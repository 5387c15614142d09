"""Decoding an NPDSCH as its repetitions come.

Adding up every repetition is best in noise, but one that another signal has overwritten can spoil the sum. So a
block is tried as it accumulates, each repetition is tried alone, and at the end those that disagree are left out.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...coding import convolutional_rate_recover, crc_parity
from ...coding.convolutional_decoder import viterbi_search
from ...coding.modulation import BITS_PER_SYMBOL
from ..npdcch import Npdcch
from ..npdsch import SI_RNTI, Npdsch
from .decoding import Block
from .estimation import Carrier, soft_bits

#: Repetitions are kept apart in this many rows at most, so that a long block takes no more memory than a short one.
_ROWS = 16
#: What has failed is tried again when its SNR has grown by this factor.
_GROWTH = 1.1


class BlockSum:
    """One reading of an NPDSCH. Its scrambling is that of `shift` subframes later.

    An `eager` one is tried after every subframe, and any other after every pass.
    """

    def __init__(self, npdsch: Npdsch, *, shift: int = 0, eager: bool = False, rows: int = _ROWS) -> None:
        self.npdsch, self._scrambled = npdsch, replace(npdsch, times=npdsch.times + shift) if shift else npdsch
        #: The block and its CRC, once that has held.
        self.bits: np.ndarray | None = None
        self.received: list[int] = []
        columns, order = npdsch.times.shape[1], np.argsort(npdsch.times.ravel())
        self._times, (self._passes, column) = npdsch.times.ravel()[order], np.divmod(order, columns)
        self._parts, copies = npdsch.parts[column], columns // npdsch.subframes
        rows = min(rows, npdsch.repetitions)
        self._rows = (self._passes * copies + column % copies) * rows // npdsch.repetitions
        self._tries_after = eager | (np.arange(len(order)) % columns == columns - 1)
        self._mask, self._done = npdsch.elements, 0
        shape = (npdsch.subframes, npdsch.coded_bits // npdsch.subframes)
        self._soft, self._snr = np.zeros((rows, *shape), np.float32), np.zeros((rows, npdsch.subframes))
        #: How often each bit of the codeword was heard as 0, and as 1.
        self._votes = np.zeros((2, *shape), np.float32)
        #: The SNR at which each row, and last their sum, was tried.
        self._tried_at = np.zeros(rows + 1)

    @property
    def next_time(self) -> float:
        """Of the next subframe that it needs."""
        return int(self._times[self._done]) if self._done < len(self._times) else np.inf

    def read(self, carrier: Carrier) -> None:
        start, stop = self._times.searchsorted([carrier.start, carrier.stop]).tolist()
        new, self._done = slice(max(start, self._done), stop), max(stop, self._done)
        if new.start >= new.stop:
            return
        symbols, snr = carrier.equalise(self._times[new], self._mask)
        soft, passes, parts = soft_bits(symbols, snr, self.npdsch.modulation), self._passes[new], self._parts[new]
        for which in range(passes[0], passes[-1] + 1):
            soft[passes == which] *= 1 - 2 * self._scrambled.scrambling(which)[parts[passes == which]].astype(np.int8)
        gather = (np.arange(self.npdsch.subframes)[:, None] == parts).astype(np.float32)
        self._votes += (gather @ (soft > 0), gather @ (soft < 0))
        self.received += self._times[new].tolist()
        for row, part, bits, level, tries in zip(
            self._rows[new], parts, soft, snr.mean(axis=1), self._tries_after[new], strict=True
        ):
            if self.bits is not None:
                return
            self._soft[row, part] += bits
            self._snr[row, part] += level
            if tries:
                self._try_what_has_grown()

    def close(self) -> None:
        """Make the last tries, since no more will come."""
        if self.bits is None and self._snr.sum() > self._tried_at[-1]:
            self._try(self._soft.sum(axis=0))
        if self.bits is None:
            self._try_what_has_grown(leaves_out_sum=True)
        if self.bits is None and np.count_nonzero(self._snr.any(axis=1)) > 2:
            self._try(self._agreeing())

    def _try_what_has_grown(self, *, leaves_out_sum: bool = False) -> None:
        snr = np.vstack([self._snr, self._snr.sum(axis=0)])
        # No code carries more than the channel's capacity.
        per_symbol = BITS_PER_SYMBOL[self.npdsch.modulation]
        capacity = np.minimum(np.log2(1 + snr), per_symbol).sum(axis=1) * self._soft.shape[-1] / per_symbol
        levels = snr.sum(axis=1)
        worth = (capacity >= self.npdsch.tbs + 24) & (levels > _GROWTH * self._tried_at)
        if worth[-1] and not leaves_out_sum:
            self._try(self._soft.sum(axis=0))
            self._tried_at[-1] = self._snr.sum()
        for row in np.flatnonzero(worth[:-1]).tolist() if np.count_nonzero(levels[:-1]) > 1 else ():
            if self.bits is None:
                self._try(self._soft[row])
                self._tried_at[row] = levels[row]

    def _agreeing(self) -> np.ndarray:
        """The sum of the rows that agree with the others, subframe by subframe. None is louder than the median."""
        loudness = np.sqrt(np.mean(self._soft.astype(float) ** 2, axis=-1))
        unit = self._soft / np.maximum(loudness, 1e-30)[..., None]
        support = np.mean(unit * (unit.sum(axis=0) - unit), axis=-1)
        weights = np.minimum(loudness, np.median(loudness[loudness > 0])) * (support >= support.max(axis=0) / 2)
        return np.asarray(np.einsum("rp,rpb->pb", weights, unit))

    def _try(self, soft: np.ndarray) -> None:
        streams = convolutional_rate_recover(soft.ravel(), self.npdsch.tbs + 24)
        # With fewer soft bits than unknowns, the ties would fall to the all-zero block, whose CRC is right.
        if np.count_nonzero(streams) >= self.npdsch.tbs + 24:
            bits = viterbi_search(streams[None])[0][0]
            if not crc_parity(bits).any():
                self.bits = bits

    @property
    def payload(self) -> bytes | None:
        return None if self.bits is None else np.packbits(self.bits[:-24]).tobytes()

    @property
    def bit_error_rate(self) -> float | None:
        if self.bits is None:
            return None
        for_zero, for_one = self._votes
        return float(np.where(self.npdsch.codeword(self.bits[:-24]), for_zero, for_one).sum() / self._votes.sum())


def scramblings(npdsch: Npdsch) -> list[Npdsch]:
    """System information may be scrambled as the NPBCH suggests, or the other way."""
    if npdsch.rnti != SI_RNTI:
        return [npdsch]
    return [npdsch, replace(npdsch, cell=replace(npdsch.cell, early=not npdsch.cell.early))]


class BlockReader:
    """One transport block, under each of the `readings` that may be right, the likeliest first."""

    def __init__(self, readings: Sequence[BlockSum], carries: str = "data", npdcch: Npdcch | None = None) -> None:
        self._readings, self._carries, self._npdcch = list(readings), carries, npdcch
        self.end = readings[0].npdsch.end
        self._start_sample: float | None = None

    @property
    def best(self) -> BlockSum:
        return self._readings[0]

    def read(self, carrier: Carrier) -> None:
        if self.best.next_time >= carrier.stop:
            return
        for reading in self._readings:
            reading.read(carrier)
            if reading.bits is not None:
                self._readings = [reading]
                break
        if self._start_sample is None and self.best.received:
            self._start_sample = carrier.sample_of(self.best.received[0])

    def close(self) -> Block | None:
        """The block as far as it was heard, or None if none of it was."""
        if self._start_sample is None:
            return None
        for reading in self._readings:
            reading.close()
            if reading.bits is not None:
                self._readings = [reading]
                break
        best = self.best
        heard = np.array(best.received, np.int64)
        return Block(
            self._carries, best.npdsch, best.payload, heard, best.bit_error_rate, self._npdcch, self._start_sample
        )
