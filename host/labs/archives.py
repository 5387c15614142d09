"""Unpacking other people's archives: under limits, and only into the folder that is given."""

import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

_MB = 1 << 20
_READABLE = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_UNREADABLE = (".rar", ".7z", ".qar")
_UTF8_FLAG = 0x800
#: A name, a size, and how to open it; or None for a link or a device.
_Member = tuple[str, int, Callable[[], IO[bytes] | None] | None]


@dataclass
class Allowance:
    """What may still be unpacked, from however many archives."""

    megabytes: int
    files: int
    _bytes_used: int = 0
    _files_used: int = 0

    def spend(self, size: int) -> None:
        self._bytes_used, self._files_used = self._bytes_used + size, self._files_used + 1
        if self._bytes_used > self.megabytes * _MB or self._files_used > self.files:
            raise ValueError(f"unpacks to more than {self.megabytes:,} MB or {self.files:,} files, which is the limit")


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith((*_READABLE, *_UNREADABLE))


def _zip_name(info: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 and does not say so."""
    if not info.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            return info.filename.encode("cp437").decode()
    return info.filename


def _members(path: Path) -> Iterator[_Member]:
    """Neither library gives more bytes than a member declares."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped:
            for info in (info for info in zipped.infolist() if not info.filename.endswith(("/", "\\"))):
                is_link = info.external_attr >> 28 == 0xA
                yield _zip_name(info), info.file_size, None if is_link else partial(zipped.open, info)
    else:
        with tarfile.open(path) as tarred:
            for member in (member for member in tarred if not member.isdir()):
                yield member.name, member.size, partial(tarred.extractfile, member) if member.isfile() else None


def _unpack(path: Path, folder: Path, allowance: Allowance) -> Iterator[str]:
    for name, size, opened in _members(path):
        allowance.spend(size)
        parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
        if not parts or ".." in parts or re.match(r"[/\\]|[A-Za-z]:", name):
            raise ValueError(f"has {name!r:.80}, which would lie outside its folder")
        target = folder.joinpath(*parts)
        if target.exists():
            raise ValueError(f"has {name!r:.80} twice")
        if opened is None or (source := opened()) is None:
            yield name
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        with source, target.open("wb") as file:
            file.writelines(iter(partial(source.read, _MB), b""))


def unpack_archive(path: Path, folder: Path, allowance: Allowance) -> list[str]:
    """Gives the names of its links, which are left out."""
    if path.name.lower().endswith(_UNREADABLE):
        raise ValueError(f"{path.name} is of a kind that cannot be opened here; a zip or a tar can")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        return list(_unpack(path, folder, allowance))
    except ValueError as error:
        raise ValueError(f"{path.name} {error}") from None
    except RuntimeError:
        raise ValueError(f"{path.name} needs a password, or is compressed in an unusual way") from None
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError) as error:
        raise ValueError(f"{path.name} cannot be unpacked: {str(error).splitlines()[0]}") from None
