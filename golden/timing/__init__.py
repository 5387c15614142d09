"""Bursts on time and on frequency: what a user asks for, and the integer twins of the gateware that does it."""

from .chain import placed_chunks, placed_waveform
from .marks import amplifier_enable
from .placement import MAX_SHIFT_HZ, BurstPlan, Placement, plan_burst, plan_bursts
from .segmenter import cut_segments
from .shifter import SHIFT_GAIN, SHIFT_STEP_HZ, shift_frequency
from .stamps import read_stamps
from .timeline import lay_out

__all__ = [
    "MAX_SHIFT_HZ",
    "SHIFT_GAIN",
    "SHIFT_STEP_HZ",
    "BurstPlan",
    "Placement",
    "amplifier_enable",
    "cut_segments",
    "lay_out",
    "placed_chunks",
    "placed_waveform",
    "plan_burst",
    "plan_bursts",
    "read_stamps",
    "shift_frequency",
]
