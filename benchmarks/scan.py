"""The time and the memory that `narrowgate scan` takes at 10 MS/s, on a band with three carriers among interference.

python benchmarks/scan.py [--plot FILE.png]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from narrowgate.golden import SAMPLE_RATE, Grant, Resampler, lut_waveform, transmit
from narrowgate.golden.channel import complex_noise
from narrowgate.golden.downlink import Cell, Downlink
from narrowgate.host.iq.formats import CI8

RATE, FRAMES = 10_000_000, 100


def placed(samples: np.ndarray, rate: float, offset_hz: float, rms: float) -> np.ndarray:
    wide = Resampler(rate, RATE)(samples.astype(np.complex64))[:RATE]
    level = np.sqrt(np.mean(abs(samples[samples != 0]) ** 2))
    return np.pad(wide, (0, RATE - len(wide))) * np.exp(2j * np.pi * offset_hz / RATE * np.arange(RATE)) * rms / level


def one_second() -> bytes:
    """Band-limited noise stands in for an LTE carrier of 5 MHz."""
    rng = np.random.default_rng(0)
    burst = np.pad(lut_waveform(transmit(Grant(tones=3, tbs=88, repetitions=4), b"hello")), (200_000, 400_000))
    band = complex_noise((RATE,), 0.1, rng) + placed(complex_noise((4_200_000,), 1, rng), 4.2e6, -1e6, 3)
    for cell_id, offset_hz in ((101, 3_006e3), (303, -3_686.5e3)):
        band += placed(Downlink(Cell(cell_id=cell_id)).waveform(0, 10 * FRAMES), SAMPLE_RATE, offset_hz, 1)
    return CI8.encode((band + placed(np.tile(burst, 3), SAMPLE_RATE, 4_203e3, 1)) / 16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot", metavar="FILE.png", help="of the first second")
    plot, second = parser.parse_args().plot, one_second()
    print("| Seconds | Carriers at (kHz) | Time (s) | Memory (MB) |\n" + "| --- " * 4 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for seconds in (1, 8):
            with open(path := Path(folder, "band.ci8"), "wb") as file:
                file.writelines([second] * seconds)
            command = [sys.executable, "-m", "narrowgate.host.cli", "scan", str(path), "--sample-rate", "10M", "--json"]
            start = time.perf_counter()
            with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
                watched, peak_mb = psutil.Process(process.pid), 0.0
                while process.poll() is None:
                    peak_mb = max(peak_mb, watched.memory_info().rss / 1e6)
                    time.sleep(0.01)
                found = json.loads(process.stdout.read())["carriers"]
            places = ", ".join(f"{carrier['offset_hz'] / 1e3:+,.1f}" for carrier in found)
            print(f"| {seconds} | {places} | {time.perf_counter() - start:.1f} | {peak_mb:.0f} |", flush=True)
            if plot and seconds == 1:
                subprocess.run([*command, "--plot", plot], stdout=subprocess.DEVNULL, check=True)


if __name__ == "__main__":
    main()
