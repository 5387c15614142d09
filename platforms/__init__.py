"""Synthesis, board tops and bitstream flows."""

from .board import Build
from .synthesis import TARGETS, Cost, synthesize
from .tools.processes import FlowError

__all__ = ["TARGETS", "Build", "Cost", "FlowError", "synthesize"]
