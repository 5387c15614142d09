"""One batch of blocks through a link. A batch is the unit of seeding, of parallel work and of resuming."""

from dataclasses import replace

import numpy as np

from ...golden import SAMPLE_RATE, Burst, Grant, Preamble
from ...golden.channel import Fading, SegmentDrift
from ...golden.decoder.turbo import CRC_BITS, TAIL_TRIPLES
from ...golden.receiver import FixedTurboCode, demodulate_grid, demodulate_known, detect_ack, detect_preamble
from .air import Air
from .passes import draw_times
from .scenario import Link
from .tally import Tally

#: From the end of a transmission to its retransmission: 3 ms to the grant, 1 ms of NPDCCH and k0 = 8 ms.
_TURNAROUND_S = 0.012
#: With HARQ every draw carries this many transmissions, of new blocks or old. A fade lasts for a time and not for a
#: number of blocks, so one block for each draw would give fades too large a share of the transmissions.
_HARQ_TURNS = 12
#: TS 36.104 §8.5.3: 3.646 µs.
_TIMING_TOLERANCE = 7.0
_LATEST_PREAMBLE = 0.9


def batch_size(link: Link) -> int:
    """Blocks in a batch: some tenths of a second of work. It depends on the link alone, so results do too."""
    signal = link.signal
    if not link.on_grid:
        return int(np.clip((1 << 20) // signal.samples, 1, 8 if link.sync == "search" else 64) // turns(link) or 1)
    if isinstance(signal, Preamble):
        elements = len(signal.subcarriers) * signal.shape.symbols * signal.shape.hop_band
    else:
        elements = len(signal.schedule.slot) * 7 * signal.tones
    return int(np.clip((1 << 18) // (elements * link.antennas), 1, 512))


def run_batch(link: Link, snr_db: float, seed: int, number: int, blocks: int) -> Tally:
    """Batch `number` has the same payloads and fading at every SNR, which makes curves smooth."""
    rng = np.random.default_rng([seed, number])
    air = Air(link, Fading.draw(link.channel, link.doppler_hz, blocks, link.antennas, rng), 10 ** (-snr_db / 10), rng)
    if link.drift is not None and isinstance(link.signal, Grant):
        air = replace(air, drift=SegmentDrift.draw(link.drift, link.signal, blocks, rng))
    if link.satellite is not None:
        air = replace(air, due_s=draw_times(link.satellite, turns(link) * _turn_s(link), blocks, rng))
    if isinstance(link.signal, Preamble):
        missed, false_alarms = _preambles(air, link.signal, blocks)
    elif link.signal.format == 2:
        missed, false_alarms = _acks(air, link.signal, blocks)
    else:
        return _blocks(air, link.signal, blocks)
    return Tally.of(missed, np.zeros(blocks, int), (~missed).astype(int), 1, int(false_alarms.sum()))


def turns(link: Link) -> int:
    """Transmissions through each draw of the channel."""
    return 1 if link.transmissions == 1 else _HARQ_TURNS


def _turn_s(link: Link) -> float:
    """From the start of one transmission to that of the next. A satellite's round trip comes on top."""
    k_offset = 0 if link.satellite is None else link.satellite.satellite.k_offset
    return link.signal.samples / SAMPLE_RATE + _TURNAROUND_S + k_offset / 1e3


def _blocks(air: Air, first: Grant, draws: int) -> Tally:
    """The first block through each draw gives the error rates, and all of its turns give the throughput."""
    step = _search_for_blocks if air.link.sync == "search" else _decode_blocks
    grants = first, replace(first, rv=2 - first.rv)
    payloads, kept = np.empty((draws, first.tbs), np.uint8), dict[int, np.ndarray]()
    tries, delivered, first_errors = np.zeros(draws, int), np.zeros(draws, int), np.full(draws, -1)
    first_failed = np.zeros(draws, bool)
    for turn in range(turns(air.link)):
        payloads[tries == 0] = air.rng.integers(0, 2, (np.sum(tries == 0), first.tbs), dtype=np.uint8)
        start_s = turn * _turn_s(air.link)
        passed, bit_errors = np.zeros(draws, bool), np.zeros(draws, int)
        for parity, grant in enumerate(grants):
            if len(rows := np.flatnonzero(tries % 2 == parity)):
                passed[rows], bit_errors[rows] = step(air, grant, payloads[rows], rows, start_s, kept)
        tries += 1
        right, over = passed & (bit_errors == 0), passed | (tries == air.link.transmissions)
        delivered += right
        counted = over & (first_errors < 0)
        first_errors[counted], first_failed[counted] = bit_errors[counted], ~right[counted]
        tries[over] = 0
        kept = {row: value for row, value in kept.items() if not over[row]}
    return Tally.of(first_failed, first_errors, delivered, turns(air.link))


def _decode_blocks(
    air: Air, grant: Grant, payloads: np.ndarray, rows: np.ndarray, start_s: float, buffers: dict[int, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """CRC verdicts and bit errors. `buffers` carries each row's soft bits over to its next transmission."""
    receiver, grids = air.link.receiver, air.grids(grant, payloads, rows, start_s)
    if air.link.sync == "known":
        demodulated = demodulate_known(grids, grant, air.response(grant, rows, start_s), air.noise)
    else:
        demodulated = demodulate_grid(grids, grant, tracker=receiver.tracker)
    if isinstance(receiver.code, FixedTurboCode):
        empty = np.zeros((3, grant.tbs + CRC_BITS + TAIL_TRIPLES), np.int32)
        kept = np.stack([buffers.get(row, empty) for row in rows])
        bits, crc_ok, _, buffer = receiver.code.decode_equalised(grant, demodulated, kept)
    else:
        buffer = receiver.code.combine(grant, demodulated.soft_bits)
        for n, row in enumerate(rows):
            buffer[n] += buffers.get(row, 0)
        decoded = receiver.code.decode(grant, buffer)
        bits, crc_ok = decoded.bits, decoded.crc_ok
    buffers.update(zip(rows, buffer, strict=True))
    return crc_ok, (bits != payloads).sum(axis=-1)


def _search_for_blocks(
    air: Air, grant: Grant, payloads: np.ndarray, rows: np.ndarray, start_s: float, recordings: dict[int, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """As :func:`_decode_blocks`, by the whole receiver on a recording of each row's transmissions so far."""
    receiver = replace(air.link.receiver, harq=air.link.transmissions > 1)
    passed, bit_errors = np.zeros(len(rows), bool), np.full(len(rows), grant.tbs // 2)
    for n, (row, (samples, _)) in enumerate(zip(rows, air.captures(grant, payloads, rows, start_s), strict=True)):
        recordings[row] = np.concatenate([recordings.get(row, samples[:, :0]), samples], axis=1)
        if burst := _first_ok(receiver.find_bursts(recordings[row], grant)):
            passed[n], bit_errors[n] = True, np.sum(burst.bits != payloads[n])
    return passed, bit_errors


def _first_ok(bursts: list[Burst]) -> Burst | None:
    return next((burst for burst in bursts if burst.ok), None)


def _acks(air: Air, grant: Grant, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """Which ACKs are missed, and in which of as many silences one is found."""
    acks, rows = np.ones((blocks, 1), np.uint8), np.arange(blocks)
    if air.link.sync == "search":
        captures = [samples for samples, _ in air.captures(grant, acks, rows)]
        heard = np.array([
            [any(burst.ack for burst in air.link.receiver.find_bursts(samples, grant)) for samples in inputs]
            for inputs in (captures, map(air.silence, captures))
        ])  # fmt: skip
    else:
        grids = air.grids(grant, acks, rows)
        detection = detect_ack(np.stack([grids, air.noisy(np.zeros_like(grids))]), grant)
        heard = detection.present & detection.ack
    return ~heard[0], heard[1]


def _preambles(air: Air, preamble: Preamble, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """As :func:`_acks`."""
    delays = air.rng.uniform(0, _LATEST_PREAMBLE * preamble.shape.prefix, blocks)
    radio = air.link.front_end
    if air.link.sync == "search":
        missed, false_alarms = np.ones(blocks, bool), np.zeros(blocks, bool)
        for n, (samples, start) in enumerate(air.preamble_captures(preamble, delays)):
            burst = _first_ok(air.link.receiver.find_bursts(samples, preamble))
            true_start = start * (1 + radio.sfo_ppm * 1e-6) + radio.timing_offset + delays[n]
            missed[n] = not (burst and burst.signal == preamble and abs(burst.start - true_start) <= _TIMING_TOLERANCE)
            false_alarms[n] = _first_ok(air.link.receiver.find_bursts(air.silence(samples), preamble)) is not None
        return missed, false_alarms
    grids, sent = air.preamble_grids(preamble, delays), preamble.n_init % preamble.shape.hop_band
    found = detect_preamble(grids, preamble)
    on_time = np.abs(found.delay[:, sent] - delays - radio.timing_offset) <= _TIMING_TOLERANCE
    right = found.present[:, sent] & on_time & (found.present.sum(axis=-1) == 1)
    return ~right, detect_preamble(air.noisy(np.zeros_like(grids)), preamble).present.sum(axis=-1) > 0
