"""Reading users' files however they were saved, and writing ours whole or not at all."""

import codecs
import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path, limit: int) -> bytes:
    """A file's contents. A file of more than `limit` bytes is refused without being read through."""
    with open(path, "rb") as file:
        data = b""
        while len(data) <= limit and (more := file.read(min(limit + 1, max(len(data), 1 << 16)))):
            data += more
    if len(data) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit:,} bytes")
    return data


def read_text(path: str | Path, limit: int = 1 << 20) -> str:
    """A text file whose meaning is in ASCII, with ``\\n`` line ends.

    UTF-8, UTF-16 and UTF-32 are recognised. Other bytes, such as a legacy code page in a comment,
    become U+FFFD.
    """
    return decode_text(read_bytes(path, limit))


def text_encoding(head: bytes) -> str:
    """That of a file which begins with these bytes."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return encoding


def decode_text(data: bytes) -> str:
    """What :func:`read_text` makes of a file's bytes."""
    return data.decode(text_encoding(data), "replace").lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def is_standard_output(path: str | Path) -> bool:
    return str(path) in ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def _refuse_standard_output(path: str | Path) -> None:
    if is_standard_output(path):
        raise ValueError(f"cannot write {path}: only samples can go to standard output; name a file or a folder")


def check_kind(path: str | Path, kind: str, pattern: bytes) -> None:
    """Refuse to replace a file unless it is empty, or its start has the `pattern` of the `kind` to be written."""
    if Path(path).is_file() and Path(path).stat().st_size:
        with open(path, "rb") as file:
            if not re.search(pattern, file.read(4096)):
                raise ValueError(f"cannot write {path}: it exists, and is not {kind}; choose another name")


def _start_replacing(path: str | Path) -> tuple[Path, Path]:
    """The file that `path` leads to, and a new, empty one beside it."""
    _refuse_standard_output(path)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise ValueError(f"cannot write {path}: it is {'a folder' if target.is_dir() else 'not a regular file'}")
    # Replacing a file asks only the folder's permission, so the file's own is looked at here.
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise ValueError(f"cannot write {path}: it is read-only")
    temporary = target.with_name(f".narrowgate-{secrets.token_hex(6)}{target.suffix}")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        reason = error.strerror if target.parent.is_dir() else "its folder does not exist"
        raise OSError(f"cannot write {path}: {reason}") from None
    return target, temporary


def check_writable(path: str | Path) -> None:
    """Raise what :func:`atomic_path` would, and change nothing."""
    _, temporary = _start_replacing(path)
    temporary.unlink()


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """An empty temporary file that takes the place of `path` only if the block succeeds."""
    target, temporary = _start_replacing(path)
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) and error.filename in (None, str(temporary)):
            raise OSError(f"cannot write {path}: {error.strerror}") from None
        raise
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def make_folder(path: str | Path) -> Path:
    """Create an output folder, and fail now rather than after the work if it cannot be written."""
    _refuse_standard_output(path)
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"cannot make the folder {path}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise OSError(f"cannot write in the folder {path}: permission denied")
    return folder
