"""VHDL, read with GHDL. Its dump of the elaborated top gives the ports and their types."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import jinja2

from ...cocotb_tests.harness.simulators import GHDL_FLAGS, missing_tools
from ...golden.checks import describe
from ...platforms.tools.cache import write_sources
from ...platforms.tools.processes import ToolError, failure, run_tool
from .design import HdlDesign, HdlError, HdlPort, compile_error, in_users_terms
from .project import Files, Project, read_source
from .staging import Stage
from .units import Unit, choose_top, files_needed

_UNISIM = "narrowgate_unisim.vhd"
_NOT_CODE = re.compile(r"""--.*|/\*(?s:.*?)\*/|'.'|"[^"\n]*\"""")
_LIBRARY = re.compile(r"(?i)\blibrary\s+(\w+(?:\s*,\s*\w+)*)\s*;")
_HEXADECIMAL = re.compile(r"""(?i)(?P<bits>[1-9]\d{0,3})?(?:0x|x"|'h|16#)(?P<digits>[\da-f][\da-f_]*)["#]?""")
#: A package in a clause, an instance's entity or component, or anything selected from the library.
_USED = re.compile(
    r"\b(?:use|context|new)\s+\w+\s*\.\s*(\w+)"
    r"|:\s*(?:entity\s+|component\s+)?(?:\w+\s*\.\s*)?(\w+)[\s\w()]*?\b(?:port|generic)\s+map"
    r"|\bwork\s*\.\s*(\w+)"
)
_STANDARD = {"ieee", "std", "work"}
#: What GHDL calls numeric_std's types. Those of std_logic_arith keep their plain names.
_VECTORS = {
    "unresolved_unsigned": "ieee.numeric_std.unsigned",
    "unresolved_signed": "ieee.numeric_std.signed",
    "unsigned": "ieee.std_logic_arith.unsigned",
    "signed": "ieee.std_logic_arith.signed",
}


def bare_code(text: str) -> str:
    """Lower case, with blanks in place of comments and literals."""
    return _NOT_CODE.sub(lambda found: re.sub(r".", " ", found[0]), text).lower()


def _in_one_library(text: str) -> str:
    """All is analysed into `work`, since a list of files does not say which belongs to which library."""
    code = bare_code(text)
    others = {name.strip() for clause in _LIBRARY.findall(code) for name in clause.split(",")} - _STANDARD
    for name in others:
        for found in reversed(list(re.finditer(rf"(?<![\w.]){name}(?=\s*\.\s*\w)", bare_code(text)))):
            text = text[: found.start()] + "work" + text[found.end() :]
    for clause in reversed(list(_LIBRARY.finditer(bare_code(text)))):
        names = re.sub(r"\w+", lambda name: "work" if name[0] in others else name[0], clause[1])
        text = text[: clause.start(1)] + names + text[clause.end(1) :]
    return text


def _ghdl(arguments: list[str], sources: Mapping[str, str], origins: Mapping[str, Path]) -> str:
    """What GHDL prints. A dump is long and in Latin-1, so it goes through a file."""
    with tempfile.TemporaryDirectory(prefix="narrowgate-") as name:
        write_sources(Path(name), sources)
        status, log = run_tool(["sh", "-c", 'ghdl "$@" >printed', "sh", *arguments], Path(name))
        printed = Path(name, "printed").read_text(encoding="latin-1")
    if status:
        raise compile_error(failure("GHDL failed", log + printed[-2000:]), origins)
    # GHDL only warns of a component with no entity behind it, whose outputs would stay U.
    if unbound := re.search(r'(\S+:\d+):\d+:warning: instance "\w+" of component "(\w+)" is not bound', log):
        place = in_users_terms(unbound[1], origins)
        raise HdlError(f"{place}: no entity is named {unbound[2]}; name its file or its folder too")
    return printed


def vhdl_units(path: Path) -> Iterator[Unit]:
    """A file's entities and packages. A body that stands in a file of its own is a unit that they use."""
    text = read_source(path)
    code = bare_code(text)
    heads = list(re.finditer(r"\b(entity|package\s+body|package|context|architecture\s+\w+\s+of)\s+(\w+)\s+is\b", code))
    owned: dict[str, str] = {}
    for number, head in enumerate(heads):
        # The clauses before a unit belong to it, so each piece reaches back to the last `end`.
        start = code.rfind("end", 0, head.start()) if number else 0
        stop = code.rfind("end", 0, heads[number + 1].start()) if number + 1 < len(heads) else len(code)
        is_body = head[1] not in ("entity", "package", "context")
        name = f"{head[2]} body" if is_body and head[2] not in owned else head[2]
        owned[name] = owned.get(name, "") + code[max(0, start) : stop]
    for name, piece in owned.items():
        uses = {word for groups in _USED.findall(piece) for word in groups if word} | {f"{name} body"}
        has_ports = bool(re.search(rf"\bentity\s+{name}\s+is\b(?:(?!\bend\b).)*\bport\s*\(", piece, re.DOTALL))
        yield Unit(name, path, frozenset(uses - {name}), has_ports, text)


def _parts(value: str) -> list[str]:
    """The elements of an aggregate as GHDL prints it."""
    parts, depth = [""], 0
    for character in value[1:-1]:
        depth += {"(": 1, ")": -1}.get(character, 0)
        parts += [""] if character == "," and not depth else []
        parts[-1] += character * (character != "," or depth > 0)
    return [part.strip() for part in parts]


def _leaves(name: str, is_input: bool, kind: str, value: str, types: Mapping[str, str]) -> Iterator[HdlPort]:
    """A port as one number, or a record as one for each member. GHDL shows its shape in its initial value."""
    base = types.get(kind.split()[0], "")
    described, port = f"{kind} {base}", HdlPort(name=name, is_input=is_input, width=1)
    signed = bool(re.search(r"(?<!un)signed", described))
    if value.startswith("(") and "=>" in _parts(value)[0].partition("(")[0]:
        for member, _, inner in (part.partition(" => ") for part in _parts(value)):
            yield from _leaves(f"{name}.{member}", is_input, types.get(f"{kind}.{member}", "?"), inner, types)
    elif value.startswith('("'):
        left, direction, right = re.findall(r"\((-?\d+) (to|downto) (-?\d+)\)", described)[0]
        indices = tuple(range(int(left), int(right) + 1) if direction == "to" else range(int(left), int(right) - 1, -1))
        width = len(indices) * (len(_parts(value)[0]) - 2)
        yield replace(port, width=width, signed=signed, indices=indices, kind="logic_vector")
    elif value[0] in "\"'":
        bits, is_bit = value[1:-1], any(re.match(r"bit(_vector)?\b", each) for each in (kind, base))
        # A `bit` is 0 whether or not it was given a default.
        default = int(bits, 2) if re.fullmatch(r"[01]+", bits) and not is_bit else None
        shape = ("bit" if is_bit else "logic") + "_vector" * (value[0] == '"')
        yield replace(port, width=len(bits), signed=signed, default=default, kind=shape)
    elif value in ("true", "false"):
        yield replace(port, kind="boolean")
    elif re.fullmatch(r"-?\d+", value):
        bounds = re.search(r"range (-?\d+) \w+ (-?\d+)", described)
        low, high = sorted(map(int, bounds.groups())) if bounds else (-(1 << 31), (1 << 31) - 1)
        width = max(1, high.bit_length(), (~low).bit_length() * (low < 0)) + (low < 0)
        allowed = range(max(low, 1 - (1 << 31)), high + 1)
        yield replace(port, width=width, signed=low < 0, default=max(0, low) or None, kind="integer", allowed=allowed)
    elif base.startswith("("):
        yield replace(port, width=max(1, base.count(",").bit_length()), kind=kind, allowed=range(base.count(",") + 1))
    else:
        raise HdlError(f"the port {name} is of the type {kind}, which the bench cannot drive or read")


def _types(dump: str) -> dict[str, str]:
    """Each named type's definition, and each record's members as ``record.member``."""
    types, record = {}, ""
    for what, name, definition in re.findall(r"ghdl_rtik_(element|(?:sub)?type_\w+)[^:\n]*: (\w+)(?::| is) (.*)", dump):
        record = record if what == "element" else name
        types[f"{record}.{name}" if what == "element" else name] = definition
    return types


def _elaborate(design: HdlDesign, generics: Mapping[str, str]) -> HdlDesign:
    settings = [f"-g{name}={value}" for name, value in generics.items()]
    command = ["-c", *GHDL_FLAGS, *design.sources, "-r", design.top, *settings]
    shown = ["--disp-tree=port", "--dump-rti", "--stop-time=0ns", "--ieee-asserts=disable"]
    dump = _ghdl([*command, *shown], {**design.data, **design.sources}, design.origins)
    directions = dict(re.findall(r"(?m)^[+`]-(\w+) \[port (\w+)\]", dump))
    entity = re.search(rf"(?m)^ ghdl_rtik_entity, .*: {design.top}\n((?:  .*\n)*)", dump)
    assert entity is not None
    listed = re.findall(r"ghdl_rtik_(generic|port), .*?; (\w+): (.*?) := (.*)", entity[1])
    types, ports, declarations = _types(dump), list[HdlPort](), {}
    for name, kind, value in ((n, kind, value) for what, n, kind, value in listed if what == "port"):
        if directions[name] in ("in", "out", "buffer"):
            ports += (port for port in _leaves(name, directions[name] == "in", kind, value, types) if port.width)
        base, _, bounds = kind.partition(" ")
        declarations[name] = f"{_VECTORS.get(base, base)} {bounds}".strip()
    parameters = {name: value for what, name, _, value in listed if what == "generic"}
    overridden = tuple(map(str.lower, generics))
    return replace(design, ports=ports, declarations=declarations, parameters=parameters, overridden=overridden)


def _generic_clause(entity: str, text: str) -> re.Match[str] | None:
    return re.search(rf"\bentity\s+{entity}\s+is\s+generic\s*\((.*?)\)\s*;\s*port\b", bare_code(text), re.DOTALL)


def _declared_generics(top: Unit) -> dict[str, str]:
    """What follows each generic's colon. GHDL shows generics only once all have values, and crashes otherwise."""
    clause = _generic_clause(top.name, top.text)
    entries = (entry.partition(":") for entry in (clause[1].split(";") if clause else ()))
    return {name.split()[-1]: rest for names, _, rest in entries for name in names.split(",") if rest and name.split()}


def _generic_values(top: Unit, given: Mapping[str, str]) -> dict[str, str]:
    """As GHDL takes them on its command line."""
    declared, values = _declared_generics(top), {name.lower(): str(value).strip() for name, value in given.items()}
    for unknown in values.keys() - declared.keys():
        raise HdlError(f"{top.name} has no generic {unknown}; it has {describe(list(declared) or ['none'])}")
    if unset := [name for name, rest in declared.items() if ":=" not in rest and name not in values]:
        options = " ".join(f"--parameter {name}=VALUE" for name in unset)
        raise HdlError(f"{top.path}: {top.name} has generics with no default; give {options}")
    for name, value in values.items():
        if found := _HEXADECIMAL.fullmatch(value):
            digits = found["digits"].replace("_", "")
            is_number = re.match(r"\s*(in\s+)?(integer|natural|positive)\b", declared[name])
            bits = f"{int(digits, 16):0{int(found['bits'] or 4 * len(digits))}b}"
            values[name] = str(int(digits, 16)) if is_number else bits
        elif '"' in (bare := value[1:-1] if re.fullmatch(r'".*"', value) else value):
            raise ValueError(f"the generic {name} cannot have a quotation mark within it")
        else:
            values[name] = bare
    return values


def _literal(declared: str, value: str) -> str | None:
    """The value as VHDL, for what GHDL cannot set from its command line: a real, or a vector with its bounds."""
    if re.match(r"\s*(in\s+)?real\b", declared) and re.fullmatch(r"-?\d+(\.\d+)?", value):
        return value if "." in value else f"{value}.0"
    is_vector = re.match(r"\s*(in\s+)?\w*(vector|signed)\b", declared)
    return f'"{value}"' if is_vector and re.fullmatch(r"[01]+", value) else None


def _with_default(text: str, entity: str, name: str, literal: str) -> str:
    """Each line keeps its number."""
    clause = _generic_clause(entity, text)
    entry = clause and re.search(rf"(?:^|;)\s*(?:constant\s+)?{name}\s*:[^;:]*([^;]*)", clause[1])
    if not clause or not entry:
        raise HdlError(f"the generic {name} can be set only if it has a declaration to itself")
    start, stop = (clause.start(1) + place for place in entry.span(1))
    return f"{text[:start]} := {literal}" + "\n" * text.count("\n", start, stop) + text[stop:]


def read_vhdl(project: Project, files: Files, block: str) -> HdlDesign:
    if missing_tools("ghdl"):
        raise ToolError("VHDL needs GHDL; `narrowgate doctor` says how to get it")
    units, stage = [unit for path in files.of("vhdl") for unit in vhdl_units(path)], Stage(files)
    try:
        top = choose_top(units, files, project.top and project.top.lower(), block)
    except HdlError:
        # A file with a mistake may seem to hold no entity, and then the mistake is what to tell.
        for path in (path for path in files.named if path in files.of("vhdl")):
            stage.add(path, read_source(path), ".vhd")
        if stage.sources:
            _ghdl(["-f", *GHDL_FLAGS, *stage.sources], stage.sources, stage.origins)
        raise
    needed, _ = files_needed(top, units, files)
    # A body is used by its entity or package, but must be analysed after it.
    bodies = [path for path in needed if all(unit.name.endswith(" body") for unit in units if unit.path == path)]
    if any(re.search(r"\bunisim\b", bare_code(read_source(path))) for path in needed):
        template = (Path(__file__).parent / "primitives" / "unisim.vhd.j2").read_text(encoding="utf-8")
        stage.sources[_UNISIM] = jinja2.Template(template, trim_blocks=True).render(defined={u.name for u in units})
    texts, generics = {path: stage.text_of(path) for path in needed}, {}
    for name, value in _generic_values(top, project.parameters).items():
        if literal := _literal(_declared_generics(top)[name], value):
            texts[top.path] = _with_default(texts[top.path], top.name, name, literal)
        else:
            generics[name] = stage.with_tables(f'"{value}"', Path("x"))[1:-1]
    for path in sorted(needed, key=bodies.__contains__):
        stage.add(path, _in_one_library(texts[path]), ".vhd")
    packages = re.findall(r"\bpackage\s+(\w+)\s+is\b(?!\s+generic)", "".join(map(bare_code, stage.sources.values())))
    design = HdlDesign(
        top=top.name,
        language="vhdl",
        sources=stage.sources,
        ports=(),
        packages=packages,
        data=stage.data,
        origins=stage.origins,
        notes=stage.notes(needed),
    )
    return _elaborate(design, generics)
