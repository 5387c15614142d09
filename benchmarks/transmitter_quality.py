"""The default LUT design's worst figures over every allocation and preamble, and how well bursts are recognised."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from narrowgate.golden import SAMPLE_RATE, Grant, Preamble, Transmission, lut_waveform, transmit
from narrowgate.golden.lut import DEFAULT_DESIGN
from narrowgate.golden.measure import compare_with_ideal, emission_mask, measure, off_power_dbm, power_spectrum
from narrowgate.golden.timing import MAX_SHIFT_HZ, Placement, amplifier_enable, placed_waveform
from narrowgate.golden.uplink.bursts import signal_of
from narrowgate.host.cli.console import print_table, progress

Burst = Transmission | Preamble
#: An amplifier whose gain follows the enable in a straight line, over 10 µs.
RAMP = np.full(19, 1 / 19)


def families(rng: np.random.Generator) -> Iterator[tuple[str, list[Burst]]]:
    """Each allocation at its shortest, where the ramps weigh most, and at four times that."""

    def sent(grant: Grant) -> Transmission:
        grant = replace(grant, cell_id=int(rng.integers(504)), group_hopping=True)
        return transmit(grant, rng.integers(0, 2, grant.tbs))

    for spacing, count in ((15, 12), (3.75, 48)):
        kinds = [{"modulation": m, "resource_units": n} for m in ("bpsk", "qpsk") for n in (1, 4)]
        kinds += [{"format": 2, "repetitions": n} for n in (1, 4)]
        grants = [Grant(spacing=spacing, tones=1, subcarrier=k, **kind) for k in range(count) for kind in kinds]
        yield f"1 tone, {spacing} kHz", list(map(sent, grants))
    for tones in (3, 6, 12):
        for modulation in ("qpsk", "16qam"):
            sizes = [(k, n) for k in range(0, 12, tones) for n in (1, 4)] * tones
            grants = [Grant(tones=tones, subcarrier=k, modulation=modulation, resource_units=n) for k, n in sizes]
            yield f"{tones} tones, {modulation.upper()}", list(map(sent, grants))
    for number, count in enumerate((48, 48, 144)):
        yield f"NPRACH format {number}", [Preamble(format=number, n_init=n) for n in range(count)]


def worst_figures(bursts: list[Burst]) -> list[str]:
    rows = []
    for burst in bursts:
        waveform = lut_waveform(burst)
        result = measure(waveform, sent=burst, delay=DEFAULT_DESIGN.delay)
        is_data = isinstance(burst, Transmission)
        in_band = result["in_band_margin_db"].value
        rows.append(
            [
                -emission_mask(power_spectrum(waveform, SAMPLE_RATE)).margin_db,
                -result["aclr_gsm_db"].value,
                result["occupied_bandwidth_khz"].value,
                max(result["evm_percent"].value, result["dmrs_evm_percent"].value or 0),
                compare_with_ideal(waveform, burst, DEFAULT_DESIGN.delay).evm_percent if is_data else np.nan,
                np.nan if in_band is None else -in_band,
                result.papr.peak_db,
            ]
        )
    worst = np.max(rows, axis=0) * [-1, -1, 1, 1, 1, -1, 1]
    return ["" if np.isnan(value) else f"{value:.1f}" for value in worst]


def timed_figures(bursts: list[Burst], rng: np.random.Generator) -> list[str]:
    """The worst EVM and mask about a shifted carrier; and OFF power and mask without and with the enable."""
    rows, delay = [], DEFAULT_DESIGN.delay
    for number, burst in enumerate(bursts):
        shift_hz = (MAX_SHIFT_HZ, -MAX_SHIFT_HZ, rng.uniform(-MAX_SHIFT_HZ, MAX_SHIFT_HZ))[number % 3]
        shifted = measure(
            placed_waveform(burst, Placement(shift_hz=shift_hz)), offset=shift_hz, sent=burst, delay=delay
        )
        row, signal = [shifted["evm_percent"].value, -shifted["mask_margin_db"].value], signal_of(burst)
        kind = {"spacing": getattr(signal, "spacing", 3.75), "is_preamble": isinstance(burst, Preamble)}
        plain, enable = np.pad(lut_waveform(burst), (0, len(RAMP))), np.pad(amplifier_enable(burst), (0, len(RAMP)))
        for waveform in (plain, plain * enable, plain * np.convolve(enable, RAMP)[: len(plain)]):
            padded, start = np.pad(waveform, 4000), 4000 + delay
            row += [max(off_power_dbm(padded, start, start + signal.samples, **kind).values())]
            row += [-emission_mask(power_spectrum(waveform, SAMPLE_RATE)).margin_db]
        rows.append(row)
    return [f"{value:.1f}" for value in np.max(rows, axis=0) * np.tile([1, -1], 4)]


def recognised(burst: Burst, snr_db: float, rng: np.random.Generator) -> bool:
    """Whether the burst, in noise and off frequency, measures without help as it does against what was sent."""
    clean = lut_waveform(burst)
    known = measure(clean, sent=burst, delay=DEFAULT_DESIGN.delay).quality.signal
    density = np.mean(np.abs(clean) ** 2) * 10 ** (-snr_db / 10) / (known.tones * known.spacing * 1e3)
    clean = np.pad(clean, rng.integers(0, 300, 2))
    noisy = clean + np.sqrt(density * SAMPLE_RATE / 2) * rng.normal(size=(len(clean), 2)) @ [1, 1j]
    turn = np.exp(2j * np.pi * rng.uniform(-500, 500) / SAMPLE_RATE * np.arange(len(noisy)))
    quality = measure(noisy * turn).quality
    # Format 2 can happen to be valid format 1, and the reverse.
    same = quality is not None and known in (quality.signal, replace(quality.signal, format=3 - quality.signal.format))
    return same and quality.evm_percent < 1.5 * 100 * 10 ** (-snr_db / 20) + 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=12, help="recognition trials of each family at each SNR")
    trials, rng = parser.parse_args().trials, np.random.default_rng(0)
    everything, rows, timed = list(families(rng)), [], []
    with progress("Measuring", len(everything)) as advance:
        for name, bursts in everything:
            picked = [bursts[n] for n in rng.integers(len(bursts), size=trials)]
            hits = [f"{sum(recognised(burst, snr, rng) for burst in picked)}/{trials}" for snr in (30, 20)]
            rows.append([name, len(bursts), *worst_figures(bursts), *hits])
            timed.append([name, *timed_figures(bursts, np.random.default_rng(0))])
            advance()
    figures = ["Mask dB", "ACLR dB", "OBW kHz", "EVM %", "Raw EVM %", "In-band dB", "PAPR dB"]
    print_table(["Signal", "Bursts", *figures, "Found at 30 dB", "at 20 dB"], rows)
    columns = ["Shifted: EVM %", "No enable: OFF dBm", "Switch: OFF dBm", "Ramp: OFF dBm"]
    print_table(["Signal", *(title for column in columns for title in (column, "Mask dB"))], timed)


if __name__ == "__main__":
    main()
