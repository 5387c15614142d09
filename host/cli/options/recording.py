"""The arguments of every command that reads a recording."""

import argparse
import sys

from ...iq import Recording, open_iq
from .radio import add_capture_options, capture_from, check_no_capture_options


def add_recording_options(parser: argparse.ArgumentParser, **capture_help: str) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    # Not "file", which is the payload option's name.
    source.add_argument(
        "recording", nargs="?", metavar="FILE", help="SigMF, .cf32, .ci16, .ci8, .cu8, .wav, .npy or .mat"
    )
    add_capture_options(parser, source, **capture_help)
    add_file_options(parser)


def add_file_options(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("recording")
    group.add_argument("--sample-rate", metavar="HZ", help="of a radio, or a file that does not say, such as 1.92M")
    group.add_argument(
        "--sample-type",
        metavar="TYPE",
        help="cf32, ci16, ci8, cu8 or any SigMF type, where the extension does not say or is wrong",
    )
    group.add_argument("--variable", metavar="NAME", help="the array to read, if a .mat file has several")
    return group


def _noted(recording: Recording) -> Recording:
    for note in recording.notes:
        print(f"note: {recording.path}: {note}", file=sys.stderr)
    return recording


def open_recording(args: argparse.Namespace) -> Recording:
    """Open the file, and say on standard error what was odd about it."""
    return _noted(open_iq(args.recording, args.sample_rate, sample_type=args.sample_type, variable=args.variable))


def recording_from(args: argparse.Namespace, *, agc: bool = False) -> Recording:
    """:func:`open_recording`, or the same of a capture. `agc` is that of `Tuning`."""
    if args.radio is not None:
        return _noted(capture_from(args, agc=agc))
    check_no_capture_options(args)
    return open_recording(args)
