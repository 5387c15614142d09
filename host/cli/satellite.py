"""Show a satellite's pass, with the timing advance and the frequency shift that it calls for."""

import argparse
from datetime import timedelta

from ...golden.satellite import SatellitePass, TwoLineElements, follow_pass
from ...golden.satellite.passes import MIN_ELEVATION_DEG
from ..plots import save_figure
from ..plots.satellite import plot_pass
from .console import print_json, print_table
from .options.satellite import SOURCES, add_path_options, satellite_from

_ROWS = 11


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("satellite", metavar="FILE", help=SOURCES)
    add_path_options(parser)
    text = "the pass is the time above this (default %(default)g)"
    parser.add_argument("--min-elevation", type=float, default=MIN_ELEVATION_DEG, metavar="DEGREES", help=text)
    parser.add_argument("--plot", metavar="FILE.png", help="draw the sky track, the advance and the shift")


def _print_pass(found: SatellitePass) -> None:
    path, orbit = found.path, found.path.satellite.ephemeris
    rises, sets = found.seconds[[0, -1]]
    print(f"The pass of {path}: {sets - rises:,.0f} s, up to {found.look.elevation_deg.max():.1f}° high")
    if isinstance(orbit, TwoLineElements):
        start = orbit.epoch + timedelta(seconds=rises)
        print(f"From {start:%Y-%m-%d %H:%M:%S} UTC, when the TLE is {orbit.age_days + rises / 86_400:.1f} days old")
    formats = {"since_epoch_s": ",.1f", "elevation_deg": ".1f", "azimuth_deg": ".1f", "advance_ms": ".3f"}
    formats["shift_hz"] = "+,.0f"
    points = found.to_dict()["points"][:: len(found.seconds) // (_ROWS - 1)]
    print_table(
        ("Since the epoch (s)", "Elevation (°)", "Azimuth (°)", "Advance (ms)", "Shift (Hz)"),
        ([format(point[key], style) for key, style in formats.items()] for point in points),
        left=(),
    )
    print(f"Segments of up to {found.longest_segment_ms} ms stay within ±97 Ts and ±0.1 ppm to their ends.")
    print(f"The round trip is up to {found.least_k_offset} ms, and K_offset is {path.satellite.k_offset} ms.")


def run(args: argparse.Namespace) -> int:
    path = satellite_from(args)
    assert path is not None
    found = follow_pass(path, args.min_elevation)
    if args.plot is not None:
        save_figure(plot_pass(found), args.plot)
    if args.json:
        print_json(found.to_dict())
    else:
        _print_pass(found)
    return 0
