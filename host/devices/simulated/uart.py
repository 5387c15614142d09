"""A serial board on a pseudo-terminal."""

import os
import select
import threading
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from ....cocotb_tests.live import SerialModel
from ....gateware.serial.uart import MIN_DIVISOR
from ....gateware.timing.transmitter import real_time_cycles
from ....golden import SAMPLE_RATE, LutDesign
from ....golden.core.links import BAUD
from ....platforms.conversion import cached_verilog
from ....platforms.tops import SerialTop
from ..shell_build import ShellBuild
from ..uart import UartDevice

_TOP = "serial_board"
#: Cycles between looks at the terminal: few while the host waits for an answer.
_STRIDE = 1000
_PROBED_STRIDES = 1 << 14


class SimulatedUart(UartDevice):
    """pyserial talks to one end of a pseudo-terminal, and a thread clocks the board at the other.

    The board's clock is the slowest that keeps up with real time, and its line the fastest that it can read.
    """

    def __init__(self, design: LutDesign | ShellBuild, *, timed: bool = False, **options: Any) -> None:
        if isinstance(design, ShellBuild):
            self.clock_hz = MIN_DIVISOR * BAUD
            verilog = cached_verilog(lambda: design.serial(self.clock_hz), _TOP) + "".join(design.files.values())
        else:
            self.clock_hz = real_time_cycles(design, timed=timed) * SAMPLE_RATE
            baud = self.clock_hz // MIN_DIVISOR
            verilog = cached_verilog(lambda: SerialTop(design, self.clock_hz, baud, timed=timed), _TOP)
        self._model = SerialModel(verilog, _TOP, MIN_DIVISOR, is_shell=isinstance(design, ShellBuild))
        self._probed: deque[np.ndarray] = deque(maxlen=_PROBED_STRIDES)
        self._board_end, self._host_end = os.openpty()
        os.set_blocking(self._board_end, False)
        super().__init__(os.ttyname(self._host_end), **options)
        self.name, self._closing = "sim:uart", threading.Event()
        self._clock = threading.Thread(target=self._run, daemon=True)
        self._clock.start()

    def carry(self, data: bytes, *, to_board: bool) -> bytes:
        """What arrives when `data` is sent. Replace it to try a bad cable."""
        return data

    def _run(self) -> None:
        to_board, to_host, quiet_strides = b"", b"", 0
        while not self._closing.is_set():
            # After long enough for any burst to have started, only the host can make something happen.
            is_resting = quiet_strides > 100
            if select.select([self._board_end], [], [], 0.02 * is_resting)[0]:
                to_board += self.carry(os.read(self._board_end, 4096), to_board=True)
            taken, heard, probed = self._model.run(_STRIDE, to_board)
            to_board, to_host = to_board[taken:], to_host + (heard and self.carry(heard, to_board=False))
            quiet_strides = 0 if taken or heard or len(probed) else quiet_strides + 1
            if len(probed):
                self._probed.append(probed)
            with suppress(BlockingIOError):
                to_host = to_host and to_host[os.write(self._board_end, to_host) :]

    def hand_over(self) -> str:
        """Let go of the port, so that another program can drive this board, and give its name."""
        self._line.close()
        return os.ttyname(self._host_end)

    def pins(self) -> tuple[np.ndarray, np.ndarray]:
        """What an analyser on the sample bus has seen since the last call, up to half a second of it.

        Gives the 12-bit samples, and the time of each in seconds.
        """
        words = np.concatenate([np.zeros(0, np.uint64), *(self._probed.popleft() for _ in range(len(self._probed)))])
        words = words.astype(np.int64)
        first = np.flatnonzero(words[:-1] >> 15 & 1)
        values = ((words & 0xFFF) ^ 0x800) - 0x800
        return values[first] + 1j * values[first + 1], (words[first] >> 16) / self.clock_hz

    def close(self) -> None:
        if not self._closing.is_set():
            self._closing.set()
            self._clock.join()
            super().close()
            os.close(self._board_end)
            os.close(self._host_end)
            self._model.close()
