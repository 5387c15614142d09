"""One student's files in a folder of their own, with archives unpacked and with the names that they gave."""

import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from ..files import read_text
from ..hdl.project import HEADERS, TABLES, TOOL_FOLDER
from .archives import Allowance, is_archive, unpack_archive
from .downloads import Student, is_hdl_as_text, is_litter
from .submission import LANGUAGE_OF

STUDENT_MEGABYTES, STUDENT_FILES, MAX_NESTING = 300, 20_000, 3
_WANTED = (*LANGUAGE_OF, *HEADERS, *TABLES)


def _source_name(path: Path, name: str) -> str:
    if not is_hdl_as_text(path):
        return name
    name = name[: -len(".txt")]
    return (
        name
        if Path(name).suffix.lower() in LANGUAGE_OF
        else name + (".v" if "endmodule" in read_text(path) else ".vhd")
    )


@dataclass
class Gathered:
    folder: Path
    #: Where archives are unpacked, before their sources are copied.
    scratch: Path
    #: What was not copied, by its place in `folder`, with the reason.
    left_out: dict[Path, str] = field(default_factory=dict)
    #: Why a file that may hold the design could not be read.
    problems: list[str] = field(default_factory=list)
    allowance: Allowance = field(default_factory=lambda: Allowance(STUDENT_MEGABYTES, STUDENT_FILES))
    archives: int = 0

    def _unpack(self, path: Path, place: Path, nesting: int) -> None:
        self.archives += 1
        try:
            if nesting == MAX_NESTING:
                raise ValueError(f"{path.name} lies within {MAX_NESTING} other archives, which is the limit")
            links = unpack_archive(path, unpacked := self.scratch / str(self.archives), self.allowance)
        except ValueError as error:
            self.problems.append(str(error).replace(path.name, place.name))
            return
        self.left_out |= {place / name: "a link" for name in links}
        self.take(unpacked, place, nesting + 1)

    def take(self, path: Path, place: Path, nesting: int = 0) -> None:
        if path.is_symlink() or not (path.is_file() or path.is_dir()):
            self.problems.append(f"{place.name or path.name} is a link, or not a regular file")
        elif path.is_dir() and place.name and TOOL_FOLDER.fullmatch(place.name):
            self.left_out[place] = "a tool's folder"
        elif path.is_dir():
            for inner in (inner for inner in sorted(path.iterdir()) if not is_litter(inner.name)):
                self.take(inner, place / inner.name, nesting)
        elif is_archive(place):
            self._unpack(path, place, nesting)
        elif place.suffix.lower() not in _WANTED:
            self.left_out[place] = "no source"
        else:
            target = self.folder / place.with_name(_source_name(path, place.name))
            while target.exists():
                target = target.with_stem(f"{target.stem} again")
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)


def gather(student: Student, temporary: Path) -> Gathered:
    gathered = Gathered(temporary / "files", temporary / "archives")
    gathered.folder.mkdir()
    names = [name for _, name in student.entries]
    for path, name in student.entries:
        # Canvas numbers a file that is sent again, and whatever includes it still has the plain name.
        plain = re.sub(r"-\d+(\.\w+)$", r"\1", name)
        gathered.take(path, Path(plain if student.gradebook == "canvas" and plain not in names else name))
    return gathered
