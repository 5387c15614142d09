"""The arguments that give somebody's own design: its files, its top and its map."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from ...checking import MapNeeded
from ...config import split_pairs
from ...files import write_text
from ...hdl import Project


def add_source_options(parser: argparse.ArgumentParser) -> Any:
    """Gives their group."""
    parser.add_argument("files", nargs="*", metavar="FILE", help="source files, folders, or .f lists")
    group = parser.add_argument_group("the design")
    group.add_argument("--top", metavar="NAME", help="the module, entity or class")
    group.add_argument("-I", "--include", action="append", metavar="DIR", help="a folder of included files or tables")
    group.add_argument("-D", "--define", action="append", metavar="NAME[=VALUE]", help="a Verilog macro")
    group.add_argument("-P", "--parameter", action="append", metavar="NAME=VALUE", help="a parameter or a generic")
    group.add_argument("--map", metavar="FILE.toml", help="which port is which, where the names do not tell")
    return group


def project_from(args: argparse.Namespace) -> Project:
    for pair in args.parameter or ():
        if "=" not in pair:
            raise ValueError(f"--parameter takes NAME=VALUE, not {pair!r:.40}")
    defines = split_pairs(pair if "=" in pair else f"{pair}=1" for pair in args.define or ())
    parameters = split_pairs(args.parameter or ())
    return Project(paths=args.files, top=args.top, includes=args.include or (), defines=defines, parameters=parameters)


def new_file(stem: str, suffix: str, same: str | None = None) -> Path:
    """A name in this folder that holds nothing yet, or only `same`."""
    paths = (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in count(1))
    return next(path for path in paths if not path.exists() or path.read_bytes() == (same or "").encode())


def write_map(path: str | Path, text: str) -> None:
    if Path(path).exists() and Path(path).read_bytes() != text.encode():
        raise ValueError(f"{path} exists, and a map never replaces a file; choose another name")
    write_text(path, text)


@contextmanager
def asking_for_map(block: str, path: str | None = None) -> Iterator[None]:
    """Where the ports' names do not tell, write a map for the user to finish, and say so."""
    try:
        yield
    except MapNeeded as needed:
        written = path or new_file(f"{block}-map", ".toml", needed.text)
        write_map(written, needed.text)
        raise ValueError(f"{needed}. Fill in {written}, and give it with --map") from None
