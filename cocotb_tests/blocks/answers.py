"""What each block must send for inputs that someone else chose, such as those in a simulator's dump.

Each function takes the next job's packets from `take`, and raises ValueError for one that the standard does not allow.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...gateware.uplink.calendar import RESOURCES
from ...golden import Grant, LutDesign, Preamble, transmit
from ...golden.coding.modulation import BITS_PER_SYMBOL
from ...golden.coding.qpp import QPP_PARAMETERS
from ...golden.core.grant_fields import Channel, signal_from_fields
from ...golden.lut.symbols import POINT, Symbols
from ...golden.uplink.bursts import SentBurst
from ...golden.uplink.grant import TONES
from ..block import Model, Packet, Take
from ..harness.beats import fields_of, unpack
from ..harness.scenario import Frame
from . import coding as coding_frames
from . import polar as polar_frames
from . import uplink as uplink_frames
from .transmitter import transmitter_frame


def first_beat(packet: Packet) -> dict[str, Any]:
    """The fields of a packet's first beat, with any list of NPRACH resources unpacked."""
    fields: dict[str, Any] = {name: int(values[0]) for name, values in packet.items()}
    if "nprach" in fields:
        words = unpack(fields_of(RESOURCES), fields["nprach"]).values()
        fields["nprach"] = [unpack(fields_of(RESOURCES.elem_shape), word) for word in words]
    return fields


def _bits(packet: Packet) -> np.ndarray:
    return packet["bit"].astype(np.uint8)


def modulation_in(settings: dict[str, Any]) -> str:
    if settings["modulation"] >= len(BITS_PER_SYMBOL):
        raise ValueError(f"modulation must be 0, 1 or 2, not {settings['modulation']}")
    return list(BITS_PER_SYMBOL)[settings["modulation"]]


def _grant(settings: dict[str, Any]) -> Grant:
    grant = signal_from_fields(settings | {"channel": settings["format_2"]})
    assert isinstance(grant, Grant)
    return grant


def crc(take: Take, parameters: coding_frames.CrcParameters, model: Model) -> Frame:
    return coding_frames.crc_frame(_bits(take("i")), parameters.polynomial, model=model)


def turbo(take: Take, parameters: None, model: Model) -> Frame:
    """Somebody else's encoder may have LTE's larger sizes too."""
    bits = _bits(take("i"))
    is_larger = len(bits) > max(QPP_PARAMETERS)
    return coding_frames.turbo_frame(bits, model=(lambda c: model(c, lte=True)) if is_larger else model)


def rate_match(take: Take, parameters: None, model: Model) -> Frame:
    settings, triples = take("settings"), take("i")
    streams = np.stack([triples["d0"], triples["d1"], triples["d2"]])
    return coding_frames.rate_match_frame(
        streams, settings["length"].tolist(), (2 * settings["rv2"]).tolist(), model=model
    )


def interleaver(take: Take, parameters: None, model: Model) -> Frame:
    settings = first_beat(take("settings"))
    return coding_frames.interleaver_frame(
        _bits(take("i"))[None], TONES[settings["tones"]], modulation_in(settings), model=model
    )


def block_code(take: Take, parameters: None, model: Model) -> Frame:
    return coding_frames.block_code_frame(take("i")["ack"], model=model)


def scrambler(take: Take, parameters: None, model: Model) -> Frame:
    seed = first_beat(take("settings"))["c_init"]
    return coding_frames.scrambler_frame(_bits(take("i"))[None], [seed], model=model)


def constellation(take: Take, parameters: None, model: Model) -> Frame:
    settings = first_beat(take("settings"))
    request = bool(settings["scheduling_request"])
    return coding_frames.constellation_frame(_bits(take("i"))[None], modulation_in(settings), request, model=model)


def polar_encoder(take: Take, parameters: None, model: Model) -> Frame:
    lengths, pattern = take("settings")["length"], take("pattern")["bit"]
    frame = polar_frames.encoder_frame(_bits(take("i")), int(lengths[0]), len(lengths), model=model)
    if np.ptp(lengths) or not np.array_equal(pattern, frame.inputs["pattern"] & 1):
        raise ValueError("the model covers one length for each block, with the frozen set that `construct` gives")
    return frame


def polar_decoder(take: Take, parameters: None, model: Model) -> Frame:
    settings, positions = first_beat(take("settings")), take("i")
    polynomial = polar_frames.CRC24A if settings["crc24a"] else polar_frames.CRC24B
    llr, information = positions["llr"], positions["information"].astype(bool)
    return polar_frames.decoder_frame("given LLRs", llr, information, settings["iterations"], polynomial, model=model)


def scheduler(take: Take, parameters: None, model: Model) -> Frame:
    return uplink_frames.scheduler_frame(_grant(first_beat(take("settings"))), model=model)


def dmrs(take: Take, parameters: None, model: Model) -> Frame:
    grant, slots = _grant(first_beat(take("settings"))), take("i")["number"]
    # The block is told its slots one by one, so they need be no grant's.
    vars(grant)["schedule"] = replace(grant.schedule, slot=slots)
    return uplink_frames.dmrs_frame(grant, model=model)


def nprach(take: Take, parameters: None, model: Model) -> Frame:
    preamble = signal_from_fields(first_beat(take("settings")) | {"channel": Channel.NPRACH})
    assert isinstance(preamble, Preamble)
    return uplink_frames.nprach_frame(preamble, model=model)


def symbols_from(elements: Packet, tones: int, qam16: bool) -> Symbols:
    """The modulator's input, from the fields of its beats."""
    points = np.zeros((len(elements["kind"]) // tones, tones), POINT)
    for name in ("outer", "inner", "eighth", "thirds"):
        points[name] = elements[name].reshape(points.shape)
    kind, tone, detune = (elements[name][::tones] for name in ("kind", "tone", "detune"))
    return Symbols(kind, tone, detune, points, qam16)


def modulator(take: Take, design: LutDesign, model: Model) -> Frame:
    settings = first_beat(take("settings"))
    symbols = symbols_from(take("i"), TONES[settings["tones"]], bool(settings["qam16"]))
    return uplink_frames.modulator_frame(f"{len(symbols.kind)} symbols", symbols, design, model=model)


def burst_from(take: Take, code: str = "turbo") -> SentBurst:
    """What the transmitter's inputs ask for."""
    signal = signal_from_fields(first_beat(take("grant")), code)
    if isinstance(signal, Preamble):
        return signal
    data = take("i")["data"].astype(np.uint8)
    if len(data) != -(-signal.tbs // 8):
        raise ValueError(f"the grant is for {-(-signal.tbs // 8)} bytes, and {len(data)} came")
    return transmit(signal, np.unpackbits(data) if signal.format == 1 else bool(data[0] & 1))


def transmitter(take: Take, design: LutDesign, model: Model) -> Frame:
    return transmitter_frame(burst_from(take, design.code), design, model=model)
