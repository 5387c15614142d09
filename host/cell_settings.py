"""The settings of SIB2-NB from a config file, for a cell whose own cannot be read or that does not exist yet."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..golden import NprachResource
from ..golden.downlink import CoverageLevel, SearchSpace, Sib2
from .config import RESOURCE_KEYS, load_toml, parse_fraction, parse_integer, parse_settings


def _names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def _table(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"{name} must be a table of keys and values, not {value!r:.40}")
    return value


def _list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _resource(name: str, value: Any) -> NprachResource:
    return NprachResource(**parse_settings(_table(name, value), RESOURCE_KEYS))


def _space(name: str, value: Any) -> SearchSpace:
    keys = ("r_max", "start_factor", "offset")
    return SearchSpace(**parse_settings(_table(name, value), keys, {"offset": parse_fraction}))


def _levels(name: str, value: Any) -> tuple[CoverageLevel, ...]:
    parsers = {"nprach": _resource, "space": _space, "msg3_range_start": parse_fraction}
    levels = []
    for number, entry in enumerate(_list(value), 1):
        try:
            levels.append(CoverageLevel(**parse_settings(_table(name, entry), _names(CoverageLevel), parsers)))
        except ValueError as error:
            raise ValueError(f"level {number}: {error}") from None
    return tuple(levels)


def parse_sib2(settings: Mapping[str, Any]) -> Sib2:
    """A :class:`Sib2` from its fields' names and values, as people write them.

    >>> parse_sib2({"group-hopping": "on", "levels": [{"nprach": {"period": "160 ms"}}]}).nprach[0].period
    160
    """
    parsers = {
        "levels": _levels,
        "rsrp_thresholds_dbm": lambda name, value: tuple(parse_integer(name, dbm) for dbm in _list(value)),
        **dict.fromkeys(("alpha", "uplink_offset"), parse_fraction),
    }
    return Sib2(**parse_settings(settings, _names(Sib2), parsers))


def load_sib2(path: str | Path) -> Sib2:
    """:func:`parse_sib2` on a TOML file, which has a ``[[levels]]`` table for each coverage level."""
    return load_toml(path, parse_sib2)
