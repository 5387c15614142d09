"""Software radios: SoapySDR, the ADALM-Pluto, and GNU Radio over ZeroMQ."""

from .capturing import capture
from .radio import LateStart, RadioError, Tuning
from .sending import Sent, send

__all__ = ["LateStart", "RadioError", "Sent", "Tuning", "capture", "send"]
