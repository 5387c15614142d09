"""The uplink to a satellite (Rel-17): orbits, and the timing advance and frequency shift that they call for."""

from .compensation import (
    SegmentErrors,
    plan_segments,
    plan_series,
    scheduled_after,
    scheduled_at,
    segment_errors,
    since_epoch,
)
from .earth import Place
from .ephemeris import Orbit, OrbitalElements, StateVector
from .passes import SatellitePass, example_satellite, find_pass, follow_pass
from .path import Look, SatellitePath
from .serving import ServingSatellite
from .tle import TwoLineElements

__all__ = [
    "Look",
    "Orbit",
    "OrbitalElements",
    "Place",
    "SatellitePass",
    "SatellitePath",
    "SegmentErrors",
    "ServingSatellite",
    "StateVector",
    "TwoLineElements",
    "example_satellite",
    "find_pass",
    "follow_pass",
    "plan_segments",
    "plan_series",
    "scheduled_after",
    "scheduled_at",
    "segment_errors",
    "since_epoch",
]
