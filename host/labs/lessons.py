"""The course: every block of the catalogue that has a lab, and every floating-point stage, the easiest first."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cocotb_tests import BLOCKS, Block, Lesson
from ...golden import Grant, NprachResource, Preamble, Transmission, transmit, uplink
from ...golden.checks import one_of
from ...golden.uplink import NUMEROLOGIES

#: With the extension of each one's skeleton.
LANGUAGES = {"verilog": ".v", "vhdl": ".vhd", "amaranth": ".py", "python": ".py"}


@dataclass(frozen=True, kw_only=True)
class Lab(Lesson):
    """A lesson with its name."""

    name: str
    title: str
    clause: str
    model: Callable[..., Any]
    #: It is a stage that the catalogue does not have, and so has no hardware form.
    floating: bool = False


def _ifft(elements: np.ndarray, size: int, lowest: int) -> np.ndarray:
    grid = next(grid for grid in NUMEROLOGIES.values() if grid.fft_size == size)
    return uplink.inverse_fft(elements, grid, lowest + grid.subcarriers // 2)


def _prefix(symbols: np.ndarray, prefixes: tuple[int, ...], slot_samples: int) -> np.ndarray:
    return uplink.add_cyclic_prefix(symbols, next(g for g in NUMEROLOGIES.values() if g.prefixes == prefixes))


def _ifft_calls(t: Transmission) -> list[tuple[Any, ...]]:
    grid = t.grant.numerology
    return [(t.rotated.reshape(-1, t.grant.tones), grid.fft_size, t.grant.subcarrier - grid.subcarriers // 2)]


def _prefix_calls(t: Transmission) -> list[tuple[Any, ...]]:
    grid = t.grant.numerology
    return [
        (slot, grid.prefixes, grid.slot_samples) for slot in uplink.inverse_fft(t.rotated, grid, t.grant.subcarrier)
    ]


_FLOATING = (
    Lab(
        name="precoding",
        title="Transform precoding",
        clause="TS 36.211 §10.1.3.4",
        floating=True,
        level=120,
        signature="symbols, tones",
        contract="The symbols, spread in groups of `tones`.",
        model=uplink.transform_precode,
        calls=lambda t: [(symbols, t.grant.tones) for symbols in t.symbols],
        result="precoded",
    ),
    Lab(
        name="rotation",
        title="Single-tone phase rotation",
        clause="TS 36.211 §10.1.5",
        floating=True,
        level=130,
        signature="grant",
        contract="φ in radians, as [slots, 7]. There are `grant.repetitions * grant.codeword_slots` slots.",
        model=uplink.single_tone_phase,
        calls=lambda t: [(t.grant,)],
        result="phase",
        needs={"tones": 1},
    ),
    Lab(
        name="ifft",
        title="Inverse FFT",
        clause="TS 36.211 §10.1.5",
        floating=True,
        level=140,
        signature="elements, size, lowest",
        contract="Samples [symbols, size] from `elements` [symbols, tones]. `lowest` is k.",
        model=_ifft,
        calls=_ifft_calls,
        needs={},
    ),
    Lab(
        name="prefix",
        title="Cyclic prefix",
        clause="TS 36.211 §10.1.5",
        floating=True,
        level=150,
        signature="symbols, prefixes, slot_samples",
        contract="One slot's samples, from `symbols` [7, N] and the length of each one's prefix.",
        model=_prefix,
        calls=_prefix_calls,
        needs={},
    ),
)


def _lab_of(block: Block, lesson: Lesson) -> Lab:
    given: dict[str, Any] = vars(lesson) | {"model": lesson.model or block.model}
    return Lab(name=block.name, title=block.title, clause=block.clause, **given)


_BLOCKS = [_lab_of(block, block.lab) for block in BLOCKS.values() if block.lab]
LABS: Mapping[str, Lab] = {lab.name: lab for lab in sorted((*_BLOCKS, *_FLOATING), key=lambda lab: lab.level)}


def describe_value(value: Any) -> str:
    """Every field of a grant or a preamble, since any may be the one that matters."""
    if isinstance(value, np.ndarray):
        return f"an array of shape {list(value.shape)}"
    return repr(value) if isinstance(value, Grant | Preamble) else f"{value!s:.100}"


def find_lab(name: str) -> Lab:
    return LABS[one_of("block", name, tuple(LABS))]


def simple_burst(lab: Lab) -> Transmission | Preamble:
    """A short burst that passes through the lab's stage."""
    if lab.name == "nprach":
        return Preamble(repetitions=2)
    if lab.name == "scheduler":
        return transmit(
            Grant(tones=6, repetitions=4, slot=12, nprach=(NprachResource(period=40, subcarriers=48),)), b"hi"
        )
    if lab.needs.get("format") == 2:
        return transmit(Grant(format=2), True)
    return transmit(Grant(**{"tones": 3, "tbs": 72, "cell_id": 1, "rnti": 1, **lab.needs}), b"123456789")
