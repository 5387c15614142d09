"""Platforms by name: those of amaranth-boards, and those in a user's own file."""

import inspect
import pkgutil
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from amaranth.build import Platform

from ...golden.checks import describe
from .flow import SerialBoard, usual_design
from .known import KNOWN_BOARDS
from .pins import check_resources

_PACKAGE = "amaranth_boards"


def plain_name(name: str) -> str:
    """A board's name without what people write in different ways.

    >>> {plain_name(name) for name in ("Arty A7-35T", "arty_a7_35", "ArtyA7_35Platform")}
    {'artya735'}
    """
    return re.sub(r"(?<=\d)t$", "", re.sub(r"[^a-z0-9]", "", name.lower()).removesuffix("platform"))


def _board_name(platform: type) -> str:
    """Its module's name where the class's begins with that, as arty_s7 and ArtyS7_25Platform give arty-s7-25."""
    name, module = platform.__name__.removesuffix("Platform"), platform.__module__.rpartition(".")[2]
    if plain_name(name).startswith(plain_name(module)):
        name = f"{module}_{plain_name(name).removeprefix(plain_name(module))}"
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-") or "board"


def _platforms_in(module: ModuleType) -> list[type]:
    """Those that it defines and that can be built."""
    return [
        value
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Platform) and not inspect.isabstract(value)
        if value.__module__ == module.__name__ and not name.startswith("_")
    ]


def _library() -> dict[str, list[type]]:
    """amaranth-boards' platforms, by module."""
    modules = (found.name for found in pkgutil.iter_modules(import_module(_PACKAGE).__path__) if not found.ispkg)
    return {name: _platforms_in(import_module(f"{_PACKAGE}.{name}")) for name in modules}


def library_names() -> list[str]:
    """The boards of amaranth-boards that have a serial port and a clock."""
    names = []
    for platforms in _library().values():
        for platform in platforms:
            with suppress(ValueError):
                names.append(_as_board(platform).name)
    return sorted(names)


def _as_board(platform: type) -> SerialBoard:
    try:
        check_resources(instance := platform())
        design = usual_design(instance)
    except (TypeError, AttributeError, AssertionError, NameError) as error:
        raise ValueError(f"{platform.__name__} is no usable platform: {error}") from None
    for known in KNOWN_BOARDS:
        if type(known.platform()) is platform:
            return known
    title = platform.__name__.removesuffix("Platform")
    return SerialBoard(name=_board_name(platform), title=title, platform=platform, design=design)


def from_library(name: str) -> SerialBoard | None:
    """A board by its class or its module, also as ``amaranth_boards.MODULE.CLASS``. None if there is no such board."""
    wanted, library = plain_name(re.split(r"[.:]", name)[-1]), _library()
    by_class = [platform for found in library.values() for platform in found if plain_name(platform.__name__) == wanted]
    found = by_class or [platform for module in library if plain_name(module) == wanted for platform in library[module]]
    if len(found) > 1:
        raise ValueError(f"{name} is several boards; name {describe([_board_name(platform) for platform in found])}")
    return _as_board(found[0]) if found else None


def near_names(name: str) -> list[str]:
    return get_close_matches(name.lower(), library_names())


@contextmanager
def _beside(path: Path) -> Iterator[None]:
    sys.path.insert(0, folder := str(path.resolve().parent))
    try:
        yield
    finally:
        sys.path.remove(folder)


def from_file(path: Path, class_name: str | None) -> SerialBoard:
    """Run a user's file, and take its platform."""
    if not path.is_file():
        raise ValueError(f"there is no platform file {path}")
    # As a module of amaranth-boards, so that a copy of one of those finds `.resources`.
    spec = spec_from_file_location(f"{_PACKAGE}._users_own", path)
    assert spec is not None
    assert spec.loader is not None
    module = module_from_spec(spec)
    try:
        with _beside(path):
            spec.loader.exec_module(module)
    except Exception as error:
        raise ValueError(f"{path} failed: {type(error).__name__}: {error}") from None
    platforms = {platform.__name__: platform for platform in _platforms_in(module)}
    if not platforms:
        raise ValueError(f"{path} defines no Amaranth platform that has its part, resources and connectors")
    if class_name is None and len(platforms) == 1:
        (class_name,) = platforms
    if class_name not in platforms:
        raise ValueError(f"name the platform, as {path}:CLASS, where CLASS is {describe(list(platforms))}")
    return _as_board(platforms[class_name])
