"""From a project to its design, in whichever language it is."""

import json
import re
import sys
import tempfile
from pathlib import Path

from ...golden.checks import describe
from ...platforms.tools.cache import write_sources
from ...platforms.tools.processes import LimitError, ToolError, run_tool
from .design import HdlDesign, HdlError
from .project import Files, Project, find_files, language_of, read_source
from .staging import Stage


def _read_amaranth(project: Project, files: Files, block: str) -> HdlDesign:
    from .verilog import read_generated

    paths = [path for path in files.named if language_of(path) == "amaranth"]
    paths = paths or [path for path in files.in_folders if _is_amaranth(path)]
    stage, folders = (
        Stage(files),
        [*project.includes, *(path.parent for path in paths if project.neighbours or files.in_folders)],
    )
    job = {
        "sources": {str(path): stage.with_tables(read_source(path), path) for path in paths},
        "folders": [str(Path(folder).absolute()) for folder in folders],
        "cwd": str(Path.cwd()),
        "parameters": {name: str(value) for name, value in project.parameters.items()},
        "top": project.top,
        "block": block,
    }
    worker = Path(__file__).with_name("amaranth_worker.py").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory(prefix="narrowgate-") as name:
        folder = Path(name)
        write_sources(folder, {**stage.data, "job.json": json.dumps(job)})
        try:
            run_tool([sys.executable, "-c", worker], folder, env={"OPENBLAS_NUM_THREADS": "1"})
            result = json.loads((folder / "end.json").read_text(encoding="utf-8"))
        except LimitError as error:
            raise HdlError(f"{paths[0]} {error}, and was stopped") from None
        except (OSError, ValueError):
            raise HdlError(f"{paths[0]} ended its process before its design was converted") from None
        if "problem" in result:
            raise HdlError(result["problem"])
        return read_generated((folder / "top.v").read_text(encoding="utf-8", errors="replace"), result["top"])


def _is_amaranth(path: Path) -> bool:
    """A folder's other programs, such as its benches, are never run."""
    if language_of(path) != "amaranth":
        return False
    text = read_source(path)
    return bool(re.search(r"(?m)^\s*(from|import) amaranth\b", text)) and "def elaborate" in text


def _language(project: Project, files: Files) -> str:
    chosen = [path for path in files.named if language_of(path)] or [
        path for path in files.in_folders if language_of(path) != "amaranth" or _is_amaranth(path)
    ]
    if project.top and len({language_of(path) for path in chosen}) > 1:
        declares = re.compile(rf"(?i)\b(module|entity|class)\s+{re.escape(project.top)}\b")
        chosen = [path for path in chosen if declares.search(read_source(path))] or chosen
    languages = sorted({str(language_of(path)) for path in chosen})
    if not languages:
        raise HdlError(f"there is no Verilog, VHDL or Amaranth in {describe(list(map(str, project.paths)))}")
    if len(languages) > 1:
        raise HdlError(
            f"the sources are in {' and '.join(languages)}, and the open simulators take one language at a time; "
            "choose with --top, or judge a dump from your own simulator with --dump"
        )
    return languages[0]


def load_design(project: Project, block: str = "") -> HdlDesign:
    """Find a project's top and read its ports. `block` breaks a tie between tops. Amaranth **runs as code**."""
    files = find_files(project)
    language = _language(project, files)
    if language == "vhdl":
        from .vhdl import read_vhdl

        return read_vhdl(project, files, block)
    try:
        from .verilog import read_verilog
    except ImportError:
        raise ToolError("reading Verilog needs pyslang; `narrowgate doctor` says how to get it") from None
    return (read_verilog if language == "verilog" else _read_amaranth)(project, files, block)
