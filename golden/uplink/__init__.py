"""NPUSCH and NPRACH as the standard defines them, in floating point."""

from .grant import Grant
from .mapping import map_resources, transform_precode
from .nprach import Preamble
from .nprach_resource import NprachResource
from .npusch import Transmission, scrambler_seeds, split_payload, transmit
from .numerology import NUMEROLOGIES, SAMPLE_RATE, Numerology
from .reference_signal import dmrs
from .scfdma import add_cyclic_prefix, demodulate, inverse_fft, single_tone_phase
from .schedule import Schedule
from .segments import Segment, apply_segments, segment_starts
from .size_table import BlockSize, block_sizes

__all__ = [
    "NUMEROLOGIES",
    "SAMPLE_RATE",
    "BlockSize",
    "Grant",
    "NprachResource",
    "Numerology",
    "Preamble",
    "Schedule",
    "Segment",
    "Transmission",
    "add_cyclic_prefix",
    "apply_segments",
    "block_sizes",
    "demodulate",
    "dmrs",
    "inverse_fft",
    "map_resources",
    "scrambler_seeds",
    "segment_starts",
    "single_tone_phase",
    "split_payload",
    "transform_precode",
    "transmit",
]
