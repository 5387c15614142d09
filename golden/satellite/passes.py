"""When a satellite can be seen, and some orbits to try things on."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..checks import one_of
from ..uplink.puncturing import SEGMENT_MS
from .compensation import FREQUENCY_LIMIT_PPM, TIMING_LIMIT_TS
from .earth import EARTH_GRAVITY, EARTH_RADIUS, EARTH_SPIN, Place
from .ephemeris import MAX_EXTRAPOLATION_S, StateVector
from .path import Look, SatellitePath
from .serving import TS, ServingSatellite
from .tle import TwoLineElements

#: The least elevation at which TS 36.521-4 tests a terminal.
MIN_ELEVATION_DEG = 10.0
#: Height in metres, and a K_offset in ms that covers the round trip from the horizon.
EXAMPLE_ORBITS = {"leo600": (600e3, 19), "leo1200": (1200e3, 28), "geo": (35_786e3, 279)}
#: An ephemeris reaches no further than this, which leaves time for the longest transmission.
_REACH_S = MAX_EXTRAPOLATION_S - 300
#: A TLE's next pass is sought for two days, in steps that no pass of any use falls between.
_SEARCH_S, _STEP_S = 2 * 86_400, 10.0
_POINTS = 201


def example_satellite(name: str, place: Place) -> ServingSatellite:
    """A satellite in a circular orbit, with the reference point on board.

    "leo600" and "leo1200" fly north, and are over `place` at the epoch. "geo" stands on its meridian.
    """
    height, k_offset = EXAMPLE_ORBITS[one_of("satellite", name, tuple(EXAMPLE_ORBITS))]
    if name == "geo":
        position = (EARTH_RADIUS + height) * Place(0, place.longitude).axes[2]
        return ServingSatellite(StateVector(tuple(position), (0, 0, 0)), k_offset=k_offset)
    east, _, up = place.axes
    position = place.position + height * up
    radius = np.linalg.norm(position)
    velocity = np.sqrt(EARTH_GRAVITY / radius) * np.cross(position / radius, east) - np.cross(EARTH_SPIN, position)
    return ServingSatellite(StateVector(tuple(position), tuple(velocity)), k_offset=k_offset)


def find_pass(path: SatellitePath, min_elevation_deg: float = MIN_ELEVATION_DEG) -> tuple[float, float]:
    """When the satellite rises above an elevation, and when it sets, in seconds from the epoch.

    This is the pass that is under way at the epoch, or else the next. One that never ends is cut at ±1500 s.
    """
    from scipy.optimize import brentq

    if not 0 <= min_elevation_deg < 90:
        raise ValueError(f"the least elevation must be from 0 to under 90 degrees, not {min_elevation_deg}")

    def above(seconds: np.ndarray | float) -> np.ndarray:
        return path.look(seconds).elevation_deg - min_elevation_deg

    is_lasting = isinstance(path.satellite.ephemeris, TwoLineElements)
    times = np.arange(-_REACH_S, (_SEARCH_S if is_lasting else _REACH_S) + 1, _STEP_S)
    visible = above(times) > 0
    if not (visible & (times >= 0)).any():
        span = "two days" if is_lasting else f"{_REACH_S:g} s"
        raise ValueError(f"from {path.place} the satellite stays below {min_elevation_deg:g}° for the next {span}")
    first = last = seen = int(np.argmax(visible & (times >= 0)))
    while first > 0 and visible[first - 1]:
        first -= 1
    while last + 1 < len(times) and visible[last + 1] and times[last] < times[seen] + _REACH_S:
        last += 1
    rises = brentq(above, times[first - 1], times[first]) if first else times[0]
    ends = last + 1 < len(times) and not visible[last + 1]
    return float(rises), float(brentq(above, times[last], times[last + 1]) if ends else times[last])


@dataclass(frozen=True, eq=False)
class SatellitePass:
    """A pass, at 201 times from its start to its end."""

    path: SatellitePath
    seconds: np.ndarray
    look: Look
    #: What the terminal must apply to a burst that starts at each time.
    advance_s: np.ndarray
    shift_hz: np.ndarray

    @property
    def longest_segment_ms(self) -> int:
        """The longest segment that, with a free clock, stays within the limits of its start until its end."""
        late_ts = np.abs(np.gradient(self.advance_s / 2, self.seconds)).max() / TS
        off_ppm = np.abs(np.gradient(self.look.doppler, self.seconds)).max() * 1e6
        rounding_ts = 8  # an advance is a whole number of samples
        share_each_second = max(late_ts / (TIMING_LIMIT_TS - rounding_ts), off_ppm / FREQUENCY_LIMIT_PPM)
        return max((ms for ms in SEGMENT_MS if ms / 1e3 * share_each_second <= 1), default=SEGMENT_MS[0])

    @property
    def least_k_offset(self) -> int:
        """The K_offset in ms that covers the longest round trip."""
        return int(np.ceil(self.advance_s.max() * 1e3))

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        columns = {
            "since_epoch_s": self.seconds,
            "elevation_deg": self.look.elevation_deg,
            "azimuth_deg": self.look.azimuth_deg,
            "advance_ms": self.advance_s * 1e3,
            "shift_hz": self.shift_hz,
        }
        return {
            "satellite": self.path.satellite.to_dict(),
            "position": asdict(self.path.place),
            "carrier_hz": self.path.carrier_hz,
            "longest_segment_ms": self.longest_segment_ms,
            "least_k_offset": self.least_k_offset,
            "points": [dict(zip(columns, row, strict=True)) for row in np.transpose([*columns.values()]).tolist()],
        }


def follow_pass(path: SatellitePath, min_elevation_deg: float = MIN_ELEVATION_DEG) -> SatellitePass:
    """The pass that :func:`find_pass` finds, with the timing advance and the frequency shift along it."""
    seconds = np.linspace(*find_pass(path, min_elevation_deg), _POINTS)
    look = path.look(seconds)
    return SatellitePass(path, seconds, look, path.timing_advance(seconds), -look.doppler * path.carrier_hz)
