"""Co-simulation of the emitted Verilog against the golden models, under cocotb."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..platforms.tools.processes import ToolError
    from .block import Block, Lesson, dut_of
    from .catalogue import BLOCKS
    from .harness.beats import pack
    from .harness.runner import Dut, simulate
    from .harness.scenario import BlockResult, Frame, Mismatch, Outcome, Scenario
    from .harness.timing import Timing
    from .ladder import stream_bench
    from .rtl import rtl_chunks, rtl_placed_chunks, rtl_waveform
    from .verification import verify_block, verify_blocks, verify_bursts

__all__ = [
    "BLOCKS",
    "Block",
    "BlockResult",
    "Dut",
    "Frame",
    "Lesson",
    "Mismatch",
    "Outcome",
    "Scenario",
    "Timing",
    "ToolError",
    "dut_of",
    "pack",
    "rtl_chunks",
    "rtl_placed_chunks",
    "rtl_waveform",
    "simulate",
    "stream_bench",
    "verify_block",
    "verify_blocks",
    "verify_bursts",
]
_MODULES = (
    "harness.scenario",
    "harness.beats",
    "harness.runner",
    "block",
    "ladder",
    "catalogue",
    "rtl",
    "verification",
)


def __getattr__(name: str) -> Any:
    # Every simulation imports this package, and must not pay for Amaranth and the models.
    if name in __all__:
        for module in (import_module(f".{path}", __name__) for path in _MODULES):
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
