"""What a release promises: its Python names, its commands' options, its modules' ports and its registers.

`make release-record` runs this on the commit that is released, and writes a folder beside it that is named after the
commit. Then add `files/`, which the release stored, and `cases.json`, the commands that must go on reading them.
tests/test_releases.py finds the folder by itself. Nothing in it changes afterwards.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from contextlib import redirect_stdout, suppress
from importlib import import_module
from io import StringIO
from pathlib import Path

from amaranth import Fragment, Shape
from amaranth.lib import data

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.golden import LutDesign
from narrowgate.host.cli import COMMANDS, main
from narrowgate.host.export import c_header, export_files

#: Ports do not depend on the design, and this one's tables are the quickest to export.
SMALL = LutDesign(allocations=("1", "nprach"))


def signature_of(function):
    """For each named parameter: its name, whether it may be given by position, and whether it must be given."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # a built-in's
        return None
    return [
        [p.name, p.kind is not p.KEYWORD_ONLY, p.default is p.empty]
        for p in parameters
        if p.name != "self" and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def python_entries(dotted):
    """The signature of a name such as "golden.Grant", and of each public member, as "golden.Grant:choose"."""
    package, name = dotted.rsplit(".", 1)
    value = getattr(import_module(f"narrowgate.{package}"), name)
    entries = {dotted: signature_of(value) if callable(value) else None}
    if isinstance(value, type):
        members = [key for base in value.__mro__ if base.__module__.startswith("narrowgate") for key in vars(base)]
        members += [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        for key in (key for key in members if not key.startswith("_")):
            member = getattr(value, key, None)
            entries[f"{dotted}:{key}"] = signature_of(member) if inspect.isroutine(member) else None
    return entries


def help_of(command):
    with redirect_stdout(StringIO()) as text, suppress(SystemExit):
        main([*command.split(), "--help"])
    return text.getvalue()


def options_of(command):
    return sorted(set(re.findall(r"(?<![\w-])--[a-z][\w-]*", help_of(command))))


def ports_of(module):
    """The direction and the width of each port of an exported module, such as "narrowgate_crc"."""
    verilog = export_files(module.removeprefix("narrowgate_"), SMALL)[f"{module}.v"]
    top = re.search(rf"^module {module}\(.*?^endmodule", verilog, re.M | re.S)[0]
    return {name: kind for kind, name in re.findall(r"^  ((?:input|output)(?: \[\d+:0\])?) (\w+);", top, re.M)}


def _flattened(shape, name, offset):
    if not isinstance(shape, data.Layout):
        return {name: f"{offset} {Shape.cast(shape)!r}"}
    parts = (_flattened(field.shape, f"{name}.{key}", offset + field.offset) for key, field in shape)
    return {key: place for part in parts for key, place in part.items()}


def fields_of(block):
    """The lowest bit and the shape of each field of each of a block's ports."""
    component = BLOCKS[block].component(BLOCKS[block].parameters_for(SMALL))
    Fragment.get(component, None)  # or Amaranth warns that it went unused
    ports = component.signature.flatten(component)
    layouts = {"__".join(path): member.shape for path, member, _ in ports if isinstance(member.shape, data.Layout)}
    return {key: place for name, layout in layouts.items() for key, place in _flattened(layout, name, 0).items()}


def register_constants():
    """The C header's constants, but for those that name a build and the revision of the map."""
    defined = re.findall(r"^#define (\w+) +(\S+)", c_header(LutDesign()), re.M)
    return {name: value for name, value in defined if not re.search("EXPECTED_BUILD|^NARROWGATE_REVISION$", name)}


def _documented_names(reference):
    commands, api = reference.split("## The Python API")
    yield from re.findall(r"`((?:host|golden|cocotb_tests)[\w.]+)`", commands)
    for package, names in re.findall(r"^\| `([\w.]+)` \| (`.*) \|$", api, re.M):
        yield from (f"{package}.{name}" for name in re.findall(r"`(\w+)`", names))


def _commands():
    for command in COMMANDS:
        yield command
        if command == "lab":
            yield from (f"lab {step}" for step in re.findall(r"^    ([a-z]+) ", help_of("lab"), re.M))


def _write_json(path, parts):
    """One entry to a line, so that the file can be searched."""
    lines = {part: ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in parts[part].items()) for part in parts}
    path.write_text("{\n" + ",\n".join(f'"{part}": {{\n{text}\n}}' for part, text in lines.items()) + "\n}\n", "utf-8")


def record(root, folder):
    """Write the interface of the checkout `root`, and the programs in its manual, into the new `folder`."""
    (folder / "examples").mkdir(parents=True)
    names = _documented_names((root / "docs" / "reference.md").read_text("utf-8"))
    parts = {
        "python": {key: entry for name in names for key, entry in python_entries(name).items()},
        "options": {command: options_of(command) for command in _commands()},
        "ports": {f"narrowgate_{name}": ports_of(f"narrowgate_{name}") for name in ("core", *BLOCKS)},
        "fields": {name: fields_of(name) for name in BLOCKS},
        "registers": register_constants(),
    }
    _write_json(folder / "interface.json", parts)
    programs = {path.stem: path.read_text("utf-8") for path in root.glob("examples/*.py")}
    for page in (root / "README.md", *root.glob("docs/*.md")):
        found = re.findall(r"(?<!<!-- needs hardware -->\n)^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        programs |= {f"page_{page.stem.lower().replace('-', '_')}": "\n".join(found)} if found else {}
    for name, text in programs.items():
        (folder / "examples" / f"{name}.py").write_text(text, "utf-8")


if __name__ == "__main__":
    here = Path(__file__).resolve().parent
    commit = subprocess.check_output(["git", "rev-parse", "--short=7", "HEAD"], cwd=here, text=True).strip()
    if (here / commit).exists():
        sys.exit(f"{here / commit} exists, and a release's record is never rewritten")
    record(here.parents[1], here / commit)
    print(f"Wrote {here / commit}. Add its files/ and cases.json.")
