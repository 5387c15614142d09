"""Terminals in our own base station's cell."""

from functools import cache

import numpy as np

from narrowgate.golden.terminal import BaseStation, RadioPath, SimulatedCell, TerminalSettings, ccch_msg3
from narrowgate.host.terminal import SimulatedLink, Terminal

MSG3 = ccch_msg3(b"device123")
MS = 1920
#: 30 km there and back at 299,792 km/s is 200.1 µs.
FAR, FAR_ADVANCE = RadioPath(snr_db=10, distance_km=30, crystal_ppm=20), 384


def echoing_cell(seed=0, **options):
    return SimulatedCell(BaseStation(answer=lambda sdu: sdu.data[:80] if sdu.lcid else None, **options), seed)


def terminal_on(link, sib2=None, **settings):
    return Terminal(link, TerminalSettings(**{"msg3": MSG3, "seed": 1} | settings), sib2=sib2)


def of_kind(steps, *kinds):
    return [step for step in steps if step.kind in kinds]


class TappedLink(SimulatedLink):
    """Keeps all that the terminal has heard."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.heard = []

    def receive(self):
        first, samples = super().receive()
        self.heard.append(samples)
        return first, samples


@cache
def recorded_exchange():
    """400 ms of downlink, and the terminal with the seed 1 to which it was spoken."""
    terminal = terminal_on(TappedLink(echoing_cell(), FAR))
    list(terminal.run(0.4))
    assert terminal.contention_resolved
    return np.concatenate(terminal.link.heard).astype(np.complex64), terminal
