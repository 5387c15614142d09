"""The SC-FDMA baseband signal (TS 36.211 §10.1.5), unfiltered and with no 1/N."""

from functools import lru_cache

import numpy as np

from ..bits import frozen
from .grant import Grant
from .numerology import SYMBOLS_PER_SLOT, Numerology


def single_tone_phase(grant: Grant) -> np.ndarray:
    """φ in radians for each symbol, as ``[slots sent, 7]`` (TS 36.211 §10.1.5). Zero on several tones."""
    grid, slots = grant.numerology, len(grant.schedule.slot)
    if grant.tones > 1:
        return np.zeros((slots, SYMBOLS_PER_SLOT))
    # Whole steps of 2π/2N, so that no error builds up over a long transmission.
    turn = 2 * grid.fft_size
    steps = np.tile(grid.fft_size + np.array(grid.prefixes, np.int64), slots)
    phi_hat = grid.half_steps(grant.subcarrier) * (np.cumsum(steps) - steps[0])
    rho = turn // 4 if grant.modulation == "bpsk" else turn // 8
    phi = (rho * (np.arange(len(steps)) % 2) + phi_hat) % turn
    return (2 * np.pi / turn * phi).reshape(slots, SYMBOLS_PER_SLOT)


@lru_cache(maxsize=128)
def _carriers(grid: Numerology, subcarriers: range, dtype: np.dtype) -> np.ndarray:
    """exp(j2π(k + ½)m/N) from the start of the longest prefix to m = N − 1, in two rows for each tone.

    The first is for the real part of a_k, and the second, j times it, for the imaginary part.
    """
    half_steps, m = [grid.half_steps(k) for k in subcarriers], np.arange(-max(grid.prefixes), grid.fft_size)
    carriers = np.exp(1j * np.pi / grid.fft_size * (np.outer(half_steps, m) % (2 * grid.fft_size)))
    return frozen(np.stack([carriers, 1j * carriers], axis=1).reshape(-1, len(m)).astype(dtype))


def baseband(elements: np.ndarray, grid: Numerology, subcarriers: range, dtype: np.dtype) -> np.ndarray:
    """The standard's sum over subcarriers, sample by sample: ``[..., 7, tones]`` to ``[..., slot samples]``.

    It equals :func:`inverse_fft` and :func:`add_cyclic_prefix`. For so few tones it is faster, and needs no copy.
    """
    slots = np.empty((*elements.shape[:-2], grid.slot_samples), dtype)
    # Each complex number is viewed as two real ones, since BLAS multiplies those faster.
    real = slots.real.dtype
    a, carriers = np.ascontiguousarray(elements, dtype).view(real), _carriers(grid, subcarriers, dtype).view(real)
    parts, end = slots.view(real), 0
    for n, prefix in enumerate(grid.prefixes):
        start, end = end, end + 2 * (prefix + grid.fft_size)
        np.matmul(a[..., n, :], carriers[:, start - end :], out=parts[..., start:end])
    parts[..., end:] = 0
    return slots


def inverse_fft(elements: np.ndarray, grid: Numerology, subcarrier: int = 0) -> np.ndarray:
    """Σ a_k·exp(j2π(k + ½)m/N) for m = 0 … N − 1 (TS 36.211 §10.1.5): ``[..., tones]`` to ``[..., N]``.

    The first element lies on grid subcarrier `subcarrier`.
    """
    lowest = np.exp(1j * np.pi * grid.half_steps(subcarrier) * np.arange(grid.fft_size) / grid.fft_size)
    return np.fft.ifft(elements, grid.fft_size, norm="forward") * lowest


def add_cyclic_prefix(symbols: np.ndarray, grid: Numerology) -> np.ndarray:
    """Whole slots with prefixes and guard (TS 36.211 §10.1.5): ``[..., 7, N]`` to ``[..., slot samples]``.

    The prefix is the *negated* end of the symbol, because the half-subcarrier shift runs on through it.
    """
    slot = np.zeros((*symbols.shape[:-2], grid.slot_samples), symbols.dtype)
    for n, (start, prefix) in enumerate(zip(grid.symbol_starts, grid.prefixes, strict=True)):
        slot[..., start - prefix : start] = -symbols[..., n, -prefix:]
        slot[..., start : start + grid.fft_size] = symbols[..., n, :]
    return slot


def demodulate(waveform: np.ndarray, grant: Grant, *, advance: int | None = None) -> np.ndarray:
    """The inverse of the transmitter, for a waveform that starts on time: the grid ``[slots sent, 7, tones]``.

    The FFT window opens `advance` samples early; by default in the middle of the prefix.
    """
    grid = grant.numerology
    advance = grid.prefixes[-1] // 2 if advance is None else advance
    if len(waveform) < grant.samples:
        raise ValueError(f"the grant needs {grant.samples} samples, and the waveform has {len(waveform)}")
    m = np.arange(grid.fft_size) - advance
    half_steps = np.array([grid.half_steps(k) for k in grant.subcarriers])
    basis = np.exp(-1j * np.pi * np.outer(m, half_steps) / grid.fft_size) / grid.fft_size
    slots = waveform[: grant.samples].reshape(-1, grid.slot_samples)[grant.schedule.position]
    windows = slots[:, np.array(grid.symbol_starts)[:, None] + m]
    return windows @ basis * np.exp(-1j * single_tone_phase(grant))[..., None]
