"""Every picture that narrowgate draws. Here are the parts that several share. None needs a display."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...golden.measure import MaskResult
from ..files import atomic_path, check_kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DPI = 110
_MOST_POINTS = 4000


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7, 4), **subplot_options: Any
) -> tuple["Figure", Any]:
    """A figure of `size` inches and its axes, apart from pyplot's global state."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, dpi=_DPI, constrained_layout=True)
    return figure, figure.subplots(rows, columns, **subplot_options)


def figure_bytes(figure: "Figure", file_type: str = "png") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_type)
    return buffer.getvalue()


def check_picture_path(path: str | Path) -> None:
    check_kind(path, "a picture", rb"\A(\x89PNG|%PDF|%!PS|\xff\xd8)|<svg")


def save_figure(figure: "Figure", path: str | Path) -> None:
    """Write the figure atomically, in the type that the extension names."""
    check_picture_path(path)
    with atomic_path(path) as temporary:
        temporary.write_bytes(figure_bytes(figure, Path(path).suffix[1:].lower() or "png"))


def draw_mask(axes: "Axes", result: MaskResult, label: str = "signal", *, limit: bool = True, **style: Any) -> None:
    """A spectrum in dBm per 30 kHz. Pass ``limit=False`` for further spectra on the same axes."""
    if limit:
        axes.plot(result.frequency / 1e3, result.limit_dbm, color="crimson", linewidth=1.5, label="mask")
    axes.plot(result.frequency / 1e3, result.level_dbm, label=label, **{"linewidth": 1, **style})
    axes.set(xlabel="Offset from the carrier (kHz)", ylabel="dBm in 30 kHz", ylim=(-70, 30))
    axes.margins(x=0)
    axes.grid(True, alpha=0.3)
    axes.legend(loc="upper right", fontsize="small")


def draw_constellation(axes: "Axes", symbols: np.ndarray) -> None:
    """Symbols of unit mean power; of very many, an even sample."""
    shown = symbols[:: -(-len(symbols) // _MOST_POINTS)]
    axes.plot(shown.real, shown.imag, ".", markersize=3, alpha=0.6)
    axes.set(xlabel="I", ylabel="Q", xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
    axes.grid(True, alpha=0.3)
