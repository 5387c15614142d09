"""List every NB-IoT carrier in a wide recording, with the command that decodes each."""

import argparse
import shlex

from ...golden.measure.quality import Signal
from ...golden.uplink.nprach_formats import PREAMBLE_FORMATS
from ..iq import Recording
from ..plots import save_figure
from ..plots.band import plot_band
from ..scanning import BandScan, FoundCarrier, scan_recording
from .console import print_json, print_table, progress
from .options.recording import add_recording_options, reading_options, recording_from

_MOST_OTHERS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_options(parser)
    parser.add_argument("--antenna", type=int, default=0, metavar="N", help="of a recording with several (default 0)")
    parser.add_argument("--plot", metavar="FILE.png", help="draw the band, with the carriers marked")


def _signal_options(signal: Signal) -> list[str]:
    if signal.channel == "nprach":
        band = PREAMBLE_FORMATS[signal.format].hop_band
        return ["--preamble", f"format={signal.format},subcarrier-offset={max(signal.subcarrier, 0) // band * band}"]
    shape = f"--tones {signal.tones} --modulation {signal.modulation}" if signal.format == 1 else "--format 2"
    return f"{shape} --spacing {signal.spacing:g} --subcarrier {signal.subcarrier}".split()


def _commands(args: argparse.Namespace, recording: Recording, carrier: FoundCarrier) -> list[str]:
    """Swapping I and Q mirrors the band, and so the carrier's place."""
    swaps, offset_hz = args.swap_iq != carrier.is_swapped, carrier.offset_hz * (-1 if carrier.is_swapped else 1)
    words = [*reading_options(args, recording), *["--swap-iq"] * swaps, f"--carrier={offset_hz / 1e3:.1f}k"]
    if carrier.direction == "uplink":
        return [shlex.join(["narrowgate", "rx", *words, *_signal_options(signal)]) for signal in carrier.signals]
    words += ["--antenna", str(args.antenna)] * bool(args.antenna)
    return [shlex.join(["narrowgate", "cell-search", *words, "--cell-id", str(cell)]) for cell in carrier.cell_ids]


def _name(carrier: FoundCarrier) -> str:
    if carrier.direction == "uplink":
        return f"{carrier.bursts:,} burst{'s' * (carrier.bursts > 1)}"
    return f"cell{'s' * (len(carrier.cell_ids) > 1)} {', '.join(map(str, carrier.cell_ids))}"


def _row(carrier: FoundCarrier, recording: Recording) -> list[str]:
    details = [_name(carrier) + (f" from {carrier.first_s:.3f} s" if carrier.first_s is not None else "")]
    details += [*map(str, carrier.signals), *filter(None, [carrier.mode])]
    details += [f"SNR {carrier.snr_db} dB"] * (carrier.snr_db is not None) + ["I and Q swapped"] * carrier.is_swapped
    centre = recording.centre_frequency
    frequency = "" if centre is None else f"{(centre + carrier.offset_hz) / 1e6:,.4f}"
    offset = f"{carrier.offset_hz / 1e3:+,.1f}{' †' * carrier.offset_is_assumed}"
    return [offset, frequency, carrier.direction, f"{carrier.power_db:.1f}", "; ".join(details)]


def _verdict(scan: BandScan, recording: Recording) -> str:
    count = len(scan.carriers)
    band = f"within ±{recording.sample_rate / 2e3:,.0f} kHz, in {recording.duration:.3g} s"
    return f"{count or 'No'} NB-IoT carrier{'s' * (count > 1)} {band}"


def _print(scan: BandScan, recording: Recording, commands: list[list[str]]) -> None:
    print(_verdict(scan, recording))
    if scan.carriers:
        columns = ("Offset (kHz)", "Frequency (MHz)", "Direction", "Power (dB)", "Holds")
        print_table(columns, (_row(carrier, recording) for carrier in scan.carriers), left=(2, 4))
        print("\nTo decode them:", *(f"  {command}" for each in commands for command in each), sep="\n")
    if any(carrier.direction == "uplink" for carrier in scan.carriers):
        print("An uplink does not show its grant, so add --rnti, --tbs and any --repetitions. rx can find the cell.")
    if any(carrier.offset_is_assumed for carrier in scan.carriers):
        print("† One tone does not show its carrier, so this may be some subcarriers off.")
    if scan.others:
        places = ", ".join(f"{other.centre_hz / 1e3:+,.0f}" for other in scan.others[:_MOST_OTHERS])
        more = ", ..." * (len(scan.others) > _MOST_OTHERS)
        print(f"Narrow signals that are not NB-IoT, or too weak to tell, lie at {places}{more} kHz.")


def run(args: argparse.Namespace) -> int:
    recording = recording_from(args)
    with progress("Scanning", 1) as advance:
        scan = scan_recording(recording, antenna=args.antenna, advance=advance)
    commands = [_commands(args, recording, carrier) for carrier in scan.carriers]
    if args.plot:
        marks = [(carrier.offset_hz, 180e3, _name(carrier)) for carrier in scan.carriers]
        save_figure(plot_band(scan.occupancy, _verdict(scan, recording), marks), args.plot)
    if args.json:
        result = scan.to_dict()
        result["carriers"] = [row | {"commands": each} for row, each in zip(result["carriers"], commands, strict=True)]
        print_json({"sample_rate": recording.sample_rate, "centre_frequency_hz": recording.centre_frequency} | result)
    else:
        _print(scan, recording, commands)
    return 0 if scan.carriers else 1
