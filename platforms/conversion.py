"""Components as Verilog, kept in the cache. Yosys, the slow step, runs only for a netlist that it has not seen."""

import inspect
import threading
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path

from amaranth._toolchain.yosys import find_yosys
from amaranth.lib import wiring

from ..gateware import lint, register_names, verilog
from .tools.cache import cached

_elaborating = threading.Lock()


@cache
def converter_identity() -> tuple[str, ...]:
    """All that turns a netlist into Verilog: Amaranth, the Yosys that it chooses, and our own rewriting."""
    yosys = find_yosys(lambda found: found >= (0, 40))
    return (
        version("amaranth"),
        f"{yosys.__name__} {yosys.version()}",
        *map(inspect.getsource, (lint, register_names, verilog)),
    )


def cached_conversion(elaborate: Callable[[], str]) -> str:
    """The Verilog of the netlist ``elaborate()``."""

    def convert(folder: Path) -> None:
        (folder / "top.v").write_text(verilog.verilog_from_rtlil(netlist), encoding="utf-8")

    with _elaborating:
        netlist = elaborate()
    return (cached("verilog", [*converter_identity(), netlist], convert) / "top.v").read_text(encoding="utf-8")


def cached_verilog(make: Callable[[], wiring.Component], name: str) -> str:
    """The Verilog of the component ``make()``, as the module `name`."""
    return cached_conversion(lambda: verilog.to_rtlil(make(), name))
