"""The multipath fading models of TS 36.104 Annex B.2, and those of a satellite link in TS 36.108 Annex D.2."""

from dataclasses import dataclass

import numpy as np

from ..checks import one_of

#: Delays in ns and powers in dB (TS 36.104 Tables B.2-1 to B.2-3, TS 36.108 Annex D.2).
PROFILES: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "epa": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": ((0, 30, 150, 310, 370, 710, 1090, 1730, 2510), (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9)),
    "etu": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
    "ntn-tdla100": ((0, 110, 285), (0, -4.7, -6.5)),
    "ntn-tdlc5": ((0, 0, 60), (-0.6, -8.9, -21.5)),
}
#: In these profiles the first path is the line of sight: one ray, which does not fade. TS 36.108 gives it no
#: frequency, so this share of the Doppler frequency is a choice.
_LINE_OF_SIGHT, _LINE_OF_SIGHT_SHIFT = ("ntn-tdlc5",), 0.7
_RAYS = 16
#: Gains are computed this often in a period of the Doppler frequency, and interpolated between.
_KNOTS_PER_CYCLE = 64


@dataclass(frozen=True, eq=False)
class Fading:
    """One draw of a channel for each of a batch of links, which goes on for ever.

    Each scattered path is a sum of rays with Gaussian amplitudes and uniform angles of arrival. So it is exactly
    Rayleigh, and has the classical Doppler spectrum over many draws. Antennas are independent, and the mean power is 1.
    """

    delays_s: np.ndarray
    #: ``[links, antennas, paths, rays]``.
    amplitudes: np.ndarray
    shifts_hz: np.ndarray

    @classmethod
    def draw(cls, profile: str, doppler_hz: float, links: int, antennas: int, rng: np.random.Generator) -> "Fading":
        """`profile` is a key of :data:`PROFILES`, or "awgn", where each antenna has a gain of 1 and a random phase."""
        if one_of("profile", profile, ("awgn", *PROFILES)) == "awgn":
            phases = np.exp(2j * np.pi * rng.random((links, antennas, 1, 1)))
            return cls(np.zeros(1), phases, np.zeros(phases.shape))
        delays_ns, powers_db = map(np.array, PROFILES[profile])
        powers, shape = 10 ** (powers_db / 10), (links, antennas, len(delays_ns), _RAYS)
        rays = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
        shifts = np.cos(2 * np.pi * rng.random(shape))
        if profile in _LINE_OF_SIGHT:
            direct = np.exp(1j * np.angle(rays[:, :, 0, :1]))
            rays[:, :, 0], shifts[:, :, 0] = direct * np.sqrt(2 / _RAYS), _LINE_OF_SIGHT_SHIFT
        amplitudes = rays * np.sqrt(powers / powers.sum() / (2 * _RAYS))[:, None]
        return cls(delays_ns * 1e-9, amplitudes, doppler_hz * shifts)

    def __getitem__(self, links: np.ndarray | slice) -> "Fading":
        return Fading(self.delays_s, self.amplitudes[links], self.shifts_hz[links])

    def knots(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Path gains ``[links, antennas, knots, paths]``, and each time's knot and its distance past that knot."""
        first, span = times.min(), max(float(np.ptp(times)), 1e-9)
        count = int(span * np.abs(self.shifts_hz).max() * _KNOTS_PER_CYCLE) + 2
        ray = self.amplitudes * np.exp(2j * np.pi * self.shifts_hz * first)
        turn = np.exp(2j * np.pi * self.shifts_hz * span / (count - 1))
        gains = np.empty((*ray.shape[:2], count, ray.shape[2]), np.complex64)
        for knot in range(count):
            gains[:, :, knot] = ray.sum(axis=-1)
            ray *= turn
        place = (times - first) * ((count - 1) / span)
        before = np.minimum(place.astype(int), count - 2)
        return gains, before, (place - before).astype(np.float32)

    def response(self, times: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """The transfer function ``[links, antennas, *times.shape, frequencies]``, for seconds and hertz."""
        gains, before, past = self.knots(times)
        at_knots = gains @ np.exp(-2j * np.pi * np.outer(self.delays_s, frequencies)).astype(np.complex64)
        return at_knots.take(before, axis=2) + np.diff(at_knots, axis=2).take(before, axis=2) * past[..., None]

    def apply(self, samples: np.ndarray, sample_rate: float, start_s: float = 0.0) -> np.ndarray:
        """Send ``[samples]`` through the first link, from the time `start_s`: ``[antennas, samples]``."""
        from scipy import fft

        if len(self.delays_s) == 1:
            return self.amplitudes[0, :, 0].astype(np.complex64) * samples.astype(np.complex64)
        length = len(samples)
        gains, before, past = self[:1].knots(start_s + np.arange(length) / sample_rate)
        spectrum = fft.fft(samples.astype(np.complex64), fft.next_fast_len(length + 64))
        angles = (-2 * np.pi * fft.fftfreq(len(spectrum), 1 / sample_rate)).astype(np.float32)
        received = np.zeros((gains.shape[1], length), np.complex64)
        for delay, gain in zip(self.delays_s.tolist(), np.moveaxis(gains[0], -1, 0), strict=True):
            path = fft.ifft(spectrum * (np.cos(angles * delay) + 1j * np.sin(angles * delay)))[:length]
            received += path * (gain.take(before, axis=1) + np.diff(gain).take(before, axis=1) * past)
        return received
