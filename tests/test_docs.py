"""The manual's examples run, its commands parse, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.gateware import GRANT
from narrowgate.host.cli import COMMANDS, build_parser
from support import ROOT

PAGES = {str(path.relative_to(ROOT)): path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}


def python_blocks(text):
    return re.findall(r"(?<!<!-- needs hardware -->\n)^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands(text):
    for block in re.findall(r"^```(?:sh|bash|console)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        for line in re.findall(r"^(?:\$ )?narrowgate (.*)", block.replace("\\\n", " "), re.MULTILINE):
            yield shlex.split(re.split(r" (?:[|>]|&&) ", line)[0], comments=True)


@pytest.mark.parametrize("page", [name for name, text in TEXTS.items() if python_blocks(text)])
def test_python_examples_run(page, tmp_path):
    (tmp_path / "page_examples.py").write_text("\n".join(python_blocks(TEXTS[page])), encoding="utf-8")
    run = subprocess.run([sys.executable, "page_examples.py"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", [name for name, text in TEXTS.items() if any(commands(text))])
def test_commands_parse(page):
    for words in commands(TEXTS[page]):
        if "--help" not in words:
            assert build_parser(words[0]).parse_args(words).command in COMMANDS


def anchors(text):
    titles = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", TEXTS[page], flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        assert not anchor or anchor in anchors(target.read_text(encoding="utf-8")), f"{file}#{anchor}"


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_ends_in_a_picture(path, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=None, startup_timeout=600)
    assert "image/png" in notebook.cells[-1].outputs[-1]["data"]


def test_the_reference_lists_every_command_and_exactly_the_public_names():
    text = TEXTS["docs/reference.md"]
    assert all(f"`{command}`" in text for command in COMMANDS)
    for path in re.findall(r"`((?:host|golden|cocotb_tests)[\w.]+)`", text.partition("## The Python API")[0]):
        module, _, name = path.rpartition(".")
        assert hasattr(import_module(f"narrowgate.{module}"), name)
    listed = {
        row[0]: re.findall(r"`(\w+)`", row[1])
        for row in re.findall(r"^\| `([\w.]+)` \| (`.*) \|$", text.partition("## The Python API")[2], re.M)
    }
    folders = [
        p.parent
        for p in ROOT.glob("[a-z]*/**/__init__.py")
        if "__all__" in p.read_text(encoding="utf-8") and p.relative_to(ROOT).parts[0] != "build"
    ]
    packages = {".".join(folder.relative_to(ROOT).parts) for folder in folders} - {"golden.dsp", "cocotb_tests.live"}
    assert listed == {name: import_module(f"narrowgate.{name}").__all__ for name in packages}


def test_the_manual_has_the_grants_layout_and_every_block():
    text = TEXTS["docs/gateware.md"]
    assert ", ".join(f"`{name}` ({field.width})" for name, field in GRANT) in " ".join(text.split())
    assert all(f"| `{name}` | {block.title} | {block.clause} |" in text for name, block in BLOCKS.items())
    for name, timing in ((name, block.timing_for()) for name, block in BLOCKS.items()):
        assert f"| `{name}` | {' | '.join(timing.cells())} | {timing.cause}" in text
