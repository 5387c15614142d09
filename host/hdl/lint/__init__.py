"""The mistakes that can be seen in a design's text, each at the user's own line."""

from ..design import HdlDesign
from .report import LintFinding, LintReport, StateVariable

__all__ = ["LintFinding", "LintReport", "StateVariable", "lint"]


def lint(design: HdlDesign) -> LintReport:
    """Amaranth refuses these mistakes itself, and gives every register a first value."""
    if design.language == "vhdl":
        from .vhdl import lint_vhdl

        return lint_vhdl(design)
    if design.language == "verilog":
        from .verilog import lint_verilog

        return lint_verilog(design)
    return LintReport()
