"""Find an NB-IoT cell in a recording, and decode its MIB, system information, DCIs and data."""

import argparse
import math
import sys

from ...golden import SAMPLE_RATE
from ...golden.downlink import Block, Reception, StageFailure, SystemInformation
from ...golden.downlink.fields import bit_string
from ...golden.downlink.receiver.npss_search import MAX_CFO_HZ, METHODS
from ...golden.downlink.receiver.source import PIECE_SAMPLES
from ..config import parse_hertz
from ..downlink import Excerpt, mirrored_cell, read_system_information, search_recording
from ..payload import readable_text
from ..plots import save_figure
from ..plots.band import plot_band
from ..plots.downlink import plot_reception
from ..reception.pcap import reception_frames, write_mac_pcap
from ..scanning import survey_band
from .console import print_json, progress
from .options.downlink import SPACE_OPTIONS, Options, add_options, describe_dci, keys_of, take_space, when
from .options.grant import settings_from
from .options.recording import add_recording_options, recording_from, scan_hint, swap_hint

_START: Options = {
    "--cell-id": ("N", "accept this cell only"),
    "--subframe": ("N", "with --cell-id, for a capture too short to synchronise: it starts on this subframe"),
    "--frame": ("N", "the frame in which it starts, if there is no MIB to say"),
    "--mode": ("MODE", "without a MIB: standalone, guard-band, in-band-same-pci or in-band-different-pci"),
    "--ports": ("1|2", "without a MIB (default: try both)"),
}
_TRAFFIC: Options = {
    "--rnti": ("N", "report this RNTI only, and fail without it (default: any)"),
    "--spacing": ("15|3.75", "the uplink's spacing in kHz, for the grants (default 15)"),
    **SPACE_OPTIONS,
}
_TEST_SIGNAL: Options = {
    "--tbs": ("BITS", "with --rnti: a block of this size, which needs neither a DCI nor a place in the tables"),
    "--subframes": ("N", "its subframes (default: try each)"),
    "--repetitions": ("N", "its repetitions (default 1)"),
    "--modulation": ("qpsk|16qam", "default qpsk"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_options(parser)
    add = parser.add_argument_group("search").add_argument
    add("--carrier", metavar="HZ", help="where the carrier lies in a wide recording, such as 200k or --carrier=-1.2M")
    add("--start", type=float, default=0, metavar="S", help="skip this many seconds")
    add("--duration", type=float, default=math.inf, metavar="S", help="read this many (default: all)")
    add("--antenna", type=int, default=0, metavar="N", help="of a recording with several (default 0)")
    add("--method", choices=METHODS, default=METHODS[0], help="how NPSS is found (default %(default)s)")
    add("--plot", metavar="FILE.png", help="draw the first 40 subframes, or without a cell the whole band")
    add("--pcap", metavar="FILE", help="write the MIB and every block that decodes, for Wireshark")
    add("--config", metavar="FILE.toml", help="read the options below from a file; flags override it")
    add_options(parser, "what is already known", _START)
    add_options(parser, "traffic (default: every RNTI in every search space)", _TRAFFIC)
    add_options(parser, "test signals", _TEST_SIGNAL)


def _describe_block(block: Block, knows_frame: bool) -> list[str]:
    name = f"Data for RNTI {block.npdsch.rnti:#06x}" if block.carries == "data" else block.carries
    part = "" if block.is_whole else f" ({block.received.size} of its {block.npdsch.times.size} subframes)"
    heading = f"{name} in {when(int(block.received.min()), knows_frame)}: {block.npdsch}{part}"
    if block.payload is None:
        return [f"{heading}, CRC FAILED" if block.is_whole else f"{heading}, not decoded"]
    text = readable_text(block.payload) if block.carries == "data" else ""
    return [f"{heading}, CRC ok", f"  {block.payload.hex()}", *([f"  {text!a}"] if text else [])]


def _describe_cell(found: Reception) -> list[str]:
    lines = [f"{found.cell or f'cell {found.cell_id}'}".capitalize()]
    start = when(found.time, found.frame is not None)
    if len(found.frames) > 1:
        start += f" of a frame from {found.frames[0]} to {found.frames[-1]}"
    lines.append(f"  {start.capitalize()} begins at {round(found.start_sample / SAMPLE_RATE * 1e3, 3) + 0:.3f} ms")
    if found.snr_db is not None and found.cfo_hz is not None:
        lines.append(f"  SNR {found.snr_db:.1f} dB, carrier offset {round(found.cfo_hz):+,d} Hz")
    if (sync := found.synchronisation) is not None:
        lines[-1] += f", sample clock {round(sync.drift_ppm):+d} ppm, found in {sync.searched_s * 1e3:,.0f} ms"
    if others := [cell for cell in found.cells if cell.cell_id != found.cell_id]:
        listed = ", ".join(f"{cell.cell_id} at {cell.relative_db:+.1f} dB" for cell in others)
        lines.append(f"  Also on this channel: cell {listed}, against the strongest; --cell-id chooses")
    if found.half_shift_removed:
        lines.append("  The capture lacked the half-subcarrier shift, which was put back")
    if (mib := found.mib) is not None and (cell := found.cell) is not None:
        raster = f", raster offset {cell.raster_offset:+} kHz" if cell.raster_offset else ""
        lines.append(f"MIB-NB {bit_string(mib.bits)}")
        lines.append(
            f"  Hyperframe {mib.hyperframe_lsb} mod 4, SIB1 scheduling {mib.sib1_scheduling}, value tag "
            f"{mib.value_tag}, access barring {'on' if mib.access_barring else 'off'}{raster}"
        )
    if (sib1 := found.sib1) is not None:
        lines.append(
            f"Network {', '.join(sib1.plmns)}, tracking area {sib1.tracking_area}, cell identity "
            f"{sib1.cell_identity}, band {sib1.band}{', barred' * sib1.barred}"
        )
    return lines


def _describe_system(system: SystemInformation) -> list[str]:
    lines = []
    if (sib2 := system.sib2) is not None:
        hopping = "on" if sib2.group_hopping else "off"
        lines.append(
            f"SIB2-NB: NPRACH format {sib2.nprach[0].format}, group hopping {hopping}, delta_ss {sib2.delta_ss}"
        )
        for number, level in enumerate(sib2.levels):
            nprach, first = level.nprach, level.nprach.subcarrier_offset
            lines.append(
                f"  Level {number}: preambles at {nprach.start} ms in every {nprach.period}, on subcarriers {first} to "
                f"{first + nprach.subcarriers - 1}, x{nprach.repetitions}; NPDCCH up to x{level.space.r_max} every "
                f"{level.period_ms} ms; ACK x{level.ack_repetitions}"
            )
    if (satellite := system.satellite) is not None:
        lines.append(f"SIB31-NB: a satellite cell, with K_offset {satellite.k_offset} ms; --json gives its orbit")
    return lines


def _describe(found: Reception, system: SystemInformation, spacing: float, start_s: float) -> list[str]:
    knows_frame = found.frame is not None

    def timed(sample: float, lines: list[str]) -> tuple[float, list[str]]:
        return sample, [f"{lines[0]} [{start_s + sample / SAMPLE_RATE:.3f} s]", *lines[1:]]

    events = [
        timed(one.start_sample, describe_dci(one.npdcch, spacing, knows_frame, is_answered=found.is_answered(one)))
        for one in found.controls
    ]
    repeated = set()
    for block in found.blocks:
        if block.carries == "data" or (block.carries, block.payload) not in repeated:
            events.append(timed(block.start_sample, _describe_block(block, knows_frame)))
        repeated.add((block.carries, block.payload))
    lines = [] if found.cell_id is None else _describe_cell(found) + _describe_system(system)
    lines += [line for _, event in sorted(events) for line in event]
    return lines + ([f"FAILED at {found.failure}"] if found.failure else [])


def run(args: argparse.Namespace) -> int:
    hints = settings_from(args, keys_of(_START, _TRAFFIC, _TEST_SIGNAL))
    spacing, hints["space"] = hints.pop("spacing", 15), take_space(hints)
    recording = recording_from(args, agc=True)
    carrier_hz = 0.0 if args.carrier is None else parse_hertz("carrier", args.carrier)
    excerpt = Excerpt.of(
        recording.shifted(carrier_hz), antenna=args.antenna, start_s=args.start, duration_s=args.duration
    )
    with progress("Searching", -(-excerpt.length // PIECE_SAMPLES)) as advance:
        found = search_recording(excerpt, progress=lambda stage: advance(1), method=args.method, **hints)
    if found.cell_id is None and found.failure:
        mirrored = mirrored_cell(excerpt, hints.get("cell_id"))
        reason = f"{found.failure.reason}; {scan_hint(args, recording)}"
        reason = reason if mirrored is None else f"cell {mirrored} is there, but {swap_hint(args, carrier_hz)}"
        found.failure = StageFailure(found.failure.stage, reason)
    system = read_system_information(found)
    if args.pcap:
        write_mac_pcap(args.pcap, reception_frames(found))
    if args.plot and found.cell_id is None:
        searched = [(carrier_hz, 180e3 + 2 * MAX_CFO_HZ, "searched")]
        save_figure(plot_band(survey_band(recording, args.antenna), "No cell was found", searched), args.plot)
    elif args.plot:
        save_figure(plot_reception(excerpt, found), args.plot)
    for note in found.notes:
        print(f"note: {note}", file=sys.stderr)
    if args.json:
        blocks = {"sib2": system.sib2, "sib31": system.satellite}
        print_json(found.to_dict(spacing) | {name: block and block.to_dict() for name, block in blocks.items()})
    else:
        print("\n".join(_describe(found, system, spacing, args.start)))
    return 1 if found.failure else 0
