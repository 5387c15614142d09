"""What a design can be checked as: a block of the catalogue, or a fixed-point stage."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from ...cocotb_tests import BLOCKS, Block
from ...cocotb_tests.harness.beats import PayloadField
from ...cocotb_tests.harness.ports import Port
from ...golden.checks import one_of

#: The bits in which a fixed-point number is held here, whatever its width in the design.
PART_BITS = 48
_IQ = (
    PayloadField("i", 0, PART_BITS, True),
    PayloadField("q", PART_BITS, PART_BITS, True),
    PayloadField("last", 2 * PART_BITS, 1, False),
)
_IQ_IN, _IQ_OUT = Port("i", "in", _IQ, "i"), Port("o", "out", _IQ, "o")
_BITS_IN = Port("i", "in", (PayloadField("bit", 0, 1, False), PayloadField("last", 1, 1, False)), "i")
_TRANSFORMS = {"dft": "Forward transform", "ifft": "Inverse transform"}
_ALIASES = {"fft": "dft", "precoding": "dft", "gold": "scrambler"}
#: They send each result as its input comes, and so need not be told where a frame ends.
_NEED_NO_END = ("scrambler", "constellation", "block_code", "dmrs")


@dataclass(frozen=True)
class BlockForm:
    """One form that a block may take."""

    name: str
    title: str
    #: "exact" is judged bit for bit. The others are fixed-point: "points" one by one, a "transform" symbol by symbol,
    #: and a "waveform" burst by burst.
    kind: Literal["exact", "points", "transform", "waveform"]
    streams: tuple[Port, ...]
    block: Block | None = None

    def stream(self, name: str) -> Port | None:
        return next((port for port in self.streams if port.name == name), None)

    @property
    def needs_end(self) -> bool:
        return self.name not in _NEED_NO_END


def is_setting(port: Port) -> bool:
    """Whether it says how to treat a frame, rather than carry its data."""
    return port.name in ("settings", "grant")


def target_names() -> tuple[str, ...]:
    return (*BLOCKS, *_TRANSFORMS, *_ALIASES)


def _forms(block: Block) -> Iterator[BlockForm]:
    streams = tuple(port for port in block.dut().ports if port.is_stream)
    exact = BlockForm(block.name, block.title, "exact", streams, block)
    with_iq = (*(port for port in streams if port.role == "in"), _IQ_OUT)
    if block.name in ("modulator", "transmitter"):
        yield replace(exact, kind="waveform", streams=with_iq)
    else:
        yield exact
    if block.name == "modulator":
        yield from (replace(exact, kind="waveform", streams=(port, _IQ_OUT)) for port in (_IQ_IN, _BITS_IN))
    if block.name in ("constellation", "dmrs"):
        yield replace(exact, kind="points", streams=with_iq)


def forms_of(block: str | Block) -> list[BlockForm]:
    """The forms that a design of this name may take. The first has our own ports."""
    if isinstance(block, Block):
        return list(_forms(block))
    name = one_of("block", block, target_names())
    name = _ALIASES.get(name, name)
    if name == "timeline":
        raise ValueError("the timeline's bench changes its static inputs, and `check` can only tie such ports off")
    if name in _TRANSFORMS:
        return [BlockForm(name, _TRANSFORMS[name], "transform", (_IQ_IN, _IQ_OUT))]
    return list(_forms(BLOCKS[name]))
