"""The floating half of a receiver whose other half is gateware: from samples to the decoder's input."""

import numpy as np

from ..decoder import DEFAULT_DECODER, DecoderDesign, EqualisedSymbols, quantise_symbols
from ..dsp import Readable, Source
from ..uplink import Grant
from .burst import Burst
from .synchronisation import Lock, read_grid, slot_rate
from .trackers import demodulate_grid, equalise_ack


def equalise_burst(
    samples: np.ndarray | Readable, burst: Burst, design: DecoderDesign = DEFAULT_DECODER
) -> EqualisedSymbols:
    """The quantised data symbols of an NPUSCH burst of either format, where :func:`receive` found it in `samples`."""
    grant = burst.signal
    if not isinstance(grant, Grant):
        raise ValueError("a preamble has no data symbols")
    grid = read_grid(Source(samples), grant, Lock(burst.start, burst.cfo_hz, burst.sfo_ppm))
    if grant.format == 2:
        return quantise_symbols(*equalise_ack(grid, grant), grant.modulation, design)
    return demodulate_grid(grid, grant, max_offset_hz=slot_rate(grant) / 8).quantised(design)
