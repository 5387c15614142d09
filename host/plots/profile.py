"""Where the time goes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def profile_figure(profile: Any) -> "Figure":
    """A box plot of the shares in a `host.profiling.Profile`, with whiskers at the extremes, beside its cycles."""
    stages = profile.to_dict()["stages"]
    figure, panels = new_figure(1, 1 + bool(profile.cycles), size=(10, 4.5), sharey=True, squeeze=False)
    axes, rows = panels[0, 0], np.arange(len(stages))
    least, q1, median, q3, most = np.array([list(stage["percent"].values()) for stage in stages]).T
    axes.hlines(rows, least, most, color="grey", linewidth=1, zorder=1)
    axes.barh(rows, q3 - q1, 0.6, q1, color="#9ecae1", edgecolor="#1f77b4", zorder=2)
    axes.vlines(median, rows - 0.3, rows + 0.3, color="black", zorder=3)
    axes.set(xscale="log", xlabel="Share of the time (%)", title=f"Golden model, {len(profile.grants)} block sizes")
    axes.set(yticks=rows, yticklabels=[stage["name"] for stage in stages], ylim=(len(stages) - 0.4, -0.6))
    for number, grant in enumerate(profile.simulated):
        cycles = [stage["cycles"][number] for stage in stages]
        panels[0, 1].semilogx(cycles, rows, "o", label=f"TBS {grant.tbs}")
        panels[0, 1].set(xlabel="Cycles", title="Gateware, in which the modulator does four stages")
        panels[0, 1].legend(fontsize="small")
    for axes in panels[0]:
        axes.grid(True, axis="x", alpha=0.3)
    return figure


def costs_figure(costs: Sequence[Any], title: str) -> "Figure":
    """For each `host.codesign.StageCost`, its time in Python, in hardware, and on its way there and back."""
    figure, axes = new_figure(size=(8, 1.6 + 0.3 * len(costs)))
    rows = np.arange(len(costs))
    kinds = {"python_s": ("o", "In Python"), "hardware_s": ("s", "In hardware"), "moving_s": ("x", "Moving its data")}
    for name, (marker, label) in kinds.items():
        axes.semilogx([getattr(cost, name) * 1e6 for cost in costs], rows, marker, label=label)
    axes.set(yticks=rows, yticklabels=[cost.block for cost in costs], ylim=(len(costs) - 0.4, -0.6))
    axes.set(xlabel="Time for each block (µs)", title=title)
    axes.grid(True, alpha=0.3)
    figure.legend(loc="outside lower center", ncols=len(kinds))
    return figure
