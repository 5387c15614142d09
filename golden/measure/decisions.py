"""What an NPUSCH slot most likely carried, found without its cell, its scrambling or its payload."""

from functools import cache

import numpy as np

from ..uplink import Grant
from ..uplink.reference_signal import every_multi_tone_sequence
from .npusch_quality import fit, remove_leakage, slot_rotation

_DIAGONAL = np.exp(1j * np.pi / 4)


@cache
def _reference_signals(tones: int) -> np.ndarray:
    """Every DMRS that a slot can have: by tone, or by symbol in format 2, where each slot turns the middle one."""
    if tones == 1:
        covers = np.exp(2j * np.pi * np.outer(range(3), range(3)) / 3)
        return _DIAGONAL * np.concatenate([covers * [sign, middle, sign] for sign in (1, -1) for middle in (1, -1)])
    return every_multi_tone_sequence(tones)


def _nearest(symbols: np.ndarray, modulation: str) -> np.ndarray:
    if modulation == "bpsk":
        return np.where(symbols.real + symbols.imag < 0, -_DIAGONAL, _DIAGONAL)
    top, scale = (3, np.sqrt(10)) if modulation == "16qam" else (1, np.sqrt(2))
    i, q = (np.clip(2 * np.floor(part * scale / 2) + 1, -top, top) for part in (symbols.real, symbols.imag))
    return (i + 1j * q) / scale


def _first_gain(measured: np.ndarray, grant: Grant) -> np.ndarray:
    """Each slot's gain, up to a turn that maps the constellation onto itself."""
    if grant.tones > 1:
        matches = measured[:, grant.dmrs_symbols[0]] @ _reference_signals(grant.tones).conj().T / grant.tones
        return np.take_along_axis(matches, np.abs(matches).argmax(axis=1)[:, None], 1)[..., None] + 1e-30
    order, data = 2**grant.bits_per_symbol, measured[:, grant.data_symbols] / _DIAGONAL
    turned = np.sum(np.abs(data) * np.exp(1j * order * np.angle(data)), (1, 2), keepdims=True)
    return np.exp(1j * np.angle(turned) / order)


def _slice(equalised: np.ndarray, grant: Grant) -> np.ndarray:
    sent = np.fft.fft(_nearest(np.fft.ifft(equalised, norm="ortho"), grant.modulation), norm="ortho")
    if grant.tones > 1 or grant.format == 2:
        choices, heard = _reference_signals(grant.tones), equalised[:, grant.dmrs_symbols]
        best = (heard.reshape(len(heard), -1) @ choices.conj().T).real.argmax(axis=1)
        sent[:, grant.dmrs_symbols] = choices[best].reshape(heard.shape)
    return sent


def decide(grids: np.ndarray, grant: Grant) -> tuple[np.ndarray, float]:
    """From ``[slots, 7, subcarriers]`` to what was sent on the allocation, and the EVM in percent against it.

    All the slots share one frequency response here, so that wrong decisions cannot be made to fit.
    """
    rotation = slot_rotation(grant)
    measured = grids[..., grant.subcarriers] / rotation
    equalised = measured / _first_gain(measured, grant)
    for _ in range(2):
        sent = _slice(equalised, grant)
        clean, _ = remove_leakage(grids, sent * rotation, grant.numerology, grant.subcarriers)
        equalised = clean[..., grant.subcarriers] / rotation
        equalised = equalised / fit(equalised, sent, (1, 2))
        equalised = equalised / fit(equalised, sent, (0, 1))
    return sent * rotation, float(100 * np.linalg.norm(equalised - sent) / np.linalg.norm(sent))
