"""The word lengths and the window of the integer decoder."""

from dataclasses import dataclass

import numpy as np

from ..checks import check_field
from ..coding.block_code import CODEWORD_BITS
from ..uplink.numerology import REPETITIONS
from .overflow import largest_difference

WINDOWS = (16, 32, 64, 128, 256, 512)
SOFT_BITS = range(3, 9)
#: The gateware counts iterations in so many bits.
ITERATION_BITS = 7


@dataclass(frozen=True, kw_only=True)
class DecoderDesign:
    """One set of parameters for the integer models and for the gateware. Every word is in two's complement.

    >>> design = DecoderDesign()
    >>> design.symbol_bits, design.buffer_bits, design.metric_bits
    (12, 10, 10)
    """

    #: Of a soft bit as the turbo decoder takes it: 3 to 8.
    soft_bits: int = 6
    #: How many more an extrinsic value has: 0 to 3.
    extrinsic_growth: int = 1
    #: How many more a soft bit has until its repetitions are added up, 0 to 6. Each of them alone is very small.
    fraction_bits: int = 4
    #: The steps of the trellis whose metrics are stored at a time: a power of two from 16 to 512.
    window: int = 256

    def __post_init__(self) -> None:
        check_field(self, "soft_bits", SOFT_BITS)
        check_field(self, "extrinsic_growth", range(4))
        check_field(self, "fraction_bits", range(7))
        check_field(self, "window", WINDOWS)

    @property
    def extrinsic_bits(self) -> int:
        return self.soft_bits + self.extrinsic_growth

    @property
    def extrinsic_limit(self) -> int:
        """The largest magnitude of an extrinsic value. One more would cost every metric a bit."""
        return (1 << self.extrinsic_bits - 1) - 1

    @property
    def buffer_bits(self) -> int:
        """Of a soft bit between the demapper and the soft buffer, and in it."""
        return self.soft_bits + self.fraction_bits

    @property
    def symbol_bits(self) -> int:
        """Of I and of Q. A soft bit of 16QAM is the difference of two larger numbers."""
        return self.buffer_bits + 2

    @property
    def ack_bits(self) -> int:
        """Of the sum of all the soft bits of format 2, which so never saturates."""
        return self.buffer_bits + (CODEWORD_BITS * max(REPETITIONS) - 1).bit_length()

    @property
    def steps_per_nat(self) -> float:
        """The integer that stands for ln(P(0)/P(1)) = 1 in a symbol and in the buffer.

        A longer word is spent mostly on finer steps, and a little on range: six bits reach ±8.
        """
        return (1 << self.buffer_bits - 1) / (self.soft_bits + 2)

    @property
    def head_start(self) -> int:
        """What the metric of state 0 has over the others at either end of the trellis, where it is the only state."""
        return 1 << self.extrinsic_bits

    @property
    def metric_bits(self) -> int:
        """The fewest with which metrics may wrap around and no comparison goes wrong: see :mod:`.overflow`."""
        parity = 1 << self.soft_bits - 1
        return largest_difference(parity + self.extrinsic_limit, parity, self.head_start).bit_length() + 1


DEFAULT_DECODER = DecoderDesign()


def saturate(values: np.ndarray, bits: int) -> np.ndarray:
    """The nearest values that a signed word of so many bits holds."""
    return np.clip(values, -(1 << bits - 1), (1 << bits - 1) - 1)


def as_words(name: str, values: object, bits: int) -> np.ndarray:
    """`values` as int32, if they are integers that a signed word of so many bits holds."""
    words, limit = np.asarray(values), 1 << bits - 1
    if words.dtype.kind not in "iu" or (words.size and not -limit <= words.min() <= words.max() < limit):
        raise ValueError(f"{name} must be integers from {-limit} to {limit - 1}")
    return words.astype(np.int32, copy=False)
