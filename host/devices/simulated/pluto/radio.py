"""A whole Pluto: the chip, the converters, perhaps the core between them, and the time that they share."""

from collections import deque
from math import ceil

import numpy as np

from .....cocotb_tests.live import Ad9361Model
from .converters import GPIO_IN, GPIO_OUT, Adc, Dac
from .iiod import IiodServer
from .transceiver import Transceiver

#: The DAC's samples that are kept: 8.7 s at 1.92 MS/s.
_MOST_KEPT = 1 << 24


class PlutoModel:
    """With no `core` it has the stock firmware. With two `channels` it is in 2R2T mode.

    Its time passes only when the host does something: by `latency_s` for each command, and for as long as a buffer
    makes the host wait. So a run is the same on any machine. A slow host is played by calling :meth:`wait`.
    """

    def __init__(self, core: Ad9361Model | None = None, *, channels: int = 1, latency_s: float = 40e-6) -> None:
        self.core, self.latency_s, self.chip = core, latency_s, Transceiver(channels)
        self.dac, self.adc = Dac(self.chip, self._run), Adc(self.chip, self._run)
        #: The converters' samples since it was switched on.
        self.now = 0
        #: The cycles of `l_clk` in each sample period, true where the DAC takes its sample.
        self.strobes = np.arange(channels) == 0
        #: The samples at which the core's amplifier enable has gone on and off, in turn.
        self.amplifier_edges: list[int] = []
        self._sent: deque[tuple[np.ndarray, float]] = deque()
        self._kept = 0

    def serve(self) -> IiodServer:
        devices = [part.iio_device() for part in (self.chip, self.dac, self.adc)]
        return IiodServer(devices, lambda: self.wait(self.latency_s))

    def wait(self, seconds: float) -> None:
        self._run(ceil(seconds * self.chip.sample_rate))

    def _run(self, count: int) -> None:
        words = self.dac.from_dma(count)
        if self.core is not None:
            registers, converter_hz = self.dac.registers, self.chip.sample_rate * len(self.strobes)
            words = self.core.run(registers[GPIO_OUT], converter_hz, np.tile(self.strobes, count), words)
            registers[GPIO_IN] = self.core.answer
            self.adc.stamp(self.now, self.core.stamps)
            changes = np.diff(self.core.amplifier, prepend=bool(len(self.amplifier_edges) % 2))
            self.amplifier_edges += (self.now + np.flatnonzero(changes)).tolist()
        gain = -np.inf if self.chip.tx.powerdown else self.chip.tx.gains[0]
        self._sent.append((self.dac.convert(self.now, words), gain))
        self.now, self._kept = self.now + count, self._kept + count
        while self._kept - len(self._sent[0][0]) >= _MOST_KEPT:
            self._kept -= len(self._sent.popleft()[0])
        self.adc.run_until(self.now)

    def transmitted(self) -> tuple[np.ndarray, np.ndarray]:
        """What has left the first DAC since the last call, silence included, up to sample number `now`.

        Gives the 12-bit samples, and the gain in dB at which each was sent: -inf if the oscillator was off.
        """
        pieces, self._sent, self._kept = self._sent, deque(), 0
        parts = np.concatenate([np.zeros((0, 2), np.int16), *(piece for piece, _ in pieces)])
        gains = np.repeat([gain for _, gain in pieces], [len(piece) for piece, _ in pieces])
        return parts.astype(np.float32).view(np.complex64)[:, 0], gains
