"""Simulate a link, and measure its error rates against SNR (Es/N0 in a resource element, on one antenna).

The result depends on the options and the seed alone. A sweep that is killed resumes when it is run again.
"""

import argparse
import math
import re
from collections.abc import Sequence
from dataclasses import replace

from ...golden import Grant, Preamble, Receiver
from ...golden.channel import FRONT_ENDS, FrontEnd
from ...golden.channel.drift import DRIFTS
from ...golden.checks import one_of
from ...golden.receiver.receiver import MAX_OFFSET_HZ
from ..config import parse_hertz
from ..engines import ENGINES
from ..link import REFERENCE_CHANNELS, Link, Point, plot_sweep, sweep, write_csv
from ..link.journal import default_folder
from ..link.scenario import COMPENSATIONS, SYNC_MODES, parse_channel
from ..link.sweeps import MAX_POINTS
from .console import print_json, print_table, progress
from .options.decoder import code_from, on_device
from .options.design import add_design_options, add_simulator_option, design_from
from .options.grant import add_grant_options, settings_from
from .options.receiver import add_receiver_options, grant_from, preamble_from
from .options.satellite import add_satellite_options, satellite_from

#: A low orbit's greatest Doppler shift, as a share of the carrier.
_MOST_DOPPLER = 24e-6
#: Flag, field of `FrontEnd`, metavar and help.
_IMPAIRMENTS = (
    ("--sfo", "sfo_ppm", "PPM", "sampling offset"),
    ("--timing-offset", "timing_offset", "SAMPLES", "at 1.92 MS/s; may be a fraction"),
    ("--linewidth", "linewidth_hz", "HZ", "phase noise, as the oscillator's line width"),
    ("--iq-gain", "iq_gain_db", "DB", "of Q against I"),
    ("--iq-phase", "iq_phase_deg", "DEGREES", "of Q against I"),
    ("--dc", "dc_db", "DB", "a spur at the centre, against signal and noise together"),
    ("--adc-bits", "adc_bits", "BITS", "of the converter"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sweep")
    group.add_argument("--snr", default="-6:6:1", metavar="DB[,DB...]", help="or FIRST:LAST:STEP (default %(default)s)")
    group.add_argument("--blocks", type=int, default=1000, metavar="N", help="at each SNR (default %(default)s)")
    group.add_argument("--seed", type=int, default=0, metavar="N", help="default %(default)s")
    group.add_argument("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster, such as tcp://HOST:8786")
    group.add_argument("--no-resume", action="store_true", help="neither use nor keep saved progress")
    group.add_argument("--csv", metavar="FILE", help="write the points")
    group.add_argument("--plot", metavar="FILE.png", help="draw the curves")
    add_grant_options(parser)
    group = parser.add_argument_group("transmitter")
    group.add_argument(
        "--frc", metavar="NAME", help="a reference channel of TS 36.104 or 36.108, such as A16-5, as the grant"
    )
    group.add_argument("--preamble", metavar="KEY=N,...", help="send NPRACH instead, such as format=0,repetitions=8")
    group.add_argument("--engine", choices=ENGINES, default="ideal", help="default %(default)s")
    group.add_argument("--harq", type=int, default=1, metavar="N", help="send a block up to 4 times (default 1)")
    add_simulator_option(parser)
    add_design_options(parser)
    group = parser.add_argument_group("channel")
    text = "awgn (default), epa, eva, etu, ntn-tdla100 or ntn-tdlc5; with a Doppler as etu70 or ntn-tdlc5-1"
    group.add_argument("--channel", default="awgn", metavar="NAME", help=text)
    group.add_argument("--doppler", metavar="HZ", help="default 5 for epa and eva, and otherwise 1")
    group.add_argument("--antennas", type=int, default=1, metavar="1|2", help="at the receiver (default 1)")
    group = add_satellite_options(parser, preambles=True)
    text = "for its motion: in each segment (default), at the burst's start only, or none"
    group.add_argument("--compensation", choices=COMPENSATIONS, help=text)
    group.add_argument("--drift", choices=DRIFTS, help="in place of a satellite: the errors of TS 36.181's tests")
    group = parser.add_argument_group("front end (the options override the preset)")
    group.add_argument("--front-end", choices=FRONT_ENDS, default="ideal", help="default %(default)s")
    group.add_argument("--cfo", metavar="HZ", help="carrier offset")
    for flag, field, metavar, text in _IMPAIRMENTS:
        group.add_argument(flag, dest=field, type=int if field == "adc_bits" else float, metavar=metavar, help=text)
    group = add_receiver_options(parser)
    group.add_argument(
        "--sync",
        choices=SYNC_MODES,
        help="what it is told: the channel; the start and carrier, roughly (default, if the offsets allow); or nothing",
    )
    group.add_argument("--sampled", action="store_true", help="simulate samples even where the resource grid would do")


def parse_snrs(text: str) -> list[float]:
    """Values and FIRST:LAST[:STEP] ranges, between commas."""
    snrs = []
    for part in re.split(r"[,;]", re.sub(r"(?i)db", "", text).replace("−", "-")):
        try:
            numbers = [float(number) for number in part.split(":")]
            first, last, step = (*numbers, numbers[0], 1)[:3] if len(numbers) == 1 else (*numbers, 1)[:3]
            count = math.floor((last - first) / step + 1e-9) + 1
        except (ValueError, OverflowError, ZeroDivisionError):
            count = 0
        if count < 1 or len(numbers) > 3:
            raise ValueError(f"snr must be decibels such as -4,-2,0 or a range such as -4:0:0.5, not {text!r:.40}")
        if count > MAX_POINTS:
            raise ValueError(f"snr must have 1 to {MAX_POINTS} values, not {count:.6g}")
        snrs += [round(first + n * step, 9) for n in range(count)]
    return snrs


def _signal(args: argparse.Namespace) -> Grant | Preamble:
    settings = settings_from(args)
    if args.preamble is not None:
        if settings.keys() - {"cell_id"} or args.frc is not None:
            raise ValueError("give either a grant or --preamble; its keys go inside it, as in format=0,repetitions=8")
        return preamble_from(args.preamble, settings)
    if args.frc is not None:
        settings = REFERENCE_CHANNELS[one_of("frc", args.frc.upper(), tuple(REFERENCE_CHANNELS))] | settings
    return grant_from(settings)


def _front_end(args: argparse.Namespace) -> FrontEnd:
    given = {field: getattr(args, field) for _, field, _, _ in _IMPAIRMENTS}
    given["cfo_hz"] = None if args.cfo is None else parse_hertz("cfo", args.cfo)
    return replace(FRONT_ENDS[args.front_end], **{name: value for name, value in given.items() if value is not None})


def link_from(args: argparse.Namespace) -> Link:
    channel, doppler_hz = parse_channel(args.channel)
    if args.doppler is not None:
        if doppler_hz is not None:
            raise ValueError("give the Doppler frequency either in --channel or as --doppler, not both")
        doppler_hz = parse_hertz("doppler", args.doppler)
    radio, signal = _front_end(args), _signal(args)
    satellite = satellite_from(args)
    doppler = satellite.carrier_hz * _MOST_DOPPLER if satellite and args.compensation == "none" else 0
    reach_hz = min(max(40e3, abs(radio.cfo_hz) + doppler), MAX_OFFSET_HZ)
    code = code_from(args, [signal])
    return Link(
        signal=signal,
        engine=args.engine,
        design=design_from(args),
        simulator=args.simulator,
        channel=channel,
        antennas=args.antennas,
        front_end=radio,
        sync=args.sync,
        receiver=Receiver(tracker=args.tracker, code=code, max_offset_hz=reach_hz),
        transmissions=args.harq,
        sampled=args.sampled,
        satellite=satellite,
        compensation=args.compensation or "segments",
        segment_repetitions=args.segment_repetitions,
        drift=args.drift,
        **({} if doppler_hz is None else {"doppler_hz": doppler_hz}),
    )


def _print_points(link: Link, points: Sequence[Point]) -> None:
    measures = (
        {"bler": "BLER", "ber": "BER"} if link.carries_data else {"bler": "Missed", "false_alarm": "False alarms"}
    )
    if link.transmissions > 1:
        measures["throughput"] = "Throughput"
    rows = []
    for row in map(Point.to_dict, points):
        rates = (f"{row[name]:.3g} ({row[name + '_low']:.3g} to {row[name + '_high']:.3g})" for name in measures)
        rows.append((f"{row['snr_db']:g}", f"{row['blocks']:,}", f"{row['errors']:,}", *rates))
    print(link)
    print_table(("SNR (dB)", "Blocks", "Errors", *(f"{name} (95 %)" for name in measures.values())), rows, left=())


def run(args: argparse.Namespace) -> int:
    link, snrs = link_from(args), list(dict.fromkeys(parse_snrs(args.snr)))
    with on_device(args, link.receiver) as receiver, progress("Simulating", len(snrs) * args.blocks) as advance:
        link = replace(link, receiver=receiver)
        where = {"workers": args.workers, "scheduler": args.scheduler}
        resume = None if args.no_resume else default_folder()
        points = sweep(link, snrs, args.blocks, seed=args.seed, resume=resume, advance=advance, **where)
    # The table comes first, so that a full disk does not lose it. JSON comes last, since an error takes its place.
    if not args.json:
        _print_points(link, points)
    if args.csv is not None:
        write_csv(args.csv, points)
    if args.plot is not None:
        plot_sweep(args.plot, points, str(link))
    if args.json:
        signal = {"grant" if isinstance(link.signal, Grant) else "preamble": link.signal.to_dict()}
        print_json({"link": str(link), **signal, "seed": args.seed, "points": [point.to_dict() for point in points]})
    return 0
