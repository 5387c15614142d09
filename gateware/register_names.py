"""Names for the `reg`s that Amaranth and Yosys make for themselves, which no line of our source could name.

| Was | Becomes | It is |
| --- | --- | --- |
| `$45` | `row_next` | The value that the register `row` takes at the next edge |
| `$44` | `o__payload_last_reg` | A register that holds only a part of a signal |
| `$7` | `last_row_case` | A table, or a part of a signal, chosen by `case` or `if` on the way to `last_row` |
| `_0_` | `block__read_reg` | The register in the read port of the memory `block` |
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from .signal_names import unused_name

#: Yosys reads this constant in each combinational block, so that a simulator runs the block at time zero.
WAKE = "wake_at_time_zero"
_MODULE = re.compile(r"^module .*?^endmodule\n", re.MULTILINE | re.DOTALL)
_NAME = r"\\\S+ |(?<![\w'$])[A-Za-z_][\w$]*"
_DECLARED = re.compile(rf"^  (reg|wire|input|output) (?:signed )?(?:\[\d+:\d+\] )?({_NAME})", re.MULTILINE)
# `$signal` is left as it is: that one is ours, and wants a name in the source.
_NAMELESS = re.compile(r"\\\$(?:dropped_)?\d+ |\\port\$\d+\$\d+ |\b_\d+_\b")
_ASSIGN = re.compile(r"^  assign (.*?) = (.*);$", re.MULTILINE)
_ALWAYS = re.compile(r"^  always @.*\n(?:    .*\n)*", re.MULTILINE)
_TARGET = re.compile(rf"^ +({_NAME})[^=\n]* (<?=) (.*);$", re.MULTILINE)
_CONNECTION = re.compile(rf"^    \.({_NAME})\((.*)\),?$", re.MULTILINE)
_STATES = re.compile(rf"((?:^  \(\* .* \*\)\n)+)  (?:reg|wire) (?:\[\d+:0\] )?({_NAME})", re.MULTILINE)


def _plain(name: str) -> str:
    """An identifier that needs no escaping once it has a suffix."""
    return re.sub(r"\W+", "_", name.strip("\\ ")).strip("_")


class _Wiring:
    """What feeds what in one module of Yosys's Verilog."""

    def __init__(self, module: str) -> None:
        declarations = _DECLARED.findall(module)
        self.names = {name for _, name in declarations}
        self.regs = [name for kind, name in declarations if kind == "reg"]
        #: For each signal, those that read it, and those that are merely other names for it.
        self.readers, self.aliases = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        #: For each flip-flop, the expression that it takes.
        self.inputs: dict[str, str] = {}
        for target, expression in _ASSIGN.findall(module):
            self._feed(expression, re.findall(_NAME, target)[-1])
            self.aliases[expression].append(target)
        for block in _ALWAYS.findall(module):
            for target, operator, expression in _TARGET.findall(block):
                if target in self.names:
                    self._feed(block, target)
                    self.inputs |= {target: expression} if operator == "<=" else {}
        for port, expression in _CONNECTION.findall(module):
            self._feed(expression, port)

    def _feed(self, text: str, target: str) -> None:
        for name in dict.fromkeys(re.findall(_NAME, text)):
            self.readers[name].append(target)

    def purpose(self, name: str) -> str:
        """The nearest signal downstream that has a name."""
        found = [name]
        for signal in found:
            for reader in (*self.aliases[signal], *self.readers[signal]):
                if "$" not in reader and not _NAMELESS.fullmatch(reader):
                    return _plain(reader)
                found += [reader] * (reader not in found)
        return "unused"


def _new_names(wiring: _Wiring) -> Iterator[tuple[str, str]]:
    taken = {name.strip("\\ ") for name in wiring.names}
    nameless = [name for name in wiring.regs if _NAMELESS.fullmatch(name)]
    next_values = {}
    for register, expression in wiring.inputs.items():
        stem = _plain(register)
        if register in nameless:
            memory = re.match(rf"({_NAME})\[", expression) if register.startswith("_") else None
            stem = f"{_plain(memory[1])}__read" if memory else wiring.purpose(register)
            yield register, unused_name(f"{stem}_reg", taken)
        next_values[expression] = f"{stem}_next"
    for name in nameless:
        if name not in wiring.inputs:
            yield name, unused_name(next_values.get(name) or f"{wiring.purpose(name)}_case", taken)


def state_names(module: str) -> dict[str, dict[int, str]]:
    """For each signal of a module's Verilog whose attributes list its values, their names by code."""
    listed = ((name, re.findall(r'enum_value_([01]+) = "(.*)" \*\)', lines)) for lines, name in _STATES.findall(module))
    return {name.strip("\\ "): {int(code, 2): state for code, state in states} for name, states in listed if states}


def _with_states_noted(module: str) -> str:
    """Put each state's name beside its label in a case statement."""
    states, subjects, lines = state_names(module), [], []
    for line in module.splitlines():
        word = line.strip()
        if word.startswith("casez ("):
            subjects.append(states.get(word.removeprefix("casez (").removesuffix(")"), {}))
        elif word == "endcase":
            subjects.pop()
        elif (label := re.fullmatch(r"\d+'h([0-9a-f]+):", word)) and int(label[1], 16) in subjects[-1]:
            line += f" // {subjects[-1][int(label[1], 16)]}"
        lines.append(line + "\n")
    return "".join(lines)


def with_named_registers(verilog: str) -> str:
    """Name every `reg` after what it serves, and note the states in case statements. The logic is unchanged."""

    def rewrite(found: re.Match[str]) -> str:
        module = re.sub(r"\\\$auto\$verilog_backend\S+ ", WAKE, found[0])
        names = dict(_new_names(_Wiring(module)))
        return _with_states_noted(_NAMELESS.sub(lambda old: names.get(old[0], old[0]), module))

    return _MODULE.sub(rewrite, verilog)
