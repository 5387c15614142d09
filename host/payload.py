"""A user's payload: as it is written, as it is shown, and as transmissions."""

from ..golden import SAMPLE_RATE, Grant, Transmission, split_payload, transmit
from ..golden.uplink.size_table import TBS_TABLE
from .hex_text import parse_hex as parse_hex

MAX_BLOCKS = 1024
MAX_PAYLOAD_BYTES = MAX_BLOCKS * max(map(max, TBS_TABLE)) // 8
MAX_SECONDS = 600


def readable_text(payload: bytes) -> str:
    """The payload without its zero padding, if that is printable UTF-8, and otherwise nothing."""
    text = payload.rstrip(b"\0").decode(errors="replace")
    return text if text.isprintable() and "\ufffd" not in text else ""


def describe_payload(size: int, blocks: int, padding: int) -> str:
    """How `size` bytes were sent.

    >>> describe_payload(5, 3, 1)
    '5 bytes, sent as 3 consecutive blocks, padded with 1 zero byte'
    """
    text = f"{size} byte{'s' * (size > 1)}"
    if blocks > 1:
        text += f", sent as {blocks} consecutive blocks"
    if padding:
        text += f", padded with {padding} zero byte{'s' * (padding > 1)}"
    return text


def transmit_blocks(grant: Grant, payload: bytes | bool) -> list[Transmission]:
    """As many consecutive transmissions as `payload` needs: up to 1024, lasting up to 600 s."""
    if isinstance(payload, bool):
        return [transmit(grant, payload)]
    blocks = -(-8 * len(payload) // grant.tbs)
    if grant.format == 1 and blocks > MAX_BLOCKS:
        raise ValueError(f"the payload needs {blocks} blocks of {grant.tbs} bits; the limit is {MAX_BLOCKS}")
    parts, samples = split_payload(grant, payload), 0
    for block_grant, _ in parts:
        samples += block_grant.samples
        if samples > MAX_SECONDS * SAMPLE_RATE:
            raise ValueError(f"the payload's {blocks} blocks would last longer than the limit of {MAX_SECONDS} s")
    return [transmit(*part) for part in parts]
