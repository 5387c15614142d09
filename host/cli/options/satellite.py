"""The options that name a satellite, and that compensate a burst for it."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from ....golden import SAMPLE_RATE, Grant
from ....golden.satellite import SatellitePath, plan_series, scheduled_after, scheduled_at, since_epoch
from ....golden.satellite.compensation import CLOCKS, check_causal, uplink_delay_ms
from ....golden.timing import Placement
from ....golden.uplink import Segment
from ....golden.uplink.bursts import SentBurst, signal_of
from ...config import parse_hertz
from ...satellites import parse_place, parse_utc, path_from, read_satellite, satellite_in_config
from .grant import settings_from

SOURCES = "SIB31's fields in TOML or JSON, a TLE, or the example leo600, leo1200 or geo"
_FLAGS = {"position": parse_place, "carrier": parse_hertz, "utc": parse_utc, "k_offset": lambda _, value: value}
_NEED_A_SATELLITE = (*_FLAGS, "since_epoch", "clock", "segment_repetitions", "after_subframe", "k0", "compensation")


def add_path_options(group: Any) -> None:
    add = group.add_argument
    add("--position", metavar="LAT,LON[,M]", help="of the terminal, in degrees north and east")
    add("--carrier", metavar="HZ", help="the uplink's frequency (default: the radio's, or else 2G)")
    add("--utc", metavar="TIME", help="a TLE's time 0, such as 2024-03-01T18:40:00Z or now (default: its own epoch)")


def add_satellite_options(parser: argparse.ArgumentParser, *, preambles: bool) -> Any:
    """For every command that sends through a satellite. Gives the group."""
    group = parser.add_argument_group("satellite")
    group.add_argument("--satellite", metavar="FILE", help=SOURCES)
    add_path_options(group)
    if preambles:
        group.add_argument("--segment-repetitions", type=int, metavar="N", help="the length of a preamble's segments")
    return group


def add_compensation_options(parser: argparse.ArgumentParser, *, preambles: bool) -> None:
    """For `tx`, or with `preambles` for `nprach`."""
    add = add_satellite_options(parser, preambles=preambles).add_argument
    rule = "the burst is due" if preambles else "the burst is due in the first of its frame and slot from"
    add("--since-epoch", type=float, metavar="S", help=f"{rule} this long after the ephemeris's epoch (default 0)")
    add("--clock", choices=CLOCKS, help="the oscillator runs free (default), or follows the received downlink")
    if not preambles:
        text = "set the frame and slot from the last subframe of the NPDCCH or NPDSCH, as 10 × frame + subframe"
        add("--after-subframe", type=int, metavar="N", help=text)
        add("--k0", type=int, metavar="MS", help="the scheduling delay after it (default: the shortest)")
        add("--k-offset", type=int, metavar="MS", help="K_offset, in place of the satellite's")


def satellite_from(args: argparse.Namespace) -> SatellitePath | None:
    """The path that the config file, the satellite's file and the flags describe, each overriding the one before."""
    settings = {} if getattr(args, "config", None) is None else satellite_in_config(args.config)
    if args.satellite is not None:
        kept = {key: settings[key] for key in ("position", "carrier") if key in settings}
        settings = kept | read_satellite(args.satellite)
    elif "ephemeris" not in settings:
        for name in (name for name in _NEED_A_SATELLITE if getattr(args, name, None) is not None):
            raise ValueError(f"--{name.replace('_', '-')} needs --satellite")
        if not settings:
            return None
    if getattr(args, "frequency", None) is not None:
        settings.setdefault("carrier", parse_hertz("frequency", args.frequency))
    given = {key: parse(key, value) for key, parse in _FLAGS.items() if (value := getattr(args, key, None)) is not None}
    return path_from(settings | given)


def schedule_from(args: argparse.Namespace) -> None:
    """Fill in `--frame` and `--slot` where the satellite's options decide them."""
    if (path := satellite_from(args)) is None:
        return
    settings, cell = settings_from(args), path.satellite
    shape = Grant(format=2 if args.ack is not None else settings.get("format", 1), spacing=settings.get("spacing", 15))
    if args.after_subframe is not None:
        if args.frame is not None or args.slot is not None:
            raise ValueError("--after-subframe sets the frame and the slot, so leave those out")
        grant = scheduled_after(shape, args.after_subframe, cell.k_offset, args.k0)
        delay_ms = uplink_delay_ms(shape, args.after_subframe, cell.k_offset, args.k0)
        check_causal(path, since_epoch(grant, cell, _not_before(args)), delay_ms)
    elif args.k0 is not None or args.k_offset is not None:
        raise ValueError("--k0 and --k-offset count from --after-subframe, and so need it")
    elif settings.keys() & {"frame", "slot"}:
        return
    else:
        grant = scheduled_at(shape, cell, _not_before(args))
    args.frame, args.slot = grant.frame, grant.slot


def _not_before(args: argparse.Namespace) -> float:
    if args.since_epoch is not None and not (math.isfinite(args.since_epoch) and abs(args.since_epoch) <= 1e7):
        raise ValueError(f"since-epoch must be within ±10,000,000 s, not {args.since_epoch:g}")
    return args.since_epoch or 0.0


@dataclass(frozen=True)
class Compensation:
    """The segments of each of some consecutive bursts, of which the first is due `start_s` after the epoch."""

    path: SatellitePath
    start_s: float
    segments: list[list[Segment]]

    def added_to(self, placements: Sequence[Placement]) -> list[Placement]:
        return [replace(each, segments=tuple(own)) for each, own in zip(placements, self.segments, strict=True)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "since_epoch_s": self.start_s,
            "carrier_hz": self.path.carrier_hz,
            "elevation_deg": float(self.path.look(self.start_s).elevation_deg),
            "segments": [list(map(asdict, burst)) for burst in self.segments],
        }

    def __str__(self) -> str:
        first, last, count = self.segments[0][0], self.segments[-1][-1], sum(map(len, self.segments))
        return (
            f"To {self.path}: {self.start_s:,.3f} s after the epoch, {self.to_dict()['elevation_deg']:.1f}° high\n"
            f"Advance {first.advance:,} samples ({first.advance / SAMPLE_RATE * 1e3:.3f} ms), "
            f"shift {first.shift_hz:+,.1f} Hz"
        ) + f"; in the last of {count:,} segments, {last.advance:,} and {last.shift_hz:+,.1f} Hz" * (count > 1)


def compensation_from(args: argparse.Namespace, bursts: Sequence[SentBurst]) -> Compensation | None:
    if (path := satellite_from(args)) is None:
        return None
    signals, start_s = [signal_of(burst) for burst in bursts], _not_before(args)
    if isinstance(signals[0], Grant):
        start_s = since_epoch(signals[0], path.satellite, start_s)
    repetitions = getattr(args, "segment_repetitions", None)
    return Compensation(
        path, start_s, plan_series(path, signals, start_s, clock=args.clock or "free", repetitions=repetitions)
    )
