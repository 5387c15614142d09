"""Simulations that run for as long as a driver talks to them, in place of a board."""

from .models import Ad9361Model, AxiModel, SerialModel, ShellModel

__all__ = ["Ad9361Model", "AxiModel", "SerialModel", "ShellModel"]
