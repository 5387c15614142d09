"""A class's marks, as the files that spreadsheets, CI servers and Gradescope read."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..files import check_kind, make_folder, write_text
from .grading import Marked
from .rendering import render

MARKS_VERSION = 1


def _printable(text: str) -> str:
    return re.sub("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def _cell(text: str) -> str:
    """A spreadsheet would take such a start for a formula."""
    return "'" * text.lstrip().startswith(("=", "+", "-", "@")) + _printable(text)


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    cells = ([_cell(cell.replace("\n", " ")) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    # Without the mark, Excel reads accents in its local code page.
    return "\ufeff" + text.getvalue()


def _marks_rows(marked: Sequence[Marked], steps: Sequence[str]) -> Iterator[list[Any]]:
    yield ["name", "score", "out_of", "language", *steps, "feedback"]
    for entry in marked:
        result = entry.result
        marks = {step.name: step.marks * step.passed for step in result.steps if entry.was_read}
        feedback = " ".join(filter(None, [*(f"To review: {flag}" for flag in entry.flags), result.feedback]))
        yield [entry.name, entry.score, result.out_of, result.language, *map(marks.get, steps), feedback]


def _gradebook_rows(marked: Sequence[Marked], block: str) -> Iterator[list[Any]]:
    """With the headings by which the site that the download came from finds its students."""
    known = [(entry, entry.student) for entry in marked if entry.student and entry.student.gradebook]
    site = known[0][1].gradebook
    yield {
        "moodle": ["Identifier", "Full name", "Grade", "Feedback comments"],
        "canvas": ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", block],
    }.get(str(site), ["Username", block])
    for entry, student in ((entry, student) for entry, student in known if student.gradebook == site):
        yield {
            "moodle": [student.identifier, student.full_name, entry.score, entry.result.feedback],
            "canvas": [student.full_name, student.identifier, "", "", "", entry.score],
        }.get(str(site), [student.identifier, entry.score])


def _junit(marked: Sequence[Marked], block: str) -> str:
    root = ElementTree.Element("testsuites", name=block)
    for entry in marked:
        name, steps = _printable(entry.name), entry.result.steps
        counts = {"tests": str(len(steps)), "failures": str(sum(not step.passed for step in steps))}
        counts |= {} if entry.was_read else {"failures": "0", "errors": str(len(steps))}
        suite = ElementTree.SubElement(root, "testsuite", {"name": name, **counts})
        for step in steps:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=step.name)
            if step.problem:
                ElementTree.SubElement(
                    case, "failure" if entry.was_read else "error", message=_printable(step.problem)
                ).text = _printable(step.feedback)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode") + "\n"


def _gradescope(marked: Sequence[Marked]) -> str:
    """Gradescope has no state but a score, so a submission with no mark has 0, and is told why."""
    tests: list[dict[str, Any]] = [
        {
            "name": f"{entry.name}: " * (len(marked) > 1) + step.name,
            "score": step.marks * step.passed,
            "max_score": step.marks,
            "status": "passed" if step.passed else "failed",
            "output": step.feedback,
        }
        for entry in marked
        for step in entry.result.steps
    ]
    flags = [f"{entry.name}: " * (len(marked) > 1) + flag for entry in marked for flag in entry.flags]
    tests += [
        {"name": "To review", "score": 0, "max_score": 0, "visibility": "hidden", "output": flag} for flag in flags
    ]
    output = [line for entry in marked if len(marked) == 1 for line in _summary(entry)]
    states = {entry.name: entry.state for entry in marked}
    results = {
        "score": sum(entry.result.score for entry in marked),
        "output": "\n".join(output),
        **dict.fromkeys(("output_format", "test_output_format", "test_name_format"), "text"),
        "extra_data": {"version": MARKS_VERSION, "states": states},
        "tests": tests,
    }
    return json.dumps(results, indent=2) + "\n"


def _summary(entry: Marked) -> list[str]:
    result = entry.result
    where = f" in {result.simulator}" if result.simulator else ""
    first = f"Marked {', '.join(entry.files)}{where}." if entry.was_read else result.feedback
    return [first, *entry.notes, *(f"Warning: {warning}" for warning in result.warnings)]


def make_marks_folder(path: str | Path) -> Path:
    """Create it, and fail now if the marks would replace files that no earlier marking wrote."""
    # An autograder's script may have put a result there beforehand, to stand if the marking fails.
    check_kind(Path(path, "results.json"), "from an earlier marking", rb'"(score|tests|output)"|\A\s*\{\s*\}')
    there = [name for name in ("marks.csv", "junit.xml", "marks.html", "gradebook.csv") if Path(path, name).exists()]
    if there and not {"marks.csv", "marks.html"} <= set(there):
        raise ValueError(f"{Path(path, there[0])} exists, and is not from an earlier marking; choose another folder")
    return make_folder(path)


def write_marks(
    folder: str | Path, block: str, marked: Sequence[Marked], seed: int, *, passed_over: Sequence[str] = ()
) -> list[Path]:
    """Write marks.csv, junit.xml, results.json and marks.html; and for a site's download, gradebook.csv.

    `passed_over` are the download's files that are nobody's.
    """
    steps = list(dict.fromkeys(step.name for entry in marked for step in entry.result.steps))
    simulators = sorted({entry.result.simulator for entry in marked if entry.result.simulator})
    values = {"block": block, "steps": steps, "seed": seed, "simulators": simulators, "passed_over": passed_over}
    files = {
        "marks.csv": _csv(_marks_rows(marked, steps)),
        "junit.xml": _junit(marked, block),
        "results.json": _gradescope(marked),
        "marks.html": _printable(render("templates/marks.html.j2", marked=marked, **values)),
    }
    if any(entry.student and entry.student.gradebook for entry in marked):
        files["gradebook.csv"] = _csv(_gradebook_rows(marked, block))
    folder = make_marks_folder(folder)
    for name, text in files.items():
        write_text(folder / name, text)
    return [Path(folder, name) for name in files]
