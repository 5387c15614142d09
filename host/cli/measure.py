"""Hold the uplink bursts in a recording against the transmitter limits of TS 36.101."""

import argparse

from ...golden.measure import Check
from ...golden.measure.spectrum import DEFAULT_POWER_DBM
from ...golden.measure.verdicts import FAIL, NOT_SHOWN
from ..config import parse_hertz
from ..measure import DEFAULT_BURSTS, MeasuredBurst, RecordingReport, measure_recording
from ..plots import save_figure
from ..plots.measurements import plot_measurements
from .console import print_json, print_table, progress
from .options.recording import add_recording_options, recording_from

_MOST_PLOTTED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_options(parser)
    add = parser.add_argument
    add("--power", type=float, default=DEFAULT_POWER_DBM, metavar="DBM", help="the output power (default 23)")
    add("--offset", default="0", metavar="HZ", help="the carrier's place from the centre, such as --offset=-25.8k")
    add("--start", type=float, default=0.0, metavar="SECONDS", help="skip the bursts before this time")
    add("--bursts", type=int, default=DEFAULT_BURSTS, metavar="N", help="measure at most so many (default %(default)s)")
    add("--antenna", type=int, default=0, metavar="N", help="of a file with several, from 0")
    add("--spectrum-only", action="store_true", help="do not demodulate, as for a signal that is not an uplink")
    add("--on-off", action="store_true", help="also hold the power beside each burst to the ON/OFF time mask")
    add("--plot", metavar="FILE.png", help="draw spectrum, constellation, in-band emission and PAPR")


def _row(check: Check) -> list[str]:
    limit = f"{'≥' if check.at_least else '≤'} {check.limit:g} {check.unit}{'' if check.limit_confirmed else ' *'}"
    value = "" if check.value is None else f"{check.value:.1f} {check.unit}"
    return [check.title, value, limit, "FAIL" if check.verdict == FAIL else check.verdict, check.note]


def _print_burst(burst: MeasuredBurst) -> None:
    result, quality = burst.measurement, burst.measurement.quality
    print(f"Burst at {burst.start_s * 1e3:,.1f} ms for {burst.duration_s * 1e3:,.1f} ms", end="")
    print(f": {quality.signal}" if quality else "")
    if burst.measured_s < burst.duration_s:
        print(f"Its first {burst.measured_s * 1e3:,.0f} ms were measured.")
    if quality:
        snr = "" if result.snr_db is None else f", {result.snr_db:.0f} dB above the recording's noise"
        print(f"Carrier at {round(result.carrier_offset):+,} Hz{' †' * burst.carrier_is_assumed}{snr}")
    papr = ["PAPR", f"{result.papr.peak_db:.1f} dB", "", "", f"{result.papr.per_mille_db:.1f} dB at 0.1 %"]
    print_table(
        ["Measurement", "Value", "Limit", "Verdict", "Note"], [*map(_row, result.checks), papr], left=(0, 2, 3, 4)
    )
    print()


def _print_report(report: RecordingReport, power_dbm: float) -> None:
    for burst in report.bursts:
        _print_burst(burst)
    if not all(check.limit_confirmed for burst in report.bursts for check in burst.measurement.checks):
        print("* This limit has not been confirmed against the standard's table.")
    if any(burst.carrier_is_assumed for burst in report.bursts):
        print("† One tone does not show its carrier. This is the nearest to --offset that suits the other bursts too.")
    verdicts = [check.verdict for burst in report.bursts for check in burst.measurement.checks]
    unseen = f"; the recording cannot show {verdicts.count(NOT_SHOWN)} of them" if NOT_SHOWN in verdicts else ""
    outcome = "PASS: none" if report.passed else f"FAIL: {verdicts.count(FAIL)}"
    unmeasured = report.found - len(report.bursts)
    covered = f", in the first {len(report.bursts)} of {report.found:,} bursts" * bool(unmeasured)
    covered += ", and not in all of their length" * any(b.measured_s < b.duration_s for b in report.bursts)
    rest = f". The other {unmeasured:,} were NOT MEASURED; --bursts {report.found} takes all" * bool(unmeasured)
    print(f"{outcome} of {len(verdicts)} checks failed at {power_dbm:g} dBm{covered}{unseen}{rest}")


def run(args: argparse.Namespace) -> int:
    offset = parse_hertz("--offset", args.offset)
    recording = recording_from(args)
    with progress("Measuring", 1) as advance:
        report = measure_recording(
            recording,
            power_dbm=args.power,
            offset=offset,
            start=args.start,
            max_bursts=args.bursts,
            antenna=args.antenna,
            demodulate=not args.spectrum_only,
            on_off=args.on_off,
            advance=advance,
        )
    if args.plot is not None:
        save_figure(plot_measurements([burst.measurement for burst in report.bursts[:_MOST_PLOTTED]]), args.plot)
    if args.json:
        source = {"file": str(recording.path), "sample_rate": recording.sample_rate, "power_dbm": args.power}
        print_json(source | report.to_dict())
    else:
        _print_report(report, args.power)
    return 0 if report.passed else 1
