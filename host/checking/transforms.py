"""Checking a fixed-point DFT or IFFT, after finding its size, scale, order and latency."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ...cocotb_tests import Frame, Outcome
from ...cocotb_tests.harness.ports import Port
from ...golden.measure.transforms import Transform, best_lag, transforms_of, usual_scale
from .accuracy import Accuracy, Tolerance, complex_of, iq_beats
from .adapter import Adapter
from .examination import Examination
from .lanes import Columns
from .protocol import PortProtocol
from .readings import readings
from .results import CheckResult, CheckStep
from .shrinking import listed_inputs, shrunk
from .steps import Rung, scenario_of, step_of, stress_rungs

#: NB-IoT's own sizes come first.
SIZES = {"dft": (12, 6, 3, 128, 64, 256, 512, 1024, 2048), "ifft": (128, 512, 64, 256, 1024, 2048)}
#: The stimulus starts near full scale, and is made smaller for a design that does not scale as it goes.
_HEADROOM_BITS = (1, 4, 7)
#: Below this likeness, an output is taken for no such transform at all; above that, for exactly this one.
RECOGNISED, _CERTAIN = 0.75, 0.999
UNRECOGNISED = (
    "Its output is no Fourier transform of its input, at any size that was tried. A map can give `sizes`. See too that "
    "the design takes its input as mapped: one that fetches it by address needs a memory in front"
)
_TONES = 12
_SYMBOLS = 14


@dataclass(frozen=True)
class Recognition:
    transform: Transform
    likeness: float
    gain: complex
    #: The values that came before the first result.
    lag: int


def recognise(symbols: np.ndarray, seen: np.ndarray, candidates: Iterator[Transform]) -> Recognition | None:
    """The transform of `symbols`, ``[symbols, inputs]``, that is most like some stretch of `seen`."""
    matches = []
    for transform in candidates:
        reference = np.concatenate([transform(values, number) for number, values in enumerate(symbols)])
        lag, likeness = best_lag(reference, seen)
        if likeness:
            gain = np.vdot(reference, seen[lag : lag + len(reference)]) / np.vdot(reference, reference)
            matches.append(Recognition(transform, likeness, complex(gain), lag))
    # A symbol with its prefix also holds the same symbol without one, which explains less of the output.
    best = max((match.likeness for match in matches), default=0)
    near = [match for match in matches if 1 - match.likeness <= 2 * (1 - best) + 1e-4 and match.likeness > best - 0.02]
    return max(near, key=lambda match: (match.transform.prefixes[0], match.likeness), default=None)


def sizes_to_try(protocol: PortProtocol, names: Sequence[str]) -> list[int]:
    """Those of the map; or else any number in the design's `names`, and then the usual ones."""
    hinted = [int(digits) for name in names for digits in re.findall(r"(?<!\d)\d{1,4}(?!\d)", name)]
    return list(
        protocol.pins.sizes or dict.fromkeys([*(n for n in hinted if 3 <= n <= 4096), *SIZES[protocol.target.name]])
    )


def wrong_kind(match: Recognition, name: str) -> str | None:
    """What makes a recognised transform another than the one that was asked for."""
    if match.transform.inverse != (name == "ifft"):
        kind, other = ("an inverse", "ifft") if match.transform.inverse else ("a forward", "dft")
        return (
            f"It is {kind} transform of {match.transform.size} points. Check it as {other}; or, if it is to be used "
            "with I and Q swapped at both ends, swap them in a map"
        )
    if abs(np.angle(match.gain)) > 0.05:
        return f"Its output is turned by {np.degrees(np.angle(match.gain)):.0f} degrees from the transform's"
    return None


def swapping_hint(protocol: PortProtocol) -> str | None:
    """Where I and Q share a port, the other order of its halves turns a forward transform into an inverse one."""
    wires = {name: protocol.pins[name].data for name in ("i", "o")}
    if any(parts["i"].port != parts["q"].port for parts in wires.values()):
        return None
    lines = (f'i = "{parts["q"]}" and q = "{parts["i"]}" under [{name}]' for name, parts in wires.items())
    return f"if I is in the other half of each word, put in a map {', and '.join(lines)}."


def findings_of(match: Recognition, scale: float, accuracy: Accuracy, **others: Any) -> dict[str, Any]:
    return {**match.transform.to_dict(), "scale": scale, **others, **vars(accuracy)}


@dataclass(frozen=True)
class _Setting:
    """One way of feeding the design."""

    adapter: Adapter
    size: int
    tones: int | None
    headroom_bits: int
    #: Its results come out only as further symbols push them out.
    is_pushed: bool

    @property
    def protocol(self) -> PortProtocol:
        return self.adapter.wiring.protocol

    def symbols(self, rng: np.random.Generator, count: int) -> np.ndarray:
        wire, lanes = self.protocol.pins["i"].data["i"], self.protocol.lanes(self.protocol.inputs[0])
        peak = 1 << max(1, lanes.bits_of(wire) - 1 - self.headroom_bits)
        return rng.integers(1 - peak, peak, (count, self.tones or self.size, 2)) @ np.array([1, 1j])

    def frame(self, label: str, symbols: np.ndarray, expected: np.ndarray) -> Frame:
        sent = np.concatenate([symbols, np.zeros((3 * self.is_pushed, symbols.shape[1]))])
        ends = np.broadcast_to(np.arange(sent.shape[1])[::-1] == 0, sent.shape).ravel()
        inputs = {"i": iq_beats(self.protocol.inputs[0], sent.ravel(), ends)}
        return Frame(label, inputs, {"o": iq_beats(self.protocol.outputs[0], expected)}, 2 * self.size**2 // 16)


def _settings(exam: Examination, size: int, headroom_bits: int) -> Iterator[_Setting]:
    known = exam.protocol.pins.transform
    is_narrow = exam.protocol.target.name == "ifft" and size > _TONES
    tones = [known["tones"]] if "tones" in known else [None, *[_TONES] * is_narrow]
    usual = (reading.pins for reading in readings(exam.protocol, exam.given) if reading.advice is None)
    for pins, count, is_pushed in product(usual, tones, (False, True)):
        yield _Setting(exam.adapter(pins), size, count, known.get("headroom_bits", headroom_bits), is_pushed)


def _probe(exam: Examination, settings: list[_Setting]) -> list[tuple[Recognition, _Setting]]:
    """Feed each setting one symbol, and see what transform comes out."""
    jobs, fed, seen = [], [], dict[Frame, np.ndarray]()

    def keep(frame: Frame, port: Port, columns: Columns) -> int:
        seen[frame] = complex_of(columns)
        return 0

    for setting in settings:
        symbols = setting.symbols(
            np.random.default_rng(exam.seed), 1 if setting.size >= 12 or not setting.is_pushed else 8
        )
        frame = setting.frame("a probe", symbols, np.zeros(1))
        watching = replace(setting.adapter, window=lambda frame, size=setting.size: 6 * size + 64, locate=keep)  # type: ignore[misc]
        with suppress(ValueError):  # its ports cannot take this size
            watching.encode(frame)
            jobs.append((scenario_of("probe", [frame]), watching))
            fed.append((setting, symbols, frame))
    exam.each(jobs)
    found = []
    for setting, symbols, frame in fed:
        candidates = transforms_of(setting.size, setting.tones, setting.protocol.pins.transform)
        match = recognise(symbols, seen[frame], candidates) if frame in seen else None
        # A few values could look like anything, unless they are all that came.
        is_whole = setting.protocol.is_whole(setting.protocol.outputs[0])
        is_telling = frame in seen and (symbols.size >= 12 or is_whole or len(seen[frame]) == setting.size)
        found += [(match, setting)] if match and is_telling else []
    return found


def _discover(exam: Examination) -> tuple[Recognition, _Setting] | None:
    design = exam.simulation.design
    names = [design.top, *(path.stem for path in design.origins.values())]
    names += [
        value for name, value in design.parameters.items() if re.search(r"(?i)^(g_)?n(fft)?$|size|len|point", name)
    ]
    best: tuple[Recognition, _Setting] | None = None

    def consider(settings: Iterator[_Setting]) -> None:
        nonlocal best
        for found in _probe(exam, list(settings)):
            # A later setting is less likely, and so must do clearly better.
            best = found if best is None or 1 - found[0].likeness < (1 - best[0].likeness) / 4 else best

    for size in sizes_to_try(exam.protocol, names):
        exam.on_step(f"Trying it as a transform of {size} points")
        consider(setting for bits in _HEADROOM_BITS for setting in _settings(exam, size, bits))
        if best and best[0].likeness > (_CERTAIN if size < 64 else RECOGNISED):
            break
    return best if best and best[0].likeness > RECOGNISED else None


class _SymbolBench:
    """Frames of symbols for a design whose transform is known, each with its exact output."""

    def __init__(self, setting: _Setting, transform: Transform, scale: float, match: Recognition) -> None:
        self.setting, self.transform, self.scale = setting, transform, scale
        self.ideal: dict[Frame, np.ndarray] = {}
        self.adapter = setting.adapter
        if setting.is_pushed or setting.protocol.is_sampled(setting.protocol.outputs[0]):
            self.adapter = replace(
                setting.adapter, locate=lambda frame, port, seen: best_lag(self.ideal[frame], complex_of(seen))[0]
            )
        if setting.is_pushed:
            self.adapter = replace(self.adapter, window=lambda frame: frame.count("o") + match.lag)

    def frame(self, label: str, symbols: np.ndarray, first: int = 0) -> Frame:
        ideal = self.scale * np.concatenate([self.transform(values, first + n) for n, values in enumerate(symbols)])
        frame = self.setting.frame(label, symbols, ideal)
        self.ideal[frame] = ideal
        return frame

    def rungs(self, seed: int) -> list[Rung]:
        protocol, size = self.setting.protocol, self.transform.size
        symbols = self.setting.symbols(np.random.default_rng([seed, size]), _SYMBOLS)
        if self.setting.is_pushed:
            alone = [self.frame(f"{_SYMBOLS} symbols of {size} points", symbols)]
            reason = "its symbols push each other out, and so are always sent together"
            stress = [
                Rung(r.name, [], reason) if len(r.scenarios) and r.name in ("consecutive", "back-to-back") else r
                for r in stress_rungs(protocol, alone, alone, seed)
            ]
        else:
            alone = [self.frame(f"symbol {n} of {size} points", symbols[n, None]) for n in range(_SYMBOLS // 2)]
            in_a_row = [self.frame(f"symbol {n} of {size} points", symbols[n, None], n) for n in range(_SYMBOLS)]
            stress = list(stress_rungs(protocol, alone[:2], in_a_row, seed))
        return [Rung("accuracy", [scenario_of("accuracy", [frame]) for frame in alone]), *stress]

    def impulses(self, frame: Frame, adapter: Adapter) -> Iterator[Frame]:
        """A symbol with a single value in it, in each of some places."""
        count = self.transform.tones or self.transform.size
        peak = np.abs(self.setting.symbols(np.random.default_rng(0), 1).real).max()
        for place in np.unique(np.r_[np.arange(min(count, 16)), np.linspace(0, count - 1, 16, dtype=int)]):
            yield self.frame(f"an impulse at {place}", peak * (np.arange(count) == place)[None] + 0j)


def _latency(outcome: Outcome) -> int | None:
    """From the first value in to the first value out."""
    fed, sent = (outcome.records[name]["cycle"] for name in ("i", "o"))
    return int(sent[0]) - int(fed[0]) if len(fed) and len(sent) else None


def check_transform(exam: Examination) -> CheckResult:
    name, found = exam.protocol.target.name, _discover(exam)
    if found is None:
        return CheckResult(
            name=name, steps=[CheckStep("transform", "fail", 0, UNRECOGNISED)], mapping=dict(exam.protocol.pins.rows())
        )
    match, setting = found
    protocol, size = setting.protocol, setting.size
    mapping, port = dict(protocol.pins.rows()), protocol.outputs[0]
    if wrong := wrong_kind(match, name):
        return CheckResult(
            name=name,
            steps=[CheckStep("transform", "fail", 0, wrong)],
            mapping=mapping,
            findings=match.transform.to_dict(),
            hint=swapping_hint(protocol) if match.transform.inverse != (name == "ifft") else None,
        )
    exam.on_step("Measuring its error")
    # One symbol gave a first scale. Seven give a better one.
    bench = _SymbolBench(setting, match.transform, abs(match.gain), match)
    actual, ideal = _gathered(bench, exam, exam.climb(bench.rungs(exam.seed)[:1], bench.adapter).outcomes)
    gain = abs(np.vdot(ideal, actual) / np.vdot(ideal, ideal)) if ideal.any() and actual.any() else 1
    bench = _SymbolBench(setting, match.transform, usual_scale(gain * bench.scale, size), match)
    rungs, review = bench.rungs(exam.seed), Tolerance(port, bench.ideal, exam.limits)
    # A design with a port for its size takes several.
    for other in (
        (protocol.pins.sizes or SIZES[name][:3])
        if protocol.pins["i"]["size"] or len(protocol.pins.sizes or ()) > 1
        else ()
    ):
        if other != size:
            rungs.append(_other_size(exam, bench, other))
    played = exam.climb(rungs, bench.adapter)
    accuracy = Accuracy.of(*_gathered(bench, exam, played.outcomes))
    latency = _latency(played.outcomes[0]) if played.outcomes else None
    others = {"latency_cycles": latency, "headroom_bits": setting.headroom_bits}
    result = CheckResult(
        name=name,
        steps=[step_of(rung, played, review) for rung in rungs],
        mapping=mapping,
        findings=findings_of(match, bench.scale, accuracy, **others) | {"limit": str(exam.limits)},
    )
    if not (failure := result.first_failure) or not failure.failed:
        return result
    # An impulse's output may be all within an LSB, so only its largest error counts.
    peak_only = replace(review, limits=replace(exam.limits, lsb=exam.limits.lsb or 4, evm_percent=None))
    smallest = shrunk(exam, bench.adapter, failure.failed, [bench.impulses], peak_only).scenario
    return replace(
        result, smallest_input=listed_inputs(smallest.frames, protocol), waves=exam.dump(smallest, bench.adapter)
    )


def _gathered(bench: _SymbolBench, exam: Examination, outcomes: Sequence[Outcome]) -> tuple[np.ndarray, np.ndarray]:
    """All the values that came, and the ideal ones for them."""
    pairs = [Tolerance(bench.setting.protocol.outputs[0], bench.ideal, exam.limits).pairs(o) for o in outcomes]
    return np.concatenate([np.zeros(0), *(p[0] for p in pairs)]), np.concatenate([np.zeros(0), *(p[1] for p in pairs)])


def _other_size(exam: Examination, bench: _SymbolBench, size: int) -> Rung:
    """Its scale is found anew, since most designs scale by their size."""
    setting = replace(bench.setting, size=size)
    transform = replace(
        bench.transform, size=size, prefixes=tuple(n * size // bench.transform.size for n in bench.transform.prefixes)
    )
    first = _SymbolBench(setting, transform, 1, Recognition(transform, 1, 1, 4 * size))
    actual, ideal = _gathered(first, exam, exam.climb(first.rungs(exam.seed)[:1], first.adapter).outcomes)
    gain = abs(np.vdot(ideal, actual) / np.vdot(ideal, ideal)) if actual.any() else 1
    sized = _SymbolBench(setting, transform, usual_scale(gain or 1, size), Recognition(transform, 1, 1, 4 * size))
    rung = sized.rungs(exam.seed)[0]
    bench.ideal.update(sized.ideal)
    return replace(rung, name=f"size {size}")
