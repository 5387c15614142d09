"""Frames and scenarios for the whole decoder."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...gateware import Channel, Fault, grant_fields
from ...gateware.decoder.chain import JOB
from ...gateware.decoder.decoder import result_layout
from ...gateware.decoder.turbo import decoding_cycles
from ...gateware.decoder.words import symbol_layout
from ...golden import Grant, Transmission, transmit
from ...golden.channel import complex_noise
from ...golden.decoder import DecoderDesign, EqualisedSymbols, decode_symbols, quantise_symbols
from ...golden.decoder.chain import symbol_count, threshold_snr
from ...golden.decoder.turbo import CRC_BITS
from ...golden.lut import DEFAULT_DESIGN
from ...golden.uplink import block_sizes
from ...golden.uplink.numerology import REPETITIONS
from ..block import Model
from ..harness.beats import pack
from ..harness.scenario import Frame, Scenario
from ..ladder import cycle_limit, stream_bench
from .bursts import pick, random_bits, random_grant, random_transmission
from .corners import postponed_fields
from .grant_space import npusch_cases
from .soft_bits import random_symbols
from .transmitter import EVERY_FIELD
from .uplink import CALENDAR_CYCLES, MODES, OVERLONG_RESOURCE


class DecodingJob(NamedTuple):
    """A beat of the port `grant`, and the symbols that go with it."""

    grant: Grant
    symbols: EqualisedSymbols
    iterations: int = 8
    combine: bool = False
    keep: bool = False


def _results(design: DecoderDesign, **fields: Any) -> np.ndarray:
    return pack(result_layout(design), **dict.fromkeys(("data", "crc_ok", "iterations", "fault", "soft"), 0) | fields)


def _inputs(fields: Sequence[dict[str, Any]], packets: Sequence[EqualisedSymbols], design: DecoderDesign) -> Any:
    return {
        "grant": [JOB.const(each).as_bits() for each in fields],
        "i": np.concatenate([pack(symbol_layout(design), **symbols._asdict()) for symbols in packets]),
    }


def decoder_frame(jobs: Sequence[DecodingJob], design: DecoderDesign, model: Model = decode_symbols) -> Frame:
    """Jobs that may share the soft buffer, which is taken to be empty before them."""
    kept: dict[int, np.ndarray] = {}  # by TBS; there is at most one
    expected, cycles = [], 0
    for job in jobs:
        grant = job.grant
        cycles += CALENDAR_CYCLES * (len(grant.nprach) + 1) * (grant.schedule.length + 2000 * bool(grant.nprach))
        if len(job.symbols.i) != symbol_count(grant):
            expected.append(_results(design, fault=Fault.PAYLOAD_LENGTH))
            kept = kept if grant.format == 2 else {}
            continue
        found = model(grant, job.symbols, max(job.iterations, 1), kept.get(grant.tbs, 0) * job.combine, design)
        if grant.format == 2:
            expected.append(_results(design, data=found.bits, soft=found.soft))
            continue
        expected.append(
            _results(design, data=np.packbits(found.bits), crc_ok=found.crc_ok, iterations=found.iterations)
        )
        kept = {grant.tbs: found.soft} if job.keep else {}
        cycles += 6 * grant.tbs + decoding_cycles(grant.tbs + CRC_BITS, int(found.iterations), design)
    fields = [grant_fields(j.grant) | {"iterations": j.iterations, "combine": j.combine, "keep": j.keep} for j in jobs]
    label = str(jobs[0].grant) + f", and {len(jobs) - 1} more" * (len(jobs) > 1)
    return Frame(label, _inputs(fields, [job.symbols for job in jobs], design), {"o": np.concatenate(expected)}, cycles)


def _refusal(label: str, fields: dict[str, Any], fault: Fault, symbols: int, design: DecoderDesign) -> Frame:
    inputs = _inputs([fields], [EqualisedSymbols(*np.zeros((3, symbols), int))], design)
    return Frame(f"refused: {label}", inputs, {"o": _results(design, fault=fault)})


def heard(rng: np.random.Generator, sent: Transmission, margin_db: float, design: DecoderDesign) -> EqualisedSymbols:
    """A transmission's symbols in noise, about `margin_db` above the SNR at which it can just be decoded."""
    grant = sent.grant
    snr = threshold_snr(grant) * 10 ** (margin_db / 10)
    pairs = sent.symbols.reshape(-1, 1, len(grant.data_symbols) * 2 * grant.tones)
    copies = pairs.repeat(grant.identical_repetitions, axis=1)
    noisy = copies + complex_noise(copies.shape, 1 / snr, rng)
    return quantise_symbols(noisy * snr, np.array(snr), grant.modulation, design)


def _job(
    rng: np.random.Generator, design: DecoderDesign, margin_db: float, limit: int = 4, **given: Any
) -> DecodingJob:
    sent = random_transmission(rng, **given)
    return DecodingJob(sent.grant, heard(rng, sent, margin_db, design), limit)


def _cut(job: DecodingJob, count: int) -> DecodingJob:
    return job._replace(symbols=EqualisedSymbols(*(np.resize(part, count) for part in job.symbols)))


def _harq_sequences(rng: np.random.Generator, design: DecoderDesign) -> Iterator[list[DecodingJob]]:
    """A failed transmission that is kept, and a retransmission after each thing that may come between them."""
    grant = random_grant(rng, tones=12, tbs=120, resource_units=1, modulation="qpsk", repetitions=1, rv=0)
    payload = random_bits(rng, grant.tbs)
    first, again = (
        DecodingJob(each, heard(rng, transmit(each, payload), -2, design), 3) for each in (grant, replace(grant, rv=2))
    )
    first, again = first._replace(keep=True), again._replace(combine=True)
    ack, other = _job(rng, design, 0, format=2, repetitions=1), _job(rng, design, 0, tones=12, tbs=104, max_ms=1)
    between: Sequence[list[DecodingJob]] = (
        [],
        [again._replace(keep=True)],
        [first],
        [again],
        [ack, _cut(ack, 5)],
        [other._replace(combine=True, keep=True)],
        [_cut(again._replace(keep=True), 143)],
    )
    return ([first, *jobs, again] for jobs in between)


def decoder_stimulus(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    """Each mode with and without repetitions, input that is saturated or of the wrong length, refusals, and HARQ."""
    jobs = [_job(rng, design, 20, tones=12, tbs=16, repetitions=1)]
    for mode in MODES:
        jobs += [_job(rng, design, rng.uniform(-1, 3), max_ms=4, repetitions=n, **mode) for n in (1, 2, 4, 8)]
    jobs += [_job(rng, design, 0, modulation="16qam", tones=tones, resource_units=1) for tones in (3, 12)]
    jobs += [_job(rng, design, 6, 2, tones=12, modulation="16qam", tbs=2536, resource_units=5)]
    jobs += [
        _job(rng, design, 0, 0, tones=12, tbs=16, repetitions=128),
        _job(rng, design, 40, format=2, repetitions=128),
    ]
    jobs += [job._replace(symbols=random_symbols(rng, len(job.symbols.i), design)) for job in jobs[1:30:4]]
    for job in jobs[2], jobs[13]:
        whole = len(job.symbols.i)
        jobs += [*(_cut(job, count) for count in (1, whole // 2, whole - 1, whole + 1, whole + 40)), job]
    yield from (decoder_frame([job], design, model) for job in jobs)
    fields = grant_fields(jobs[0].grant)
    yield _refusal("a preamble", fields | {"channel": Channel.NPRACH}, Fault.GRANT, 1, design)
    yield _refusal("no such size", fields | {"tbs_index": 31}, Fault.GRANT, 20, design)
    yield _refusal("no room", fields | {"nprach": [OVERLONG_RESOURCE]}, Fault.NPRACH_RESOURCES, 144, design)
    yield from (decoder_frame(sequence, design, model) for sequence in _harq_sequences(rng, design))


def decoder_scenarios(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Scenario]:
    """The usual ones, and every value of each field. A legal grant gets as far as its faulty NPRACH resource."""
    yield from stream_bench(decoder_stimulus).make(rng, design, model)
    frames = [
        _refusal(str(fields), fields, Fault.NPRACH_RESOURCES if grant else Fault.GRANT, 1, design)
        for fields, grant in npusch_cases(DEFAULT_DESIGN)
    ]
    yield Scenario(name=EVERY_FIELD, frames=frames, cycle_limit=cycle_limit(frames))


def decoder_corners(rng: np.random.Generator, design: DecoderDesign, model: Model) -> Iterator[Frame]:
    """Every transport block size, noisy and saturated; every number of repetitions; and postponement."""
    sizes = {size.tbs: size for size in (*block_sizes(12), *block_sizes(1)[::3])}
    for size in sizes.values():
        tones = pick(rng, [n for n in (1, 3, 6, 12) if size in block_sizes(n)])
        fields = {name: getattr(size, name) for name in ("tbs", "resource_units", "modulation")}
        job = _job(rng, design, rng.uniform(0, 3), 2, format=1, tones=tones, repetitions=1, **fields)
        loud = job._replace(symbols=random_symbols(rng, len(job.symbols.i), design), iterations=1)
        yield decoder_frame([job, loud], design, model)
    for mode in MODES:
        for repetitions in REPETITIONS:
            yield decoder_frame([_job(rng, design, 0, max_ms=1, repetitions=repetitions, **mode)], design, model)
    for fields in postponed_fields(rng, 2):
        with suppress(ValueError):  # they may leave no room
            yield decoder_frame([_job(rng, design, 0, format=2, spacing=15, repetitions=8, **fields)], design, model)
