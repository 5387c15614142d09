"""Three ways to follow the channel through a format 1 transmission, from the resource grid to soft bits."""

from dataclasses import dataclass

import numpy as np

from ..checks import one_of
from ..decoder import DEFAULT_DECODER, DecoderDesign, EqualisedSymbols, quantise_symbols
from ..dsp import demap, power
from ..uplink import Grant, dmrs
from ..uplink.mapping import puncture
from ..uplink.numerology import SYMBOLS_PER_SLOT
from .demapping import codeword_llrs, equalise, pool_repetitions, soft_symbols
from .estimation import at_symbols, pilot_noise, remove_drift, remove_offset, residual_offset, smooth_channel
from .segmentation import heard_symbols

TRACKERS = ("adaptive", "costas", "mmse")
#: What a terminal that follows the downlink may be off by: 0.2 ppm of 1 GHz (TS 36.101 §6.5.1F).
SCHEDULED_OFFSET_HZ = 200.0
_MIDDLE_SYMBOL = 3
_REFINEMENTS = 2
#: The best of 0.01 to 0.2 near the threshold of decoding, with line widths of up to 10 Hz.
_COSTAS_GAIN = 0.03
#: The Costas loop's phase ambiguity is resolved by the DMRS of this many slots on either side.
_AMBIGUITY_SLOTS = 8

#: Weighted symbols and their SNR, as :func:`equalise` gives them.
Equalised = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Demodulated:
    """A resource grid, equalised and demapped. Leading axes are those of the grid."""

    grant: Grant
    #: ``[..., slots sent, bits in a slot]``: LLRs in the order sent, still scrambled.
    llr: np.ndarray
    #: ``[...]``: the frequency offset that was removed, and the noise power in a resource element.
    offset_hz: np.ndarray
    noise: np.ndarray
    #: What `llr` was made from: the data symbols ``[..., slots sent, symbols, tones]``, each multiplied by its SNR, and
    #: that SNR, which is not in dB and broadcasts against them.
    weighted: np.ndarray | None = None
    snr: np.ndarray | None = None

    @property
    def soft_bits(self) -> np.ndarray:
        """``[..., codewords, G]``: LLRs of `Transmission.coded`, for :meth:`ChannelCode.combine`."""
        return codeword_llrs(self.llr, self.grant)

    def quantised(self, design: DecoderDesign = DEFAULT_DECODER) -> EqualisedSymbols:
        """The symbols as the integer chain and the gateware take them."""
        if self.weighted is None or self.snr is None:
            raise ValueError("the fixed decoder needs the equalised symbols, and not only their LLRs")
        return quantise_symbols(self.weighted, self.snr, self.grant.modulation, design)


def first_pilots(grid: np.ndarray, grant: Grant) -> np.ndarray:
    """The channel as each slot's first DMRS symbol shows it: ``[..., slots, tones]``."""
    return grid[..., grant.dmrs_symbols[0], :] * dmrs(grant)[:, 0].conj().astype(np.complex64)


def _erase_punctured(equalised: Equalised, grant: Grant) -> Equalised:
    """An SNR of zero says that nothing is known of a symbol."""
    if not grant.is_punctured:
        return equalised
    heard = heard_symbols(grant, grant.data_symbols)
    return equalised[0] * heard, equalised[1] * heard


def _adaptive(grid: np.ndarray, grant: Grant, noise: np.ndarray, refinements: int) -> Equalised:
    """Smooth the DMRS; then take the soft data symbols as further pilots, and smooth again."""
    pilots, data = first_pilots(grid, grant), grid[..., grant.data_symbols, :]
    sums, energy = pilots, np.ones((len(grid), 1, *pilots.shape[-2:]), np.float32)
    centre = grant.dmrs_symbols[0]
    for remaining in range(refinements, -1, -1):
        channel, _ = smooth_channel(sums, energy, noise, grant)
        equalised = equalise(data, at_symbols(channel, grant, centre, grant.data_symbols), noise)
        if remaining:
            llr = demap(*_erase_punctured(equalised, grant), grant.modulation)
            symbols, doubt = soft_symbols(pool_repetitions(llr, grant), grant)
            # A doubtful symbol leans towards its own noise. Stein's lemma gives the bias, which is taken off.
            sums = pilots + np.einsum("basnt,bsnt->bast", data, symbols.conj()) - channel * doubt[:, None, :, None]
            energy, centre = 1 + np.einsum("bsnt->bst", power(symbols))[:, None], _MIDDLE_SYMBOL
    return equalised


def _mmse(grid: np.ndarray, grant: Grant, noise: np.ndarray) -> Equalised:
    """SoftNB's baseline (Zheng et al. 2024, eq. 20): one estimate for each tone and pair of slots."""
    pilots = first_pilots(grid, grant)
    counts = np.maximum(heard_symbols(grant, grant.dmrs_symbols).reshape(-1, 2, 1).sum(axis=1), 1)
    channel = ((pilots[..., ::2, :] + pilots[..., 1::2, :]) / counts).repeat(2, axis=-2)[..., None, :]
    return equalise(grid[..., grant.data_symbols, :], channel, noise)


def _costas_phase(symbols: np.ndarray, known: np.ndarray, grant: Grant) -> np.ndarray:
    """The first-order loop of eqs. 17 to 19 on ``[batch, slots, 7, tones]`` symbols of about unit size."""
    batch, slots = symbols.shape[:2]
    bpsk = grant.modulation == "bpsk"
    series = symbols * np.exp(-0.25j * np.pi) if bpsk else symbols
    # The gain grows with the tones, whose errors are averaged.
    gain = _COSTAS_GAIN * grant.tones**0.5
    phase, phases = np.angle(known[:, :_AMBIGUITY_SLOTS].sum(axis=1)), np.empty((batch, slots, SYMBOLS_PER_SLOT))
    for slot, symbol in np.ndindex(slots, SYMBOLS_PER_SLOT):
        phases[:, slot, symbol] = phase
        if symbol in grant.data_symbols:
            s = series[:, slot, symbol] * np.exp(-1j * phase)[:, None]
            error = s.imag * np.sign(s.real) - (0 if bpsk else s.real * np.sign(s.imag))
            phase = phase + gain * error.mean(axis=-1)
    return phases


def _costas(grid: np.ndarray, grant: Grant, noise: np.ndarray) -> Equalised:
    """SoftNB's Costas loop, at the symbol rate, after one fixed equaliser for antennas and tones."""
    from scipy.ndimage import uniform_filter1d

    pilots = first_pilots(grid, grant)
    batch, antennas, slots, tones = pilots.shape
    rows = pilots.swapaxes(1, 2).reshape(batch, slots, -1)
    strengths, shapes = np.linalg.eigh(
        rows.swapaxes(1, 2) @ rows.conj() / heard_symbols(grant, grant.dmrs_symbols).sum()
    )
    shape = shapes[..., -1] * np.sqrt(np.maximum(strengths[:, -1] - noise, noise / 100))[:, None]
    weighted, snr = equalise(grid, shape.astype(np.complex64).reshape(batch, antennas, 1, 1, tones), noise)
    known = (rows * shape[:, None].conj()).sum(axis=-1)
    phase = _costas_phase(weighted / np.sqrt(snr * (snr + 1)), known, grant)
    left = known * np.exp(-1j * phase[..., grant.dmrs_symbols[0]])
    left = uniform_filter1d(left, 2 * _AMBIGUITY_SLOTS + 1, axis=-1, mode="constant")
    lock = np.pi if grant.modulation == "bpsk" else np.pi / 2
    phase += (np.rint(np.angle(left) / lock) * lock)[..., None]
    return (weighted * np.exp(-1j * phase)[..., None])[..., grant.data_symbols, :], snr


def check_grid(grid: np.ndarray, grant: Grant) -> np.ndarray:
    """`grid` in single precision and without its punctured symbols, if it is ``[..., antennas, slots, 7, tones]``."""
    grid, shape = np.asarray(grid, np.complex64), [len(grant.schedule.slot), SYMBOLS_PER_SLOT, grant.tones]
    if grid.ndim < 4 or list(grid.shape[-3:]) != shape:
        raise ValueError(f"the grid must have the shape [..., antennas, {str(shape)[1:]}, not {list(grid.shape)}")
    return puncture(grant, grid)


def demodulate_grid(
    grid: np.ndarray,
    grant: Grant,
    *,
    tracker: str = "adaptive",
    max_offset_hz: float = SCHEDULED_OFFSET_HZ,
    refinements: int = _REFINEMENTS,
) -> Demodulated:
    """Soft bits from a format 1 grid ``[..., antennas, slots sent, 7, tones]``, with nothing known of the channel.

    Every tracker starts by removing a frequency offset of up to `max_offset_hz`, which must be less than half
    the slot rate. `refinements` counts the adaptive tracker's passes with data as pilots.
    """
    one_of("tracker", tracker, TRACKERS)
    one_of("format", grant.format, (1,), "for soft bits")
    if refinements < 0:
        raise ValueError(f"refinements must be at least 0, not {refinements}")
    grid = check_grid(grid, grant)
    batch, grid = grid.shape[:-4], grid.reshape(-1, *grid.shape[-4:])
    if grant.segment_ms is not None:
        grid = remove_drift(grid, first_pilots(grid, grant), grant, max_offset_hz)
    pilots, ones = first_pilots(grid, grant), np.ones((1, 1, 1, 1))
    likeliest = residual_offset(pilots, ones, grant, max_offset_hz)
    noise = pilot_noise(remove_offset(pilots[..., None, :], grant, likeliest, grant.dmrs_symbols)[..., 0, :], grant)
    offset_hz = residual_offset(pilots, ones, grant, max_offset_hz, noise)
    grid = remove_offset(grid, grant, offset_hz)
    if tracker == "adaptive":
        equalised = _adaptive(grid, grant, noise, refinements)
    else:
        equalised = (_costas if tracker == "costas" else _mmse)(grid, grant, noise)
    weighted, snr = (part.reshape(*batch, *part.shape[1:]) for part in _erase_punctured(equalised, grant))
    llr = demap(weighted, snr, grant.modulation)
    return Demodulated(grant, llr, offset_hz.reshape(batch), noise.reshape(batch), weighted, snr)


def demodulate_known(grid: np.ndarray, grant: Grant, channel: np.ndarray, noise: float) -> Demodulated:
    """As :func:`demodulate_grid`, for a simulation that tells the receiver the channel and the noise power.

    `channel` broadcasts against `grid`, and `noise` is the power in a resource element.
    """
    if not noise > 0:
        raise ValueError(f"noise must be above 0, not {noise}")
    grid = check_grid(grid, grant)
    noises, data = np.full(grid.shape[:-4], noise), (..., grant.data_symbols, slice(None))
    weighted, snr = _erase_punctured(equalise(grid[data], np.broadcast_to(channel, grid.shape)[data], noises), grant)
    return Demodulated(grant, demap(weighted, snr, grant.modulation), np.zeros_like(noises), noises, weighted, snr)


def equalise_ack(grid: np.ndarray, grant: Grant) -> Equalised:
    """The data symbols of one format 2 grid ``[antennas, slots sent, 7, 1]``, by the channel that its DMRS shows."""
    one_of("format", grant.format, (2,))
    grid = check_grid(grid, grant)[None]
    pilots = grid[..., grant.dmrs_symbols, :] * dmrs(grant).conj().astype(np.complex64)
    counts = heard_symbols(grant, grant.dmrs_symbols).sum(axis=-2)
    # Two slots' means differ by less noise than two symbols do.
    noise = pilot_noise(pilots.sum(axis=-2) / np.maximum(counts, 1), grant) * len(grant.dmrs_symbols)
    channel, _ = smooth_channel(pilots.sum(axis=-2), counts[None, None], noise, grant)
    at_data = at_symbols(channel, grant, grant.dmrs_symbols[1], grant.data_symbols)
    weighted, snr = _erase_punctured(equalise(grid[..., grant.data_symbols, :], at_data, noise), grant)
    return weighted[0], snr[0]
