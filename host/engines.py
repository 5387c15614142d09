"""The three ways to make a waveform: `ideal`, `lut` and `rtl`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import accumulate, chain
from typing import Any

import numpy as np

from ..golden import SAMPLE_RATE, LutDesign, Preamble
from ..golden.checks import one_of
from ..golden.lut import DEFAULT_DESIGN, FULL_SCALE, lut_chunks
from ..golden.timing import BurstPlan, Placement, placed_chunks, plan_burst, plan_bursts
from ..golden.timing.placement import MAX_WAIT_S, is_placed, series_placements
from ..golden.timing.timeline import idle_chunks
from ..golden.uplink import Segment
from ..golden.uplink.bursts import SentBurst, signal_of
from .iq import Waveform

ENGINES = ("ideal", "lut", "rtl")
_HEADROOM = 1.1


def _ideal_peak(burst: SentBurst) -> float:
    """A bound on the magnitude: every tone in phase, at the constellation's corner."""
    if isinstance(burst, Preamble):
        return 1.0
    return burst.grant.tones * (np.sqrt(1.8) if burst.grant.modulation == "16qam" else 1.0)


def _annotation(burst: SentBurst, start: int) -> dict[str, Any]:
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


def _starts(bursts: Sequence[SentBurst]) -> list[int]:
    """The first sample of each burst, and then the end of the last."""
    return list(accumulate((signal_of(burst).samples for burst in bursts), initial=0))


def fixed_point_waveform(
    bursts: Sequence[SentBurst],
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


def timed_waveform(
    bursts: Sequence[SentBurst],
    placement: Placement | Sequence[Placement],
    samples: Callable[[Sequence[BurstPlan]], Iterable[np.ndarray]],
    design: LutDesign | None = DEFAULT_DESIGN,
    engine: str = "rtl",
) -> Waveform:
    """Wrap a timed transmitter's output, or with no `design` the ideal one's.

    ``samples(plans)`` gives its pieces from the first sample of the first burst.
    """
    signals = [signal_of(burst) for burst in bursts]
    plans = plan_bursts(signals, placement, design)
    ends = [0, *(plan.end for plan in plans)]
    if max(plan.first - end for plan, end in zip(plans, ends, strict=False)) > MAX_WAIT_S * SAMPLE_RATE:
        raise ValueError(f"a burst must start within {MAX_WAIT_S} s of time 0, or of the burst before")
    annotations = []
    for burst, each in zip(bursts, series_placements(signals, placement, design), strict=True):
        segments = each.whole_segments
        annotations.append(annotation := _annotation(burst, (each.start or 0) - segments[0].advance))
        annotation["core:sample_count"] += segments[0].advance - segments[-1].advance
        if segments != (Segment(),):
            annotation["narrowgate:segments"] = [asdict(segment) for segment in segments]

    def chunks() -> Iterator[np.ndarray]:
        yield from (beats["value"] for beats in idle_chunks(plans[0].first))
        yield from (chunk / (FULL_SCALE if design else 1) for chunk in samples(plans))

    return Waveform(
        chunks,
        length=ends[-1] + (design.tail if design else 0),
        sample_rate=SAMPLE_RATE,
        full_scale=1.0 if design else _HEADROOM * max(map(_ideal_peak, bursts)),
        fixed_point=design is not None,
        metadata={"narrowgate:engine": engine} | ({"narrowgate:design": asdict(design)} if design else {}),
        annotations=annotations,
    )


def _placed_samples(
    engine: str,
    design: LutDesign,
    simulator: str | None,
    on_simulated: Callable[[int], None],
    bursts: Sequence[SentBurst],
    plans: Sequence[BurstPlan],
) -> Iterator[np.ndarray]:
    """From the first sample of the first burst."""
    if engine == "rtl":
        from ..cocotb_tests import rtl_placed_chunks

        return rtl_placed_chunks(bursts, plans, design, simulator, on_simulated)
    filtered = None if engine == "ideal" else design
    return (chunk["value"] for chunk in placed_chunks(bursts, plans, filtered, plans[0].first))


@dataclass
class BurstMaker:
    """An engine for bursts that become known one at a time, as a terminal's do."""

    engine: str = "lut"
    design: LutDesign = DEFAULT_DESIGN
    simulator: str | None = None
    #: The latest burst that had a start, which the next must not overlap.
    _before: BurstPlan | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        one_of("engine", self.engine, ENGINES)

    def make(self, burst: SentBurst, placement: Placement) -> tuple[int, np.ndarray]:
        """The number of the first sample that leaves, and the samples as complex64 within ±1."""
        span, pieces = self.pieces(burst, placement)
        return span.start, np.concatenate(list(pieces))

    def pieces(self, burst: SentBurst, placement: Placement) -> tuple[range, Iterator[np.ndarray]]:
        """The numbers of the samples that leave, and those samples, each piece made when it is asked for."""
        is_ideal, signal = self.engine == "ideal", signal_of(burst)
        if not is_ideal:
            self.design.require(signal)
        plan = plan_burst(signal, placement, None if is_ideal else self.design, self._before)
        self._before = self._before if placement.start is None else plan
        chunks = _placed_samples(self.engine, self.design, self.simulator, lambda samples: None, [burst], [plan])
        full_scale = _HEADROOM * _ideal_peak(burst) if is_ideal else FULL_SCALE
        span = range(plan.first, plan.end + (0 if is_ideal else self.design.tail))
        return span, (chunk.astype(np.complex64) * np.float32(1 / full_scale) for chunk in chunks)


def make_waveform(
    bursts: SentBurst | Sequence[SentBurst],
    engine: str = "lut",
    *,
    design: LutDesign = DEFAULT_DESIGN,
    placement: Placement | Sequence[Placement] | None = None,
    simulator: str | None = None,
    on_simulated: Callable[[int], None] = lambda samples: None,
) -> Waveform:
    """One or more consecutive bursts at 1.92 MS/s.

    `ideal` is the unfiltered standard, with unit power in each tone. `lut` is the integer model and `rtl`
    the simulated Verilog; their 12-bit samples are divided by 2048. They start with the filter's delay and
    end with its tail. `on_simulated` is told now and then how many more samples `rtl` has made.

    `placement` gives a start, a timing advance and a frequency shift: one for all the bursts, or one for each.
    With a start, sample 0 is time 0, and the filter's delay is allowed for.
    """
    sequence = list(bursts) if isinstance(bursts, Iterable) else [bursts]
    for burst in sequence:
        signal_of(burst)  # refuses anything else
    if not sequence:
        raise ValueError("there must be at least one burst")
    filtered = None if one_of("engine", engine, ENGINES) == "ideal" else design
    for burst in sequence if filtered else ():
        design.require(signal_of(burst))
    if placement is not None and is_placed(placement):
        samples = partial(_placed_samples, engine, design, simulator, on_simulated, sequence)
        return timed_waveform(sequence, placement, samples, filtered, engine)
    if engine == "ideal":
        starts = _starts(sequence)
        return Waveform(
            lambda: chain.from_iterable(burst.waveform_chunks() for burst in sequence),
            length=starts[-1],
            sample_rate=SAMPLE_RATE,
            full_scale=_HEADROOM * max(map(_ideal_peak, sequence)),
            metadata={"narrowgate:engine": engine},
            annotations=[_annotation(burst, start) for burst, start in zip(sequence, starts, strict=False)],
        )
    if engine == "lut":
        return fixed_point_waveform(sequence, lambda: (lut_chunks(b, design) for b in sequence), design, engine)

    from ..cocotb_tests import rtl_chunks

    return fixed_point_waveform(sequence, lambda: rtl_chunks(sequence, design, simulator, on_simulated), design, engine)
