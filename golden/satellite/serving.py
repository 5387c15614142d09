"""What a cell says of its satellite in SIB31 (TS 36.331, ServingSatelliteInfo), and the times that follow from it."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import check_field, check_number, one_of
from ..uplink.numerology import FRAME_MS, FRAMES, SAMPLE_RATE
from .ephemeris import Orbit

#: The standard's unit of time, in seconds.
TS = 1 / (16 * SAMPLE_RATE)
SATELLITE_VERSION = 1
#: ul-SyncValidityDuration.
VALIDITIES_S = (*range(5, 61, 5), 120, 180, 240, 900)
_DRIFT_STEP_US, _VARIATION_STEP_US = 2e-4, 2e-5


@dataclass(frozen=True)
class ServingSatellite:
    """A satellite's orbit, the delay behind it, and the cell's scheduling offsets.

    Times are those of the *reference point*, where uplink and downlink frames are aligned. With no common delay,
    that is the satellite itself.
    """

    ephemeris: Orbit
    #: The round trip between satellite and reference point at τ seconds from the epoch: A0 + A1·τ + A2·τ².
    common_delay_us: float = 0.0
    common_drift_us_s: float = 0.0
    common_variation_us_s2: float = 0.0
    #: For how long after the epoch a terminal may send. None for no limit.
    validity_s: int | None = None
    #: The epoch is the start of this downlink subframe.
    epoch_frame: int = 0
    epoch_subframe: int = 0
    #: K_offset and k-Mac, in milliseconds.
    k_offset: int = 0
    k_mac: int = 0

    def __post_init__(self) -> None:
        if not hasattr(self.ephemeris, "state"):
            raise ValueError(f"ephemeris must be an orbit, such as a StateVector, not {self.ephemeris!r:.40}")
        check_number(self, "common_delay_us", 0, 270_731)
        check_number(self, "common_drift_us_s", -52.4, 52.4)
        check_number(self, "common_variation_us_s2", 0, 0.59)
        if self.validity_s is not None:
            check_field(self, "validity_s", VALIDITIES_S)
        check_field(self, "epoch_frame", range(FRAMES))
        check_field(self, "epoch_subframe", range(FRAME_MS))
        check_field(self, "k_offset", range(1024), "ms")
        check_field(self, "k_mac", range(513), "ms")

    @classmethod
    def from_fields(
        cls,
        ephemeris: Orbit,
        *,
        nta_common: int = 0,
        nta_common_drift: int = 0,
        nta_common_drift_variation: int = 0,
        **others: Any,
    ) -> "ServingSatellite":
        """From SIB31's integers for the common delay. `others` are the remaining fields, from `validity_s` on."""
        variation = one_of("nta_common_drift_variation", nta_common_drift_variation, range(29480))
        return cls(
            ephemeris,
            one_of("nta_common", nta_common, range(8316828)) * TS * 1e6,
            one_of("nta_common_drift", nta_common_drift, range(-261935, 261936)) * _DRIFT_STEP_US,
            variation * _VARIATION_STEP_US,
            **others,
        )

    def common_delay(self, seconds: ArrayLike) -> np.ndarray:
        """The one-way delay between satellite and reference point, in seconds (TS 36.213 §16.1.2)."""
        coefficients = [self.common_variation_us_s2, self.common_drift_us_s, self.common_delay_us]
        return np.polyval(coefficients, np.asarray(seconds, float)) * 1e-6 / 2

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"version": SATELLITE_VERSION} | values | {"ephemeris": self.ephemeris.to_dict()}
