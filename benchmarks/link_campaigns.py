"""The tables of docs/link-simulation.md and docs/satellites.md.

Each prints as Markdown; figures in brackets are 95 % intervals.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from joblib import Parallel, delayed

from narrowgate.golden import Grant, LutDesign, Preamble, Receiver, lut_waveform, transmit
from narrowgate.golden.channel import FRONT_ENDS, FrontEnd
from narrowgate.golden.channel.drift import DRIFTS
from narrowgate.golden.receiver import TRACKERS, TurboCode
from narrowgate.host.link import REFERENCE_CHANNELS, Link, Point, snr_at, sweep

Run = Callable[[Link, float, int], Point]
Rows = Iterator[tuple[object, ...]]

#: TS 36.104 §8.5.1: reference channel, and the required SNR by repetitions.
FORMAT_1 = {
    "A16-1": {1: -1.9, 16: -9.2, 64: -12.2},
    "A16-2": {1: -2.1, 16: -8.8, 64: -12.6},
    "A16-3": {2: -3.0, 16: -8.1, 64: -11.4},
    "A16-4": {2: -0.6, 16: -6.8, 64: -10.5},
    "A16-5": {2: -0.7, 16: -6.4, 64: -10.1},
    "A16-7": {1: 9.1},
}
#: §8.5.2, by spacing.
FORMAT_2 = {3.75: {1: 7.0, 16: -5.3, 64: -10.9}, 15: {1: 6.3, 16: -3.9, 64: -9.5}}
#: §8.5.3, by repetitions and channel, for formats 0, 1 and 2.
NPRACH = {
    (8, "awgn"): (-2.1, -2.1, -1.0),
    (8, "epa"): (6.1, 6.1, 9.0),
    (32, "awgn"): (-6.8, -6.8, -5.1),
    (32, "epa"): (0.5, 0.5, 2.2),
}
#: TS 36.108 §8.5, where they are still provisional. Format 1, by reference channel, repetitions and segment in ms:
#: the required SNR in NTN-TDLA100 on one antenna and on two, and then the same in NTN-TDLC5.
SATELLITE_FORMAT_1 = {("A7-1", 4, 256): (-2.0, -5.4, -3.6, -6.5), ("A7-2", 16, 16): (-3.2, -7.1, -4.0, -7.8)}
#: Format 2 with 16 repetitions, by spacing and segment; and NPRACH, by format and repetitions. One antenna, and two.
SATELLITE_FORMAT_2 = {(3.75, 128): (1.8, -3.9), (15, 32): (5.1, -3.3)}
SATELLITE_NPRACH = {(0, 8): (13.3, 6.0), (1, 8): (13.7, 6.1), (0, 16): (9.8, 1.6), (1, 16): (9.6, 1.7)}
#: Luján et al. (2019): the SNR of 10 % BLER for TBS 256 on one tone, by modulation, resource units and repetitions.
PUBLISHED_AWGN = {
    ("bpsk", 10): (-4.4, -7.4, -10.4, -16.5, -25.5),
    ("qpsk", 8): (-3.4, -6.5, -9.5, -15.5, -24.5),
    ("bpsk", 6): (-1.6, -5.1, -8.1, -14.2, -23.2),
    ("qpsk", 5): (-1.4, -4.4, -7.4, -13.4, -22.5),
    ("qpsk", 4): (-0.3, -3.4, -6.4, -12.5, -21.5),
    ("qpsk", 3): (1.4, -2.1, -5.1, -11.1, -20.2),
    ("qpsk", 2): (4.5, -0.3, -3.3, -9.3, -18.4),
}
_LONGEST_WALK_DB = 20


def crossing(
    run: Run, link: Link, guess: float, blocks: int, step: float = 1.0, level: float = 0.1, measure: str = "bler"
) -> tuple[float, float, float] | None:
    """The SNR at which `measure` reaches `level`, and its interval. A short run finds the place first."""
    sign, names = (1 if measure == "throughput" else -1), (measure, f"{measure}_low", f"{measure}_high")

    def walk(start: float, count: int, keys: tuple[str, ...], stride: float) -> list[Point] | None:
        points = [run(link, start, count)]
        while points[-1].snr_db - points[0].snr_db < _LONGEST_WALK_DB:
            if any(sign * (points[-1].to_dict()[key] - level) < 0 for key in keys):
                points.append(run(link, points[-1].snr_db + stride, count))
            elif any(sign * (points[0].to_dict()[key] - level) >= 0 for key in keys):
                points.insert(0, run(link, points[0].snr_db - stride, count))
            else:
                return points
        return None

    rough = walk(guess, max(blocks // 8, 8), names[:1], 2 * step)
    points = rough and walk(round(snr_at(rough, level, measure), 2) - step / 2, blocks, names, step)
    if not points:
        return None
    value, *ends = (snr_at(points, level, name) for name in names)
    return value, min(ends), max(ends)


def decibels(found: tuple[float, float, float] | None, digits: int = 1) -> str:
    if found is None:
        return "not reached"
    value, low, high = found
    return f"{value:.{digits}f} ±{max(high - value, value - low, 10**-digits):.{digits}f}"


def percent(point: Point, measure: str = "bler") -> str:
    row = point.to_dict()
    return "{:.3g} % ({:.2g} to {:.2g})".format(*(100 * row[measure + end] for end in ("", "_low", "_high")))


def format1(run: Run) -> Rows:
    yield "Channel", "Repetitions", "Required (dB)", "Measured (dB)", "Margin (dB)", "Transmissions at each SNR"
    for name, rows in FORMAT_1.items():
        for repetitions, required in rows.items():
            grant = Grant(**REFERENCE_CHANNELS[name], repetitions=repetitions)
            link = Link(signal=grant, channel="etu", doppler_hz=1, antennas=2, transmissions=4)
            draws = {1: 2000, 2: 2000, 16: 120, 64: 30}[repetitions]
            found = crossing(run, link, required - 5, draws, 1.0, 0.7, "throughput")
            yield name, repetitions, required, decibels(found), f"{required - found[0]:.1f}", f"{12 * draws:,}"


def satellite_format1(run: Run) -> Rows:
    yield "Signal", "Channel", "Antennas", "Required (dB)", "Ramp (dB)", "Constant (dB)", "Margin (dB)"
    for (name, repetitions, segment_ms), row in SATELLITE_FORMAT_1.items():
        grant = Grant(**REFERENCE_CHANNELS[name], repetitions=repetitions, segment_ms=segment_ms)
        for (channel, antennas), required in zip(product(("ntn-tdla100", "ntn-tdlc5"), (1, 2)), row, strict=True):
            link = Link(signal=grant, channel=channel, antennas=antennas, transmissions=4)
            links = (replace(link, drift=drift) for drift in DRIFTS)
            found = [crossing(run, each, required - 5, 100, 1.0, 0.7, "throughput") for each in links]
            margin = required - max(value for value, _, _ in found)
            yield name, channel.upper(), antennas, required, *map(decibels, found), f"{margin:.1f}"


def satellite_detection(run: Run) -> Rows:
    yield "Signal", "Antennas", "Required (dB)", "Missed there", "False alarms", "Trials"
    links = {}
    for (spacing, segment_ms), row in SATELLITE_FORMAT_2.items():
        grant = Grant(format=2, spacing=spacing, repetitions=16, segment_ms=segment_ms)
        links[f"Format 2, {spacing} kHz"] = Link(signal=grant, channel="ntn-tdla100", drift="ramp"), row, 10_000
    for (number, repetitions), row in SATELLITE_NPRACH.items():
        preamble = Preamble(format=number, repetitions=repetitions)
        link = Link(signal=preamble, channel="ntn-tdla100", front_end=FrontEnd(cfo_hz=200))
        links[f"NPRACH format {number}, {repetitions} repetitions"] = link, row, 3000
    for name, (link, row, trials) in links.items():
        for antennas, required in enumerate(row, 1):
            point = run(replace(link, antennas=antennas), required, trials)
            yield name, antennas, required, percent(point), percent(point, "false_alarm"), trials


def _detection(run: Run, link: Link, required: float, guess: float, trials: int, step: float) -> tuple[object, ...]:
    found, there = crossing(run, link, guess, trials, step, 0.01), run(link, required, trials)
    return (
        required,
        decibels(found),
        f"{required - found[0]:.1f}",
        percent(there),
        percent(there, "false_alarm"),
        trials,
    )


_DETECTION = "Required (dB)", "Measured (dB)", "Margin (dB)", "Missed at the required SNR", "False alarms", "Trials"


def format2(run: Run) -> Rows:
    yield "Spacing (kHz)", "Repetitions", *_DETECTION
    for spacing, rows in FORMAT_2.items():
        for repetitions, required in rows.items():
            link = Link(signal=Grant(format=2, spacing=spacing, repetitions=repetitions), channel="epa", antennas=2)
            trials = {1: 50_000, 16: 15_000, 64: 5000}[repetitions]
            yield spacing, repetitions, *_detection(run, link, required, required - 5, trials, 1.0)


def wrong_grants(run: Run) -> Rows:
    """Strong format 2 bursts, looked for blindly under a grant that is wrong in one thing."""
    yield "What is wrong", "Bursts", "That give an ACK or a NACK"
    for seed, field in enumerate((None, "rnti", "cell_id", "repetitions")):
        trials = (delayed(_gives_a_verdict)(field, [seed, n]) for n in range(2000))
        yield field or "nothing", 2000, sum(Parallel(-1)(trials))


def _gives_a_verdict(field: str | None, seed: list[int]) -> bool:
    rng = np.random.default_rng(seed)
    choices = {"rnti": range(1, 65524), "cell_id": range(504), "repetitions": (1, 2, 4, 8, 16)}
    drawn = {name: rng.choice(allowed, 2, replace=False).tolist() for name, allowed in choices.items()}
    spacing, slot = (15, 2 * int(rng.integers(10))) if rng.random() < 0.75 else (3.75, int(rng.integers(5)))
    grant = Grant(format=2, spacing=spacing, subcarrier=int(rng.integers(12)), **{n: v[0] for n, v in drawn.items()})
    sent = transmit(replace(grant, frame=int(rng.integers(2)), slot=slot), bool(rng.integers(2)))
    samples = np.pad(lut_waveform(sent), 20_000)
    noise = abs(samples).max() ** 2 * grant.numerology.fft_size / 10 ** (rng.uniform(10, 45) / 10)
    heard = FrontEnd(cfo_hz=rng.uniform(-30e3, 30e3)).apply(samples[None], noise, rng)
    wanted = replace(grant, **{field: drawn[field][1]}) if field else grant
    return any(burst.ok for burst in Receiver(search_frame=True, search_slot=True).find_bursts(heard, wanted))


def nprach(run: Run) -> Rows:
    yield "Format", "Repetitions", "Channel", *_DETECTION
    for (repetitions, channel), row in NPRACH.items():
        for preamble_format, required in enumerate(row):
            fading = channel != "awgn"
            link = Link(
                signal=Preamble(format=preamble_format, repetitions=repetitions),
                channel=channel,
                doppler_hz=1 * fading,
                antennas=2,
                front_end=FrontEnd(cfo_hz=200 * fading),
            )
            trials = (4000 if repetitions == 8 else 2000) // (2 if preamble_format == 2 else 1)
            results = _detection(run, link, required, required - 7, trials, 1 + fading)
            yield preamble_format, repetitions, channel.upper(), *results


def nprach_noise(run: Run) -> Rows:
    """The limit of 0.1 % needs more trials than the rows above have."""
    yield "Format", "Repetitions", "False alarms", "Trials"
    for preamble_format, repetitions, trials in ((0, 8, 30_000), (1, 8, 30_000), (2, 8, 10_000)):
        link = Link(signal=Preamble(format=preamble_format, repetitions=repetitions), antennas=2)
        yield preamble_format, repetitions, percent(run(link, 0, trials), "false_alarm"), trials


def awgn(run: Run) -> Rows:
    """Our SNR less the published one, with a known channel."""
    repetitions, receiver = {1: 2000, 2: 2000, 4: 1000, 16: 500, 128: 200}, Receiver(code=TurboCode())
    yield "Modulation", "RUs", *(f"{count} repetition{'s' * (count > 1)}" for count in repetitions)
    for (modulation, units), row in PUBLISHED_AWGN.items():
        cells = []
        for (count, blocks), published in zip(repetitions.items(), row, strict=True):
            grant = Grant(tones=1, tbs=256, modulation=modulation, resource_units=units, repetitions=count)
            found = crossing(run, Link(signal=grant, sync="known", receiver=receiver), published, blocks, 0.3)
            cells.append(decibels(tuple(snr - published for snr in found), 2))
        yield modulation.upper(), units, *cells


def trackers(run: Run) -> Rows:
    """The search, which all trackers share, is left out: the front ends keep everything but their offsets."""
    yield "Front end", "Repetitions", *TRACKERS
    for name in ("usrp", "hackrf", "rtl-sdr"):
        for repetitions, blocks, guess in ((1, 600, 0), (4, 300, -5), (16, 160, -9)):
            grant = Grant(tones=1, tbs=56, modulation="qpsk", resource_units=1, repetitions=repetitions)
            link = Link(signal=grant, front_end=replace(FRONT_ENDS[name], cfo_hz=0, sfo_ppm=0))
            links = (replace(link, receiver=Receiver(tracker=tracker)) for tracker in TRACKERS)
            found = (crossing(run, each, guess + 2 * rank, blocks) for rank, each in enumerate(links))
            yield name, repetitions, *map(decibels, found)


def lut(run: Run) -> Rows:
    """Every variant meets the same payloads and the same noise, so differences are finer than the intervals."""
    variants = {
        "ideal": None,
        "lut, 12 bits, exact prefix": LutDesign(exact_prefix=True),
        "lut, 12 bits (default)": LutDesign(),
        "lut, 8 bits": LutDesign(word_length=8),
        "lut, 6 bits": LutDesign(word_length=6),
    }
    grants = {
        "12 tones, QPSK, TBS 136": (Grant(tbs=136, resource_units=1), 2.6),
        "12 tones, 16QAM, TBS 440": (Grant(tbs=440, modulation="16qam", resource_units=1), 12.3),
        "1 tone, QPSK, TBS 104": (Grant(**REFERENCE_CHANNELS["A15-1"]), 4.0),
    }
    yield "Transmitter", *grants
    for name, design in variants.items():
        engine = {} if design is None else {"engine": "lut", "design": design}
        cells = []
        for grant, guess in grants.values():
            link = Link(signal=grant, sampled=True, **engine)
            cells.append(decibels(crossing(run, link, guess, 2000 if grant.tones > 1 else 800, 0.5), 2))
        yield name, *cells


def search(run: Run) -> Rows:
    """What it costs to know nothing: the SNR of 10 % BLER, in AWGN on one antenna."""
    yield "Signal", "Scheduled, ideal radio", "Search, USRP grade", "Search, RTL-SDR grade"
    signals = {
        "12 tones, TBS 136": (Grant(**REFERENCE_CHANNELS["A16-5"]), 3),
        "12 tones, TBS 136, 16 repetitions": (Grant(**REFERENCE_CHANNELS["A16-5"], repetitions=16), -9),
        "1 tone, TBS 32": (Grant(**REFERENCE_CHANNELS["A16-2"]), -2),
        "Format 2": (Grant(format=2), -3),
        "NPRACH format 0, 8 repetitions": (Preamble(repetitions=8), -9),
    }
    for name, (signal, guess) in signals.items():
        cells = [crossing(run, Link(signal=signal), guess, 2000)]
        for grade in ("usrp", "rtl-sdr"):
            cells.append(crossing(run, Link(signal=signal, front_end=FRONT_ENDS[grade]), guess + 2, 120, 1.5))
        yield name, *map(decibels, cells)


_TERRESTRIAL = format1, format2, wrong_grants, nprach, nprach_noise, awgn, trackers, lut, search
CAMPAIGNS = {table.__name__: table for table in (*_TERRESTRIAL, satellite_format1, satellite_detection)}


def _run(workers: int | None, link: Link, snr_db: float, blocks: int) -> Point:
    return sweep(link, snr_db, blocks, workers=workers)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(CAMPAIGNS)} (default: all)")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    args = parser.parse_args()
    if unknown := set(args.tables) - set(CAMPAIGNS):
        parser.error(f"there is no table {unknown.pop()}")
    for name in args.tables or CAMPAIGNS:
        print(f"\n{name}\n")
        for number, row in enumerate(CAMPAIGNS[name](partial(_run, args.workers))):
            print("|", " | ".join(map(str, row)), "|" + ("\n" + "| --- " * len(row) + "|") * (number == 0), flush=True)


if __name__ == "__main__":
    main()
