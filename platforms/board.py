"""What every board's flow takes and gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..golden.lut import DEFAULT_DESIGN, LutDesign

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


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str
    title: str
    #: ``flow(folder, design, on_step)`` works in an existing folder, and tells `on_step` what it is starting.
    flow: Callable[[Path, LutDesign, Callable[[str], None]], Build]
    #: What is built unless the user asks for something else.
    design: LutDesign = DEFAULT_DESIGN
    #: The core's clock, on a board whose converter or pins it must feed in real time.
    real_time_clock_hz: int | None = None
