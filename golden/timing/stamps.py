"""The sample counter as a serial code, which rides on a receiver's samples in two bits that its converter leaves spare.

Time is cut into frames of 32 samples. The `mark` is set in the first sample of each, and in sample k the `digit` is
bit k of the counter. The low five bits of the counter are the place in the frame, so a whole frame gives them all.
"""

import numpy as np

COUNTER_BITS = 32
#: A block of this many samples always holds a whole frame.
STAMPED_BLOCK = 2 * COUNTER_BITS
_FRAME_BITS = (COUNTER_BITS - 1).bit_length()


def stamps_of(first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The `mark` and the `digit` of `count` samples from the number `first`."""
    numbers = (first + np.arange(count, dtype=np.int64)) % (1 << COUNTER_BITS)
    place = numbers % COUNTER_BITS
    return place == 0, (numbers >> place & 1).astype(bool)


def read_stamps(words: np.ndarray) -> tuple[int | None, np.ndarray]:
    """From ``[samples, 2]`` 16-bit words of I and Q: the first one's number modulo 2^32, and the 12-bit samples.

    The converter's sign fills the top five bits of a word. The mark inverts the top bit of I, and the digit that of
    Q. The number is None unless every sample bears it out.

    >>> mark, digit = stamps_of(123_456_789, 64)
    >>> words = np.full((64, 2), -5, np.int16) ^ (np.stack([mark, digit], axis=1).astype(np.int16) << 15)
    >>> first, samples = read_stamps(words)
    >>> first, set(samples.tolist())
    (123456789, {(-5-5j)})
    """
    words = np.ascontiguousarray(words, np.int16)
    parts = words << 4 >> 4
    samples = parts.astype(np.float32).view(np.complex64)[:, 0]
    mark, digit = (words != parts).T
    place = int(np.argmax(mark))
    bits = digit[place : place + COUNTER_BITS].tolist()
    first = (sum(bit << n for n, bit in enumerate(bits) if n >= _FRAME_BITS) - place) % (1 << COUNTER_BITS)
    is_borne_out = len(bits) == COUNTER_BITS and np.array_equal((mark, digit), stamps_of(first, len(words)))
    return first if is_borne_out else None, samples


def unwrap(count: int, near: int) -> int:
    """The number nearest to `near` that the 32-bit counter shows as `count`.

    >>> unwrap(5, near=2**32 - 10) - 2**32
    5
    """
    half = 1 << COUNTER_BITS - 1
    return near + (count - near + half) % (2 * half) - half
