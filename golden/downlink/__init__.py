"""The NB-IoT downlink: a base station's transmitter and a device's receiver.

A *time* counts subframes, as 10240·hyperframe + 10·frame + subframe.
"""

from .cell import Cell
from .dci import Dci, DciN0, DciN1, DciN2, DirectIndication, NpdcchOrder
from .mib import Mib
from .npdcch import Npdcch
from .npdsch import P_RNTI, SI_RNTI, Npdsch
from .ofdm import ofdm_demodulate, ofdm_modulate
from .receiver.chain import receive_downlink, synchronise
from .receiver.control_search import Control
from .receiver.decoding import Block
from .receiver.events import DownlinkEvent, Locked, LockLost, MibRead, Sib1Read, SignalLevel, SiRead
from .receiver.hints import Hints
from .receiver.reception import Reception
from .receiver.stream import DownlinkReceiver
from .receiver.synchronisation import HeardCell, StageFailure
from .receiver.tracking import Synchronisation
from .search_space import SearchSpace
from .si_schedule import SiMessage, SiSchedule
from .sib1 import Sib1
from .sib2 import CoverageLevel, Sib2
from .signals import npss, nrs, nsss
from .size_table import NpdschSize, npdsch_sizes
from .system_information import SystemInformation
from .transmitter import Downlink

__all__ = [
    "P_RNTI",
    "SI_RNTI",
    "Block",
    "Cell",
    "Control",
    "CoverageLevel",
    "Dci",
    "DciN0",
    "DciN1",
    "DciN2",
    "DirectIndication",
    "Downlink",
    "DownlinkEvent",
    "DownlinkReceiver",
    "HeardCell",
    "Hints",
    "LockLost",
    "Locked",
    "Mib",
    "MibRead",
    "Npdcch",
    "NpdcchOrder",
    "Npdsch",
    "NpdschSize",
    "Reception",
    "SearchSpace",
    "SiMessage",
    "SiRead",
    "SiSchedule",
    "Sib1",
    "Sib1Read",
    "Sib2",
    "SignalLevel",
    "StageFailure",
    "Synchronisation",
    "SystemInformation",
    "npdsch_sizes",
    "npss",
    "nrs",
    "nsss",
    "ofdm_demodulate",
    "ofdm_modulate",
    "receive_downlink",
    "synchronise",
]
