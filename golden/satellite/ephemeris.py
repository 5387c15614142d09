"""A satellite's orbit, in the two forms of SIB31 (TS 36.331, EphemerisStateVectors and EphemerisOrbitalParameters)."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..checks import check_number
from .earth import EARTH_GRAVITY, EARTH_J2, EARTH_RADIUS, EARTH_SPIN

#: An ephemeris is followed this far to either side of its epoch. SIB31 is valid for 900 s at most.
MAX_EXTRAPOLATION_S = 1800.0
_POSITION_STEP, _VELOCITY_STEP = 1.3, 0.06
_AXIS_BASE, _AXIS_STEP, _ECCENTRICITY_STEP, _ANGLE_STEP = 6_500_000.0, 4.249e-3, 1.431e-8, 2.341e-8
#: No orbit comes nearer to the Earth's centre than the poles are.
_LOWEST_PERIGEE = 6_356_000.0


class Orbit(Protocol):
    """Anything that knows where a satellite is."""

    def state(self, seconds: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Earth-fixed position in m and velocity in m/s, each ``[..., 3]``, at times ``[...]`` from the epoch."""

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""


def _field(name: str, value: int, bits: int, *, signed: bool = False) -> int:
    """One of SIB31's integers, if it fits its bits."""
    lowest = -(1 << (bits - 1)) if signed else 0
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= int(value) - lowest < 1 << bits:
        raise ValueError(f"{name} must be an integer from {lowest} to {lowest + (1 << bits) - 1}, not {value!r:.40}")
    return int(value)


def _three(name: str, values: Any) -> Sequence[Any]:
    if not isinstance(values, list | tuple | np.ndarray) or len(values) != 3:
        raise ValueError(f"{name} must be three numbers, for x, y and z, not {values!r:.40}")
    return list(values)


def _motion(_: float, state: np.ndarray) -> np.ndarray:
    """The derivative of position and velocity in the turning frame: gravity, the bulge, Coriolis and centrifugal."""
    position, velocity = state[:3], state[3:]
    radius, spin = np.sqrt(position @ position), EARTH_SPIN[2]
    bulge = 1.5 * EARTH_J2 * (EARTH_RADIUS / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (position[2] / radius) ** 2)
    gravity = -EARTH_GRAVITY / radius**3 * position * (1 + bulge)
    turning = spin * np.array([2 * velocity[1] + spin * position[0], -2 * velocity[0] + spin * position[1], 0])
    return np.concatenate([velocity, gravity + turning])


@dataclass(frozen=True)
class StateVector:
    """Earth-fixed position in m and velocity in m/s at the epoch.

    The standard prescribes no orbit model. This one has the Earth's flattening (J2), without which a low orbit is
    hundreds of metres out after four minutes.
    """

    position: tuple[float, ...]
    velocity: tuple[float, ...]

    def __post_init__(self) -> None:
        for name, limit in (("position", 1e8), ("velocity", 1e5)):
            values = _three(name, getattr(self, name))
            if not all(isinstance(v, Real) and not isinstance(v, bool) and abs(float(v)) <= limit for v in values):
                raise ValueError(f"{name} must be three numbers within ±{limit:g}, not {values!r:.60}")
            object.__setattr__(self, name, tuple(map(float, values)))

    @classmethod
    def from_fields(cls, position: Sequence[int], velocity: Sequence[int]) -> "StateVector":
        """From SIB31's integers, which count steps of 1.3 m and 0.06 m/s."""
        return cls(
            tuple(_field("position", n, 26, signed=True) * _POSITION_STEP for n in _three("position", position)),
            tuple(_field("velocity", n, 18, signed=True) * _VELOCITY_STEP for n in _three("velocity", velocity)),
        )

    def quantised(self) -> "StateVector":
        """As SIB31 would carry it."""
        return self.from_fields(
            [round(metres / _POSITION_STEP) for metres in self.position],
            [round(speed / _VELOCITY_STEP) for speed in self.velocity],
        )

    def _check_orbit(self) -> None:
        """Not at construction, so that a receiver can still show the ephemeris of a cell that is set up wrongly."""
        position = np.array(self.position)
        velocity, radius = self.velocity + np.cross(EARTH_SPIN, position), np.linalg.norm(position)
        if radius >= _LOWEST_PERIGEE:
            momentum = np.cross(position, velocity)
            eccentricity = np.linalg.norm(np.cross(velocity, momentum) / EARTH_GRAVITY - position / radius)
            if momentum @ momentum / EARTH_GRAVITY / (1 + eccentricity) >= _LOWEST_PERIGEE:
                return
        raise ValueError("the ephemeris is no orbit: its path runs through the Earth. Check its units")

    @cached_property
    def _paths(self) -> list[Callable[[np.ndarray], np.ndarray]]:
        """The state as a function of time, before the epoch and after it."""
        from scipy.integrate import solve_ivp

        self._check_orbit()
        start = [*self.position, *self.velocity]
        return [
            solve_ivp(_motion, (0, end), start, "DOP853", dense_output=True, rtol=1e-11, atol=1e-6).sol
            for end in (-MAX_EXTRAPOLATION_S, MAX_EXTRAPOLATION_S)
        ]

    def state(self, seconds: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Earth-fixed position and velocity, each ``[..., 3]``, at times ``[...]`` within 1800 s of the epoch."""
        times = np.asarray(seconds, float)
        if not (np.abs(times) <= MAX_EXTRAPOLATION_S).all():
            raise ValueError(f"an ephemeris can be followed for {MAX_EXTRAPOLATION_S:g} s to either side of its epoch")
        states = np.empty((*times.shape, 6))
        for path, chosen in zip(self._paths, (times < 0, times >= 0), strict=True):
            if chosen.any():
                states[chosen] = path(times[chosen]).T
        return states[..., :3], states[..., 3:]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, in metres and metres a second."""
        return {"position_m": list(self.position), "velocity_m_s": list(self.velocity)}


def _rotation(axis: int, angle: float) -> np.ndarray:
    """The matrix that turns a vector about the axis x (0) or z (2)."""
    turn = [[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]]
    return np.roll(turn, axis + 1, axis=(0, 1))


@dataclass(frozen=True, kw_only=True)
class OrbitalElements:
    """The Kepler orbit that touches the true one at the epoch, in metres and radians.

    Its inertial axes coincide with the Earth-fixed ones at the epoch, so no sidereal time is needed.
    """

    semi_major_axis: float
    eccentricity: float = 0.0
    #: The argument of periapsis ω, the longitude Ω of the ascending node, and the inclination i.
    periapsis: float = 0.0
    longitude: float = 0.0
    inclination: float = 0.0
    #: The mean anomaly at the epoch.
    anomaly: float = 0.0

    def __post_init__(self) -> None:
        check_number(self, "semi_major_axis", 6.4e6, 5e7)
        check_number(self, "eccentricity", 0, 0.8)
        for angle in ("periapsis", "longitude", "inclination", "anomaly"):
            check_number(self, angle, -6.3, 6.3)

    @classmethod
    def from_fields(
        cls, *, semi_major_axis: int, eccentricity: int, periapsis: int, longitude: int, inclination: int, anomaly: int
    ) -> "OrbitalElements":
        """From SIB31's integers. A negative inclination stands for a retrograde orbit, and has π added."""
        inclination = _field("inclination", inclination, 27, signed=True)
        return cls(
            semi_major_axis=_AXIS_BASE + _field("semi_major_axis", semi_major_axis, 33) * _AXIS_STEP,
            eccentricity=_field("eccentricity", eccentricity, 20) * _ECCENTRICITY_STEP,
            periapsis=_field("periapsis", periapsis, 28) * _ANGLE_STEP,
            longitude=_field("longitude", longitude, 28) * _ANGLE_STEP,
            inclination=inclination * _ANGLE_STEP + np.pi * (inclination < 0),
            anomaly=_field("anomaly", anomaly, 28) * _ANGLE_STEP,
        )

    @cached_property
    def state_vector(self) -> StateVector:
        """The same orbit in the other form."""
        a, e, eccentric = self.semi_major_axis, self.eccentricity, self.anomaly
        for _ in range(200):  # Kepler's equation. Each pass multiplies the error by e at most.
            eccentric = self.anomaly + e * np.sin(eccentric)
        cos, sin, b = np.cos(eccentric), np.sin(eccentric), a * np.sqrt(1 - e**2)
        rate = np.sqrt(EARTH_GRAVITY / a**3) / (1 - e * cos)
        plane = _rotation(2, self.longitude) @ _rotation(0, self.inclination) @ _rotation(2, self.periapsis)
        position, inertial = plane @ [a * (cos - e), b * sin, 0], plane @ [-a * sin * rate, b * cos * rate, 0]
        return StateVector(tuple(position), tuple(inertial - np.cross(EARTH_SPIN, position)))

    def state(self, seconds: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """As :meth:`StateVector.state`."""
        return self.state_vector.state(seconds)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, each with its unit in its name."""
        units = {"semi_major_axis": "_m", "eccentricity": ""}
        return {name + units.get(name, "_rad"): value for name, value in asdict(self).items()}
