"""Detecting what has no CRC: a format 2 ACK or NACK, and a random access preamble.

Both detectors ask what share of the received energy a known sequence explains. On noise that share follows a
beta distribution whatever the noise power, which sets the threshold for a chosen rate of false alarms.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..bits import frozen
from ..dsp import power
from ..uplink import SAMPLE_RATE, Grant, Preamble, transmit
from ..uplink.numerology import SYMBOLS_PER_SLOT
from .ack_evidence import is_consistent
from .estimation import peak, periodogram, phasor, slot_seconds, with_silences
from .segmentation import coherent_stretches, heard_slots, heard_symbols
from .trackers import SCHEDULED_OFFSET_HZ, check_grid

#: The channel is taken to be constant for this long. It suits Doppler of up to about 10 Hz.
COHERENT_S = 0.032
#: Searching a continuum gives more false alarms than its resolution cells alone would.
_ALARMS_PER_CELL = 2.5
#: A preamble this far below the strongest is taken for its leakage.
_LEAKAGE = 0.1
#: Repetitions that are combined coherently, by preamble format: about 20 ms.
_COHERENT_REPETITIONS = (4, 4, 1)
_DELAYS_PER_SUBCARRIER = 4


def chance(share: np.ndarray | float, fitted: int, elements: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """The probability that `fitted` complex gains would explain at least `share` of `elements`, were they noise.

    `axes` are those of one trial. Zeros, which lie beyond the ends of a recording, are no samples of noise.
    """
    from scipy.special import betainc

    live = np.count_nonzero(elements, axis=axes)
    gains = np.maximum(fitted * live / np.prod([elements.shape[axis] for axis in axes]), 1)
    return np.where(live > gains, betainc(np.maximum(live - gains, 1), gains, np.clip(1 - np.float64(share), 0, 1)), 1)


@dataclass(frozen=True, eq=False)
class AckDetection:
    """What :func:`detect_ack` finds, as arrays with the leading axes of the grid."""

    #: False means DTX: this was not sent, and `ack` means nothing.
    present: np.ndarray
    ack: np.ndarray
    offset_hz: np.ndarray
    #: The share of the energy that the likelier sequence explains, and how often noise would do as well.
    share: np.ndarray
    false_alarm: np.ndarray


@lru_cache(maxsize=64)
def ack_grids(grant: Grant) -> np.ndarray:
    """The grids of a NACK and of an ACK, as ``[2, slots sent, 7, 1]``."""
    return frozen(transmit(grant, np.array([[0], [1]])).grid.astype(np.complex64))


def _makeup(grant: Grant, stretch: np.ndarray) -> np.ndarray:
    """``[slots sent, 1]``: the gain that gives each slot's stretch the energy which it would have unpunctured."""
    heard = np.bincount(stretch, heard_symbols(grant).mean(axis=(1, 2)))
    return np.sqrt(np.bincount(stretch) / np.maximum(heard, 1e-9))[stretch, None].astype(np.float32)


def detect_ack(
    grid: np.ndarray, grant: Grant, *, max_offset_hz: float = SCHEDULED_OFFSET_HZ, false_alarm: float = 0.005
) -> AckDetection:
    """ACK, NACK or DTX from a format 2 grid ``[..., antennas, slots sent, 7, 1]`` (TS 36.104 §8.5.2).

    Noise alone is taken for an ACK with at most about the probability `false_alarm`. A burst that is strong enough to
    show that it has other data, or fewer repetitions, is not `present` either.
    """
    if grant.format != 2:
        raise ValueError("an ACK needs a grant of format 2")
    grid = check_grid(grid, grant)[..., 0]
    antennas, slots = grid.shape[-3:-1]
    position, segment = coherent_stretches(grant, round(COHERENT_S / slot_seconds(grant)))
    expected = ack_grids(grant)[:, None, ..., 0] * _makeup(grant, position // segment)
    series = with_silences(grid[..., None, :, :, :] * expected.conj(), position)
    spectrum = periodogram(series.reshape(*series.shape[:-2], -1), SYMBOLS_PER_SLOT * segment).sum(axis=-2)
    step_hz = SYMBOLS_PER_SLOT / slot_seconds(grant) / spectrum.shape[-1]
    reach = round(max_offset_hz / step_hz)
    spectrum = spectrum[..., np.arange(-reach, reach + 1)]
    ack = spectrum.max(axis=-1).argmax(axis=-1)
    spectrum = np.take_along_axis(spectrum, ack[..., None, None], axis=-2)[..., 0, :]
    energy = power(grid).sum(axis=(-3, -2, -1)) + 1e-30
    share = spectrum.max(axis=-1) / energy / (SYMBOLS_PER_SLOT * min(segment, slots))
    cells = 1 + _ALARMS_PER_CELL * 2 * max_offset_hz * segment * slot_seconds(grant)
    fitted = antennas * len(np.unique(position[heard_slots(grant)] // segment))
    risk = cells * chance(share, fitted, grid[..., ~grant.punctured], (-2, -1))
    offset_hz = (peak(spectrum) - reach) * step_hz if reach else np.zeros(ack.shape)
    seconds = (grant.schedule.position[:, None] + np.arange(SYMBOLS_PER_SLOT) / SYMBOLS_PER_SLOT) * slot_seconds(grant)
    steady = grid * phasor(-np.multiply.outer(offset_hz, seconds))[..., None, :, :]
    fits = is_consistent(steady * ack_grids(grant)[ack][..., None, :, :, 0].conj(), grant)
    return AckDetection((risk < false_alarm) & fits, ack == 1, offset_hz, share, risk)


@dataclass(frozen=True, eq=False)
class PreambleDetection:
    """Arrays ``[..., preambles]``, with an entry for each first subcarrier of the hop band."""

    present: np.ndarray
    #: Samples at 1.92 MS/s, which is the unit of the timing advance (16 Ts).
    delay: np.ndarray
    offset_hz: np.ndarray
    #: As in :class:`AckDetection`; `false_alarm` is for all the band's preambles together.
    share: np.ndarray
    false_alarm: np.ndarray


@lru_cache(maxsize=16)
def hop_patterns(preamble: Preamble) -> np.ndarray:
    """``[preambles, groups]``: the subcarriers of every preamble in this one's band, from the band's lowest."""
    band = preamble.shape.hop_band
    first = preamble.n_init // band * band
    patterns = [replace(preamble, n_init=first + n).subcarriers for n in range(band)]
    return frozen(np.stack(patterns) - preamble.band_start)


def preamble_windows(preamble: Preamble) -> np.ndarray:
    """The first sample of each symbol, as ``[groups, symbols]``."""
    shape = preamble.shape
    return shape.group_starts(preamble.repetitions)[:, None] + shape.prefix + shape.fft_size * np.arange(shape.symbols)


def demodulate_preamble(samples: np.ndarray, preamble: Preamble) -> np.ndarray:
    """``[..., samples]`` from the start of an occasion to the hop band's grid ``[..., groups, symbols, band]``.

    The samples are at 1.92 MS/s, and the windows open where the prefix ends (TS 36.211 §10.1.6.2).
    """
    shape = preamble.shape
    if samples.shape[-1] < preamble.samples:
        raise ValueError(f"the preamble needs {preamble.samples} samples, and there are {samples.shape[-1]}")
    tones = preamble.band_start + np.arange(shape.hop_band) - shape.subcarriers / 2 + 0.5
    basis = phasor(-np.outer(np.arange(shape.fft_size), tones) / shape.fft_size) / shape.fft_size
    windows = np.lib.stride_tricks.sliding_window_view(samples, shape.fft_size, axis=-1)
    # Half a subcarrier's shift turns every second symbol over.
    return windows[..., preamble_windows(preamble), :] @ basis * (-1) ** np.arange(shape.symbols)[:, None]


def _coherent_groups(preamble: Preamble) -> int:
    return preamble.shape.groups * min(_COHERENT_REPETITIONS[preamble.format], preamble.repetitions)


def _preamble_surface(tracks: np.ndarray, preamble: Preamble, offsets: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Matched energy ``[preambles, offsets, delays]`` of ``[antennas, preambles, groups, symbols]``."""
    shape, patterns = preamble.shape, hop_patterns(preamble)
    segment = _coherent_groups(preamble)
    within, between, steer = _preamble_steering(preamble, tuple(offsets), tuple(delays))
    antennas, band = tracks.shape[:2]
    sums = (tracks.reshape(-1, shape.symbols) @ within).reshape(antennas, band, -1, segment, len(offsets))
    sums = (sums * between).transpose(1, 2, 0, 4, 3).reshape(band, patterns.shape[1] // segment, -1, segment)
    return power(sums @ steer).sum(axis=1).reshape(band, antennas, len(offsets), -1).sum(axis=1)


@lru_cache(maxsize=4)
def _preamble_steering(
    preamble: Preamble, offsets: tuple[float, ...], delays: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The phasors that undo each offset within a symbol group and between groups, and each delay on each hop."""
    shape, patterns = preamble.shape, hop_patterns(preamble)
    segment = _coherent_groups(preamble)
    within = phasor(-np.outer(np.arange(shape.symbols) * shape.fft_size / SAMPLE_RATE, offsets))
    between = phasor(-np.outer(np.arange(segment) * shape.group_samples / SAMPLE_RATE, offsets))
    steer = phasor(patterns.reshape(len(patterns), -1, segment, 1) * np.array(delays) / shape.fft_size)
    return within, between, steer


def detect_preamble(
    grid: np.ndarray,
    preamble: Preamble,
    *,
    delays: tuple[float, float] | None = None,
    max_offset_hz: float = 1.25 * SCHEDULED_OFFSET_HZ,
    false_alarm: float = 5e-4,
) -> PreambleDetection:
    """Look for every preamble of a hop band in ``[..., antennas, groups, symbols, band]`` (TS 36.104 §8.5.3).

    `preamble` gives the format, band, repetitions and cell. `delays` bounds the search, by default from just
    before the occasion's start to the end of the prefix. Noise alone sets off any of the detectors with at most
    about the probability `false_alarm`.
    """
    shape, patterns = preamble.shape, hop_patterns(preamble)
    band, groups = patterns.shape
    grid = np.asarray(grid, np.complex64)
    if grid.ndim < 4 or grid.shape[-3:] != (groups, shape.symbols, band):
        wanted = f"[..., antennas, {groups}, {shape.symbols}, {band}]"
        raise ValueError(f"the grid must have the shape {wanted}, not {list(grid.shape)}")
    segment = _coherent_groups(preamble)
    resolution_hz, resolution = SAMPLE_RATE / (segment * shape.group_samples), shape.fft_size / band
    reach = int(np.ceil(2 * max_offset_hz / resolution_hz))
    offsets, step = np.arange(-reach, reach + 1) * resolution_hz / 2, resolution / _DELAYS_PER_SUBCARRIER
    # A prefix as long as the symbol brings the delays full circle, so those before the start must give way.
    low, high = delays or (-2 * step, min(shape.prefix + 2 * step, shape.fft_size - 2 * step))
    tried = np.arange(low, high + step / 2, step)
    # The factor of two is measured on noise: peaks in a plane are more than the product of those on its axes.
    cells = 2 * band * (1 + _ALARMS_PER_CELL * reach) * (1 + _ALARMS_PER_CELL * len(tried) / _DELAYS_PER_SUBCARRIER)

    batch, antennas = grid.shape[:-4], grid.shape[-4]
    energy, share, delay, offset_hz, risk = np.empty((5, *batch, band))
    for index in np.ndindex(batch):
        tracks = grid[index].swapaxes(-1, -2)[:, np.arange(groups), patterns]
        surface = _preamble_surface(tracks, preamble, offsets, tried)
        energy[index] = surface.max(axis=(1, 2))
        share[index] = energy[index] / (power(tracks).sum(axis=(0, 2, 3)) + 1e-30) / (segment * shape.symbols)
        delay[index] = low + step * peak(surface.max(axis=1))
        offset_hz[index] = (peak(surface.max(axis=2)) - reach) * resolution_hz / 2 if reach else 0
        risk[index] = cells * chance(share[index], antennas * groups // segment, tracks, (0, 2, 3))
    present = (risk < false_alarm) & (energy > _LEAKAGE * energy.max(axis=-1, keepdims=True))
    return PreambleDetection(present, delay, offset_hz, share, risk)
