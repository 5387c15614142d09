"""Checking a whole modulator or transmitter of any architecture, by what it puts on the air."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...cocotb_tests import Frame, Mismatch, Scenario
from ...cocotb_tests.blocks.bursts import random_bits
from ...cocotb_tests.blocks.corners import corner_bursts
from ...cocotb_tests.blocks.transmitter import bursts_of_each_kind, cycle_bound, stage_frames, transmitter_inputs
from ...cocotb_tests.harness.beats import pack_fields
from ...cocotb_tests.harness.ports import Port
from ...golden import SAMPLE_RATE, Grant, Preamble, transmit
from ...golden.lut import DEFAULT_DESIGN
from ...golden.measure.bursts import BurstFit, fit_burst
from ...golden.resampling import Resampler
from ...golden.uplink.bursts import SentBurst, signal_of
from .accuracy import ErrorLimits, complex_of, iq_beats
from .adapter import Adapter
from .examination import Examination
from .lanes import Columns
from .protocol import PortProtocol
from .readings import readings
from .results import CheckResult, CheckStep
from .shrinking import listed_inputs
from .steps import Rung, scenario_of, stress_rungs

#: Well within the standard's 17.5 %, and room enough for any sound filter.
DEFAULT_EVM_PERCENT = 5.0
#: Samples to watch for beyond a burst's own: the design's latency, if its output runs freely, and its filter's tail.
_SLACK = 16_384
_LONGEST_MS = 40


def sample_rate_of(protocol: PortProtocol) -> int:
    return protocol.pins.waveform.get("sample_rate", SAMPLE_RATE)


def at_our_rate(samples: np.ndarray, protocol: PortProtocol) -> np.ndarray:
    rate = sample_rate_of(protocol)
    return samples if rate == SAMPLE_RATE else np.concatenate(list(Resampler(rate, SAMPLE_RATE).stream([samples])))


def _bursts(protocol: PortProtocol, seed: int) -> list[SentBurst]:
    """Every kind and every row of the size table; or, for a design that is built for one grant, three payloads."""
    rng = np.random.default_rng(seed)
    if protocol.pins.grant or not any(port.name in ("grant", "settings") for port in protocol.inputs):
        grant = Grant.choose(**protocol.pins.grant)
        return [transmit(grant, random_bits(rng, grant.tbs)) for _ in range(3)]
    bursts = list(bursts_of_each_kind(rng, DEFAULT_DESIGN).values())
    if protocol.target.name == "transmitter":
        bursts += [burst for burst in corner_bursts(rng, DEFAULT_DESIGN) if getattr(signal_of(burst), "tones", 0) == 12]
    return [burst for burst in bursts if signal_of(burst).samples <= _LONGEST_MS * SAMPLE_RATE // 1000]


def _inputs(burst: Any, protocol: PortProtocol, takes: str) -> dict[str, Any]:
    port = protocol.target.stream("i")
    assert port is not None
    if protocol.target.name == "transmitter":
        return transmitter_inputs(burst)
    if protocol.target.stream("settings"):
        return dict(stage_frames(burst, DEFAULT_DESIGN)["modulator"].inputs)
    if port.fields[0].name == "bit":
        return {"i": pack_fields(port.fields, {"bit": burst.scrambled.ravel()})}
    values = (burst.grid if takes == "grid" else burst.symbols).ravel()
    # Spread data has peaks of √12 times its mean.
    return {"i": iq_beats(port, values * 2.0 ** (protocol.lanes(port).bits_of(protocol.pins["i"].data["i"]) - 3))}


def judge_burst(burst: SentBurst, fit: BurstFit | None, limits: ErrorLimits, scenario: str) -> Mismatch | str | None:
    """What is wrong with a burst as it was sent, if anything."""
    label = str(signal_of(burst))
    if fit is None:
        return f"The output holds no whole burst of {label}"
    if fit.first_wrong:
        index, *values = fit.first_wrong
        wanted, got = ({"i": round(value.real, 2), "q": round(value.imag, 2)} for value in values)
        where = {"stage": "the demodulated symbols", "scenario": scenario, "frame": label}
        return Mismatch(kind="value", index=index, cycle=None, expected=wanted, actual=got, **where)  # type: ignore[arg-type]
    limit = DEFAULT_EVM_PERCENT if limits.evm_percent is None else limits.evm_percent
    return (
        f"The EVM is {fit.evm_percent:.1f} %, and the limit {limit:g} % ({label})" if fit.evm_percent > limit else None
    )


def air_steps(fits: list[BurstFit], protocol: PortProtocol) -> list[CheckStep]:
    """The emission mask and a decode, of bursts that were found."""
    if not fits:
        return [CheckStep.skipped(name, "no burst was found") for name in ("mask", "decode")]
    margin, lost = min(fit.mask_margin_db for fit in fits), [fit for fit in fits if fit.is_lost]
    detail = f"The margin is {margin:.1f} dB" + ". If it is meant to have no filter, say so in a map" * (margin < 0)
    mask = CheckStep("mask", "pass" if margin >= 0 else "fail", len(fits), detail)
    if not protocol.pins.waveform.get("mask", True):
        mask = CheckStep.skipped("mask", f"the map says that it has no filter; the margin is {margin:.1f} dB")
    problem = f"The receiver did not decode {signal_of(lost[0].burst)}" if lost else ""
    return [mask, CheckStep("decode", "fail" if lost else "pass", len(fits), problem)]


def findings_of(fits: list[BurstFit]) -> dict[str, Any]:
    if not fits:
        return {}
    worst = {"evm_percent": max(f.evm_percent for f in fits), "mask_margin_db": min(f.mask_margin_db for f in fits)}
    return {"scale": fits[0].scale, "delay_samples": fits[0].delay, **worst}


@dataclass
class _BurstBench:
    exam: Examination
    adapter: Adapter
    takes: str

    def __post_init__(self) -> None:
        self.bursts: dict[Frame, SentBurst] = {}
        self._seen: list[np.ndarray] = []
        ratio = sample_rate_of(self.protocol) / SAMPLE_RATE
        self.adapter = replace(
            self.adapter, window=lambda frame: round(ratio * (frame.extra_cycles // 16 + _SLACK)), locate=self._keep
        )

    @property
    def protocol(self) -> PortProtocol:
        return self.adapter.wiring.protocol

    def _keep(self, frame: Frame, port: Port, columns: Columns) -> int:
        self._seen.append(complex_of(columns))
        return 0

    def frames(self, bursts: list[SentBurst]) -> Iterator[Frame]:
        for burst in bursts:
            with suppress(ValueError):  # the design's ports cannot carry this grant
                expected = {"o": iq_beats(self.protocol.outputs[0], np.zeros(1))}
                frame = Frame(
                    str(signal_of(burst)),
                    _inputs(burst, self.protocol, self.takes),
                    expected,
                    cycle_bound(burst, DEFAULT_DESIGN),
                )
                self.adapter.encode(frame)
                self.bursts[frame] = burst
                yield frame

    def in_a_row(self, frames: list[Frame]) -> Frame:
        """As one frame, since it is not known how many samples each gives. The final burst is judged."""
        inputs = {name: [beat for f in frames for beat in f.inputs.get(name, ())] for name in frames[0].inputs}
        frame = replace(frames[-1], inputs=inputs, extra_cycles=sum(frame.extra_cycles for frame in frames))
        self.bursts[frame] = self.bursts[frames[-1]]
        return frame

    def send(self, scenarios: list[Scenario]) -> list[tuple[BurstFit | None, Mismatch | str | None]]:
        """For each scenario, its burst as it was sent, and what is wrong with it."""
        self._seen.clear()
        outcomes, results = self.exam.each([(scenario, self.adapter) for scenario in scenarios]), []
        seen = iter(self._seen)
        for scenario, outcome in zip(scenarios, outcomes, strict=True):
            burst, has_output = self.bursts[scenario.frames[0]], outcome and len(outcome.records["o"])
            fit = fit_burst(at_our_rate(next(seen), self.protocol), burst) if has_output else None
            breaches = [
                m for m in (outcome.mismatches if outcome else ()) if m.kind in ("unstable", "unknown", "overrun")
            ]
            results.append((fit, breaches[0] if breaches else judge_burst(burst, fit, self.exam.limits, scenario.name)))
        return results


def _choose(exam: Examination, bursts: list[SentBurst]) -> _BurstBench:
    protocol = exam.protocol
    takes_iq = protocol.inputs[-1].fields[0].name == "i"
    forms = (
        [protocol.pins.waveform["takes"]] if "takes" in protocol.pins.waveform else ["grid", "symbols"][: 1 + takes_iq]
    )
    usual = [reading.pins for reading in readings(protocol, exam.given) if reading.advice is None]
    benches = [_BurstBench(exam, exam.adapter(pins), takes) for pins in usual for takes in forms]
    for bench in benches if len(benches) > 1 else ():
        first = next(bench.frames(bursts), None)
        if first and bench.send([scenario_of("trial", [first])])[0][1] is None:
            return bench
    return benches[0]


def check_waveform(exam: Examination) -> CheckResult:
    bursts = _bursts(exam.protocol, exam.seed)
    bench = _choose(exam, bursts)
    protocol, frames = bench.protocol, list(bench.frames(bursts))
    if not frames:
        raise ValueError(f"the design can take none of the bursts of {protocol.target.name}, as mapped")
    short = sorted((f for f in frames if not isinstance(bench.bursts[f], Preamble)), key=lambda f: f.extra_cycles)[:2]
    rungs = [Rung("waveform", [scenario_of("waveform", [frame]) for frame in frames])]
    for rung in stress_rungs(protocol, short[:1], [bench.in_a_row(short)], exam.seed):
        rungs += [replace(rung, scenarios=rung.scenarios[:: 4 if rung.name == "reset" else 1])] * (
            rung.name != "consecutive"
        )
    steps, fits, first_failed = [], list[BurstFit](), None
    for rung in rungs:
        if rung.reason:
            steps.append(CheckStep.skipped(rung.name, rung.reason))
            continue
        exam.on_step(f"Simulating: {rung.name}")
        results = bench.send(list(rung.scenarios))
        fits = fits or [fit for fit, _ in results if fit and rung is rungs[0]]
        wrong = [(s, problem) for s, (_, problem) in zip(rung.scenarios, results, strict=True) if problem]
        scenario, problem = min(wrong, key=lambda entry: entry[0].cycle_limit, default=(None, None))
        first_failed, compared = first_failed or scenario, sum(fit.compared for fit, _ in results if fit)
        mismatch = problem if isinstance(problem, Mismatch) else None
        steps.append(CheckStep(rung.name, "fail" if problem else "pass", compared, str(problem or ""), mismatch))
    steps[1:1] = air_steps(fits, protocol)
    notes = [f"{len(bursts) - len(frames)} bursts were left out, which the design cannot take"] * (
        len(frames) < len(bursts)
    )
    notes += [f"It was sent {frames[0].label}; a map's [fixed_grant] can give another"] * (
        len(bursts) == 3 and not protocol.pins.grant
    )
    findings = findings_of(fits) | ({"takes": bench.takes} if protocol.inputs[-1].fields[0].name == "i" else {})
    result = CheckResult(
        name=protocol.target.name, steps=steps, mapping=dict(protocol.pins.rows()), findings=findings, notes=notes
    )
    if first_failed is None:
        return result
    return replace(
        result,
        smallest_input=listed_inputs(first_failed.frames, protocol),
        waves=exam.dump(first_failed, bench.adapter),
    )
