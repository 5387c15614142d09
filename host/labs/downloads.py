"""Who handed in what, from the names that Moodle, Canvas and Blackboard give to files."""

import re
import tempfile
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from ..files import read_text
from ..hdl.project import HEADERS, TABLES
from .archives import Allowance, is_archive, unpack_archive

MAX_SUBMISSIONS = 2000
CLASS_MEGABYTES, CLASS_FILES = 4000, 200_000
_MOODLE = re.compile(r"(?P<who>.+)_(?P<id>\d+)_assignsubmission_(?P<kind>[a-z]+)(?:_(?P<file>.*))?")
_CANVAS = re.compile(r"(?P<who>\D+?)_(?i:late_)?(?P<id>\d{3,})_(?:\d{3,}_(?P<file>.+)|(?:text|link)\.html)")
_BLACKBOARD = re.compile(r"(?P<who>.+_.+)_attempt_(?P<when>\d{4}(?:-\d\d){5})(?:_(?P<file>.+)|\.txt)")
_RECEIPT = re.compile(r"(?im)^\W*Name:\s*(.+?)\s*\((\S+)\)\W*$")
#: What `lab new` and `lab grade` write, and what may lie beside a design.
_NOT_SUBMISSIONS = (".md", ".vcd", ".xml", ".json", ".html", ".yml", ".toml", ".svg", *HEADERS, *TABLES)
_LOOKS_LIKE_HDL = re.compile(r"(?is)\bmodule\b.*\bendmodule\b|\bentity\s+\w+\s+is\b")


@dataclass
class Student:
    #: For the row of marks: the download's own name for them, with its identifier.
    name: str
    #: "moodle", "canvas" or "blackboard", with that gradebook's identifier and the name that it shows.
    gradebook: str | None = None
    identifier: str | None = None
    full_name: str | None = None
    #: Files and folders, each with the name that the student gave it. That of a folder may be empty.
    entries: list[tuple[Path, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Download:
    students: Sequence[Student]
    #: The files that are nobody's.
    passed_over: Sequence[str] = ()
    is_one_student: bool = False


def is_litter(name: str) -> bool:
    """What an operating system leaves in every folder."""
    return name.startswith(".") or name.lower() in ("__macosx", "__pycache__", "thumbs.db", "desktop.ini")


def is_hdl_as_text(path: Path) -> bool:
    """Some sites take only .txt, and some editors add it."""
    is_small_text = path.suffix.lower() == ".txt" and path.is_file() and path.stat().st_size < 1 << 20
    return is_small_text and bool(re.search(r"(?i)\.py\.txt$", path.name) or _LOOKS_LIKE_HDL.search(read_text(path)))


def readable(name: str) -> str:
    return unicodedata.normalize("NFC", name.encode(errors="surrogateescape").decode(errors="replace"))


def _listing(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not is_litter(path.name))


def _is_from_a_site(name: str) -> bool:
    return any(pattern.fullmatch(name) for pattern in (_MOODLE, _CANVAS, _BLACKBOARD))


def _moodle_and_canvas(entries: Sequence[Path]) -> Iterator[Student]:
    students: dict[tuple[str, str], Student] = {}
    for path in entries:
        site, found = ("moodle", m) if (m := _MOODLE.fullmatch(path.name)) else ("canvas", _CANVAS.fullmatch(path.name))
        if not found or _BLACKBOARD.fullmatch(path.name):
            continue
        who, identifier = readable(found["who"]), "Participant " * (site == "moodle") + found["id"]
        student = students.setdefault((site, identifier), Student(f"{who}_{found['id']}", site, identifier, who))
        student.entries.append((path, found["file"] or ("" if path.is_dir() else path.name)))
        if site == "canvas" and "_late_" in path.name.lower()[: found.start("id")] and not student.notes:
            student.notes.append("Canvas says that it was late.")
    yield from students.values()


def _blackboard(entries: Sequence[Path]) -> Iterator[Student]:
    """A name starts with the assignment's and the user's, either of which may have an underscore in it."""
    named = [(path, found) for path in entries if (found := _BLACKBOARD.fullmatch(path.name))]
    owners = sorted({found["who"] for _, found in named})
    columns = zip(*(owner.split("_")[:-1] for owner in owners), strict=False)
    shared = len(list(takewhile(lambda words: len(set(words)) == 1, columns)))
    for owner in owners:
        own = [(path, found) for path, found in named if found["who"] == owner]
        receipts = (_RECEIPT.search(read_text(path)) for path, found in own if not found["file"] and path.is_file())
        user = readable(owner.split("_", shared)[-1])
        full_name, user = next((receipt.groups() for receipt in receipts if receipt), (user, user))
        latest = max(found["when"] for _, found in own if found["file"] or not any(f["file"] for _, f in own))
        student = Student(user, "blackboard", user, full_name)
        student.entries = [(p, found["file"] or "receipt.txt") for p, found in own if found["when"] == latest]
        others = sorted({found["when"] for _, found in own} - {latest})
        student.notes = [f"The attempt of {latest} was marked, and not that of {when}." for when in others]
        yield student


def _by_name(entries: Sequence[Path], beside: Sequence[Path]) -> Iterator[Student]:
    """Each file or folder is one student's. A file may use the tables and headers that lie beside it."""
    stems = [
        path.name if path.is_dir() else re.sub(r"(?i)(\.(tar|s?v|vhdl?|py))?\.\w+$", "", path.name) for path in entries
    ]
    for path, stem in zip(entries, stems, strict=True):
        student = Student(readable(stem if stems.count(stem) == 1 else path.name))
        student.entries = [(path, "" if path.is_dir() else path.name)]
        if path.is_file() and not is_archive(path) and path.stat().st_size < 4 << 20:
            text = read_text(path, 4 << 20)
            student.entries += [(other, other.name) for other in beside if other.name in text and other.is_file()]
        yield student


def _is_one_student(folder: Path, entries: Sequence[Path], block: str) -> bool:
    """Gradescope's folder is known by its place. Elsewhere, no student is named after the block."""
    place = folder.resolve()
    if place.parts[-2:] == ("autograder", "submission") or (place.parent / "submission_metadata.json").exists():
        return True
    sources = [p.name.lower() for p in entries if p.suffix.lower() in (".v", ".sv", ".vhd", ".vhdl", ".py")]
    is_theirs = re.compile(
        rf"{block}([\W_]*(\d+|tb|test|testbench|copy|old|new|final|backup|v\d+))*\W*\.\w+|(tb|test)_{block}\.\w+"
    )
    has_design = any(name.partition(".")[0] == block for name in sources)
    return (
        has_design and all(map(is_theirs.fullmatch, sources)) and not any(p.is_dir() or is_archive(p) for p in entries)
    )


def _students(entries: Sequence[Path]) -> Download:
    rest = [path for path in entries if not _is_from_a_site(path.name)]
    beside = [p for p in rest if p.suffix.lower() in _NOT_SUBMISSIONS and not p.is_dir() and not is_hdl_as_text(p)]
    students = [
        *_moodle_and_canvas(entries),
        *_blackboard(entries),
        *_by_name([p for p in rest if p not in beside], beside),
    ]
    taken = {path for student in students for path, _ in student.entries}
    return Download(sorted(students, key=lambda s: s.name), [readable(p.name) for p in beside if p not in taken])


def _unpacked(archive: Path, folder: Path) -> tuple[list[Path], list[str]]:
    links = unpack_archive(archive, folder, Allowance(CLASS_MEGABYTES, CLASS_FILES))
    entries = _listing(folder)
    while len(entries) == 1 and entries[0].is_dir() and not _is_from_a_site(entries[0].name):
        entries = _listing(entries[0])
    return entries, links


@contextmanager
def open_download(
    given: str | Path, block: str, *, one_student: bool | None = None, ignoring: Sequence[Path] = ()
) -> Iterator[Download]:
    """A folder or an archive. It is taken as one student's if `one_student` says so, or is None and it looks so."""
    path, skipped = Path(given), {each.resolve() for each in ignoring}
    entries = [path] if path.is_file() else [each for each in _listing(path) if each.resolve() not in skipped]
    if one_student or (one_student is None and _is_one_student(path, entries, block)):
        name = readable(path.resolve().stem if path.is_file() else path.resolve().name)
        yield Download([Student(name, entries=[(each, each.name) for each in entries])], is_one_student=True)
        return
    with tempfile.TemporaryDirectory(prefix="narrowgate-") as temporary:
        links: list[str] = []
        if path.is_file() and is_archive(path):
            entries, links = _unpacked(path, Path(temporary))
        elif len(entries) == 1 and is_archive(entries[0]) and not _is_from_a_site(entries[0].name):
            with suppress(ValueError):  # it is then one student's, whose row says what is wrong
                inner, _ = _unpacked(entries[0], Path(temporary))
                entries = inner if any(_is_from_a_site(each.name) for each in inner) else entries
        download = _students(entries)
        if not 1 <= len(download.students) <= MAX_SUBMISSIONS:
            raise ValueError(f"{given} must hold 1 to {MAX_SUBMISSIONS} submissions, not {len(download.students)}")
        yield Download(download.students, [*download.passed_over, *links])
