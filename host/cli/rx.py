"""Find the NPUSCH bursts and NPRACH preambles in a recording, and decode them.

The grant comes from the options, or from the SigMF annotations that tx writes. Time, carrier offset and sample
clock are searched for, and so are frame parity and slot unless they are given.
"""

import argparse
import math
import sys
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from ...golden import Burst, Grant, Preamble, Receiver
from ...golden.receiver import STAGES
from ...golden.receiver.diagnosis import Diagnosis
from ..burst_labels import kind, outcome
from ..config import GRANT_KEYS, parse_hertz
from ..iq import Recording
from ..payload import readable_text
from ..reception import burst_to_dict, decode_recording, plot_bursts, write_annotations, write_pcap
from ..reception.annotations import check_annotations_path
from ..reception.decoding import annotated_signals, diagnose_failure
from .console import print_json, print_table, progress
from .options.decoder import code_from, on_device
from .options.grant import add_grant_options, settings_from
from .options.receiver import add_receiver_options, grant_from, preamble_from, settings_in
from .options.recording import add_recording_options, recording_from, scan_hint, swap_hint

#: What belongs to the cell or the terminal, and so holds for every grant.
_SHARED = {"cell_id", "rnti", "group_hopping", "delta_ss", "nprach", "code"}
#: Giving any of these sets the annotated grant's shape aside.
_SHAPE = {"format", "spacing", "tones", "tbs", "mcs", "modulation", "resource_units"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_options(parser)
    add_grant_options(parser)
    group = parser.add_argument_group("more to look for, each as KEY=N,... or FILE.toml, and as often as needed")
    group.add_argument(
        "--also", action="append", default=[], metavar="GRANT", help="of the same terminal, such as format=2"
    )
    group.add_argument(
        "--preamble",
        action="append",
        default=[],
        metavar="NPRACH",
        help="every preamble of one hop band, such as format=0,repetitions=8,subcarrier-offset=36",
    )
    group = add_receiver_options(parser)
    group.add_argument(
        "--carrier", metavar="HZ", help="about where it lies from the centre (default: 0, or as tx shifted it)"
    )
    group.add_argument("--max-offset", default="40k", metavar="HZ", help="how far from there to search (default 40k)")
    group.add_argument("--harq", action="store_true", help="try both rvs, and combine failed bursts with the next")
    group.add_argument(
        "--origin", type=float, default=0.0, metavar="S", help="when a subframe starts, for timing advance (default 0)"
    )
    group = parser.add_argument_group("output")
    group.add_argument("--pcap", metavar="FILE", help="MAC PDUs and preambles, for Wireshark")
    group.add_argument("--annotations", metavar="FILE.sigmf-meta", help="the bursts; may be the recording's own")
    group.add_argument("--plot", metavar="FILE.png", help="the bursts and their constellations, or else the whole band")


def _overridden(signal: Grant | Preamble, settings: dict[str, Any]) -> Grant | Preamble:
    if isinstance(signal, Preamble):
        return Preamble(**signal.to_dict() | {key: settings[key] for key in settings.keys() & {"cell_id"}})
    saved = {field.name: getattr(signal, field.name) for field in fields(signal)}
    if all(saved[key] == settings[key] for key in settings.keys() & _SHAPE - {"mcs"}) and "mcs" not in settings:
        return Grant(**saved | settings)
    return grant_from({key: saved[key] for key in _SHARED | {"frame", "slot"}} | settings)


def _signals(args: argparse.Namespace, recording: Recording) -> tuple[list[Grant | Preamble], set[str]]:
    """What to look for, and which of "frame" and "slot" are given for every grant."""
    settings = settings_from(args)
    shared = {key: settings[key] for key in settings.keys() & _SHARED}
    grants = [shared | settings_in(text, GRANT_KEYS) for text in args.also]
    signals: list[Grant | Preamble] = [*map(grant_from, grants), *(preamble_from(t, settings) for t in args.preamble)]
    if settings.keys() - _SHARED or not signals:
        grants.append(settings)
        annotated = [_overridden(signal, settings) for signal in annotated_signals(recording)]
        if not any(isinstance(signal, Grant) for signal in annotated) and (settings.keys() - _SHARED or not annotated):
            annotated.append(grant_from(settings))
            if settings.get("format") != 2 and not ("tbs" in settings or settings.keys() >= {"mcs", "resource_units"}):
                missing = "--resource-units" if "mcs" in settings else "--tbs or --mcs"
                print(f"note: no {missing} is given, so the grant is {annotated[-1]}", file=sys.stderr)
        signals = annotated + signals
    given = {"frame", "slot"}
    if not any(isinstance(signal, Grant) and signal.nprach for signal in signals):
        given = given.intersection(*grants)
    return signals, given


def _detail(burst: Burst, origin_s: float) -> str:
    if isinstance(burst.signal, Preamble) and burst.ok:
        return f"{outcome(burst)}, timing advance {burst.timing_advance(origin_s)} × 16 Ts"
    return outcome(burst)


def _print_bursts(bursts: Sequence[Burst], origin_s: float) -> None:
    rows = [
        (
            f"{burst.start_s * 1e3:,.3f}",
            kind(burst),
            f"{burst.signal.frame}/{burst.signal.slot}" if isinstance(burst.signal, Grant) and burst.ok else "",
            f"{round(burst.cfo_hz):+,}",
            f"{burst.snr_db:.1f}",
            "" if burst.evm_percent is None else f"{burst.evm_percent:.1f}",
            _detail(burst, origin_s),
        )
        for burst in bursts
    ]
    print_table(("Start (ms)", "Burst", "Frame/slot", "CFO (Hz)", "SNR (dB)", "EVM (%)", "Result"), rows, left=(1, 6))
    for burst in bursts:
        if burst.payload is not None:
            text = readable_text(burst.payload)
            readable = f'  "{text}"' if text else ""
            print(f"Payload at {burst.start_s * 1e3:,.3f} ms: {burst.payload.hex()}{readable}")


def _cause(args: argparse.Namespace, found: Diagnosis | None, failed: Burst, carrier_hz: float) -> str:
    if found is None:
        return STAGES[str(failed.failure)]
    if found.is_swapped:
        return swap_hint(args, carrier_hz)
    return f"the cell is wrong: it is {found.cell_id}, and not {failed.signal.cell_id}; give --cell-id {found.cell_id}"


def _explain(
    args: argparse.Namespace,
    recording: Recording,
    bursts: Sequence[Burst],
    signals: Sequence[Grant | Preamble],
    receiver: Receiver,
    carrier_hz: float,
) -> str:
    failed = next((burst for burst in bursts if not burst.ok), None)
    if failed is None:
        return (
            f"failed at search: no burst within ±{receiver.max_offset_hz / 1e3:g} kHz stands out of the noise "
            f"as {'; or '.join(map(str, signals))}; {scan_hint(args, recording)}"
        )
    where = f"{failed.start_s * 1e3:,.1f} ms, SNR {failed.snr_db:.1f} dB, offset {round(failed.cfo_hz):+,} Hz"
    # If another burst of its kind decodes, then neither the cell nor the order of I and Q is wrong.
    is_alone = not any(burst.ok and kind(burst) == kind(failed) for burst in bursts)
    found = None
    if is_alone:
        with progress("Looking for the cause", 1) as advance:
            found = diagnose_failure(recording, failed, receiver, carrier_hz=carrier_hz, advance=advance)
    hint = f"; {scan_hint(args, recording)}" * (found is None and is_alone and failed.failure == "synchronisation")
    return f"failed at {failed.failure} ({where}): {_cause(args, found, failed, carrier_hz)}{hint}"


def run(args: argparse.Namespace) -> int:
    recording = recording_from(args)
    shifts = (burst.segments[0].shift_hz for burst in recording.bursts if burst.segments)
    carrier_hz = next(shifts, 0.0) if args.carrier is None else parse_hertz("carrier", args.carrier)
    if not math.isfinite(args.origin):
        raise ValueError(f"origin must be a number of seconds, not {args.origin}")
    signals, given = _signals(args, recording)
    receiver = Receiver(
        tracker=args.tracker,
        code=code_from(args, signals),
        max_offset_hz=parse_hertz("max-offset", args.max_offset),
        search_frame="frame" not in given,
        search_slot="slot" not in given,
        harq=args.harq,
    )
    if args.annotations is not None:
        check_annotations_path(args.annotations, recording)
    with on_device(args, receiver) as decoding, progress("Searching", 1) as advance:
        bursts = decode_recording(recording, signals, decoding, carrier_hz=carrier_hz, advance=advance)
    if args.pcap is not None:
        write_pcap(args.pcap, bursts)
    if args.annotations is not None:
        write_annotations(args.annotations, recording, bursts, raw=args.sample_type is None)
    if args.plot is not None:
        plot_bursts(args.plot, recording, bursts, carrier_hz)

    # A failed transmission that HARQ went on to use is no failure of the whole.
    passed = bool(bursts) and sum(burst.transmissions for burst in bursts if burst.ok) == len(bursts)
    failure = None if passed else _explain(args, recording, bursts, signals, receiver, carrier_hz)
    if args.json:
        rows = [burst_to_dict(burst, args.origin) for burst in bursts]
        print_json({"passed": passed, "failure": failure, "duration_s": recording.duration, "bursts": rows})
    elif bursts:
        _print_bursts(bursts, args.origin)
    if failure:
        print(f"narrowgate rx: {failure}", file=sys.stderr)
    return 0 if passed else 1
