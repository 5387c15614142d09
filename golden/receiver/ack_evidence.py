"""Whether what was heard can only be this ACK or NACK.

Format 2 has no CRC, and its DMRS alone stands far out of the noise. So a burst for another RNTI, or of another
length, would pass a test that only asks whether something is there. These ask whether anything contradicts it.
Each holds its peace when the signal is too weak to tell, and so costs almost no sensitivity.
"""

from dataclasses import replace

import numpy as np

from ..dsp import Source, power
from ..uplink import SAMPLE_RATE, Grant, transmit
from .slots import slots_later
from .synchronisation import Lock, read_grid, tone_frequencies

#: The slots of one repetition, over which the channel is taken to be constant.
_SLOTS = 4
#: Other data must be e^7 times as likely, which the right data leads to less than once in 1,000 times. Each
#: repetition's estimate of the channel adds an error of its own, so the bound grows as their sum does.
_MOST_DOUBT = 7.0
#: In power over the noise of a repetition's sum: what is surely signal, and what may be noise.
_SURE, _FAINT = 25.0, 8.0
#: No fade changes the power by this much from one repetition to the next.
_STEP = 16.0


def _by_repetition(values: np.ndarray) -> np.ndarray:
    """``[..., slots, symbols]`` as ``[..., repetitions, their symbols]``."""
    return values.reshape(*values.shape[:-2], -1, _SLOTS * values.shape[-1])


def is_consistent(channel: np.ndarray, grant: Grant) -> np.ndarray:
    """`channel` is ``[..., antennas, slots sent, 7]``: what was heard, times the conjugate of what is thought sent."""
    heard = ~grant.punctured
    channel, pilot_heard, data_heard = channel * heard, heard[:, grant.dmrs_symbols], heard[:, grant.data_symbols]
    pilots, data = channel[..., grant.dmrs_symbols], _by_repetition(channel[..., grant.data_symbols])
    counts = np.maximum(_by_repetition(pilot_heard).sum(axis=-1), 1)
    gain = _by_repetition(pilots).sum(axis=-1) / counts
    turned = data * (gain.conj() / np.maximum(abs(gain), 1e-30))[..., None]

    # Neither the spread of a slot's DMRS nor the quadrature of BPSK depends on the data, so both show the noise.
    in_slot = np.maximum(pilot_heard.sum(axis=-1, keepdims=True), 1)
    spread = power((pilots - pilots.sum(axis=-1, keepdims=True) / in_slot) * pilot_heard)
    looks = channel.shape[-3] * ((in_slot - 1).sum() + data_heard.sum() / 2)
    noise = (spread.sum(axis=(-3, -2, -1)) + (turned.imag**2).sum(axis=(-3, -2, -1))) / looks
    level = power(gain).mean(axis=(-2, -1))
    noise = np.maximum(noise, 1e-6 * level + 1e-30)[..., None]

    # Each data symbol's log-likelihood for its expected sign. A noisy estimate of the channel counts for less.
    trust = np.clip(1 - noise / counts / (level[..., None] + 1e-30), 0, 1)
    llr = (4 * trust / noise)[..., None] * (abs(gain)[..., None] * turned.real).sum(axis=-3)
    has_our_data = (np.log(2) - np.logaddexp(0, -llr)).sum(axis=(-2, -1)) > -_MOST_DOUBT * np.sqrt(data.shape[-2])

    symbols = _by_repetition(heard).sum(axis=-1)
    whole = symbols > _SLOTS * heard.shape[-1] // 2
    strength = power(_by_repetition(channel).sum(axis=-1)).mean(axis=-2) / np.maximum(symbols, 1) / noise
    return np.asarray(has_our_data & ~_breaks_off(strength[..., whole]))


def _breaks_off(strength: np.ndarray) -> np.ndarray:
    """Whether half of the repetitions or more are silent, and one of those lies right beside a strong one."""
    if strength.shape[-1] < 2:
        return np.zeros(strength.shape[:-1], bool)
    pairs = np.stack([strength[..., :-1], strength[..., 1:]])
    has_step = (pairs.max(axis=0) > np.maximum(_STEP * pairs.min(axis=0), _SURE)).any(axis=-1)
    silent = strength < np.maximum(_FAINT, strength.max(axis=-1, keepdims=True) / _STEP**2)
    return np.asarray(has_step & (silent.mean(axis=-1) >= 0.5))


def _data_power(source: Source, grant: Grant, lock: Lock, bit: bool) -> tuple[float, float]:
    """The mean power with which the grant's data symbols carry `bit`, and what noise would make of that."""
    sent = transmit(grant, bit).grid[..., grant.data_symbols, 0]
    data = _by_repetition(read_grid(source, grant, lock)[..., grant.data_symbols, 0] * sent.conj())
    mean = data.mean(axis=-1)
    noise = float(power(data - mean[..., None]).mean()) / (data.shape[-1] - 1)
    return float(power(mean).mean()) - noise, noise / np.sqrt(mean.size)


def runs_on(source: Source, grant: Grant, lock: Lock, bit: bool) -> bool:
    """Whether the same bit is also sent just before or just after, as in a burst that has more repetitions."""
    own, _ = _data_power(source, grant, lock, bit)
    one = replace(grant, repetitions=1, nprach=(), sounding=None, segment_ms=None, segment_gap=0)
    for offset in (-one.samples, grant.samples):
        frame, slot = slots_later(grant, offset)
        beside = replace(lock, start=float(lock.position(offset)))
        level, error = _data_power(source, replace(one, frame=frame, slot=slot), beside, bit)
        if level > max(own / 4, _FAINT * error):
            return True
    return False


def is_leakage(source: Source, grant: Grant, lock: Lock, snr_db: float) -> bool:
    """Whether it is no stronger than the side lobes of another signal, and no cleaner than they would be."""
    size = 2 * grant.numerology.fft_size
    frames = min(grant.samples, 1 << 17) // size
    samples = source.read(round(lock.start), frames * size).reshape(-1, frames, size)
    spectrum = power(np.fft.fft(samples * np.hanning(size))).sum(axis=(0, 1))
    ours = tone_frequencies(grant)[0] + lock.cfo_hz / SAMPLE_RATE
    tones_apart = abs((np.fft.fftfreq(size) - ours + 0.5) % 1 - 0.5) * grant.numerology.fft_size
    # A symbol's spectrum falls as 1/(π·x)² at x tones from its own.
    lobes = np.where(tones_apart > 0.75, 4 * spectrum / (np.pi * np.maximum(tones_apart, 0.75)) ** 2, 0)
    return bool(snr_db < 15 and spectrum[tones_apart.argmin()] < lobes.max())
