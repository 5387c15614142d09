"""What lies between transmitter and receiver: multipath fading, noise, and a cheap radio's front end."""

from .drift import SegmentDrift
from .fading import PROFILES, Fading
from .front_end import FRONT_ENDS, FrontEnd, complex_noise

__all__ = ["FRONT_ENDS", "PROFILES", "Fading", "FrontEnd", "SegmentDrift", "complex_noise"]
