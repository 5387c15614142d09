"""The Earth of WGS 84, and places on it. Earth-fixed axes: x to 0° N 0° E, and z to the North Pole."""

from dataclasses import dataclass

import numpy as np

from ..checks import check_number

SPEED_OF_LIGHT = 299_792_458.0
#: The equatorial radius in m, and the square of a meridian's eccentricity.
EARTH_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
#: μ in m³/s², and J2, which says how much the equator's bulge adds to gravity.
EARTH_GRAVITY = 3.986004418e14
EARTH_J2 = 1.08262982e-3
#: In rad/s.
EARTH_SPIN = np.array([0.0, 0.0, 7.292115e-5])


@dataclass(frozen=True)
class Place:
    """Where a terminal is, as a GNSS receiver gives it: degrees north and east, and metres above the ellipsoid."""

    latitude: float
    longitude: float
    height: float = 0.0

    def __post_init__(self) -> None:
        check_number(self, "latitude", -90, 90)
        check_number(self, "longitude", -180, 360)
        check_number(self, "height", -1000, 50_000)

    @property
    def axes(self) -> np.ndarray:
        """``[3, 3]``: the unit vectors east, north and up."""
        latitude, longitude = np.radians([self.latitude, self.longitude])
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
        return np.array([east, np.cross(up, east), up])

    @property
    def position(self) -> np.ndarray:
        """Earth-fixed x, y and z in metres."""
        up = self.axes[2]
        normal = EARTH_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] ** 2)
        return (normal * np.array([1, 1, 1 - _ECCENTRICITY_SQUARED]) + self.height) * up

    def __str__(self) -> str:
        longitude = (self.longitude + 180) % 360 - 180
        return f"{abs(self.latitude):.4f}° {'NS'[self.latitude < 0]}, {abs(longitude):.4f}° {'EW'[longitude < 0]}"
