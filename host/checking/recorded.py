"""The verdict on a design's recorded signals, whether they come from a dump or from a scoreboard."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...cocotb_tests import Frame, Mismatch, Outcome
from ...cocotb_tests.blocks.answers import burst_from
from ...golden.measure.bursts import fit_burst
from ...golden.measure.transforms import transforms_of, usual_scale
from ..hdl import HdlPort
from . import transforms, waveforms
from .accuracy import Accuracy, ErrorLimits, Tolerance, complex_of
from .adapter import Adapter
from .designs import MapNeeded, best_form
from .frames import as_sent
from .inference import Inferred
from .map_file import MapFile
from .names import Name
from .pinmap import PinMap
from .points import scale_of, with_tolerance
from .protocol import PortProtocol
from .readings import readings
from .results import CheckResult, CheckStep
from .targets import BlockForm
from .trace import Episode, Samples, episodes
from .wiring import Wiring

Reader = Callable[[str], Samples]


def with_directions(ports: Sequence[HdlPort], *, affix_is_direction: bool) -> list[HdlPort]:
    """Signals, with the directions that their names suggest. One that suggests none is taken for an input.

    `o_ready` is the output stream's `ready` in one convention, and a `ready` that is an output in the other.
    """

    def is_input(name: Name) -> bool:
        side = name.says_input is not False
        is_affix = bool({"i", "o"} & {name.words[0], name.words[-1]}) if name.words else False
        return side != (bool(name.rank("ready")) and not (affix_is_direction and is_affix))

    return [
        port if port.is_input is not None else replace(port, is_input=is_input(Name.of(port.name))) for port in ports
    ]


def mappings(forms: Sequence[BlockForm], ports: Sequence[HdlPort], file: MapFile) -> list[Inferred]:
    """Each whole map that the signals' names allow. Signals within the design are among them, and are passed over."""
    found = []
    for affix_is_direction in (False, True):
        guessed = with_directions(ports, affix_is_direction=affix_is_direction)
        inferred = best_form(forms, guessed, file, {}, named=ports)
        enables = {
            name: 1
            for name, value in inferred.pins.ties.items()
            if value == 1
            and Name.of(name).rank("valid")
            and (name in inferred.given.ties or Name.of(name).is_clock_enable)
        }
        found.append(replace(inferred, loose=(), pins=replace(inferred.pins, ties=enables)))
    whole = [each for each in found if each.is_whole]
    if not whole:
        raise MapNeeded(min(found, key=lambda each: len(each.missing)), None)
    if not whole[0].pins.clocks:
        raise ValueError("cannot tell which signal is the clock; a map can name it")
    return whole[:1] if whole[0].pins == whole[-1].pins else whole


def active_cycles(pins: PinMap, read: Reader, length: int) -> np.ndarray:
    """Whether each cycle counts. One in which a clock enable is low does not, unless the design is in reset."""
    is_active = np.ones(length, bool)
    for name in pins.ties:
        is_active &= read(name).values == 1
    for wire in pins.resets or ():
        is_active |= (read(wire.port.name).values >> wire.low & 1) != wire.inverted
    return is_active


def _is_cut_short(mismatch: Mismatch, outcome: Outcome, episode: Episode, is_final: bool) -> bool:
    """A reset, or the end of the recording, may come before a frame is over. That is no fault of the design's."""
    if mismatch.kind == "extra":
        return episode.has_open_frame
    moved = [int(episode.transfers(port).max(initial=0)) for port in episode.protocol.target.streams]
    return mismatch.kind == "missing" and (not is_final or len(episode.cycles) - max(moved) < 16)


def _frames(episode: Episode) -> list[tuple[Frame, int, int]]:
    protocol, block = episode.protocol, episode.protocol.target.block
    assert block is not None
    return [(as_sent(frame, protocol), first, last) for frame, first, last in episode.jobs(block.frame_for)]


def _reviewed(episode: Episode, limits: ErrorLimits, findings: dict[str, Any]) -> Outcome | None:
    protocol, jobs, adapter = episode.protocol, _frames(episode), Adapter(Wiring(episode.protocol))
    if not jobs:
        return None
    if protocol.target.kind != "points":
        return episode.outcome(jobs, adapter)
    port, frames = protocol.outputs[0], [frame for frame, *_ in jobs]
    actual = complex_of(episode.values(port, episode.transfers(port)))
    findings["scale"] = scale_of(actual, np.concatenate(list(with_tolerance(frames, protocol, 1).values())))
    review = Tolerance(port, with_tolerance(frames, protocol, findings["scale"]), limits)
    return review(episode.outcome([(f, *job[1:]) for f, job in zip(review.ideal, jobs, strict=True)], adapter))


def _judge_frames(parts: Sequence[Episode], limits: ErrorLimits) -> CheckResult:
    protocol, findings = parts[0].protocol, dict[str, Any]()
    compared, frames, wrong, notes = 0, 0, list[Mismatch](), []
    for episode in parts:
        if outcome := _reviewed(episode, limits, findings):
            cut = [m for m in outcome.mismatches if _is_cut_short(m, outcome, episode, episode is parts[-1])]
            wrong += [mismatch for mismatch in outcome.mismatches if mismatch not in cut]
            compared += outcome.compared
            frames += len(outcome.scenario.frames) - any(mismatch.kind == "missing" for mismatch in cut)
            notes += [f"A frame was cut short in cycle {episode.cycles.stop}"] * bool(cut)
    if not frames and not wrong:
        raise ValueError(f"the signals hold no whole frame, in and out, with {_summary(protocol)}")
    values = [m for m in wrong if m.kind not in ("unstable", "unknown")]
    breaches = [m for m in wrong if m not in values]
    steps = [_step("values", compared, values, f"{frames} frame{'s' * (frames > 1)}")]
    if protocol.pins["o"]["valid"]:
        steps.insert(
            bool((values and breaches and (values[0].cycle or 0) < (breaches[0].cycle or 0)) or not breaches),
            _step("handshake", 0, breaches),
        )
    else:
        steps.append(CheckStep.skipped("handshake", "the output has no valid"))
    return CheckResult(name=protocol.target.name, steps=steps, findings=findings, notes=notes[:3])


def _summary(protocol: PortProtocol) -> str:
    return "; ".join(f"{name}: {text}" for name, text in protocol.pins.rows())


def _told(mismatch: Mismatch) -> str:
    """A recording has no cycle limit, and the transfers before a mismatch are there to be seen."""
    return str(replace(mismatch, transfers=None)).replace("the cycle limit", "the signals end")


def _step(name: str, compared: int, wrong: Sequence[Mismatch], detail: str = "") -> CheckStep:
    return (
        CheckStep(name, "fail", compared, _told(wrong[0]), wrong[0])
        if wrong
        else CheckStep(name, "pass", compared, detail)
    )


def _streams(episode: Episode) -> tuple[np.ndarray, np.ndarray]:
    fed, sent = (complex_of(episode.values(port, episode.transfers(port))) for port in episode.protocol.target.streams)
    return fed, sent


def _transform_fits(episode: Episode) -> Iterator[tuple[transforms.Recognition, np.ndarray, np.ndarray]]:
    """For each size: the transform most like the output, with the values that came and the ideal ones."""
    protocol, (fed, sent) = episode.protocol, _streams(episode)
    for size in transforms.sizes_to_try(protocol, []):
        known = protocol.pins.transform
        for tones in [known["tones"]] if "tones" in known else [None, *[12] * (protocol.target.name == "ifft")]:
            width = tones or size
            symbols = fed[: len(fed) - len(fed) % width].reshape(-1, width)
            first = symbols[: max(1, min(len(symbols), len(sent) // (2 * size), 256 // size + 1))]
            if first.size and (match := transforms.recognise(first, sent, transforms_of(size, tones, known))):
                ideal = np.concatenate([match.transform(values, number) for number, values in enumerate(symbols)])
                actual = sent[match.lag : match.lag + len(ideal)]
                yield match, actual, ideal[: len(actual)]


def _judge_transform(parts: Sequence[Episode], limits: ErrorLimits) -> CheckResult:
    name, episode = parts[0].protocol.target.name, max(parts, key=lambda part: len(_streams(part)[1]))
    fits = list(_transform_fits(episode))
    if not fits:
        raise ValueError(f"the signals hold no whole symbol and its result, with {_summary(episode.protocol)}")
    likeness = [abs(np.vdot(i, a)) / (np.linalg.norm(i) * np.linalg.norm(a) + 1e-30) for _, a, i in fits]
    # An impulse or a tone suits both directions, and then the one that was asked for is taken.
    is_asked = [match.transform.inverse == (name == "ifft") for match, *_ in fits]
    match, actual, ideal = fits[int(np.argmax(np.array(likeness) + 1e-6 * np.array(is_asked)))]
    problem = transforms.wrong_kind(match, name)
    if max(likeness) < transforms.RECOGNISED:
        problem = transforms.UNRECOGNISED
    if problem:
        return CheckResult(name=name, steps=[CheckStep("transform", "fail", 0, problem)])
    scale = usual_scale(float(abs(np.vdot(ideal, actual) / np.vdot(ideal, ideal))), match.transform.size)
    accuracy = Accuracy.of(actual, scale * ideal)
    verdict = "pass" if limits.allow(accuracy) else "fail"
    worst = f"; the largest error is at value {int(np.abs(actual - scale * ideal).argmax())}" * (verdict == "fail")
    findings = transforms.findings_of(match, scale, accuracy) | {"limit": str(limits)}
    return CheckResult(
        name=name, steps=[CheckStep("accuracy", verdict, len(actual), f"{accuracy}{worst}")], findings=findings
    )


def _judge_waveform(parts: Sequence[Episode], limits: ErrorLimits) -> CheckResult:
    protocol, fits, problems = parts[0].protocol, [], list[Mismatch | str]()
    if protocol.target.name != "transmitter" or protocol.pins.grant:
        raise ValueError("recorded signals are judged as a waveform only for a transmitter that has the grant's ports")
    for episode in parts:
        port = protocol.outputs[0]
        samples = waveforms.at_our_rate(complex_of(episode.values(port, episode.transfers(port))), protocol)
        for burst, *_ in episode.jobs(burst_from):
            fit = fit_burst(samples, burst)
            fits += [fit] if fit else []
            problems += filter(None, [waveforms.judge_burst(burst, fit, limits, "dump")])
    if not fits and not problems:
        raise ValueError(f"the signals hold no whole grant and payload, with {_summary(protocol)}")
    problem, compared = next(iter(problems), None), sum(fit.compared for fit in fits)
    step = CheckStep(
        "waveform",
        "fail" if problem else "pass",
        compared,
        str(problem or ""),
        problem if isinstance(problem, Mismatch) else None,
    )
    return CheckResult(
        name="transmitter", steps=[step, *waveforms.air_steps(fits, protocol)], findings=waveforms.findings_of(fits)
    )


_JUDGES = {"exact": _judge_frames, "points": _judge_frames, "transform": _judge_transform, "waveform": _judge_waveform}


def _rank(result: CheckResult) -> tuple[bool, int]:
    mismatch = result.first_mismatch
    return result.passed, result.compared if result.passed else (mismatch.cycle or 0 if mismatch else 0)


def judge_recorded(options: Sequence[Inferred], read: Reader, length: int, limits: ErrorLimits) -> CheckResult:
    """Under the reading of the signals that suits them best. `read` gives a signal's `length` samples."""
    results, errors = [], []
    for inferred in options:
        for reading in readings(PortProtocol(inferred.target, inferred.pins), inferred.given):
            try:
                protocol = PortProtocol(inferred.target, reading.pins)
                if not (parts := episodes(protocol, read, length)):
                    raise ValueError(f"the design is in reset all the time, with {_summary(protocol)}")
                result = _JUDGES[inferred.target.kind](parts, limits)
            except ValueError as error:
                errors.append(error)
                continue
            results.append((replace(result, mapping=dict(reading.pins.rows()), cycles=length), reading.advice))
            if result.passed and reading.advice is None and len(options) == 1:
                return results[-1][0]
    usual = [result for result, advice in results if advice is None]
    if not usual:
        raise errors[0]
    best, advice = max(usual, key=_rank), next((advice for result, advice in results if result.passed), None)
    return (
        best
        if best.passed or not advice
        else replace(best, hint=f"it is right if the map says {advice}. Add that, if the design is meant so.")
    )
