"""Builds, kept by their content in the user's cache folder."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path


def cache_folder() -> Path:
    """NARROWGATE_CACHE, or else the platform's usual place. It may be deleted whenever nothing is running."""
    return Path(os.environ.get("NARROWGATE_CACHE") or user_cache_path("narrowgate")).absolute()


def write_sources(folder: Path, sources: Mapping[str, str]) -> None:
    for name, text in sources.items():
        (folder / name).write_text(text, encoding="utf-8", errors="surrogateescape")


def cached(kind: str, content: Iterable[str], make: Callable[[Path], None]) -> Path:
    """The folder that `make` fills, made at most once for this `content`, also by concurrent runs."""
    digest = hashlib.sha256("\0".join(content).encode(errors="surrogateescape")).hexdigest()[:24]
    folder = cache_folder() / kind / digest
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.with_suffix(".lock")).acquire()
    except OSError as error:
        raise OSError(
            f"cannot write the build cache {cache_folder()} ({error.strerror}); set NARROWGATE_CACHE"
        ) from error
    with lock:
        if not folder.is_dir():
            # The folder takes its name only when complete, so a killed build leaves nothing to trust.
            partial = Path(tempfile.mkdtemp(prefix=f"{digest}.", dir=folder.parent))
            try:
                make(partial)
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    return folder
