"""Making Verilog behave alike in a simulator that has X and in one that has not.

Icarus starts a register at X and Verilator at 0, and neither shows for sure whether that matters. So the design goes
in a shell that gives such registers a value of our choosing, and it is run from several.
"""

from dataclasses import replace

from ..hdl import HdlDesign
from ..hdl.lint import LintReport, StateVariable
from .rendering import render

_TOP, _FILE = "narrowgate_shell", "narrowgate_power_up.hex"
#: Beside all zeros, from which every step runs.
POWER_UPS = {"all ones": 0xFFFF_FFFF, "alternate ones and zeros": 0x5555_5555, "alternate zeros and ones": 0xAAAA_AAAA}


def unset(report: LintReport) -> list[StateVariable]:
    return [variable for variable in report.state if not variable.has_first_value]


def powered_up(design: HdlDesign, word: int) -> HdlDesign:
    """The same build, with another first value."""
    return replace(design, data={**design.data, _FILE: f"{word:08x}\n"})


def in_shell(design: HdlDesign, report: LintReport) -> HdlDesign:
    """The design itself, if it needs none."""
    is_needed = unset(report) or report.floating or report.changes_early
    if design.language != "verilog" or design.declarations or any(p.indices for p in design.ports) or not is_needed:
        return design
    shell = render(
        "templates/shell.v.j2",
        top=_TOP,
        file=_FILE,
        design=design,
        unset=unset(report),
        depth=max([1, *(len(variable.dimensions) for variable in report.state)]),
        floating=report.floating,
        is_sampled=report.changes_early and not any("negedge clk" in text for text in design.sources.values()),
    )
    return powered_up(replace(design, top=_TOP, sources={**design.sources, f"{_TOP}.v": shell}), 0)
