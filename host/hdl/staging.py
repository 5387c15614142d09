"""Copies of a user's files under safe names, with the same lines, which find each other in any folder."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ..files import read_text
from .design import HdlError
from .project import MAX_FILE_BYTES, TABLES, Files, read_source

MAX_TABLES = 256
_INCLUDE = re.compile(r'(`include\s*)"([^"\n]+)"')
_TABLE = re.compile(rf'"([^"\n]+(?:{"|".join(map(re.escape, TABLES))}))"', re.IGNORECASE)


@dataclass
class Stage:
    """What will be written into a tool's folder."""

    files: Files
    sources: dict[str, str] = field(default_factory=dict)
    data: dict[str, str] = field(default_factory=dict)
    origins: dict[str, Path] = field(default_factory=dict)
    #: Tables that the sources name and that are nowhere. Such a name may be unused, so this is no error.
    missing: list[str] = field(default_factory=list)

    def _name(self, path: Path, suffix: str) -> str:
        name = f"user{len(self.origins)}_{re.sub(r'[^A-Za-z0-9]', '_', path.stem)[:40]}{suffix}"
        self.origins[name] = path
        return name

    def _header(self, found: re.Match[str], beside: Path) -> str:
        path = self.files.find(found[2], beside)
        if path is None:  # it may be in a comment or a branch that is not taken; the compiler knows
            return found[0]
        same = (name for name, known in self.origins.items() if name.endswith(".vh") and known.samefile(path))
        name = next(same, None)
        if name is None:
            name = self._name(path, ".vh")
            self.sources[name] = self.text_of(path)
        return f'{found[1]}"{name}"'

    def _table(self, found: re.Match[str], beside: Path) -> str:
        path = self.files.find(found[1], beside)
        if path is None:
            is_in_comment = re.search(
                r"//|--", found.string[found.string.rfind("\n", 0, found.start()) + 1 : found.start()]
            )
            self.missing += [found[1]] * (not is_in_comment and found[1] not in self.missing)
            return found[0]
        # A bare name stays as it is, since a VHDL string may have been declared with its length.
        name = path.name if re.fullmatch(r"\w[\w.-]*", path.name, re.ASCII) else f"table{len(self.data)}{path.suffix}"
        text = read_text(path, MAX_FILE_BYTES)
        if self.data.setdefault(name, text) != text:
            self.data[name := f"table{len(self.data)}_{name}"] = text
        if len(self.data) > MAX_TABLES:
            raise HdlError(f"the design names more than {MAX_TABLES} tables, which is the limit")
        return f'"{name}"'

    def with_tables(self, text: str, beside: Path) -> str:
        """`text`, with each file that it names as data copied in."""
        return _TABLE.sub(lambda found: self._table(found, beside), text)

    def text_of(self, path: Path) -> str:
        """A file's text, whose includes and tables are now copies."""
        return self.with_tables(_INCLUDE.sub(lambda found: self._header(found, path), read_source(path)), path)

    def notes(self, needed: Iterable[Path]) -> list[str]:
        """What the user would not expect of the files that make up the design."""
        extra = [str(path) for path in needed if not self.files.firmness(path)]
        found = {"Also taken, for what the design needs": extra, "Tables that it names were not found": self.missing}
        return [f"{what}: {', '.join(names)}" for what, names in found.items() if names]

    def add(self, path: Path, text: str, suffix: str) -> None:
        self.sources[self._name(path, suffix)] = text
