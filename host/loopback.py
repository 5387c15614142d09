"""From the transmitter's samples, through noise and the Python front end, into the simulated decoder."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cocotb_tests import BLOCKS, Mismatch, Scenario, simulate
from ..cocotb_tests.blocks.decoder import DecodingJob, decoder_frame
from ..cocotb_tests.harness.beats import fields_of, unpack
from ..cocotb_tests.ladder import cycle_limit
from ..gateware.decoder.decoder import result_layout
from ..golden import Burst, Grant, Transmission
from ..golden.channel import complex_noise
from ..golden.decoder import DEFAULT_DECODER, DecoderDesign, EqualisedSymbols
from ..golden.decoder.chain import threshold_snr
from ..golden.dsp import power
from ..golden.receiver import equalise_burst

#: The noise is this far below what the code could just bear, which leaves room for estimating the channel and for
#: the transmitter's own error. Below the least SNR a short burst has too few pilots.
_MARGIN_DB, _LEAST_SNR_DB = 8.0, 6.0


@dataclass(frozen=True, eq=False)
class GatewareDecoding:
    """What the simulated `decoder` sent."""

    #: The payload, or the one bit of format 2.
    bits: np.ndarray
    crc_ok: bool
    iterations: int
    #: Where it first differed from the integer model, if it did.
    mismatch: Mismatch | None


def decode_in_gateware(
    grant: Grant, symbols: EqualisedSymbols, design: DecoderDesign = DEFAULT_DECODER, *, simulator: str | None = None
) -> GatewareDecoding:
    """Simulate `decoder` on one transmission, with at most 8 iterations."""
    frames = [decoder_frame([DecodingJob(grant, symbols)], design)]
    scenario = Scenario(name="loopback", frames=frames, cycle_limit=cycle_limit(frames))
    (outcome,) = simulate(BLOCKS["decoder"].dut(design), [scenario], simulator=simulator)
    beats = unpack(fields_of(result_layout(design)), outcome.records["o"]["beat"])
    data = beats["data"].astype(np.uint8)
    bits = np.unpackbits(data) if grant.format == 1 else data
    return GatewareDecoding(
        bits, bool(beats["crc_ok"].any()), int(beats["iterations"].max(initial=0)), outcome.mismatch
    )


@dataclass(frozen=True, eq=False)
class Loopback:
    sent: Transmission
    #: In a resource element.
    snr_db: float
    heard: GatewareDecoding

    @property
    def passed(self) -> bool:
        return self.heard.mismatch is None and np.array_equal(self.heard.bits, self.sent.payload)

    def to_dict(self) -> dict[str, Any]:
        heard = self.heard
        mismatch = heard.mismatch and heard.mismatch.to_dict()
        verdict = {"crc_ok": heard.crc_ok, "iterations": heard.iterations, "first_mismatch": mismatch}
        return {"passed": self.passed, "snr_db": self.snr_db} | verdict

    def __str__(self) -> str:
        heard, opening = self.heard, f"Through noise at an SNR of {self.snr_db:.1f} dB, the gateware decoder"
        if heard.mismatch:
            return f"{opening} DIFFERS from its model at {heard.mismatch}"
        effort = f" in {heard.iterations} iteration{'s' * (heard.iterations > 1)}" * bool(heard.iterations)
        return f"{opening} {'returned' if self.passed else 'DID NOT return'} the payload{effort}"


def loop_back(
    samples: np.ndarray, sent: Transmission, delay: float, *, seed: int = 1, simulator: str | None = None
) -> Loopback:
    """Add noise to the `samples` of a burst that starts `delay` samples into them, and decode it in gateware."""
    grant, grid = sent.grant, sent.grant.numerology
    snr_db = max(_LEAST_SNR_DB, float(10 * np.log10(threshold_snr(grant))) + _MARGIN_DB)
    tone_power = power(samples).sum(dtype=float) / (len(grant.schedule.slot) * grid.slot_samples * grant.tones)
    noise = complex_noise(samples.shape, tone_power * grid.fft_size / 10 ** (snr_db / 10), np.random.default_rng(seed))
    symbols = equalise_burst(samples + noise, Burst(signal=grant, start=delay, cfo_hz=0, snr_db=snr_db))
    return Loopback(sent, snr_db, decode_in_gateware(grant, symbols, simulator=simulator))
