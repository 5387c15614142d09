"""A picture of what the receiver found."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...golden import SAMPLE_RATE, Burst
from ..burst_labels import kind, outcome
from ..iq import Recording
from . import draw_constellation, new_figure, save_figure
from .band import plot_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS, _FFT_SIZE, _SHOWN_RATE = 800, 256, 480_000
_MOST_LABELS, _MOST_CONSTELLATIONS = 12, 4
_RANGE_DB = 70
_LABEL_BOX = {"facecolor": "black", "alpha": 0.7, "pad": 1, "linewidth": 0}


def _column_samples(recording: Recording) -> int:
    return _FFT_SIZE * max(1, -(-recording.length // (_FFT_SIZE * _COLUMNS)))


def _spectrogram(recording: Recording) -> np.ndarray:
    """``[frequency, time]`` in dB on the first antenna. A column holds the peak of the frames that it spans."""
    width, columns = _column_samples(recording), []
    for start in range(0, recording.length, width):
        samples = recording.read(start, width)[0].reshape(-1, _FFT_SIZE)
        columns.append(np.abs(np.fft.fft(samples * np.hanning(_FFT_SIZE))).max(axis=0))
    return 20 * np.log10(np.fft.fftshift(np.array(columns).T, axes=0) + 1e-20)


def plot_bursts(path: str | Path, recording: Recording, bursts: Sequence[Burst], carrier_hz: float = 0.0) -> None:
    """A spectrogram with a numbered box around each burst, and a few constellations, those of failures first.

    If no burst's DMRS or hops were found, the signal may lie elsewhere, and so the whole band is drawn.
    """
    if all(burst.failure == "synchronisation" for burst in bursts):
        from ..scanning import survey_band  # `rx` need not otherwise pay for the downlink's import

        searched = [(carrier_hz, 180e3, "searched")]
        save_figure(plot_band(survey_band(recording), "No burst was found", searched), path)
        return
    numbered = [(number, burst) for number, burst in enumerate(bursts, 1) if burst.symbols is not None]
    chosen = sorted(sorted(numbered, key=lambda pair: pair[1].ok)[:_MOST_CONSTELLATIONS], key=lambda pair: pair[0])
    figure, _ = new_figure(size=(11, 4 + 2.8 * bool(chosen)))
    figure.clear()
    rows = figure.add_gridspec(1 + bool(chosen), _MOST_CONSTELLATIONS, height_ratios=(4, 2.8)[: 1 + bool(chosen)])
    _draw_waterfall(figure.add_subplot(rows[0, :]), recording, bursts, carrier_hz)
    for column, (number, burst) in enumerate(chosen):
        assert burst.symbols is not None
        draw_constellation(plane := figure.add_subplot(rows[1, column]), burst.symbols)
        plane.set_title(f"{number}: {kind(burst)}, {outcome(burst)}", fontsize="small")
    save_figure(figure, path)


def _draw_waterfall(axes: "Axes", recording: Recording, bursts: Sequence[Burst], carrier_hz: float) -> None:
    from matplotlib.patches import Rectangle

    shown = recording.shifted(carrier_hz).resampled(_SHOWN_RATE)
    level = _spectrogram(shown)
    level -= level.max()
    low_khz, high_khz = ((carrier_hz + side * _SHOWN_RATE / 2) / 1e3 for side in (-1, 1))
    # The last column runs past the end of the recording.
    extent = (0, level.shape[1] * _column_samples(shown) / _SHOWN_RATE * 1e3, low_khz, high_khz)
    floor = min(max(float(np.median(level)), -_RANGE_DB), -3)
    image = axes.imshow(level, aspect="auto", origin="lower", extent=extent, vmin=floor, cmap="magma")
    axes.figure.colorbar(image, label="dB", pad=0.01)
    boxes = {}
    for number, burst in enumerate(bursts, 1):
        (low, high), colour = np.array(burst.band_hz) / 1e3, "lime" if burst.ok else "cyan"
        start, length = burst.start_s * 1e3, burst.signal.samples / SAMPLE_RATE * 1e3
        box = axes.add_patch(Rectangle((start, low), length, high - low, fill=False, edgecolor=colour))
        boxes[f"{number}: {kind(burst)}, {outcome(burst)}"] = box
        if len(bursts) <= _MOST_LABELS:
            # Three heights in turn keep neighbours' numbers apart.
            above = high + 10 + 28 * ((number - 1) % 3)
            axes.text(start, above, str(number), color=colour, fontsize="small", bbox=_LABEL_BOX, va="bottom")
    if len(bursts) <= _MOST_LABELS:
        axes.legend(boxes.values(), boxes, loc="lower left", bbox_to_anchor=(0, 1), ncol=4, fontsize="small")
    axes.set(xlabel="Time (ms)", ylabel="Offset from the centre (kHz)")
    axes.set(xlim=(0, recording.duration * 1e3), ylim=(low_khz, high_khz))
