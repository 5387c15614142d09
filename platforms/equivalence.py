"""Proving that a mutant behaves as the original does, so that no bench could tell them apart."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from .mutation import Netlist
from .tools.processes import FlowError
from .yowasp import run_yosys

_TIMEOUT_S = 120
#: ABC's commands, tried in turn. Each settles cases that the other does not.
_ENGINES = ("scorr;dc2;scorr;pdr,-T,10", "dprove,-T,10")
_CUT = "expose -evert -sep _ c:* t:$* %d t:$mem_v2 %u"


def _miter(ports: Mapping[str, Any]) -> str:
    """Both designs on the same inputs, which obey the handshake. A payload counts only while it is valid."""
    widths = {name: len(port["bits"]) for name, port in ports.items() if port["bits"]}
    inputs = [name for name in widths if ports[name]["direction"] == "input"]
    numbers = {name: number for number, name in enumerate(widths)}

    def wire(name: str, side: str = "original") -> str:
        return name if name in ("clk", "rst") else f"{'in' if name in inputs else side}_{numbers[name]}"

    lines, differences = [], []
    for name, width in widths.items():
        stream, _, part = name.rpartition("__")
        if name not in inputs:
            lines.append(f"wire [{width - 1}:0] {wire(name)}, {wire(name, 'mutant')};")
            counts = wire(f"{stream}__valid") if part == "payload" and f"{stream}__valid" in widths else "1"
            differences.append(f"{counts} && {wire(name)} != {wire(name, 'mutant')}")
        elif part in ("payload", "valid") and f"{stream}__ready" in widths:
            n, waits = numbers[name], f"!rst && {wire(f'{stream}__valid')} && !{wire(f'{stream}__ready')}"
            lines.append(f"reg [{width - 1}:0] before_{n} = 0; reg waits_{n} = 0;")
            lines.append(f"wire [{width - 1}:0] in_{n} = waits_{n} ? before_{n} : free_{n};")
            lines.append(f"always @(posedge clk) begin before_{n} <= in_{n}; waits_{n} <= {waits}; end")
        elif name not in ("clk", "rst"):
            lines.append(f"wire [{width - 1}:0] {wire(name)} = free_{numbers[name]};")
    for side in ("original", "mutant"):
        lines.append(f"{side} {side}_design({', '.join(f'.{chr(92)}{name} ({wire(name, side)})' for name in widths)});")
    free = "".join(f"input [{widths[name] - 1}:0] free_{numbers[name]}, " for name in inputs)
    lines.append(f"assign differs = !rst && ({' || '.join(differences)});")
    return "\n".join([f"module miter(input clk, input rst, {free}output differs);", *lines, "endmodule\n"])


def is_equivalent(netlist: Netlist, mutation: str) -> bool:
    """Whether ABC proves that the outputs agree in every cycle, from power-up, for any inputs and resets.

    Memories and spared modules may answer anything, and must be asked the same by both. That errs towards False.
    """
    top, files = netlist.top, {"netlist.il": netlist.rtlil}
    both = f"""
        read_rtlil netlist.il
        copy {top} original; mutate {mutation}; rename {top} mutant; insbuf mutant
        cd original; {_CUT}; cd mutant; {_CUT}; cd
        select original mutant; write_rtlil -selected both.il; write_json -selected both.json
    """
    joined = """
        read_rtlil both.il; read_verilog miter.v; hierarchy -top miter
        proc -noopt; flatten; setundef -zero -undriven -init; techmap; dffunmap
        # Every register now starts at zero. Left in, the attribute would clash on a bit that is stuck.
        zinit -all; setattr -unset init; opt_expr; opt_merge; opt_clean -purge
    """
    with suppress(FlowError):  # such as for want of time, or of WebAssembly's small stack
        rtlil, document = run_yosys(both, files, "both.il", "both.json")
        files = {"both.il": rtlil, "miter.v": _miter(json.loads(document)["modules"]["original"]["ports"])}
        for engine in _ENGINES:
            script = f"{joined}\nabc -dff -script +strash;zero;{engine};write_status,status.txt"
            verdict = run_yosys(script, files, "status.txt", timeout_s=_TIMEOUT_S)[0].split()[0]
            if verdict != "snl_UNK":
                return verdict == "snl_UNSAT"
    return False
