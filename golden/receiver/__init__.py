"""The uplink receiver: from samples (:class:`Receiver`), or from a resource grid that is already in step."""

from .burst import STAGES, Burst
from .codes import ChannelCode, FixedTurboCode, PolarCode, TurboCode
from .detection import AckDetection, PreambleDetection, demodulate_preamble, detect_ack, detect_preamble
from .front_end import equalise_burst
from .receiver import Receiver, receive
from .trackers import TRACKERS, Demodulated, demodulate_grid, demodulate_known

__all__ = [
    "STAGES",
    "TRACKERS",
    "AckDetection",
    "Burst",
    "ChannelCode",
    "Demodulated",
    "FixedTurboCode",
    "PolarCode",
    "PreambleDetection",
    "Receiver",
    "TurboCode",
    "demodulate_grid",
    "demodulate_known",
    "demodulate_preamble",
    "detect_ack",
    "detect_preamble",
    "equalise_burst",
    "receive",
]
