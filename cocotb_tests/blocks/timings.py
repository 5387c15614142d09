"""The timing of the two blocks in which it depends on the design."""

from dataclasses import replace

from ...gateware import cycles_per_sample
from ...gateware.lut.modulator import buffer_depth
from ...golden import LutDesign
from ...golden.uplink import NUMEROLOGIES
from ..harness.timing import Timing

#: The calendar takes at most 500 cycles for a millisecond, and gives up after two laps of the 1024 frames.
LONGEST_SEARCH = 2 * 10_240 * 500
#: The longest that the DMRS or the preamble's hopping can take to count out a remainder.
LONGEST_COUNT = 1100
_SYMBOL_SAMPLES = NUMEROLOGIES[15].fft_size + NUMEROLOGIES[15].prefixes[1]
#: The buffer keeps this much room for the look-ups that are under way.
_PIPELINE = 16


def modulator_timing(design: LutDesign) -> Timing:
    tones, depth = max((tones for tones, _ in design.multi_tone_allocations), default=1), buffer_depth(design)
    # No sample comes while one symbol's falling edge is stored and the next is loaded.
    pause = (2 * tones + 1) * design.tail + 2 * (tones + _PIPELINE)
    filling = depth * tones + (depth // _SYMBOL_SAMPLES + 1) * pause + design.tail
    return Timing(
        latency=(128 - _PIPELINE, filling),
        interval=(1, pause),
        mean_interval=cycles_per_sample(design),
        cause="It fills its buffer before the first sample, and pauses between symbols",
    )


def transmitter_timing(design: LutDesign) -> Timing:
    inner = modulator_timing(design)
    return replace(
        inner,
        latency=(inner.latency[0], inner.latency[1] + LONGEST_SEARCH),
        interval=(1, inner.interval[1] + LONGEST_COUNT),
        cause="It codes the block, waits for a subframe that NPRACH leaves free, and fills the modulator's buffer",
    )
