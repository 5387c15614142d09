"""The plan of a sweep: random bursts, each steered to a coverage bin that none before it has hit."""

import re
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..gateware import cycles_per_sample
from ..golden import Grant, LutDesign, NprachResource, Preamble, transmit
from ..golden.checks import one_of
from ..golden.uplink.numerology import SAMPLES_PER_MS
from .blocks.bursts import frame_before, pick, random_bits, random_grant, random_preamble, random_resource
from .blocks.transmitter import scenario_of, transmitter_frame
from .coverage import Bin, features, functional_coverage, hits
from .harness.scenario import Scenario

MAX_TRANSMISSIONS = 100_000
_ATTEMPTS = 5000
_GRANT_FIELDS = {field.name for field in fields(Grant)}
#: A DAC's pace multiplies the cycles of all but twelve tones, so only bursts up to this long get it.
_PACED_MS = 8


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    signal: Grant | Preamble
    payload: np.ndarray
    seed: int

    @property
    def features(self) -> dict[str, Any]:
        return features(self.signal, bool(self.payload[0]) if len(self.payload) == 1 else None)

    def scenario(self, design: LutDesign) -> Scenario:
        """The burst with every stage watched, taken at a DAC's pace or with random stalls."""
        signal = self.signal
        burst = signal if isinstance(signal, Preamble) else transmit(signal, self.payload)
        frames = [transmitter_frame(burst, design, stages=True)]
        if signal.samples <= _PACED_MS * SAMPLES_PER_MS or getattr(signal, "tones", 1) == 12:
            return scenario_of(self.name, frames, pace=cycles_per_sample(design), idle=0.2, seed=self.seed)
        return scenario_of(self.name, frames, idle=0.5, stall=0.1, seed=self.seed)


def _resources(rng: np.random.Generator, wanted: Bin) -> tuple[NprachResource, ...]:
    for name in ("period", "start", "repetitions"):
        if f"resource_{name}" in wanted:
            number, value = wanted[f"resource_{name}"]
            return (random_resource(rng, 2, format=number, **{name: value}),)
    count = wanted.get("resources", int(wanted.get("postponed", rng.random() < 0.1)))
    return tuple(random_resource(rng, 2) for _ in range(count))


def _draw(rng: np.random.Generator, design: LutDesign, wanted: Bin) -> Grant | Preamble:
    """A signal with the bin's own fields, and a fair chance of the derived ones."""
    given = {name: value for name, value in wanted.items() if name in _GRANT_FIELDS}
    if wanted["channel"] == "nprach":
        return random_preamble(rng, **{"repetitions": pick(rng, (1, 2))} | given)
    grant = random_grant(rng, design, max_ms=512 if wanted.get("gap") else pick(rng, (4, 16, 16, 48)), **given)
    if resources := _resources(rng, wanted):
        return replace(grant, nprach=resources, frame=frame_before(rng, resources[0], 0))
    return grant


def _case(rng: np.random.Generator, design: LutDesign, wanted: Bin, number: int) -> Case:
    for _ in range(_ATTEMPTS):
        with suppress(ValueError):  # the resources may leave no room
            signal = _draw(rng, design, wanted)
            payload = random_bits(rng, getattr(signal, "tbs", 0))
            case = Case(f"sweep-{number}", signal, payload, int(rng.integers(1 << 31)))
            if hits(case.features, wanted):
                return case
    raise RuntimeError(f"no random burst hit the coverage bin {wanted}")


def plan_sweep(design: LutDesign, seed: int = 1, at_least: int = 1000) -> list[Case]:
    """Bursts that hit every bin, and then more up to `at_least`. The plan depends on the arguments alone."""
    one_of("the number of transmissions", at_least, range(1, MAX_TRANSMISSIONS + 1))
    rng = np.random.default_rng([one_of("seed", seed, range(1 << 32)), *b"sweep"])
    bins = [wanted for point in functional_coverage([], design) for wanted in point.bins]
    cases: list[Case] = []
    seen: list[dict[str, Any]] = []
    for wanted in bins:
        if not any(hits(found, wanted) for found in seen):
            cases.append(_case(rng, design, wanted, len(cases) + 1))
            seen.append(cases[-1].features)
    while len(cases) < at_least:
        cases.append(_case(rng, design, {"channel": pick(rng, bins)["channel"]}, len(cases) + 1))
    return cases


def sweep_case(name: str, design: LutDesign, seed: int) -> Case | None:
    """The burst that a sweep of any length calls `name`, such as "sweep-17"."""
    number = re.fullmatch(r"sweep-([1-9][0-9]{0,5})", name)
    return plan_sweep(design, seed, int(number[1]))[int(number[1]) - 1] if number else None
