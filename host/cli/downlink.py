"""Make the downlink of a cell, with data or control messages on it, and write it to an IQ file."""

import argparse
from dataclasses import fields
from typing import Any

from ...golden.checks import one_of
from ...golden.downlink import P_RNTI, Cell, Dci, DciN0, DciN1, DciN2, DirectIndication, Downlink, NpdcchOrder, Npdsch
from ...golden.downlink.dci import Assignment
from ...golden.downlink.si_schedule import SI_SIZES, SiMessage, SiSchedule
from ...golden.downlink.size_table import SUBFRAME_COUNTS, choose_npdsch_size
from ..config import parse_settings, split_pairs
from ..downlink import downlink_waveform
from ..payload import MAX_BLOCKS, MAX_SECONDS, describe_payload, parse_hex
from .options.downlink import SPACE_OPTIONS, Options, add_options, describe_dci, keys_of, take, take_space, when
from .options.grant import DEFAULT_TEXT, payload_from, settings_from
from .options.waveform import add_output_options, deliver

_CELL: Options = {
    "--cell-id": ("N", "0 to 503 (default 0)"),
    "--mode": ("MODE", "standalone (default), guard-band, in-band-same-pci (or in-band) or in-band-different-pci"),
    "--ports": ("1|2", "antenna ports, which are added together in the output (default 1)"),
    "--crs-ports": ("N", "in-band: LTE's ports, as many as --ports (default) or, with a different PCI, 4"),
    "--control-symbols": ("1|2|3", "in-band: LTE's control region (default 3)"),
    "--crs-sequence": ("N", "with the same PCI: eutra-CRS-SequenceInfo, 0 to 31 (default 0)"),
    "--raster-offset": ("KHZ", "as the MIB states it: -7.5 (default), -2.5, 2.5 or 7.5; not in standalone mode"),
    "--sib1-scheduling": ("N", "schedulingInfoSIB1, 0 to 11 (default 2: 208 bits, 16 repetitions)"),
    "--bitmap": ("DIGITS", "valid subframes, as 10 or 40 digits 0 and 1 (default: all)"),
}
_CELL_FLAGS = {
    "--additional-sib1": "send more of SIB1-NB in subframe 3",
    "--early": "as before March 2017: no NPBCH rotation, and the first scrambling of system information",
}
_TIME: Options = {
    "--frame": ("N", "frame number of the start, 0 to 1023 (default 0)"),
    "--frames": ("N", "length in frames of 10 ms (default: 64, or as many as the traffic needs)"),
}
_DATA: Options = {
    "--rnti": ("N", "0 to 65535, or hex (default 0x1234); 0xfffe pages, with DCI N2"),
    "--mcs": ("N", "I_MCS: 0 to 13, or 0 to 10 in-band; with 16qam 0 to 7, or 0 to 6 in-band"),
    "--tbs": ("BITS", "transport block size (default: the smallest that holds the payload)"),
    "--subframes": ("N", "1 to 6, 8 or 10 (default: the fewest that give the block size)"),
    "--modulation": ("qpsk|16qam", "default qpsk"),
    "--repetitions": ("N", "of NPDSCH: 1 (default), 2, 4, ... 128, 192, 256, 384, ... 2048"),
}
_CONTROL: Options = {
    "--npdcch-repetitions": ("N", "1, 2, 4, ... 2048 (default: r-max, or 1)"),
    "--ncce": ("0|1", "use one NCCE (format 0) rather than both"),
    **SPACE_OPTIONS,
}
_FLAG_KEYS = ("additional_sib1", "early")
_FORMATS: dict[str, type[Dci]] = {
    "n0": DciN0,
    "n1": DciN1,
    "n2": DciN2,
    "order": NpdcchOrder,
    "direct": DirectIndication,
}
_DEFAULT_FRAMES, _DEFAULT_RNTI = 64, 0x1234
#: A half-duplex device listens again this long after its transmission ends (TS 36.213 §16.6).
_TURNAROUND = 3
_MOST_SHOWN = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    cell = add_options(parser, "cell", _CELL)
    for flag, text in _CELL_FLAGS.items():
        cell.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
    cell.add_argument("--sib1-hex", metavar="HEX", help="SIB1-NB's bytes (default: made from the cell)")
    cell.add_argument(
        "--si-hex", metavar="HEX", help="an SI message, sent every 64 frames (default: a rare, empty one)"
    )
    cell.add_argument("--config", metavar="FILE.toml", help="read the numeric options and the mode from a file")
    add_options(parser, "time", _TIME)
    data = add_options(parser, f'data (default: the text "{DEFAULT_TEXT}", unless --dci is given)', _DATA)
    choice = data.add_mutually_exclusive_group()
    choice.add_argument("--hex", help="bytes as hex digits")
    choice.add_argument("--text", help="text, sent as UTF-8")
    choice.add_argument("--file", help="a file's bytes")
    choice.add_argument("--idle", action="store_true", help="no data")
    data.add_argument("--no-dci", action="store_true", help="do not announce the data, which allows any --tbs")
    add_options(parser, "control", _CONTROL).add_argument(
        "--dci",
        action="append",
        default=[],
        metavar="FORMAT[,FIELD=N...]",
        help="a message to send before the data, such as n0,i_sc=18,i_mcs=4; the formats are n0, n1, n2, order and "
        "direct, and n1 and n2 get an NPDSCH of zeros",
    )
    add_output_options(parser, "downlink")


def _parse_dci(text: str) -> Dci:
    name, *pairs = text.replace(":", ",").replace(",", " ").split() or [""]
    kind = _FORMATS[one_of("the format of --dci", name.lower(), tuple(_FORMATS))]
    keys = tuple(field.name for field in fields(kind) if field.name != "dci_repetition")
    return kind(**parse_settings(split_pairs(pairs), keys))


def _make_downlink(args: argparse.Namespace, settings: dict[str, Any]) -> Downlink:
    cell, si = take(settings, keys_of(_CELL) + _FLAG_KEYS), []
    if args.si_hex is not None:
        si = [parse_hex(args.si_hex)]
        tbs = next((size for size in SI_SIZES if size >= 8 * len(si[0])), SI_SIZES[-1])
        cell["si"] = SiSchedule(messages=(SiMessage(period=64, pattern=4, tbs=tbs),))
    return Downlink(Cell(**cell), sib1=None if args.sib1_hex is None else parse_hex(args.sib1_hex), si=si)


class _MessageSender:
    """Sends one message after another, leaving a half-duplex device the time to answer each."""

    def __init__(self, downlink: Downlink, start: int, settings: dict[str, Any]) -> None:
        self.downlink, self.start, self.earliest = downlink, start, start
        self.rnti = settings.pop("rnti", _DEFAULT_RNTI)
        repetitions = settings.pop("npdcch_repetitions", None)
        self.place = {"repetitions": repetitions, "ncce": settings.pop("ncce", None)}
        self.place["space"] = take_space(settings, 1 if repetitions is None else repetitions)
        self.lines: list[list[str]] = []
        self.sent: list[dict[str, Any]] = []

    def _record(self, time: int, lines: list[str], details: dict[str, Any]) -> None:
        if self.downlink.end - self.start > 1000 * MAX_SECONDS:
            raise ValueError(f"the traffic would last longer than the limit of {MAX_SECONDS} s")
        self.lines.append(lines)
        self.sent.append({"frame": time // 10 % 1024, "subframe": time % 10, "rnti": self.rnti, **details})

    def send_dci(self, dci: Dci, payload: bytes = b"") -> None:
        data = payload if isinstance(dci, Assignment) else None
        npdcch = self.downlink.send_dci(dci, self.rnti, earliest=self.earliest, payload=data, **self.place)
        self.earliest = self.downlink.end
        if isinstance(dci, DciN0 | DciN1):
            self.earliest = npdcch.uplink_time() + npdcch.uplink_grant().samples // 1920 + _TURNAROUND
        self._record(npdcch.start, describe_dci(npdcch), {"format": dci.format, "fields": npdcch.dci.to_dict()})

    def send_data(self, payload: bytes, size: dict[str, Any], announce: bool, is_default: bool) -> dict[str, Any]:
        cell, repetitions = self.downlink.cell, size.pop("repetitions", 1)
        if announce or "tbs" not in size or "mcs" in size:
            chosen = choose_npdsch_size(cell.in_band, payload_bytes=len(payload), **size)
            size = {"tbs": chosen.tbs, "subframes": chosen.subframes, "modulation": chosen.modulation}
        elif size["tbs"] % 8 or size["tbs"] <= 0:
            raise ValueError(f"tbs must be a positive multiple of 8, not {size['tbs']}")
        elif "subframes" not in size:  # a code rate of about 1/3
            room = int(cell.data_elements().sum()) * (4 if size.get("modulation") == "16qam" else 2)
            size["subframes"] = next((n for n in SUBFRAME_COUNTS if n * room >= 3 * size["tbs"]), SUBFRAME_COUNTS[-1])
        step = size["tbs"] // 8
        payload = payload[:step] if is_default else payload
        blocks = -(-len(payload) // step)
        if blocks > MAX_BLOCKS:
            raise ValueError(f"the payload needs {blocks} blocks of {size['tbs']} bits; the limit is {MAX_BLOCKS}")
        for number in range(blocks):
            part = payload[number * step :][:step]
            if announce:
                named = Assignment.size_fields(chosen, repetitions)
                self.send_dci(DciN2(**named) if self.rnti == P_RNTI else DciN1(**named, ndi=number % 2), part)
                continue
            where = {"rnti": self.rnti, "repetitions": repetitions, "space": self.place["space"]}
            npdsch = Npdsch.starting(cell, self.earliest, **where, **size)
            self.downlink.send_npdsch(npdsch, part)
            self.earliest = self.downlink.end
            self._record(npdsch.start, [f"NPDSCH from {when(npdsch.start)}, with no DCI: {npdsch}"], {"format": None})
        return size | {"transport_blocks": blocks, "payload_bytes": len(payload), "padding_bytes": -len(payload) % step}


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args, keys_of(_CELL, _TIME, _DATA, _CONTROL) + _FLAG_KEYS)
    downlink, payload = _make_downlink(args, settings), payload_from(args)
    start, frames = 10 * one_of("frame", settings.pop("frame", 0), range(1024)), settings.pop("frames", None)
    traffic, data = _MessageSender(downlink, start, settings), {}
    for text in args.dci:
        traffic.send_dci(_parse_dci(text))
    if payload is not None or not (args.idle or args.dci):
        data = traffic.send_data(payload or DEFAULT_TEXT.encode(), settings, not args.no_dci, payload is None)
    elif settings:
        raise ValueError(f"{next(iter(settings))} describes data, and there is none; give --hex, --text or --file")

    needed = max(1, -((start - downlink.end) // 10))
    frames = max(needed, _DEFAULT_FRAMES) if frames is None else frames
    one_of("frames", frames, range(needed, 100 * MAX_SECONDS + 1), "to hold the traffic" * (needed > 1))
    lines = [f"Downlink of {downlink.cell}: {frames} frame{'s' * (frames > 1)} from frame {start // 10}"]
    lines += [line for message in traffic.lines[:_MOST_SHOWN] for line in message]
    lines += [f"and {len(traffic.lines) - _MOST_SHOWN} more"] * (len(traffic.lines) > _MOST_SHOWN)
    if data:
        payload_line = describe_payload(data["payload_bytes"], data["transport_blocks"], data["padding_bytes"])
        lines.append(f"Payload: {payload_line}")
    details = {"cell": downlink.cell.to_dict(), "frame": start // 10, "frames": frames, "sent": traffic.sent}
    details["sib1_hex"] = downlink.sib1_bytes(start).hex()
    waveform = downlink_waveform(downlink, start, start + 10 * frames)
    return deliver(args, lambda _: waveform, "\n".join(lines), details | data)
