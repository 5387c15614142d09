"""The released name of :func:`host.plots.measurements.plot_measurements`."""

from .plots.measurements import plot_measurements

__all__ = ["plot_measurements"]
