"""The terminal against our own base station: how often it gets in, how fast it listens, and how soon it answers.

    python benchmarks/terminal.py [access] [rivals] [speed] [latency] [--trials N]

Each trial has its own cell, moment of switching on, distance of up to 30 km and crystal of ±20 ppm. The SNR is 0 dB
in both directions, and the engine is `lut`. Speed and latency are measured on one core, and leave out the time
that the cell takes.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import time
from dataclasses import replace

import numpy as np

from narrowgate.golden import SAMPLE_RATE
from narrowgate.golden.channel import complex_noise
from narrowgate.golden.downlink import Block, Downlink, DownlinkReceiver, SearchSpace
from narrowgate.golden.terminal import BaseStation, RadioPath, SimulatedCell, TerminalSettings, ccch_msg3
from narrowgate.golden.terminal.station import STATION_CELL
from narrowgate.golden.timing import Placement
from narrowgate.golden.uplink.bursts import SentBurst
from narrowgate.host.cli.console import progress
from narrowgate.host.engines import BurstMaker
from narrowgate.host.terminal import SimulatedLink, Terminal

MS = SAMPLE_RATE // 1000
LONGEST_MS = 8000


def random_cell(rng: np.random.Generator) -> SimulatedCell:
    cell = replace(STATION_CELL, cell_id=int(rng.integers(504)))
    return SimulatedCell(BaseStation(cell, start=int(rng.integers(40960))), int(rng.integers(1 << 30)))


def random_path(rng: np.random.Generator) -> RadioPath:
    return RadioPath(snr_db=0, distance_km=rng.uniform(0, 30), crystal_ppm=rng.choice((-20, 20)))


def random_terminal(cell: SimulatedCell, rng: np.random.Generator, **settings: object) -> Terminal:
    settings = {"msg3": ccch_msg3(rng.bytes(9)), "seed": int(rng.integers(1 << 30))} | settings
    return Terminal(SimulatedLink(cell, random_path(rng)), TerminalSettings(**settings))


def connect(cell: SimulatedCell, terminals: list[Terminal]) -> bool:
    """Whether each gets a C-RNTI of its own, under which the station decoded its Msg3."""
    for _ in range(LONGEST_MS):
        for terminal in terminals:
            terminal.listen()
        if all(terminal.contention_resolved for terminal in terminals):
            decoded = {step.rnti: step.payload for step in cell.steps if step.kind == "Msg3" and step.payload}
            return all(decoded.get(each.modem.mac.rnti) == each.modem.mac.settings.msg3 for each in terminals)
    return False


def preambles(terminal: Terminal) -> list[int]:
    return [step.time for step in terminal.bursts if step.kind == "preamble"]


def access(trials: int) -> None:
    rng, good, at_once = np.random.default_rng(20), 0, 0
    with progress("Random access", trials) as advance:
        for _ in range(trials):
            terminal = random_terminal(cell := random_cell(rng), rng)
            good += (is_in := connect(cell, [terminal]))
            at_once += is_in and len(preambles(terminal)) == 1
            advance()
    print(f"Random access at 0 dB: {good} of {trials}, and {at_once} with their first preamble")


def rivals(trials: int) -> None:
    rng, good, collided = np.random.default_rng(21), 0, 0
    with progress("Two terminals", trials) as advance:
        for _ in range(trials):
            cell, n_init = random_cell(rng), int(rng.integers(12))
            pair = [random_terminal(cell, rng, n_init=n_init) for _ in range(2)]
            good += connect(cell, pair)
            collided += preambles(pair[0])[:1] == preambles(pair[1])[:1]
            advance()
    print(f"Two terminals: both get in in {good} of {trials}; in {collided} their first preambles were the same")


def speed() -> None:
    """The receiver in pieces of 1 ms, once it has read SIB1-NB, while a block comes for it every 40 ms."""
    rng, rnti, space, downlink = np.random.default_rng(0), 0x1001, SearchSpace(r_max=4), Downlink(STATION_CELL)
    camping_ms, measured_ms = 500, 5120
    for earliest in range(camping_ms + 20, camping_ms + measured_ms - 40, 40):
        downlink.send_data(rng.bytes(20), rnti, earliest=earliest, space=space, mcs=3, repetitions=2)
    samples = downlink.waveform(0, camping_ms + measured_ms)
    pieces = (samples + complex_noise(samples.shape, 128, rng)).astype(np.complex64).reshape(-1, MS)
    print("| The receiver watches | Blocks | Times real time |\n| --- | --- | --- |")
    watches = {"One RNTI in its search space": {rnti: space}, "One RNTI in every search space": {rnti: None}}
    for name, watch in watches.items():
        rounds = []
        for _ in range(4):
            receiver = DownlinkReceiver()
            receiver.listen(watch)
            receiver.push(pieces[:camping_ms].ravel())
            start = time.process_time()
            events = [event for piece in pieces[camping_ms:] for event in receiver.push(piece)]
            rounds.append(measured_ms / 1000 / (time.process_time() - start))
        blocks = sum(isinstance(event, Block) and event.carries == "data" and event.crc_ok for event in events)
        print(f"| {name} | {blocks} | {np.median(rounds[1:]):.1f} |", flush=True)


class TimedLink(SimulatedLink):
    """Measures how long after its latest samples a burst is ordered, has its first piece, and is whole."""

    def receive(self) -> tuple[int, np.ndarray]:
        received = super().receive()
        self._received_at = time.perf_counter()
        return received

    def queue(self, burst: SentBurst, placement: Placement) -> None:
        ordered = time.perf_counter()
        made = [time.perf_counter() for _ in BurstMaker().pieces(burst, placement)[1]]
        self.waited_ms = 1000 * (np.array([ordered, made[0], made[-1]]) - self._received_at)
        super().queue(burst, placement)


def answer_ms(rng: np.random.Generator, multi_tone: bool) -> np.ndarray:
    """From the piece of the downlink that ends the response."""
    link = TimedLink(random_cell(rng), random_path(rng))
    settings = TerminalSettings(msg3=ccch_msg3(rng.bytes(9)), multi_tone=multi_tone, seed=int(rng.integers(1 << 30)))
    next(step for step in Terminal(link, settings).run() if step.kind == "Msg3")
    return link.waited_ms


def latency(trials: int) -> None:
    rng = np.random.default_rng(22)
    print("| Msg3, in ms: median and 99 % | Ordered | Its first 4 ms made | All made |\n" + "| --- " * 4 + "|")
    for name, multi_tone in (("12 tones, for 4 ms", True), ("One tone, for 32 ms", False)):
        times = []
        answer_ms(rng, multi_tone)  # which may compile
        with progress("Latency", trials) as advance:
            for _ in range(trials):
                times.append(answer_ms(rng, multi_tone))
                advance()
        cells = [f"{median:.1f} and {worst:.1f}" for median, worst in np.percentile(times, (50, 99), axis=0).T]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="access|rivals|speed|latency", help="default: all four")
    parser.add_argument("--trials", type=int, default=100, help="rivals gets a fifth as many, latency twice")
    args = parser.parse_args()
    parts = {
        "access": lambda: access(args.trials),
        "rivals": lambda: rivals(args.trials // 5),
        "speed": speed,
        "latency": lambda: latency(2 * args.trials),
    }
    if unknown := set(args.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}, not {unknown.pop()}")
    for name in args.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
