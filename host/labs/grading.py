"""Marking a class's download, or one student's folder."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...cocotb_tests import ToolError
from ...golden.checks import describe, one_of
from ...platforms.tools.threads import on_all_cores
from ..hdl.project import read_source
from .assignment import LabSetup, find_assignment
from .checking import mark_design
from .choosing import PossibleDesign, find_designs, is_netlist, is_skeleton, sources_in
from .copying import signs_of_copying
from .downloads import Download, Student, open_download, readable
from .gathering import Gathered, gather
from .lessons import LANGUAGES
from .results import LabResult

MARKED, NO_DESIGN, AMBIGUOUS, NOT_MARKED = "marked", "no design", "ambiguous", "could not be marked"
#: The most versions of one student's design that are marked.
MAX_VERSIONS = 4


@dataclass(frozen=True)
class Marked:
    #: That of the file without its extension, or of the student's folder; or the download's name and identifier.
    name: str
    result: LabResult
    #: False if no one design could be read. The feedback says why.
    was_read: bool = True
    #: "marked"; or "no design", "ambiguous" or "could not be marked", which have no mark, not even 0.
    state: str = MARKED
    student: Student | None = None
    #: The files that were marked, and the others, each with the reason.
    files: Sequence[str] = ()
    passed_over: Sequence[str] = ()
    #: What the instructor should look at, such as a sign that the work is narrowgate's own.
    flags: Sequence[str] = ()

    @property
    def score(self) -> int | None:
        return self.result.score if self.state == MARKED else None

    @property
    def notes(self) -> list[str]:
        passed_over = [f"Passed over: {'; '.join(self.passed_over)}."] * bool(self.passed_over)
        return [*(self.student.notes if self.student else ()), *passed_over]


def _why_passed_over(path: Path, used: Sequence[Path]) -> str:
    text = read_source(path)
    if any(text.split() == read_source(other).split() for other in used):
        return "a copy"
    if is_netlist(text) or is_skeleton(text):
        return "a tool's netlist" if is_netlist(text) else "the empty skeleton"
    return "a testbench, or no part of the design"


@dataclass(frozen=True)
class Marker:
    assignment: LabSetup
    seed: int
    simulator: str | None

    def _unmarked(self, student: Student, state: str, reason: str) -> Marked:
        problem = f"{state.capitalize()}: {readable(reason)}."
        result = LabResult.failed(self.assignment.name, "unknown", self.assignment.marks_for(), problem)
        return Marked(student.name, result, False, state, student)

    def _result(self, candidate: PossibleDesign) -> LabResult:
        one_of("the language", candidate.submission.language, tuple(self.assignment.languages))
        return mark_design(self.assignment, candidate.submission, self.seed, self.simulator)[0]

    def _chosen(self, student: Student, gathered: Gathered, found: Sequence[PossibleDesign]) -> Marked:
        """Where versions differ and get the same mark, it does not matter which was meant."""
        names = [str(each.submission.path.relative_to(gathered.folder)) for each in found]
        if not found:
            state = NOT_MARKED if gathered.problems else NO_DESIGN
            reason = "; ".join(gathered.problems) or f"no file holds a design for {self.assignment.name}"
            return self._unmarked(student, state, reason)
        if len(found) > MAX_VERSIONS:
            return self._unmarked(student, AMBIGUOUS, f"the design could be {describe(names)}. Hand in only one")
        results = [self._result(each) for each in found]
        if len({(result.score, result.out_of) for result in results}) == 1:
            return Marked(student.name, results[0], student=student, flags=[f"{p}." for p in gathered.problems])
        versions = (f"{name}, which gets {r.score} of {r.out_of}" for name, r in zip(names, results, strict=True))
        return self._unmarked(student, AMBIGUOUS, f"the design could be {', or '.join(versions)}. Hand in only one")

    def _gathered(self, student: Student, gathered: Gathered) -> Marked:
        found = find_designs(self.assignment, [gathered.folder])
        found = [each for each in found if each.submission.language in self.assignment.languages] or found
        marked, used = self._chosen(student, gathered, found), [path for each in found for path in each.files]
        sources = sources_in(gathered.folder)
        tables = {
            name
            for each in found
            for name in (*each.submission.tables, *(each.submission.design.data if each.submission.design else ()))
        }
        others = [
            p for p in sorted(gathered.folder.rglob("*")) if p.is_file() and p not in used and p.name not in tables
        ]
        reasons = {
            p.relative_to(gathered.folder): _why_passed_over(p, used) if p in sources else "not used" for p in others
        }
        suspects = [
            path
            for path in sources
            if path in used
            or (path.suffix.lower() == ".py" and any(path.stem in each.submission.text for each in found))
        ]
        return replace(
            marked,
            files=[readable(str(path.relative_to(gathered.folder))) for path in dict.fromkeys(used)],
            passed_over=[readable(f"{path} ({why})") for path, why in (reasons | gathered.left_out).items()],
            flags=[*marked.flags, *signs_of_copying(self.assignment.name, suspects)],
        )

    def __call__(self, student: Student) -> Marked:
        with tempfile.TemporaryDirectory(prefix="narrowgate-") as name:
            try:
                return self._gathered(student, gather(student, Path(name)))
            except ToolError:
                raise  # the machine's fault, for which nobody should lose marks
            except (ValueError, OSError) as error:
                return self._unmarked(student, NOT_MARKED, str(error).replace(f"{name}/files/", ""))
            except Exception as error:  # one odd file must not cost the whole class its marks
                return self._unmarked(student, NOT_MARKED, f"narrowgate failed on it, with {error!r:.300}")


def grade_download(
    block: str | Path | LabSetup,
    download: Download,
    *,
    seed: int | None = None,
    languages: Sequence[str] | None = None,
    simulator: str | None = None,
    workers: int | None = None,
    on_result: Callable[[Marked], None] = lambda marked: None,
) -> list[Marked]:
    """:func:`grade_folder`, for a download that is open."""
    assignment = find_assignment(block)
    if languages:
        asked = [one_of("language", name, tuple(LANGUAGES)) for name in languages]
        allowed = [name for name in asked if name in assignment.languages]
        one_of("language", (allowed or asked)[0], tuple(assignment.languages), f"for {assignment.name}")
        assignment = replace(assignment, languages=allowed)
    one_of("workers", workers or 1, range(1, 1025))
    marked = on_all_cores(
        Marker(assignment, assignment.seed_or(seed), simulator), download.students, on_result, workers
    )
    return sorted(marked, key=lambda entry: entry.state == MARKED)


def grade_folder(
    block: str | Path | LabSetup,
    folder: str | Path,
    *,
    seed: int | None = None,
    languages: Sequence[str] | None = None,
    simulator: str | None = None,
    workers: int | None = None,
    ignoring: Sequence[Path] = (),
    on_result: Callable[[Marked], None] = lambda marked: None,
    one_student: bool | None = None,
) -> list[Marked]:
    """Check every submission in a folder or an archive. Each **runs as code**. Those with no mark come first.

    `block` is a lab's name or a lab file. With `one_student` the whole folder is one submission, as Gradescope's is.
    """
    assignment = find_assignment(block)
    with open_download(folder, assignment.name, one_student=one_student, ignoring=ignoring) as download:
        return grade_download(
            assignment,
            download,
            seed=seed,
            languages=languages,
            simulator=simulator,
            workers=workers,
            on_result=on_result,
        )
