"""What a terminal is attached to: a recording, a radio, srsRAN's link or a simulated cell."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ....golden.downlink import Sib2
from ....golden.terminal import BaseStation, MacElement, RadioPath, SimulatedCell
from ....golden.terminal.pdu import CCCH
from ....golden.terminal.station import MAX_DOWNLINK_SDU_BYTES, STATION_SIB2
from ...config import parse_hertz
from ...downlink import Excerpt
from ...duplex import Duplex
from ...engines import BurstMaker
from ...radios import Tuning
from ...terminal import RecordedLink, open_link
from ...terminal.links import LINKS, is_simulated, is_srsran
from .radio import refuse_options, tuning_from
from .recording import add_recording_options, recording_from

_PATH = {"snr": "snr_db", "distance": "distance_km", "crystal": "crystal_ppm"}
_SENDING = ("uplink_gain", "uplink_antenna", "loop_delay")
_RECORDED = ("sample_type", "variable", "keep", "carrier", "antenna")


def add_link_options(parser: argparse.ArgumentParser) -> None:
    add_recording_options(
        parser,
        radios=f"{LINKS}. sim is our own base station. A real radio only listens, unless told to --send",
        seconds="how long to stay (default: until all is said, and at most 30; 3 for a radio that only listens)",
    )
    add = parser.add_argument_group("a wide recording").add_argument
    add("--carrier", metavar="HZ", help="where the carrier lies, such as 200k or --carrier=-1.2M")
    add("--antenna", type=int, metavar="N", help="of a recording with several (default 0)")
    add = parser.add_argument_group("sending through a real radio, with --from").add_argument
    add("--send", action="store_true", help="transmit. --frequency must be the downlink carrier's exact centre")
    add("--uplink-frequency", metavar="HZ", help="the uplink carrier's centre; there is no default")
    add("--uplink-gain", type=float, metavar="DB", help="on the radio's own scale (default: the lowest)")
    add("--uplink-antenna", metavar="NAME", help="a SoapySDR radio's connector")
    add("--loop-delay", type=int, metavar="N", help="samples from its DAC round to its ADC (default 0)")
    add = parser.add_argument_group("the simulated cell, with --from sim or sim:pluto").add_argument
    add("--snr", type=float, metavar="DB", help="in both directions (default 20)")
    add("--distance", type=float, metavar="KM", help="to the base station (default 0)")
    add("--crystal", type=float, metavar="PPM", help="how much too fast the terminal's is (default 0)")


def is_live(args: argparse.Namespace) -> bool:
    """Whether a base station hears what is sent."""
    return args.radio is not None and (args.send or is_simulated(args.radio) or is_srsran(args.radio))


def _uplink_hz(args: argparse.Namespace) -> float | None:
    return None if args.uplink_frequency is None else parse_hertz("uplink-frequency", args.uplink_frequency)


def _recorded_link(args: argparse.Namespace) -> Duplex:
    if args.send:
        raise ValueError("--send is for a radio, and needs --from; -o writes the uplink to a file")
    recording = recording_from(args, agc=True)
    if args.carrier is not None:
        recording = recording.shifted(parse_hertz("carrier", args.carrier))
    return RecordedLink(Excerpt.of(recording, antenna=args.antenna or 0), uplink_hz=_uplink_hz(args))


def _path(args: argparse.Namespace, downlink: Tuning) -> RadioPath:
    given = {field: getattr(args, option) for option, field in _PATH.items()}
    given |= {"downlink_hz": downlink.frequency, "uplink_hz": _uplink_hz(args)}
    return RadioPath(**{field: value for field, value in given.items() if value is not None})


def _echo(sdu: MacElement) -> bytes | None:
    return None if sdu.lcid == CCCH else sdu.data[:MAX_DOWNLINK_SDU_BYTES]


@contextmanager
def link_from(args: argparse.Namespace, maker: BurstMaker, sib2: Sib2 | None) -> Iterator[Duplex]:
    """A simulated cell has the settings `sib2`, if they are given, and sends back each SDU that it gets."""
    is_ours = args.radio is not None and is_simulated(args.radio)
    if not is_ours:
        refuse_options(args, tuple(_PATH), "describes the simulated cell, and needs --from sim or sim:pluto")
    if not is_live(args) or is_ours or is_srsran(args.radio):
        refuse_options(args, _SENDING, "is for a real radio, and needs --from and --send")
    if not is_live(args):
        yield _recorded_link(args)
        return
    refuse_options(args, _RECORDED, "is for a recording, and not for a terminal that sends")
    if args.swap_iq:
        raise ValueError("--swap-iq is for a recording, and not for a terminal that sends")
    downlink = tuning_from(args)
    if is_ours:
        refuse_options(args, ("gain", "radio_antenna", "sample_rate"), "is for a real radio; use --snr")
        if args.radio.strip().lower() == "sim:pluto":
            print("Starting the simulated board; a first run compiles it", file=sys.stderr, flush=True)
        station = BaseStation(sib2=sib2 or STATION_SIB2, answer=_echo, broadcast_sib2=sib2 is None)
        cell, path = SimulatedCell(station, args.seed), _path(args, downlink)
        with open_link(args.radio, maker=maker, cell=cell, path=path) as link:
            yield link
        return
    uplink = replace(downlink, frequency=_uplink_hz(args), gain=args.uplink_gain, antenna=args.uplink_antenna)
    with open_link(args.radio, uplink=uplink, downlink=downlink, maker=maker, loop_delay=args.loop_delay or 0) as link:
        yield link
