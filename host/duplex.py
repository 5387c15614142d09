"""Receiving and sending on one clock, so that a burst can answer what was heard."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from ..golden import SAMPLE_RATE
from ..golden.checks import one_of
from ..golden.lut import FULL_SCALE
from ..golden.timing import Placement, read_stamps
from ..golden.timing.stamps import STAMPED_BLOCK
from ..golden.uplink.bursts import SentBurst
from .devices import BurstSession, DeviceError, Transmitter
from .devices.pluto import PlutoDevice
from .engines import BurstMaker
from .radios import RadioError, Tuning
from .radios.pluto import Pluto
from .radios.soapy_duplex import SoapyStreams

#: A stamp is broken only where the counter has slipped, so the next block's should be whole.
_STAMP_TRIES = 3


class Duplex(ABC):
    """A radio that numbers the samples of both directions alike, at 1.92 MS/s."""

    #: The uplink's frequency over the downlink's, where both are known.
    frequency_ratio = 1.0
    #: How many samples it will receive, if it has an end.
    length: int | None = None

    @abstractmethod
    def now(self) -> int:
        """The number of the sample that is being sent."""

    @abstractmethod
    def receive(self) -> tuple[int, np.ndarray]:
        """The next samples, as complex64 with 1 as full scale, after the number of the first.

        If the host has been too slow, some were lost, and the number jumps.
        """

    @abstractmethod
    def queue(self, burst: SentBurst, placement: Placement) -> None:
        """Have a burst sent, without waiting for it. A start that is past raises `LateStart`."""

    @abstractmethod
    def wait(self) -> None:
        """Until all that was queued has left. Raises `LateStart` if a burst turned out to be too late."""


class _BoardDuplex(Duplex):
    def __init__(self, name: str, session: BurstSession, receiver: Pluto, loop_delay: int) -> None:
        self._name, self._session, self._receiver, self._loop_delay = name, session, receiver, loop_delay

    def now(self) -> int:
        return self._session.now()

    def receive(self) -> tuple[int, np.ndarray]:
        for _ in range(_STAMP_TRIES):
            count, samples = read_stamps(self._receiver.read_words())
            if count is not None:
                return self._session.number(count) - self._loop_delay, samples / np.float32(FULL_SCALE)
        raise DeviceError(f"{self._name}: the received samples carry no time stamps; build its firmware again")

    def queue(self, burst: SentBurst, placement: Placement) -> None:
        self._session.queue(burst, placement)

    def wait(self) -> None:
        if underflows := self._session.wait().underflows:
            raise DeviceError(f"{self._name}: the converter ran dry {underflows:,} times within a burst")


class _SoapyDuplex(Duplex):
    def __init__(self, streams: SoapyStreams, maker: BurstMaker, loop_delay: int) -> None:
        self._streams, self._maker, self._loop_delay = streams, maker, loop_delay

    def now(self) -> int:
        return self._streams.now()

    def receive(self) -> tuple[int, np.ndarray]:
        first, samples = self._streams.read()
        return first - self._loop_delay, samples

    def queue(self, burst: SentBurst, placement: Placement) -> None:
        span, pieces = self._maker.pieces(burst, placement)
        self._streams.write(None if placement.start is None else span.start, len(span), pieces)

    def wait(self) -> None:
        self._streams.wait()


@contextmanager
def open_duplex(
    radio: str | Transmitter,
    *,
    uplink: Tuning,
    downlink: Tuning,
    block: int = 1920,
    loop_delay: int = 0,
    maker: BurstMaker | None = None,
) -> Iterator[Duplex]:
    """Open "pluto:ADDRESS" with the core in its firmware, "sim:pluto" or "soapy:DRIVER", or use an open Pluto.

    Samples are received in pieces of up to `block`. `loop_delay` is the samples from the DAC to the antenna and back
    to the ADC, and is taken off the received numbers. Leaving the block stops what is queued, and mutes the radio.
    `maker` has the engine for a SoapySDR radio, which is `lut` by default.
    """
    one_of("block", block, range(STAMPED_BLOCK, (1 << 20) + 1), "samples")
    one_of("loop_delay", loop_delay, range(SAMPLE_RATE), "samples")
    if uplink.frequency is None or downlink.frequency is None:
        raise ValueError("the uplink and the downlink each need a frequency, and there is no default")
    if {uplink.sample_rate, downlink.sample_rate} - {None, SAMPLE_RATE}:
        raise ValueError("timed bursts are sent and received at 1.92 MS/s, and take no other sample rate")
    if isinstance(radio, str) and radio.lower().startswith("soapy:"):
        with closing(SoapyStreams(radio.partition(":")[2], uplink, downlink, block)) as streams:
            duplex: Duplex = _SoapyDuplex(streams, maker or BurstMaker(), loop_delay)
            duplex.frequency_ratio = uplink.frequency / downlink.frequency
            yield duplex
        return
    refusal = "cannot receive and send on one clock; that takes pluto:ADDRESS, sim:pluto or soapy:DRIVER"
    if isinstance(radio, str) and not radio.startswith(("pluto:", "sim:pluto")):
        raise RadioError(f"{radio:.60} {refusal}")
    if uplink.antenna or downlink.antenna:
        raise ValueError("only a SoapySDR radio has antennas to choose from")
    with ExitStack() as parts:
        board = parts.enter_context(Transmitter(radio)) if isinstance(radio, str) else radio
        if not isinstance(device := board.device, PlutoDevice):
            raise RadioError(f"{device.name} {refusal}")
        device.tune(uplink)
        receiver = parts.enter_context(device.receiving(downlink, block))
        duplex = _BoardDuplex(device.name, parts.enter_context(board.on_air(stamping=True)), receiver, loop_delay)
        duplex.frequency_ratio = uplink.frequency / downlink.frequency
        yield duplex
