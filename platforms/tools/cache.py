"""Builds, kept by their content in the user's cache folder."""

import hashlib
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

_SUMMED_BYTES = 1 << 23


def cache_folder() -> Path:
    """NARROWGATE_CACHE, or else the platform's usual place. It may be deleted whenever nothing is running."""
    return Path(os.environ.get("NARROWGATE_CACHE") or user_cache_path("narrowgate")).absolute()


def write_sources(folder: Path, sources: Mapping[str, str]) -> None:
    for name, text in sources.items():
        (folder / name).write_text(text, encoding="utf-8", errors="surrogateescape")


def _contents(folder: Path) -> str:
    """Each file's name, size and checksum. Of a large one, only the first part is summed."""
    lines = []
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        with open(path, "rb") as file:
            checksum = zlib.crc32(file.read(_SUMMED_BYTES))
        lines.append(f"{str(path.relative_to(folder))!a} {path.stat().st_size} {checksum}\n")
    return "".join(lines)


def _is_whole(folder: Path) -> bool:
    """A full disk, a power cut or a cleaning tool may have damaged it since it was made."""
    try:
        return folder.is_dir() and folder.with_suffix(".contents").read_bytes() == _contents(folder).encode()
    except OSError:
        return False


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    """A temporary folder for make, which cannot work in a path with a space or a sign of its own in it."""
    for parent in (tempfile.gettempdir(), "/tmp", "/var/tmp"):
        if re.fullmatch(r"[\w/.+-]+", os.path.realpath(parent)) and os.access(parent, os.W_OK):
            return tempfile.TemporaryDirectory(prefix="narrowgate-", dir=parent)
    raise OSError(f"make cannot work in {tempfile.gettempdir()}; set TMPDIR to a folder with a plain name")


def cached(kind: str, content: Iterable[str], make: Callable[[Path], None]) -> Path:
    """The folder that `make` fills, made at most once for this `content`, also by concurrent runs.

    One that has been damaged since is made again.
    """
    digest = hashlib.sha256("\0".join(content).encode(errors="surrogateescape")).hexdigest()[:24]
    folder = cache_folder() / kind / digest
    if _is_whole(folder):
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.with_suffix(".lock")).acquire()
    except OSError as error:
        raise OSError(
            f"cannot write the build cache {cache_folder()} ({error.strerror}); set NARROWGATE_CACHE"
        ) from error
    with lock:
        if not _is_whole(folder):
            shutil.rmtree(folder, ignore_errors=True)
            # The folder takes its name only when complete, so a killed build leaves nothing to trust.
            partial = Path(tempfile.mkdtemp(prefix=f"{digest}.", dir=folder.parent))
            try:
                make(partial)
                folder.with_suffix(".contents").write_text(_contents(partial), encoding="ascii")
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    return folder
