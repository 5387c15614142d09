"""Any component as a top level that Vivado can put in a block design."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from amaranth import ClockDomain, Const, Fragment, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import AsyncFFSynchronizer, FFSynchronizer

from ..verilog import to_rtlil, verilog_from_rtlil
from .labels import Label, bus_labels, check_labels, clock_label, interrupt_label, reset_label, with_labels

CORE_MODULE = "narrowgate_core"
#: Ports that are further clocks, each with the buses that it times.
Clocks = Mapping[str, Sequence[str]]


def _port_name(path: Sequence[str | int]) -> str:
    return "_".join(map(str, path))


def _labels(component: wiring.Component, clocks: Clocks) -> dict[str, Label]:
    """By port. A bus is known by its signals' names, whatever their widths and however deep it lies."""
    groups: dict[str, dict[str, bool]] = defaultdict(dict)
    for path, member, _ in component.signature.flatten(component):
        groups[_port_name(path[:-1])][str(path[-1])] = member.flow == wiring.Out
    is_output = groups.pop("", {})
    buses = {bus: labels for bus, signals in groups.items() if (labels := bus_labels(bus, signals))}
    own = list(buses)
    for clock, timed in clocks.items():
        if clock not in is_output:
            raise ValueError(f"clocks names {clock}, which is not a port")
        for bus in timed:
            if bus not in own:
                raise ValueError(f"clocks gives {clock} the bus {bus}, which is no AXI bus or has a clock already")
            own.remove(bus)
    return {
        "aclk": clock_label("aclk", own, reset="aresetn"),
        "aresetn": reset_label("aresetn"),
        **({"irq": interrupt_label("irq")} if "irq" in is_output else {}),
        **{clock: clock_label(clock, timed) for clock, timed in clocks.items()},
        **{port: label for labels in buses.values() for port, label in labels.items()},
    }


def _mark_synchronisers(fragment: Fragment) -> None:
    """ASYNC_REG has Vivado keep a synchroniser's flip-flops side by side, and out of shift registers (UG912)."""
    if any(isinstance(origin, FFSynchronizer | AsyncFFSynchronizer) for origin in fragment.origins or ()):
        for domain, assignments in fragment.statements.items():
            if domain != "comb":
                for assignment in assignments:
                    assignment.lhs.attrs["ASYNC_REG"] = "TRUE"
    for part, *_ in fragment.subfragments:
        _mark_synchronisers(part)


def axi_rtlil(component: wiring.Component, name: str = CORE_MODULE, *, clocks: Clocks | None = None) -> str:
    """:func:`axi_verilog` as a netlist."""
    labels, members = _labels(component, clocks or {}), list(component.signature.flatten(component))
    names = ["aclk", "aresetn", *(_port_name(path) for path, _, _ in members)]
    if shared := [port for port, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two ports would both be named {shared[0]}")
    m = Module()
    m.submodules.core = component
    aclk, aresetn = ports = [Signal(name="aclk"), Signal(name="aresetn")]
    m.domains.sync = sync = ClockDomain()
    m.d.comb += [sync.clk.eq(aclk), sync.rst.eq(~aresetn)]
    for path, member, inner in members:
        ports.append(port := Signal(len(Value.cast(inner)), name=_port_name(path)))
        if member.flow == wiring.Out:
            m.d.comb += port.eq(inner)
        elif not isinstance(inner, Const):  # as the `ready` of a stream that never waits is
            m.d.comb += inner.eq(port)
    _mark_synchronisers(fragment := Fragment.get(m, None))
    return with_labels(to_rtlil(fragment, name, ports), labels)


def axi_verilog(component: wiring.Component, name: str = CORE_MODULE, *, clocks: Clocks | None = None) -> str:
    """Verilog of a component whose ports are AXI buses and plain signals, such as :class:`Core`.

    Its clock becomes `aclk`, its reset the synchronous `aresetn`, and a bus's signals `s_axi_awaddr` and so on.
    Each AXI4-Lite or AXI4-Stream bus must be complete, and is labelled for Vivado, as is a port named `irq`.
    `clocks` names any ports that are further clocks, each with the buses that it times.
    """
    verilog = verilog_from_rtlil(axi_rtlil(component, name, clocks=clocks))
    check_labels(verilog, _labels(component, clocks or {}))
    return verilog
