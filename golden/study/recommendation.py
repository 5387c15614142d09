"""The cheapest buildable variant of narrowgate's own transmitter that meets given limits."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import isfinite

import numpy as np

from ..checks import one_of
from ..lut import ALLOCATIONS, LutDesign, kaiser_filter, lut_waveform, paper_filter
from ..lut.design import allocation_of
from ..lut.tables import TURN, edge_offsets
from ..measure import emission_mask, power_spectrum
from ..measure.analyser import known_quality
from ..measure.limits import check_power
from ..measure.spectrum import DEFAULT_POWER_DBM
from ..measure.verdicts import in_band_limits
from ..uplink import SAMPLE_RATE, Grant, Preamble, Transmission, transmit
from .baselines import rapp_amplifier
from .paper_lut import PaperLut
from .scores import Score
from .stimulus import Stimulus

#: By the names that ``--filter`` takes.
FILTERS = {"kaiser": kaiser_filter(), "33": paper_filter(33), "120": paper_filter(120)}
COSTS = ("memory", "additions")
_WORD_LENGTHS, _GROUP_SIZES = range(6, 17), (1, 3)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a transmitter must reach on every allocation. Margins are in dB beyond the standard's limits."""

    mask_margin_db: float = 6.0
    in_band_margin_db: float = 0.0
    evm_percent: float = 5.0
    power_dbm: float = DEFAULT_POWER_DBM
    #: Of a Rapp amplifier after the modulator; None for a linear one.
    back_off_db: float | None = None
    smoothness: float = 2.0

    def __post_init__(self) -> None:
        check_power(self.power_dbm)
        if not isfinite(self.mask_margin_db + self.in_band_margin_db) or not 0 < self.evm_percent <= 100:
            raise ValueError("margins must be finite, and the EVM above 0 and at most 100 %")
        rapp_amplifier([1], self.back_off_db or 0, self.smoothness)  # checks them

    def met_by(self, score: Score) -> bool:
        in_band = score.in_band_margin_db is None or score.in_band_margin_db >= self.in_band_margin_db
        return in_band and score.mask_margin_db >= self.mask_margin_db and score.evm_percent <= self.evm_percent


@dataclass(frozen=True)
class Recommendation:
    """The variant that :func:`recommend` chose, with its figures and its cost."""

    design: LutDesign
    filter_name: str
    #: The worst of each figure over the test signals.
    score: Score
    table_bits: int
    #: Real additions in one DFT-s-OFDM data symbol of the widest allocation.
    additions: int


def _widest(design: LutDesign) -> int:
    return max((tones for tones, _ in design.multi_tone_allocations), default=1)


def table_bits(design: LutDesign) -> int:
    """The size of the model's tables: data vectors, a quarter turn of phasors for each number of tones, and edges.

    Gateware that shares tables needs less; this serves to rank variants.
    """
    counts = {int(name.partition("@")[0]) if name != "nprach" else 1 for name in design.allocations}
    entries = 2 * (design.vector_words + len(counts) * TURN // 4)
    return entries * design.word_length + edge_offsets(design.taps).size * TURN.bit_length()


def _additions(design: LutDesign) -> int:
    return PaperLut(taps=design.taps, group_size=design.group_size).additions(Stimulus(tones=_widest(design)))


def _test_signals(allocations: tuple[str, ...]) -> list[Transmission | Preamble]:
    """Every multi-tone allocation and 15 kHz tone, and a spread of narrow tones and preambles; the hardest first."""
    rng = np.random.default_rng(0)
    grants = [
        Grant(tones=tones, subcarrier=k, modulation=modulation, resource_units=min(8, tones))
        for tones in (12, 6, 3)
        for modulation in ("16qam", "qpsk")
        for k in range(0, 12, tones)
    ]
    grants += [Grant(tones=1, subcarrier=k, modulation="qpsk") for k in range(12)]
    grants += [Grant(tones=1, subcarrier=k, modulation="bpsk") for k in (0, 11)]
    grants += [Grant(format=2, spacing=3.75, subcarrier=k) for k in (0, 11, 23, 35, 47)]
    preambles = [Preamble(format=n, n_init=k * (3 if n == 2 else 1)) for n in range(3) for k in (0, 23, 47)]
    bursts = [transmit(grant, rng.integers(0, 2, grant.tbs)) for grant in grants if allocation_of(grant) in allocations]
    return [*bursts, *(preambles if "nprach" in allocations else ())]


def _score(burst: Transmission | Preamble, design: LutDesign, limits: Limits) -> Score:
    waveform = lut_waveform(burst, design)
    if not waveform.any():
        return Score(-np.inf, None, np.inf)
    if limits.back_off_db is not None:
        waveform = rapp_amplifier(waveform, limits.back_off_db, limits.smoothness)
    quality, in_band = known_quality(waveform, burst, design.delay), None
    if quality.in_band_db is not None and quality.signal.tones < 12:
        in_band = float(np.nanmin(in_band_limits(quality, limits.power_dbm) - quality.in_band_db))
    mask = emission_mask(power_spectrum(waveform, SAMPLE_RATE), limits.power_dbm)
    return Score(mask.margin_db, in_band, max(quality.evm_percent, quality.dmrs_evm_percent or 0))


def _variants(
    filters: Mapping[str, tuple[float, ...]], allocations: tuple[str, ...]
) -> Iterator[tuple[str, LutDesign]]:
    spread = _widest(LutDesign(allocations=allocations)) > 1  # only DFT-spread data has groups and a stored prefix
    choices = product(filters, _WORD_LENGTHS, _GROUP_SIZES if spread else (1,), (False, True) if spread else (False,))
    for name, bits, size, exact in choices:
        yield (
            name,
            LutDesign(
                taps=filters[name], word_length=bits, group_size=size, exact_prefix=exact, allocations=allocations
            ),
        )


def recommend(
    limits: Limits | None = None,
    *,
    allocations: tuple[str, ...] = ALLOCATIONS,
    filters: Mapping[str, tuple[float, ...]] = FILTERS,
    cheapest: str = "memory",
    advance: Callable[[float], object] = lambda share: None,
) -> Recommendation | None:
    """The variant with the least "memory" or "additions" that meets `limits`; None if there is none.

    Variants are tried in order of cost, with the integer model that the gateware equals. `advance` is told
    the share of them that each step has ruled out.
    """
    limits, order = limits or Limits(), 1 if one_of("cheapest", cheapest, COSTS) == "memory" else -1
    variants = sorted(_variants(filters, allocations), key=lambda v: (table_bits(v[1]), _additions(v[1]))[::order])
    bursts = _test_signals(LutDesign(allocations=allocations).allocations)
    for name, design in variants:
        scores = []
        for burst in bursts:
            scores.append(_score(burst, design, limits))
            if not limits.met_by(scores[-1]):
                bursts.insert(0, bursts.pop(len(scores) - 1))  # it is likely to fail the next variant too
                break
        else:
            in_band = min((s.in_band_margin_db for s in scores if s.in_band_margin_db is not None), default=None)
            worst = Score(min(s.mask_margin_db for s in scores), in_band, max(s.evm_percent for s in scores))
            return Recommendation(design, name, worst, table_bits(design), _additions(design))
        advance(1 / len(variants))
    return None
