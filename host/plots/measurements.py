"""Pictures of transmitter measurements."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...golden.measure import Measurement, emission_mask
from ...golden.measure.envelope import CCDF_PROBABILITIES
from ...golden.measure.verdicts import in_band_limits
from . import draw_constellation, draw_mask, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _draw_in_band(axes: Any, measurement: Measurement) -> None:
    quality = measurement.quality
    axes.set_title("In-band emission, worst slot")
    if quality is None or quality.in_band_db is None:
        _draw_nothing(axes, "not demodulated" if quality is None else "not defined for NPRACH")
        return
    tones = np.arange(len(quality.in_band_db))
    axes.bar(tones, np.maximum(quality.in_band_db + 70, 0), bottom=-70)
    axes.hlines(in_band_limits(quality, measurement.power_dbm), tones - 0.5, tones + 0.5, color="crimson")
    axes.set(xlabel="Subcarrier", ylabel="dB from an allocated one", ylim=(-70, 5))
    axes.locator_params(axis="x", integer=True)


def _draw_nothing(axes: Any, reason: str) -> None:
    axes.text(0.5, 0.5, reason, ha="center", color="grey", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def plot_measurements(measurements: list[Measurement]) -> "Figure":
    """A row for each measurement: spectrum and mask, constellation, in-band emission, and power distribution."""
    ratios = {"width_ratios": [1.7, 1, 1.1, 1]}
    figure, rows = new_figure(
        len(measurements), 4, size=(14, 3.3 * len(measurements)), squeeze=False, gridspec_kw=ratios
    )
    for measurement, (spectrum, points, in_band, ccdf) in zip(measurements, rows, strict=True):
        quality = measurement.quality
        draw_mask(spectrum, measurement.mask)
        if measurement.noise is not None:
            noise = emission_mask(measurement.noise, measurement.power_dbm)
            draw_mask(spectrum, noise, "noise", limit=False, color="grey")
        spectrum.set_title("Spectrum" if quality is None else str(quality.signal), fontsize="medium")
        if quality is None:
            _draw_nothing(points, "not demodulated")
        else:
            draw_constellation(points, quality.symbols)
            points.set_title(f"EVM {quality.evm_percent:.1f} %")
        _draw_in_band(in_band, measurement)
        ccdf.semilogy(measurement.papr.ccdf_db, CCDF_PROBABILITIES)
        ccdf.set(title=f"PAPR {measurement.papr.peak_db:.1f} dB", xlabel="dB above the mean", ylabel="Share above")
        ccdf.set(xlim=(0, max(8, measurement.papr.peak_db + 1)), ylim=(1e-4, 1))
        ccdf.grid(True, alpha=0.3)
    return figure
