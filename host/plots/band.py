"""A whole recording's spectrum and spectrogram, with the carriers that were found in it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...golden.measure.occupancy import Occupancy
from . import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RANGE_DB = 70


def plot_band(occupancy: Occupancy, title: str, marks: Sequence[tuple[float, float, str]] = ()) -> "Figure":
    """Each of `marks` is a stretch of the band, by its centre and width in Hz, and its name."""
    figure, (spectrum, waterfall) = new_figure(2, 1, size=(11, 6.5), sharex=True)
    khz = occupancy.frequencies / 1e3
    peak, mean, picture = (10 * np.log10(each + 1e-30) for each in (occupancy.peak, occupancy.mean, occupancy.picture))
    top = float(peak.max())
    floor = min(max(float(np.quantile(mean, 0.1)), top - _RANGE_DB), top - 10)
    spectrum.plot(khz, peak, color="tab:orange", linewidth=0.6, label="peak")
    spectrum.plot(khz, mean, color="tab:blue", linewidth=0.8, label="mean")
    for number, (centre_hz, width_hz, name) in enumerate(sorted(marks)):
        spectrum.axvspan((centre_hz - width_hz / 2) / 1e3, (centre_hz + width_hz / 2) / 1e3, color="green", alpha=0.2)
        # Three heights in turn keep neighbours' names apart.
        where = {"ha": "center", "va": "top", "transform": spectrum.get_xaxis_transform(), "size": "small"}
        spectrum.text(centre_hz / 1e3, 0.98 - 0.07 * (number % 3), name, color="darkgreen", **where)
    spectrum.set(ylabel="dB of full scale in 3.75 kHz", ylim=(floor - 5, top + 0.3 * (top - floor + 5)))
    spectrum.set_title(title, wrap=True, parse_math=False)
    spectrum.grid(True, alpha=0.3)
    spectrum.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    extent = (khz[0], khz[-1], 0, 1e3 * occupancy.length / occupancy.sample_rate)
    image = waterfall.imshow(picture, aspect="auto", origin="lower", extent=extent, vmin=floor, vmax=top, cmap="magma")
    figure.colorbar(image, label="dB", pad=0.01)
    waterfall.set(xlabel="Offset from the centre (kHz)", ylabel="Time (ms)")
    return figure
