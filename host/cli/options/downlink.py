"""What `downlink` and `cell-search` share: their settings, and the way they describe a DCI."""

import argparse
from collections.abc import Mapping
from typing import Any

from ....golden.downlink import DciN0, DciN1, Npdcch, SearchSpace
from ....golden.downlink.dci import Assignment

Options = Mapping[str, tuple[str, str]]
SPACE_OPTIONS: Options = {
    "--r-max": ("N", "subframes in the NPDCCH search space: 1, 2, 4, ... 2048"),
    "--start-factor": ("G", "the space opens every G times r-max subframes: 1.5, 2, 4, ... 64 (default: the least)"),
    "--space-offset": ("ALPHA", "and this far into that period: 0 (default), 1/8, 1/4 or 3/8"),
    "--gap-period": ("N", "pause NPDCCH and NPDSCH every 64, 128, 256 or 512 subframes (default: never)"),
    "--gap-share": ("X", "for this share of that period: 1/8 (default), 1/4, 3/8 or 1/2"),
}
_GRANT_FLAGS = ("spacing", "tones", "subcarrier", "tbs", "modulation", "resource_units", "repetitions", "rv")


def keys_of(*groups: Options) -> tuple[str, ...]:
    return tuple(flag[2:].replace("-", "_") for options in groups for flag in options)


def add_options(parser: argparse.ArgumentParser, title: str, options: Options) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group(title)
    for flag, (metavar, text) in options.items():
        group.add_argument(flag, metavar=metavar, help=text)
    return group


def take(settings: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    """Remove and return those of `keys` that were given."""
    return {key: settings.pop(key) for key in keys if key in settings}


def take_space(settings: dict[str, Any], r_max: int | None = None) -> SearchSpace | None:
    """The search space that the settings describe, with `r_max` unless they give their own."""
    given = {key.removeprefix("space_"): value for key, value in take(settings, keys_of(SPACE_OPTIONS)).items()}
    if given and "r_max" not in given and r_max is None:
        raise ValueError("a search space needs r_max")
    fields: dict[str, Any] = {"r_max": r_max} | given
    return None if fields["r_max"] is None else SearchSpace(**fields)


def when(time: int, knows_frame: bool = True) -> str:
    return f"frame {time // 10 % 1024}, subframe {time % 10}" if knows_frame else f"subframe {time % 10}"


def describe_dci(
    npdcch: Npdcch, spacing: float = 15, knows_frame: bool = True, *, is_answered: bool = True
) -> list[str]:
    """The message, and what it schedules. A grant is written as the options of `narrowgate tx`."""
    lines = [f"NPDCCH in {when(npdcch.start, knows_frame)}: {npdcch}", f"  {npdcch.dci}"]
    try:
        if isinstance(npdcch.dci, Assignment):
            npdsch = npdcch.npdsch()
            lines.append(f"  NPDSCH from {when(npdsch.start, knows_frame)}: {npdsch}")
        if isinstance(npdcch.dci, DciN0 | DciN1) and is_answered:
            grant = npdcch.uplink_grant(spacing)
            names: tuple[str, ...] = _GRANT_FLAGS if grant.format == 1 else ("format", "spacing", "subcarrier")
            names += ("cell_id", "rnti", *("frame",) * knows_frame, "slot")
            flags = " ".join(f"--{name.replace('_', '-')} {getattr(grant, name)}" for name in names)
            lines.append(f"  {'Uplink grant' if grant.format == 1 else 'ACK resource'}: {flags}")
    except ValueError as error:
        lines.append(f"  It schedules nothing valid: {error}")
    return lines
