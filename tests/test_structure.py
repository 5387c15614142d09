"""The rules that hold the five folders apart."""

import ast
import doctest
import graphlib
import importlib
import subprocess
import sys
from collections import defaultdict

import pytest

from support import ROOT

MAY_IMPORT = {
    "golden": set(),
    "gateware": {"golden"},
    "platforms": {"gateware", "golden"},
    "cocotb_tests": {"platforms", "gateware", "golden"},
    "host": {"cocotb_tests", "platforms", "gateware", "golden"},
}
#: Both of each pair were released, so neither can be renamed.
RELEASED_NAMESAKES = {"Block": {"cocotb_tests", "golden"}, "Transmitter": {"gateware", "host"}}
HDL_TOOLS_AND_IO = {
    "amaranth",
    "cocotb",
    "verilator",
    "pathlib",
    "subprocess",
    "socket",
    "shutil",
    "sigmf",
    "matplotlib",
}


def imports_of(path):
    """Each import of a source file, as the parts of its absolute name."""
    package = ("narrowgate", *path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) + 1 - node.level]] if node.level else []
            yield from ([*base, *filter(None, (node.module or "").split(".")), a.name] for a in node.names)


def sources(folder):
    return sorted((ROOT / folder).rglob("*.py"))


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    used = {(name[1], path) for path in sources(folder) for name in imports_of(path) if name[0] == "narrowgate"}
    assert used
    assert not {(other, path) for other, path in used if other not in {folder, *MAY_IMPORT[folder]}}


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("narrowgate", *(parts[:-1] if parts[-1] == "__init__" else parts)))


def test_no_imports_run_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count: they hide a circle, and do not break it."""
    modules = {module_of(path): path for folder in MAY_IMPORT for path in sources(folder)}

    def provider(name):
        return ".".join(name if ".".join(name) in modules else name[:-1])

    needs = {module: set(map(provider, imports_of(path))) & modules.keys() for module, path in modules.items()}
    assert "narrowgate.golden.uplink.schedule" in needs["narrowgate.golden.uplink.grant"]
    graphlib.TopologicalSorter(needs).prepare()  # its CycleError lists the circle


def test_no_class_name_has_two_meanings():
    """An alias such as ``Burst = Transmission | Preamble`` is a second meaning too, if a class has that name."""
    classes, aliases = defaultdict(list), defaultdict(list)
    for path in (path for folder in MAY_IMPORT for path in sources(folder)):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                classes[node.name].append(path.relative_to(ROOT))
        for target in (target for node in tree.body if isinstance(node, ast.Assign) for target in node.targets):
            if isinstance(target, ast.Name):
                aliases[target.id].append(path.relative_to(ROOT))
    repeated = {name: paths + aliases[name] for name, paths in classes.items() if len(paths + aliases[name]) > 1}
    for name, folders in RELEASED_NAMESAKES.items():
        assert sorted(path.parts[0] for path in repeated.pop(name)) == sorted(folders)
    assert not repeated


def test_golden_needs_no_hdl_tool_and_does_no_io():
    assert not {name[0] for path in sources("golden") for name in imports_of(path)} & HDL_TOOLS_AND_IO


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_every_exported_name_exists(folder):
    for path in (ROOT / folder).rglob("__init__.py"):
        package = importlib.import_module(".".join(("narrowgate", *path.relative_to(ROOT).parts[:-1])))
        assert not [name for name in getattr(package, "__all__", ()) if not hasattr(package, name)]


@pytest.mark.parametrize(
    "path",
    [str(p.relative_to(ROOT)) for folder in MAY_IMPORT for p in sources(folder) if ">>> " in p.read_text("utf-8")],
)
def test_docstring_examples(path):
    module = importlib.import_module("narrowgate." + path.removesuffix(".py").replace("/", "."))
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numpy"}), (["tx", "--engine", "ideal"], {"amaranth", "cocotb", "numba", "matplotlib", "scipy"})],
)
def test_quick_commands_import_nothing_heavy(arguments, unwanted, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "narrowgate.host.cli", *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "argparse" in imported
    assert not imported & unwanted
