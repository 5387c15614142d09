"""The arguments that put a radio in the place of a file: `--to` and `--from`."""

import argparse
import sys
from dataclasses import replace
from typing import Any

from ...config import parse_hertz
from ...iq import Recording, Waveform
from ...radios import Sent, Tuning, capture
from ...radios.addresses import FORMS
from ..console import print_json, progress

_DEFAULT_SECONDS = 3.0
_TUNING = ("frequency", "gain", "radio_antenna", "radio_timeout")


def _add_tuning_options(parser: argparse.ArgumentParser, title: str, default_gain: str) -> Any:
    group = parser.add_argument_group(title)
    group.add_argument("--frequency", metavar="HZ", help="such as 915M; there is no default, and zmq needs none")
    group.add_argument("--gain", type=float, metavar="DB", help=f"on the radio's own scale (default: {default_gain})")
    group.add_argument("--radio-antenna", metavar="NAME", help="a SoapySDR radio's connector, such as TX/RX")
    group.add_argument("--radio-timeout", type=float, metavar="S", help="how long it may stall (default 10)")
    return group


def add_send_options(parser: argparse.ArgumentParser, destination: Any) -> None:
    """`destination` is the group in which `--to` excludes the output file."""
    destination.add_argument("--to", metavar="RADIO", help=f"transmit through {FORMS}")
    group = _add_tuning_options(parser, "radio, with --to or --send", "the lowest")
    group.add_argument("--sample-rate", metavar="HZ", help="of the radio (default: 1.92M or the nearest that it has)")


def add_capture_options(
    parser: argparse.ArgumentParser,
    source: Any,
    radios: str = f"capture from {FORMS}",
    seconds: str = f"to capture (default {_DEFAULT_SECONDS:g})",
) -> None:
    """`source` is the group in which `--from` excludes the recording. The texts are two options' help."""
    source.add_argument("--from", dest="radio", metavar="RADIO", help=radios)
    group = _add_tuning_options(parser, "radio, with --from", "mid-range, or automatic for a downlink")
    group.add_argument("--seconds", type=float, metavar="S", help=seconds)
    group.add_argument("--keep", metavar="FILE", help="save the capture as a new IQ file, such as cell.sigmf-meta")


def refuse_options(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(args, name, None) is not None:
            raise ValueError(f"--{name.replace('_', '-')} {reason}")


def check_no_send_options(args: argparse.Namespace) -> None:
    refuse_options(args, (*_TUNING, "sample_rate"), "is for a radio, and needs --to or --send")


def check_no_capture_options(args: argparse.Namespace) -> None:
    refuse_options(args, (*_TUNING, "seconds", "keep"), "is for a radio, and needs --from")


def tuning_from(args: argparse.Namespace) -> Tuning:
    return Tuning(
        frequency=None if args.frequency is None else parse_hertz("frequency", args.frequency),
        gain=args.gain,
        sample_rate=None if args.sample_rate is None else parse_hertz("sample-rate", args.sample_rate),
        antenna=args.radio_antenna,
        timeout=Tuning.timeout if args.radio_timeout is None else args.radio_timeout,
    )


def capture_from(args: argparse.Namespace, *, agc: bool = False) -> Recording:
    refuse_options(args, ("sample_type", "variable"), "is for a file, not for --from")
    if args.keep is None:
        refuse_options(args, ("annotations",), "describes a file, so with --from it needs --keep")
    seconds = _DEFAULT_SECONDS if args.seconds is None else args.seconds
    with progress("Capturing", seconds) as advance:
        recording = capture(args.radio, seconds, replace(tuning_from(args), agc=agc), keep=args.keep, advance=advance)
    kept = "" if args.keep is None else f" into {recording.path}"
    print(f"Captured {recording.duration:g} s at {recording.sample_rate / 1e6:.10g} MS/s{kept}", file=sys.stderr)
    return recording


def report_sent(args: argparse.Namespace, waveform: Waveform, sent: Sent, summary: str, details: dict[str, Any]) -> int:
    """Say what was sent. An underflow is a failed check."""
    tuning, seconds = sent.tuning, waveform.length / waveform.sample_rate
    assert tuning.sample_rate is not None
    if args.json:
        radio = {"radio": args.to, "frequency_hz": tuning.frequency, "gain_db": tuning.gain}
        signal: dict[str, Any] = {"samples": sent.samples, "sample_rate": tuning.sample_rate, "duration_s": seconds}
        signal |= {} if sent.start_ns is None else {"start_ns": sent.start_ns}
        print_json({**radio, **signal, "underflows": sent.underflows, **details})
    else:
        line = f"Sent {sent.samples:,} samples at {tuning.sample_rate / 1e6:.10g} MS/s ({seconds * 1e3:,.2f} ms)"
        line += f" to {args.to}"
        if tuning.frequency is not None:
            line += f" at {tuning.frequency / 1e6:.10g} MHz, gain {tuning.gain:g} dB"
            line += " (the lowest; --gain raises it)" * (args.gain is None)
            line += ", underflows not reported by this radio" if sent.underflows is None else ""
        print(summary, line, sep="\n")
    if sent.underflows:
        times = f"{sent.underflows} underflow{'s' * (sent.underflows > 1)}"
        print(f"narrowgate {args.command}: {times} broke the signal; try a lower --sample-rate", file=sys.stderr)
    return int(bool(sent.underflows))
