"""What a board's processor must be able to compute. As a program, it saves each result in the file that it is given."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from narrowgate.golden import Grant, LutDesign, NprachResource, Preamble, lut_waveform, transmit
from narrowgate.golden.coding.gold import gold_sequence
from narrowgate.golden.coding.qpp import QPP_PARAMETERS, qpp_permutation
from narrowgate.golden.core import build_hash, checksum, grant_words, payload_words
from narrowgate.golden.core.interpolation import interpolate
from narrowgate.golden.lut.modulator import _oscillator_ages, _pulses
from narrowgate.golden.lut.symbols import symbols_of
from narrowgate.golden.resampling import Resampler
from narrowgate.host.iq.stored import interleaved

#: The largest numbers, wherever they are multiplied or shifted.
LARGEST = {"rnti": 65535, "cell_id": 503, "frame": 1023, "slot": 18}
GRANTS = {
    "one tone": Grant(tones=1, subcarrier=11, group_hopping=True, delta_ss=29, **LARGEST),
    "narrow": Grant(spacing=3.75, tones=1, subcarrier=47, modulation="bpsk", tbs=16),
    "three tones": Grant(tones=3, subcarrier=9, repetitions=4, **LARGEST),
    "six tones": Grant(tones=6, subcarrier=6, rv=2, group_hopping=True),
    "largest block": Grant(tones=12, tbs=2536, resource_units=10, **LARGEST),
    "16qam": Grant(tones=12, modulation="16qam", tbs=968, resource_units=3),
    "postponed": Grant(tones=12, repetitions=16, nprach=(NprachResource(period=40, start=8),)),
    "ack": Grant(format=2, subcarrier=3, **LARGEST),
    "polar": Grant(tones=12, code="polar"),
}


def bursts():
    for name, grant in GRANTS.items():
        yield name, transmit(grant, True if grant.format == 2 else np.arange(grant.tbs) ** 2 % 7 % 2)
    for number in range(3):
        yield f"preamble {number}", Preamble(format=number, repetitions=2, cell_id=503, n_init=11)


def results():
    """By name. Integers must come out the same on any processor, and the ideal waveforms all but the same."""
    for name, burst in bursts():
        signal = getattr(burst, "grant", burst)
        design = LutDesign(code=getattr(signal, "code", "turbo"))
        samples = lut_waveform(burst, design)
        yield f"{name}: samples", np.array([samples.real, samples.imag], np.int16)
        words = [build_hash(design), checksum([samples]), *grant_words(signal), *payload_words(burst)[1]]
        yield f"{name}: words", np.array(words, np.uint32)
        yield f"{name}: ideal", burst.waveform
    # One tone's phase runs on through a burst, here for ten seconds. Only the last symbols are worth the wait.
    symbols = symbols_of(transmit(Grant(tones=1, subcarrier=11, resource_units=10, repetitions=128, tbs=1000), b"long"))
    ages = _oscillator_ages(symbols, design)
    yield "the end of a long burst", _pulses(symbols, np.arange(-3, 0), ages, design).view(float).astype(int)
    for rate in (2e6, 2_000_003):
        yield f"resampled to {rate}", Resampler(1.92e6, rate)(np.exp(0.1j * np.arange(2000)))
    yield "interleavers", np.concatenate([qpp_permutation(size) for size in QPP_PARAMETERS])
    yield "gold", gold_sequence(2**31 - 1, 64)
    yield "interpolated", interpolate(np.array([2047, -2048] * 4) * (1 + 1j), 160).view(float).astype(int)
    try:
        gold_sequence(2**31, 64)
    except ValueError as error:
        yield "a refusal", np.frombuffer(str(error).encode(), np.uint8)
    with tempfile.TemporaryDirectory() as folder:
        with open(path := Path(folder, "sparse.ci8"), "wb") as file:
            file.seek(6 * 2**30 - 2)
            file.write(b"\x40\x20")
        stored = interleaved(path, [(n * 2**31, 2**31) for n in range(3)], np.dtype("i1"))
        yield "the end of a 6 GB recording", stored.fetch(3 * 2**30 - 1, 1)


if __name__ == "__main__":
    np.savez(sys.argv[1], index_bits=np.iinfo(np.intp).bits, **dict(results()))
