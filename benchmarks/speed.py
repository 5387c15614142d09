"""Measure the figures of docs/performance.md, and with --write put them there."""

import argparse
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from narrowgate.cocotb_tests import BLOCKS, simulate
from narrowgate.cocotb_tests.blocks.transmitter import scenario_of, transmitter_frame
from narrowgate.golden import SAMPLE_RATE, Grant, transmit
from narrowgate.golden.channel import complex_noise
from narrowgate.golden.lut import DEFAULT_DESIGN

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
COMMAND = str(Path(sys.executable).with_name("narrowgate"))
#: What is measured, the goal, and the figure.
Rows = Iterator[tuple[str, str, str]]


def command(*words: object) -> tuple[float, float]:
    """Seconds, and the most memory in MB. A small process stands between, since a child starts as large as we are."""
    script = "import resource, subprocess as s, sys, time; t = time.perf_counter(); "
    script += "s.run(sys.argv[1:], check=True, stdout=s.DEVNULL, stderr=s.DEVNULL); "
    script += "print(time.perf_counter() - t, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    printed = subprocess.check_output([sys.executable, "-c", script, COMMAND, *map(str, words)])
    seconds, megabytes = map(float, printed.split())
    return seconds, megabytes / (1024 if sys.platform == "darwin" else 1)


def golden() -> Rows:
    grant, rng = Grant(tones=12, tbs=1000, resource_units=4), np.random.default_rng(0)

    def stamps(bits: np.ndarray, dtype: str) -> tuple[float, float]:
        start, sent = time.perf_counter(), transmit(grant, bits)
        to_grid = time.perf_counter() - start
        sent.waveform_as(dtype)
        return to_grid, time.perf_counter() - start

    for name, batch, goal, runs in (("one block", (), 20, 5000), ("batches of 64", (64,), 150, 500)):
        bits = rng.integers(0, 2, (*batch, grant.tbs), dtype=np.uint8)
        for dtype in ("complex128", "complex64"):
            to_grid, whole = np.median([[stamps(bits, dtype) for _ in range(runs)] for _ in range(7)], axis=1).T
            speeds = np.prod(batch) * grant.samples / SAMPLE_RATE / whole
            figure = f"{np.median(speeds):.0f} times ({min(speeds):.0f} to {max(speeds):.0f})"
            figure += f"; the last step takes {100 - 100 * np.median(to_grid / whole):.0f} %"
            yield f"Golden transmitter, {name}, {dtype}", f"{goal} times real time", figure


def cosimulation() -> Rows:
    dut, speeds = BLOCKS["transmitter"].dut(), []
    for per_cycle, repetitions in ((False, 64), (True, 1)):
        burst = transmit(Grant(tones=12, tbs=1000, repetitions=repetitions), b"speed")
        scenarios = [scenario_of("speed", [transmitter_frame(burst, DEFAULT_DESIGN)])]
        (outcome,) = simulate(dut, scenarios, per_cycle=per_cycle)
        assert outcome.mismatch is None
        start = time.perf_counter()
        simulate(dut, scenarios, per_cycle=per_cycle)
        speeds.append(outcome.cycles / (time.perf_counter() - start))
    figure = (
        f"{speeds[0] / speeds[1]:.0f} times: {speeds[0] / 1e3:,.0f} against {speeds[1] / 1e3:,.0f} thousand cycles/s"
    )
    yield "Whole-waveform co-simulation, over a per-cycle driver", "30 times", figure


def start_up() -> Rows:
    for words, goal in ((["--help"], "0.3 s"), (["tx", "--engine", "ideal"], "1 s"), (["verify"], "30 s")):
        times = [command(*words)[0] for _ in range(2 if words == ["verify"] else 8)][1:]
        yield f"`narrowgate {' '.join(words)}`", goal, f"{statistics.median(times):.2f} s"


def longest() -> Rows:
    grant = ("--spacing", 3.75, "--resource-units", 10, "--tbs", 256, "--modulation", "bpsk", "-o", "long.sigmf-meta")
    for engine in ("ideal", "lut"):
        runs = [command("tx", "--engine", engine, *grant, "--repetitions", count) for count in (128, 64, 32)]
        figure = f"{runs[0][1]:.0f} MB and {runs[0][0]:.1f} s; a half {runs[1][0]:.1f} s, a quarter {runs[2][0]:.1f} s"
        yield f"The longest transmission (47 s) to a file, `{engine}`", "500 MB, in proportional time", figure


def receiver() -> Rows:
    """A burst in each second, at 10 dB and 12 kHz off the centre, as rtl_sdr would save it."""
    rng, burst, runs = np.random.default_rng(0), transmit(Grant(tones=3, tbs=256, repetitions=2), b"hello").waveform, []
    for seconds in (60, 6):
        with open("air.cu8", "wb") as file:
            for _ in range(seconds):
                samples = complex_noise((SAMPLE_RATE,), 12.8, rng)
                samples[SAMPLE_RATE // 2 :][: len(burst)] += burst * np.exp(2j * np.pi * np.arange(len(burst)) / 160)
                file.write(np.clip(8 * samples.view(np.float32) + 128, 0, 255).astype(np.uint8).tobytes())
        words = ("rx", "air.cu8", "--sample-rate", "1.92M", "--tones", 3, "--tbs", 256, "--repetitions", 2)
        runs.append([command(*words) for _ in range(2)][-1])
    figure = f"{runs[0][0]:.1f} s and {runs[0][1]:.0f} MB; 6 s take {runs[1][1]:.0f} MB"
    yield "`rx` on 60 s with 60 bursts", "60 s, in the memory of 6 s", figure


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    software = f"{platform.system()}, Python {platform.python_version()}, numpy {np.__version__}"
    return f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}, with {software}."


def main() -> None:
    parts = {part.__name__: part for part in (golden, cosimulation, start_up, longest, receiver)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--write", action="store_true")
    args = parser.parse_args()
    if args.only and args.write:
        parser.error("--write needs every part")
    lines = ["| What | Goal | Measured |", "| --- | --- | --- |"]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for row in (row for name, part in parts.items() if args.only in (None, name) for row in part()):
            lines.append(f"| {' | '.join(row)} |")
            print(lines[-1], flush=True)
    if args.write:
        before, _, after = PAGE.read_text(encoding="utf-8").split("<!-- figures -->")
        figures = "\n".join(["", *lines, "", machine(), ""])
        PAGE.write_text("<!-- figures -->".join([before, figures, after]), encoding="utf-8")


if __name__ == "__main__":
    main()
