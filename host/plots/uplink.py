"""A picture of what the receiver found."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...golden import SAMPLE_RATE, Burst
from ..burst_labels import kind, outcome
from ..iq import Recording
from . import draw_constellation, new_figure, save_figure

_COLUMNS, _FFT_SIZE, _SHOWN_RATE = 800, 256, 480_000
_MOST_LABELS = 12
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
    """A spectrogram with a box around each burst, and the constellation of the first block."""
    from matplotlib.patches import Rectangle

    shown = recording.shifted(carrier_hz).resampled(_SHOWN_RATE)
    level = _spectrogram(shown)
    level -= level.max()
    first = min((b for b in bursts if b.symbols is not None), key=lambda b: b.payload is None, default=None)
    figure, (waterfall, plane) = new_figure(1, 2, size=(11, 4), gridspec_kw={"width_ratios": (2.2, 1)})
    duration_ms, band_khz = (
        recording.duration * 1e3,
        tuple((carrier_hz + side * _SHOWN_RATE / 2) / 1e3 for side in (-1, 1)),
    )
    # The last column runs past the end of the recording.
    extent = (0, level.shape[1] * _column_samples(shown) / _SHOWN_RATE * 1e3, *band_khz)
    floor = min(max(float(np.median(level)), -_RANGE_DB), -3)
    waterfall.imshow(level, aspect="auto", origin="lower", extent=extent, vmin=floor, cmap="magma")
    for burst in bursts:
        (low, high), colour = np.array(burst.band_hz) / 1e3, "lime" if burst.ok else "cyan"
        start, length = burst.start_s * 1e3, burst.signal.samples / SAMPLE_RATE * 1e3
        waterfall.add_patch(Rectangle((start, low), length, high - low, fill=False, edgecolor=colour))
        if len(bursts) <= _MOST_LABELS:
            label, late = f"{kind(burst)}\n{outcome(burst)}", start > 0.85 * duration_ms
            where = {"ha": "right" if late else "left", "va": "bottom"}
            waterfall.text(
                start + length * late, high + 10, label, color=colour, fontsize="small", bbox=_LABEL_BOX, **where
            )
    waterfall.set(xlabel="Time (ms)", ylabel="Offset from the centre (kHz)", xlim=(0, duration_ms), ylim=band_khz)
    if first is None or first.symbols is None:
        plane.set_axis_off()
    else:
        draw_constellation(plane, first.symbols)
        plane.set_title(f"{kind(first)} at {first.start_s * 1e3:.1f} ms", fontsize="medium")
    save_figure(figure, path)
