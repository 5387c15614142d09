"""Frames for the bitwise stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...gateware.coding import block_code, constellation, interleaver, rate_match, scrambler
from ...gateware.layouts import BIT, POINT, TRIPLE
from ...golden import LutDesign, Transmission, coding
from ...golden.bits import as_bits
from ...golden.checks import check_field
from ...golden.coding.crc import CRC8
from ...golden.coding.interleaver import INTERLEAVER_COLUMNS
from ...golden.coding.modulation import BITS_PER_SYMBOL
from ...golden.coding.qpp import QPP_PARAMETERS
from ...golden.lut.symbols import data_points
from ...golden.uplink import scrambler_seeds
from ...golden.uplink.grant import CODES, TONES
from ..block import Model
from ..harness.beats import pack
from ..harness.scenario import Frame
from .bursts import pick, random_bits
from .polar import encoder_frame

_GENERATORS = {"24a": coding.CRC24A, "24b": coding.CRC24B, "16": coding.CRC16, "8": CRC8}
_MODULATIONS = tuple(BITS_PER_SYMBOL)


def _bits(codewords: np.ndarray) -> np.ndarray:
    """Each row ends with `last`."""
    return pack(BIT, bit=codewords, last=np.arange(codewords.shape[-1])[::-1] == 0)


def _triples(streams: np.ndarray) -> np.ndarray:
    return pack(TRIPLE, d0=streams[0], d1=streams[1], d2=streams[2])


@dataclass(frozen=True)
class CrcParameters:
    #: Which of the four generator polynomials of TS 36.212 §5.1.1. NPUSCH uses "24a".
    generator: str = "24a"

    def __post_init__(self) -> None:
        check_field(self, "generator", tuple(_GENERATORS))

    @classmethod
    def of(cls, given: "CrcParameters | LutDesign") -> "CrcParameters":
        if isinstance(given, CrcParameters):
            return given
        return cls(next(name for name, polynomial in _GENERATORS.items() if polynomial == CODES[given.code]))

    @property
    def polynomial(self) -> int:
        return _GENERATORS[self.generator]


def crc_frame(bits: np.ndarray, polynomial: int = coding.CRC24A, *, model: Model = coding.attach_crc) -> Frame:
    return Frame(f"{len(bits)} bits", {"i": _bits(bits)}, {"o": _bits(model(bits, polynomial))})


def crc_stimulus(rng: np.random.Generator, parameters: CrcParameters, model: Model) -> Iterator[Frame]:
    yield crc_frame(as_bits(b"123456789"), parameters.polynomial, model=model)
    for size in (1, 2, 23, 24, 25, 2536, *rng.integers(1, 300, 30)):
        yield crc_frame(random_bits(rng, size), parameters.polynomial, model=model)


def turbo_frame(bits: np.ndarray, *, model: Model = coding.turbo_encode) -> Frame:
    return Frame(f"K = {len(bits)}", {"i": _bits(bits)}, {"o": _triples(model(bits))})


def turbo_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    """Every block size, since each has its own interleaver."""
    return (turbo_frame(random_bits(rng, size), model=model) for size in QPP_PARAMETERS)


def rate_match_frame(
    streams: np.ndarray, lengths: Sequence[int], versions: Sequence[int], *, model: Model = coding.rate_match
) -> Frame:
    codewords = [_bits(model(streams, e, rv)) for e, rv in zip(lengths, versions, strict=True)]
    settings = pack(rate_match.SETTINGS, length=lengths, rv2=np.array(versions) // 2)
    label = f"K = {streams.shape[1] - 4}, E = {lengths[0]}, rv {versions[0]}"
    return Frame(label, {"settings": settings, "i": _triples(streams)}, {"o": np.concatenate(codewords)})


def rate_match_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    sizes = list(QPP_PARAMETERS)
    yield rate_match_frame(coding.turbo_encode(random_bits(rng, 40)), [96], [0], model=model)
    for size in (*sizes[:8], *sorted(pick(rng, sizes) for _ in range(10)), sizes[-1]):
        # Long enough to pass every bit of the circular buffer in one version or the other.
        whole = min(3 * size + 50, 5760)
        lengths = [whole, whole, *rng.integers(1, whole, rng.integers(3))]
        versions = [*rng.permutation([0, 2]), *(pick(rng, (0, 2)) for _ in lengths[2:])]
        yield rate_match_frame(random_bits(rng, 3 * (size + 4)).reshape(3, -1), lengths, versions, model=model)


def interleaver_frame(
    codewords: np.ndarray, tones: int, modulation: str, *, model: Model = coding.channel_interleave
) -> Frame:
    setting = pack(interleaver.SETTINGS, tones=TONES.index(tones), modulation=_MODULATIONS.index(modulation))
    return Frame(
        f"{codewords.shape[1]} bits of {modulation.upper()} on {tones} tones",
        {"settings": setting.repeat(len(codewords)), "i": _bits(codewords)},
        {"o": _bits(model(codewords, tones, BITS_PER_SYMBOL[modulation]))},
    )


def interleaver_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    for units in (1, 2, pick(rng, range(3, 11))):
        for tones in TONES[::-1]:
            for modulation in _MODULATIONS[:2] if tones == 1 else _MODULATIONS[1:]:
                size = units * tones * INTERLEAVER_COLUMNS[tones] * BITS_PER_SYMBOL[modulation]
                yield interleaver_frame(random_bits(rng, size)[None], tones, modulation, model=model)


def block_code_frame(acks: np.ndarray, *, model: Model = coding.block_encode) -> Frame:
    expected = _bits(model(acks[:, None]))
    return Frame("ACK" if acks[0] else "NACK", {"i": pack(block_code.ACK, ack=acks)}, {"o": expected})


def block_code_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    return (block_code_frame(np.array([ack]), model=model) for ack in (1, 0, 0, 1, 1, *random_bits(rng, 20)))


def scrambler_frame(codewords: np.ndarray, seeds: Sequence[int], *, model: Model = coding.scramble) -> Frame:
    scrambled = np.array([model(bits, seed) for bits, seed in zip(codewords, seeds, strict=True)])
    return Frame(
        f"{codewords.shape[1]} bits, c_init = {seeds[0]}",
        {"settings": pack(scrambler.SETTINGS, c_init=seeds), "i": _bits(codewords)},
        {"o": _bits(scrambled)},
    )


def scrambler_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    yield scrambler_frame(np.zeros((1, 32), np.uint8), [35], model=model)
    for size in (1, 2, 16, 5760, *rng.integers(40, 300, 20)):
        yield scrambler_frame(random_bits(rng, size)[None], [pick(rng, range(1 << 31))], model=model)


def constellation_frame(
    codewords: np.ndarray, modulation: str, scheduling_request: bool = False, *, model: Model = coding.modulate
) -> Frame:
    symbols = model(codewords, modulation)
    if scheduling_request:
        symbols[:, 1::2] *= -1
    points = data_points(symbols, modulation)
    last = np.arange(symbols.shape[1])[::-1] == 0
    setting = pack(
        constellation.SETTINGS, modulation=_MODULATIONS.index(modulation), scheduling_request=scheduling_request
    )
    return Frame(
        f"{symbols.shape[1]} symbol{'s' * (symbols.shape[1] > 1)} of {modulation.upper()}",
        {"settings": setting.repeat(len(codewords)), "i": _bits(codewords)},
        {"o": pack(POINT, outer=points["outer"], inner=points["inner"], last=last)},
    )


def constellation_stimulus(rng: np.random.Generator, parameters: None, model: Model) -> Iterator[Frame]:
    yield constellation_frame(np.array([[0, 0, 1, 0, 1, 1, 0, 1]]), "qpsk", model=model)
    for symbols in (1, 16, *rng.integers(2, 150, 5)):
        for modulation, request in (("bpsk", True), ("16qam", False), ("bpsk", False), ("qpsk", False)):
            bits = random_bits(rng, symbols * BITS_PER_SYMBOL[modulation])
            yield constellation_frame(bits[None], modulation, request, model=model)


def coding_frames(t: Transmission) -> dict[str, Frame]:
    """What each bitwise stage does for a transmission, by the stage's name."""
    grant = t.grant
    if t.with_crc is None:
        frames = {"block_code": block_code_frame(t.payload.repeat(grant.codewords))}
    elif t.turbo is None:
        frames = {
            "crc": crc_frame(t.payload, CODES[grant.code]),
            "polar_encoder": encoder_frame(t.with_crc, grant.coded_bits, grant.codewords),
            "interleaver": interleaver_frame(t.coded, grant.tones, grant.modulation),
        }
    else:
        frames = {
            "crc": crc_frame(t.payload),
            "turbo": turbo_frame(t.with_crc),
            "rate_match": rate_match_frame(t.turbo, [grant.coded_bits] * grant.codewords, grant.redundancy_versions),
            "interleaver": interleaver_frame(t.coded, grant.tones, grant.modulation),
        }
    return frames | {
        "scrambler": scrambler_frame(t.interleaved, scrambler_seeds(grant)),
        "constellation": constellation_frame(t.scrambled, grant.modulation, grant.scheduling_request),
    }
