"""Checking a design that sends modulation symbols or reference values as I and Q, on a scale of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...cocotb_tests import Frame
from ...cocotb_tests.harness.beats import unpack
from ...golden.lut.symbols import reference_values, symbol_values
from .accuracy import Accuracy, Tolerance, iq_beats, samples_in
from .adapter import columns_of
from .examination import Examination
from .frames import fitted_frames, own_frames
from .protocol import PortProtocol
from .readings import readings
from .results import CheckResult
from .shrinking import listed_inputs, shrunk
from .steps import ladder, scenario_of, step_of

_TRIED = 12


def ideal_points(frame: Frame, protocol: PortProtocol) -> np.ndarray:
    """The standard's values, of unit power, from the beats that our own block sends."""
    block, settings = protocol.target.block, protocol.target.stream("settings")
    assert block is not None
    assert settings is not None
    sent = unpack(next(port.fields for port in block.dut().ports if port.name == "o"), frame.expected["o"])
    if "thirds" in sent:
        return reference_values(sent["outer"], sent["thirds"])
    return symbol_values(sent["outer"], sent["inner"], qam16=columns_of(frame, settings)["modulation"][0] == 2)


def scale_of(actual: np.ndarray, ideal: np.ndarray) -> float:
    """The positive factor that fits best. A median, so that a few wrong values do not move it."""
    count = min(len(actual), len(ideal))
    return float(np.median(np.abs(actual[:count]) / np.abs(ideal[:count]))) or 1.0 if count else 1.0


def with_tolerance(frames: Sequence[Frame], protocol: PortProtocol, scale: float) -> dict[Frame, np.ndarray]:
    """The frames with I and Q for their output, each with its exact values."""
    ideal = [scale * ideal_points(frame, protocol) for frame in frames]
    port = protocol.outputs[0]
    return {
        replace(frame, expected={"o": iq_beats(port, values)}): values
        for frame, values in zip(frames, ideal, strict=True)
    }


def check_points(exam: Examination) -> CheckResult:
    port, own, tried = exam.protocol.outputs[0], own_frames(exam.protocol, exam.seed), []
    for reading in (reading for reading in readings(exam.protocol, exam.given) if reading.advice is None):
        adapter = exam.adapter(reading.pins)
        frames, unfit = fitted_frames(own, adapter, exam.seed)
        some = with_tolerance(frames[:: -(-len(frames) // _TRIED)], exam.protocol, 1)
        outcomes = exam.each([(scenario_of("trial", [frame]), adapter) for frame in some])
        pairs = [Tolerance(port, some, exam.limits).pairs(outcome) for outcome in outcomes if outcome]
        actual, ideal = (np.concatenate([np.zeros(0), *(pair[n] for pair in pairs)]) for n in (0, 1))
        scale = scale_of(actual, ideal)
        tried.append((Accuracy.of(actual, scale * ideal).evm_percent, scale, adapter, frames, unfit))
    _, scale, adapter, frames, unfit = min(tried, key=lambda entry: entry[0])
    protocol = adapter.wiring.protocol
    review = Tolerance(port, with_tolerance(frames, protocol, scale), exam.limits)
    rungs = ladder(protocol, list(review.ideal), exam.seed)
    played = exam.climb(rungs, adapter)
    pairs = [review.pairs(outcome) for outcome in played.outcomes if len(samples_in(outcome, port))]
    accuracy = Accuracy.of(*(np.concatenate([np.zeros(0), *(pair[n] for pair in pairs)]) for n in (0, 1)))
    result = CheckResult(
        name=protocol.target.name,
        steps=[step_of(rung, played, review) for rung in rungs],
        mapping=dict(protocol.pins.rows()),
        findings={"scale": scale, **vars(accuracy), "limit": str(exam.limits)},
        notes=[f"{len(unfit)} frames were left out, which the design cannot take. The first: {unfit[0]}"]
        if unfit
        else [],
    )
    if not (failure := result.first_failure) or not failure.failed:
        return result
    smallest = shrunk(exam, adapter, failure.failed, (), review).scenario
    return replace(result, smallest_input=listed_inputs(smallest.frames, protocol), waves=exam.dump(smallest, adapter))
