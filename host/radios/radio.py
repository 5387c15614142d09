"""What every kind of radio offers, and how one is set up."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from ...golden import SAMPLE_RATE
from ...golden.checks import check_number
from ...golden.timing.placement import MAX_WAIT_S

MIN_RATE, MAX_RATE = 240e3, 61.44e6
#: Past this many times 1.92 MS/s, a whole ratio is not worth the extra samples.
_MOST_OVERSAMPLING = 4


class RadioError(OSError):
    """A radio, or its library, is missing or has failed."""


class LateStart(OSError):
    """A burst's time had passed before the radio or the core could send it."""


def check_lead(lead: int, burst: str = "the burst") -> None:
    """Refuse a start that is `lead` samples from now, if that is past or too far off."""
    if lead <= 0:
        raise LateStart(f"{burst}'s start was {-lead:,} samples past, so it was not sent")
    if lead > MAX_WAIT_S * SAMPLE_RATE:
        raise ValueError(f"a burst must start within {MAX_WAIT_S} s from now, not {lead / SAMPLE_RATE:,.0f}")


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """How to set a radio up, or how it turned out to be set up."""

    #: Hz. A radio with an antenna needs it.
    frequency: float | None = None
    #: dB on the radio's own scale. None is the lowest for transmitting, and a moderate one for receiving.
    gain: float | None = None
    #: Whether a receiver with no `gain` uses its automatic gain control, if it has one. That suits a downlink. On an
    #: uplink it climbs in the silence, and then clips the burst.
    agc: bool = False
    #: None is 1.92 MS/s, or the nearest that the radio supports.
    sample_rate: float | None = None
    #: SoapySDR's name of a connector, such as "TX/RX".
    antenna: str | None = None
    #: Seconds for which the radio may take or give nothing.
    timeout: float = 10.0

    def __post_init__(self) -> None:
        if self.frequency is not None:
            check_number(self, "frequency", 1e4, 1e11)
        if self.gain is not None:
            check_number(self, "gain", -200, 200)
        if self.sample_rate is not None:
            check_number(self, "sample_rate", MIN_RATE, MAX_RATE)
        check_number(self, "timeout", 0.01, 3600)


#: The lowest and highest value, and the step between values or 0.
Range = tuple[float, float, float]


def choose_rate(ranges: Sequence[Range]) -> float:
    """1.92 MS/s or a small multiple if the radio has it, else its next rate above, else its highest.

    >>> choose_rate([(1e6, 1e6, 0), (2e6, 2e6, 0)]), choose_rate([(2.1e6, 61.44e6, 0)])
    (2000000.0, 3840000.0)
    """

    def at_or_above(wanted: float) -> float | None:
        rates = []
        for low, high, step in ranges:
            rate = low + step * ceil((wanted - low) / step - 1e-9) if step and wanted > low else max(low, wanted)
            rates += [rate] * (rate <= high)
        return min(rates, default=None)

    for wanted in range(SAMPLE_RATE, (_MOST_OVERSAMPLING + 1) * SAMPLE_RATE, SAMPLE_RATE):
        if abs((at_or_above(wanted) or 0) - wanted) < 0.5:
            return float(wanted)
    return at_or_above(SAMPLE_RATE) or max((high for _, high, _ in ranges), default=float(SAMPLE_RATE))


def check_gain(gain: float, low: float, high: float) -> float:
    if not low <= gain <= high:
        raise ValueError(f"gain must be from {low:g} to {high:g} dB on this radio, not {gain:g}")
    return gain


def moderate_gain(low: float, high: float) -> float:
    """What a receiver gets when it is given no gain."""
    return round((low + high) / 2)


def check_read_back(wanted: Tuning, actual: Tuning) -> Tuning:
    """Drivers round and clamp in silence. A rate can be made up for by resampling, and a frequency cannot."""
    asked, got = wanted.frequency, actual.frequency
    if asked is not None and got is not None and abs(got - asked) > max(100, 1e-6 * asked):
        raise RadioError(f"the radio tuned to {got / 1e6:.10g} MHz when asked for {asked / 1e6:.10g} MHz")
    return actual


def usable_rate(rate: float) -> float:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise RadioError(f"the radio runs at {rate / 1e6:g} MS/s, and 0.24 to 61.44 is needed; give --sample-rate")
    return rate


class Radio(ABC):
    """One direction of one radio. It is silent from when it is made until :meth:`start`."""

    #: Whether it has an antenna, and so a frequency, a gain and a clock of its own.
    on_air = True
    #: The samples in each write.
    block: int
    #: The most samples that may still be on their way to the antenna when a write returns, or 0 if that is not known.
    queue = 0

    @abstractmethod
    def tune(self, tuning: Tuning) -> Tuning:
        """Set it up, and return the settings as read back. A transmitter stays at its lowest gain."""

    @abstractmethod
    def start(self) -> float | None:
        """Start streaming. A transmitter goes to the gain asked for. Returns the fixed gain as read back."""

    @abstractmethod
    def write(self, samples: np.ndarray, *, last: bool) -> None:
        """Hand over all of one block of complex64 within ±1."""

    @abstractmethod
    def read(self) -> np.ndarray:
        """The next samples, at least one, as complex64."""

    @abstractmethod
    def gaps(self) -> int | None:
        """Underflows or overflows since the last call, or None if the radio does not tell."""

    def check_clock(self) -> None:
        """Raise unless it can send at a given time. Only then are the next two used."""
        raise RadioError(
            "this radio has no hardware clock, so it cannot start a burst at a given time. A USRP, a LimeSDR or a "
            "bladeRF can, and so can a Pluto with the core in its firmware, through --device and --send"
        )

    def clock_ns(self) -> int:
        """The time on its hardware clock."""
        raise NotImplementedError

    def begin_at(self, time_ns: int) -> None:
        """The next sample that is written is to leave at this time."""
        raise NotImplementedError

    def late_gaps(self) -> int:
        """Underflows that were reported only after the last write, once the burst has had time to leave."""
        return 0

    @abstractmethod
    def close(self) -> None:
        """Mute it and let go of it, whatever state it is in."""
