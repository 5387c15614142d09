"""Any input to a reader gives a result or a ValueError, in little memory. Each case is a good file, mutated."""

import io
import json
import tarfile
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.signals import noise, stored
from inputs.test_programs_files import sdriq, wav
from inputs.test_text_iq import DIALECTS, PAIRS, text_of

from narrowgate.golden.downlink import Sib1
from narrowgate.golden.terminal import unpack_pdu, unpack_responses
from narrowgate.host.cell_settings import load_sib2
from narrowgate.host.config import load_config, parse_hertz
from narrowgate.host.hex_text import parse_hex
from narrowgate.host.iq import open_iq
from narrowgate.host.taps import load_taps

SAMPLES = noise(300, 0.1)
META = json.dumps(
    {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 1.92e6, "core:num_channels": 1},
        "captures": [{"core:sample_start": 0, "core:frequency": 9e8, "core:header_bytes": 8}],
        "annotations": [{"core:sample_start": 0, "core:sample_count": 9, "narrowgate:grant": {"tones": 3}}],
    }
).encode()
#: One segment of two samples, as GNU Radio 3.10 heads it.
GNU_RADIO = bytes.fromhex(
    "0907020004737472740b0000000000000096090702000562797465730b0000000000000010090702000463706c780009070200047479"
    "7065030000000509070200047369 7a6503000000080907020007 72785f74696d650c000000020b000000000000000004000000000000"
    "00000907020007 72785f7261746504413d4c0000000000090702000776657273696f6e03000000000606"
) + bytes(16)
SPLINTERS = (b"", b"\0", b"\xff\xff\xff\x7f", b"-", b",", b"\n", b'"', b"9e999", b"9" * 30, b"[", b"{}", b"null", b"x")


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def archive(buffer):
    with tarfile.open(fileobj=buffer, mode="w") as tar:
        for name, data in (("a.sigmf-meta", META), ("a.sigmf-data", stored(SAMPLES))):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))


def read_iq(path):
    path.with_suffix(".sigmf-data").write_bytes(stored(SAMPLES))
    recording = open_iq(path, "1.92M")
    assert np.isfinite(recording.read(0, min(recording.length, 10_000))).all()
    assert all(burst.length >= 0 for burst in recording.bursts)


GOOD = {
    "a.wav": (read_iq, wav(stored(SAMPLES, "<i2", 32768), 1_920_000)),
    "a.sdriq": (read_iq, sdriq(24, "<i4")[:600]),
    "a.cfile": (read_iq, GNU_RADIO * 3),
    "a.npy": (read_iq, saved(lambda buffer: np.save(buffer, SAMPLES))),
    "a.sigmf-meta": (read_iq, META),
    "a.sigmf": (read_iq, saved(archive)),
    **{name: (read_iq, text_of(name, PAIRS[800:830]).encode()) for name in list(DIALECTS)[::3]},
    **{
        path.name: (load_taps, path.read_bytes())
        for path in sorted(Path(__file__).with_name("taps").iterdir())
        if path.suffix in (".coe", ".fcf", ".npy") or "pandas" in path.name
    },
    "grant.toml": (load_config, b'tones = 3\nspacing = "15 kHz"\n[[nprach]]\nperiod = "160 ms"\n'),
    "cell.toml": (load_sib2, b'alpha = 0.5\n[[levels]]\nnprach = {period = 40}\nmsg3_range_start = "1/3"\n'),
}


@pytest.mark.parametrize("name", GOOD)
def test_a_mutated_file(tmp_path, name):
    (read, good), path, rng = GOOD[name], tmp_path / name, np.random.default_rng(list(name.encode()))
    path.write_bytes(good)
    read(path)
    tracemalloc.start()
    try:
        for _ in range(80):
            data = bytearray(good)
            for _ in range(rng.integers(1, 4)):
                # Headers come first, and are where most can go wrong.
                at, splinter = int(len(data) * rng.random() ** 3), SPLINTERS[rng.integers(len(SPLINTERS))]
                data[at : at + int(rng.choice([0, 1, len(splinter), 10**6], p=[0.3, 0.3, 0.35, 0.05]))] = splinter
            path.write_bytes(data)
            with suppress(ValueError):
                read(path)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@given(st.text("0123456789abcfx\\ ,:-'\"\n{}|.*bkM", max_size=60))
def test_any_text_is_bytes_or_a_frequency_or_refused(text):
    with suppress(ValueError):
        assert len(parse_hex(text)) <= len(text)
    with suppress(ValueError):
        assert np.isfinite(parse_hertz("it", text))


@given(st.binary(max_size=60))
def test_any_block_is_read_or_refused(block):
    with suppress(ValueError):
        assert sum(len(element.data) for element in unpack_pdu(block, uplink=False)) <= len(block)
    with suppress(ValueError):
        assert 7 * len(unpack_responses(block)[0]) <= len(block)
    with suppress(ValueError):
        assert Sib1.from_bytes(block).plmns
