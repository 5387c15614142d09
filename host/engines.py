"""The three ways to make a waveform: `ideal`, `lut` and `rtl`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np

from ..golden import SAMPLE_RATE, LutDesign, Preamble
from ..golden.checks import one_of
from ..golden.lut import DEFAULT_DESIGN, FULL_SCALE, lut_chunks
from ..golden.uplink.bursts import Burst, signal_of
from .iq import Waveform

ENGINES = ("ideal", "lut", "rtl")
_HEADROOM = 1.1


def _ideal_peak(burst: Burst) -> float:
    """A bound on the magnitude: every tone in phase, at the constellation's corner."""
    if isinstance(burst, Preamble):
        return 1.0
    return burst.grant.tones * (np.sqrt(1.8) if burst.grant.modulation == "16qam" else 1.0)


def _annotation(burst: Burst, start: int) -> dict[str, Any]:
    settings = signal_of(burst)
    annotation = {
        "core:sample_start": start,
        "core:sample_count": settings.samples,
        "core:label": str(settings),
    }
    if isinstance(burst, Preamble):
        return annotation | {"narrowgate:preamble": burst.to_dict()}
    annotation["narrowgate:grant"] = burst.grant.to_dict()
    if burst.grant.format == 2:
        return annotation | {"narrowgate:ack": bool(burst.payload[0])}
    return annotation | {"narrowgate:payload": np.packbits(burst.payload).tobytes().hex()}


def _overlap_tails(bursts: Iterable[Iterable[np.ndarray]], tail: int) -> Iterator[np.ndarray]:
    """Add each burst's filter tail to the start of the next, so that every slot stays on the time grid."""
    held = np.zeros(0, complex)
    for burst in bursts:
        overlap, held = held, held[:0]
        for chunk in burst:
            held = np.concatenate([held, chunk])
            if len(held) >= 2 * tail:
                held[: len(overlap)] += overlap
                yield held[:-tail]
                overlap, held = held[:0], held[-tail:]
    yield held


def _starts(bursts: Sequence[Burst]) -> list[int]:
    """The first sample of each burst, and then the end of the last."""
    return np.cumsum([0, *(signal_of(burst).samples for burst in bursts)]).tolist()


def fixed_point_waveform(
    bursts: Sequence[Burst],
    samples: Callable[[], Iterable[Iterable[np.ndarray]]],
    design: LutDesign = DEFAULT_DESIGN,
    engine: str = "rtl",
) -> Waveform:
    """Wrap the modulator's 12-bit output. ``samples()`` gives, for each burst in turn, its pieces."""
    starts = _starts(bursts)
    return Waveform(
        lambda: (chunk / FULL_SCALE for chunk in _overlap_tails(samples(), design.tail)),
        length=starts[-1] + design.tail,
        sample_rate=SAMPLE_RATE,
        fixed_point=True,
        metadata={"narrowgate:engine": engine, "narrowgate:design": asdict(design)},
        annotations=[_annotation(b, start + design.delay) for b, start in zip(bursts, starts, strict=False)],
    )


def make_waveform(
    bursts: Burst | Sequence[Burst],
    engine: str = "lut",
    *,
    design: LutDesign = DEFAULT_DESIGN,
    simulator: str | None = None,
    on_simulated: Callable[[int], None] = lambda samples: None,
) -> Waveform:
    """One or more consecutive bursts at 1.92 MS/s.

    `ideal` is the unfiltered standard, with unit power in each tone. `lut` is the integer model and `rtl`
    the simulated Verilog; their 12-bit samples are divided by 2048. They start with the filter's delay and
    end with its tail. `on_simulated` is told now and then how many more samples `rtl` has made.
    """
    sequence = [bursts] if isinstance(bursts, Burst) else list(bursts)
    if not sequence:
        raise ValueError("there must be at least one burst")
    if one_of("engine", engine, ENGINES) == "ideal":
        starts = _starts(sequence)
        return Waveform(
            lambda: chain.from_iterable(burst.waveform_chunks() for burst in sequence),
            length=starts[-1],
            sample_rate=SAMPLE_RATE,
            full_scale=_HEADROOM * max(map(_ideal_peak, sequence)),
            metadata={"narrowgate:engine": engine},
            annotations=[_annotation(burst, start) for burst, start in zip(sequence, starts, strict=False)],
        )
    for burst in sequence:
        design.require(signal_of(burst))
    if engine == "lut":
        return fixed_point_waveform(sequence, lambda: (lut_chunks(b, design) for b in sequence), design, engine)

    from ..cocotb_tests import rtl_chunks

    return fixed_point_waveform(sequence, lambda: rtl_chunks(sequence, design, simulator, on_simulated), design, engine)
