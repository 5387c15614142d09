"""Making a simulator's dump readable as it opens, in GTKWave or Surfer.

The Verilog already has a wire for each field of a payload, and lists each state machine's states in attributes. A
simulator writes only bits. So the dump is edited afterwards, which costs the design nothing:

- beside `fsm_state` comes `fsm_state_name`, a string, which both viewers show as text;
- a signed signal becomes an `integer`, which they show in decimal with its sign;
- the numbered wires between operators move into a scope of their own, out of the way.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from ...gateware.register_names import state_names

_NAME = r"\\\S+|[A-Za-z_][\w$]*"
_MODULE = re.compile(rf"^\s*module\s+({_NAME})(.*?)^\s*endmodule", re.MULTILINE | re.DOTALL)
_INSTANCE = re.compile(rf"^ +({_NAME}) +({_NAME}) +\($", re.MULTILINE)
_SIGNED = re.compile(rf"^ +(?:wire|reg) signed \[\d+:0\] ({_NAME})", re.MULTILINE)
_TEMPORARY = re.compile(r"\$\w+|port\$\d+\$\d+")
_CHUNK_BYTES = 1 << 24

#: By a signal's identifier in the dump: the identifier of its string, and its states by code.
_Strings = dict[str, tuple[str, Mapping[int, str]]]


def _bare(name: str) -> str:
    return name.removeprefix("\\")


@dataclass
class _Scope:
    """What the Verilog says of one module. A scope that is none of the design's has nothing."""

    states: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    signed: frozenset[str] = frozenset()
    #: The module of each instance.
    instances: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, verilog: str) -> "_Scope":
        instances = {_bare(instance): _bare(module) for module, instance in _INSTANCE.findall(verilog)}
        return cls(state_names(verilog), frozenset(map(_bare, _SIGNED.findall(verilog))), instances)


def _edit_header(lines: Iterable[str], modules: Mapping[str, _Scope], top: str) -> tuple[list[str], _Strings]:
    edited, strings = list[str](), _Strings()
    # The design is the outermost scope, or else the bench's instance `dut`.
    outside = _Scope(instances={top: top, "dut": top})
    scopes, temporaries = [outside], defaultdict[int, list[str]](list)
    for line in lines:
        match line.split():
            case ["$scope", _, name, "$end"]:
                module = scopes[-1].instances.get(_bare(name), "")
                scopes.append(modules.get(module, outside if scopes[-1] is outside else _Scope()))
            case ["$upscope", "$end"]:
                if hidden := temporaries.pop(len(scopes), None):
                    edited += ["$scope begin temporaries $end\n", *hidden, "$upscope $end\n"]
                scopes.pop()
            case ["$var", kind, width, code, name, *rest]:
                name, scope = _bare(name), scopes[-1]
                line = " ".join(["$var", "integer" if name in scope.signed else kind, width, code, name, *rest]) + "\n"
                if _TEMPORARY.fullmatch(name):
                    temporaries[len(scopes)].append(line)
                    continue
                if name in scope.states:
                    # No simulator has so many signals that its identifiers grow this long.
                    string, _ = strings.setdefault(code, (f"state{len(strings)}", scope.states[name]))
                    line += f"$var string 1 {string} {name}_name $end\n"
        edited.append(line)
    return edited, strings


def _copy_changes(dump: BinaryIO, out: BinaryIO, strings: _Strings) -> None:
    """Copy the changes of value, and follow each of a state's with its name."""
    codes = b"|".join(re.escape(code.encode()) for code in strings)
    change = re.compile(rb"\n(?:b([01xz]+) |([01xz]))(" + codes + rb")(?=\r?\n)")

    def with_name(found: re.Match[bytes]) -> bytes:
        bits, (string, states) = (found[1] or found[2]).decode(), strings[found[3].decode()]
        name = states.get(int(bits, 2), bits) if bits.isdigit() else bits
        return found[0] + f"\ns{'_'.join(name.split())} {string}".encode()  # a space would end the value

    while chunk := dump.read(_CHUNK_BYTES) + dump.readline():
        out.write(change.sub(with_name, b"\n" + chunk)[1:] if strings else chunk)


def write_readable_waves(dump: Path, destination: Path, sources: Mapping[str, str], top: str) -> None:
    """Copy the VCD `dump` of the design `top`, whose `sources` are text by file name, with the edits above."""
    modules = {_bare(name): _Scope.of(body) for text in sources.values() for name, body in _MODULE.findall(text)}
    with open(dump, "rb") as source, open(destination, "wb") as out:
        header = []
        for line in source:
            header.append(line.decode("latin-1"))
            if b"$enddefinitions" in line:
                break
        edited, strings = _edit_header(header, modules, top)
        out.write("".join(edited).encode("latin-1"))
        _copy_changes(source, out, strings)
