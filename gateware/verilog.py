"""Verilog from a component."""

from collections.abc import Sequence

from amaranth import Elaboratable, Signal
from amaranth.back import rtlil, verilog

from .lint import with_equal_widths, with_explicit_defaults
from .register_names import with_named_registers
from .signal_names import named_design


def to_rtlil(design: Elaboratable, name: str, ports: Sequence[Signal] | None = None) -> str:
    """Yosys's own text form, which is quick to make and says all that the Verilog will."""
    netlist, _ = rtlil.convert_fragment(named_design(design, name, ports), name=name, emit_src=False)
    return with_equal_widths(netlist)


def verilog_from_rtlil(netlist: str) -> str:
    # Amaranth has no public way to convert a netlist that has been edited.
    text = verilog._convert_rtlil_text(netlist, strip_internal_attrs=True)
    return with_named_registers(with_explicit_defaults(text))


def to_verilog(component: Elaboratable, name: str, ports: Sequence[Signal] | None = None) -> str:
    """Verilog-2005 with the top module `name`. Beside the component's ports it has `clk` and a synchronous `rst`.

    Only a design that is no `wiring.Component` needs its `ports` listed.
    """
    return verilog_from_rtlil(to_rtlil(component, name, ports))
