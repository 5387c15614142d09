"""The files of a user's project, from whatever they name: files, folders and `.f` lists."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...golden.checks import describe
from ..files import read_text
from .design import HdlError

MAX_FILES = 2000
MAX_FILE_BYTES = 16 << 20
LANGUAGE_OF = {".v": "verilog", ".sv": "verilog", ".vhd": "vhdl", ".vhdl": "vhdl", ".py": "amaranth"}
HEADERS = (".vh", ".svh", ".h", ".inc")
LISTS = (".f", ".vc", ".lst", ".flist")
#: What `$readmemh` and VHDL's textio are usually given.
TABLES = (".hex", ".mem", ".txt", ".dat", ".data", ".coe", ".mif", ".bin", ".csv", ".list")
#: Folders that tools fill with copies and netlists.
TOOL_FOLDER = re.compile(
    r"\..*|__\w+(__)?|.*\.(runs|cache|sim|gen|hw|ip_user_files)|db|incremental_db|obj_dir|sim_build"
)
_IDENTIFIER = re.compile(r"[A-Za-z_]\w*", re.ASCII)


@dataclass(frozen=True, kw_only=True)
class Project:
    """What the user said of their sources."""

    #: Files, folders and `.f` lists.
    paths: Sequence[str | Path]
    top: str | None = None
    includes: Sequence[str | Path] = ()
    #: Verilog's macros, and the top's parameters or generics. A value is written as in the design's own language.
    defines: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, str] = field(default_factory=dict)
    #: Whether a module that the named files lack may come from a file beside them.
    neighbours: bool = True

    def __post_init__(self) -> None:
        if not self.paths:
            raise ValueError("give at least one file or folder of HDL")
        for what, values in (("a define", self.defines), ("a parameter", self.parameters)):
            for name, value in values.items():
                if not _IDENTIFIER.fullmatch(name):
                    raise ValueError(f"{what} is given as NAME=VALUE, and {name!r:.40} is no name")
                if not str(value).isprintable():
                    raise ValueError(f"the value of {name} must be on one line")


@dataclass
class Files:
    """A project's files, sorted by how firmly the user chose them."""

    #: Named one by one, in their order.
    named: list[Path] = field(default_factory=list)
    #: In the folders that were named. The top may be among these or the named ones.
    in_folders: list[Path] = field(default_factory=list)
    #: Only to be taken if something that they define is needed.
    library: list[Path] = field(default_factory=list)
    #: Where included files and tables are looked for.
    folders: list[Path] = field(default_factory=list)
    defines: dict[str, str] = field(default_factory=dict)

    def of(self, language: str) -> list[Path]:
        """Each file once, at its firmest place."""
        every = (*self.named, *self.in_folders, *self.library)
        return list({path.resolve(): path for path in reversed(every) if language_of(path) == language}.values())[::-1]

    def firmness(self, path: Path) -> int:
        return 2 if path in self.named else 1 if path in self.in_folders else 0

    def find(self, name: str, beside: Path) -> Path | None:
        """A file that a source names. Its folder may be that of another machine, so its bare name is tried too."""
        written = Path(name.replace("\\", "/"))
        candidates = (folder / each for each in (written, written.name) for folder in (beside.parent, *self.folders))
        return next((path for path in candidates if os.path.isfile(path)), None)


def language_of(path: Path) -> str | None:
    return LANGUAGE_OF.get(path.suffix.lower())


def read_source(path: Path) -> str:
    """HDL however it was saved, as ASCII with the same lines."""
    # Pasting from a page brings spaces that only look like spaces, and old editors end a file with Ctrl-Z.
    text = read_text(path, MAX_FILE_BYTES).replace("\xa0", " ").rstrip("\x1a\0") + "\n"
    return text if path.suffix.lower() == ".py" else text.encode("ascii", "replace").decode()


def walk(folder: Path) -> Iterator[Path]:
    """The folder and those within it, apart from a tool's own."""
    for count, (parent, folders, _) in enumerate(os.walk(folder)):
        if count >= MAX_FILES:
            raise HdlError(f"{folder} has more than {MAX_FILES:,} folders; name the one that holds the design")
        folders[:] = sorted(name for name in folders if not TOOL_FOLDER.fullmatch(name))
        yield Path(parent)


def _sources_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if language_of(path) and path.name[0] != "." and path.is_file()]


def _list_words(path: Path) -> Iterator[tuple[int, str]]:
    """The words of a `.f` list, each with its line."""
    text = re.sub(r"(?s)(?<!\S)/\*.*?\*/", lambda comment: "\n" * comment[0].count("\n"), read_text(path))
    for number, line in enumerate(text.splitlines(), 1):
        line = re.sub(r"(^|\s)(//|#).*", "", line).strip().removesuffix("\\").strip()
        line = os.path.expandvars(re.sub(r"\$\((\w+)\)", r"${\1}", line))
        # A path with spaces and no quotes is still one word if it names a file.
        words = [line] if os.path.isfile(path.parent / line) else re.findall(r'(?:"[^"]*"|[^\s"])+', line)
        yield from ((number, word if word.startswith(("+define+", "-D")) else word.replace('"', "")) for word in words)


def _read_list(path: Path, files: Files, within: tuple[Path, ...]) -> None:
    if path.resolve() in within:
        raise HdlError(f"{path} names itself")
    words = _list_words(path)

    def place(number: int, name: str) -> Path:
        """Tools differ on whether a name is relative to the list or to where they run, so both are tried."""
        name = name.replace("\\", "/")
        found = next((each for each in (path.parent / name, Path(name)) if name and os.path.exists(each)), None)
        if found is None:
            raise HdlError(f"{path}:{number}: {name or 'a file'} does not exist")
        return found

    for number, word in words:
        if word in ("-y", "-v", "-f", "-F", "-I", "-incdir"):
            target = place(*next(words, (number, "")))
            if word in ("-f", "-F"):
                _read_list(target, files, (*within, path.resolve()))
            elif word == "-v":
                files.library.append(target)
            else:
                files.folders.append(target)
                files.library += _sources_in(target) if word == "-y" else []
        elif word.startswith(("+incdir+", "-I")):
            files.folders += [place(number, name) for name in re.sub(r"^\+incdir\+|^-I", "", word).split("+") if name]
        elif word.startswith(("+define+", "-D")):
            pairs = (pair.partition("=") for pair in re.sub(r"^\+define\+|^-D", "", word).split("+") if pair)
            files.defines |= {name: value for name, _, value in pairs}
        elif word in ("-top", "--top", "--top-module", "-timescale", "--timescale", "-work", "-o", "-s"):
            next(words, None)
        elif word[0] not in "+-":  # any other option is one simulator's own
            _add(place(number, word), files, (*within, path.resolve()))


def _add(path: Path, files: Files, within: tuple[Path, ...] = ()) -> None:
    suffix = path.suffix.lower()
    if path.is_dir():
        for folder in walk(path):
            files.folders.append(folder)
            files.in_folders += _sources_in(folder)
    elif not path.exists():
        raise HdlError(f"{path} does not exist")
    elif suffix in LISTS:
        _read_list(path, files, within)
    elif suffix in (*LANGUAGE_OF, *HEADERS, *TABLES):
        files.folders.append(path.parent)
        files.named += [path] * (suffix not in TABLES)
    else:
        raise HdlError(f"{path} must be a folder, or end in {describe([*LANGUAGE_OF, '.f'])}")


def _at_most(paths: Iterable[Path]) -> list[Path]:
    listed = list(dict.fromkeys(paths))
    if len(listed) > MAX_FILES:
        raise HdlError(f"there are {len(listed):,} source files, and the limit is {MAX_FILES:,}; name fewer")
    return listed


def find_files(project: Project) -> Files:
    files = Files(folders=[Path(folder) for folder in project.includes])
    for folder in files.folders:
        if not folder.is_dir():
            raise HdlError(f"the include folder {folder} does not exist")
    for path in project.paths:
        _add(Path(path), files)
    files.named, files.in_folders = _at_most(files.named), _at_most(files.in_folders)
    if project.neighbours:
        beside = (path for folder in dict.fromkeys(p.parent for p in files.named) for path in _sources_in(folder))
        files.library += [path for path in beside if path.stat().st_size <= MAX_FILE_BYTES][:MAX_FILES]
    files.folders = list(dict.fromkeys(files.folders))
    files.defines |= project.defines
    return files
