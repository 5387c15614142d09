"""A device and a base station meet over a noisy channel, and the device's transmitter is the simulated Verilog.

    python examples/exchange.py [--snr DB] [--engine rtl|lut] [--seed N]

Each side acts only on what it has decoded, apart from what higher layers would have agreed: the RNTI, the NPRACH
resource and the search space. A DCI N0 stands in for the random access response, which belongs to the MAC.
"""

import argparse
import sys
from dataclasses import replace

import numpy as np

from narrowgate.golden import SAMPLE_RATE, Grant, Preamble, Transmission, transmit
from narrowgate.golden.channel import FrontEnd
from narrowgate.golden.downlink import Cell, DciN0, Downlink, Reception, SearchSpace, receive_downlink
from narrowgate.golden.receiver import Burst, receive
from narrowgate.host.engines import make_waveform

CARRIER_HZ, CRYSTAL_PPM = 900e6, 20
RNTI, SPACE, NPRACH_REPETITIONS, ACK_REPETITIONS = 0x4601, SearchSpace(r_max=8), 8, 4
READING, REPLY = b"21.5 C", b"report hourly"


class Air:
    """The channel in both directions. The device's crystal is wrong, and it corrects by what it has measured."""

    def __init__(self, snr_db: float, engine: str, rng: np.random.Generator) -> None:
        self.snr, self.engine, self.rng = 10 ** (snr_db / 10), engine, rng
        self.offset_hz = -CARRIER_HZ * CRYSTAL_PPM * 1e-6
        self.measured_offset_hz = 0.0

    def down(self, downlink: Downlink, start: int, stop: int, **hints: object) -> Reception:
        """What the device makes of subframes `start` to `stop`."""
        samples = downlink.waveform(start, stop, gains=np.exp(2j * np.pi * self.rng.random(2)))
        radio = FrontEnd(cfo_hz=self.offset_hz, sfo_ppm=CRYSTAL_PPM, timing_offset=-1920 * self.rng.random())
        found = receive_downlink(radio.apply(samples[None], 128 / self.snr, self.rng)[0], **hints)
        if found.failure:
            sys.exit(f"The device failed at {found.failure}")
        self.measured_offset_hz = found.cfo_hz
        return found

    def up(self, sent: Transmission | Preamble, expected: Grant | Preamble) -> Burst:
        """What the base station, which looks for `expected`, makes of the device's burst."""
        samples = make_waveform(sent, self.engine).to_array()
        occupied_hz = 3750 if isinstance(sent, Preamble) else 1000 * sent.grant.spacing * sent.grant.tones
        noise = np.mean(abs(samples) ** 2) * SAMPLE_RATE / occupied_hz / self.snr
        radio = FrontEnd(cfo_hz=self.measured_offset_hz - self.offset_hz, timing_offset=20 * self.rng.random())
        burst = receive(radio.apply(np.pad(samples, 3840)[None], noise, self.rng), expected, max_offset_hz=500)
        if burst is None or not burst.ok:
            sys.exit(f"The base station did not receive {expected}")
        return burst


def say(side: str, text: str) -> None:
    print(f"{side:<8}{text}", flush=True)


def exchange(air: Air, cell: Cell, now: int) -> tuple[bytes, bytes, bool]:
    """The reading as the base station got it, the reply as the device got it, and the acknowledgement."""
    downlink = Downlink(cell)
    camped = air.down(downlink, now, now + 330)
    say("device", f"found {camped.cell}, {camped.cfo_hz:+,.0f} Hz off, at an SNR of {camped.snr_db:.1f} dB")
    say("device", f"read the MIB, in frame {camped.frame}, and SIB1-NB: network {camped.sib1 and camped.sib1.plmns[0]}")
    known = {"cell": camped.cell, "rnti": RNTI, "space": SPACE}

    resource = Preamble(cell_id=cell.cell_id, repetitions=NPRACH_REPETITIONS)
    preamble = replace(resource, cell_id=camped.cell_id, n_init=int(air.rng.integers(12)))
    say("device", f"sends {preamble}")
    say("station", f"heard {air.up(preamble, resource).signal}")

    now += 400
    wanted = Grant(tones=3, subcarrier=6, tbs=56, resource_units=3, repetitions=2)
    granted = downlink.send_dci(DciN0.of(wanted), RNTI, earliest=now, space=SPACE)
    say("station", f"sends {granted.dci}")
    grant = air.down(downlink, now - 60, now + 40, **known).controls[0].npdcch.uplink_grant()
    say("device", f"sends {READING!r} in frame {grant.frame}, slot {grant.slot}: {grant}")
    reading = air.up(transmit(grant, READING.ljust(grant.tbs // 8, b"\0")), granted.uplink_grant()).payload.rstrip(
        b"\0"
    )
    say("station", f"decoded {reading!r}")

    now += 120
    assigned = downlink.send_data(REPLY, RNTI, earliest=now, space=SPACE, mcs=3, repetitions=4)
    say("station", f"sends {REPLY!r}: {assigned.npdsch()}")
    (block,) = air.down(downlink, now - 40, downlink.end + 10, **known).data
    reply, ack_grant = block.payload.rstrip(b"\0"), block.npdcch.uplink_grant(repetitions=ACK_REPETITIONS)
    say("device", f"decoded {reply!r}, and acknowledges in frame {ack_grant.frame}, slot {ack_grant.slot}")
    ack = air.up(transmit(ack_grant, block.crc_ok), assigned.uplink_grant(repetitions=ACK_REPETITIONS)).ack
    say("station", f"heard an {'ACK' if ack else 'NACK'}")
    return reading, reply, ack


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--snr", type=float, default=0, help="in dB, in both directions (default 0)")
    parser.add_argument("--engine", choices=("rtl", "lut"), default="rtl", help="lut needs no simulator")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    cell = Cell(cell_id=int(rng.integers(504)), mode="guard-band", ports=2)
    outcome = exchange(Air(args.snr, args.engine, rng), cell, now=int(rng.integers(10240)))
    return 0 if outcome == (READING, REPLY, True) else 1


if __name__ == "__main__":
    sys.exit(main())
