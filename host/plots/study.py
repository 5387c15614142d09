"""Pictures of the LUT study."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...golden.study.comparisons import OperationsRow, SchemeRow
from . import draw_mask, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Red is the mask's.
_COLOURS = ("tab:blue", "tab:orange", "tab:green", "tab:purple", "black")


def _distinct(values: Any) -> list[Any]:
    return list(dict.fromkeys(values))


def plot_operations(rows: Sequence[OperationsRow]) -> "Figure":
    """The paper's Fig. 2."""
    figure, axes = new_figure(size=(8, 4.2))
    for scheme in _distinct(row.scheme for row in rows):
        tones, additions = zip(*((row.tones, row.additions) for row in rows if row.scheme == scheme), strict=True)
        axes.loglog(tones, additions, "o-" if scheme.startswith("LUT") else "x--", label=scheme)
    tones = tuple(_distinct(row.tones for row in rows))
    axes.minorticks_off()
    axes.set(xticks=tones, xticklabels=tones, xlabel="Tones", ylabel="Real additions per modulation symbol")
    axes.grid(True, alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    return figure


def plot_spectra(rows: Sequence[SchemeRow]) -> "Figure":
    """The paper's Fig. 3: the schemes with multipliers on the left, and LUT-OFDM on the right."""
    widths = _distinct(row.tones for row in rows)
    figure, grid = new_figure(len(widths), 2, size=(12, 3.8 * len(widths)), squeeze=False)
    for tones, pair in zip(widths, grid, strict=True):
        for is_lut, axes in enumerate(pair):
            shown = [row for row in rows if row.tones == tones and row.scheme.startswith("LUT") == is_lut]
            for number, row in enumerate(shown):
                draw_mask(axes, row.spectrum, row.scheme, limit=number == 0, color=_COLOURS[number])
            axes.set(title="1 tone, π/2-BPSK" if tones == 1 else f"{tones} tones, QPSK", ylim=(-90, 45))
            axes.legend(loc="upper center", ncol=3, fontsize="small")
    return figure


def plot_amplifier(rows: Sequence[SchemeRow]) -> "Figure":
    """Mask margin and EVM over the amplifier's back-off."""
    widths = _distinct(row.tones for row in rows)
    figure, grid = new_figure(len(widths), 2, size=(11, 3.4 * len(widths)), squeeze=False)
    for tones, (mask, evm) in zip(widths, grid, strict=True):
        for scheme in _distinct(row.scheme for row in rows):
            curve = [row for row in rows if (row.tones, row.scheme) == (tones, scheme)]
            back_offs, style = [row.back_off_db for row in curve], "o-" if scheme.startswith("LUT") else "x--"
            mask.plot(back_offs, [row.score.mask_margin_db for row in curve], style, label=scheme, markersize=4)
            evm.plot(back_offs, [row.score.evm_percent for row in curve], style, markersize=4)
        mask.axhline(0, color="crimson", linewidth=1)
        for axes, label in ((mask, "Mask margin (dB)"), (evm, "EVM (%)")):
            axes.set(title=f"{tones} tone{'s' * (tones > 1)}", xlabel="Input back-off (dB)", ylabel=label)
            axes.grid(True, alpha=0.3)
    grid[0, 1].legend(
        *grid[0, 0].get_legend_handles_labels(), loc="upper left", bbox_to_anchor=(1, 1), fontsize="small"
    )
    return figure
