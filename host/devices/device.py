"""What a driver needs of a board: its registers, and perhaps a way for streams of words."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

import numpy as np

#: After its last sample has left the core, a burst is still on its way through the converter.
DRAINING_S = 0.002


class DeviceError(OSError):
    """A board, or the link to it, did not do what it should."""


class DeviceTimeout(DeviceError, TimeoutError):
    """A deadline passed. The message gives the core's status."""


class WrongBitstream(DeviceError):
    """The FPGA does not hold the core that the driver expects. Nothing was written to it."""


class Device(ABC):
    """Access to one core. Opening a device must not write to the FPGA's registers, and no call may wait for ever."""

    #: For messages, such as "uart:/dev/ttyUSB1".
    name: str
    #: The most samples that one :meth:`request` may ask for. With 0, nothing comes back, and the gateware must
    #: hold `m_axis_tready` high, so that a burst can still be checked by its CHECKSUM.
    packet_samples = 0
    #: Whether `m_dac` may reach an antenna. If so, verification never uses it.
    radiates = True

    @abstractmethod
    def read(self, offset: int) -> int:
        """The register at a byte offset."""

    @abstractmethod
    def write(self, offset: int, words: Sequence[int]) -> None:
        """Consecutive registers from a byte offset. On return they have all been written."""

    def read_each(self, offsets: Sequence[int]) -> list[int]:
        """Several registers, in order. A slow link asks for all before it waits for any."""
        return [self.read(offset) for offset in offsets]

    def write_each(self, writes: Sequence[tuple[int, int]]) -> None:
        """Pairs of an offset and a word, in order."""
        for offset, word in writes:
            self.write(offset, [word])

    def feed(self, words: np.ndarray) -> None:
        """Put words on a shell's `s_axis`, which has room for them."""
        raise NotImplementedError

    def fetch(self, count: int) -> np.ndarray:
        """The packet of `count` words that a shell has been told to send, and has ready."""
        raise NotImplementedError

    def request(self, count: int) -> None:
        """Get ready for the next packet of `m_axis`, which has `count` samples."""
        raise NotImplementedError

    def collect(self) -> np.ndarray | None:
        """The TDATA words of the requested packet, or None if it is not complete yet."""
        raise NotImplementedError

    def reset_stream(self) -> None:  # noqa: B027
        """Forget any request and any samples on their way. The core has just been flushed."""

    def on_air(self) -> AbstractContextManager[object]:
        """Surrounds each burst to `m_dac`: a radio unmutes here, and mutes again however the burst ends."""
        return nullcontext()

    def close(self) -> None:  # noqa: B027
        """Let go of the board. A second call does nothing."""
