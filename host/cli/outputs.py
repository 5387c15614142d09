"""Refusing a command's output files before its work starts."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from ..files import check_writable, is_standard_output

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_PAIR = (".sigmf-meta", ".sigmf-data")
#: The options that name a file to be written, and those whose text is never the name of one to be read.
_OUTPUTS = ("output", "csv", "plot", "pcap", "waves", "keep", "write_map")
_NOT_FILES = ("command", "text", "hex", "annotations", "report", "plots")


def check_waves(path: str | None) -> None:
    if path and Path(path).suffix.lower() != ".vcd":
        raise ValueError(f"--waves writes VCD, so its file must end in .vcd, not {path!r}")


def _identities(option: str, name: str) -> Iterator[object]:
    """What tells the files that a name stands for from others, through links too. SigMF's stands for a pair."""
    path = Path(name)
    is_stem = option in ("recording", "output", "keep") and path.name not in ("", "..") and not path.suffix
    is_pair = is_stem or path.suffix.lower() in _PAIR
    for file in (path, *(path.with_suffix(suffix) for suffix in _PAIR if is_pair)):
        status = os.stat(file) if os.path.isfile(file) else None
        yield (status.st_dev, status.st_ino) if status else os.path.realpath(file)


def _check_kinds(args: dict[str, object]) -> None:
    """Each module is imported only if it is needed, since most commands need none."""
    if isinstance(plot := args.get("plot"), str):
        from ..plots import check_picture_path

        if Path(plot).suffix.lower() not in _PICTURE_SUFFIXES:
            raise ValueError(f"a plot's name must end in .png, .svg or .pdf, not {plot!r}")
        check_picture_path(plot)
    if isinstance(pcap := args.get("pcap"), str):
        from ..reception.pcap import check_pcap_path

        check_pcap_path(pcap)
    if isinstance(table := args.get("csv"), str):
        from ..link.curves import check_csv_path

        check_csv_path(table)


def check_outputs(args: argparse.Namespace) -> None:
    """Fail if an output cannot be written, or would replace an input, another output or a file of another kind.

    Every other argument that names an existing file is taken for an input, so that no new option is forgotten.
    """
    given = dict(vars(args))
    texts = [
        (name, text)
        for name, value in given.items()
        for text in (value if isinstance(value, list) else [value])
        if name not in (*_OUTPUTS, *_NOT_FILES) and isinstance(text, str) and "\0" not in text
    ]
    inputs = {identity for pair in texts for identity in _identities(*pair) if isinstance(identity, tuple)}
    outputs = {name: path for name in (*_OUTPUTS, "annotations") if isinstance(path := given.get(name), str)}
    taken: set[object] = set()
    for name, path in outputs.items():
        identities = set() if is_standard_output(path) else set(_identities(name, path))
        # Annotations may go into the recording's own metadata, and have a check of their own.
        if identities & inputs and name != "annotations":
            raise ValueError(f"cannot write {path}: it is the recording or another of this command's inputs")
        if identities & taken:
            raise ValueError(f"cannot write {path}: it is another output too")
        taken |= identities
        if name in ("csv", "plot", "pcap", "annotations"):
            check_writable(path)
    _check_kinds(given)
