"""What a terminal can be attached to. Each is a `Duplex`, whose two directions share one time line."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from ...golden.terminal import Modem, RadioPath, SimulatedCell, TerminalSettings
from ...golden.terminal.station import STATION_SIB2, BaseStation
from ...golden.timing import Placement
from ...golden.uplink.bursts import SentBurst
from ...golden.uplink.numerology import SAMPLES_PER_MS
from ..downlink import Excerpt
from ..duplex import Duplex, open_duplex
from ..engines import BurstMaker
from ..iq import Recording
from ..radios import Tuning
from ..radios.radio import check_lead
from ..radios.srsran import FORM, SrsranWire
from .simulated import SimulatedLink, simulated_pluto

LINKS = f"{FORM}, sim, sim:pluto, pluto:ADDRESS or soapy:DRIVER"
#: A recording is read, and so resampled, in pieces of this size.
_READ_SAMPLES = 128 * SAMPLES_PER_MS
_REHEARSAL_MS = 600


class RecordedLink(Duplex):
    """A downlink that goes its own way, whatever is sent."""

    def __init__(self, recording: Recording | Excerpt, *, uplink_hz: float | None = None) -> None:
        self._excerpt = recording if isinstance(recording, Excerpt) else Excerpt.of(recording)
        if uplink_hz is not None:
            if not (downlink_hz := self._excerpt.recording.centre_frequency):
                raise ValueError("the recording does not say its frequency, so the uplink's is of no use")
            self.frequency_ratio = uplink_hz / downlink_hz
        self.length, self._taken, self._unread = self._excerpt.length, 0, np.zeros(0, np.complex64)

    def now(self) -> int:
        return self._taken

    def receive(self) -> tuple[int, np.ndarray]:
        if self._taken >= self._excerpt.length:
            raise EOFError
        if not len(self._unread):
            self._unread = self._excerpt.read(self._taken, min(_READ_SAMPLES, self._excerpt.length - self._taken))[0]
        first, samples, self._unread = self.now(), self._unread[:SAMPLES_PER_MS], self._unread[SAMPLES_PER_MS:]
        self._taken += len(samples)
        return first, samples

    def queue(self, burst: SentBurst, placement: Placement) -> None:
        """Nobody hears it. :meth:`Terminal.waveform` has what would have been sent."""

    def wait(self) -> None:
        """There is nothing to wait for."""


class _SrsranLink(Duplex):
    def __init__(self, wire: SrsranWire, maker: BurstMaker) -> None:
        self._wire, self._maker, self._end = wire, maker, 0

    def now(self) -> int:
        return self._wire.sent

    def receive(self) -> tuple[int, np.ndarray]:
        return self._wire.received, self._wire.read()

    def queue(self, burst: SentBurst, placement: Placement) -> None:
        first, samples = self._maker.make(burst, placement)
        check_lead(first - self.now())
        self._wire.uplink.add(first, samples)
        self._end = first + len(samples)

    def wait(self) -> None:
        while self.now() < self._end:
            self._wire.read()


def _rehearse(maker: BurstMaker) -> None:
    """A first use compiles kernels and builds tables, which takes seconds. A radio's clock would not wait for that."""
    cell = SimulatedCell(BaseStation(broadcast_sib2=False), seed=0)
    link, modem = (
        SimulatedLink(cell, maker=replace(maker)),
        Modem(TerminalSettings(msg3=b"\0", seed=0), sib2=STATION_SIB2),
    )
    for _ in range(_REHEARSAL_MS):
        for step in modem.push(link.receive()[1]):
            if step.burst is not None and step.placement is not None:
                link.queue(step.burst, step.placement)


def is_simulated(name: str) -> bool:
    return name.strip().lower() in ("sim", "sim:pluto")


def is_srsran(name: str) -> bool:
    return name.strip().lower().partition(":")[0] == "srsran"


@contextmanager
def open_link(
    name: str,
    *,
    uplink: Tuning | None = None,
    downlink: Tuning | None = None,
    maker: BurstMaker | None = None,
    loop_delay: int = 0,
    cell: SimulatedCell | None = None,
    path: RadioPath | None = None,
) -> Iterator[Duplex]:
    """Open "srsran[:PORT,PORT]", "sim", "sim:pluto", "pluto:ADDRESS" or "soapy:DRIVER". Leaving mutes the radio.

    A real radio needs both tunings, and takes the `loop_delay` of :func:`open_duplex`. A simulated one hears our own
    base station, or `cell`, over `path`. `maker` has the engine; a Pluto's samples come from its own gateware.
    """
    name, maker, downlink = name.strip(), maker or BurstMaker(), downlink or Tuning()
    if is_simulated(name):
        cell, path = cell or SimulatedCell(), path or RadioPath()
        if name.lower() == "sim":
            yield SimulatedLink(cell, path, maker)
            return
        with simulated_pluto(cell, path, maker.design) as link:
            yield link
    elif is_srsran(name):
        with closing(SrsranWire(name.partition(":")[2], downlink)) as wire:
            link = _SrsranLink(wire, maker)
            if uplink and uplink.frequency and downlink.frequency:
                link.frequency_ratio = uplink.frequency / downlink.frequency
            yield link
    elif name.lower().startswith(("pluto:", "soapy:")):
        if uplink is None or uplink.frequency is None or downlink.frequency is None:
            raise ValueError("the uplink and the downlink each need a frequency, and there is no default")
        _rehearse(maker)
        with open_duplex(name, uplink=uplink, downlink=downlink, maker=maker, loop_delay=loop_delay) as link:
            yield link
    else:
        raise ValueError(f"a terminal can send through {LINKS}, and not {name!r:.60}")
