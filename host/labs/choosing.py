"""Finding the design among a student's files, by what they contain."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...golden.checks import describe
from ...platforms.tools.limits import contained
from ..checking.simulation import COMPILING
from ..hdl import HdlError, Project, load_design
from ..hdl.project import HEADERS, TABLES, Files, walk
from .assignment import LabSetup
from .hardware import lab_pins
from .submission import LANGUAGE_OF, Submission, SubmissionError, does_not_compile, read_submission

MAX_SOURCES, MAX_CANDIDATES = 200, 24
_NETLIST = re.compile(r"Command\s*: write_(verilog|vhdl)|PROGRAM \"Quartus|This (verilog|VHDL) netlist is")
_COMMENT = re.compile(r"(?s)//[^\n]*|--[^\n]*|/\*.*?\*/")
_PLACEHOLDER = re.compile(r"assign \w+ = 0;|\w+ <= (\(others => '0'\)|'0');")


@dataclass(frozen=True)
class PossibleDesign:
    """What may be the design. Its `submission` says so if it cannot be read."""

    submission: Submission
    top: str
    #: It has the lab's ports, or the lab's function.
    fits: bool

    @property
    def files(self) -> list[Path]:
        design = self.submission.design
        return list(dict.fromkeys([self.submission.path, *(design.origins.values() if design else ())]))

    @property
    def contents(self) -> tuple[str, ...]:
        """The same for a copy, whatever its name and its line ends."""
        design = self.submission.design
        texts = [*design.sources.values(), *design.data.values()] if design else [self.submission.text]
        return tuple(sorted(" ".join(text.split()) for text in texts))

    def uses(self, other: "PossibleDesign") -> bool:
        if self.submission.language == "amaranth":
            return bool(re.search(rf"(from|import)\s+{re.escape(other.submission.path.stem)}\b", self.submission.text))
        sources = "".join(self.submission.design.sources.values()) if self.submission.design else ""
        is_instance = re.search(
            rf"(?i)(?<!module )(?<!of )(?<!end )\b{re.escape(other.top)}\b[\s\w]*(\(|#|(port|generic)\s+map)", sources
        )
        return self.top != other.top and other.submission.path in self.files and bool(is_instance)


def sources_in(folder: Path) -> list[Path]:
    found = [p for each in walk(folder) for p in sorted(each.iterdir()) if p.suffix.lower() in LANGUAGE_OF]
    found = [path for path in found if path.is_file() and not path.name.startswith(".")]
    if len(found) > MAX_SOURCES:
        raise ValueError(f"there are {len(found):,} source files, and the limit is {MAX_SOURCES}")
    return found


def is_netlist(text: str) -> bool:
    return bool(_NETLIST.search(text[:3000]))


def is_skeleton(text: str) -> bool:
    """Nothing has been added to what `lab new` wrote."""
    code = _PLACEHOLDER.sub("", _COMMENT.sub("", text))
    return "Replace these with your design" in text and not re.search(r"=|\bmap\b|\w\s+\w+\s*\(\s*\.", code)


def _tops(file: Submission, folders: Sequence[Path]) -> list[str]:
    """The modules and entities that have ports, which a testbench has not."""
    if file.language == "vhdl":
        from ..hdl.vhdl import vhdl_units

        return [unit.name for unit in vhdl_units(file.path) if unit.can_be_top]
    from ..hdl.verilog import verilog_units

    return [unit.name for unit in verilog_units(file.path, Files(folders=list(folders))) if unit.can_be_top]


def _loaded(assignment: LabSetup, file: Submission, top: str | None, others: Sequence[Path]) -> PossibleDesign:
    """`others` are the files and folders from which the design may take what it needs."""
    folders = [inner for path in others if path.is_dir() for inner in walk(path)]
    projects = [Project(paths=[file.path, *others], top=top)]
    # A stray file that holds no module, and does not compile, is left out the second time.
    projects += [Project(paths=[file.path], top=top, includes=folders)] * (bool(folders) and file.language == "verilog")
    problems = []
    for project in projects:
        try:
            with contained(COMPILING):
                design = load_design(project, assignment.name)
            read = replace(file, design=design)
            lab_pins(assignment.streams, design)
            return PossibleDesign(read, top or design.top, True)
        except SubmissionError:
            return PossibleDesign(read, top or design.top, False)
        except HdlError as error:
            named = re.match(r"(.+?):\d+:", str(error))
            problems.append(does_not_compile(error, {file.path, Path(named[1]) if named else file.path}))
    return PossibleDesign(replace(file, problem=problems[0]), top or file.path.stem, False)


def _candidates(
    assignment: LabSetup, file: Submission, others: Sequence[Path], is_named: bool
) -> Iterator[PossibleDesign]:
    name = assignment.name
    if file.language == "python" or not assignment.has_hardware:
        defines = bool(re.search(rf"(?m)^(def {name}\b|{name}\s*=|from .*\bimport .*\b{name}\b)", file.text))
        if file.path.suffix.lower() == ".py" and (defines or is_named or file.path.stem.lower() == name):
            yield PossibleDesign(replace(file, language="python"), name, defines)
    elif file.language == "amaranth":
        if is_named or re.search(r"def elaborate\b|import .*\b" + name.title().replace("_", ""), file.text):
            yield _loaded(assignment, file, None, others)
    else:
        tops = _tops(file, [inner for path in others if path.is_dir() for inner in walk(path)])
        # A mistake can hide a module from the parser.
        if not tops and (is_named or re.search(r"(?i)\bin(put)?\b[^;]*\b(clk|o_ready)\b", _COMMENT.sub("", file.text))):
            yield _loaded(assignment, file, None, [])
        yield from (_loaded(assignment, file, top, others) for top in tops)


def _likeliest(assignment: LabSetup, broken: list[PossibleDesign]) -> list[PossibleDesign]:
    """Of those that do not fit, the one whose fault the student should hear of."""

    def likeness(each: PossibleDesign) -> tuple[bool, int, bool]:
        ports = len(set(re.findall(r"(?i)\b\w+_(?:valid|ready)\b", each.submission.text)))
        return each.top.lower() == assignment.name, ports, not any(other.uses(each) for other in broken)

    return sorted(broken, key=likeness, reverse=True)[:1]


def find_designs(assignment: LabSetup, paths: Sequence[Path]) -> list[PossibleDesign]:
    """The different designs for the lab in some files and folders. Amaranth among them **runs as code**."""
    named = [path for path in paths if not path.is_dir() and path.suffix.lower() not in (*HEADERS, *TABLES)]
    files = [read_submission(p) for p in (*named, *(p for path in paths if path.is_dir() for p in sources_in(path)))]
    files = [file for file in files if not is_netlist(file.text) and not is_skeleton(file.text)] or files
    # A large project has many modules, and most have none of the lab's ports.
    likely = [file for file in files if re.search(rf"(?i)o_+valid|stream|\b{assignment.name}\b", file.text)] or files
    if len(likely) > MAX_CANDIDATES:
        raise ValueError(f"{len(likely)} files could hold the design, and the limit is {MAX_CANDIDATES}")
    found = [
        candidate
        for file in likely
        for candidate in _candidates(assignment, file, [p for p in paths if p != file.path], named == [file.path])
    ]
    # Beside hardware, a Python function is the student's own model of it.
    hardware = [each for each in found if each.submission.language != "python"]
    found = hardware if hardware and any(language != "python" for language in assignment.languages) else found
    fitting = [each for each in found if each.fits]
    fitting = [
        each for each in fitting if not any(other.uses(each) for other in fitting if other is not each)
    ] or fitting
    exact = {each.submission.path for each in fitting if each.top.lower() == assignment.name}
    fitting = [each for each in fitting if each.submission.path not in exact or each.top.lower() == assignment.name]
    # A version that does not compile may well be the latest.
    tops = {assignment.name, *(each.top for each in fitting)}
    used = {path for each in fitting for path in each.files}
    rivals = [each for each in found if not each.fits and each.top in tops and each.submission.path not in used]
    chosen = [*fitting, *rivals] if fitting else _likeliest(assignment, found)
    chosen.sort(
        key=lambda each: (len(each.submission.path.parts), each.submission.path.stem.lower() != assignment.name)
    )
    return [each for n, each in enumerate(chosen) if all(each.contents != other.contents for other in chosen[:n])]


def read_solution(assignment: LabSetup, given: str | Path | Sequence[str | Path]) -> Submission:
    """The one design in a file, in several, or in a folder. A file may take what it needs from those beside it."""
    paths = [Path(given)] if isinstance(given, str | Path) else list(map(Path, given))
    found = find_designs(assignment, paths)
    if not found and not assignment.has_hardware and paths[0].is_file():  # the caller refuses its language
        return read_submission(paths[0])
    if not found:
        raise ValueError(f"there is no design for {assignment.name} in {describe(list(map(str, paths)))}")
    if len(found) > 1:
        choices = describe([f"{each.top} in {each.submission.path}" for each in found])
        raise ValueError(f"the design could be {choices}; name its file alone, and call it {assignment.name}")
    return found[0].submission
