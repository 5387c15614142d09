"""A student's file, however it was saved."""

import json
import pickle
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...golden.checks import describe
from ...platforms.tools.cache import write_sources
from ...platforms.tools.limits import ToolLimits, contained
from ...platforms.tools.processes import LimitError, run_tool
from ..files import read_bytes, read_text
from ..hdl import HdlDesign, HdlError
from ..hdl.project import read_source

MAX_BYTES = 4 << 20
MAX_TABLES = 32
LANGUAGE_OF = {".v": "verilog", ".sv": "verilog", ".vhd": "vhdl", ".vhdl": "vhdl", ".py": "python"}
_TABLES = (".hex", ".mem")


class SubmissionError(Exception):
    """The submission is at fault, and the message says how."""


@dataclass(frozen=True)
class Submission:
    language: str
    path: Path
    text: str
    #: The .hex and .mem files beside it, by name.
    tables: Mapping[str, str]
    #: For an HDL: the design whose top is in this file, or else why it cannot be read.
    design: HdlDesign | None = None
    problem: str | None = None


def does_not_compile(error: HdlError, files: Iterable[Path]) -> str:
    """A line is told with its file's name only where there are several."""
    message, files = str(error), set(files)
    for path in files:
        place = "Line" if len(files) == 1 else f"{path.name}, line"
        message = re.sub(rf"^{re.escape(str(path))}:(\d+):", lambda found: f"{place} {found[1]}:", message)  # noqa: B023
        message = message.replace(str(path), path.name)
    message = re.sub(
        r"; (name its file or its folder too|give its folder with --include)", "; hand in its file too", message
    )
    return f"Your file does not compile. {message}"


def read_submission(path: str | Path) -> Submission:
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in LANGUAGE_OF:
        raise ValueError(f"{path} must end in {describe(list(LANGUAGE_OF))}")
    read_bytes(path, MAX_BYTES)
    text, language = read_source(path), LANGUAGE_OF[suffix]
    if language == "python" and re.search(r"^\s*(from|import) amaranth\b", text, re.MULTILINE):
        language = "amaranth"
    # Only those that it names, since in a class's folder the others are other people's.
    beside = [file for file in path.parent.iterdir() if file.suffix.lower() in _TABLES and file.name in text]
    if len(beside) > MAX_TABLES:
        raise ValueError(f"{path} names {len(beside)} tables, and the limit is {MAX_TABLES}")
    return Submission(language, path, text, {file.name: read_text(file, MAX_BYTES) for file in beside})


@contextmanager
def run_python(submission: Submission, job: tuple[Any, ...], seconds: float) -> Iterator[tuple[Path, str | None]]:
    """Run `worker.py` on a job, within limits. Yields the folder with its results, and why it stopped early."""
    with tempfile.TemporaryDirectory(prefix="narrowgate-") as name:
        folder = Path(name)
        write_sources(folder, {**submission.tables, "submission.txt": submission.text})
        (folder / "job.pickle").write_bytes(pickle.dumps(job))
        command = [sys.executable, "-c", Path(__file__).with_name("worker.py").read_text(encoding="utf-8")]
        try:
            with contained(ToolLimits(seconds=seconds, memory_mb=1000, output_mb=100)):
                run_tool(command, folder, env={"OPENBLAS_NUM_THREADS": "1"})
            problem = str(json.loads((folder / "end.json").read_text(encoding="utf-8")) or "")[:1000] or None
        except LimitError as error:
            problem = f"Your program {error}, and was stopped."
        except (OSError, ValueError):
            problem = "Your program ended the process before it had finished."
        yield folder, problem
