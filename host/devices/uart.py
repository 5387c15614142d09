"""A core at the far end of a serial line."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import serial

from ...golden.core import REGISTERS
from ...golden.core.links import BAUD, END, REQUEST, SAMPLE_BYTES, Operation, decode_frame, encode_frame, unpack_samples
from ...golden.core.registers import ADDRESS_BITS
from ...golden.shell.registers import WINDOW_OFFSET
from .device import Device, DeviceError, DeviceTimeout

#: More than any reply, with every byte escaped. A line that gives more without an answer has no core on it.
_MOST_BYTES = 1 << 16
#: Sent before any reply is read. The replies must fit in the operating system's buffer.
_MOST_REQUESTS = 256


class UartDevice(Device):
    """An iCEBreaker or a ULX3S on `port`. The line may be silent for `reply_timeout_s` when a reply is due."""

    packet_samples = 4096
    radiates = False

    def __init__(self, port: str, *, reply_timeout_s: float = 2) -> None:
        if not port:
            raise ValueError("uart needs a port, such as uart:/dev/ttyUSB1 or uart:COM4")
        self.name, self._timeout_s = f"uart:{port}", reply_timeout_s
        with self._explained():
            self._line = serial.Serial(
                port, BAUD, timeout=reply_timeout_s, write_timeout=reply_timeout_s, exclusive=True
            )
        self._number, self._is_in_step, self._received, self._allowance = 0, False, bytearray(), 0
        self._wanted, self._samples = 0, b""

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException:
            raise DeviceTimeout(f"{self.name} took no bytes for {self._timeout_s:g} s") from None
        except DeviceError:
            raise
        except OSError as error:
            raise DeviceError(f"{self.name}: {error.strerror or error}") from None

    def _next_frame(self) -> bytes | None:
        while (end := self._received.find(END)) < 0:
            data = self._line.read(max(1, self._line.in_waiting))
            if not data:
                raise DeviceTimeout(
                    f"{self.name} gave no reply for {self._timeout_s:g} s; is its bitstream loaded, on this port?"
                )
            self._received += data
            self._allowance -= len(data)
            if self._allowance < 0:
                raise DeviceError(f"{self.name} sends bytes that are not a narrowgate core's replies")
        body = bytes(self._received[:end])
        del self._received[: end + 1]
        return decode_frame(body)

    def _send(self, requests: Sequence[tuple[Operation, int, int]], prefix: bytes = b"") -> list[bytes]:
        """Gives the bytes with which each reply must start."""
        frames, heads = [], []
        for operation, offset, word in requests:
            self._number = (self._number + 1) % 256
            frames.append(encode_frame(REQUEST.pack(self._number, operation << ADDRESS_BITS | offset, word)))
            heads.append(bytes([self._number, operation]))
        self._allowance = _MOST_BYTES
        self._line.write(prefix + b"".join(frames))
        return heads

    def _exchange(self, requests: Sequence[tuple[Operation, int, int]]) -> list[bytes]:
        with self._explained():
            if not self._is_in_step:
                # End any half-sent frame, and skip whatever was still on its way here.
                self._line.reset_input_buffer()
                self._received.clear()
                (head,) = self._send([(Operation.READ, REGISTERS["ID"].offset, 0)], bytes([END]))
                while not (self._next_frame() or b"").startswith(head):
                    pass
            self._is_in_step, replies = False, []
            for head in self._send(requests):
                frame = self._next_frame()
                if frame is None:
                    raise DeviceError(f"{self.name}: a reply arrived corrupt; check the cable")
                if frame[1:2] == bytes([Operation.REJECTED]):
                    raise DeviceError(f"{self.name}: a request reached the board corrupt; check the cable")
                if not frame.startswith(head):
                    raise DeviceError(f"{self.name}: a reply was lost; check the cable")
                replies.append(frame[len(head) :])
        self._is_in_step = True
        return replies

    def _in_batches(self, requests: Sequence[tuple[Operation, int, int]]) -> list[bytes]:
        batches = (requests[first : first + _MOST_REQUESTS] for first in range(0, len(requests), _MOST_REQUESTS))
        return [reply for batch in batches for reply in self._exchange(batch)]

    def read(self, offset: int) -> int:
        return self.read_each([offset])[0]

    def read_each(self, offsets: Sequence[int]) -> list[int]:
        replies = self._in_batches([(Operation.READ, offset, 0) for offset in offsets])
        return [int.from_bytes(reply, "little") for reply in replies]

    def write(self, offset: int, words: Sequence[int]) -> None:
        self.write_each([(offset + 4 * n, word) for n, word in enumerate(words)])

    def write_each(self, writes: Sequence[tuple[int, int]]) -> None:
        self._in_batches([(Operation.WRITE, *write) for write in writes])

    def feed(self, words: np.ndarray) -> None:
        self.write_each([(WINDOW_OFFSET, word) for word in words.tolist()])

    def fetch(self, count: int) -> np.ndarray:
        data = b""
        while len(data) < 4 * count and (more := self._exchange([(Operation.SAMPLES, 0, 0)])[0]):
            data += more
        return np.frombuffer(data, "<u4", len(data) // 4)

    def request(self, count: int) -> None:
        self._wanted, self._samples = count, b""

    def collect(self) -> np.ndarray | None:
        while data := self._exchange([(Operation.SAMPLES, 0, 0)])[0]:
            self._samples += data
            if len(self._samples) >= SAMPLE_BYTES * self._wanted:
                return unpack_samples(self._samples)
        return None

    def close(self) -> None:
        self._line.close()


open_device = UartDevice
