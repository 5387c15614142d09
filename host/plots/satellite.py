"""A picture of a satellite's pass."""

from typing import TYPE_CHECKING

import numpy as np

from ...golden.satellite import SatellitePass
from . import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_pass(found: SatellitePass) -> "Figure":
    """The track across the sky; and against time, the elevation, the timing advance and the frequency shift."""
    figure, axes = new_figure(3, 2, size=(11, 5.2), gridspec_kw={"width_ratios": [1, 1.6]})
    sky = figure.add_subplot(axes[0, 0].get_gridspec()[:, 0], projection="polar")
    for unused in axes[:, 0]:
        unused.remove()
    azimuth, from_zenith = np.unwrap(np.radians(found.look.azimuth_deg)), 90 - found.look.elevation_deg
    sky.plot(azimuth, from_zenith)
    sky.plot(azimuth[0], from_zenith[0], "o", color="C0", label="start")
    sky.set(theta_zero_location="N", theta_direction=-1, rlabel_position=135, ylim=(0, 90))
    sky.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    sky.set_yticks([30, 60, 80], ["60°", "30°", "10°"])
    sky.legend(loc="lower right", fontsize="small")

    curves = {
        "Elevation (°)": found.look.elevation_deg,
        "Advance (ms)": found.advance_s * 1e3,
        "Shift (kHz)": found.shift_hz / 1e3,
    }
    for panel, (label, values) in zip(axes[:, 1], curves.items(), strict=True):
        panel.plot(found.seconds, values.round(6))
        panel.set(ylabel=label, xlim=found.seconds[[0, -1]])
        panel.ticklabel_format(useOffset=False)
        panel.tick_params(labelbottom=panel is axes[-1, 1])
        panel.grid(True, alpha=0.3)
    axes[-1, 1].set_xlabel("Seconds since the epoch")
    figure.suptitle(f"The pass of {found.path}")
    return figure
