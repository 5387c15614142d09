"""The bitwise stages, from the CRC to the constellation. Leading axes of every argument are a batch."""

from .block_code import block_encode
from .convolutional import convolutional_encode, convolutional_rate_match
from .convolutional_decoder import convolutional_decode, convolutional_rate_recover
from .crc import CRC16, CRC24A, CRC24B, attach_crc, crc_parity
from .gold import gold_sequence, scramble
from .interleaver import channel_interleave
from .modulation import modulate
from .rate_matching import rate_match
from .turbo import turbo_encode
from .turbo_decoder import Decoded, rate_recover, turbo_decode

__all__ = [
    "CRC16",
    "CRC24A",
    "CRC24B",
    "Decoded",
    "attach_crc",
    "block_encode",
    "channel_interleave",
    "convolutional_decode",
    "convolutional_encode",
    "convolutional_rate_match",
    "convolutional_rate_recover",
    "crc_parity",
    "gold_sequence",
    "modulate",
    "rate_match",
    "rate_recover",
    "scramble",
    "turbo_decode",
    "turbo_encode",
]
