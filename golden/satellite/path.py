"""The way from a terminal through a moving satellite to the cell's reference point.

All times are seconds from the ephemeris's epoch, on a true clock. The *service link* is the part between terminal and
satellite. The network takes care of the Doppler shift on the rest, which is therefore only a delay.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..checks import check_number
from ..dsp import interpolate
from ..uplink import SAMPLE_RATE
from .earth import SPEED_OF_LIGHT, Place
from .serving import ServingSatellite

#: In band 256.
DEFAULT_CARRIER_HZ = 2e9
#: The channel's delay is computed this many samples apart, and drawn straight between.
_KNOT_SAMPLES = 1920


@dataclass(frozen=True, eq=False)
class Look:
    """A satellite as the terminal sees it. Each array has the shape of the times that were asked for."""

    elevation_deg: np.ndarray
    #: Clockwise from north.
    azimuth_deg: np.ndarray
    #: One way, on the service link.
    delay_s: np.ndarray
    #: β, the Doppler shift as a share of the frequency. It is positive while the satellite approaches.
    doppler: np.ndarray


def _settled(step: Callable[[np.ndarray], np.ndarray], guess: np.ndarray) -> np.ndarray:
    """The time t = step(t). A delay changes by under 10⁻⁴ of any change in t, so each pass gains four digits."""
    return step(step(step(guess)))


@dataclass(frozen=True)
class SatellitePath:
    """A terminal at `place` that sends to `satellite` on the uplink frequency `carrier_hz`."""

    satellite: ServingSatellite
    place: Place
    carrier_hz: float = DEFAULT_CARRIER_HZ

    def __post_init__(self) -> None:
        check_number(self, "carrier_hz", 1e8, 6e9)

    def look(self, seconds: ArrayLike) -> Look:
        """Where the satellite is at these times, how far, and how fast it approaches."""
        position, velocity = self.satellite.ephemeris.state(seconds)
        sight = position - self.place.position
        distance = np.linalg.norm(sight, axis=-1)
        east, north, up = np.moveaxis(sight @ self.place.axes.T, -1, 0)
        return Look(
            elevation_deg=np.degrees(np.arctan2(up, np.hypot(east, north))),
            azimuth_deg=np.degrees(np.arctan2(east, north)) % 360,
            delay_s=distance / SPEED_OF_LIGHT,
            doppler=-(velocity * sight).sum(axis=-1) / distance / SPEED_OF_LIGHT,
        )

    def timing_advance(self, seconds: ArrayLike) -> np.ndarray:
        """(N_TA,common + N_TA,UE)·Ts in seconds, for a subframe that is due at these times (TS 36.213 §16.1.2).

        The uplink passes the satellite as long before that time as the downlink does after it, so the satellite's
        place at that very time serves both legs.
        """
        return 2 * (self.satellite.common_delay(seconds) + self.look(seconds).delay_s)

    def downlink_arrival(self, seconds: ArrayLike) -> np.ndarray:
        """When the terminal hears what left the reference point at these times."""
        left = np.asarray(seconds, float)
        relayed = _settled(lambda t: left + self.satellite.common_delay(t), left)
        return relayed + self.look(relayed).delay_s

    def relayed(self, seconds: ArrayLike) -> np.ndarray:
        """When an uplink passes the satellite, if it reaches the reference point at these times."""
        due = np.asarray(seconds, float)
        return _settled(lambda t: due - self.satellite.common_delay(t), due)

    def departure(self, seconds: ArrayLike) -> np.ndarray:
        """When an uplink must leave the terminal, to reach the reference point at these times."""
        relayed = self.relayed(seconds)
        return relayed - self.look(relayed).delay_s

    def propagate(self, samples: np.ndarray, sent_s: float, first_s: float, count: int) -> np.ndarray:
        """The moving-satellite channel: `count` samples as the reference point has them from the time `first_s`.

        `samples` are ``[samples]`` or ``[antennas, samples]`` at 1.92 MS/s, and the first leaves at `sent_s`.
        The changing delay stretches them and turns their phase. Their level stays the same.
        """
        knots = np.arange(0, count + _KNOT_SAMPLES, _KNOT_SAMPLES)
        relayed = self.relayed(first_s + knots / SAMPLE_RATE)
        delay, n = self.look(relayed).delay_s, np.arange(count)
        received = interpolate(np.atleast_2d(samples), np.interp(n, knots, (relayed - delay - sent_s) * SAMPLE_RATE))
        angle = (np.interp(n, knots, -self.carrier_hz * delay) % 1 * (2 * np.pi)).astype(np.float32)
        return (received * (np.cos(angle) + 1j * np.sin(angle))).reshape(*np.shape(samples)[:-1], count)

    def __str__(self) -> str:
        return f"a satellite from {self.place} at {self.carrier_hz / 1e6:.10g} MHz"
