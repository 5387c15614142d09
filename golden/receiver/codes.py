"""The channel code as a separable step of the link: payload to transmission, and soft bits to payload."""

from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..checks import check_field
from ..coding.turbo_decoder import MAX_ITERATIONS, TURBO_ALGORITHMS, Decoded, rate_recover, turbo_decode
from ..decoder import (
    DEFAULT_DECODER,
    DecodedSymbols,
    DecoderDesign,
    decode_symbols,
    fixed_turbo_decode,
)
from ..decoder.design import saturate
from ..decoder.soft_bits import round_buffer
from ..polar import POLAR_ALGORITHMS, construct, polar_decode
from ..polar import fixed_point as bp
from ..polar.decoders import MAX_LIST_SIZE
from ..stages import Stages
from ..uplink import Grant, Transmission, transmit
from ..uplink.grant import CODES
from .trackers import Demodulated

_CRC_BITS = 24


class ChannelCode(Protocol):
    """What the receiver and the link simulator need of a format 1 code. Leading axes are a batch.

    Make it a frozen dataclass: workers receive it pickled, and its repr names a sweep's saved progress.
    """

    def transmit(self, grant: Grant, payload: np.ndarray) -> Transmission:
        """Send ``[..., TBS]`` bits. Codewords of one redundancy version must be equal before scrambling."""

    def combine(self, grant: Grant, soft_bits: np.ndarray) -> np.ndarray:
        """``[..., codewords, G]`` LLRs of `Transmission.coded` to a buffer. HARQ adds such buffers up."""

    def decode(self, grant: Grant, buffer: np.ndarray) -> Decoded:
        """The ``[..., TBS]`` payload bits and the CRC's verdict."""


@dataclass(frozen=True, kw_only=True)
class TurboCode:
    """The standard's code (TS 36.212 §6.3.2), with a decoder that stops when the CRC holds."""

    #: "max-log" or "log-map".
    algorithm: str = "max-log"
    iterations: int = 8

    def __post_init__(self) -> None:
        check_field(self, "algorithm", TURBO_ALGORITHMS)
        check_field(self, "iterations", range(1, MAX_ITERATIONS + 1))

    def transmit(self, grant: Grant, payload: np.ndarray) -> Transmission:
        return transmit(grant, payload)

    def combine(self, grant: Grant, soft_bits: np.ndarray) -> np.ndarray:
        buffers = [
            rate_recover(soft_bits[..., first::2, :].sum(axis=-2), grant.tbs + _CRC_BITS, rv)
            for first, rv in enumerate(grant.redundancy_versions[:2])
        ]
        return np.sum(buffers, axis=0)

    def decode(self, grant: Grant, buffer: np.ndarray) -> Decoded:
        decoded = turbo_decode(buffer, iterations=self.iterations, algorithm=self.algorithm)
        return decoded._replace(bits=decoded.bits[..., : grant.tbs])


@dataclass(frozen=True, kw_only=True)
class FixedTurboCode:
    """The standard's code with the gateware's decoder, whose integers start at the equalised symbols.

    The receiver and the link simulator call :meth:`decode_equalised`. The other methods serve whoever has only LLRs.
    """

    algorithm: ClassVar[str] = "fixed"
    iterations: int = 8
    design: DecoderDesign = DEFAULT_DECODER
    #: Functions that take the place of the integer models, such as a block on a board. See :func:`decode_symbols`.
    stages: Stages = field(default_factory=dict, hash=False, repr=False)

    def __post_init__(self) -> None:
        check_field(self, "iterations", range(1, MAX_ITERATIONS + 1))

    def transmit(self, grant: Grant, payload: np.ndarray) -> Transmission:
        return transmit(grant, payload)

    def decode_equalised(self, grant: Grant, demodulated: Demodulated, kept: ArrayLike = 0) -> DecodedSymbols:
        """Quantise the symbols and :func:`decode_symbols`. `kept` is the `soft` of the transmission before."""
        symbols = demodulated.quantised(self.design)
        return decode_symbols(grant, symbols, self.iterations, kept, self.design, stages=self.stages)

    def combine(self, grant: Grant, soft_bits: np.ndarray) -> np.ndarray:
        return TURBO.combine(grant, soft_bits)

    def decode(self, grant: Grant, buffer: np.ndarray) -> Decoded:
        words = saturate(np.rint(buffer * self.design.steps_per_nat), self.design.buffer_bits).astype(np.int32)
        return fixed_turbo_decode(round_buffer(words, self.design), self.iterations, self.design)


@dataclass(frozen=True, kw_only=True)
class PolarCode:
    """The decoder of a grant whose code is polar, which is a research option and not NB-IoT.

    Both redundancy versions are the same codeword, so repetitions and HARQ add up its soft bits.
    """

    #: "sc", "scl", "bp", "bp-crc" or "bp-fixed": see :func:`polar_decode`.
    algorithm: str = "scl"
    iterations: int = bp.DEFAULT_ITERATIONS
    list_size: int = MAX_LIST_SIZE
    #: With "bp-fixed", a function for `polar_decoder` to take the place of its model.
    stages: Stages = field(default_factory=dict, hash=False, repr=False)

    def __post_init__(self) -> None:
        check_field(self, "algorithm", POLAR_ALGORITHMS)
        check_field(self, "iterations", range(1, bp.MAX_ITERATIONS + 1))
        check_field(self, "list_size", range(1, MAX_LIST_SIZE + 1))

    def require(self, grant: Grant) -> None:
        """Raise ValueError unless this decoder can take the grant's code."""
        size, largest = construct(grant.tbs + _CRC_BITS, grant.coded_bits).size, max(bp.FIXED_SIZES)
        if self.algorithm == "bp-fixed" and size > largest:
            raise ValueError(
                f"bp-fixed decodes up to N = {largest}, and this grant has N = {size}; bp-crc has no limit"
            )

    def transmit(self, grant: Grant, payload: np.ndarray) -> Transmission:
        return transmit(grant, payload)

    def combine(self, grant: Grant, soft_bits: np.ndarray) -> np.ndarray:
        return soft_bits.sum(axis=-2)

    def decode(self, grant: Grant, buffer: np.ndarray) -> Decoded:
        decoded = polar_decode(buffer, grant.tbs + _CRC_BITS, polynomial=CODES[grant.code], **vars(self))
        return decoded._replace(bits=decoded.bits[..., : grant.tbs])


TURBO = TurboCode()


def code_for(grant: Grant, code: ChannelCode) -> ChannelCode:
    """`code`, unless it belongs to another code than the grant's: then the default decoder of that one."""
    if not grant.is_polar:
        return TURBO if isinstance(code, PolarCode) else code
    if isinstance(code, PolarCode):
        code.require(grant)
    return PolarCode() if isinstance(code, TurboCode | FixedTurboCode) else code
