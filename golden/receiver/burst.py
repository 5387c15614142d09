"""What the receiver reports."""

from dataclasses import dataclass, field

import numpy as np

from ..uplink import SAMPLE_RATE, Grant, Preamble
from ..uplink.numerology import SAMPLES_PER_MS

#: The stages at which a burst can fail, and what each failure means.
STAGES = {
    "synchronisation": "there is energy, but not the expected DMRS or hops; check the allocation and the cell identity",
    "descrambling": "the DMRS matches, but it is neither ACK nor NACK; check the RNTI, frame, slot and repetitions",
    "length": "the same bit goes on beyond the burst's end or start; it has more repetitions than were given",
    "decoding": "the DMRS matches, but the CRC fails; the SNR is too low, or the cell, RNTI, size, rv or slot is wrong",
}
#: A preamble may seem this many samples early and still belong to the subframe that follows.
_EARLY = 64


@dataclass(frozen=True, kw_only=True, eq=False)
class Burst:
    """One transmission that was found, whether or not it decoded."""

    #: The grant with the frame, slot and rv that fitted, or the preamble with the `n_init` that was sent.
    signal: Grant | Preamble
    #: The scheduled start, in samples at 1.92 MS/s.
    start: float
    #: How far above its nominal frequency the carrier lies.
    cfo_hz: float
    #: Signal over noise and distortion in a resource element, on one antenna.
    snr_db: float
    #: None, or the key of :data:`STAGES` at which reception failed.
    failure: str | None = None
    #: How much longer than nominal the burst is. None if it is too short to tell.
    sfo_ppm: float | None = None
    #: RMS, after equalising and combining antennas; of the DMRS alone if the data is not known.
    evm_percent: float | None = None
    #: ``[TBS]``: the transport block, or the bit of format 2. None after a failure, and for a preamble.
    bits: np.ndarray | None = field(default=None, repr=False)
    #: How many HARQ transmissions, this one included, were combined.
    transmissions: int = 1
    #: A sample of the equalised data symbols, for a constellation plot.
    symbols: np.ndarray | None = field(default=None, repr=False)

    @property
    def ok(self) -> bool:
        """Whether the CRC held, or an ACK, a NACK or a preamble was detected."""
        return self.failure is None

    @property
    def start_s(self) -> float:
        return self.start / SAMPLE_RATE

    @property
    def end(self) -> float:
        """In samples, like `start`."""
        return self.start + self.signal.samples * (1 + (self.sfo_ppm or 0) * 1e-6)

    @property
    def band_hz(self) -> tuple[float, float]:
        """The lowest and highest frequency that the burst covers, from the centre of the recording."""
        low, high = nominal_band(self.signal)
        return low + self.cfo_hz, high + self.cfo_hz

    @property
    def payload(self) -> bytes | None:
        """The transport block of format 1, if its CRC held."""
        return None if self.bits is None or len(self.bits) == 1 else np.packbits(self.bits).tobytes()

    @property
    def ack(self) -> bool | None:
        """The bit of format 2, if one was detected."""
        return bool(self.bits[0]) if self.bits is not None and len(self.bits) == 1 else None

    def timing_advance(self, origin_s: float = 0.0) -> int:
        """How late a preamble is, in the standard's steps of 16 Ts, if a subframe begins at `origin_s`."""
        return max(0, round((self.start - origin_s * SAMPLE_RATE + _EARLY) % SAMPLES_PER_MS - _EARLY))


def nominal_band(signal: Grant | Preamble) -> tuple[float, float]:
    """The edges in Hz, from the carrier, of an allocation or a hop band."""
    if isinstance(signal, Preamble):
        first, count, total = signal.band_start, signal.shape.hop_band, signal.shape.subcarriers
    else:
        first, count, total = signal.subcarrier, signal.tones, signal.numerology.subcarriers
    return 180e3 * (first / total - 0.5), 180e3 * ((first + count) / total - 0.5)
