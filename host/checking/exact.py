"""Checking a design whose output must equal the model's, bit for bit."""

from contextlib import suppress
from dataclasses import replace

from ...cocotb_tests import Frame, Outcome
from .adapter import Adapter
from .examination import Examination
from .frames import fitted_frames, own_frames
from .hints import hardware_hint
from .protocol import PortProtocol
from .readings import Reading, readings
from .results import CheckResult, CheckStep
from .shrinking import listed_inputs, shrunk
from .steps import ladder, scenario_of, step_of

#: Frames that each reading is tried on. One could agree by chance.
_TRIED = 3


def _progress(outcomes: list[Outcome | None]) -> float:
    """The share of the expected values that were right, up to each frame's first mismatch."""
    shares = [
        0 if o is None else 1 if o.mismatch is None else o.mismatch.index / (1 + o.scenario.wanted("o"))
        for o in outcomes
    ]
    return sum(shares) / len(shares)


def _choose(exam: Examination, frames: list[Frame]) -> tuple[Adapter, str | None]:
    """The usual reading of the ports that suits the design best; and any advice on one that suits it better."""
    options: list[tuple[Reading, Adapter, list[Frame]]] = []
    for reading in readings(exam.protocol, exam.given):
        with suppress(ValueError):  # no frame fits this reading
            adapter = exam.adapter(reading.pins)
            if exam.fits_wrapper(adapter):
                first, *others = fitted_frames(frames, adapter, exam.seed)[0]
                options.append((reading, adapter, [first, *others[len(others) // 4 :][: _TRIED - 1]]))
    if len(options) < 2:
        return options[0][1] if options else exam.adapter(exam.protocol.pins), None
    exam.on_step("Finding how the design's ports are meant")
    outcomes = iter(exam.each([(scenario_of("trial", [f]), adapter) for _, adapter, tried in options for f in tried]))
    scores = [_progress([next(outcomes) for _ in tried]) for *_, tried in options]
    ranked = [(*options[n][:2], scores[n]) for n in sorted(range(len(options)), key=lambda n: -scores[n])]
    _, adapter, score = next((entry for entry in ranked if entry[0].advice is None), ranked[0])
    advice = ranked[0][0].advice if ranked[0][2] == 1 > score else None
    return (
        adapter,
        advice and f"the first frames are right if the map says {advice}. Add that, if the design is meant so.",
    )


def _hint(exam: Examination, steps: list[CheckStep], failed: Outcome) -> str | None:
    protocol = exam.protocol
    is_silent = not len(failed.records["o"]) and not protocol.pins["o"]["ready"]
    if is_silent and failed.mismatch and failed.mismatch.kind == "missing":
        return f"{protocol.pins['o']['valid'] or protocol.pins['o']['done']} never rose. See that the map is right."
    if protocol.pins["o"].part == "parity" and failed.scenario.name in ("known-answer", "sizes"):
        words = (failed.scenario.frames[0].expected["o"], failed.records["o"]["beat"])
        wanted, got = (f"{int('0' + ''.join(str(int(beat) & 1) for beat in word), 2):#x}" for word in words)
        return f"as a word, the parity should be {wanted}, and is {got}."
    ports = {port.name: port for port in protocol.target.streams}
    knows = all(step.verdict != "fail" for step in steps[:2])
    hint = hardware_hint(protocol.target.name, failed, ports, knows_the_answers=knows)
    has_ready = any(stream["ready"] for stream in protocol.pins.streams.values())
    return hint if has_ready or not hint else hint.replace("valid and ready are both high", "valid is high")


def _delay_notes(protocol: PortProtocol, outcomes: list[Outcome]) -> list[str]:
    """With no `valid`, the ports cannot tell a register on the output from a sequence that starts a step early."""
    if not outcomes or outcomes[0].mismatch or not protocol.follows_input(protocol.outputs[0]):
        return []
    fed, sent = (int(outcomes[0].records[name]["cycle"][0]) for name in ("i", "o"))
    text = (
        f"The output has no valid, and its first bit was found {sent - fed:+} cycles from the first input. "
        "Unless that is the design's latency, its sequence is out of step"
    )
    return [text] * (sent != fed)


def check_exactly(exam: Examination) -> CheckResult:
    own = own_frames(exam.protocol, exam.seed)
    adapter, hint = _choose(exam, own)
    protocol = adapter.wiring.protocol
    frames, unfit = fitted_frames(own, adapter, exam.seed)
    exam.on_step(f"Playing {len(frames)} frames")
    rungs = ladder(protocol, frames, exam.seed)
    played = exam.climb(rungs, adapter)
    steps = [step_of(rung, played) for rung in rungs]
    notes = [f"{len(unfit)} frames were left out, which the design cannot take. The first: {unfit[0]}"] if unfit else []
    notes += _delay_notes(protocol, played.outcomes)
    result = CheckResult(name=protocol.target.name, steps=steps, mapping=dict(protocol.pins.rows()), notes=notes)
    if not (failure := result.first_failure) or not failure.failed:
        return result
    exam.on_step("Looking for the smallest input that fails")
    smallest = shrunk(exam, adapter, failure.failed)
    return replace(
        result,
        hint=hint or _hint(exam, steps, failure.failed),
        smallest_input=listed_inputs(smallest.scenario.frames, protocol),
        waves=exam.dump(smallest.scenario, adapter),
    )
