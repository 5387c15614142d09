"""An orbit from a two-line element set (TLE), by the `sgp4` library."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .earth import EARTH_SPIN

_DAY_S = 86_400
#: Noon on 1 January 2000, and its Julian date.
_J2000, _J2000_DATE = datetime(2000, 1, 1, 12, tzinfo=timezone.utc), 2451545.0
#: A set is fitted to a few days, and is kilometres out after a week. After this long it says nothing.
MAX_AGE_DAYS = 366
#: The format has fixed columns, and a line whose spaces were changed would still be read, as another orbit.
_LINES = (
    r"1 .{5}. .{8} \d\d[ \d]{3}\.\d{8} [ +\-\d]\.\d{8} [ +-][ \d]{5}[ +-]\d [ +-][ \d]{5}[ +-]\d . .{4}\d",
    r"2 .{5} [ \d]{3}\.\d{4} [ \d]{3}\.\d{4} \d{7} [ \d]{3}\.\d{4} [ \d]{3}\.\d{4} [ \d]{2}\.\d{8}.{5}\d",
)


@lru_cache(maxsize=8)
def _propagator(lines: tuple[str, ...]) -> Any:
    """Kept apart from the orbit, which must be pickled for a sweep's workers."""
    from sgp4.api import Satrec

    return Satrec.twoline2rv(*lines)


def _check_lines(lines: tuple[str, ...]) -> None:
    from sgp4.io import compute_checksum

    if len(lines) != 2:
        raise ValueError(f"a TLE has two lines, not {len(lines)}")
    for number, (line, pattern) in enumerate(zip(lines, _LINES, strict=True), 1):
        if not (isinstance(line, str) and line.isascii() and re.fullmatch(pattern, line)):
            raise ValueError(f"line {number} of the TLE is not in its 69 fixed columns: {line!r:.80}")
        if compute_checksum(line) != int(line[-1]):
            raise ValueError(f"line {number} of the TLE fails its checksum")
    if lines[0][2:7] != lines[1][2:7]:
        raise ValueError("the two lines of the TLE are of different satellites")


@dataclass(frozen=True)
class TwoLineElements:
    """A TLE, with times counted from the moment `utc`: by default, the set's own epoch.

    The Earth's angle comes from UTC, not UT1, and its pole is taken to be still. That moves the satellite by up to
    half a kilometre, which is less than the error of a fresh TLE.
    """

    lines: tuple[str, ...]
    utc: datetime | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "lines", tuple(self.lines))
        _check_lines(self.lines)
        if self.utc is not None and self.utc.tzinfo is None:
            object.__setattr__(self, "utc", self.utc.replace(tzinfo=timezone.utc))
        if abs(self.age_days) > MAX_AGE_DAYS:
            raise ValueError(f"the TLE is of {self._fitted:%Y-%m-%d}, over a year from {self.epoch:%Y-%m-%d}")

    @property
    def _fitted(self) -> datetime:
        orbit = _propagator(self.lines)
        return _J2000 + timedelta(orbit.jdsatepoch - _J2000_DATE) + timedelta(orbit.jdsatepochF)

    @property
    def epoch(self) -> datetime:
        """The moment from which :meth:`state` counts, in UTC."""
        return self._fitted if self.utc is None else self.utc.astimezone(timezone.utc)

    @property
    def age_days(self) -> float:
        """From the set's own epoch to `utc`."""
        return (self.epoch - self._fitted) / timedelta(1)

    def state(self, seconds: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Earth-fixed position in m and velocity in m/s, each ``[..., 3]``, at times ``[...]`` from the epoch."""
        from sgp4.api import SGP4_ERRORS
        from sgp4.propagation import gstime

        times, since = np.asarray(seconds, float), self.epoch - _J2000
        date, fraction = _J2000_DATE + since.days, (since.seconds + since.microseconds * 1e-6) / _DAY_S
        errors, *kilometres = _propagator(self.lines).sgp4_array(
            np.full(times.size, date), fraction + times.ravel() / _DAY_S
        )
        if errors.any():
            raise ValueError(f"the TLE gives no position at that time: {SGP4_ERRORS[int(errors.max())]}")
        # SGP4's axes stay with the stars. The Earth has turned from them by the sidereal angle.
        turn = np.exp(-1j * (gstime(date + fraction) + EARTH_SPIN[2] * times.ravel()))
        turned = []
        for vector in kilometres:
            equatorial = (vector[:, 0] + 1j * vector[:, 1]) * turn
            turned.append(1e3 * np.stack([equatorial.real, equatorial.imag, vector[:, 2]], -1).reshape(*times.shape, 3))
        return turned[0], turned[1] - np.cross(EARTH_SPIN, turned[0])

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return {"tle": list(self.lines), "utc": self.epoch.isoformat()}
