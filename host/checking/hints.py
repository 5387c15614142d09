"""Recognising the usual mistakes by what they do to the output."""

from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np

from ...cocotb_tests import Mismatch, Outcome
from ...cocotb_tests.harness.beats import unpack
from ...cocotb_tests.harness.ports import Port
from ...golden.coding import CRC24A, CRC24B, attach_crc
from ...golden.coding.gold import WARM_UP, X1_TAPS, X2_TAPS, m_sequence

#: Fewer beats than this may agree by chance.
_TELLING = 12
UNSET_REGISTER = "rst does not set every register: the first frame after power-up is wrong, and later it is right."
_BY_STEP = {
    "idle": "valid is ignored: it is right until an input pauses. Use a beat only when valid and ready are both high.",
    "stall": "ready is ignored: it is right until the output has to wait. While o_valid is high and o_ready is low, "
    "hold the output and take no input.",
    "back-to-back": "state is not cleared between frames: each is right after a reset, and not after another frame. "
    "Return every register and counter to its start at the end of a frame.",
    "consecutive": "state is not cleared between frames: each is right after a reset, and not after another frame.",
    "reset": "rst leaves something behind: it is right until a reset comes in the middle of a frame.",
}


def _wrong_crcs(bits: np.ndarray, **others: object) -> Iterator[tuple[str, np.ndarray]]:
    yield "the polynomial is that of CRC24B. This block is CRC24A, 0x864CFB.", attach_crc(bits, CRC24B)
    mirrored = 1 << 24 | int(f"{CRC24A & 0xFFFFFF:024b}"[::-1], 2)
    yield "the bit order of the polynomial is reversed. Bit n is the coefficient of D^n.", attach_crc(bits, mirrored)
    parity = attach_crc(bits ^ (np.arange(len(bits)) < 24))[len(bits) :]
    yield "the register starts as all ones. It must start at zero.", np.r_[bits, parity]
    yield "off by one: the final bit never enters the register.", np.r_[bits, attach_crc(np.r_[0, bits[:-1]])[-24:]]


def _wrong_scramblers(bits: np.ndarray, c_init: int = 0, **others: object) -> Iterator[tuple[str, np.ndarray]]:
    def scrambled(seed: int, skipped: int) -> np.ndarray:
        length = skipped + len(bits)
        return bits ^ (m_sequence(1, X1_TAPS, length) ^ m_sequence(seed, X2_TAPS, length))[skipped:]

    yield f"the warm-up is missing: the sequence starts {WARM_UP} steps in.", scrambled(c_init, 0)
    for steps in (WARM_UP - 1, WARM_UP + 1):
        yield f"off by one: the warm-up is {steps} steps, and must be {WARM_UP}.", scrambled(c_init, steps)
    yield (
        "the bit order of c_init is reversed: x2(0) is its lowest bit.",
        scrambled(int(f"{c_init:031b}"[::-1], 2), WARM_UP),
    )


_WRONG_MODELS = {"crc": _wrong_crcs, "scrambler": _wrong_scramblers}


def value_hint(block: str, given: Mapping[str, object], expected: np.ndarray, actual: np.ndarray) -> str | None:
    """What would turn the right values into these. `given` has the inputs, by the names of the lab's function."""
    if len(expected) < _TELLING:
        return None
    if block in _WRONG_MODELS and len(expected) >= 2 * _TELLING:
        for hint, wrong in _WRONG_MODELS[block](**given):  # type: ignore[operator]
            if np.array_equal(wrong, actual):
                return hint
    common = min(len(expected), len(actual))
    differs = ~np.isclose(expected[:common], actual[:common])
    first = int(differs.argmax()) if differs.any() else common
    wanted, got = expected[first:], actual[first:]

    def agree(one: np.ndarray, other: np.ndarray) -> bool:
        return len(one) == len(other) and bool(np.allclose(one, other))

    if len(expected) == len(actual) >= _TELLING:
        starts = range(max(0, first - 24), min(first, len(actual) - _TELLING) + 1)
        if any(agree(expected[start:][::-1], actual[start:]) for start in starts):
            return "the bit order is reversed: the right values come out, last first."
        is_bytes = not len(actual) % 8 and len(wanted) >= _TELLING
        if is_bytes and agree(expected.reshape(-1, 8)[first // 8 :, ::-1], actual.reshape(-1, 8)[first // 8 :]):
            return "the bit order within each byte is reversed."
        if np.isin(expected, (0, 1)).all() and len(wanted) >= _TELLING and agree(1 - wanted, got):
            return "from there on, every bit is inverted."
        if agree(-wanted, got) or (agree(np.abs(expected), np.abs(actual)) and np.isrealobj(expected)):
            return "the sizes are right, and some signs are wrong."
        if np.iscomplexobj(expected) and agree(expected.conj(), actual):
            return "the result is conjugated: check the sign of the exponent."
        gain = np.vdot(expected, actual) / np.vdot(expected, expected) if expected.any() else 0
        if gain and agree(gain * expected, actual) and np.iscomplexobj(expected):
            return f"the result is right but for a factor of {np.real_if_close(gain, 1e6):.4g}."
    if len(actual) == len(expected) - 1 and agree(wanted[1:], got):
        return "off by one: one value is missing. Check where your counter starts and stops."
    if len(actual) == len(expected) + 1 and agree(wanted, got[1:]):
        return "off by one: there is one value too many. Check where your counter starts and stops."
    if len(wanted) > _TELLING and (agree(wanted[1:], got[:-1]) or agree(wanted[:-1], got[1:])):
        return "off by one: from there on, the right values come one place too early or too late."
    return None


def _field_hint(block: str, outcome: Outcome, ports: Mapping[str, Port]) -> str | None:
    frame, fields = outcome.scenario.frames[0], ports["o"].fields
    expected, actual = unpack(fields, frame.expected["o"]), unpack(fields, outcome.records["o"]["beat"])
    wrong = [name for name in expected if not np.array_equal(expected[name], actual[name])]
    if wrong == ["last"]:
        ends = np.flatnonzero(actual["last"])
        is_beside = len(ends) == 1 and abs(int(ends[0]) - len(expected["last"]) + 1) == 1
        return (
            "off by one: " * is_beside
            + "the data is right, but o_last is not. It is high on a frame's final beat alone."
        )
    for one, other in permutations(wrong, 2):
        if (
            len(actual[one]) >= _TELLING
            and np.array_equal(expected[one], actual[other])
            and np.array_equal(expected[other], actual[one])
        ):
            return f"o_{one} and o_{other} are swapped."
    given: dict[str, object] = {}
    if block in _WRONG_MODELS:
        given = {"bits": unpack(ports["i"].fields, frame.inputs["i"])["bit"].astype(np.uint8)}
        given["c_init"] = int(frame.inputs.get("settings", [0])[0])
    return value_hint(block, given, expected[wrong[0]], actual[wrong[0]]) if wrong else None


def hardware_hint(block: str, outcome: Outcome, ports: Mapping[str, Port], *, knows_the_answers: bool) -> str | None:
    """`knows_the_answers` says that the design passed the steps that have no pauses."""
    scenario, mismatch = outcome.scenario, outcome.mismatch
    assert mismatch is not None
    if mismatch.kind == "unknown":
        return "give every register a value on rst, and drive every output in every cycle."
    if not len(outcome.records["o"]) and mismatch.kind != "unstable":
        if scenario.waits_for_valid and knows_the_answers:
            return "o_valid waits for o_ready, and this sink waits for o_valid. Raise o_valid whenever there is a beat."
        if scenario.name in ("known-answer", "sizes"):
            return "o_valid never rose. Raise an input's ready to take its beat, and o_valid to offer a result."
    if scenario.name in _BY_STEP:
        return _BY_STEP[scenario.name] if knows_the_answers else None
    return _field_hint(block, outcome, ports)


def describe_mismatch(mismatch: Mismatch) -> str:
    """With the names of the skeleton's ports."""
    port, expected, actual = mismatch.stage, mismatch.expected or {}, mismatch.actual or {}
    names = [name for name in expected if expected[name] != actual.get(name)]
    wanted, got = (", ".join(f"{port}_{n} = {beat.get(n)}" for n in names) for beat in (expected, actual))
    what = {
        "value": f"should have {wanted}, and has {got}",
        "missing": "never came",
        "extra": "is one more than there should be",
        "untaken": f"was never taken: {port}_ready stayed low",
        "unstable": f"changed, or {port}_valid fell, before {port}_ready was high",
        "unknown": f"has {mismatch.signal} at X, U or Z",
        "underrun": "came too late",
    }[mismatch.kind]
    beat = f"Beat {mismatch.index} of {port}, counting from 0,"
    return f"{beat} {what} (cycle {mismatch.cycle}; {mismatch.frame}){mismatch.describe_transfers()}."
