"""Grant and preamble settings as people write them, on the command line or in a TOML file."""

import difflib
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from ..golden import Grant, NprachResource, Preamble
from .files import read_text

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

T = TypeVar("T")
CONFIG_VERSION = 1
#: A config file may have this table, which `host.satellites` reads.
SATELLITE_TABLE = "satellite"
MAX_CONFIG_BYTES = 1 << 16
#: Python's TOML parser takes memory by the square of a key's parts.
MAX_KEY_PARTS = 16
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#.*""")


def parse_integer(name: str, value: Any) -> int:
    """A whole number from 12, 12.0, "12" or "0x0c"."""
    text = str(value).strip().lower()
    if re.fullmatch(r"0x[0-9a-f]{1,16}", text):
        return int(text, 16)
    if re.fullmatch(r"[+-]?[0-9]{1,18}(\.0*)?", text):
        return int(text.partition(".")[0])
    raise ValueError(f"{name} must be a whole number, such as 12 or 0x0c, not {value!r:.40}")


def parse_hertz(name: str, value: Any) -> float:
    """A frequency or a sample rate from 1920000, 1.92e6, "1.92M", "1.92 MS/s" or "-25.8 kHz"."""
    text = re.sub(r"[\s_]", "", str(value).lower()).replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(hz)?", text):
        text = text.replace(",", "")
    match = re.fullmatch(
        r"([+-]?(?:[0-9]{1,15}\.?[0-9]*|\.[0-9]+))(?:e([+-]?[0-9]{1,2}))?([kmg]?)(hz|sps|sa?/s)?", text
    )
    if not match:
        raise ValueError(f"{name} must be a number of hertz, such as 1920000, 1.92e6 or 1.92M, not {value!r:.40}")
    return float(f"{match[1]}e{int(match[2] or 0) + {'': 0, 'k': 3, 'm': 6, 'g': 9}[match[3]]}")


def _parse_spacing(name: str, value: Any) -> float:
    text = re.sub(r"\s+", "", str(value).lower()).replace(",", ".")
    if re.fullmatch(r"15(\.0*)?(k|khz)?|15000(\.0*)?(hz)?", text):
        return 15
    if re.fullmatch(r"3\.750*(k|khz)?|3750(\.0*)?(hz)?", text):
        return 3.75
    raise ValueError(f"{name} must be 15 or 3.75 kHz, not {value!r:.40}")


def _parse_milliseconds(name: str, value: Any) -> int:
    return parse_integer(name, str(value).strip().lower().removesuffix("ms"))


def _parse_gap(name: str, value: Any) -> int:
    """Symbols from 7, "1 slot" or TS 36.331's "sl1"."""
    text = re.sub(r"[\s_-]", "", str(value).lower())
    match = re.fullmatch(r"([0-9]{1,3})(sym|symbol|sl|slot)s?|(sym|sl)([0-9]{1,3})", text)
    if match:
        return int(match[1] or match[4]) * (7 if (match[2] or match[3]).startswith("sl") else 1)
    return parse_integer(name, value)


def _parse_flag(name: str, value: Any) -> bool:
    text = str(value).strip().lower()
    if text not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"{name} must be true or false, not {value!r:.40}")
    return text in ("true", "yes", "on", "1")


def _parse_modulation(name: str, value: Any) -> str:
    return re.sub(r"[\s_-]", "", str(value).lower()).replace("qam16", "16qam")


def _parse_mode(name: str, value: Any) -> str:
    from ..golden.downlink.cell import MODES  # only the downlink's commands pay for this import

    names = {mode.replace("-", ""): mode for mode in MODES} | {"inband": MODES[0]}
    return names.get(re.sub(r"[\s_-]", "", str(value).lower()), str(value))


def parse_fraction(name: str, value: Any) -> float:
    text = re.sub(r"\s+", "", str(value).lower()).replace(",", ".").replace("−", "-").removesuffix("khz")
    if not re.fullmatch(r"[+-]?[0-9]{1,9}(\.[0-9]{0,9}|/[1-9])?", text):
        raise ValueError(f"{name} must be a number, such as 1.5 or 1/8, not {value!r:.40}")
    return float(Fraction(text))


def split_pairs(pairs: Iterable[str]) -> dict[str, str]:
    """Settings from texts such as "period=160". No key may come twice."""
    settings: dict[str, str] = {}
    for key, _, value in (pair.partition("=") for pair in pairs):
        if key in settings:
            raise ValueError(f"the key {key!r:.40} is given twice")
        settings[key] = value
    return settings


def _parse_resources(name: str, value: Any) -> list[NprachResource]:
    """NPRACH resources from TOML tables, or from texts such as "period=160,repetitions=4"."""
    resources = []
    for entry in value if isinstance(value, list) else [value]:
        if isinstance(entry, str) and all("=" in pair for pair in entry.split(",")):
            entry = split_pairs(entry.split(","))
        if not isinstance(entry, Mapping):
            raise ValueError(f"{name} must be KEY=VALUE pairs, such as period=160,start=8, not {entry!r:.40}")
        resources.append(NprachResource(**parse_settings(entry, RESOURCE_KEYS)))
    return resources


_PARSERS: dict[str, Callable[[str, Any], Any]] = {
    "spacing": _parse_spacing,
    "modulation": _parse_modulation,
    "code": lambda name, value: re.sub(r"[\s_-]+(crc)?", "-", str(value).strip().lower()),
    "group_hopping": _parse_flag,
    "scheduling_request": _parse_flag,
    "nprach": _parse_resources,
    "period": _parse_milliseconds,
    "start": _parse_milliseconds,
    "segment_ms": _parse_milliseconds,
    "segment_gap": _parse_gap,
    "sounding": lambda name, value: parse_integer(name, str(value).strip().lower().removeprefix("sc")),
    "mode": _parse_mode,
    "bitmap": lambda name, value: re.sub(r"[\s_]", "", str(value)),
    **dict.fromkeys(("early", "additional_sib1"), _parse_flag),
    **dict.fromkeys(("raster_offset", "start_factor", "space_offset", "gap_share"), parse_fraction),
}
GRANT_KEYS = (*(field.name for field in fields(Grant)), "mcs")
PREAMBLE_KEYS = tuple(field.name for field in fields(Preamble))
RESOURCE_KEYS = tuple(field.name for field in fields(NprachResource))


def parse_settings(
    settings: Mapping[str, Any],
    keys: tuple[str, ...] = GRANT_KEYS,
    parsers: Mapping[str, Callable[[str, Any], Any]] | None = None,
) -> dict[str, Any]:
    """Keyword arguments from settings whose keys may have dashes and whose values may be text.

    `parsers` reads the keys that have a meaning of their own in this table.
    """
    parsed, parsers = {}, {**_PARSERS, **(parsers or {})}
    for written, value in settings.items():
        key = written.strip().lower().replace("-", "_")
        if key not in keys:
            nearest = difflib.get_close_matches(key, keys, n=1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"the keys are {', '.join(keys)}"
            raise ValueError(f"unknown key {written!r:.40}; {hint}")
        if key in parsed:
            raise ValueError(f"{key} is given twice")
        parsed[key] = parsers.get(key, parse_integer)(key, value)
    return parsed


def read_toml(path: str | Path) -> dict[str, Any]:
    """A TOML file, however it was saved."""
    text = read_text(path, MAX_CONFIG_BYTES).rstrip("\x1a\0").replace("\xa0", " ")
    if re.search(rf"(?:\.[^.,=\n]+){{{MAX_KEY_PARTS}}}", _STRING_OR_COMMENT.sub("x", text)):
        raise ValueError(f"{path} is nested too deeply: the limit is {MAX_KEY_PARTS} parts in a key")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    except RecursionError:
        raise ValueError(f"{path} is nested too deeply to be a config file") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def load_toml(path: str | Path, parse: Callable[[dict[str, Any]], T]) -> T:
    """What `parse` makes of a config file of a known version. Its errors name the file."""
    settings = read_toml(path)
    try:
        if parse_integer("version", settings.pop("version", CONFIG_VERSION)) != CONFIG_VERSION:
            raise ValueError(f"this narrowgate reads config files of version {CONFIG_VERSION} only")
        return parse(settings)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def load_config(path: str | Path, keys: tuple[str, ...] = GRANT_KEYS) -> dict[str, Any]:
    """The settings of a TOML file, ready for ``Grant.choose(**settings)``."""
    return load_toml(path, lambda table: parse_settings({k: v for k, v in table.items() if k != SATELLITE_TABLE}, keys))
