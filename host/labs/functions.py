"""A submission that is a Python function."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...cocotb_tests import Mismatch
from ...cocotb_tests.blocks.bursts import random_bits, random_preamble, random_resource, random_transmission
from ...cocotb_tests.blocks.uplink import MODES
from ...golden import Grant, Transmission, transmit
from ...golden.coding.qpp import QPP_PARAMETERS
from ...golden.lut import DEFAULT_DESIGN
from ...golden.uplink.dmrs_tables import SEQUENCE_COUNTS
from ...golden.uplink.nprach_formats import PREAMBLE_FORMATS
from ..checking.hints import value_hint
from .ladder import FIXED_SEED
from .lessons import Lab, describe_value, simple_burst
from .results import Step
from .submission import Submission, run_python

Call = tuple[Any, ...]
_BURSTS, _SECONDS, _TOLERANCE = 24, 60, 1e-6


def call_function(lab: Lab, submission: Submission, calls: Sequence[Call]) -> tuple[list[np.ndarray], str | None]:
    """The results of the calls that returned, and why the rest did not."""
    results = []
    with run_python(submission, (lab.name, list(calls)), _SECONDS) as (folder, problem):
        for number in range(len(calls)):
            try:
                results.append(np.load(folder / f"{number}.npy", allow_pickle=False).astype(complex))
            except (OSError, ValueError, EOFError, TypeError):
                return results, problem or "Your program ended before it had answered."
    return results, None


def _postponed(rng: np.random.Generator, burst: Transmission, number: int) -> Transmission:
    """Some resources miss the grant's subcarriers, and some have occasions long enough to pause."""
    given: dict[str, Any] = {"format": number % 3, "period": 160, "repetitions": 2}
    if number % 2:
        whole = {"subcarrier_offset": 0, "subcarriers": PREAMBLE_FORMATS[number % 3].subcarriers}
        given |= {"period": 2560, "start": 8, "repetitions": 32 if number % 3 == 2 else 128, **whole}
    grant = replace(burst.grant, frame=1, nprach=(random_resource(rng, **given),))
    return transmit(grant, burst.payload)


def _random_calls(lab: Lab, seed: int) -> list[Call]:
    rng, calls = np.random.default_rng([seed, *lab.name.encode()]), []
    design = replace(DEFAULT_DESIGN, code=lab.needs.get("code", "turbo"))
    for number in range(_BURSTS):
        burst: Any = random_preamble(rng) if lab.name == "nprach" else None
        burst = burst or random_transmission(rng, design, max_ms=700 if lab.name == "scheduler" else 8, **lab.needs)
        if lab.name == "scheduler" and number % 2:
            burst = _postponed(rng, burst, number // 2)
        calls += lab.calls(burst)[-2:]
    return calls


def _table_calls(lab: Lab) -> Iterator[Call]:
    """A call for each entry of the tables that the stage has, of which random bursts would meet only some."""
    rng = np.random.default_rng(FIXED_SEED)
    if lab.name == "turbo":
        yield from ((random_bits(rng, size),) for size in QPP_PARAMETERS)
    elif lab.name == "dmrs":
        for tones, count in SEQUENCE_COUNTS.items():
            shifts = {3: 3, 6: 4}.get(tones, 1)
            yield from ((Grant(tones=tones, cell_id=u, cyclic_shift=u % shifts),) for u in range(count))
    elif lab.name != "nprach":
        design = replace(DEFAULT_DESIGN, code=lab.needs.get("code", "turbo"))
        for mode in (mode for mode in MODES if all(mode.get(n, value) == value for n, value in lab.needs.items())):
            for modulation in ("bpsk", "qpsk") if mode["tones"] == 1 else ("qpsk", "16qam"):
                fields: dict[str, Any] = {**mode, "modulation": modulation, **lab.needs}
                with suppress(ValueError):  # format 2 has only BPSK
                    yield from lab.calls(random_transmission(rng, design, max_ms=8, **fields))[-1:]


def _shown(value: complex) -> str:
    return f"{value.real:.6g}" if abs(value.imag) < 1e-12 else f"{value:.6g}"


def _judge(lab: Lab, step: str, marks: int, call: Call, actual: np.ndarray) -> Step | None:
    """None if the result is right."""
    expected = np.asarray(lab.model(*call))
    expected = expected if np.iscomplexobj(expected) else expected.astype(float)
    given = dict(zip(lab.signature.split(", "), call, strict=True))
    label = ", ".join(f"{name} = {describe_value(value)}" for name, value in given.items())
    if actual.shape != expected.shape:
        index, problem = 0, f"The result should have the shape {list(expected.shape)}, and has {list(actual.shape)}"
    else:
        error = np.exp(1j * actual) - np.exp(1j * expected) if lab.name == "rotation" else actual - expected
        if not (wrong := np.flatnonzero(~(np.abs(error) <= _TOLERANCE))).size:
            return None
        index = int(wrong[0])
        place = ", ".join(map(str, np.unravel_index(index, expected.shape)))
        problem = f"Result[{place}] should be {_shown(expected.flat[index])}, and is {_shown(actual.flat[index])}"
    hint = value_hint(lab.name, given, expected.ravel(), np.real_if_close(actual).ravel())
    mismatch = Mismatch(kind="value", stage="result", index=index, cycle=None, scenario=step, frame=label)
    return Step(step, marks, f"{problem}, for {label}.", hint, index, mismatch)


def check_function(lab: Lab, submission: Submission, seed: int, marks: Mapping[str, int]) -> list[Step]:
    drawn = (call for each in dict.fromkeys((FIXED_SEED, seed)) for call in _random_calls(lab, each))
    every = {"known-answer": lab.calls(simple_burst(lab))[:1], "sizes": [*_table_calls(lab), *drawn]}
    by_step = {step: every[step] for step in marks}
    results, problem = call_function(lab, submission, [call for calls in by_step.values() for call in calls])
    steps = []
    for step, calls in by_step.items():
        answers, results = results[: len(calls)], results[len(calls) :]
        wrong = next(
            filter(None, (_judge(lab, step, marks[step], *pair) for pair in zip(calls, answers, strict=False))), None
        )
        unanswered = problem if len(answers) < len(calls) else None
        steps.append(wrong or Step(step, marks[step], unanswered, compared=sum(a.size for a in answers)))
    return steps
