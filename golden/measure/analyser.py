"""Lock on to a burst as a signal analyser does: from what was sent if that is known, otherwise from the burst alone."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ..dsp import Source
from ..receiver.synchronisation import Lock, read_grid
from ..uplink import NUMEROLOGIES, SAMPLE_RATE, Grant, Preamble, Transmission, dmrs
from ..uplink.grant import TONES
from ..uplink.nprach_formats import PREAMBLE_FORMATS
from .decisions import decide
from .envelope import sounding
from .nprach_quality import AVERAGED_PREAMBLES, nprach_quality
from .npusch_quality import AVERAGED_TONE_SLOTS, mixed, npusch_quality, slot_grids
from .quality import BLIND_EVM_PERCENT, Quality, decision_risk

#: How far from the centre the allocation is looked for.
_SEARCH_HZ = 180e3
_PROBE_SLOTS = 8
_TIMING_SAMPLES = 1 << 16
#: How far a slot or a symbol group may seem to reach past the burst's ends, and past the waveform's.
_EDGE_SAMPLES, _CUT_SAMPLES = 80, 6
#: How much better a slot boundary must fit to be preferred to the burst's own start.
_START_PREFERENCE = 1.3
_SURE_RISK = 0.1
#: A transmit filter smears the prefixes, which pulls the offset that they show towards the carrier.
_PREFIX_ERROR_HZ = 350
#: The error that noise leaves in the frequency of one tone, in subcarriers.
_TONE_ERROR = 0.015
#: The right DMRS explains nearly all of itself, and half of its mirror image.
_CLEAR_FIT = 0.75


def known_quality(waveform: np.ndarray, sent: Transmission | Preamble, delay: int = 0) -> Quality:
    """Measure a 1.92 MS/s waveform that lags the ideal one by about `delay` samples and has almost no offset."""
    if isinstance(sent, Preamble):
        starts, period, least = (
            delay + sent.shape.group_starts(sent.repetitions),
            sent.shape.group_samples,
            sent.shape.groups,
        )
    else:
        period, least = sent.grant.numerology.slot_samples, 1
        starts = delay + sent.grant.schedule.position * period
    starts = starts[starts + period <= len(waveform)]
    if len(starts) < least:
        raise ValueError("the waveform ends before the first slot or preamble does")
    if isinstance(sent, Preamble):
        return nprach_quality(waveform, starts, sent.format, sent.subcarriers)
    rotated = sent.rotated
    return npusch_quality(waveform, starts, sent.grant, lambda _, which: rotated[which])


def _prefix_lock(
    burst: np.ndarray, size: int, period: int, prefixes: list[tuple[int, int]]
) -> tuple[np.ndarray, np.ndarray]:
    """For each place in a period where it might start: how badly the prefixes repeat, and the offset they show.

    `prefixes` are the (start, length) of the runs that recur, negated, `size` samples later. The offset is
    known only to within a subcarrier.
    """
    early, late = burst[:-size], burst[size:]
    sums: list[np.ndarray] = []
    for values in (late * early.conj(), (np.abs(early) ** 2 + np.abs(late) ** 2) / 2):
        folded = np.pad(values, (0, -len(values) % period)).reshape(-1, period).sum(axis=0)
        running, at = np.append(0, np.cumsum(np.tile(folded, 2))), np.arange(period)
        sums.append(np.sum([running[at + start + length] - running[at + start] for start, length in prefixes], axis=0))
    return 1 - np.abs(sums[0]) / np.maximum(sums[1], 1e-30), np.angle(-sums[0]) / (2 * np.pi) * SAMPLE_RATE / size


def _whole_periods(phase: int, period: int, span: tuple[int, int]) -> np.ndarray:
    """The starts, `phase` plus whole periods, of those that lie within `span`."""
    return np.arange(span[0] + (phase - span[0]) % period, span[1] - period + 1, period)


def _until_silent(power: np.ndarray) -> int:
    """How many periods come before the first that has lost its power: a gap, or the burst's end."""
    return int(np.argmin(np.append(power > np.median(power[:4]) / 4, False))) or len(power)


def _bin_powers(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frequency of the subcarriers within the search range, and their power in each window."""
    size = windows.shape[-1]
    k = np.arange(-(reach := round(_SEARCH_HZ * size / SAMPLE_RATE)), reach)
    spectrum = np.fft.fft(windows * np.exp(-1j * np.pi * np.arange(size) / size))
    return (k + 0.5) * SAMPLE_RATE / size, np.abs(spectrum[..., k]) ** 2


def _occupied(frequency: np.ndarray, power: np.ndarray, spacing: float) -> tuple[int, float]:
    """The number of tones that best explains these subcarrier powers, and the frequency of the lowest."""
    sums = {tones: np.convolve(power, np.ones(tones), "valid") for tones in (TONES if spacing == 15 else (1,))}
    tones = max(sums, key=lambda count: sums[count].max() ** 2 / count)
    return tones, frequency[sums[tones].argmax()]


def _allocations(tones: int, lowest: float, spacing: float) -> Iterator[tuple[Grant, float]]:
    """Each allocation and modulation that has its lowest tone at `lowest` Hz, with the carrier that it implies."""
    grid = NUMEROLOGIES[spacing]
    carriers = {k: lowest - grid.half_steps(k) * spacing * 500 for k in range(0, grid.subcarriers, tones)}
    if tones == 1:  # it runs on without a break in phase, and so does not show which subcarrier it is
        k = min(carriers, key=lambda k: abs(carriers[k]))
        for number, modulation in ((1, "qpsk"), (1, "bpsk"), (2, "bpsk")):
            yield Grant(format=number, spacing=spacing, tones=1, subcarrier=k, modulation=modulation), carriers[k]
    else:
        for k, carrier in carriers.items():
            for modulation in ("qpsk", "16qam"):
                yield Grant(tones=tones, subcarrier=k, modulation=modulation), carrier


def _tone_offset(windows: np.ndarray) -> float:
    """In Hz, the frequency of a tone near zero, from the middle of each FFT window, which no filter disturbs."""
    eighth = windows.shape[-1] // 8
    turn = np.vdot(windows[..., eighth : 4 * eighth].sum(axis=-1), windows[..., 4 * eighth : -eighth].sum(axis=-1))
    return float(np.angle(turn) / (2 * np.pi) * SAMPLE_RATE / (3 * eighth))


def _blind_npusch(
    waveform: np.ndarray, probe: np.ndarray, rise: int, span: tuple[int, int], spacing: float
) -> Quality | None:
    grid = NUMEROLOGIES[spacing]
    period, prefixes = grid.slot_samples, [(at - n, n) for at, n in zip(grid.symbol_starts, grid.prefixes, strict=True)]
    span = span[0], span[1] + grid.guard
    mismatch, offsets = _prefix_lock(probe, grid.fft_size, period, prefixes)
    best = int(mismatch.argmin())
    # The prefixes show the symbols, but hardly which of them opens a slot.
    phases = [rise + best + start for start, _ in prefixes[: 1 if grid.guard else None]]
    starts = _whole_periods(phases[0], period, span)[:_PROBE_SLOTS]
    if not len(starts):
        return None
    windows = np.array(grid.symbol_starts)[:, None] + np.arange(grid.fft_size) - grid.prefixes[-1] // 2
    frequency, power = _bin_powers(mixed(waveform, starts, windows, offsets[best]))
    tones, lowest = _occupied(frequency + offsets[best], power.mean(axis=(0, 1)), spacing)
    if tones == 1:
        lowest += _tone_offset(mixed(waveform, starts, windows, lowest))
    errors = np.array([0, -1, 1, -2, 2]) * (_PREFIX_ERROR_HZ if tones > 1 else _TONE_ERROR * spacing * 1e3)
    lags = range(-6, 7, min(6, 24 // tones)) if tones > 1 else (0,) if spacing == 15 else (0, -48, 48)

    def measured(grant: Grant, carrier: float, start: int, slots: int) -> Quality:
        starts = _whole_periods(start, period, span)[:slots]
        allocated = slot_grids(waveform, starts, grid, carrier)[..., grant.subcarriers]
        starts = starts[: _until_silent(np.sum(np.abs(allocated) ** 2, (1, 2)))]
        return npusch_quality(waveform, starts, grant, lambda grids, _: decide(grids, grant)[0], carrier)

    def rough_evm(grant: Grant, carrier: float, start: int) -> float:
        starts = _whole_periods(start, period, span)[:_PROBE_SLOTS]
        return decide(slot_grids(waveform, starts, grid, carrier), grant)[1] if len(starts) else np.inf

    def best_at(phase: int) -> tuple[float, Grant, float, int]:
        trials = []
        for grant, carrier in _allocations(tones, lowest, spacing):
            evm, near, start = min(
                (rough_evm(grant, *at), *at) for at in product(carrier + errors, np.add(phase, lags))
            )
            if evm < 2 * BLIND_EVM_PERCENT[grant.modulation]:
                evm = measured(grant, near, start, _PROBE_SLOTS).evm_percent
            # Three tones moved by 45 kHz almost fit, so a near tie goes to the carrier nearer the centre.
            trials.append((decision_risk(evm + 1, grant.modulation) * (1 + abs(carrier) / 500e3), grant, near, start))
        return min(trials, key=lambda trial: trial[0])

    # A burst usually begins with a slot. If that fits well, the other places need no trial.
    phases.sort(key=lambda phase: (phase - rise + _EDGE_SAMPLES) % period)
    chosen = best_at(phases[0])
    if chosen[0] > _SURE_RISK:
        others = (trial for trial in map(best_at, phases[1:]) if trial[0] * _START_PREFERENCE < chosen[0])
        chosen = min(others, key=lambda trial: trial[0], default=chosen)
    return measured(*chosen[1:], AVERAGED_TONE_SLOTS) if np.isfinite(chosen[0]) else None


def _blind_nprach(
    waveform: np.ndarray, probe: np.ndarray, rise: int, span: tuple[int, int], number: int
) -> Quality | None:
    shape = PREAMBLE_FORMATS[number]
    period, size, spacing = shape.group_samples, shape.fft_size, SAMPLE_RATE / shape.fft_size
    if span[1] - span[0] < shape.groups * period:
        return None
    mismatch, offsets = _prefix_lock(probe, size, period, [(0, period - size)])
    best = int(mismatch.argmin())
    starts = _whole_periods(rise + best, period, span)[: AVERAGED_PREAMBLES * shape.groups]
    if len(starts) < shape.groups:
        return None
    windows = shape.prefix // 2 + np.arange(shape.symbols * size).reshape(shape.symbols, size)
    frequency, power = _bin_powers(mixed(waveform, starts, windows, offsets[best]))
    subcarriers = np.rint(frequency[power.sum(axis=1).argmax(axis=1)] / spacing + (shape.subcarriers - 1) / 2).astype(
        int
    )
    subcarriers = subcarriers[: _until_silent(power.sum(axis=1).max(axis=1))]
    starts = starts[: len(subcarriers)]
    if len(starts) < shape.groups or not np.diff(subcarriers[: shape.groups]).any():  # a preamble hops
        return None

    def measured(shift: int, groups: int | None) -> Quality:
        return nprach_quality(waveform, starts[:groups], number, subcarriers - shift, offsets[best] + shift * spacing)

    # The phase restarts with each group. Only in format 0 does that tell the subcarriers apart, and only in fours.
    shifts = sorted(range(-2, 3), key=lambda shift: abs(offsets[best] + shift * spacing))[: 4 if number == 0 else 1]
    shift = min(shifts, key=lambda shift: measured(shift, 2 * shape.groups).evm_percent)
    stride = 4 if number == 0 else 1
    shift += stride * -(-max(0, subcarriers.max() - shift - shape.subcarriers + 1) // stride)
    shift += stride * (min(0, subcarriers.min() - shift) // stride)
    first = measured(shift, 2 * shape.groups)
    return measured(shift, None) if _is_locked(first) else None


def _is_locked(quality: Quality) -> bool:
    return quality.evm_percent < BLIND_EVM_PERCENT[quality.signal.modulation]


def blind_quality(waveform: np.ndarray) -> Quality | None:
    """Recognise and measure one NPUSCH or NPRACH burst at 1.92 MS/s; None if it is neither, or too poor.

    The reference is rebuilt from hard decisions. The allocation must lie within ±180 kHz.
    """
    on = np.flatnonzero(sounding(waveform, SAMPLE_RATE))
    rise, fall = int(on[0]), int(on[-1]) + 1
    span = max(rise - _EDGE_SAMPLES, -_CUT_SAMPLES), min(fall + _EDGE_SAMPLES, len(waveform) + _CUT_SAMPLES)
    probe = waveform[rise : min(fall, rise + _TIMING_SAMPLES)]
    if len(probe) < NUMEROLOGIES[15].slot_samples:
        return None
    spectrum = np.fft.fft(probe, 2 * len(probe))  # noise from far outside the channel would blur the prefixes
    probe = np.fft.ifft(spectrum * np.exp(-((np.fft.fftfreq(len(spectrum), 1 / SAMPLE_RATE) / 250e3) ** 4)))[
        : len(probe)
    ]
    found = [_blind_npusch(waveform, probe, rise, span, spacing) for spacing in NUMEROLOGIES]
    found += [_blind_nprach(waveform, probe, rise, span, number) for number in range(len(PREAMBLE_FORMATS))]
    locked = [quality for quality in found if quality is not None and _is_locked(quality)]
    return min(locked, key=lambda quality: quality.evm_percent, default=None)


def is_mirror_image(waveform: np.ndarray, quality: Quality) -> bool:
    """Whether one tone of QPSK has I and Q swapped. Its data is then as valid as before, and only its DMRS is not.

    In BPSK even the DMRS turns into another cell's, so nothing shows it.
    """
    signal, grid = quality.signal, NUMEROLOGIES[quality.signal.spacing if quality.signal.channel == "npusch" else 15]
    if (signal.channel, signal.tones, signal.modulation) != ("npusch", 1, "qpsk") or quality.periods < 16:
        return False

    def best_fit(samples: np.ndarray, subcarrier: int, carrier: float) -> float:
        """The share of the first resource unit's DMRS that the likeliest of the 16 sequences explains."""
        grant = Grant(spacing=signal.spacing, tones=1, subcarrier=subcarrier, modulation="qpsk", resource_units=1)
        heard = read_grid(Source(samples), grant, Lock(quality.start, carrier))[0, :, grant.dmrs_symbols[0], 0]
        sequences = np.array([dmrs(replace(grant, cell_id=cell)).ravel() for cell in range(16)])
        # The carrier is known only roughly, so the phase may turn a little from slot to slot.
        turns = np.exp(2j * np.pi * np.outer(np.arange(16), np.linspace(-0.04, 0.04, 9)))
        return float((abs(heard * sequences.conj() @ turns) ** 2).max() / (16 * np.vdot(heard, heard).real))

    mirrored = best_fit(waveform.conj(), grid.subcarriers - 1 - signal.subcarrier, -quality.carrier_offset)
    return mirrored > _CLEAR_FIT > best_fit(waveform, signal.subcarrier, quality.carrier_offset)
