"""A satellite and a terminal's place as people write them: SIB31's fields in TOML or JSON, a TLE, or a name."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from ..golden.satellite import (
    Orbit,
    OrbitalElements,
    Place,
    SatellitePath,
    ServingSatellite,
    StateVector,
    TwoLineElements,
    example_satellite,
)
from ..golden.satellite.passes import EXAMPLE_ORBITS
from ..golden.satellite.path import DEFAULT_CARRIER_HZ
from ..golden.satellite.serving import SATELLITE_VERSION
from .config import SATELLITE_TABLE, load_toml, parse_hertz, parse_integer, parse_settings
from .files import read_text

#: A catalogue of every active satellite has about 2 MB.
MAX_FILE_BYTES = 1 << 23
_NUMBER = r"[+-]?(?:\d{1,15}\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?"


def _parse_number(name: str, value: Any) -> float:
    if not re.fullmatch(_NUMBER, text := str(value).strip().lower().replace("−", "-"), re.ASCII):
        raise ValueError(f"{name} must be a number, not {value!r:.40}")
    return float(text)


def parse_place(name: str, value: Any) -> Place:
    """A place from "48.1,-11.6", "48.1 N, 11.6 W, 520 m" or a list of two or three numbers."""
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    apart = r"\s*[,;\s]\s*"
    pattern = rf"({_NUMBER})\s*°?\s*([ns]?){apart}({_NUMBER})\s*°?\s*([ew]?)(?:{apart}({_NUMBER})\s*m?)?"
    match = re.fullmatch(pattern, text.strip().lower().replace("−", "-"), re.ASCII)
    if not match or any(match[n + 1] and match[n][0] == "-" for n in (1, 3)):
        raise ValueError(f"{name} must be LATITUDE,LONGITUDE[,HEIGHT], such as 48.1,-11.6,520, not {value!r:.40}")
    latitude, longitude = (float(match[n]) * (-1 if match[n + 1] in ("s", "w") else 1) for n in (1, 3))
    return Place(latitude, longitude, float(match[5] or 0))


def parse_utc(name: str, value: Any) -> datetime:
    """A moment from ISO 8601 text or "now". One with no zone is in UTC."""
    text = str(value).strip().upper()
    try:
        moment = (
            datetime.now(timezone.utc) if text == "NOW" else datetime.fromisoformat(re.sub(r"\s*(Z|UTC)$", "", text))
        )
    except ValueError:
        raise ValueError(f"{name} must be now, or a time such as 2024-03-01T18:40:00Z, not {value!r:.40}") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc)


def _each(parse: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    return lambda name, values: [parse(name, value) for value in values] if isinstance(values, list) else values


_ELEMENTS = tuple(field.name for field in fields(OrbitalElements))
_ELEMENTS_WITH_UNITS = tuple(OrbitalElements(semi_major_axis=7e6).to_dict())
#: Each way to write an ephemeris: its keys, how to read their values, and what makes an orbit of them in order.
_FORMS: list[tuple[tuple[str, ...], Callable[[str, Any], Any], Callable[..., Orbit]]] = [
    (("position", "velocity"), _each(parse_integer), StateVector.from_fields),
    (("position_m", "velocity_m_s"), _each(_parse_number), StateVector),
    (_ELEMENTS, parse_integer, lambda *n: OrbitalElements.from_fields(**dict(zip(_ELEMENTS, n, strict=True)))),
    (_ELEMENTS_WITH_UNITS, _parse_number, lambda *x: OrbitalElements(**dict(zip(_ELEMENTS, x, strict=True)))),
]


def _orbit_from(table: Mapping[str, Any]) -> Orbit:
    given = {str(key).strip().lower().replace("-", "_") for key in table}
    if "tle" in given:
        values = parse_settings(table, ("tle", "utc"), {"tle": _each(lambda _, line: str(line)), "utc": parse_utc})
        lines = values["tle"] if isinstance(values["tle"], list) else str(values["tle"]).strip().splitlines()
        return TwoLineElements(tuple(line.strip() for line in lines), values.get("utc"))
    keys, parse, make = max(_FORMS, key=lambda form: len(given & set(form[0])))
    values = parse_settings(table, keys, dict.fromkeys(keys, parse))
    if missing := [key for key in keys if key not in values]:
        raise ValueError(f"the ephemeris lacks {', '.join(missing)}")
    return make(*(values[key] for key in keys))


def _tle_from(text: str, name: str | None) -> TwoLineElements:
    """The one set in a file, or of a catalogue the one with that name or number."""
    lines = [line for line in map(str.strip, text.replace("\xa0", " ").rstrip("\x1a\0").split("\n")) if line]
    sets = []
    for at, line in enumerate(lines):
        if _starts_a_tle(line):
            title = lines[at - 1].removeprefix("0 ") if at and not re.match(r"2 \w{5} ", lines[at - 1]) else ""
            sets.append(((title.lower(), line[2:7].strip().lstrip("0").lower()), tuple(lines[at : at + 2])))
    if not sets:
        raise ValueError("it holds no TLE, and is neither TOML nor JSON")
    chosen = {pair for names, pair in sets if name is None or name.strip().lstrip("0").lower() in names}
    if len(chosen) != 1:
        which = "; choose one by its name or number, as in FILE:NAME" if name is None else f" for {name!r:.40}"
        raise ValueError(f"it has {len(chosen) or 'no'} TLEs{which}")
    return TwoLineElements(chosen.pop())


def _starts_a_tle(line: str) -> bool:
    return bool(re.match(r"\s*1\s+\w{1,5}[UCS]\s", line))


_COMMON_FIELDS = ("nta_common", "nta_common_drift", "nta_common_drift_variation")
_COMMON_VALUES = ("common_delay_us", "common_drift_us_s", "common_variation_us_s2")
_CELL_KEYS = (*(field.name for field in fields(ServingSatellite)), *_COMMON_FIELDS)
_PARSERS: dict[str, Callable[[str, Any], Any]] = {
    "ephemeris": lambda name, value: value if isinstance(value, str | Mapping) else str(value),
    **dict.fromkeys(_COMMON_VALUES, _parse_number),
    "position": parse_place,
    "carrier": parse_hertz,
    "utc": parse_utc,
}
_KEYS = (*_CELL_KEYS, "position", "carrier", "utc", "version")


def _satellites_in(document: Any) -> Iterator[Mapping[str, Any]]:
    """Every table with an ephemeris, at any depth: `cell-search --json` has one inside its result."""
    if isinstance(document, Mapping) and "ephemeris" in document:
        yield document
    elif isinstance(document, Mapping | list):
        for part in document.values() if isinstance(document, Mapping) else document:
            yield from _satellites_in(part)


def _json_table(text: str) -> Mapping[str, Any]:
    """The last is the freshest."""
    try:
        tables = list(_satellites_in(json.loads(text.rstrip("\x1a\0").replace("\xa0", " "))))
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not tables:
        raise ValueError("it has no ephemeris")
    return {key: value for key, value in tables[-1].items() if value is not None}


def _parse_table(table: Any, folder: Path | None) -> dict[str, Any]:
    """An ephemeris that names a file is sought in `folder`. With None it may not, so that no file can name itself."""
    if not isinstance(table, Mapping):
        raise ValueError(f"{SATELLITE_TABLE} must be a table, with a key ephemeris")
    settings = parse_settings(table, _KEYS, _PARSERS)
    if settings.pop("version", SATELLITE_VERSION) != SATELLITE_VERSION:
        raise ValueError(f"this narrowgate reads satellites of version {SATELLITE_VERSION} only")
    ephemeris = settings.pop("ephemeris", None)
    if isinstance(ephemeris, Mapping):
        return settings | {"ephemeris": _orbit_from(ephemeris)}
    if ephemeris is None:
        return settings
    if folder is None and ephemeris.lower() not in EXAMPLE_ORBITS:
        raise ValueError("its ephemeris may not name yet another file")
    return _read(ephemeris, folder or Path(), nested=True) | settings


def _read(source: str, folder: Path, *, nested: bool = False) -> dict[str, Any]:
    if source.lower() in EXAMPLE_ORBITS:
        return {"ephemeris": source.lower()}
    path, name = folder / source, None
    if not path.exists() and ":" in source and (folder / source.rpartition(":")[0]).is_file():
        path, name = folder / source.rpartition(":")[0], source.rpartition(":")[2]
    if not path.exists() and not path.suffix:
        raise ValueError(f"satellite must be a file, or one of {', '.join(EXAMPLE_ORBITS)}, not {source!r:.40}")
    text, beside = read_text(path, MAX_FILE_BYTES), None if nested else path.parent
    is_json = text.lstrip().startswith("{")
    if not is_json and re.search(r"^[^#\n]*=", text, re.MULTILINE):
        return load_toml(path, lambda table: _parse_table(table.get(SATELLITE_TABLE, table), beside))
    try:
        return _parse_table(_json_table(text), beside) if is_json else {"ephemeris": _tle_from(text, name)}
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_satellite(source: str | Path) -> dict[str, Any]:
    """The settings of an example's name or of a file, for :func:`path_from`. "FILE:NAME" picks one TLE of several."""
    return _read(str(source), Path())


def satellite_in_config(path: str | Path) -> dict[str, Any]:
    """The settings in the table ``[satellite]`` of a config file, if it has one."""
    return load_toml(path, lambda table: _parse_table(table.get(SATELLITE_TABLE, {}), Path(path).parent))


def path_from(settings: Mapping[str, Any]) -> SatellitePath:
    """The path that some settings describe. An example orbit needs no `position`."""
    cell = {key: value for key, value in settings.items() if key in _CELL_KEYS}
    orbit, place = cell.pop("ephemeris", None), settings.get("position")
    if orbit is None:
        raise ValueError("the satellite has no ephemeris")
    if isinstance(orbit, str):
        place = place or Place(0, 0)
        example = example_satellite(orbit, place)
        orbit, cell = example.ephemeris, {"k_offset": example.k_offset} | cell
    if place is None:
        raise ValueError("a satellite needs the terminal's position, as LATITUDE,LONGITUDE[,HEIGHT]")
    if "utc" in settings:
        if not isinstance(orbit, TwoLineElements):
            raise ValueError("utc is for a TLE; SIB31's ephemeris counts time from its own epoch")
        orbit = TwoLineElements(orbit.lines, settings["utc"])
    if cell.keys() & set(_COMMON_VALUES) and cell.keys() & set(_COMMON_FIELDS):
        raise ValueError("give the common delay either as SIB31's integers or in microseconds, not both")
    make = ServingSatellite if cell.keys() & set(_COMMON_VALUES) else ServingSatellite.from_fields
    return SatellitePath(make(orbit, **cell), place, settings.get("carrier", DEFAULT_CARRIER_HZ))


def load_path(source: str | Path, **settings: Any) -> SatellitePath:
    """The path to the satellite that `source` names. `settings`, such as ``position="48,11"``, override the file's."""
    return path_from(read_satellite(source) | _parse_table(settings, Path()))
