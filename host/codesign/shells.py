"""Putting a block in the general shell."""

from typing import TYPE_CHECKING, Any

from ...cocotb_tests import Block
from ...cocotb_tests.catalogue import find_block
from ...golden.lut import DEFAULT_DESIGN
from ..devices.shell_build import ShellBuild

if TYPE_CHECKING:
    from ..checking.designs import MapSource, Sources


def shell_for(
    block: str | Block, sources: "Sources | None" = None, *, design: Any = DEFAULT_DESIGN, map: "MapSource" = None
) -> ShellBuild:
    """The shell around our own `block`, with the parameters in `design`; or around somebody's `sources` for it.

    `sources` and `map` are those of `check_design`, and its errors are raised here too. With sources, `block` may
    be a lab file. Sources **run as code**.
    """
    if sources is None:
        if map is not None:
            raise ValueError("a map names the ports of your own design, so it needs that design's files")
        return ShellBuild.of_block(find_block(block), design)
    # Imported late, because a board's own processor has none of the tools that read an HDL.
    from ..checking.on_board import shell_around
    from .own_design import read_own_design

    return shell_around(*read_own_design(block, sources, map))
