"""The two halves of the FPGA's axi_ad9361, each with its DMA and its kernel driver. Time is counted in samples."""

import errno
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .iiod import Attribute, IioChannel, IioDevice, refuse
from .transceiver import Transceiver, setting

#: A register's address has its top bit set to mean the FPGA, and not the chip.
STATUS, GPIO_IN, GPIO_OUT = 0x8000_0088, 0x8000_00B8, 0x8000_00BC
UNDERFLOW, OVERFLOW = 1 << 0, 1 << 2
#: What the DAC can listen to.
TONES, DMA, ZERO = 0, 2, 3
_FIRST_I_AND_Q = 0b11


class _Converter:
    """`wait` lets a number of samples pass. The FPGA's x8 filter has its switch, and is not itself modelled."""

    def __init__(self, chip: Transceiver, wait: Callable[[int], None]) -> None:
        self._chip, self._wait = chip, wait
        self.registers = dict.fromkeys((STATUS, GPIO_IN, GPIO_OUT), 0)
        self.blocks = 4
        self._address = 0

    def _access(self, text: str) -> None:
        """The kernel's direct_reg_access takes an address, or an address and a word to write there."""
        self._address, *words = (int(word, 0) for word in text.split())
        if self._address not in self.registers:
            refuse()
        if words and self._address == STATUS:
            self.registers[STATUS] &= ~words[0]
        elif words and self._address == GPIO_OUT:
            self.registers[GPIO_OUT] = words[0]

    def _rate(self) -> int:
        return self._chip.reported_rate() // (8 if self.registers[GPIO_OUT] & 1 else 1)

    def _set_rate(self, text: str) -> None:
        is_filtered = (1, 8).index(round(self._chip.sample_rate / max(1, int(text))))
        self.registers[GPIO_OUT] = self.registers[GPIO_OUT] & ~1 | is_filtered

    def _debug_attributes(self) -> dict[str, Attribute]:
        return {"direct_reg_access": Attribute(lambda: hex(self.registers.get(self._address, 0)), self._access)}

    def _sample_channels(self, is_output: bool, sample_format: str) -> list[IioChannel]:
        rate = {"sampling_frequency": Attribute(self._rate, self._set_rate)}
        return [IioChannel(f"voltage{n}", is_output, rate, sample_format) for n in range(2 * self._chip.channels)]

    def read(self) -> bytes:
        refuse()

    def write(self, block: bytes) -> None:
        refuse()


@dataclass
class Tone:
    scale: float = 0
    frequency: int = 9_279_985
    #: In thousandths of a degree.
    phase: int = 0


class Dac(_Converter):
    """Takes blocks from the host. Without an open buffer it falls back to its tone generators."""

    def __init__(self, chip: Transceiver, wait: Callable[[int], None]) -> None:
        super().__init__(chip, wait)
        self.source = TONES
        #: Two for I and two for Q, in each channel.
        self.tones = [Tone(phase=phase) for phase in (90_000, 90_000, 0, 0) * chip.channels]
        self._queue: deque[np.ndarray] = deque()
        self._cycle: np.ndarray | None = None
        self._is_cyclic = False

    def iio_device(self) -> IioDevice:
        channels = self._sample_channels(True, "le:S16/16>>0")
        # Any one tone's switch sets the source of every channel.
        switch = Attribute(lambda: int(self.source == TONES), lambda text: self._select(TONES if int(text) else ZERO))
        for number, tone in enumerate(self.tones):
            kinds = {"scale": float, "frequency": int, "phase": int}
            settings = {name: setting(tone, name, parse) for name, parse in kinds.items()}
            channels.append(IioChannel(f"altvoltage{number}", True, {"raw": switch, **settings}))
        return IioDevice("cf-ad9361-dds-core-lpc", channels, debug_attributes=self._debug_attributes(), stream=self)

    def _select(self, source: int) -> None:
        self.source = source

    def open(self, samples: int, channel_mask: int, cyclic: bool) -> None:
        if channel_mask != _FIRST_I_AND_Q:
            refuse()
        self.source, self._is_cyclic, self.registers[STATUS] = DMA, cyclic, 0

    def write(self, block: bytes) -> None:
        """Queue a block, and wait until another is free for the host to fill."""
        words = np.frombuffer(block or refuse(), "<u4")
        if self._is_cyclic:
            self._cycle = words if self._cycle is None else refuse(errno.EBUSY)
            return
        self._queue.append(words)
        if len(self._queue) >= self.blocks:
            self._wait(len(self._queue[0]))

    def close(self) -> None:
        """What is still queued is lost."""
        self._queue.clear()
        self.source, self._cycle = TONES, None

    def from_dma(self, count: int) -> np.ndarray:
        """The next words, with I in the low half. They are zero where the host has been too slow."""
        words, at = np.zeros(count, "<u4"), 0
        while self.source == DMA and at < count:
            if not self._queue and self._cycle is None:
                self.registers[STATUS] |= UNDERFLOW
                break
            block = self._queue.popleft() if self._queue else self._cycle
            assert block is not None
            taken, rest = block[: count - at], block[count - at :]
            words[at : at + len(taken)], at = taken, at + len(taken)
            if len(rest):
                self._queue.appendleft(rest)
        return words

    def convert(self, first: int, words: np.ndarray) -> np.ndarray:
        """The first channel's 12-bit I and Q, a row for each sample, when the fabric offers `words`."""
        if self.source == DMA:
            return words.view(np.int16).reshape(-1, 2) >> 4
        parts = np.zeros((len(words), 2), np.int16)
        for number, tone in enumerate(self.tones[:4]):
            if self.source == TONES and tone.scale:
                turns = (first + np.arange(len(words), dtype=float)) * tone.frequency / self._chip.sample_rate
                wave = np.sin(2 * np.pi * (turns + tone.phase / 360_000))
                parts[:, number // 2] += np.rint(2047 * tone.scale * wave).astype(np.int16)
        return parts


class Adc(_Converter):
    """Fills blocks for the host, from ``signal(first, count)``: those samples, with 1 as full scale."""

    def __init__(self, chip: Transceiver, wait: Callable[[int], None]) -> None:
        super().__init__(chip, wait)
        self.signal: Callable[[int, int], np.ndarray] = lambda first, count: np.zeros(count, np.complex64)
        self._now = self._length = 0
        #: The first sample of each block that the DMA has filled, or will.
        self._firsts: deque[int] = deque()
        self._host_has_block = False
        #: Runs of stamps that some block still needs, each after the number of its first sample.
        self._stamps: deque[tuple[int, np.ndarray]] = deque()

    def iio_device(self) -> IioDevice:
        channels = self._sample_channels(False, "le:S12/16>>0")
        return IioDevice("cf-ad9361-lpc", channels, debug_attributes=self._debug_attributes(), stream=self)

    def _submit(self) -> None:
        """Give the DMA an empty block. The kernel's driver clears the overflow flag each time that it does."""
        self._firsts.append(max(self._now, self._firsts[-1] + self._length) if self._firsts else self._now)
        self.registers[STATUS] = 0

    def open(self, samples: int, channel_mask: int, cyclic: bool) -> None:
        if channel_mask != _FIRST_I_AND_Q or cyclic or samples < 1:
            refuse()
        self._length, self._host_has_block = samples, False
        for _ in range(self.blocks):
            self._submit()

    def read(self) -> bytes:
        """Take back the block that the host had, and wait for the next to be full."""
        if self._host_has_block:
            self._submit()
        self._wait(max(0, self._firsts[0] + self._length - self._now))
        first, self._host_has_block = self._firsts.popleft(), True
        parts = np.ascontiguousarray(self.signal(first, self._length), np.complex64).view(np.float32)
        words, end = np.clip(np.rint(2048 * parts), -2048, 2047).astype("<i2").view("<u4"), first + self._length
        while self._stamps and self._stamps[0][0] < end:
            at, stamps = self._stamps.popleft()
            inside = stamps[max(0, first - at) : end - at]
            words[max(0, at - first) :][: len(inside)] ^= inside
            if at + len(stamps) > end:
                self._stamps.appendleft((end, stamps[end - at :]))
        return words.tobytes()

    def stamp(self, first: int, stamps: np.ndarray) -> None:
        """The bits that the fabric inverts in the words from sample `first`."""
        if self._firsts and first < self._firsts[-1] + self._length and len(stamps):
            self._stamps.append((first, stamps))

    def close(self) -> None:
        self._firsts.clear()
        self._stamps.clear()

    def run_until(self, now: int) -> None:
        self._now = now
        if not self._firsts or now > self._firsts[-1] + self._length:
            self.registers[STATUS] |= OVERFLOW
