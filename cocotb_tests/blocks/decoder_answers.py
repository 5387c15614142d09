"""As :mod:`.answers`, for the blocks of the receiving half."""

import numpy as np

from ...golden import Grant
from ...golden.core.grant_fields import signal_from_fields
from ...golden.decoder import DecoderDesign, EqualisedSymbols
from ...golden.uplink.grant import TONES
from ..block import Model, Packet, Take
from ..harness.scenario import Frame
from . import soft_bits
from .answers import first_beat, modulation_in
from .decoder import DecodingJob, decoder_frame


def _symbols(packet: Packet) -> EqualisedSymbols:
    return EqualisedSymbols(packet["i"], packet["q"], packet["threshold"])


def demapper(take: Take, design: DecoderDesign, model: Model) -> Frame:
    settings = first_beat(take("settings"))
    request = bool(settings["scheduling_request"])
    return soft_bits.demapper_frame(_symbols(take("i")), modulation_in(settings), request, design, model)


def combiner(take: Take, design: DecoderDesign, model: Model) -> Frame:
    settings = first_beat(take("settings"))
    tones, copies = TONES[settings["tones"]], settings["more_copies"] + 1
    return soft_bits.combiner_frame(take("i")["soft"], tones, copies, design, model)


def descrambler(take: Take, design: DecoderDesign, model: Model) -> Frame:
    seed = first_beat(take("settings"))["c_init"]
    return soft_bits.descrambler_frame(take("i")["soft"], seed, design, model)


def deinterleaver(take: Take, design: DecoderDesign, model: Model) -> Frame:
    settings = first_beat(take("settings"))
    tones, modulation = TONES[settings["tones"]], modulation_in(settings)
    return soft_bits.deinterleaver_frame(take("i")["soft"], tones, modulation, design, model)


def rate_recover(take: Take, design: DecoderDesign, model: Model) -> Frame:
    settings = take("settings")
    if np.ptp(settings["size_bytes"]):
        raise ValueError("size_bytes must be the same for all of a block's codewords")
    codewords = [
        soft_bits.SoftCodeword(take("i")["soft"], 2 * int(rv2), bool(send))
        for rv2, send in zip(settings["rv2"], settings["send"], strict=True)
    ]
    return soft_bits.rate_recover_frame(codewords, 8 * int(settings["size_bytes"][0]), design, model)


def turbo_decoder(take: Take, design: DecoderDesign, model: Model) -> Frame:
    iterations, triples = first_beat(take("settings"))["iterations"], take("i")
    soft = np.stack([triples["soft0"], triples["soft1"], triples["soft2"]])
    return soft_bits.turbo_decoder_frame("given soft bits", soft, iterations, design, model)


def decoder(take: Take, design: DecoderDesign, model: Model) -> Frame:
    """A frame lasts until a grant of format 1 does not ask to keep the soft buffer."""
    jobs: list[DecodingJob] = []
    is_kept = False
    while is_kept or not jobs:
        fields = first_beat(take("grant"))
        grant = signal_from_fields(fields)
        if not isinstance(grant, Grant):
            raise ValueError("the decoder takes no preamble")
        combine, keep = bool(fields["combine"]), bool(fields["keep"])
        jobs.append(DecodingJob(grant, _symbols(take("i")), fields["iterations"], combine, keep))
        is_kept = keep if grant.format == 1 else is_kept
    return decoder_frame(jobs, design, model)
