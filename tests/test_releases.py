"""Whatever was written against a release, or stored by one, still works. tests/releases has a folder for each."""

import hashlib
import json
import shutil
import subprocess
import sys

import pytest

from releases.interface import fields_of, options_of, ports_of, python_entries, register_constants
from support import ROOT, needs

RELEASES = {
    path.parent: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "tests" / "releases").glob("*/interface.json"))
}


def whole(part):
    return [pytest.param(promised[part], id=folder.name) for folder, promised in RELEASES.items()]


def each(part):
    return [
        pytest.param(name, entry, id=f"{folder.name}-{name}")
        for folder, promised in RELEASES.items()
        for name, entry in promised[part].items()
    ]


def cases():
    for folder in RELEASES:
        for number, case in enumerate(json.loads((folder / "cases.json").read_text(encoding="utf-8"))):
            marks = [needs("ghdl")] if ".vhd" in case["command"] else []
            yield pytest.param(folder, case, id=f"{folder.name}-{number}-{case['command'].split()[0]}", marks=marks)


def takes_the_same_calls(before, now):
    """Whether each call that fitted the signature `before` fits `now`, with the same meaning."""
    by_position = [[name for name, positional, _ in signature if positional] for signature in (before, now)]
    required = [{name for name, _, needed in signature if needed} for signature in (before, now)]
    return (
        by_position[1][: len(by_position[0])] == by_position[0]
        and {name for name, _, _ in before} <= {name for name, _, _ in now}
        and required[1] <= required[0]
    )


def python_breaks(promised):
    now = {}
    for name in (name for name in promised if ":" not in name):
        try:
            now |= python_entries(name)
        except (ImportError, AttributeError):
            continue  # reported below, with its members
    gone = [f"{name} is gone" for name in promised if name not in now]
    callables = [name for name in promised if promised[name] is not None and now.get(name) is not None]
    return gone + [
        f"{name} takes other calls" for name in callables if not takes_the_same_calls(promised[name], now[name])
    ]


def restricted(actual, expected):
    """`actual` without the keys that came later, and with "*" wherever `expected` allows any value."""
    if isinstance(expected, dict) and isinstance(actual, dict):
        return {key: restricted(actual[key], expected[key]) for key in expected if key in actual}
    if isinstance(expected, list) and isinstance(actual, list) and len(actual) == len(expected):
        return list(map(restricted, actual, expected))
    return "*" if expected == "*" else actual


def test_there_is_a_release():
    assert RELEASES


@pytest.mark.parametrize("promised", whole("python"))
def test_python_names_take_the_same_calls(promised):
    assert not python_breaks(promised)


@pytest.mark.parametrize(
    ("promised", "complaint"),
    [
        ({"golden.Vanished": None}, "golden.Vanished is gone"),
        ({"vanished.Grant": None}, "vanished.Grant is gone"),
        ({"golden.Grant": None, "golden.Grant:colour": None}, "golden.Grant:colour is gone"),
        ({"golden.receive": [["signal", True, True], ["samples", True, True]]}, "golden.receive takes other calls"),
        ({"golden.receive": [["samples", True, True]]}, "golden.receive takes other calls"),
        ({"golden.Grant": [["colour", False, False]]}, "golden.Grant takes other calls"),
        ({"golden.Grant": [["format", True, False]]}, "golden.Grant takes other calls"),
    ],
)
def test_a_break_would_be_found(promised, complaint):
    assert python_breaks(promised) == [complaint]


@pytest.mark.parametrize(("command", "options"), each("options"))
def test_commands_keep_their_options(command, options):
    assert set(options) <= set(options_of(command))


@pytest.mark.parametrize(("module", "ports"), each("ports"))
def test_modules_keep_their_ports_and_gain_no_input(module, ports):
    now = ports_of(module)
    assert {name: kind for name, kind in now.items() if name in ports or kind.startswith("input")} == ports


@pytest.mark.parametrize(("block", "fields"), each("fields"))
def test_payloads_keep_their_layout(block, fields):
    assert restricted(fields_of(block), fields) == fields


@pytest.mark.parametrize("constants", whole("registers"))
def test_registers_stay_where_they_were(constants):
    assert restricted(register_constants(), constants) == constants


@pytest.mark.parametrize(("folder", "case"), list(cases()))
def test_stored_files_open_and_commands_give_the_same_answers(folder, case, cli, tmp_path):
    shutil.copytree(folder / "files", tmp_path, dirs_exist_ok=True)
    done = cli(*case["command"].split(), "--json")
    assert done.status == 0, done.err
    expected, digests = case.get("json", {}), case.get("sha256", {})
    assert restricted(done.json, expected) == expected
    assert {name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() for name in digests} == digests


@pytest.mark.slow
@pytest.mark.parametrize(
    "program",
    [path for folder in RELEASES for path in sorted(folder.glob("examples/*.py"))],
    ids=lambda path: f"{path.parents[1].name}-{path.stem}",
)
def test_the_releases_own_examples_run(program, tmp_path):
    run = subprocess.run([sys.executable, shutil.copy(program, tmp_path)], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
