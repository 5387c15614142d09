"""Small signals for the tests of other programs' files. scipy, and not our own resampler, changes their rates."""

from fractions import Fraction

import numpy as np
from scipy import signal

from narrowgate.golden import Grant, lut_waveform, transmit
from narrowgate.golden.downlink import Cell, Downlink

RATE = 1_920_000
GRANT = Grant(tones=3, tbs=88, cell_id=17, rnti=0x1234)
GRANT_OPTIONS = ("--tones", 3, "--tbs", 88, "--cell-id", 17, "--rnti", "0x1234")
HELLO = b"hello world"


def noise(count, rms, seed=0):
    return np.random.default_rng(seed).normal(scale=rms / 2**0.5, size=2 * count).view(complex)


def unit(samples):
    return samples / np.sqrt(np.mean(abs(samples) ** 2))


def at_rate(samples, rate, source=RATE):
    ratio = Fraction(rate, source)
    return signal.resample_poly(samples, ratio.numerator, ratio.denominator, window=("kaiser", 9))


def shifted(samples, hertz, rate):
    return samples * np.exp(2j * np.pi * hertz / rate * np.arange(len(samples)))


def uplink(rate=RATE, copies=1, grant=GRANT, payload=HELLO):
    """Each burst has 10 ms of quiet on either side."""
    samples = at_rate(np.tile(np.pad(0.2 * unit(lut_waveform(transmit(grant, payload))), 19200), copies), rate)
    return samples + noise(len(samples), 0.001)


def downlink(cell_id, ms=170, **fields):
    return unit(Downlink(Cell(cell_id=cell_id, **fields)).waveform(0, ms))


def lte(count, rate, tones):
    """Random QPSK on LTE's subcarriers, with its cyclic prefix."""
    size = rate // 15000
    grid = np.zeros((count // size + 1, size), complex)
    used = np.r_[1 : tones // 2 + 1, -tones // 2 : 0]
    grid[:, used] = 1j ** (np.random.default_rng(1).integers(4, size=(len(grid), tones)) + 0.5)
    symbols = np.fft.ifft(grid)
    samples = np.hstack([symbols[:, -size * 9 // 128 :], symbols]).ravel()[:count]
    return unit(signal.oaconvolve(samples, signal.firwin(401, tones * 7500 + 30e3, fs=rate), "same"))


def gsm(count, rate):
    per_bit = rate / 270833.3
    bits = np.random.default_rng(2).choice((-1.0, 1.0), int(count / per_bit) + 2)[
        (np.arange(count) / per_bit).astype(int)
    ]
    pulse = signal.windows.gaussian(int(4 * per_bit) | 1, 0.4417 * per_bit)
    return np.exp(0.5j * np.pi / per_bit * np.cumsum(signal.oaconvolve(bits, pulse / pulse.sum(), "same")))


def stored(samples, dtype="<f4", scale=1, zero=0):
    numbers = np.ascontiguousarray(samples, complex).view(float) * scale + zero
    if np.dtype(dtype).kind != "f":
        numbers = np.clip(np.rint(numbers), np.iinfo(dtype).min, np.iinfo(dtype).max)
    return numbers.astype(dtype).tobytes()
