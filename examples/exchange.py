"""A terminal and a base station meet over a noisy channel, and the terminal's transmitter is the simulated Verilog.

    python examples/exchange.py [--snr DB] [--engine rtl|lut] [--seed N]

Each side acts only on what it has decoded. The terminal is 10 km away, and its crystal is 20 ppm off.
"""

import argparse
import sys

from narrowgate.golden.terminal import BaseStation, MacElement, RadioPath, SimulatedCell, TerminalSettings, ccch_msg3
from narrowgate.host.engines import BurstMaker
from narrowgate.host.terminal import SimulatedLink, Terminal

READING, REPLY = b"21.5 C", b"report hourly"


def answer(sdu: MacElement) -> bytes | None:
    """The network's side of the application."""
    return REPLY if sdu.data == READING else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--snr", type=float, default=0, help="in dB, in both directions (default 0)")
    parser.add_argument("--engine", choices=("rtl", "lut"), default="rtl", help="lut needs no simulator")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    cell = SimulatedCell(BaseStation(answer=answer), args.seed)
    link = SimulatedLink(cell, RadioPath(snr_db=args.snr, distance_km=10, crystal_ppm=20), BurstMaker(args.engine))
    terminal = Terminal(link, TerminalSettings(msg3=ccch_msg3(b"sensor"), seed=args.seed))
    terminal.send(READING)
    for step in terminal.run(seconds=2):
        while cell.steps:
            if (heard := cell.steps.pop(0)).uplink:
                print(f"station  {heard}")
        print(f"terminal {step}", flush=True)
    for heard in cell.steps:
        print(f"station  {heard}")
    if terminal.failure:
        sys.exit(f"The terminal failed at {terminal.failure}")
    return 0 if [sdu.data for sdu in terminal.received] == [REPLY] else 1


if __name__ == "__main__":
    sys.exit(main())
