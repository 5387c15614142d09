"""Where the golden transmitter's time goes, and what the same stages cost in gateware."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..golden import Grant, Transmission, coding, transmit, uplink
from ..golden.checks import one_of
from ..golden.uplink.grant import TONES
from ..platforms.tools.threads import on_all_cores
from .plots.profile import profile_figure as profile_figure

#: The stages of Table 8 in Olejniczak et al. (2021), each with the block that does its work in gateware.
STAGES = {
    "CRC": "crc",
    "Turbo encoder": "turbo",
    "Rate matching": "rate_match",
    "Interleaving": "interleaver",
    "Scrambling": "scrambler",
    "Modulation": "constellation",
    "Transform precoding": "modulator",
    "DMRS": "dmrs",
    "Mapping": "mapper",
    "Phase rotation": "modulator",
    "IFFT": "modulator",
    "CP attachment": "modulator",
}
QUARTILES = {"min": 0, "q1": 25, "median": 50, "q3": 75, "max": 100}
_TRIES = 5


@dataclass(frozen=True)
class Profile:
    grants: Sequence[Grant]
    #: ``[grants, stages]``.
    seconds: np.ndarray
    #: The smallest, the middle and the largest of the grants, and by block the cycles for each. Empty if not asked for.
    simulated: Sequence[Grant]
    cycles: Mapping[str, Sequence[int]]

    @property
    def percent(self) -> np.ndarray:
        return 100 * self.seconds / self.seconds.sum(axis=1, keepdims=True)

    def to_dict(self) -> dict[str, Any]:
        quartiles = np.percentile(self.percent, list(QUARTILES.values()), axis=0).T.tolist()
        stages = [
            {
                "name": name,
                "percent": dict(zip(QUARTILES, row, strict=True)),
                "block": block,
                "cycles": self.cycles.get(block),
            }
            for (name, block), row in zip(STAGES.items(), quartiles, strict=True)
        ]
        return {"block_sizes": len(self.grants), "stages": stages, "cycles_of": [g.to_dict() for g in self.simulated]}


def _stage_calls(t: Transmission) -> Iterable[Callable[[], object]]:
    grant, grid = t.grant, t.grant.numerology
    (seed,), rotated = uplink.scrambler_seeds(grant), t.rotated
    symbols = uplink.inverse_fft(rotated, grid, grant.subcarrier)
    yield lambda: coding.attach_crc(t.payload)
    yield lambda: coding.turbo_encode(np.asarray(t.with_crc))
    yield lambda: coding.rate_match(np.asarray(t.turbo), grant.coded_bits)
    yield lambda: coding.channel_interleave(t.coded, grant.tones, grant.bits_per_symbol)
    yield lambda: coding.scramble(t.interleaved, seed)
    yield lambda: coding.modulate(t.scrambled, grant.modulation)
    yield lambda: uplink.transform_precode(t.symbols, grant.tones)
    yield lambda: uplink.dmrs(grant)
    yield lambda: uplink.map_resources(grant, t.precoded, t.dmrs)
    yield lambda: (uplink.single_tone_phase(grant), t.rotated)
    yield lambda: uplink.inverse_fft(rotated, grid, grant.subcarrier)
    yield lambda: uplink.add_cyclic_prefix(symbols, grid)


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _cycles(bursts: Sequence[Transmission], simulator: str | None, advance: Callable[[], None]) -> dict[str, list[int]]:
    from ..cocotb_tests import verify_bursts

    blocks = list(dict.fromkeys(STAGES.values()))
    results = on_all_cores(lambda b: verify_bursts(bursts, block=b, simulator=simulator), blocks, lambda _: advance())
    return {result.name: [int(o.records["o"]["cycle"][-1]) + 1 for o in result.outcomes] for result in results}


def profile_transmitter(
    tones: Iterable[int] = TONES,
    *,
    gateware: bool = True,
    simulator: str | None = None,
    advance: Callable[[float], None] = lambda share: None,
) -> Profile:
    """Time each stage, at its best of five, for every block size on these numbers of `tones` at 15 kHz."""
    grants = [
        Grant(tones=count, tbs=size.tbs, resource_units=size.resource_units, modulation=size.modulation)
        for count in (one_of("tones", count, TONES) for count in tones)
        for size in uplink.block_sizes(count)
    ]
    rng, seconds, timing_share = np.random.default_rng(0), [], 0.5 if gateware else 1

    def random_burst(grant: Grant) -> Transmission:
        return transmit(grant, rng.integers(2, size=grant.tbs))

    for grant in grants:
        seconds.append([min(_seconds(call) for _ in range(_TRIES)) for call in _stage_calls(random_burst(grant))])
        advance(timing_share / len(grants))
    if not gateware:
        return Profile(grants, np.array(seconds), (), {})
    by_size = sorted(grants, key=lambda grant: (grant.tbs, grant.samples))
    chosen = [by_size[0], by_size[len(by_size) // 2], by_size[-1]]
    cycles = _cycles(list(map(random_burst, chosen)), simulator, lambda: advance(0.5 / len(set(STAGES.values()))))
    return Profile(grants, np.array(seconds), chosen, cycles)
