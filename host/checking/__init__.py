"""Checking anyone's HDL as it stands: from its sources, from a dump, or within a cocotb bench of their own."""

from .accuracy import ErrorLimits
from .designs import MapNeeded, check_design
from .dumps import check_dump
from .results import CheckResult, CheckStep
from .scoreboard import Monitor, Scoreboard

__all__ = [
    "CheckResult",
    "CheckStep",
    "ErrorLimits",
    "MapNeeded",
    "Monitor",
    "Scoreboard",
    "check_design",
    "check_dump",
]
