"""The timing blocks joined: bursts and their plans in, one stream of samples out."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..lut import DEFAULT_DESIGN, LutDesign
from ..uplink.bursts import SentBurst, signal_of
from .marks import beats_of, joined, marked_chunks
from .placement import BurstPlan, Placement, plan_bursts
from .segmenter import cut_segments
from .shifter import shift_frequency
from .timeline import lay_out


def placed_chunks(
    bursts: Sequence[SentBurst], plans: Sequence[BurstPlan], design: LutDesign | None = DEFAULT_DESIGN, now: int = 0
) -> Iterator[np.ndarray]:
    """What a timed transmitter sends from the sample `now`, as pieces of `BEAT`.

    With no `design`, the same is done to the ideal waveform, in floating point.
    """

    def segmented(burst: SentBurst, plan: BurstPlan) -> tuple[int, Iterator[np.ndarray]]:
        chunks = marked_chunks(burst, design) if design else map(beats_of, burst.waveform_chunks())
        return plan.first, cut_segments(chunks, plan.entries)

    shifted = shift_frequency(lay_out(map(segmented, bursts, plans), now), exact=design is None)
    return (chunk for chunk in shifted if len(chunk))


def placed_waveform(
    bursts: SentBurst | Sequence[SentBurst],
    placement: Placement | Sequence[Placement],
    design: LutDesign | None = DEFAULT_DESIGN,
) -> np.ndarray:
    """`lut_waveform` of one or more bursts, each in its place. With a start, sample 0 is time 0.

    >>> from narrowgate.golden import Preamble
    >>> len(placed_waveform(Preamble(), Placement(start=1000, advance=100, shift_hz=45e3))) - Preamble().samples
    916
    """
    sequence = [bursts] if isinstance(bursts, SentBurst) else bursts
    plans = plan_bursts([signal_of(burst) for burst in sequence], placement, design)
    return joined(placed_chunks(sequence, plans, design))["value"].copy()
