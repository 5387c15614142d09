"""What moving each stage to a board would buy."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...cocotb_tests import BLOCKS
from ...cocotb_tests.blocks.decoder import heard
from ...golden import Grant, lut_waveform, transmit
from ...golden.checks import one_of
from ...golden.core.links import BAUD, CRC_BYTES, REQUEST
from ...golden.decoder import DEFAULT_DECODER, EqualisedSymbols, decode_symbols
from ..devices.shell import LinkUsage
from .device_block import DeviceBlock

_SENDING = ("crc", "turbo", "rate_match", "interleaver", "scrambler", "constellation", "dmrs")
_RECEIVING = ("demapper", "descrambler", "deinterleaver", "rate_recover", "turbo_decoder")
MOVABLE = (*_SENDING, "modulator", *_RECEIVING, "decoder")
#: The clocks that `build` gives a block on a Zynq, and on a ULX3S, whose crystal is the quickest of the open boards'.
CLOCKS_HZ = {"pynq": 100e6, "uart": 25e6}
#: Each word goes to a serial board in a frame of its own, and comes back as four bytes. A byte takes ten bits.
_SERIAL_WORD_S = (10 * (REQUEST.size + CRC_BYTES + 1) / BAUD, 10 * 4 / BAUD)
#: Above the SNR at which a block can just be decoded. It then takes a few iterations, as on a working link.
_MARGIN_DB = 1.0
_TRIES = 5
Arguments = tuple[Any, ...]


@dataclass(frozen=True)
class StageCost:
    """For one transport block. Times are in seconds."""

    block: str
    python_s: float
    cycles: float
    hardware_s: float
    #: In both directions.
    words: float
    #: Turning values into beats and back, and their way over the link.
    moving_s: float

    @property
    def speed_up(self) -> float:
        return self.python_s / (self.hardware_s + self.moving_s)

    @property
    def verdict(self) -> str:
        if self.speed_up > 1:
            return "worth moving"
        return "only beside its neighbours" if self.hardware_s < self.python_s else "quicker in Python"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"speed_up": self.speed_up, "worth_moving": self.speed_up > 1, "verdict": self.verdict}


def _recorded_calls(grant: Grant, blocks: int) -> dict[str, list[Arguments]]:
    """The arguments that each stage gets as so many blocks are sent and decoded."""
    calls: dict[str, list[Arguments]] = {name: [] for name in MOVABLE}

    def spies(*names: str) -> dict[str, Callable[..., Any]]:
        def spy(name: str) -> Callable[..., Any]:
            def record(*arguments: Any) -> Any:
                calls[name].append(arguments)
                return BLOCKS[name].model(*arguments)

            return record

        return {name: spy(name) for name in names}

    rng = np.random.default_rng(0)
    payloads = rng.integers(2, size=(blocks, grant.tbs))
    transmit(grant, payloads, stages=spies(*_SENDING))
    bursts = [transmit(grant, payload) for payload in payloads]
    for burst in bursts:
        lut_waveform(burst, stages=spies("modulator"))
    symbols = EqualisedSymbols(*np.stack([heard(rng, each, _MARGIN_DB, DEFAULT_DECODER) for each in bursts], axis=1))
    for names in (_RECEIVING, ("decoder",)):
        decode_symbols(grant, symbols, stages=spies(*names))
    return calls


def _seconds(function: Callable[..., Any], calls: Sequence[Arguments]) -> float:
    start = time.perf_counter()
    for arguments in calls:
        if isinstance(result := function(*arguments), Iterator):
            list(result)
    return time.perf_counter() - start


def _wire_seconds(link: str, usage: LinkUsage, clock_hz: float) -> float:
    """The least that a link could take. DMA moves a word in each cycle."""
    if link == "pynq":
        return (usage.words_sent + usage.words_fetched) / clock_hz
    return usage.words_sent * _SERIAL_WORD_S[0] + usage.words_fetched * _SERIAL_WORD_S[1]


def profile_on_device(
    device: str,
    grant: Grant,
    stages: Sequence[str] = MOVABLE,
    *,
    blocks: int = 4,
    clock_hz: float | None = None,
    advance: Callable[[str], None] = lambda stage: None,
) -> list[StageCost]:
    """Run each of the `stages` on a batch of `blocks`, in Python and on the `device`. A real one holds only one.

    A simulated board's time says nothing of a real one's, so there the link is charged the least that it could take.
    """
    kind, _, place = device.partition(":")
    link = one_of("the link", place if kind == "sim" else kind, tuple(CLOCKS_HZ))
    if grant.format != 1 or grant.is_polar:
        raise ValueError("the stages are those of format 1 with the turbo code")
    stages = [one_of("stage", name, MOVABLE) for name in stages]
    calls, clock_hz = _recorded_calls(grant, one_of("blocks", blocks, range(1, 1025))), clock_hz or CLOCKS_HZ[link]
    costs = []
    for name in stages:
        python_s = min(_seconds(BLOCKS[name].model, calls[name]) for _ in range(_TRIES))
        with DeviceBlock(name, device) as block:
            total_s, usage = _seconds(block, calls[name]), block.usage
        hardware_s = usage.cycles / clock_hz
        if kind == "sim":
            total_s += hardware_s + _wire_seconds(link, usage, clock_hz) - block.seconds_on_device
        figures = python_s, usage.cycles, hardware_s, usage.words_sent + usage.words_fetched, total_s - hardware_s
        costs.append(StageCost(name, *(max(figure, 0) / blocks for figure in figures)))
        advance(name)
    return costs
