"""Small faults injected into a design by Yosys's `mutate`."""

import json
import random
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .yowasp import run_yosys

_SELECTOR_BITS = 16


@dataclass(frozen=True)
class Netlist:
    """A design as word-level cells, in Yosys's text form, with the faults that can be put in it."""

    top: str
    rtlil: str
    #: As Yosys's JSON has them.
    ports: Mapping[str, Any]
    cells: Mapping[str, Any]
    #: The bits of each signal that the source names.
    signals: Mapping[str, Sequence[int]]
    #: Bits on the ports of its cells: the places where a fault can be.
    sites: int
    #: Arguments of `mutate`, in a seeded random order.
    mutations: Sequence[str]


def describe_mutation(netlist: Netlist, mutation: str) -> str:
    """One line for people, such as "bit 3 of port A stuck at 1 in the xor at line 61, which leads to remainder"."""
    fields = dict(re.findall(r"-(\w+) (\S+)", mutation))
    actions = {"const0": "stuck at 0", "const1": "stuck at 1", "inv": "inverted"}
    action = actions.get(fields["mode"], f"inverted by bit {fields.get('ctrlbit')}")
    kind = netlist.cells[fields["cell"]]["type"].removeprefix("$")
    line = re.search(r"\.v:(\d+)", mutation)
    place = f"the {'register' if 'dff' in kind else kind}" + (f" at line {line[1]}" if line else "")
    signal = _first_signal(netlist, fields["cell"])
    return f"bit {fields['portbit']} of port {fields['port']} {action} in {place}" + (
        f", which leads to {signal}" if signal else ""
    )


def _first_signal(netlist: Netlist, cell: str) -> str | None:
    """The nearest signal downstream that has a name from the source."""

    def bits(name: str, direction: str) -> set[int]:
        entry = netlist.cells[name]
        ports = (port for port, way in entry.get("port_directions", {}).items() if way == direction)
        return {bit for port in ports for bit in entry["connections"][port]}

    inputs, seen, front = {name: bits(name, "input") for name in netlist.cells}, {cell}, [cell]
    while front:
        driven = set().union(*(bits(name, "output") for name in front))
        if named := [name for name, wire in netlist.signals.items() if driven.intersection(wire)]:
            return min(named, key=len)
        front = [name for name, read in inputs.items() if name not in seen and driven & read]
        seen.update(front)
    return None


def prepare(sources: Mapping[str, str], top: str, count: int, seed: int, spared: Iterable[str] = ()) -> Netlist:
    """Flatten and simplify a design, and draw up to `count` mutations. None is in the `spared` modules.

    Logic that drives nothing is removed first. Clocks and the insides of memories are left alone. A one-hot
    multiplexer becomes a tree, which has a defined output also when a fault selects two inputs.
    """
    script = f"""
        read_verilog {" ".join(sources)}
        hierarchy -top {top}
        {"; ".join(f"setattr -mod -set keep_hierarchy 1 {module}" for module in spared)}
        proc -norom; flatten; opt -full; wreduce; opt -full; pmuxtree; memory_collect; opt_clean
        mutate -list 0 -seed {seed + 1} -o mutations.txt {top}/* {top}/t:$mem_v2 %d
        write_rtlil netlist.il
        select {top}; write_json -selected netlist.json
    """
    listed, rtlil, document = run_yosys(script, sources, "mutations.txt", "netlist.il", "netlist.json")
    module = json.loads(document)["modules"][top]
    cells = [cell for cell in module["cells"].values() if cell["type"].startswith("$") and cell["type"] != "$mem_v2"]
    mutations = [
        line.removeprefix("mutate ")
        for line in listed.splitlines()
        if " -port CLK " not in line and re.search(r" -cell \$", line)
    ]
    random.Random(seed).shuffle(mutations)
    sites = sum(len(bits) for cell in cells for bits in cell["connections"].values())
    signals = {name: net["bits"] for name, net in module["netnames"].items() if not re.search(r"\$|\b_\d+_$", name)}
    return Netlist(top, rtlil, module["ports"], module["cells"], signals, sites, mutations[:count])


def switchable_verilog(netlist: Netlist, mutations: Sequence[str]) -> dict[str, str]:
    """One design that holds every mutation, so that it is compiled once.

    The plusarg ``+mutant=N`` switches on the Nth, counted from 1. With ``+mutant=0`` the design is sound.
    """
    commands = (f"mutate -ctrl mutant {_SELECTOR_BITS} {n} {mutation}" for n, mutation in enumerate(mutations, 1))
    script = ["read_rtlil netlist.il", *commands, f"rename {netlist.top} mutable", "write_verilog -noattr mutable.v"]
    (mutable,) = run_yosys("\n".join(script), {"netlist.il": netlist.rtlil}, "mutable.v")
    ports = ", ".join(f"{port['direction']} [{len(port['bits']) - 1}:0] {n}" for n, port in netlist.ports.items())
    wrapper = f"""
module {netlist.top}({ports});
  reg [{_SELECTOR_BITS - 1}:0] mutant;
  initial if (!$value$plusargs("mutant=%d", mutant)) $finish;
  mutable inner(.mutant(mutant), {", ".join(f".{name}({name})" for name in netlist.ports)});
endmodule
"""
    return {"mutable.v": mutable, f"{netlist.top}.v": wrapper}
