"""Any radio with a SoapySDR driver: USRP, HackRF, LimeSDR, bladeRF, RTL-SDR."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from ctypes import c_int, c_longlong, c_size_t, c_void_p
from dataclasses import replace
from typing import Any

import numpy as np

from ...golden.checks import describe, one_of
from .radio import (
    LateStart,
    Radio,
    RadioError,
    Tuning,
    check_gain,
    check_read_back,
    choose_rate,
    moderate_gain,
    usable_rate,
)
from .soapy_drivers import QUIRKS, Quirks
from .soapy_library import (
    CORRUPTION,
    END_BURST,
    HAS_TIME,
    NOT_SUPPORTED,
    OVERFLOW,
    RX,
    TIME_ERROR,
    TIMEOUT,
    TX,
    UNDERFLOW,
    SoapyDevice,
)

#: Short enough that Ctrl-C is seen at once.
_WAIT_US = 100_000
_LEAST_BLOCK = 1 << 14
_MOST_EVENTS = 64
#: The events that mean lost samples. A LimeSDR calls a dropped packet TIME_ERROR, and a USRP calls it CORRUPTION.
#: A receiving LimeSDR's UNDERFLOW means only that a read had to wait.
_LOSSES = {TX: (UNDERFLOW, TIME_ERROR, CORRUPTION), RX: (OVERFLOW, TIME_ERROR, CORRUPTION)}
#: SoapyBladeRF multiplies by 2048, so that +1 would not fit its 12 bits.
_HIGHEST = np.float32(2047 / 2048)


def _values(arguments: str, name: str) -> list[str]:
    pairs = (part.partition("=") for part in arguments.split(","))
    return [value.strip() for key, _, value in pairs if key.strip() == name]


def device_arguments(text: str) -> str:
    """SoapySDR's key-value list. It must name the driver, or SoapySDR would take the first radio that it finds.

    >>> device_arguments("uhd,serial=31A")
    'driver=uhd,serial=31A'
    """
    parts = [part.strip() for part in text.split(",")]
    if "=" not in parts[0]:
        parts[0] = f"driver={parts[0]}"
    drivers = _values(",".join(parts), "driver")
    if not drivers or not all(drivers):
        raise ValueError("soapy needs a driver, such as soapy:uhd, soapy:hackrf, soapy:lime or soapy:rtlsdr")
    return ",".join(parts)


class Soapy(Radio):
    """Channel 0 of a SoapySDR device."""

    def __init__(self, arguments: str, *, transmit: bool) -> None:
        self._direction = TX if transmit else RX
        self._name = device_arguments(arguments)
        remote_driver = _values(self._name, "remote:driver")
        self._quirks = QUIRKS.get((remote_driver or _values(self._name, "driver"))[-1], Quirks())
        self.queue = 0 if remote_driver else self._quirks.queue  # SoapyRemote adds a queue of its own
        self._device = SoapyDevice(self._name)
        self._stream: int | None = None
        self._lowest_gain: float | None = None
        self._active = self._has_agc_on = False
        self._gaps = 0
        self._is_timed = self._has_given_up = False
        self._time_ns: int | None = None  # of the next sample to be written
        self._due = 0.0  # the same, by the host's clock

    def _channel(self, function: str, *arguments: Any) -> Any:
        return self._device.call(function, self._direction, 0, *arguments)

    def _set_up_gain(self, tuning: Tuning) -> None:
        limits, gain = self._channel("getGainRange"), tuning.gain
        if self._direction == TX:
            self._lowest_gain = limits.minimum
            self._channel("setGain", limits.minimum)
        if gain is not None:
            check_gain(gain, limits.minimum, limits.maximum)
        if self._direction == RX:
            has_agc = self._channel("hasGainMode")
            self._has_agc_on = has_agc and tuning.agc and gain is None
            if has_agc:
                self._channel("setGainMode", self._has_agc_on)
            if not self._has_agc_on:
                default = self._quirks.receive_gain or moderate_gain(limits.minimum, limits.maximum)
                self._channel("setGain", default if gain is None else gain)

    def _set_frequency(self, frequency: float) -> None:
        bands = self._device.ranges("getFrequencyRange", self._direction)
        if bands and not any(low <= frequency <= high for low, high, _ in bands):
            allowed = describe([f"{low / 1e6:g} to {high / 1e6:g}" for low, high, _ in bands])
            raise ValueError(f"frequency must be {allowed} MHz on this radio, not {frequency / 1e6:.10g} MHz")
        self._channel("setFrequency", frequency, None)

    def tune(self, tuning: Tuning) -> Tuning:
        assert tuning.frequency is not None
        self._tuning = tuning
        if not self._device.call("getNumChannels", self._direction):
            raise RadioError(f"{self._name} cannot {'transmit' if self._direction == TX else 'receive'}")
        self._set_up_gain(tuning)
        if tuning.antenna is not None:
            names = self._device.antennas(self._direction) or [tuning.antenna]
            self._channel("setAntenna", one_of("antenna", tuning.antenna, names, "on this radio").encode())
        rate = tuning.sample_rate or choose_rate(self._device.ranges("getSampleRateRange", self._direction))
        self._channel("setSampleRate", rate)
        if self._quirks.needs_bandwidth:
            self._channel("setBandwidth", rate)
        self._set_frequency(tuning.frequency)
        self._stream = self._device.call("setupStream", self._direction, b"CF32", c_size_t(0), 1, None)
        if not self._stream:
            raise RadioError(f"{self._name} cannot stream")
        unit = max(1, self._device.call("getStreamMTU", self._stream))
        self.block = -(-_LEAST_BLOCK // unit) * unit
        rate, frequency = usable_rate(self._channel("getSampleRate")), self._channel("getFrequency")
        return check_read_back(tuning, replace(tuning, sample_rate=rate, frequency=frequency))

    def start(self) -> float | None:
        if self._direction == TX and self._tuning.gain is not None:
            self._channel("setGain", self._tuning.gain)
        gain = self._channel("getGain")
        self._active = True
        if code := self._device.call("activateStream", self._stream, 0, 0, 0):
            raise self._device.stream_error("activateStream", code)
        return None if self._has_agc_on else gain

    def check_clock(self) -> None:
        if not self._device.call("hasHardwareTime", b""):
            super().check_clock()

    def clock_ns(self) -> int:
        return self._device.call("getHardwareTime", b"")

    def begin_at(self, time_ns: int) -> None:
        # A driver takes only a little of a burst before its time, and then seems to stall.
        wait_s = (time_ns - self.clock_ns()) / 1e9
        self._time_ns, self._is_timed, self._due = time_ns, True, time.monotonic() + wait_s

    def give_up(self) -> None:
        """Make a write that another thread has begun fail."""
        self._has_given_up = True

    def _move(self, function: str, samples: np.ndarray, flags: int, timestamp: Any) -> tuple[int, int]:
        """Call until the driver takes or gives something. Returns how many samples that was, and its flags."""
        deadline = max(time.monotonic(), self._due) + self._tuning.timeout
        buffers = (c_void_p * 1)(samples.ctypes.data)
        while time.monotonic() < deadline and not self._has_given_up:
            answer = c_int(flags)
            code = self._device.call(function, self._stream, buffers, len(samples), answer, timestamp, _WAIT_US)
            if code > 0:
                return code, answer.value
            if code == TIME_ERROR and self._is_timed:
                raise self._late()
            if code in (UNDERFLOW, OVERFLOW):
                self._gaps += 1
            elif code not in (0, TIMEOUT):
                raise self._device.stream_error(function, code)
        verb = "took" if self._direction == TX else "gave"
        raise RadioError(f"{self._name} {verb} no samples for {self._tuning.timeout:g} s")

    def write(self, samples: np.ndarray, *, last: bool) -> None:
        samples = np.minimum(samples.view(np.float32), _HIGHEST).view(np.complex64)
        # A driver may end the burst on a short write that carries the flag, so only the final sample has it.
        for rest, flags in ((samples[:-1], 0), (samples[-1:], END_BURST)) if last else ((samples, 0),):
            while len(rest):
                time_flag = 0 if self._time_ns is None else HAS_TIME
                taken, _ = self._move("writeStream", rest, flags | time_flag, self._time_ns or 0)
                rest, self._time_ns = rest[taken:], None

    def read(self) -> np.ndarray:
        samples = np.empty(self.block, np.complex64)
        return samples[: self._move("readStream", samples, 0, c_longlong())[0]]

    def read_timed(self, most: int) -> tuple[int, np.ndarray]:
        """The time of the next sample in nanoseconds, and the samples from there."""
        samples, time_ns = np.empty(most, np.complex64), c_longlong()
        count, flags = self._move("readStream", samples, 0, time_ns)
        if not flags & HAS_TIME:
            raise RadioError(f"{self._name} does not say when its samples were received")
        return time_ns.value, samples[:count]

    def _late(self) -> LateStart:
        return LateStart(f"{self._name} says that the burst reached it after its start; give a later one")

    def _events(self) -> Iterator[tuple[int, int]]:
        """The code and flags of each report that is waiting."""
        for _ in range(_MOST_EVENTS):
            flags = c_int()
            code = self._device.call("readStreamStatus", self._stream, c_size_t(), flags, c_longlong(), 0)
            if code == TIMEOUT:
                return
            if code == TIME_ERROR and self._is_timed:
                raise self._late()
            yield code, flags.value
            if code == NOT_SUPPORTED:
                return

    def gaps(self) -> int | None:
        codes = [code for code, _ in self._events()]
        gaps, self._gaps = self._gaps + sum(code in _LOSSES[self._direction] for code in codes), 0
        if self._direction == TX:
            tells = self._quirks.tells_underflows and NOT_SUPPORTED not in codes
        else:  # most drivers tell by readStream's own result
            tells = self._quirks.tells_overflows
        return gaps if gaps or tells else None

    def late_gaps(self) -> int:
        # A USRP reports in order, and ends with END_BURST. A LimeSDR calls the idle time after a burst an underflow.
        losses = 0
        for code, flags in self._events():
            if not code and flags & END_BURST:
                return losses
            losses += code in _LOSSES[TX]
        return 0

    def close(self) -> None:
        with ExitStack() as steps:  # each is tried whatever became of the others, the last one first
            steps.callback(self._device.call, "unmake")
            if self._stream:
                steps.callback(self._device.call, "closeStream", self._stream)
            if self._active:
                steps.callback(self._device.call, "deactivateStream", self._stream, 0, 0)
            if self._lowest_gain is not None:
                steps.callback(self._channel, "setGain", self._lowest_gain)
