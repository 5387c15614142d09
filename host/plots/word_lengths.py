"""The integer decoder's loss and area against its word length."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from . import new_figure, save_figure

_PANELS = {"loss_db": "Loss against floating point (dB)", "lut": "LUTs", "ram_kbit": "Block RAM (kbit)"}


def plot_word_lengths(path: str | Path, rows: Sequence[Mapping[str, Any]], title: str = "") -> None:
    """`rows` are those of :meth:`WordLengthResult.to_dict`."""
    figure, panels = new_figure(1, len(_PANELS), size=(11, 3.8))
    bits = [row["soft_bits"] for row in rows]
    for axes, (key, label) in zip(panels, _PANELS.items(), strict=True):
        values = [row[key] for row in rows]
        axes.bar_label(axes.bar(bits, values, 0.6), fmt="%.2f" if key == "loss_db" else "%d", fontsize="small")
        axes.set(xlabel="Bits in a soft bit", ylabel=label, xticks=bits, axisbelow=True)
        axes.margins(y=0.1)
        axes.grid(True, axis="y", alpha=0.3)
    figure.suptitle(title, fontsize="medium")
    save_figure(figure, path)
