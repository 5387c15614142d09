"""Refusing a command's output files before its work starts."""

from pathlib import Path

from ..files import check_writable

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_waves(path: str | None) -> None:
    if path and Path(path).suffix.lower() != ".vcd":
        raise ValueError(f"--waves writes VCD, so its file must end in .vcd, not {path!r}")


def check_outputs(*paths: str | None, plot: str | None = None, besides: Path | None = None) -> None:
    """Fail if an output cannot be written, or would replace another output or the recording at `besides`."""
    if plot is not None and Path(plot).suffix.lower() not in _PICTURE_SUFFIXES:
        raise ValueError(f"a plot's name must end in .png, .svg or .pdf, not {plot!r}")
    taken = set() if besides is None else {besides.resolve(), besides.with_suffix(".sigmf-data").resolve()}
    for path in (path for path in (*paths, plot) if path is not None):
        if Path(path).resolve() in taken:
            raise ValueError(f"cannot write {path}: it is the recording or another output")
        taken.add(Path(path).resolve())
        check_writable(path)
