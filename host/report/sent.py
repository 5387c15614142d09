"""What the gateware sent, measured and decoded."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...golden import SAMPLE_RATE, LutDesign, Transmission
from ...golden.measure import Fidelity, MaskResult, compare_with_ideal, emission_mask, power_spectrum
from ...golden.receiver import receive
from ...golden.receiver.codes import TURBO, ChannelCode
from ..iq import Waveform
from ..loopback import Loopback, loop_back


@dataclass(frozen=True, eq=False)
class SentSignal:
    """The gateware's output for consecutive transmissions. The figures are those of the first."""

    transmissions: Sequence[Transmission]
    waveform: Waveform
    design: LutDesign
    code: ChannelCode = TURBO
    #: See :meth:`looped_back`.
    loopback: Loopback | None = None

    @cached_property
    def _first_burst(self) -> np.ndarray:
        # Single precision holds 12 bits exactly, and halves what a long burst needs.
        samples = np.zeros(self.transmissions[0].grant.samples + self.design.tail, np.complex64)
        filled = 0
        for chunk in self.waveform.chunks():
            samples[filled : filled + len(chunk)] = chunk[: len(samples) - filled]
            if (filled := filled + len(chunk)) >= len(samples):
                break
        return samples

    @cached_property
    def fidelity(self) -> Fidelity:
        return compare_with_ideal(self._first_burst, self.transmissions[0], self.design.delay)

    @cached_property
    def mask(self) -> MaskResult:
        """Of the first second from the first slot that is sent."""
        grant = self.transmissions[0].grant
        start = grant.schedule.position[0] * grant.numerology.slot_samples
        samples = self._first_burst[start:]
        if len(self.transmissions) > 1 or len(samples) > SAMPLE_RATE:
            # An excerpt that ends abruptly would splatter.
            samples = samples[:SAMPLE_RATE].copy()
            samples[-256:] *= np.hanning(512)[256:]
        return emission_mask(power_spectrum(samples, SAMPLE_RATE))

    @cached_property
    def decodes(self) -> bool:
        """Whether the receiver, given only the grant, finds the burst and returns its payload."""
        sent = self.transmissions[0]
        burst = receive(self._first_burst, sent.grant, code=self.code)
        return burst is not None and burst.bits is not None and np.array_equal(burst.bits, sent.payload)

    def looped_back(self, seed: int = 1, simulator: str | None = None) -> "SentSignal":
        """The same, with what the gateware decoder makes of it in noise. That has no polar code."""
        sent = self.transmissions[0]
        if sent.grant.is_polar:
            return self
        return replace(
            self, loopback=loop_back(self._first_burst, sent, self.design.delay, seed=seed, simulator=simulator)
        )

    @property
    def passed(self) -> bool:
        return self.decodes and (self.loopback is None or self.loopback.passed)

    def to_dict(self) -> dict[str, Any]:
        return {
            "grant": self.transmissions[0].grant.to_dict(),
            "evm_percent": self.fidelity.evm_percent,
            "mask_margin_db": self.mask.margin_db,
            "decoded": self.decodes,
            "loopback": self.loopback and self.loopback.to_dict(),
        }
