"""EVM, carrier leakage and in-band emission of NPUSCH (TS 36.101 §6.5.2F and Annex F)."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from ..uplink import SAMPLE_RATE, Grant, Numerology, add_cyclic_prefix, inverse_fft, single_tone_phase
from .limits import decibels
from .quality import Quality, Signal, percent

#: EVM is averaged over this many slots, divided by the number of tones.
AVERAGED_TONE_SLOTS = 240
#: Timing is found from this many slots together, since one slot of one tone has too few edges.
_TRACKED_SLOTS = 8
_REFINEMENTS = 3
#: From the grids ``[slots, 7, subcarriers]`` and which slots they are, to what was sent: ``[slots, 7, tones]``.
Reference = Callable[[np.ndarray, slice], np.ndarray]


@cache
def _analysis(grid: Numerology) -> tuple[np.ndarray, np.ndarray]:
    """A slot's FFT windows ``[7, N]``, which open in the middle of the prefix, and the basis ``[N, subcarriers]``."""
    m = np.arange(grid.fft_size) - grid.prefixes[-1] // 2
    half_steps = [grid.half_steps(k) for k in range(grid.subcarriers)]
    basis = np.exp(-1j * np.pi * np.outer(m, half_steps) / grid.fft_size) / grid.fft_size
    return np.array(grid.symbol_starts)[:, None] + m, basis


def mixed(waveform: np.ndarray, starts: np.ndarray, offsets: np.ndarray, carrier: np.ndarray | float) -> np.ndarray:
    """The samples at `offsets` from each start, brought down by its `carrier` Hz. Those out of range repeat the end."""
    spread = (..., *[None] * offsets.ndim)
    samples = waveform.take(starts[spread] + offsets, mode="clip")
    return samples * np.exp(-2j * np.pi / SAMPLE_RATE * np.asarray(carrier)[spread] * offsets)


def slot_grids(
    waveform: np.ndarray, starts: np.ndarray, grid: Numerology, carrier: np.ndarray | float = 0.0
) -> np.ndarray:
    """Every subcarrier of the slots that begin at `starts`: ``[slots, 7, subcarriers]``."""
    windows, basis = _analysis(grid)
    return mixed(waveform, starts, windows, carrier) @ basis


def fit(measured: np.ndarray, sent: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    """The least-squares gain from `sent` to `measured` along `axis`, which is kept."""
    energy = np.sum(np.abs(sent) ** 2, axis, keepdims=True)
    gain = np.sum(measured * sent.conj(), axis, keepdims=True) / np.maximum(energy, 1e-30)
    return np.where(gain == 0, 1e-30, gain)


def remove_leakage(
    grids: np.ndarray, sent: np.ndarray, grid: Numerology, allocated: range
) -> tuple[np.ndarray, np.ndarray]:
    """The grids without the carrier, and the carrier's amplitude in each slot.

    The carrier lies between two subcarriers and spreads over all, so it is fitted together with the equaliser.
    """
    pattern = _analysis(grid)[1].sum(axis=0)
    unexplained = np.broadcast_to(pattern, grids.shape).copy()
    unexplained[..., allocated] -= fit(unexplained[..., allocated], sent, 1) * sent
    leakage = fit(grids, unexplained, (1, 2))
    return grids - leakage * pattern, leakage.ravel()


def equalise(measured: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Zero forcing, with one gain for each subcarrier of each slot, from its DMRS and data alike (§F.4)."""
    return measured / fit(measured, sent, 1)


def slot_errors(equalised: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Each slot's EVM squared. The DFT is unitary, so undoing it would not change this."""
    return np.sum(np.abs(equalised - sent) ** 2, (1, 2)) / np.sum(np.abs(sent) ** 2, (1, 2))


def in_band_emission_db(grids: np.ndarray, allocated: range) -> np.ndarray:
    """Each subcarrier's power over the mean of the allocated ones, in the slot where that is highest."""
    power = np.mean(np.abs(grids) ** 2, axis=1)
    return decibels(np.max(power / np.maximum(power[:, allocated].mean(axis=1, keepdims=True), 1e-30), axis=0))


def _frequency_errors(measured: np.ndarray, sent: np.ndarray, grid: Numerology) -> np.ndarray:
    """In Hz for each slot, from the slope of its phase."""
    phase = np.angle(np.sum(equalise(measured, sent) * sent.conj(), axis=2))
    return np.polyfit(np.array(grid.symbol_starts) / SAMPLE_RATE, phase.T, 1)[0] / (2 * np.pi)


def _timing_error(waveform: np.ndarray, starts: np.ndarray, carrier: np.ndarray, sent: np.ndarray, grant: Grant) -> int:
    """The lag at which the slots best match the waveform that was meant."""
    grid = grant.numerology
    lags = np.arange(-(grid.fft_size // 20), grid.fft_size // 20 + 1)
    meant = add_cyclic_prefix(inverse_fft(sent, grid, grant.subcarrier), grid)
    heard = mixed(waveform, starts, np.arange(lags[0], grid.slot_samples + lags[-1]), carrier)
    # The slot's ends are left out: at the ends of a burst they would pull the estimate inwards.
    edge = grid.fft_size // 4
    shifted = np.lib.stride_tricks.sliding_window_view(heard, grid.slot_samples, 1)[..., edge:-edge]
    match = np.abs(np.einsum("sln,sn->sl", shifted, meant[:, edge:-edge].conj())) ** 2
    energy = np.maximum(np.sum(np.abs(shifted) ** 2, axis=2), 1e-30)
    return int(lags[np.argmax((match / energy).sum(axis=0))])


@lru_cache(maxsize=16)
def slot_rotation(grant: Grant) -> np.ndarray:
    """``[7, 1]``: the single-tone rotation within a slot. From slot to slot it differs only by a constant."""
    return np.exp(1j * single_tone_phase(grant)[0])[:, None]


def npusch_quality(
    waveform: np.ndarray, starts: np.ndarray, grant: Grant, reference: Reference, carrier: float = 0.0
) -> Quality:
    """Measure the slots that begin near `starts` in a 1.92 MS/s waveform whose carrier is near `carrier` Hz.

    Only the allocation and modulation of `grant` are used.
    """
    grid, allocated, wanted = grant.numerology, grant.subcarriers, AVERAGED_TONE_SLOTS // grant.tones
    starts, lag, parts = starts[:wanted], 0, []
    for block in np.array_split(np.arange(len(starts)), -(-len(starts) // _TRACKED_SLOTS)):
        which, carriers = slice(block[0], block[-1] + 1), np.full(len(block), carrier)
        for refinement in range(_REFINEMENTS + 1):
            grids = slot_grids(waveform, starts[which] + lag, grid, carriers)
            sent = reference(grids, which)
            grids, leakage = remove_leakage(grids, sent, grid, allocated)
            if refinement < _REFINEMENTS:
                errors = _frequency_errors(grids[..., allocated], sent, grid)
                # All together at first, so that one slot's wrong decisions cannot lead it astray.
                carriers = carriers + (errors if refinement else np.median(errors))
                lag += _timing_error(waveform, starts[which] + lag, carriers, sent, grant)
        carrier = float(np.median(carriers))
        parts.append((grids, sent, leakage, carriers))
    grids, sent, leakage, carriers = map(np.concatenate, zip(*parts, strict=True))

    equalised, data, dmrs = equalise(grids[..., allocated], sent), grant.data_symbols, grant.dmrs_symbols
    power = np.maximum(np.mean(np.sum(np.abs(grids[..., allocated]) ** 2, axis=2), axis=1), 1e-30)
    return Quality(
        signal=Signal.of(grant),
        carrier_offset=float(carriers.mean()),
        periods=len(starts),
        periods_wanted=wanted,
        evm_percent=percent(slot_errors(equalised[:, data], sent[:, data])),
        dmrs_evm_percent=percent(slot_errors(equalised[:, dmrs], sent[:, dmrs])),
        carrier_leakage_dbc=float(decibels(np.max(np.abs(leakage) ** 2 / power))),
        in_band_db=in_band_emission_db(grids, allocated),
        symbols=np.fft.ifft((equalised / slot_rotation(grant))[:, data], norm="ortho").ravel(),
        start=int(starts[0]),
    )
