"""Reproduce the LUT-OFDM paper (Loulou et al., 2019), and find the cheapest variant that meets your limits."""

import argparse
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

from ...golden import LutDesign
from ...golden.checks import one_of
from ...golden.lut import ALLOCATIONS
from ...golden.study import (
    Limits,
    Stimulus,
    compare_schemes,
    memory_table,
    operations_table,
    recommend,
    word_length_table,
)
from ...golden.study.comparisons import PUBLISHED_WORD_LENGTHS, SchemeRow
from ...golden.study.recommendation import COSTS, FILTERS
from ..files import make_folder
from ..plots import save_figure
from ..plots.study import plot_amplifier, plot_operations, plot_spectra
from ..taps import load_taps
from .console import print_json, print_table, progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BACK_OFFS_DB = (0, 2, 4, 6, 8, 10, 12)
_SCHEME_ROWS = 18


@dataclass(frozen=True)
class _Section:
    """One part's result: for JSON, as a table, and as a picture."""

    data: Any
    title: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    footer: str = ""
    figure: Callable[[], "Figure"] | None = None


def _collect(label: str, rows: Iterable[Any], count: int) -> list[Any]:
    collected = []
    with progress(label, count) as advance:
        for row in rows:
            collected.append(row)
            advance()
    return collected


def _decimal(value: float | None) -> str:
    return "–" if value is None else f"{value:.1f}"


def _memory(args: argparse.Namespace, limits: Limits) -> _Section:
    table = memory_table()
    rows = [
        [*variant, *(f"{row.entries:,}{'' if row.counted else ' *'}" for row in group)]
        for variant, group in groupby(table, lambda row: (row.tones, row.group_size))
    ]
    columns = ["Tones", "G", *(f"{row.filter_length} taps, {row.modulation.upper()}" for row in table[:4])]
    footer = "* By formula: too large to fill. The others are counted in filled tables."
    return _Section(
        [asdict(row) for row in table], "Table II: real table entries for one allocation", columns, rows, footer
    )


def _additions(args: argparse.Namespace, limits: Limits) -> _Section:
    table = operations_table()
    cells = {(row.scheme, row.tones): f"{row.additions:,.0f} / {row.multiplications:,.0f}" for row in table}
    widths = sorted({row.tones for row in table})
    rows = [
        [row.scheme, *(cells.get((row.scheme, n), "–") for n in widths)] for row in table if row.tones == widths[-1]
    ]
    title = "Fig. 2: real additions / multiplications for each modulation symbol"
    columns = ["Scheme", *(f"{n} tone{'s' * (n > 1)}" for n in widths)]
    return _Section([asdict(row) for row in table], title, columns, rows, figure=lambda: plot_operations(table))


def _word_length(args: argparse.Namespace, limits: Limits) -> _Section:
    search = word_length_table(truncate=args.truncate, subframes=args.subframes, power_dbm=limits.power_dbm)
    data, rows = [], []
    for row in _collect("Word lengths", search, len(PUBLISHED_WORD_LENGTHS)):
        variant = row.tones, row.group_size, row.filter_length
        published = PUBLISHED_WORD_LENGTHS[variant]
        pairs = zip((row.mask, row.in_band, row.evm), published, strict=True)
        rows.append([*variant, *(f"{ours or 'over 14'} ({theirs})" if theirs else "–" for ours, theirs in pairs)])
        data.append(asdict(row) | {"published": dict(zip(("mask", "in_band", "evm"), published, strict=True))})
    title = f"Table III: the least word length with {'truncated' if args.truncate else 'rounded'} entries (the paper's)"
    return _Section(data, title, ["Tones", "G", "Taps", "Mask", "In-band", "14 % EVM"], rows)


def _schemes(
    args: argparse.Namespace, limits: Limits, back_offs: Sequence[float | None]
) -> tuple[list[SchemeRow], Any]:
    rows = compare_schemes(
        back_offs, smoothness=limits.smoothness, subframes=args.subframes, power_dbm=limits.power_dbm
    )
    table = _collect("Schemes", rows, _SCHEME_ROWS * len(back_offs))
    return table, [
        {"scheme": r.scheme, "tones": r.tones, "back_off_db": r.back_off_db} | asdict(r.score) for r in table
    ]


def _spectra(args: argparse.Namespace, limits: Limits) -> _Section:
    table, data = _schemes(args, limits, [limits.back_off_db])
    rows = [[row.scheme, row.tones, *map(_decimal, asdict(row.score).values())] for row in table]
    title = f"Fig. 3: the schemes at {limits.power_dbm:g} dBm{_amplified(limits)}"
    columns = ["Scheme", "Tones", "Mask margin, dB", "In-band margin, dB", "EVM, %"]
    return _Section(data, title, columns, rows, figure=lambda: plot_spectra(table))


def _amplifier(args: argparse.Namespace, limits: Limits) -> _Section:
    table, data = _schemes(args, limits, _BACK_OFFS_DB)
    rows = [
        [*scheme, *(_decimal(row.score.mask_margin_db) for row in group)]
        for scheme, group in groupby(table, lambda row: (row.scheme, row.tones))
    ]
    title = f"Mask margin in dB after a Rapp amplifier of smoothness {limits.smoothness:g}, by input back-off"
    columns = ["Scheme", "Tones", *(f"{back_off} dB" for back_off in _BACK_OFFS_DB)]
    return _Section(data, title, columns, rows, figure=lambda: plot_amplifier(table))


def _amplified(limits: Limits) -> str:
    return "" if limits.back_off_db is None else f", after an amplifier at {limits.back_off_db:g} dB back-off"


def _search_space(args: argparse.Namespace) -> dict[str, Any]:
    filters = {name: LutDesign(taps=load_taps(name)).taps for name in args.filter or FILTERS}
    named = ALLOCATIONS if args.allocations is None else tuple(args.allocations.replace(",", " ").split())
    return {"filters": filters, "allocations": LutDesign(allocations=named).allocations}


def _recommend(args: argparse.Namespace, limits: Limits) -> _Section:
    with progress("Searching", 1) as advance:
        best = recommend(limits, cheapest=args.cheapest, advance=advance, **_search_space(args))
    wanted = (
        f"{limits.mask_margin_db:g} dB of mask margin, {limits.in_band_margin_db:g} dB of in-band margin and "
        f"{limits.evm_percent:g} % EVM at {limits.power_dbm:g} dBm{_amplified(limits)}"
    )
    if best is None:
        return _Section(None, f"No variant reaches {wanted}.")
    design = best.design
    options = [
        "--filter",
        best.filter_name,
        "--word-length",
        str(design.word_length),
        "--group-size",
        str(design.group_size),
    ]
    options += ["--exact-prefix"] * design.exact_prefix
    options += ["--allocations", ",".join(design.allocations)] * (design.allocations != ALLOCATIONS)
    data = {"options": options, "table_bits": best.table_bits, "additions": best.additions} | asdict(best.score)
    return _Section(
        data | {"limits": asdict(limits)},
        f"The least {args.cheapest} for {wanted}",
        ["Tables, kbit", "Additions per symbol", "Mask margin, dB", "In-band margin, dB", "EVM, %"],
        [[f"{best.table_bits / 1024:,.0f}", f"{best.additions:,}", *map(_decimal, asdict(best.score).values())]],
        f"Design options: {shlex.join(options)}",
    )


_PARTS = {
    "memory": _memory,
    "additions": _additions,
    "word-length": _word_length,
    "spectra": _spectra,
    "amplifier": _amplifier,
    "recommend": _recommend,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, default = parser.add_argument, Limits()
    add("parts", nargs="*", metavar="PART", help=f"{', '.join(_PARTS)} (default: all)")
    add("--plots", metavar="FOLDER", help="draw the figures there")
    add("--power", type=float, default=default.power_dbm, metavar="DBM", help="the output power (default 23)")
    add("--back-off", type=float, metavar="DB", help="add a Rapp amplifier to spectra and recommend")
    add("--smoothness", type=float, default=default.smoothness, metavar="P", help="of the amplifier (default 2)")
    add = parser.add_argument_group("the paper's model").add_argument
    add("--subframes", type=int, default=50, metavar="N", help="the length of each signal (default 50)")
    add("--truncate", action="store_true", help="in word-length, round table entries down")
    add = parser.add_argument_group("recommend").add_argument
    add("--mask-margin", type=float, default=default.mask_margin_db, metavar="DB", help="at least (default 6)")
    add("--in-band-margin", type=float, default=default.in_band_margin_db, metavar="DB", help="at least (default 0)")
    add("--evm", type=float, default=default.evm_percent, metavar="PERCENT", help="at most (default 5)")
    add("--cheapest", choices=COSTS, default=COSTS[0], help="what to spend least of (default memory)")
    add("--filter", action="append", metavar="NAME|FILE", help="one to try; may be repeated (default: kaiser, 33, 120)")
    add("--allocations", metavar="LIST", help="those that the design must send, such as 1,3@0,12,nprach")


def run(args: argparse.Namespace) -> int:
    parts = [one_of("PART", part, tuple(_PARTS)) for part in dict.fromkeys(args.parts or _PARTS)]
    limits = Limits(
        mask_margin_db=args.mask_margin,
        in_band_margin_db=args.in_band_margin,
        evm_percent=args.evm,
        power_dbm=args.power,
        back_off_db=args.back_off,
        smoothness=args.smoothness,
    )
    # Refuse bad options now, rather than after the parts that do not use them.
    Stimulus(subframes=args.subframes)
    _search_space(args)
    folder = None if args.plots is None else make_folder(args.plots)
    result = {}
    for part in parts:
        section = _PARTS[part](args, limits)
        result[part.replace("-", "_")] = section.data
        if not args.json:
            print(section.title)
            if section.rows:
                print_table(section.columns, section.rows)
            print(f"{section.footer}\n" if section.footer else "")
        if folder is not None and section.figure is not None:
            save_figure(section.figure(), folder / f"lut-{part}.png")
    if args.json:
        print_json(result)
    return 1 if None in result.values() else 0
