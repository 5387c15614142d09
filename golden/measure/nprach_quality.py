"""EVM and carrier leakage of NPRACH (TS 36.101 Annex F)."""

import numpy as np

from ..uplink import SAMPLE_RATE
from ..uplink.nprach_formats import PREAMBLE_FORMATS, PreambleFormat
from .limits import decibels
from .npusch_quality import fit, mixed
from .quality import Quality, Signal, percent

AVERAGED_PREAMBLES = 64
#: The EVM window W leaves this many samples of the prefix on each side: W is 110 in format 0 and 494 in format 1.
#: Format 2 is treated alike.
_WINDOW_INSET = 9


def _symbols(
    samples: np.ndarray, half_steps: np.ndarray, shape: PreambleFormat, opening: int
) -> tuple[np.ndarray, complex]:
    """``[groups, symbols]`` from FFTs that begin `opening` samples into the prefix, and the carrier's amplitude."""
    m = np.arange(shape.symbols * shape.fft_size) + opening
    tone = np.exp(1j * np.pi * np.outer(half_steps, m - shape.prefix) / shape.fft_size)
    tone, window = (values.reshape(len(samples), shape.symbols, -1) for values in (tone, samples[:, m]))
    leakage = fit(window, 1 - fit(np.ones_like(tone), tone, 2) * tone, (0, 1, 2)).item()
    return fit(window - leakage, tone, 2)[..., 0], leakage


def _frequency_and_timing_error(
    symbols: np.ndarray, half_steps: np.ndarray, shape: PreambleFormat, *, search: bool
) -> np.ndarray:
    """In Hz and samples: the phase turns with time for the one, and with the subcarrier for the other.

    With `search`, they may be so large that the phase wraps.
    """
    time = np.arange(len(symbols))[:, None] * shape.group_samples + np.arange(shape.symbols) * shape.fft_size
    slopes = np.broadcast_arrays(2 * np.pi * time / SAMPLE_RATE, -np.pi * half_steps[:, None] / shape.fft_size, 1)
    per_hz, per_sample, _ = terms = np.reshape(slopes, (3, -1))
    hz = lag = 0.0
    if search:
        offsets, lags = (
            np.linspace(-1, 1, 101) * SAMPLE_RATE / shape.fft_size / 8,
            np.arange(-64, 65) * shape.fft_size / 256,
        )
        match = np.exp(-1j * np.outer(offsets, per_hz)) * symbols.ravel() @ np.exp(-1j * np.outer(per_sample, lags))
        row, column = np.unravel_index(np.abs(match).argmax(), match.shape)
        hz, lag = offsets.item(row), lags.item(column)
    rest = symbols.ravel() * np.exp(-1j * (hz * per_hz + lag * per_sample))
    return np.linalg.lstsq(terms.T, np.angle(rest * rest.sum().conj()), rcond=None)[0][:2] + np.array([hz, lag])


def nprach_quality(
    waveform: np.ndarray, starts: np.ndarray, preamble_format: int, subcarriers: np.ndarray, carrier: float = 0.0
) -> Quality:
    """Measure the symbol groups that begin near `starts` in a 1.92 MS/s waveform, each on its subcarrier."""
    shape = PREAMBLE_FORMATS[preamble_format]
    count = min(len(starts) // shape.groups, AVERAGED_PREAMBLES)
    errors: list[list[float]] = []
    lag, leakages, carriers, points = 0.0, [], [], []
    for groups in np.arange(count * shape.groups).reshape(count, -1):
        half_steps = 2 * subcarriers[groups] - shape.subcarriers + 1
        for refinement in range(3):
            span = np.arange(shape.groups * shape.group_samples).reshape(shape.groups, -1)
            samples = mixed(waveform, np.array(starts[groups[0]] + round(lag)), span, carrier)
            fraction = np.exp(1j * np.pi * half_steps[:, None] * (lag - round(lag)) / shape.fft_size)
            symbols, leakage = _symbols(samples, half_steps, shape, shape.prefix // 2)
            if refinement < 2:
                search = not (refinement or errors)
                frequency, timing = _frequency_and_timing_error(symbols * fraction, half_steps, shape, search=search)
                carrier, lag = carrier + frequency, lag + timing
        gain = fit(symbols * fraction, np.ones_like(symbols), (0, 1)).item()
        ends = [_symbols(samples, half_steps, shape, at)[0] for at in (_WINDOW_INSET, shape.prefix - _WINDOW_INSET)]
        errors.append([np.mean(np.abs(end * fraction / gain - 1) ** 2) for end in ends])
        leakages.append(abs(leakage / gain) ** 2)
        carriers.append(carrier)
        points.append(symbols * fraction / gain)
    spacing = SAMPLE_RATE / shape.fft_size / 1000
    return Quality(
        signal=Signal("nprach", preamble_format, spacing, 1, int(subcarriers[0]), "qpsk"),
        carrier_offset=float(np.mean(carriers)),
        periods=count,
        periods_wanted=AVERAGED_PREAMBLES,
        evm_percent=max(map(percent, np.transpose(errors))),
        dmrs_evm_percent=None,
        carrier_leakage_dbc=float(decibels(max(leakages))),
        in_band_db=None,
        symbols=np.ravel(points),
        start=int(starts[0]),
    )
