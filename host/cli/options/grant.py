"""The grant and payload options that every command shares."""

import argparse
import os
from dataclasses import dataclass
from typing import Any

from ....golden import Grant, Transmission
from ...config import GRANT_KEYS, load_config, parse_settings
from ...files import read_bytes
from ...payload import MAX_PAYLOAD_BYTES, describe_payload, parse_hex, transmit_blocks

DEFAULT_TEXT = "narrowgate"
_VALUE_OPTIONS = {
    "--format": ("1|2", "1 for data, 2 for ACK/NACK (default 1)"),
    "--spacing": ("15|3.75", "subcarrier spacing in kHz (default 15)"),
    "--tones": ("1|3|6|12", "default 12; 1 in format 2, at 3.75 kHz, with BPSK or with --subcarrier"),
    "--subcarrier": ("N", "the lowest allocated subcarrier (default 0)"),
    "--resource-units": ("N", "1 to 6, 8 or 10 (default: the fewest that give the block size)"),
    "--repetitions": ("N", "1, 2, 4, ... 128 (default 1)"),
    "--rv": ("0|2", "the first redundancy version (default 0)"),
    "--mcs": ("N", "I_MCS: 0 to 10 on one tone, 0 to 13 on several, 0 to 7 with 16qam"),
    "--tbs": ("BITS", "transport block size (default: the smallest that holds the payload)"),
    "--modulation": ("bpsk|qpsk|16qam", "default: what the block size calls for, but never 16qam"),
    "--cell-id": ("N", "0 to 503 (default 0)"),
    "--rnti": ("N", "0 to 65535, or hex such as 0x1234 (default 0)"),
    "--frame": ("N", "frame number of the start, 0 to 1023 (default 0)"),
    "--slot": ("N", "slot of the start: 0, 2, ... 18, or 0 to 4 at 3.75 kHz (default 0)"),
    "--delta-ss": ("N", "group assignment for hopping, 0 to 29 (default 0)"),
    "--cyclic-shift": ("N", "DMRS cyclic shift: 0 to 2 on 3 tones, 0 to 3 on 6 (default 0)"),
    "--base-sequence": ("N", "signalled DMRS sequence on several tones (default: from the cell identity)"),
    "--sounding": ("N", "leave LTE's sounding symbols silent: the cell's srs-SubframeConfig, 0 to 14"),
    "--segment-ms": ("MS", "to a satellite, renew timing and frequency this often: 2, 4, 8, ... 256"),
    "--segment-gap": ("0|1|7|14", "symbols left silent between segments (default 0)"),
}
_PAYLOAD_KEYS = ("hex", "text", "file", "ack")


def add_code_option(group: argparse._ArgumentGroup) -> None:
    """The code belongs both to the grant and to the transmitter's build, and one flag serves the two."""
    if "--code" not in group._option_string_actions:
        text = "turbo (default); or a research option that is not NB-IoT: polar (with CRC24B) or polar-24a"
        group.add_argument("--code", metavar="NAME", help=text)


def add_grant_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("grant")
    group.add_argument("--config", metavar="FILE.toml", help="read these options from a file; flags override it")
    for flag, (metavar, text) in _VALUE_OPTIONS.items():
        group.add_argument(flag, metavar=metavar, help=text)
    add_code_option(group)
    group.add_argument("--group-hopping", action=argparse.BooleanOptionalAction, help="DMRS group hopping")
    group.add_argument(
        "--scheduling-request",
        action=argparse.BooleanOptionalAction,
        help="add a positive request to format 2",
    )
    group.add_argument(
        "--nprach",
        action="append",
        metavar="KEY=N,...",
        help="an NPRACH resource to postpone around, up to six times; the keys are format, period, start, "
        "repetitions, subcarrier-offset and subcarriers",
    )


def add_payload_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(f'payload (default: the text "{DEFAULT_TEXT}", or an ACK in format 2)')
    choice = group.add_mutually_exclusive_group()
    choice.add_argument("--hex", help="bytes as hex digits")
    choice.add_argument("--text", help="text, sent as UTF-8")
    choice.add_argument("--file", help="a file's bytes")
    choice.add_argument("--ack", action="store_const", const=True, help="acknowledge, in format 2")
    choice.add_argument("--nack", action="store_const", const=False, dest="ack", help="the opposite")


def has_grant_or_payload(args: argparse.Namespace) -> bool:
    """The code alone is no grant: it only chooses the build."""
    return any(getattr(args, key, None) is not None for key in {"config", *GRANT_KEYS, *_PAYLOAD_KEYS} - {"code"})


def settings_from(args: argparse.Namespace, keys: tuple[str, ...] = GRANT_KEYS) -> dict[str, Any]:
    """The config file's settings, overridden by the flags."""
    flags = parse_settings({key: getattr(args, key) for key in keys if getattr(args, key) is not None}, keys)
    saved = {} if args.config is None else load_config(args.config, keys)
    if flags.keys() & {"mcs", "tbs"}:  # two ways to say one thing
        saved = {key: value for key, value in saved.items() if key not in ("mcs", "tbs")}
    return saved | flags


def payload_from(args: argparse.Namespace) -> bytes | None:
    if args.hex is not None:
        payload = parse_hex(args.hex)
    elif args.text is not None:
        payload = os.fsencode(args.text)
    elif args.file is not None:
        payload = read_bytes(args.file, MAX_PAYLOAD_BYTES)
    else:
        return None
    if not payload:
        raise ValueError("the payload is empty; it needs at least one byte")
    return payload


@dataclass(frozen=True)
class Request:
    """What the user asked to send. `payload_bytes` is None in format 2."""

    blocks: list[Transmission]
    payload_bytes: int | None

    @property
    def padding_bytes(self) -> int:
        sent = len(self.blocks) * self.blocks[0].grant.tbs // 8
        return 0 if self.payload_bytes is None else sent - self.payload_bytes

    def to_dict(self) -> dict[str, Any]:
        return {
            "grant": self.blocks[0].grant.to_dict(),
            "transport_blocks": len(self.blocks),
            "payload_bytes": self.payload_bytes,
            "padding_bytes": self.padding_bytes,
        }

    def __str__(self) -> str:
        first = self.blocks[0]
        if self.payload_bytes is None:
            payload = "ACK" if first.payload[0] else "NACK"
        else:
            payload = describe_payload(self.payload_bytes, len(self.blocks), self.padding_bytes)
        return f"NPUSCH {first.grant}\nPayload: {payload}"


def request_from(args: argparse.Namespace) -> Request:
    settings, payload = settings_from(args), payload_from(args)
    if args.ack is not None and settings.setdefault("format", 2) == 1:
        raise ValueError("--ack and --nack need format 2; format 1 takes --hex, --text or --file")
    if settings.get("format") == 2:
        if payload is not None:
            raise ValueError("format 2 carries one bit: give --ack or --nack, not a payload")
        return Request(transmit_blocks(Grant.choose(**settings), args.ack is not False), None)
    if payload is None:
        payload = DEFAULT_TEXT.encode()
        payload = payload[: Grant.choose(payload_bytes=len(payload), **settings).tbs // 8]
    grant = Grant.choose(payload_bytes=len(payload), **settings)
    return Request(transmit_blocks(grant, payload), len(payload))
