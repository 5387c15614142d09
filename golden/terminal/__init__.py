"""A terminal up to its MAC, and a small base station for the other end. Nothing here touches a radio or a clock."""

from .mac import MacState, TerminalMac
from .modem import Modem
from .pdu import MacElement, ccch_msg3, pack_pdu, unpack_pdu
from .response import AccessResponse, pack_responses, unpack_responses
from .settings import TerminalSettings
from .simulation import RadioPath, SimulatedCell
from .station import BaseStation
from .steps import ExchangeStep

__all__ = [
    "AccessResponse",
    "BaseStation",
    "ExchangeStep",
    "MacElement",
    "MacState",
    "Modem",
    "RadioPath",
    "SimulatedCell",
    "TerminalMac",
    "TerminalSettings",
    "ccch_msg3",
    "pack_pdu",
    "pack_responses",
    "unpack_pdu",
    "unpack_responses",
]
