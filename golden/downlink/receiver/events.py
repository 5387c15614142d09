"""What a :class:`DownlinkReceiver` reports, besides each :class:`Control` and :class:`Block`."""

from dataclasses import dataclass

import numpy as np

from ..cell import Cell
from ..mib import Mib
from ..sib1 import Sib1
from .control_search import Control
from .decoding import Block
from .synchronisation import HeardCell
from .tracking import Synchronisation


@dataclass(frozen=True)
class Locked:
    """The receiver has found its cell, at first or after losing it."""

    synchronisation: Synchronisation
    #: Every cell heard on the channel, the strongest first.
    cells: tuple[HeardCell, ...]


@dataclass(frozen=True)
class LockLost:
    """The cell is gone or samples were lost, from about `sample` on. Times mean nothing until the next MIB."""

    sample: float


@dataclass(frozen=True)
class MibRead:
    """The first MIB of a lock, which tells the time, or one whose settings have changed."""

    mib: Mib
    cell: Cell
    #: A subframe, which for the first MIB is the lock's first, and the sample at which it begins.
    time: int
    start_sample: float
    #: What its frame number may be: one, or eight for an early NPBCH without NSSS.
    frames: tuple[int, ...]


@dataclass(frozen=True)
class Sib1Read:
    """SIB1-NB as soon as it decodes, and again whenever it changes."""

    sib1: Sib1
    cell: Cell
    payload: bytes


@dataclass(frozen=True)
class SiRead:
    """An SI message as soon as it decodes, and again whenever it changes. :class:`SystemInformation` reads it."""

    #: Its place in SIB1-NB's list, from 0.
    index: int
    payload: bytes
    #: The time of the last subframe of its window.
    window_end: int


@dataclass(frozen=True)
class SignalLevel:
    """What NRS showed in the subframes just before `time`."""

    time: int
    #: How many subframes have passed since the last such report.
    subframes: int
    #: In one resource element, where a tone of amplitude 1 has a power of 1.
    nrs_power: float
    noise_power: float
    cfo_hz: float

    @property
    def snr_db(self) -> float:
        """It reads no higher than 40 dB."""
        return float(10 * np.log10(self.nrs_power / self.noise_power))


DownlinkEvent = Locked | LockLost | MibRead | Sib1Read | SiRead | SignalLevel | Control | Block
