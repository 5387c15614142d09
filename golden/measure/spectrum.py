"""Power spectra, and what is read from them: mask, ACLR and occupied bandwidth (TS 36.101 §6.6)."""

from dataclasses import dataclass

import numpy as np

from .limits import OCCUPIED_SHARE, WANTED_BANDWIDTH_HZ, AdjacentChannel, decibels

#: Output power of a class 3 terminal.
DEFAULT_POWER_DBM = 23.0
MASK_BANDWIDTH_HZ = 30e3
#: (offset from the carrier in Hz, limit in dBm per 30 kHz), joined by straight lines.
#: TS 36.102 Table 6.5B.3.2-1.
MASK_POINTS = ((100e3, 26.0), (200e3, -5.0), (250e3, -8.0), (400e3, -29.0), (600e3, -35.0), (1800e3, -35.0))
_RESOLUTION_HZ = 1e3


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The share of a signal's power in each bin; `frequency` is in Hz from the carrier, ascending."""

    frequency: np.ndarray
    share: np.ndarray

    @property
    def bin_width(self) -> float:
        return float(self.frequency[1] - self.frequency[0])

    def _cumulative(self) -> tuple[np.ndarray, np.ndarray]:
        edges = np.append(self.frequency, self.frequency[-1] + self.bin_width) - self.bin_width / 2
        return edges, np.append(0, np.cumsum(self.share, dtype=float))  # single precision would lose the upper skirt

    def share_within(self, centre: np.ndarray | float, bandwidth: float) -> np.ndarray:
        """The share of the power in a rectangular filter at each `centre`."""
        edges, below = self._cumulative()
        return np.interp(centre + bandwidth / 2, edges, below) - np.interp(centre - bandwidth / 2, edges, below)

    def channel_density(self) -> float:
        """The mean share of one hertz within the subcarriers."""
        return float(self.share_within(0, WANTED_BANDWIDTH_HZ)) / WANTED_BANDWIDTH_HZ

    def median_frequency(self) -> float:
        """The frequency that has half of the power on each side."""
        edges, below = self._cumulative()
        return float(np.interp(below[-1] / 2, below, edges))

    def occupied_bandwidth(self) -> float:
        """The width in Hz that leaves 0.5 % of the power on each side (§6.6.1F)."""
        edges, below = self._cumulative()
        low, high = np.interp(below[-1] * (1 + OCCUPIED_SHARE * np.array([-1, 1])) / 2, below, edges)
        return float(high - low)

    def aclr_db(self, channel: AdjacentChannel) -> list[float]:
        """The adjacent channel leakage ratio (§6.6.2F.3) on each side that the spectrum covers, lower side first."""
        ratios = []
        for centre in (-channel.centre, channel.centre):
            if self.frequency[0] <= centre - channel.half_width and centre + channel.half_width <= self.frequency[-1]:
                slope = max(channel.roll_off * channel.bandwidth, self.bin_width)
                within = np.clip((channel.bandwidth / 2 - np.abs(self.frequency - centre)) / slope, -0.5, 0.5)
                adjacent = self.share @ (1 + np.sin(np.pi * within)) / 2
                ratios.append(float(decibels(self.share_within(0, WANTED_BANDWIDTH_HZ)) - decibels(adjacent)))
        return ratios


def power_spectrum(waveform: np.ndarray, sample_rate: float) -> Spectrum:
    """Welch's estimate with bins of about 1 kHz. Every sample weighs the same, a burst's ramps too."""
    from scipy.signal import welch

    size = 4 * round(sample_rate / _RESOLUTION_HZ / 4)
    frequency, density = welch(
        np.pad(waveform, size), sample_rate, "hann", size, 3 * size // 4, detrend=False, return_onesided=False
    )
    if not density.sum() > 0:
        raise ValueError("the waveform is silent, or holds values that are not numbers")
    return Spectrum(np.fft.fftshift(frequency), np.fft.fftshift(density) / density.sum())


def mask_limit_dbm(frequency: np.ndarray) -> np.ndarray:
    """The mask at `frequency` Hz from the carrier; NaN inside the channel and beyond the mask's end."""
    offsets, limits = zip(*MASK_POINTS, strict=True)
    return np.interp(np.abs(frequency), offsets, limits, left=np.nan, right=np.nan)


@dataclass(frozen=True, eq=False)
class MaskResult:
    """A sweep of the 30 kHz measurement filter. `limit_dbm` is NaN where the mask does not apply."""

    frequency: np.ndarray
    level_dbm: np.ndarray
    limit_dbm: np.ndarray

    @property
    def margin_db(self) -> float:
        """The least distance below the mask; negative if it is violated."""
        return float(np.nanmin(self.limit_dbm - self.level_dbm))

    @property
    def worst_frequency(self) -> float:
        """Where the margin is least, in Hz from the carrier."""
        return float(self.frequency[np.nanargmin(self.limit_dbm - self.level_dbm)])


def emission_mask(spectrum: Spectrum, power_dbm: float = DEFAULT_POWER_DBM) -> MaskResult:
    """Compare a spectrum, sent at `power_dbm`, with as much of the mask as its rate shows (TS 36.101 §6.6.2F)."""
    half = MASK_BANDWIDTH_HZ / 2
    centre = spectrum.frequency
    centre = centre[(centre - half >= centre[0]) & (centre + half <= centre[-1])]
    level = power_dbm + decibels(spectrum.share_within(centre, MASK_BANDWIDTH_HZ))
    # The whole filter must lie within the mask's range (TS 36.521-1 §6.6.2.1F).
    inside = (np.abs(centre) - half >= MASK_POINTS[0][0]) & (np.abs(centre) + half <= MASK_POINTS[-1][0])
    return MaskResult(centre, level, np.where(inside, mask_limit_dbm(centre), np.nan))
