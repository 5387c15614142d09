"""Decoding NPBCH, the evidence for a codeword, and a transport block as it was received."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...coding import convolutional_encode, convolutional_rate_recover, crc_parity, gold_sequence
from ...coding.convolutional_decoder import viterbi_search
from ...coding.crc import CRC16
from ..cell import NPBCH_SUBFRAME
from ..mib import MIB_BITS, Mib
from ..npbch import BLOCK_BITS, BLOCKS, MIB_FRAMES, npbch_elements, npbch_rotations, port_mask
from ..npdcch import Npdcch
from ..npdsch import Npdsch
from .estimation import Carrier, soft_bits

#: Noise has some 500 tries at a MIB, which its 16-bit CRC alone would let through too often.
_MIB_EVIDENCE = MIB_BITS + 16
_ANCHOR_RA_RNTIS = range(1, 257)


def evidence(soft: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """How well ``[N, 3, K]`` soft bits bear out the codewords of ``[N, K]`` `bits`, in bits.

    It is a likelihood ratio against random signs, which reach x bits for a given codeword with a chance below
    about 2^−x. Soft bits are often too bold or too shy, so it takes the best of a few scales.
    """
    agreement = soft * (1.0 - 2 * convolutional_encode(bits))
    agreement /= np.maximum(np.sqrt(np.mean(soft**2, axis=(1, 2), keepdims=True)), 1e-30)
    ratios = [(1 - np.logaddexp(0, -scale * agreement) / np.log(2)).sum(axis=(1, 2)) for scale in (2, 4, 8, 32)]
    return np.max(ratios, axis=0) - 2


def crc16_mask(block: np.ndarray) -> np.ndarray:
    """What the last 16 of ``[..., K]`` bits have been XORed with."""
    return (crc_parity(block[..., :-16], CRC16) ^ block[..., -16:]) @ (1 << np.arange(15, -1, -1))


class Broadcast(NamedTuple):
    """The earliest MIB that decodes, and what the clearest one says of the cell's time."""

    mib: Mib
    ports: int
    early: bool
    #: What may be added to the carrier's times to give the cell's own. Several, if nothing tells frames apart.
    shifts: list[int]
    strength: float


def decode_npbch(
    carrier: Carrier, cell_id: int, phases: range, subframes: int, variants: tuple[bool, ...] = (False, True)
) -> Broadcast | None:
    """The best MIB in the latest `subframes`, if the carrier's frame 0 is one of `phases` modulo 64.

    `variants` are the values of :attr:`Cell.early` to try.
    """
    start = max(carrier.start, carrier.stop - subframes)
    times = np.arange(start + (NPBCH_SUBFRAME - start) % 10, carrier.stop, 10)
    if not len(times):
        return None
    ports, frames, mask = carrier.ports, times // 10, npbch_elements(cell_id)
    signs = 1 - 2 * gold_sequence(cell_id, BLOCKS * BLOCK_BITS).reshape(BLOCKS, -1).astype(np.int8)
    rotations, hypotheses, codewords = npbch_rotations(cell_id), [], []
    for early in variants:
        by_rotation = {
            turn: soft_bits(*carrier.equalise(times, mask, None if early else rotations[(frames + turn) % 8]))
            for turn in {phase % 8 for phase in phases}
        }
        for phase in phases:
            periods, within = np.divmod(frames + phase, MIB_FRAMES)
            for period in np.unique(periods).tolist():
                blocks = (within // 8 == np.arange(BLOCKS)[:, None]) & (periods == period)
                codewords.append((blocks.astype(np.float32) @ by_rotation[phase % 8] * signs).ravel())
                hypotheses.append((early, phase, period))

    soft = convolutional_rate_recover(np.array(codewords), MIB_BITS + 16)
    bits, strengths = viterbi_search(soft)
    good = np.flatnonzero((crc16_mask(bits) == port_mask(ports)) & (evidence(soft, bits) > _MIB_EVIDENCE))
    if not len(good):
        return None
    best = good[strengths[good].argmax()]
    mib = Mib.from_bits(bits[best, :MIB_BITS])
    tied = [hypotheses[n] for n in good if strengths[n] >= strengths[best] * (1 - 1e-6)]
    shifts = sorted(mib.time + 10 * (phase - MIB_FRAMES * period) for _, phase, period in tied)
    earliest = next(n for n in good if hypotheses[n][:2] == hypotheses[best][:2])
    return Broadcast(
        Mib.from_bits(bits[earliest, :MIB_BITS]), ports, hypotheses[best][0], shifts, float(strengths[best])
    )


@dataclass(frozen=True, eq=False)
class Block:
    """A transport block as it was received."""

    #: "data", "SIB1-NB" or "SI message 1", 2, …
    carries: str
    npdsch: Npdsch
    #: None if the CRC failed. A size that is not whole bytes is padded with zeros.
    payload: bytes | None
    #: The times of the subframes that the recording holds.
    received: np.ndarray
    #: The share of their bits that differ from the decoded block's; None if the CRC failed.
    bit_error_rate: float | None = None
    #: The DCI that announced it, if one did.
    npdcch: Npdcch | None = None
    #: The sample at which the first of the received subframes begins.
    start_sample: float = 0.0

    @property
    def crc_ok(self) -> bool:
        return self.payload is not None

    @property
    def is_whole(self) -> bool:
        """Whether the recording holds every subframe of it."""
        return self.received.size == self.npdsch.times.size

    @property
    def is_response(self) -> bool:
        """Whether its RNTI and its headers are those of a random access response (TS 36.321 §6.1.5)."""
        if self.payload is None or self.npdsch.rnti not in _ANCHOR_RA_RNTIS:
            return False
        headers = next((n + 1 for n, byte in enumerate(self.payload) if not byte & 0x80), 0)
        responses = sum(byte >> 6 & 1 for byte in self.payload[:headers])
        return responses >= max(headers - 1, 1) and len(self.payload) >= headers + 6 * responses
