"""What `tx`, `nprach` and `downlink` share: the engine, and the output file or radio."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ....golden import SAMPLE_RATE, LutDesign
from ....golden.timing import Placement, plan_bursts
from ....golden.timing.placement import is_placed
from ....golden.uplink.bursts import signal_of
from ...engines import ENGINES, SentBurst, fixed_point_waveform, make_waveform, timed_waveform
from ...iq import Waveform, write_iq
from ...radios import send
from ..console import print_json, progress
from .design import add_design_options, add_simulator_option, design_from
from .device import add_device_options, board_from, send_from_board, timing_options
from .placement import add_placement_options, placements_from
from .radio import add_send_options, check_no_send_options, report_sent, tuning_from
from .satellite import compensation_from


def add_waveform_options(parser: argparse.ArgumentParser, default_name: str) -> None:
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        default="lut",
        help="the unfiltered standard, the gateware's integer model (default), or the simulated Verilog",
    )
    add_device_options(parser, add_output_options(parser, default_name))
    add_placement_options(parser)
    add_simulator_option(parser)
    add_design_options(parser)


def add_output_options(parser: argparse.ArgumentParser, default_name: str) -> Any:
    """Gives the group of destinations, of which only one may be chosen."""
    destination = parser.add_mutually_exclusive_group()
    destination.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        default=f"{default_name}.sigmf-meta",
        help=".sigmf-meta, .sigmf-data, .sigmf, .npy, .cf32, .ci16, .ci8 or .cu8 (default %(default)s)",
    )
    add_send_options(parser, destination)
    return destination


def _timed_by_radio(
    args: argparse.Namespace, bursts: Sequence[SentBurst], placements: list[Placement], design: LutDesign | None
) -> tuple[list[Placement], float | None]:
    """The placements of the waveform, and when a radio is to send its first sample. ZeroMQ is like a file."""
    if args.to is None or args.to.strip().lower().startswith("zmq") or placements[0].start is None:
        return placements, None
    first = plan_bursts([signal_of(burst) for burst in bursts], placements, design)[0].first
    return [replace(placements[0], start=None), *placements[1:]], first / SAMPLE_RATE


def _emit_from_board(
    args: argparse.Namespace,
    bursts: Sequence[SentBurst],
    placements: list[Placement],
    summary: str,
    details: dict[str, Any],
) -> int:
    if args.device is None:
        raise ValueError("--send is for a board, and needs --device")
    if args.send:
        return send_from_board(args, bursts, placements, summary, details)
    with board_from(args, **timing_options(args, bursts, placements)) as board:
        placements, after_s = _timed_by_radio(args, bursts, placements, board.design)
        if is_placed(placements):
            waveform = timed_waveform(bursts, placements, partial(board.capture_series, bursts), board.design)
        else:
            waveform = fixed_point_waveform(bursts, lambda: map(board.capture_chunks, bursts), board.design)
        return deliver(args, lambda on_simulated: waveform, summary, details, board.device.name, after_s)


def emit(args: argparse.Namespace, bursts: Sequence[SentBurst], summary: str, details: dict[str, Any]) -> int:
    """Write the bursts, and say what was written."""
    placements = placements_from(args, bursts)
    if (compensation := compensation_from(args, bursts)) is not None:
        placements = compensation.added_to(placements)
        summary, details = f"{summary}\n{compensation}", details | {"compensation": compensation.to_dict()}
    if args.device is not None or args.send:
        return _emit_from_board(args, bursts, placements, summary, details)
    design = design_from(args)
    placements, after_s = _timed_by_radio(args, bursts, placements, None if args.engine == "ideal" else design)
    options: dict[str, Any] = {"design": design, "simulator": args.simulator, "placement": placements}

    def make(on_simulated: Callable[[int], None]) -> Waveform:
        return make_waveform(bursts, args.engine, on_simulated=on_simulated, **options)

    return deliver(args, make, summary, details, args.engine, after_s)


def deliver(
    args: argparse.Namespace,
    make: Callable[[Callable[[int], None]], Waveform],
    summary: str,
    details: dict[str, Any],
    engine: str = "ideal",
    after_s: float | None = None,
) -> int:
    """Send the waveform of ``make(on_simulated)`` where the output options say; by a radio, timed `after_s` on."""
    waveform = make(lambda samples: advance(samples))
    if args.to is not None:
        with progress("Making and sending samples", waveform.length * (2 + (engine == "rtl"))) as advance:
            sent = send(args.to, waveform, tuning_from(args), after_s=after_s, advance=advance)
        return report_sent(args, waveform, sent, summary, {"engine": engine, **details})
    check_no_send_options(args)
    # Each `rtl` sample counts twice: once simulated, and once written.
    with progress("Making samples", waveform.length * (1 + (engine == "rtl"))) as advance:
        files = [str(path) for path in write_iq(args.output, waveform, advance)]
    seconds = waveform.length / waveform.sample_rate
    if args.json:
        signal = {"samples": waveform.length, "sample_rate": waveform.sample_rate, "duration_s": seconds}
        print_json({"files": files, "engine": engine, **signal, **details})
    else:
        print(summary)
        print(f"Wrote {' and '.join(files)}: {waveform.length:,} samples at 1.92 MS/s ", end="")
        print(f"({seconds * 1e3:,.2f} ms) from {f'the {engine} engine' if engine in ENGINES else engine}")
    return 0
