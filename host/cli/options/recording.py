"""The arguments of every command that reads a recording."""

import argparse
import shlex
import sys

from ...iq import Recording, open_iq
from ..console import printable
from .radio import add_capture_options, capture_from, check_no_capture_options


def add_recording_options(parser: argparse.ArgumentParser, **capture_help: str) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    # Not "file", which is the payload option's name.
    source.add_argument(
        "recording",
        nargs="?",
        metavar="FILE",
        help="SigMF, raw samples, .wav, .npy, .mat, text, or a radio program's own",
    )
    add_capture_options(parser, source, **capture_help)
    add_file_options(parser)


def add_file_options(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("recording")
    group.add_argument("--sample-rate", metavar="HZ", help="of a radio, or a file that does not say or is wrong")
    group.add_argument(
        "--sample-type",
        metavar="TYPE",
        help="cf32, ci16, ci8, cu8 or any SigMF type, where the extension does not say or is wrong",
    )
    group.add_argument("--variable", metavar="NAME", help="a .mat file's array, or as I,Q two columns of text")
    group.add_argument("--swap-iq", action="store_true", help="exchange I and Q, which mirrors the spectrum")
    return group


def _prepared(args: argparse.Namespace, recording: Recording) -> Recording:
    for note in recording.notes:
        print(printable(f"note: {recording.path}: {note}"), file=sys.stderr)
    return recording.swapped() if args.swap_iq else recording


def reading_options(args: argparse.Namespace, recording: Recording) -> list[str]:
    """The words with which another command reads the same samples, apart from --swap-iq."""
    names = ["sample_rate", "sample_type", "variable"]
    if args.radio is None:
        words = [f"./{args.recording}" if args.recording.startswith("-") else args.recording]
    elif args.keep is not None:
        return [str(recording.path), "--sample-rate", f"{recording.sample_rate:.10g}"]
    else:
        words, names = ["--from", args.radio], ["frequency", "sample_rate", "gain", "radio_antenna"]
    return words + [f"--{n.replace('_', '-')}={getattr(args, n)}" for n in names if getattr(args, n) is not None]


def scan_hint(args: argparse.Namespace, recording: Recording) -> str:
    return f"`{shlex.join(['narrowgate', 'scan', *reading_options(args, recording)])}` lists what the band holds"


def swap_hint(args: argparse.Namespace, carrier_hz: float) -> str:
    """Swapping mirrors the band, and so the carrier's place."""
    remedy = "leave --swap-iq out" if args.swap_iq else "give --swap-iq"
    return f"I and Q are swapped; {remedy}" + f", with --carrier={-carrier_hz:.10g}" * bool(carrier_hz)


def open_recording(args: argparse.Namespace) -> Recording:
    """Open the file, and say on standard error what was odd about it."""
    return _prepared(
        args, open_iq(args.recording, args.sample_rate, sample_type=args.sample_type, variable=args.variable)
    )


def recording_from(args: argparse.Namespace, *, agc: bool = False) -> Recording:
    """:func:`open_recording`, or the same of a capture. `agc` is that of `Tuning`."""
    if args.radio is not None:
        return _prepared(args, capture_from(args, agc=agc))
    check_no_capture_options(args)
    return open_recording(args)
