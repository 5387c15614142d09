"""The `rtl` engine: samples from the simulated Verilog, with no model involved."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from ..gateware import TimedTransmitter, grant_fields
from ..gateware.layouts import SAMPLE
from ..gateware.timing.transmitter import TIMED_GRANT, real_time_cycles
from ..golden import LutDesign
from ..golden.core.timing_registers import puncturing_fields, start_fields
from ..golden.lut import DEFAULT_DESIGN
from ..golden.timing import BurstPlan, Placement, plan_burst
from ..golden.uplink.bursts import SentBurst, is_punctured, signal_of
from ..platforms.tools.processes import ToolError
from .block import dut_of
from .blocks.timing import segment_beats
from .blocks.transmitter import cycle_bound, payload_inputs, scenario_of, transmitter_inputs
from .catalogue import BLOCKS
from .harness.beats import fields_of, unpack
from .harness.runner import Dut, simulate
from .harness.scenario import Frame, Outcome, Scenario

_CHUNK_SAMPLES = 1 << 18


def sample_chunks(outcome: Outcome) -> Iterator[np.ndarray]:
    """What left a transmitter or modulator in one scenario, as complex samples with 12-bit integer parts."""
    records = outcome.records["o"]
    for start in range(0, len(records), _CHUNK_SAMPLES):
        sample = unpack(fields_of(SAMPLE), records["beat"][start : start + _CHUNK_SAMPLES])
        yield sample["i"] + 1j * sample["q"]


def _simulated(
    dut: Dut, scenarios: Sequence[Scenario], simulator: str | None, advance: Callable[[int], None]
) -> list[Iterator[np.ndarray]]:
    outcomes = simulate(dut, scenarios, simulator=simulator, advance=advance)
    for outcome in outcomes:
        if outcome.mismatch:
            raise ToolError(f"the simulated transmitter failed at {outcome.mismatch}")
    return [sample_chunks(outcome) for outcome in outcomes]


@lru_cache(maxsize=4)
def timed_dut(design: LutDesign) -> Dut:
    return dut_of(lambda: TimedTransmitter(design), "timed_transmitter")


def timed_scenario(bursts: Sequence[SentBurst], plans: Sequence[BurstPlan], design: LutDesign) -> Scenario:
    """A series for the :class:`TimedTransmitter`, moved in time so that its first sample is number 0."""
    frames, now = [], plans[0].first
    for number, (burst, plan) in enumerate(zip(bursts, plans, strict=True), 1):
        design.require(signal := signal_of(burst))
        start = start_fields(plan, origin=plans[0].first, more=number < len(plans))
        grant = TIMED_GRANT.const(grant_fields(signal) | puncturing_fields(signal) | start).as_bits()
        inputs = {"grant": [grant], **payload_inputs(burst), "segments": segment_beats(plan.entries)}
        cycles = cycle_bound(burst, design) + (plan.end + design.tail - now) * real_time_cycles(design, timed=True)
        frames.append(Frame(str(signal), inputs, {}, cycles))
        now = plan.end
    return scenario_of(frames[0].label, frames, collect={"o": now + design.tail - plans[0].first})


def rtl_placed_chunks(
    bursts: Sequence[SentBurst],
    plans: Sequence[BurstPlan],
    design: LutDesign = DEFAULT_DESIGN,
    simulator: str | None = None,
    advance: Callable[[int], None] = lambda samples: None,
) -> Iterator[np.ndarray]:
    """The gateware's counterpart of `golden.timing.placed_chunks`, from the first burst's first sample."""
    scenario = timed_scenario(bursts, plans, design)
    return _simulated(timed_dut(design), [scenario], simulator, advance)[0]


def rtl_chunks(
    bursts: Sequence[SentBurst],
    design: LutDesign = DEFAULT_DESIGN,
    simulator: str | None = None,
    advance: Callable[[int], None] = lambda samples: None,
) -> list[Iterator[np.ndarray]]:
    """For each burst, the simulated transmitter's output piece by piece. `advance` counts samples made."""
    if any(map(is_punctured, bursts)):
        alone = [timed_scenario([b], [plan_burst(signal_of(b), Placement(), design)], design) for b in bursts]
        return _simulated(timed_dut(design), alone, simulator, advance)
    scenarios = []
    for burst in bursts:
        signal = signal_of(burst)
        design.require(signal)
        frame = Frame(str(signal), transmitter_inputs(burst), {}, cycle_bound(burst, design))
        scenarios.append(scenario_of(str(signal), [frame], collect={"o": signal.samples + design.tail}))
    return _simulated(BLOCKS["transmitter"].dut(design), scenarios, simulator, advance)


def rtl_waveform(burst: SentBurst, design: LutDesign = DEFAULT_DESIGN, simulator: str | None = None) -> np.ndarray:
    """The gateware's counterpart of `golden.lut_waveform`."""
    return np.concatenate(list(rtl_chunks([burst], design, simulator)[0]))
