"""A terminal's link to our own base station: through an engine, or through the simulated Pluto and its gateware."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import numpy as np

from ...golden import LutDesign
from ...golden.lut import FULL_SCALE
from ...golden.terminal import RadioPath, SimulatedCell
from ...golden.terminal.simulation import SimulatedAntenna
from ...golden.timing import Placement
from ...golden.uplink.bursts import SentBurst, signal_of
from ...golden.uplink.numerology import SAMPLES_PER_MS
from ..devices import Transmitter
from ..duplex import Duplex, open_duplex
from ..engines import BurstMaker
from ..radios import Tuning
from ..radios.radio import check_lead


class SimulatedLink(Duplex):
    """Time passes as the terminal listens. Terminals that share a `cell` must take turns, a millisecond each."""

    def __init__(self, cell: SimulatedCell, path: RadioPath | None = None, maker: BurstMaker | None = None) -> None:
        path = path or RadioPath()
        self._antenna, self._maker = SimulatedAntenna(cell, path), maker or BurstMaker()
        self.frequency_ratio, self._now = path.uplink_hz / path.downlink_hz, 0

    def now(self) -> int:
        return self._now

    def receive(self) -> tuple[int, np.ndarray]:
        first, self._now = self._now, self._now + SAMPLES_PER_MS
        return first, self._antenna.receive(first, SAMPLES_PER_MS)

    def queue(self, burst: SentBurst, placement: Placement) -> None:
        first, samples = self._maker.make(burst, placement)
        check_lead(first - self._now)
        self._antenna.set_power(signal_of(burst), samples)
        self._antenna.transmit(first, samples)

    def wait(self) -> None:
        """What was queued is on the air already, for the station to hear when its time comes."""


class _PlutoInCell(Duplex):
    """The real driver. Beside it the model makes each burst too, only to learn the level that gives the path's SNR."""

    def __init__(self, radio: Duplex, antenna: SimulatedAntenna, design: LutDesign) -> None:
        self._radio, self._antenna, self._model = radio, antenna, BurstMaker(design=design)
        self.frequency_ratio = radio.frequency_ratio

    def now(self) -> int:
        return self._radio.now()

    def receive(self) -> tuple[int, np.ndarray]:
        return self._radio.receive()

    def queue(self, burst: SentBurst, placement: Placement) -> None:
        self._antenna.set_power(signal_of(burst), self._model.make(burst, placement)[1])
        self._radio.queue(burst, placement)

    def wait(self) -> None:
        self._radio.wait()


@contextmanager
def simulated_pluto(cell: SimulatedCell, path: RadioPath, design: LutDesign) -> Iterator[Duplex]:
    """A simulated Pluto whose converters face `cell`. Its crystal is the path's."""
    from ..devices.simulated.pluto.device import SimulatedPluto

    antenna = SimulatedAntenna(cell, path)
    with Transmitter("sim:pluto", built=design) as board:
        pluto = cast(SimulatedPluto, board.device).model

        def exchange(first: int, count: int) -> np.ndarray:
            sent, gains_db = pluto.transmitted()
            antenna.transmit(pluto.now - len(sent), np.where(np.isfinite(gains_db), sent / FULL_SCALE, 0))
            return antenna.receive(first, count)

        pluto.adc.signal = exchange
        uplink, downlink = Tuning(frequency=path.uplink_hz), Tuning(frequency=path.downlink_hz)
        with open_duplex(board, uplink=uplink, downlink=downlink) as radio:
            yield _PlutoInCell(radio, antenna, design)
