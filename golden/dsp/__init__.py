"""Signal processing that the uplink's and the downlink's receivers share. It knows no grant and no cell."""

from .energy import power
from .interpolation import interpolate
from .soft_bits import demap
from .source import Readable, Source

__all__ = ["Readable", "Source", "demap", "interpolate", "power"]
