"""What a wide band holds: its spectrum, and the narrow signals in it that may be an NB-IoT uplink's."""

from dataclasses import dataclass, field
from math import ceil

import numpy as np

from ..dsp import power

#: One column of the spectrogram is the mean of four spectra, and so lasts about 1 ms.
BIN_HZ, _SPECTRA = 3750, 4
#: Columns are judged together, up to so many and so many cells. That bounds the memory.
_MOST_COLUMNS, _MOST_CELLS = 1024, 1 << 23
#: A signal stands this far above its floor, which for a burst is what its frequency holds in a fifth of the time.
_CONTRAST, _QUIET_SHARE = 5.0, 0.2
#: A recording without noise is given some, this far below its peak.
_DYNAMIC_RANGE = 1e7
#: An NPRACH hop, and an uplink carrier with a little to spare.
_HOP_BINS, _WIDEST_HZ = 7, 215e3
PICTURE_COLUMNS, PICTURE_BINS = 400, 1200
_MOST_KINDS = 256


@dataclass
class Activity:
    """The bursts that have one place in frequency."""

    low_hz: float
    high_hz: float
    first_s: float
    #: The strongest: its power, its start and its end.
    power: float
    start_s: float
    end_s: float
    #: That power over the floor's in its band.
    snr: float
    count: int = 1
    last_end_s: float = 0.0

    @property
    def centre_hz(self) -> float:
        return (self.low_hz + self.high_hz) / 2

    def is_like(self, other: "Activity") -> bool:
        return max(abs(self.low_hz - other.low_hz), abs(self.high_hz - other.high_hz)) <= 3 * BIN_HZ


@dataclass(eq=False)
class Occupancy:
    """Give :meth:`add` consecutive pieces of `piece` samples, out of `length`. Frequencies count from the centre."""

    sample_rate: float
    length: int
    activities: list[Activity] = field(default_factory=list)

    def __post_init__(self) -> None:
        from scipy.fft import next_fast_len

        self._size = next_fast_len(round(self.sample_rate / BIN_HZ))
        self.frequencies = np.fft.fftshift(np.fft.fftfreq(self._size, 1 / self.sample_rate))
        self._column = _SPECTRA * self._size
        self._columns = max(1, ceil(self.length / self._column))
        self.piece = self._column * max(1, (1 << 19) // self._column)
        windows = ceil(self._columns / max(16, min(_MOST_COLUMNS, _MOST_CELLS // self._size)))
        self._window = ceil(self._columns / windows)
        self._held: list[np.ndarray] = []
        self._judged = 0
        #: The power in each bin: its mean, its peak, and its peak in each part of the time and of the band.
        self.mean, self.peak = np.zeros(self._size), np.zeros(self._size)
        self._picture_edges = np.arange(0, self._size, ceil(self._size / PICTURE_BINS))
        self.picture = np.zeros((min(PICTURE_COLUMNS, self._columns), len(self._picture_edges)))

    def add(self, samples: np.ndarray) -> None:
        from scipy import fft

        taper = np.hanning(self._size).astype(np.float32)
        # A frame that the end cuts short would click, so it is left out.
        whole, columns = len(samples) // self._size * self._size, ceil(len(samples) / self._column)
        frames = np.pad(samples[:whole], (0, columns * self._column - whole)).reshape(-1, _SPECTRA, self._size)
        spectra = power(fft.fft(frames * taper)).mean(axis=1) / (self._size * power(taper).sum())
        self._held.append(np.fft.fftshift(spectra, axes=-1))
        count = sum(map(len, self._held))
        if count >= self._window or self._judged + count >= self._columns:
            self._judge(np.concatenate(self._held))
            self._held = []
            self._judged += count

    def power_within(self, centre_hz: float, width_hz: float) -> float:
        return float(self.mean[abs(self.frequencies - centre_hz) <= width_hz / 2].sum())

    def _judge(self, columns: np.ndarray) -> None:
        from scipy import ndimage

        self.mean += columns.sum(axis=0) / self._columns
        rows = (self._judged + np.arange(len(columns))) * len(self.picture) // self._columns
        smooth = np.maximum(ndimage.uniform_filter(columns, 3, mode="nearest"), 0)
        self.peak = np.maximum(self.peak, smooth.max(axis=0))
        np.maximum.at(self.picture, rows, np.maximum.reduceat(smooth, self._picture_edges, axis=1))
        floor = np.maximum(np.quantile(smooth, _QUIET_SHARE, axis=0), smooth.max() / _DYNAMIC_RANGE + 1e-35)
        self._find(smooth > _CONTRAST * floor, columns, floor)
        # A burst that fills the time is part of its own floor, and stands out only from the band around it.
        around = np.full_like(floor, np.quantile(floor, _QUIET_SHARE / 2))
        self._find(np.broadcast_to(floor > _CONTRAST * around, smooth.shape), columns, around)

    def _find(self, is_on: np.ndarray, columns: np.ndarray, floor: np.ndarray) -> None:
        from scipy import ndimage

        labels, _ = ndimage.label(ndimage.maximum_filter1d(is_on, _HOP_BINS, axis=1))
        column_s, half_bin = self._column / self.sample_rate, self.sample_rate / self._size / 2
        for times, bins in ndimage.find_objects(labels):
            excess = np.maximum(columns[times, bins] - floor[bins], 0)
            spectrum = excess.mean(axis=0)
            # A strong signal's skirts and clicks reach far, so its band is where most of its power lies.
            strong = np.flatnonzero(spectrum >= spectrum.max() / 10)
            level = excess[:, strong[0] : strong[-1] + 1].sum(axis=1)
            sounding = np.flatnonzero(level >= level.max() / 10)
            low, high = self.frequencies[bins][strong[[0, -1]]] + (-half_bin, half_bin)
            start, end = (self._judged + times.start + sounding[[0, -1]] + (0, 1)) * column_s
            if high - low <= _WIDEST_HZ and level.any():
                mean = float(level[sounding].mean())
                snr = mean / float(floor[bins][strong[0] : strong[-1] + 1].sum())
                self._count(Activity(low, high, start, mean, start, end, snr, last_end_s=end))

    def _count(self, new: Activity) -> None:
        known = next((activity for activity in self.activities if activity.is_like(new)), None)
        if known is None:
            self.activities = sorted([*self.activities, new], key=lambda activity: -activity.power)[:_MOST_KINDS]
            return
        # One that goes on from the last window is no new burst.
        known.count += new.start_s > known.last_end_s + 1e-6
        known.last_end_s = max(known.last_end_s, new.end_s)
        if new.power > known.power:
            known.power, known.start_s, known.end_s, known.snr = new.power, new.start_s, new.end_s, new.snr
