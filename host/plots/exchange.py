"""The time line of an exchange between a terminal and a base station."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...golden.terminal import ExchangeStep
from . import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {
    "preamble": "tab:red",
    "response": "tab:orange",
    "Msg3": "tab:purple",
    "Msg4": "tab:purple",
    "data": "tab:blue",
    "ACK": "tab:green",
    "NACK": "black",
}
_BROADCASTS = ("MIB", "SIB1-NB", "SI")
#: With more steps than this, their names would hide each other, and the legend must do.
_MOST_LABELS = 60


def plot_exchange(steps: Sequence[ExchangeStep], title: str = "") -> "Figure":
    """A bar for each message, the downlink's above and the uplink's below. It begins where the terminal first sends."""
    on_air = [step for step in steps if step.uplink is not None]
    shown = [step for step in on_air if step.kind not in _BROADCASTS] or on_air
    figure, axes = new_figure(size=(11, 3.4))
    bars = {}
    for step in shown:
        start, length, side = 1000 * step.start_s, step.end - step.time + 1, -1 if step.uplink else 1
        colour = _COLOURS.get(step.kind, "tab:gray")
        bars[step.kind] = axes.bar(start, 0.4 * side, length, 0.05 * side, align="edge", color=colour, edgecolor=colour)
        if len(shown) <= _MOST_LABELS:
            label = step.kind + f" #{step.attempt}" * (step.attempt > 1)
            upright = {"rotation": 90, "ha": "center", "va": "top" if step.uplink else "bottom", "size": 8}
            axes.text(start + length / 2, 0.5 * side, label, **upright)
    if len(shown) > _MOST_LABELS:
        axes.legend(bars.values(), bars, loc="upper right", ncol=len(bars), fontsize="small")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel="Time (ms)", ylim=(-1.2, 1.2), yticks=(-0.25, 0.25), yticklabels=("Uplink", "Downlink"))
    axes.set_title(title, wrap=True, parse_math=False)
    axes.grid(True, axis="x", alpha=0.3)
    return figure
