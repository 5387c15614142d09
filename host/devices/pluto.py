"""A core in the firmware of an ADALM-Pluto or an ANTSDR E200, over libiio."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from ...golden import SAMPLE_RATE
from ...golden.core.links import GPIO_ANSWER, GPIO_COMMAND, GPIO_SIGNATURE, GpioStep
from ..radios import Tuning
from ..radios.pluto import Pluto, explained
from ..radios.safety import ending_with, warn_of_licence
from .device import DRAINING_S, Device, DeviceError, DeviceTimeout, WrongBitstream

#: `up_dac_gpio_in` and `up_dac_gpio_out` of axi_ad9361. The top bit addresses the FPGA, and not the chip.
GPIO_IN, GPIO_OUT = 0x8000_00B8, 0x8000_00BC
_STEP_TIMEOUT_S = 2
#: The most that the kernel allows. They hold what arrives while the host is loading a burst.
_RECEIVING_BLOCKS = 64


def _unpack(layout: dict[str, int], word: int) -> dict[str, int]:
    fields = {}
    for name, width in layout.items():
        word, fields[name] = divmod(word, 1 << width)
    return fields


def _pack(layout: dict[str, int], fields: dict[str, int]) -> int:
    word = 0
    for name, width in reversed(layout.items()):
        word = word << width | fields[name]
    return word


class PlutoDevice(Device):
    """The radio at `address`. Sending needs a `frequency` in Hz; `gain` is from −89.75 dB, the default, to 0."""

    def __init__(self, address: str, *, frequency: float | None = None, gain: float | None = None) -> None:
        self.name, self._tuning = f"pluto:{address}", Tuning(frequency=frequency, gain=gain, sample_rate=SAMPLE_RATE)
        self._radio = Pluto(address, transmit=True, timeout_s=self._tuning.timeout)
        self._rate = 0.0
        with explained(self._radio.uri, "give its status"):
            if self._answer()["signature"] != GPIO_SIGNATURE:
                raise WrongBitstream(
                    f"{self.name} has no narrowgate core in its firmware; see `narrowgate build pluto` or `e200`"
                )

    def _answer(self) -> dict[str, int]:
        return _unpack(GPIO_ANSWER, self._radio.core.reg_read(GPIO_IN))

    def _steps(self, steps: Sequence[tuple[GpioStep, int, int]]) -> list[int]:
        """Each is a step, a byte offset and half a word. Gives the half that answers each."""
        halves = []
        with explained(self._radio.uri, "reach the core"):
            # The kernel's driver owns bit 0, and an interrupted call may have left the toggle either way.
            command = _unpack(GPIO_COMMAND, self._radio.core.reg_read(GPIO_OUT))
            for step, offset, half in steps:
                command |= {"toggle": 1 - command["toggle"], "step": step, "word": offset >> 2, "half": half}
                self._radio.core.reg_write(GPIO_OUT, _pack(GPIO_COMMAND, command))
                deadline = time.monotonic() + _STEP_TIMEOUT_S
                while (answer := self._answer())["toggle"] != command["toggle"]:
                    if time.monotonic() > deadline:
                        raise DeviceTimeout(f"{self.name}: the core did not answer for {_STEP_TIMEOUT_S} s")
                halves.append(answer["half"])
        return halves

    def read(self, offset: int) -> int:
        low, high = self._steps([(GpioStep.READ, offset, 0), (GpioStep.SHOW_HIGH, offset, 0)])
        return high << 16 | low

    def write(self, offset: int, words: Sequence[int]) -> None:
        halves = ((GpioStep.HOLD_LOW, 0), (GpioStep.WRITE, 16))
        self._steps(
            [(s, offset + 4 * n, word >> shift & 0xFFFF) for n, word in enumerate(words) for s, shift in halves]
        )

    def tune(self, tuning: Tuning) -> None:
        """Send at this frequency and gain from the next burst on."""
        self._tuning, self._rate = replace(tuning, sample_rate=SAMPLE_RATE), 0.0

    @contextmanager
    def receiving(self, tuning: Tuning, block: int) -> Iterator[Pluto]:
        """The same radio's receiver, at 1.92 MS/s. It starts with the first block that is read."""
        with closing(Pluto(self._radio.uri, transmit=False, timeout_s=tuning.timeout, beside=self._radio)) as receiver:
            receiver.block, receiver.kernel_blocks = block, _RECEIVING_BLOCKS
            receiver.tune(replace(tuning, sample_rate=SAMPLE_RATE))
            receiver.start()
            yield receiver

    @contextmanager
    def on_air(self) -> Iterator[None]:
        frequency, radio = self._tuning.frequency, self._radio
        if frequency is None:
            raise ValueError(f"{self.name} needs a frequency, and there is no default: give --frequency, such as 915M")
        with ending_with(radio.mute):
            if not self._rate or not radio.is_still_tuned():
                self._rate = radio.tune(self._tuning).sample_rate or 0
            if self._rate != SAMPLE_RATE:
                raise DeviceError(f"{self.name} runs at {self._rate:,.0f} S/s, and the core needs 1,920,000")
            if self.radiates:
                warn_of_licence(frequency)
            # The DAC listens to the fabric only while a buffer is open.
            radio.repeat(np.zeros(1024, np.complex64))
            radio.start()
            yield
            time.sleep(DRAINING_S)

    def close(self) -> None:
        self._radio.release()


open_device = PlutoDevice
