"""Error rates against SNR."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from . import new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..link.tally import Point

_LABELS = {"bler": "Block error rate", "ber": "Bit error rate", "throughput": "Share of the maximum throughput"}


def draw_curve(axes: "Axes", points: Sequence["Point"], label: str | None = None, measure: str = "bler") -> None:
    """Draw "bler", "ber" or "throughput" with its intervals. With no error seen, a triangle marks the bound."""
    ordered = sorted(points, key=lambda point: point.snr_db)
    snr, value = np.array([(point.snr_db, getattr(point, measure)) for point in ordered]).T
    low, high = np.array([getattr(point, f"{measure}_interval") for point in ordered]).T
    seen = (value > 0) | (measure == "throughput")
    errors = np.abs(np.stack([low, high]) - value)[:, seen]
    bars = axes.errorbar(snr[seen], value[seen], errors, marker="o", markersize=4, capsize=2, label=label)
    axes.plot(snr[~seen], high[~seen], "v", color=bars.lines[0].get_color(), fillstyle="none")
    axes.set(xlabel="SNR in a resource element (dB)", ylabel=_LABELS[measure])
    axes.set_yscale("linear" if measure == "throughput" else "log")
    axes.grid(True, which="both", alpha=0.3)


def plot_sweep(path: str | Path, points: Sequence["Point"], title: str = "") -> None:
    """Block errors, bit errors if there are bits, and throughput if there were retransmissions."""
    measures = ["bler"] + ["ber"] * bool(points[0].block_bits)
    measures += ["throughput"] * any(point.tally.transmissions > point.blocks for point in points)
    figure, panels = new_figure(1, len(measures), size=(max(7, 4.2 * len(measures)), 4.2), squeeze=False)
    for axes, measure in zip(panels[0], measures, strict=True):
        draw_curve(axes, points, measure=measure)
    figure.suptitle(title, fontsize="medium")
    save_figure(figure, path)
