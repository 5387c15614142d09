"""Transmitter measurements (TS 36.101 §6.5 and §6.6)."""

from .envelope import find_bursts
from .fidelity import Fidelity, compare_with_ideal
from .measurement import Measurement, measure
from .spectrum import MaskResult, Spectrum, emission_mask, power_spectrum
from .time_mask import off_power_dbm
from .verdicts import Check

__all__ = [
    "Check",
    "Fidelity",
    "MaskResult",
    "Measurement",
    "Spectrum",
    "compare_with_ideal",
    "emission_mask",
    "find_bursts",
    "measure",
    "off_power_dbm",
    "power_spectrum",
]
