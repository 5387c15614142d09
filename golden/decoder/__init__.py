"""The integer twins of the gateware's receiving half, from equalised symbols to the payload."""

from .chain import DecodedSymbols, decode_symbols
from .design import DEFAULT_DECODER, DecoderDesign
from .soft_bits import add_copies, deinterleave, descramble, recover_rate, soft_demap
from .symbols import EqualisedSymbols, quantise_symbols
from .turbo import fixed_turbo_decode

__all__ = [
    "DEFAULT_DECODER",
    "DecodedSymbols",
    "DecoderDesign",
    "EqualisedSymbols",
    "add_copies",
    "decode_symbols",
    "deinterleave",
    "descramble",
    "fixed_turbo_decode",
    "quantise_symbols",
    "recover_rate",
    "soft_demap",
]
