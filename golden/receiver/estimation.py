"""Estimating noise, residual frequency and the channel from known or half-known resource elements.

An observation is a pair of arrays ``[..., antennas, slots, tones]``: Σ y·x* and Σ |x|² over each slot.
"""

from functools import lru_cache

import numpy as np

from ..bits import frozen
from ..dsp import power
from ..uplink import SAMPLE_RATE, Grant
from ..uplink.numerology import SYMBOLS_PER_SLOT
from .demapping import across_tones
from .segmentation import coherent_stretches, heard_slots, segment_numbers, segment_slot_count, segments_apart

#: The longest stretch over which the carrier's phase is trusted when its frequency is estimated.
_COHERENT_S = 0.128
_OVERSAMPLING = 4
_FEW_SLOTS = 8
#: The RMS delay that the smoothing across tones expects: ETU's spread and a little timing error.
_DELAY_SPREAD_S = 1.3e-6
#: Stein's unbiased risk would have 2. More keeps a lucky noise sample from choosing a narrow window.
_RISK_PENALTY = 3.0
#: No SNR is taken to be above 60 dB, so that a noiseless signal has finite LLRs.
_NOISE_FLOOR = 1e-6
#: The fastest change of a Doppler shift, in Hz/s: at 2 GHz, from a satellite 500 km overhead.
_MOST_DRIFT = 750.0


def slot_seconds(grant: Grant) -> float:
    return grant.numerology.slot_samples / SAMPLE_RATE


def symbol_times(grant: Grant) -> np.ndarray:
    """The middle of each symbol in seconds from the scheduled start, as ``[slots sent, 7]``."""
    grid = grant.numerology
    starts = grant.schedule.position[:, None] * grid.slot_samples + np.array(grid.symbol_starts)
    return (starts + grid.fft_size / 2) / SAMPLE_RATE


def phasor(turns: np.ndarray) -> np.ndarray:
    """exp(j2π·turns) in single precision, which is many times quicker than numpy's complex exponential."""
    angle = ((turns - np.rint(turns)) * (2 * np.pi)).astype(np.float32)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def remove_offset(
    grid: np.ndarray, grant: Grant, offset_hz: np.ndarray, symbols: tuple[int, ...] = tuple(range(SYMBOLS_PER_SLOT))
) -> np.ndarray:
    """Turn ``[..., antennas, slots, symbols, tones]`` back by a frequency ``[...]`` well below the spacing."""
    return grid * phasor(-offset_hz[..., None, None] * symbol_times(grant)[:, symbols])[..., None, :, :, None]


def with_silences(values: np.ndarray, position: np.ndarray) -> np.ndarray:
    """``[..., slots, n]`` with each slot moved to its `position`, and zeros between."""
    if position[-1] + 1 == len(position):
        return values
    filled = np.zeros((*values.shape[:-2], position[-1] + 1, values.shape[-1]), values.dtype)
    filled[..., position, :] = values
    return filled


def periodogram(values: np.ndarray, segment: int, oversampling: int = _OVERSAMPLING) -> np.ndarray:
    """|FFT|² of each `segment` values along the last axis, summed over the segments."""
    from scipy import fft

    segment = min(segment, values.shape[-1])
    if spare := -values.shape[-1] % segment:
        values = np.concatenate([values, np.zeros((*values.shape[:-1], spare), values.dtype)], axis=-1)
    segments = values.reshape(*values.shape[:-1], -1, segment)
    return power(fft.fft(segments, fft.next_fast_len(oversampling * segment))).sum(axis=-2)


def peak(values: np.ndarray) -> np.ndarray:
    """Where the last axis is largest, refined by a parabola."""
    best = values.argmax(axis=-1)[..., None]
    inner = np.clip(best, 1, values.shape[-1] - 2)
    before, top, after = (np.take_along_axis(values, inner + step, axis=-1)[..., 0] for step in (-1, 0, 1))
    curvature = 2 * top - before - after
    usable = (best == inner)[..., 0] & (curvature > 0)
    return best[..., 0] + np.where(usable, (after - before) / np.where(usable, 2 * curvature, 1), 0)


@lru_cache
def _delay_basis(tones: int) -> tuple[np.ndarray, np.ndarray]:
    """The principal components of the channel across tones, strongest first, and their shares of its power."""
    apart_hz = 15e3 * np.subtract.outer(np.arange(tones), np.arange(tones))
    shares, vectors = np.linalg.eigh(1 / (1 + (np.pi * apart_hz * _DELAY_SPREAD_S) ** 2 * 2))
    return frozen(vectors[:, ::-1].astype(np.complex64)), frozen(np.maximum(shares[::-1], 0) / tones)


def _strong_components(values: np.ndarray) -> np.ndarray:
    return across_tones(values, _delay_basis(values.shape[-1])[0][:, : 2 if values.shape[-1] > 3 else 1])


def pilot_noise(pilots: np.ndarray, grant: Grant) -> np.ndarray:
    """Noise power ``[...]`` from the differences between successive slots' ``[..., antennas, slots, tones]``."""
    heard = heard_slots(grant)
    pilots, segment = pilots[..., heard, :], segment_numbers(grant)[heard]
    order, gain = (1, 2) if min(len(segment), segment_slot_count(grant)) < _FEW_SLOTS else (2, 6)
    # The phase may jump from one segment to the next, which is not noise.
    steps, within = np.diff(pilots, order, axis=-2), segment[order:] == segment[:-order]
    noise = power(steps if within.all() or not within.any() else steps[..., within, :]).mean(axis=(-3, -2, -1)) / gain
    return np.maximum(noise, _NOISE_FLOOR * power(pilots).mean(axis=(-3, -2, -1)) + 1e-30)


def residual_offset(
    sums: np.ndarray, energy: np.ndarray, grant: Grant, limit_hz: float, noise: np.ndarray | None = None
) -> np.ndarray:
    """The frequency ``[...]`` within ±`limit_hz` at which an observation turns.

    Given the `noise`, small offsets are preferred wherever the evidence is weak.
    """
    period = slot_seconds(grant)
    if limit_hz == 0:
        return np.zeros(sums.shape[:-3])
    position, segment = grant.schedule.position, min(round(_COHERENT_S / period), grant.schedule.length)
    if segment_slot_count(grant) >= _FEW_SLOTS:  # a shorter one shows no frequency, so its phase must be trusted
        position, segment = coherent_stretches(grant, segment)
    series = with_silences(_strong_components(sums), position).swapaxes(-1, -2)
    spectrum = periodogram(series, segment, max(_OVERSAMPLING, 64 // segment)).sum(axis=(-3, -2))
    step_hz = 1 / period / spectrum.shape[-1]
    reach = max(1, min(round(limit_hz / step_hz), spectrum.shape[-1] // 2))
    bins = np.arange(-reach, reach + 1)
    score = spectrum[..., bins].astype(float)
    if noise is not None:
        unit = noise * energy.mean(axis=(-3, -2, -1)) * segment
        score = score / unit[..., None] - 2 * (bins * step_hz / limit_hz) ** 2
    return (peak(score) - reach) * step_hz


def remove_drift(grid: np.ndarray, pilots: np.ndarray, grant: Grant, limit_hz: float) -> np.ndarray:
    """Take from ``[batch, antennas, slots, 7, tones]`` a steady change of frequency within each segment.

    A terminal holds its shift through a segment while the satellite's Doppler shift moves on. The rate is that at
    which the `pilots` add up best. What is left is a constant offset, within ±`limit_hz`.
    """
    period, count = slot_seconds(grant), segment_slot_count(grant)
    step = 2 / (count * period) ** 2  # the nearest rate is then wrong by an eighth of a turn at most
    reach = int(_MOST_DRIFT / step)
    if not reach:
        return grid
    position = segments_apart(grant, count)
    from_middle = symbol_times(grant) - (grant.schedule.position - position % count + count / 2)[:, None] * period
    turns, strong = from_middle**2 / 2, _strong_components(pilots)
    scores = np.empty((len(grid), 2 * reach + 1))
    for n in range(-reach, reach + 1):
        series = with_silences(strong * phasor(-n * step * turns[:, grant.dmrs_symbols[:1]]), position)
        spectrum = periodogram(series.swapaxes(-1, -2), count).sum(axis=(-3, -2))
        within = np.abs(np.fft.fftfreq(spectrum.shape[-1], period)) <= limit_hz
        scores[:, reach + n] = spectrum[:, within].max(axis=-1)
    rate = (peak(scores) - reach) * step
    return grid * phasor(-rate[:, None, None] * turns)[:, None, :, :, None]


class _TriangleSums:
    """Σ max(0, w − |i − t|)·values[i] along the slots, for any width w at a cost that does not depend on it."""

    def __init__(self, values: np.ndarray, position: np.ndarray) -> None:
        once = np.cumsum(with_silences(values, position), axis=-2, dtype=np.result_type(values, float))
        self._total = once[..., -1:, :]
        self._twice = np.concatenate([np.zeros_like(self._total), np.cumsum(once, axis=-2)], axis=-2)
        self._at = position
        self._middle = 2 * self._twice[..., self._at, :]

    def __call__(self, width: int, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        twice, last = self._twice[rows], self._twice.shape[-2] - 1
        after = twice[..., np.minimum(self._at + width, last), :]
        after += np.maximum(self._at + width - last, 0)[:, None] * self._total[rows]
        return after - self._middle[rows] + twice[..., np.maximum(self._at - width, 0), :]


def _windows(grant: Grant) -> list[tuple[np.ndarray, np.ndarray]]:
    """The slots' positions, with the half-widths to try on them.

    A window may run across the whole transmission. Or the segments are set so far apart that it holds only one.
    """
    heard, count = heard_slots(grant), segment_slot_count(grant)
    windows = [(grant.schedule.position[heard], 1 << np.arange(grant.schedule.length.bit_length() + 2))]
    if count < grant.schedule.length:
        windows.append((segments_apart(grant, 3 * count)[heard], 1 << np.arange(count.bit_length() + 1)))
    return windows


def _risks(
    sums: np.ndarray, energy: np.ndarray, noise: np.ndarray, position: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """``[widths, batch]``: the estimated error of smoothing each transmission with each half-width in slots."""
    strong, weight = _strong_components(sums), energy.mean(axis=-1, keepdims=True)
    smooth_sums, smooth_weight = _TriangleSums(strong, position), _TriangleSums(weight, position)
    risks = []
    for width in widths:
        share = weight / smooth_weight(width)
        misfit = (power(strong - smooth_sums(width) * share) / weight).mean(axis=(-3, -2, -1))
        risks.append(misfit + _RISK_PENALTY * noise * width * share.mean(axis=(-3, -2, -1)))
    return np.array(risks)


def _smooth_across_tones(channel: np.ndarray, error: np.ndarray, looks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A Wiener filter on the principal components, and its mean gain. One that stands out is kept, expected or not."""
    basis, shares = _delay_basis(channel.shape[-1])
    components = across_tones(channel, basis)
    measured, error = power(components).mean(axis=(-3, -2)), error[:, None]
    total = np.maximum((measured - error)[:, :3].sum(axis=-1, keepdims=True), error / 4)
    expected = np.maximum(shares * total, measured - error * (1 + 2 / np.sqrt(looks[:, None])))
    gains = (expected / (expected + error)).astype(np.float32)
    return across_tones(components * gains[:, None, None, :], basis.T), gains.mean(axis=-1)


def smooth_channel(
    sums: np.ndarray, energy: np.ndarray, noise: np.ndarray, grant: Grant
) -> tuple[np.ndarray, np.ndarray]:
    """The channel ``[batch, antennas, slots, tones]`` from an observation, and its error over the noise power.

    The window is chosen from the data, so nothing need be known of Doppler, phase noise or SNR.
    A slot that is punctured altogether gets the estimate of the next that is not.
    """
    slots, heard, windows = sums.shape[-2], heard_slots(grant), _windows(grant)
    sums, energy = sums[..., heard, :], energy[..., heard, :]
    risks = [_risks(sums, energy, noise, *window) for window in windows]
    chosen = np.argmin([risk.min(axis=0) for risk in risks], axis=0)
    channel, share = np.empty(sums.shape, np.complex64), np.empty(len(sums))
    for number in np.unique(chosen):
        position, widths = windows[number]
        best = np.where(chosen == number, widths[risks[number].argmin(axis=0)], 0)
        smooth_sums, smooth_energy = _TriangleSums(sums, position), _TriangleSums(energy, position)
        for width in np.unique(best[best > 0]):
            rows = best == width
            inverse = 1 / smooth_energy(width, rows)
            channel[rows] = smooth_sums(width, rows) * inverse
            share[rows] = (2 * width + 1 / width) / 3 * inverse.mean(axis=(-3, -2, -1))
    total = energy.mean(axis=-1).sum(axis=(-2, -1))
    share = np.maximum(share, 1 / total)
    channel, kept = _smooth_across_tones(channel, noise * share, sums.shape[1] * share * total)
    if not isinstance(heard, slice):
        channel = channel.take(heard.searchsorted(np.arange(slots)), axis=-2, mode="clip")
    return channel, share * kept


def at_symbols(channel: np.ndarray, grant: Grant, centre: float, symbols: tuple[int, ...]) -> np.ndarray:
    """Interpolate ``[..., slots, tones]``, which holds at symbol `centre`, to ``[..., slots, symbols, tones]``."""
    edged = np.concatenate([channel[..., :1, :], channel, channel[..., -1:, :]], axis=-2)
    slopes = np.diff(edged, axis=-2)
    if grant.segment_ms is not None:
        slopes[..., 1 + np.flatnonzero(np.diff(segment_numbers(grant))), :] = 0
    result = np.empty((*channel.shape[:-1], len(symbols), channel.shape[-1]), np.complex64)
    for column, symbol in enumerate(symbols):
        slope = slopes[..., :-1, :] if symbol < centre else slopes[..., 1:, :]
        result[..., column, :] = channel + slope * ((symbol - centre) / SYMBOLS_PER_SLOT)
    return result
