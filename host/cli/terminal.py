"""Camp on a cell, do random access with your own Msg3, and then answer the base station's grants."""

import argparse
import sys
from math import inf
from pathlib import Path

from ...golden import SAMPLE_RATE
from ...golden.terminal import TerminalSettings
from ...golden.terminal.queue import checked_sdu
from ..cell_settings import load_sib2
from ..engines import ENGINES, BurstMaker
from ..files import check_writable, is_standard_output
from ..iq import write_iq
from ..iq.formats import output_suffix
from ..payload import parse_hex, readable_text
from ..plots import save_figure
from ..plots.exchange import plot_exchange
from ..reception.pcap import write_mac_pcap
from ..terminal import Terminal
from .console import print_json, progress
from .options.design import add_simulator_option
from .options.downlink import SPACE_OPTIONS, add_options, keys_of, take_space
from .options.grant import settings_from
from .options.terminal import add_link_options, is_live, link_from

_LONGEST_S, _LONGEST_UNASKED_S = 24 * 3600, 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_options(parser)
    add = parser.add_argument_group("what it sends").add_argument
    add("--hex", required=True, metavar="MSG3", help="the MAC PDU of Msg3, up to 11 bytes")
    add("--data", action="append", default=[], metavar="HEX", help="an SDU for the later grants; may be repeated")
    add("--lcid", type=int, default=3, metavar="N", help="the logical channel of --data (default 3, SRB1bis)")
    add("--engine", choices=ENGINES, default="lut", help="what makes the samples (default %(default)s)")
    add_simulator_option(parser)
    add = parser.add_argument_group("random access").add_argument
    add("--cell-id", dest="only_cell", type=int, metavar="N", help="accept this cell only")
    add("--sib2", metavar="FILE.toml", help="the cell's settings, in place of its own SIB2-NB")
    add("--not-before", type=float, default=0, metavar="S", help="the earliest time for the first preamble")
    add("--n-init", type=int, metavar="N", help="the first preamble's subcarrier (default: at random)")
    add("--level", type=int, metavar="0|1|2", help="the coverage level to start at (default: by --rsrp, or 0)")
    add("--rsrp", type=float, metavar="DBM", help="the reference signal's power at the antenna, if you know it")
    add("--single-tone", action="store_true", help="ask for a Msg3 on one tone")
    add("--any-space", action="store_true", help="look for Msg4 outside the common search space too")
    add("--seed", type=int, metavar="N", help="of the random choices (default: different each time)")
    group = add_options(
        parser, "what RRC sets in Msg4 (default: every search space, and Msg4's repetitions)", SPACE_OPTIONS
    )
    group.add_argument("--ack-repetitions", type=int, metavar="N", help="of each later acknowledgement")
    parser.set_defaults(config=None)
    add = parser.add_argument_group("outputs").add_argument
    add("-o", "--output", metavar="FILE", help="write the uplink as IQ, on the downlink's time line")
    add("--plot", metavar="FILE.png", help="draw the exchange's time line")
    add("--pcap", metavar="FILE", help="write both directions for Wireshark")


def _settings(args: argparse.Namespace) -> TerminalSettings:
    return TerminalSettings(
        msg3=parse_hex(args.hex),
        n_init=args.n_init,
        level=args.level,
        rsrp_dbm=args.rsrp,
        multi_tone=not args.single_tone,
        space=take_space(settings_from(args, keys_of(SPACE_OPTIONS))),
        ack_repetitions=args.ack_repetitions,
        any_space=args.any_space,
        seed=args.seed,
    )


def _play(args: argparse.Namespace, terminal: Terminal) -> None:
    """Print each step as it happens. With --json the steps go to standard error, as progress does."""
    seconds = (args.seconds or _LONGEST_UNASKED_S) if is_live(args) else inf
    total_s = min(seconds, (terminal.link.length or inf) / SAMPLE_RATE)
    stream = sys.stderr if args.json else sys.stdout
    erase_bar = "\r\x1b[K" * (not args.json and stream.isatty())
    with progress("Listening", total_s) as advance:
        for step in terminal.run(seconds, stay=not is_live(args) or args.seconds is not None, advance=advance):
            print(f"{erase_bar}{step.start_s:7.3f} s {step}", file=stream, flush=True)


def _write(args: argparse.Namespace, terminal: Terminal) -> list[str]:
    files = []
    if args.output and terminal.bursts:
        waveform = terminal.waveform(args.engine, simulator=args.simulator)
        with progress("Making samples", waveform.length) as advance:
            files += [str(path) for path in write_iq(args.output, waveform, advance)]
    elif args.output:
        print(f"note: nothing was sent, so {args.output} is not written", file=sys.stderr)
    if args.pcap:
        write_mac_pcap(args.pcap, terminal.frames())
    if args.plot:
        save_figure(plot_exchange(terminal.steps, _verdict(terminal)), args.plot)
    return files + [path for path in (args.pcap, args.plot) if path]


def _verdict(terminal: Terminal) -> str:
    mac = terminal.modem.mac
    if not terminal.contention_resolved:
        return f"FAILED: {terminal.failure}"
    connected = f"Connected to cell {mac.cell.cell_id} as {mac.rnti:#06x}, with a timing advance of {mac.advance}"
    return connected + (f", but {terminal.failure}" if terminal.failure else "")


def run(args: argparse.Namespace) -> int:
    settings, sdus = _settings(args), [checked_sdu(parse_hex(text), args.lcid) for text in args.data]
    sib2 = None if args.sib2 is None else load_sib2(args.sib2)
    if args.seconds is not None and not 0.001 <= args.seconds <= _LONGEST_S:
        raise ValueError(f"seconds must be from 0.001 to {_LONGEST_S}, not {args.seconds:g}")
    if args.output and not is_standard_output(args.output):
        output_suffix(Path(args.output))
        check_writable(args.output)
    with link_from(args, BurstMaker(args.engine, simulator=args.simulator), sib2) as link:
        terminal = Terminal(link, settings, sib2=sib2, cell_id=args.only_cell, not_before_s=args.not_before)
        for sdu in sdus:
            terminal.send(sdu.data, sdu.lcid)
        try:
            _play(args, terminal)
        except KeyboardInterrupt:
            print("Stopped; writing what there is", file=sys.stderr)
    files = _write(args, terminal)
    if args.json:
        print_json(terminal.to_dict() | {"engine": args.engine, "files": files})
    else:
        for sdu in terminal.received:
            text = readable_text(sdu.data)
            print(f"Received on channel {sdu.lcid}: {sdu.data.hex()}" + f" {text!a}" * bool(text))
        print(_verdict(terminal) + f"\nWrote {', '.join(files)}" * bool(files))
    return int(terminal.failure is not None)
