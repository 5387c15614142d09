"""The report's pictures."""

from typing import TYPE_CHECKING

import numpy as np

from ...golden import SAMPLE_RATE, Grant
from ...golden.uplink.numerology import SYMBOLS_PER_SLOT
from . import draw_constellation, draw_mask, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..report.sent import SentSignal

_SLOTS_SHOWN = 16
#: What a resource element holds, and its colour.
_USES = {"empty": "#f0f0f0", "data": "#1f77b4", "repeated data": "#9ecae1", "DMRS": "#ff7f0e"}


def _draw_grid(axes: "Axes", grant: Grant) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    when, grid = grant.schedule, grant.numerology
    first = int(when.position[0])
    slots = min(_SLOTS_SHOWN, when.length - first)
    use = np.zeros((grid.subcarriers, slots, SYMBOLS_PER_SLOT), int)
    tones, seen = slice(grant.subcarriers.start, grant.subcarriers.stop), set()
    for position, part in zip(when.position[:slots] - first, when.codeword_slot, strict=False):
        if position < slots:
            use[tones, position] = 2 if part in seen else 1
            use[tones, position, grant.dmrs_symbols] = 3
            seen.add(part)
    slot_ms = 1e3 * grid.slot_samples / SAMPLE_RATE
    axes.pcolormesh(
        (first + np.linspace(0, slots, slots * SYMBOLS_PER_SLOT + 1)) * slot_ms,
        np.arange(grid.subcarriers + 1) - 0.5,
        use.reshape(grid.subcarriers, -1),
        cmap=ListedColormap(list(_USES.values())),
        clim=(-0.5, len(_USES) - 0.5),
        edgecolors="white",
        linewidth=0.3,
    )
    part = f", {slots} of {when.length} slots" if slots < when.length else ""
    axes.set(xlabel="Time (ms)", ylabel="Subcarrier", title=f"Resource grid{part}")
    shown = [Patch(color=colour, label=name) for n, (name, colour) in enumerate(_USES.items()) if n and n in use]
    axes.legend(handles=shown, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)


def spectrum_figure(sent: "SentSignal") -> "Figure":
    """The spectrum against the mask, beside the constellation."""
    figure, (spectrum, constellation) = new_figure(1, 2, size=(10, 3.8), width_ratios=(7, 4))
    draw_mask(spectrum, sent.mask, "gateware")
    spectrum.set_title(f"Spectrum at 23 dBm: mask margin {sent.mask.margin_db:.1f} dB")
    draw_constellation(constellation, sent.fidelity.symbols)
    constellation.set_title(f"Constellation: EVM {sent.fidelity.evm_percent:.2f} %")
    return figure


def grid_figure(sent: "SentSignal") -> "Figure":
    figure, axes = new_figure(size=(10, 3))
    _draw_grid(axes, sent.transmissions[0].grant)
    return figure
