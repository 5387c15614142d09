"""Frames and scenarios for the whole transmitter."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...gateware import GRANT, Fault, cycles_per_sample, grant_fields
from ...gateware.layouts import BYTE
from ...golden import Grant, LutDesign, NprachResource, Preamble, Transmission, transmit
from ...golden.lut import lut_chunks
from ...golden.lut.symbols import symbols_of
from ...golden.uplink.bursts import SentBurst, is_punctured, signal_of
from ..block import Model
from ..harness.beats import pack
from ..harness.scenario import MAX_CYCLES, Frame, Scenario
from .bursts import random_preamble, random_transmission
from .coding import coding_frames
from .grant_space import illegal_preamble_frames, npusch_frames, refused_frame
from .uplink import (
    OVERLONG_RESOURCE,
    dmrs_frame,
    mapper_frame,
    modulator_frame,
    nprach_frame,
    pack_samples,
    scheduler_frame,
)

#: Coding the largest block, and looking for a free subframe behind the longest NPRACH occasion.
_START_CYCLES = 50_000
_CYCLES_FOR_RESOURCE = 1_500_000

EXAMPLE, EVERY_FIELD = "example", "every-field"
#: A transmission of each kind: its name, the allocation that it needs, and the fields that are not random.
KINDS: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("12-tones", "12", {"tones": 12, "modulation": "qpsk", "resource_units": 1, "repetitions": 8}),
    ("6-tones", "6", {"tones": 6, "modulation": "qpsk", "resource_units": 1, "repetitions": 4}),
    ("3-tones", "3", {"tones": 3, "modulation": "qpsk", "resource_units": 1, "repetitions": 2}),
    ("16qam", "12", {"tones": 12, "modulation": "16qam", "tbs": 2536, "resource_units": 5}),
    ("1-tone", "1", {"format": 1, "spacing": 15, "tones": 1, "modulation": "qpsk", "max_ms": 8}),
    ("1-tone-narrow", "1", {"format": 1, "spacing": 3.75, "modulation": "bpsk", "max_ms": 32}),
    ("format-2", "1", {"format": 2, "spacing": 15, "repetitions": 2}),
    ("format-2-narrow", "1", {"format": 2, "spacing": 3.75, "repetitions": 1}),
    (
        "postponed",
        "1",
        {"format": 2, "spacing": 15, "repetitions": 2, "frame": 0, "slot": 14}
        | {"nprach": (NprachResource(period=40, subcarriers=48),)},
    ),
    ("gap", "1", {"format": 1, "spacing": 3.75, "resource_units": 10, "repetitions": 1}),
    *((f"nprach-{n}", "nprach", {"format": n, "repetitions": 2 - n // 2}) for n in range(3)),
)
#: These would take long at the pace of a DAC, and have no symbol that a shorter kind lacks.
_UNPACED = ("gap", "1-tone-narrow", "nprach-2")


def payload_inputs(burst: SentBurst) -> dict[str, Any]:
    """The beats of the port `i`, if there are any."""
    if isinstance(burst, Preamble):
        return {}
    return {"i": pack(BYTE, data=np.packbits(burst.payload) if burst.grant.format == 1 else burst.payload)}


def transmitter_inputs(burst: SentBurst, **changes: Any) -> dict[str, Any]:
    """The beats of the ports `grant` and `i`. `changes` replace fields of the grant."""
    if is_punctured(burst):
        raise ValueError("the block `transmitter` punctures no symbol; `tx` and a core built with --timed do")
    return {"grant": [GRANT.const(grant_fields(signal_of(burst)) | changes).as_bits()], **payload_inputs(burst)}


def cycle_bound(burst: SentBurst, design: LutDesign) -> int:
    """More cycles than a burst needs, even at the pace of a DAC."""
    signal = signal_of(burst)
    searching = _CYCLES_FOR_RESOURCE * len(getattr(signal, "nprach", ()))
    return _START_CYCLES + searching + (signal.samples + design.tail) * (cycles_per_sample(design) + 1)


def _inner_frames(burst: SentBurst) -> dict[str, Frame]:
    if isinstance(burst, Preamble):
        return {"nprach": nprach_frame(burst)}
    timing = {"scheduler": scheduler_frame(burst.grant), "dmrs": dmrs_frame(burst.grant)}
    return coding_frames(burst) | timing | {"mapper": mapper_frame(burst)}


def stage_frames(burst: SentBurst, design: LutDesign) -> dict[str, Frame]:
    """What goes into and comes out of each stage that a burst passes through."""
    design.require(signal_of(burst))
    return _inner_frames(burst) | {"modulator": modulator_frame(str(signal_of(burst)), symbols_of(burst), design)}


def transmitter_frame(
    burst: SentBurst, design: LutDesign, *, stages: bool = False, model: Model | None = None
) -> Frame:
    """With `stages`, each inner stage's output is expected too. Such a frame must be alone in its scenario.

    With no `model`, the samples are those of `lut_waveform`, made piece by piece so that any burst fits in memory.
    """
    design.require(signal_of(burst))
    samples = pack_samples(lut_chunks(burst, design) if model is None else [model(burst, design)])
    expected = {"o": samples, "status": np.array([Fault.NONE], np.uint32)}
    inner = {name: frame.expected["o"] for name, frame in _inner_frames(burst).items()} if stages else {}
    return Frame(str(signal_of(burst)), transmitter_inputs(burst), inner | expected, cycle_bound(burst, design))


def _at_rest(frame: Frame) -> Frame:
    """The same, and then the status outputs are read."""
    fault = int(frame.expected["status"][0])
    outputs = {"busy": 0, "done": 0, "error": int(fault != Fault.NONE), "fault": fault}
    return replace(frame, expected={**frame.expected, **outputs})


def scenario_of(name: str, frames: list[Frame], *, slowness: int = 1, **options: Any) -> Scenario:
    limit = min(MAX_CYCLES, slowness * sum(frame.extra_cycles for frame in frames))
    return Scenario(name=name, frames=frames, cycle_limit=limit, **options)


def _has(design: LutDesign, allocation: str) -> bool:
    return any(name.partition("@")[0] == allocation for name in design.allocations)


def _short_burst(rng: np.random.Generator, design: LutDesign) -> SentBurst:
    if design.allocations == ("nprach",):
        return random_preamble(rng, format=0, repetitions=1)
    return random_transmission(rng, design, spacing=15, max_ms=2)


def _refusals(rng: np.random.Generator, design: LutDesign) -> Iterator[Frame]:
    yield refused_frame("NPRACH with cell_id = 504", transmitter_inputs(random_preamble(rng), cell_id=504), Fault.GRANT)
    if design.allocations == ("nprach",):
        return
    burst = random_transmission(rng, design, format=1, spacing=15, max_ms=1)
    yield refused_frame("cell_id = 504", transmitter_inputs(burst, cell_id=504), Fault.GRANT)
    inputs, data = transmitter_inputs(burst), np.packbits(burst.payload)
    for label, wrong in (("a byte short", data[:-1]), ("a byte long", np.append(data, 0)), ("doubled", data.repeat(2))):
        yield refused_frame(f"a payload {label}", inputs | {"i": pack(BYTE, data=wrong)}, Fault.PAYLOAD_LENGTH)
    overlong = transmitter_inputs(burst, nprach=[OVERLONG_RESOURCE])
    yield refused_frame("an NPRACH resource that outlasts its period", overlong, Fault.NPRACH_RESOURCES)


def bursts_of_each_kind(rng: np.random.Generator, design: LutDesign) -> dict[str, SentBurst]:
    """The example, and one of each of :data:`KINDS` that the design can send."""
    example: dict[str, SentBurst] = {} if design.allocations == ("nprach",) else {EXAMPLE: example_transmission(design)}
    return example | {
        name: random_preamble(rng, **fields) if allocation == "nprach" else random_transmission(rng, design, **fields)
        for name, allocation, fields in KINDS
        if _has(design, allocation)
    }


def example_grant(design: LutDesign) -> Grant:
    """A fixed grant for a report's pictures, on the widest allocation that the design has."""
    tones, subcarrier = max(design.multi_tone_allocations, default=(1, 0))
    grant = Grant.choose(tones=tones, subcarrier=subcarrier, resource_units=2, repetitions=4, payload_bytes=10)
    return replace(grant, code=design.code)


def example_transmission(design: LutDesign) -> Transmission:
    return transmit(example_grant(design), b"narrowgate")


def transmitter_scenarios(rng: np.random.Generator, design: LutDesign, model: Model) -> Iterator[Scenario]:
    for name, burst in bursts_of_each_kind(rng, design).items():
        pace = 0 if name in _UNPACED else cycles_per_sample(design)
        yield scenario_of(name, [transmitter_frame(burst, design, stages=True, model=model)], pace=pace)
    seed = int(rng.integers(1 << 31))
    frames = [transmitter_frame(_short_burst(rng, design), design, model=model) for _ in range(4)]
    yield scenario_of("back-to-back", frames, idle=0.5, stall=0.7, waits_for_valid=True, seed=seed, slowness=3)
    refusals = list(_refusals(rng, design))
    yield scenario_of(
        "refusals", [*refusals, frames[0], _at_rest(refusals[-1]), _at_rest(frames[1])], idle=0.3, seed=seed
    )
    yield scenario_of(EVERY_FIELD, [*npusch_frames(design), *illegal_preamble_frames()])
    yield scenario_of("reset", frames[2:3], resets=[2, 30, *rng.integers(100, 6000, 6).tolist()], seed=seed)
    yield scenario_of("one-at-a-time", frames, one_at_a_time=True)
