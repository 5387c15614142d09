"""A picture of what the downlink receiver found."""

from typing import TYPE_CHECKING

import numpy as np

from ...golden.downlink import Reception, ofdm_demodulate
from ...golden.downlink.cell import NPBCH_SUBFRAME, NPSS_SUBFRAME, is_nsss
from ...golden.downlink.ofdm import restore_half_shift
from ...golden.uplink.numerology import SAMPLES_PER_MS
from ..downlink import Excerpt
from . import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTTED_SUBFRAMES = 40


def _labels(reception: Reception, times: np.ndarray) -> list[str]:
    names = {time: f"DCI {c.npdcch.dci.format}" for c in reception.controls for time in c.npdcch.times.tolist()}
    names |= {
        time: block.carries.replace(" message", "") for block in reception.blocks for time in block.received.tolist()
    }
    fixed = {NPBCH_SUBFRAME: "NPBCH", NPSS_SUBFRAME: "NPSS"}
    names |= dict.fromkeys(times[is_nsss(times)].tolist() if reception.frame is not None else (), "NSSS")
    return [names.get(time) or fixed.get(time % 10, "") for time in times.tolist()]


def plot_reception(excerpt: Excerpt, reception: Reception) -> "Figure":
    """The power of each resource element in the first 40 subframes, under the name of what they carry."""
    count = min(_PLOTTED_SUBFRAMES, int((excerpt.length - reception.start_sample + 5) // SAMPLES_PER_MS))
    first = max(0, int(reception.start_sample))
    samples = excerpt.read(first, (count + 1) * SAMPLES_PER_MS)[0]
    if reception.half_shift_removed:
        samples = restore_half_shift(samples, first)
    starts = reception.start_sample - first + SAMPLES_PER_MS * np.arange(count)
    grid = ofdm_demodulate(samples, starts, reception.cfo_hz or 0)
    level = 20 * np.log10(np.maximum(abs(grid.reshape(-1, 12).T), 1e-30))
    figure, axes = new_figure(size=(11, 3.2))
    extent = (0, count, -0.5, 11.5)
    shown = {"vmin": -25, "vmax": 3, "origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    image = axes.imshow(level - np.percentile(level, 98), extent=extent, **shown)
    figure.colorbar(image, label="dB", pad=0.01)
    title = f"{reception.cell or f'cell {reception.cell_id}'}"
    when = "" if reception.frame is None else f" of frame {reception.frame}"
    axes.set(xlabel=f"ms from subframe {reception.time % 10}{when}", ylabel="Subcarrier", title=title.capitalize())
    top = axes.secondary_xaxis("top")
    top.set_xticks(np.arange(count) + 0.5, _labels(reception, reception.time + np.arange(count)), rotation=90, size=8)
    top.tick_params(length=0)
    return figure
