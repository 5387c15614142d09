"""What every board's flow takes and gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from amaranth.lib import wiring

from ..golden.lut import DEFAULT_DESIGN, LutDesign
from ..golden.shell.description import ShellDescription

#: Of the bitstream and the files that go with it.
NAME = "narrowgate"


@dataclass(frozen=True, kw_only=True)
class Build:
    """What a flow left in its folder."""

    #: Those that a user needs.
    files: tuple[Path, ...]
    #: None if only a project was written, because its tool is not installed.
    bitstream: Path | None
    #: What to do next, as lines to print.
    next_steps: str
    #: None where no timing was analysed.
    timing_met: bool | None = None
    #: Plain values for JSON, such as ``fmax_mhz``.
    figures: Mapping[str, Any] = field(default_factory=dict)


class BlockInShell(Protocol):
    """One block within the general shell. `narrowgate.host.codesign.shell_for` makes it."""

    @property
    def description(self) -> ShellDescription: ...

    @property
    def files(self) -> Mapping[str, str]:
        """By name, the Verilog that either top needs beside it."""

    def axi(self) -> wiring.Component: ...

    def serial(self, clock_hz: int) -> wiring.Component: ...


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What goes into the FPGA: the transmitter of `design`, or else a `block`."""

    design: LutDesign = DEFAULT_DESIGN
    block: BlockInShell | None = None
    #: None for the board's usual clock.
    clock_hz: int | None = None
    #: Whether the transmitter has its sample counter, frequency shifter and puncturer.
    timed: bool = False

    def how_to_check(self, device: str) -> str:
        """The command that checks a board which holds this."""
        if self.block is None:
            return f"narrowgate verify --device {device}"
        description = self.block.description
        command = f"check {description.block} YOUR_FILES" if description.top else f"verify {description.block}"
        return f"narrowgate {command} --device {device}"


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str
    title: str
    #: Raises ValueError for what the board cannot do, before any file is touched.
    check: Callable[[Contents], None]
    #: ``flow(folder, contents, on_step)`` works in an existing folder, and tells `on_step` what it is starting.
    flow: Callable[[Path, Contents, Callable[[str], None]], Build]
    #: What is built unless the user asks for something else.
    design: LutDesign = DEFAULT_DESIGN
    timed: bool = False
