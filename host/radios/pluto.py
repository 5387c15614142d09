"""The ADALM-Pluto and its kin, such as the ANTSDR E200 with its IIO firmware, through pyadi-iio."""

import re
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...golden import SAMPLE_RATE
from .radio import MAX_RATE, Radio, RadioError, Tuning, check_gain, check_read_back, moderate_gain, usable_rate

REMEDY = "pip install '.[radios]', and sudo apt install libiio0"
LOWEST_GAIN = -89.75
#: The AD9361 with its FIR at x4.
_LOWEST_RATE = 521e3
#: The kernel's driver rounds the rate down as it reads it back, and that is no reason to resample.
_RATE_ROUNDING = 2
#: The blocks that the kernel keeps for its DMA.
_KERNEL_BLOCKS = 4
#: The top bit addresses the FPGA's core. Each flag is cleared by writing 1 to it.
_STATUS, _UNDERFLOW, _OVERFLOW = 0x8000_0088, 1 << 0, 1 << 2
#: The DAC takes the top 12 bits of a word, and the ADC fills the bottom 12.
_FULL_SCALE, _DAC_SHIFT = 2048, 16


def context_uri(text: str) -> str:
    """libiio's name of a radio. One that would make libiio search for a radio is refused.

    >>> context_uri("pluto.local"), context_uri("usb:1.4.5")
    ('ip:pluto.local', 'usb:1.4.5')
    """
    uri = text if re.match(r"(ip|usb|local):", text) else f"ip:{text}"
    if not re.fullmatch(r"ip:[\w\[][\w.:%\[\]-]*|usb:\d+\.\d+(\.\d+)?|local:", uri, re.ASCII):
        raise ValueError(
            "pluto needs the radio's address, such as pluto:192.168.2.1 or pluto:usb:1.4.5; `iio_info -s` lists them"
        )
    return uri


def import_adi() -> Any:
    try:
        import adi
    except (ImportError, OSError, AttributeError, TypeError):  # the last three: pylibiio without its library
        raise RadioError(f"pyadi-iio or libiio is not installed: {REMEDY}") from None
    return adi


@contextmanager
def explained(uri: str, action: str) -> Iterator[None]:
    """libiio raises a bare errno, and pyadi-iio a bare Exception."""
    try:
        yield
    except BaseException as error:
        # A buffer closes only when nothing refers to it, and the frames of a failed call do.
        traceback.clear_frames(error.__traceback__)
        if isinstance(error, RadioError | ValueError) or not isinstance(error, Exception):
            raise
        raise RadioError(f"the Pluto at {uri} failed to {action}: {getattr(error, 'strerror', 0) or error}") from None


class Pluto(Radio):
    """The first channel of an AD936x with the reference design's IIO devices.

    The radio keeps whatever the last program left in it, so everything that matters is set.
    """

    block = 1 << 16
    queue = _KERNEL_BLOCKS * block
    kernel_blocks = _KERNEL_BLOCKS

    def __init__(self, uri: str, *, transmit: bool, timeout_s: float, beside: "Pluto | None" = None) -> None:
        """`beside` is the other direction of the same radio, since USB allows only one connection."""
        self.uri, self._transmit = context_uri(uri), transmit
        adi = import_adi()
        import iio

        with explained(self.uri, "open"):
            # pyadi-iio would hide the cause of a failure.
            context = iio.Context(self.uri) if beside is None else beside._sdr.ctx
            context.set_timeout(round(timeout_s * 1000))
            self._sdr: Any = adi.Pluto(context)
            self._chip = context.find_device("ad9361-phy")
            #: The FPGA's DAC or ADC core.
            self.core: Any = context.find_device("cf-ad9361-dds-core-lpc" if transmit else "cf-ad9361-lpc")
        self._as_tuned: list[str] | None = None
        self._blocks_read = 0
        self._buffer: Any = None  # of `read_words`
        #: The numbers of the blocks that come just after lost samples.
        self._after_gaps: set[int] = set()

    @property
    def _oscillator(self) -> Any:
        return self._chip.find_channel("altvoltage1" if self._transmit else "altvoltage0", True).attrs

    @property
    def _fabric_rate(self) -> Any:
        return self.core.find_channel("voltage0", self._transmit).attrs["sampling_frequency"]

    def mute(self) -> None:
        """With no buffer open, the DACs are fed by the tone generators. In 2R2T mode there is a second channel."""
        with explained(self.uri, "mute, and may still be transmitting"), ExitStack() as steps:
            steps.callback(self._sdr.disable_dds)
            steps.callback(self._sdr.tx_destroy_buffer)
            steps.callback(setattr, self._sdr, "dds_scales", [0] * 8)
            for channel in self._chip.channels:
                if channel.output and "hardwaregain" in channel.attrs:
                    steps.callback(setattr, channel.attrs["hardwaregain"], "value", str(LOWEST_GAIN))

    def _set_rate(self, rate: int) -> float:
        sdr = self._sdr
        sdr.sample_rate = rate
        # Asking the FPGA for the chip's own rate takes its x8 filter out of the path. Not every firmware has one.
        if float(self._fabric_rate.value) != sdr.sample_rate:
            self._fabric_rate.value = str(sdr.sample_rate)
        setattr(sdr, "tx_rf_bandwidth" if self._transmit else "rx_rf_bandwidth", min(rate, 20_000_000))
        actual = float(self._fabric_rate.value)
        return float(rate) if abs(actual - rate) <= _RATE_ROUNDING else usable_rate(actual)

    def _receive_gains(self) -> tuple[float, float]:
        """They depend on the band, and read as "[-1 1 73]"."""
        available = self._chip.find_channel("voltage0", False).attrs["hardwaregain_available"]
        low, _, high = map(float, available.value.strip("[]").split())
        return low, high

    def _settings(self) -> list[str]:
        return [entry.value for entry in (self._fabric_rate, *map(self._oscillator.get, ("frequency", "powerdown")))]

    def tune(self, tuning: Tuning) -> Tuning:
        assert tuning.frequency is not None
        self._tuning, self._as_tuned = tuning, None
        rate = round(tuning.sample_rate or SAMPLE_RATE)
        if rate < _LOWEST_RATE:
            raise ValueError(f"sample_rate must be from {_LOWEST_RATE:g} to {MAX_RATE:g} on a Pluto, not {rate}")
        if self._transmit:
            check_gain(LOWEST_GAIN if tuning.gain is None else tuning.gain, LOWEST_GAIN, 0)
            self.mute()
        with explained(self.uri, "set up a buffer (is another program using it?)"):
            self.core.set_kernel_buffers_count(self.kernel_blocks)
        with explained(self.uri, f"run at {rate / 1e6:g} MS/s"):
            actual = replace(tuning, sample_rate=self._set_rate(rate))
        with explained(self.uri, f"tune to {tuning.frequency / 1e6:.10g} MHz (an AD9363 covers 325 to 3800)"):
            self._oscillator["powerdown"].value = "0"  # SoapyPlutoSDR leaves it off
            self._oscillator["frequency"].value = str(round(tuning.frequency))
            actual = check_read_back(tuning, replace(actual, frequency=int(self._oscillator["frequency"].value)))
            if not self._transmit and tuning.gain is not None:
                check_gain(tuning.gain, *self._receive_gains())
            self._as_tuned = self._settings()
        return actual

    def is_still_tuned(self) -> bool:
        """Whether it is as :meth:`tune` left it. Another program can change it at any time."""
        with explained(self.uri, "give its settings"):
            return self._settings() == self._as_tuned

    def start(self) -> float | None:
        sdr, gain = self._sdr, self._tuning.gain
        with explained(self.uri, "set its gain"):
            if self._transmit:
                sdr.tx_hardwaregain_chan0 = LOWEST_GAIN if gain is None else round(4 * gain) / 4
                return sdr.tx_hardwaregain_chan0
            sdr.rx_buffer_size = self.block
            if gain is None and self._tuning.agc:
                sdr.gain_control_mode_chan0 = "slow_attack"
                return None
            sdr.gain_control_mode_chan0 = "manual"
            sdr.rx_hardwaregain_chan0 = round(moderate_gain(*self._receive_gains()) if gain is None else gain)
            return sdr.rx_hardwaregain_chan0

    def write(self, samples: np.ndarray, *, last: bool) -> None:
        words = np.clip(np.rint(samples.view(np.float32) * _FULL_SCALE), -_FULL_SCALE, _FULL_SCALE - 1) * _DAC_SHIFT
        with explained(self.uri, "take samples"):
            self._sdr.tx(words.view(np.complex64))

    def repeat(self, samples: np.ndarray) -> None:
        """Play one block over and over, until :meth:`mute`."""
        with explained(self.uri, "take samples"):
            self._sdr.tx_cyclic_buffer = True
        self.write(samples, last=True)

    def _take_flag(self, flag: int) -> bool:
        with explained(self.uri, "give its status"):
            is_set = bool(self.core.reg_read(_STATUS) & flag)
            if is_set:
                self.core.reg_write(_STATUS, flag)
        return is_set

    def read(self) -> np.ndarray:
        # Asking for a block makes the kernel clear the flag, so it is read just before. An overflow means that every
        # block but the one that we hold is full, and the gap comes after those.
        if self._blocks_read and self._take_flag(_OVERFLOW):
            self._after_gaps.add(self._blocks_read + self.kernel_blocks - 1)
        with explained(self.uri, "give samples"):
            samples = (self._sdr.rx() / _FULL_SCALE).astype(np.complex64)
        self._blocks_read += 1
        return samples

    def read_words(self) -> np.ndarray:
        """The next block as ``[samples, 2]`` words. :meth:`read` would lose their top four bits to libiio."""
        import iio

        with explained(self.uri, "give samples"):
            if self._buffer is None:
                for channel in (c for c in self.core.channels if c.scan_element):
                    channel.enabled = channel.id in ("voltage0", "voltage1")
                self._buffer = iio.Buffer(self.core, self.block)
            self._buffer.refill()
            return np.frombuffer(self._buffer.read(), "<i2").reshape(-1, 2)

    def gaps(self) -> int:
        if self._transmit:
            return int(self._take_flag(_UNDERFLOW))
        passed = {number for number in self._after_gaps if number < self._blocks_read}
        self._after_gaps -= passed
        return len(passed)

    def release(self) -> None:
        """Let go of the radio as it is. libiio closes a context when nothing refers to it."""
        self._buffer = None
        self._sdr = self._chip = self.core = None

    def close(self) -> None:
        try:
            self.mute() if self._transmit else self._sdr.rx_destroy_buffer()
        finally:
            self.release()
