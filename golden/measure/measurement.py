"""Every transmitter measurement of one burst."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..resampling import Resampler
from ..uplink import SAMPLE_RATE, Preamble, Transmission
from .analyser import blind_quality, is_mirror_image, known_quality
from .envelope import PeakToAverage, peak_to_average
from .limits import CHANNEL_HZ, check_power, decibels
from .quality import Quality
from .spectrum import DEFAULT_POWER_DBM, MaskResult, Spectrum, emission_mask, power_spectrum
from .verdicts import FAIL, Check, quality_checks, spectrum_checks

#: One slot.
MIN_DURATION_S = 0.5e-3
_MIN_SAMPLE_RATE = 240e3
_FADE_S = 125e-6
#: An end is taken as cut if its last sample is within this factor of the burst's power.
_CUT_LEVEL = 1e-5
#: A recorder's DC spur that is nearer than this to the carrier cannot be told from carrier leakage.
_SPUR_CLEARANCE_HZ = 1e3
#: A spur of this share of the burst's peak amplitude bears on no limit.
_FAINT_SPUR = 1e-3
#: A mirrored burst can pass for a poor one of another kind.
_DOUBTFUL_EVM_PERCENT = 10


@dataclass(frozen=True, eq=False)
class Measurement:
    """The verdicts on one burst, and the traces behind them. ``measurement["evm_percent"]`` is one check."""

    checks: tuple[Check, ...]
    power_dbm: float
    #: Where the carrier lies, in Hz from the centre of the waveform.
    carrier_offset: float
    spectrum: Spectrum
    #: The recording's noise, on the scale of `spectrum`, if some silence was given.
    noise: Spectrum | None
    papr: PeakToAverage
    #: None if the burst was not demodulated.
    quality: Quality | None

    @property
    def passed(self) -> bool:
        """Whether no check failed. Some may not have been shown."""
        return all(check.verdict != FAIL for check in self.checks)

    @property
    def mask(self) -> MaskResult:
        return emission_mask(self.spectrum, self.power_dbm)

    @property
    def snr_db(self) -> float | None:
        """Signal over the recording's noise, in the occupied subcarriers."""
        if self.noise is None or self.quality is None:
            return None
        occupied = self.quality.signal.tones * self.quality.signal.spacing * 1e3
        return float(-decibels(self.noise.channel_density() * occupied))

    def __getitem__(self, key: str) -> Check:
        return {check.key: check for check in self.checks}[key]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return {
            "passed": self.passed,
            "signal": None if self.quality is None else asdict(self.quality.signal),
            "carrier_offset_hz": self.carrier_offset,
            "snr_db": self.snr_db,
            **{check.key: check.value for check in self.checks},
            "papr_db": self.papr.peak_db,
            "papr_per_mille_db": self.papr.per_mille_db,
            "checks": [asdict(check) for check in self.checks],
        }


def _faded(waveform: np.ndarray, sample_rate: float) -> np.ndarray:
    """The waveform with a ramp on each end that was cut, since the cut would splatter and was never sent."""
    size, floor = round(_FADE_S * sample_rate), _CUT_LEVEL * np.mean(np.abs(waveform) ** 2)
    faded = waveform.copy()
    for end in (faded, faded[::-1]):
        if abs(end[0]) ** 2 > floor:
            end[:size] *= np.sin(np.pi / 2 * (np.arange(size) + 0.5) / size) ** 2
    return faded


def _samples(name: str, values: ArrayLike, sample_rate: float) -> np.ndarray:
    samples = np.asarray(values, complex)
    if samples.ndim != 1 or not np.isfinite(samples).all():
        raise ValueError(f"{name} must be a one-dimensional array of finite numbers")
    if len(samples) < MIN_DURATION_S * sample_rate:
        raise ValueError(f"{name} must last at least 0.5 ms, not {len(samples) / sample_rate * 1e3:.2g} ms")
    return samples


def _spectra(
    samples: np.ndarray, quiet: np.ndarray | None, sample_rate: float, carrier: float
) -> tuple[Spectrum, Spectrum | None]:
    """About the carrier: the burst's spectrum, and on its scale that of the silence."""
    heard = power_spectrum(_faded(samples, sample_rate), sample_rate)
    spectrum = Spectrum(heard.frequency - carrier, heard.share)
    if quiet is None or not quiet.any():
        return spectrum, None
    ratio = np.mean(np.abs(quiet) ** 2) / np.mean(np.abs(samples) ** 2)
    return spectrum, Spectrum(spectrum.frequency, ratio * power_spectrum(_faded(quiet, sample_rate), sample_rate).share)


def _recognised(baseband: np.ndarray) -> Quality | str:
    """The burst's quality, or why it has none."""
    quality = blind_quality(baseband)
    evm = np.inf if quality is None else quality.evm_percent
    is_mirrored = quality is not None and is_mirror_image(baseband, quality)
    mirrored = blind_quality(baseband.conj()) if is_mirrored or evm > _DOUBTFUL_EVM_PERCENT else None
    if mirrored is not None and (is_mirrored or mirrored.evm_percent < evm / 2):
        return f"I and Q are swapped, in the transmitter or in the recording; unswapped, it is {mirrored.signal}"
    return quality or "not an uplink burst at this sample rate, or too poor to demodulate"


def measure(
    waveform: ArrayLike,
    sample_rate: float = SAMPLE_RATE,
    *,
    power_dbm: float = DEFAULT_POWER_DBM,
    offset: float = 0.0,
    sent: Transmission | Preamble | None = None,
    delay: int = 0,
    silence: ArrayLike | None = None,
    demodulate: bool = True,
) -> Measurement:
    """Hold one uplink burst, at any scale and any rate from 240 kHz, against TS 36.101 §6.5 and §6.6.

    `power_dbm` is the output power at which the absolute limits are applied. The burst is recognised, and its
    carrier found near `offset` Hz from the centre. If `sent` is given, it is the reference instead, and
    begins `delay` samples into the waveform.
    `silence` is a stretch of the same recording without the transmitter, so that its noise and DC spur are not
    blamed on the burst. Without `demodulate`, only the spectrum is judged, about `offset`.
    """
    check_power(power_dbm)
    if not sample_rate >= _MIN_SAMPLE_RATE:
        raise ValueError(f"the sample rate must be at least 240 kHz to show the whole channel, not {sample_rate} Hz")
    if not abs(offset) <= (room := (sample_rate - CHANNEL_HZ) / 2):
        raise ValueError(f"the offset must keep the channel in the recording: ±{room:,.0f} Hz at most")
    samples = _samples("the waveform", waveform, sample_rate)
    if not samples.any():
        raise ValueError("the waveform is silent")
    scale = np.abs(samples).max()
    samples, quiet = samples / scale, None if silence is None else _samples("the silence", silence, sample_rate) / scale

    def analysed(spur: complex) -> tuple[np.ndarray, Quality | str]:
        turn = np.exp(-2j * np.pi * offset / sample_rate * np.arange(len(samples)))
        baseband = Resampler(sample_rate, SAMPLE_RATE)((samples - spur) * turn)
        if not demodulate:
            return baseband, "not asked for"
        lag = round(delay * SAMPLE_RATE / sample_rate)
        return baseband, _recognised(baseband) if sent is None else known_quality(baseband, sent, lag)

    spur = 0j if quiet is None else complex(quiet.mean())
    baseband, found = analysed(spur)
    carrier = offset + (found.carrier_offset if isinstance(found, Quality) else 0)
    if abs(carrier) < _SPUR_CLEARANCE_HZ and abs(spur) > _FAINT_SPUR:  # it may be the transmitter's own leakage
        spur = 0j
        baseband, found = analysed(spur)

    spectrum, noise = _spectra(samples - spur, None if quiet is None else quiet - spur, sample_rate, carrier)
    checks = spectrum_checks(spectrum, noise, power_dbm)
    if isinstance(found, str) and abs(middle := spectrum.median_frequency()) > CHANNEL_HZ / 2:
        found = f"the power lies around {(carrier + middle) / 1e3:+,.0f} kHz: is the offset right?"
    if demodulate:
        checks += quality_checks(found, noise, power_dbm)
    quality = found if isinstance(found, Quality) else None
    return Measurement(
        tuple(checks), power_dbm, carrier, spectrum, noise, peak_to_average(baseband, SAMPLE_RATE), quality
    )
