"""What an uncalibrated radio does to a signal."""

from dataclasses import dataclass

import numpy as np

from ..checks import check_field, check_number
from ..dsp import interpolate
from ..uplink import SAMPLE_RATE

#: The converter's range is set this far above the RMS of I and of Q, as a careful user would set the gain.
_HEADROOM_DB = 15.0


def complex_noise(shape: tuple[int, ...], power: float, rng: np.random.Generator) -> np.ndarray:
    """Circular Gaussian samples of mean power `power`, as a complex64 array of `shape`."""
    return (rng.standard_normal((*shape, 2), np.float32) * float(np.sqrt(power / 2))).view(np.complex64)[..., 0]


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """A receiver's imperfections. The antennas share one clock."""

    #: The signal appears this far above where it should.
    cfo_hz: float = 0.0
    #: The signal appears this much longer than it should, as it does to a fast sample clock.
    sfo_ppm: float = 0.0
    #: The signal comes this many samples late; fractions count.
    timing_offset: float = 0.0
    #: Phase noise, as the 3 dB width of the oscillator's line (a Wiener process).
    linewidth_hz: float = 0.0
    #: Gain and phase of Q against I.
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    #: A spur at the centre, in dB against the signal and noise together. None for no spur.
    dc_db: float | None = None
    #: Bits of the converter. None for floating point.
    adc_bits: int | None = None

    def __post_init__(self) -> None:
        check_number(self, "cfo_hz", -100e3, 100e3)
        check_number(self, "sfo_ppm", -200, 200)
        check_number(self, "timing_offset", -2000, 20000)
        check_number(self, "linewidth_hz", 0, 1000)
        check_number(self, "iq_gain_db", -6, 6)
        check_number(self, "iq_phase_deg", -30, 30)
        if self.dc_db is not None:
            check_number(self, "dc_db", -100, 20)
        if self.adc_bits is not None:
            check_field(self, "adc_bits", range(2, 17))

    def apply(self, samples: np.ndarray, noise_power: float, rng: np.random.Generator) -> np.ndarray:
        """Receive ``[samples]`` or ``[antennas, samples]`` at 1.92 MS/s, adding white noise of `noise_power` to each.

        The shape stays the same, so leave silence at the ends for the offsets to move into.
        """
        received, n = np.atleast_2d(np.asarray(samples, np.complex64)), np.arange(np.shape(samples)[-1])
        if self.sfo_ppm or self.timing_offset:
            received = interpolate(received, (n - self.timing_offset) / (1 + self.sfo_ppm * 1e-6))
        if self.cfo_hz or self.linewidth_hz:
            steps = rng.standard_normal(len(n), np.float32) * np.sqrt(2 * np.pi * self.linewidth_hz / SAMPLE_RATE)
            phase = np.cumsum(steps, dtype=float) + 2 * np.pi * self.cfo_hz / SAMPLE_RATE * n
            phase = (phase % (2 * np.pi)).astype(np.float32)
            received = received * (np.cos(phase) + 1j * np.sin(phase))
        received = received + complex_noise(received.shape, noise_power, rng)
        if self.iq_gain_db or self.iq_phase_deg:
            skew = np.radians(self.iq_phase_deg)
            received.imag = 10 ** (self.iq_gain_db / 20) * (received.imag * np.cos(skew) - received.real * np.sin(skew))
        rms = float(np.sqrt(np.mean(np.abs(received) ** 2)))
        if self.dc_db is not None:
            received += rms * 10 ** (self.dc_db / 20) * np.exp(2j * np.pi * rng.random((len(received), 1)))
        if self.adc_bits is not None and rms:
            half = 1 << (self.adc_bits - 1)
            step = rms / 2**0.5 * 10 ** (_HEADROOM_DB / 20) / half
            levels = np.clip(np.floor(received.view(np.float32) / step), -half, half - 1)
            received = ((levels + 0.5) * step).view(np.complex64)
        return received.reshape(np.shape(samples))


#: Grades of radio at 900 MHz, where one crystal's error moves carrier and sample clock alike. The figures are
#: plausible for each grade, and are not measurements of any unit.
FRONT_ENDS = {
    "ideal": FrontEnd(),
    "usrp": FrontEnd(
        cfo_hz=-2250, sfo_ppm=2.5, linewidth_hz=0.2, iq_gain_db=0.05, iq_phase_deg=0.3, dc_db=-40, adc_bits=14
    ),
    "hackrf": FrontEnd(cfo_hz=-18000, sfo_ppm=20, linewidth_hz=2, iq_gain_db=0.3, iq_phase_deg=2, dc_db=-5, adc_bits=8),
    "rtl-sdr": FrontEnd(
        cfo_hz=-36000, sfo_ppm=40, linewidth_hz=10, iq_gain_db=0.5, iq_phase_deg=3, dc_db=-15, adc_bits=8
    ),
}
