"""Choosing each signal's name in each module, before Amaranth writes the netlist.

Amaranth names a signal after its Python variable. That leaves a memory's ports with no name, and tells the `o__valid`
of one submodule from that of the next by a number. Here they become `block__read_data` and `crc__o__valid`.
Amaranth has no public way to do this, so this module alone reaches into its `Design`.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from amaranth import Const, Elaboratable, Fragment, Signal, Value
from amaranth.hdl import MemoryInstance
from amaranth.hdl._ast import SignalDict, SignalSet
from amaranth.hdl._ir import Design, PortDirection
from amaranth.lib import wiring


def unused_name(wanted: str, taken: set[str]) -> str:
    """`wanted`, or else `wanted_2` and so on. The name is added to `taken`."""
    name = wanted if wanted not in taken else next(n for k in count(2) if (n := f"{wanted}_{k}") not in taken)
    taken.add(name)
    return name


def _top_ports(component: Any) -> dict[str, tuple[Value, PortDirection]]:
    if not isinstance(getattr(component, "signature", None), wiring.Signature):
        raise TypeError("a design that is no wiring.Component needs its ports listed")
    directions = {wiring.In: PortDirection.Input, wiring.Out: PortDirection.Output}
    return {
        "__".join(map(str, path)): (Value.cast(value), directions[member.flow])
        for path, member, value in component.signature.flatten(component)
        if not isinstance(value, Const)  # such as the `ready` of a stream that is always ready
    }


def _ports(fragment: Fragment) -> Iterator[tuple[Any, str | None]]:
    """The values through which a fragment's parent talks to it, each with a name if its own will not do."""
    if isinstance(fragment, MemoryInstance):
        for kind, ports in (("read", fragment._read_ports), ("write", fragment._write_ports)):
            for port in ports:
                yield from ((getattr(port, f"_{part}"), f"{kind}_{part}") for part in ("addr", "data", "en"))
        return
    for origin in fragment.origins or ():
        if isinstance(origin, wiring.Component):
            yield from ((value, None) for _, _, value in origin.signature.flatten(origin))
        else:  # the library's FIFOs and synchronisers have plain attributes
            yield from ((v, None) for name, v in vars(origin).items() if isinstance(v, Signal) and v.name == name)


def _owners(design: Design) -> SignalDict:
    """For each port, the path of the module that it belongs to and its name there."""
    owners = SignalDict()
    for fragment, info in design.fragments.items():
        for value, name in _ports(fragment):
            signal = Value.cast(value)
            if isinstance(signal, Signal) and signal not in owners:
                owners[signal] = info.name, name or signal.name
    return owners


def _registers(fragment: Fragment) -> SignalSet:
    clocked = (statements for domain, statements in fragment.statements.items() if domain != "comb")
    return SignalSet(signal for statements in clocked for signal in statements._lhs_signals())


def _rename(design: Design, fragment: Fragment, owners: SignalDict) -> None:
    info, registers = design.fragments[fragment], _registers(fragment)
    top_ports = {name for name, _, _ in design.ports} if fragment is design.fragment else set()
    submodules = {design.fragments[inner].name[-1] for inner, _, _ in fragment.subfragments}
    taken = top_ports | submodules | set(info.io_port_names.values())

    def precedence(signal: Signal) -> tuple[bool, bool, bool]:
        """Of several signals that are the same wire, the first gives the Verilog its name."""
        is_own_port = signal in owners and owners[signal][0] == info.name
        return not is_own_port, signal not in registers, signal in owners

    names = SignalDict()
    for signal in sorted(info.used_signals, key=precedence):
        if signal not in info.signal_names:  # Amaranth's own, and private
            continue
        path, name = owners.get(signal, (info.name, signal.name))
        if info.signal_names[signal] in top_ports:
            names[signal] = info.signal_names[signal]
        else:
            names[signal] = unused_name("__".join([*path[len(info.name) :], name]), taken)
    info.signal_names = names


def _list_states(signal: Signal) -> None:
    """Give a state machine's register the attributes in which Yosys lists the values of an enumeration."""
    for code in range(1 << len(signal)):
        try:
            state = signal.decoder(code).rpartition("/")[0]
        except KeyError:  # the codes run from 0 without a gap
            return
        signal.attrs[f"enum_value_{code:0{len(signal)}b}"] = state


def named_design(top: Elaboratable, name: str, ports: Sequence[Signal] | None) -> Design:
    """`top`, elaborated, with names that a person can follow. A component's ports need not be listed."""
    listed = _top_ports(top) if ports is None else ports
    design = Fragment.get(top, None).prepare(ports=listed, hierarchy=(name,))
    owners = _owners(design)
    for fragment in design.fragments:
        _rename(design, fragment, owners)
    for signal in design.signal_lca:
        if signal.name.endswith("_state") and signal.decoder is not None and not isinstance(signal.decoder, type):
            _list_states(signal)
    return design
