"""Recordings as radio programs and MATLAB save them, and as they get damaged."""

import logging
import struct
import subprocess
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from inputs.signals import GRANT_OPTIONS, HELLO, RATE, noise, stored, uplink
from scipy import io

from narrowgate.host.iq import open_iq

SAMPLES = uplink(500_000)


def wav(data, rate, bits=16, size=None):
    layout = struct.pack("<HHIIHH", 1, 2, rate, rate * bits // 4, bits // 4, bits)
    body = b"WAVEfmt \x10\0\0\0" + layout + b"data" + struct.pack("<I", len(data) if size is None else size)
    return b"RIFF" + struct.pack("<I", len(body) + len(data)) + body + data


def sdriq(bits, dtype):
    header = struct.pack("<IQQII", 500_000, 832_300_000, 1_577_836_800_000, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + stored(SAMPLES, dtype, 2 ** (bits - 1))


def assert_same(recording, frequency=832.3e6, step=2**-15):
    assert (recording.sample_rate, recording.centre_frequency) == (500_000, frequency)
    np.testing.assert_allclose(recording.read()[0], SAMPLES, atol=step)


@pytest.mark.parametrize(
    ("name", "data", "step"),
    [
        ("a.sdriq", sdriq(16, "<i2"), 2**-15),
        ("b.sdriq", sdriq(24, "<i4"), 2**-22),
        ("gqrx_20200101_000000_832300000_500000_fc.raw", stored(SAMPLES), 1e-7),
        ("HackRF-20200101_000000-832_3MHz-500KSps-1MHz.complex16s", stored(SAMPLES, "i1", 128), 2**-7),
        ("RTL-SDR-20200101_000000-832_3MHz-500KSps-1MHz.complex16u", stored(SAMPLES, "u1", 128, 127.5), 2**-7),
        ("BBD_0001.C16", stored(SAMPLES, "<i2", 32768), 2**-15),
        ("BBD_0001.C8", stored(SAMPLES, "i1", 128), 2**-7),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_type_rate_and_frequency_need_no_option(tmp_path, name, data, step):
    (tmp_path / "BBD_0001.TXT").write_bytes(b"sample_rate=500000\r\ncenter_frequency=832300000\r\n")
    (tmp_path / name).write_bytes(data)
    assert_same(open_iq(tmp_path / name), step=step)


@pytest.mark.skipif(not list(Path("/usr/lib/python3/dist-packages").glob("gnuradio")), reason="no GNU Radio")
@pytest.mark.parametrize("is_detached", [False, True])
def test_gnu_radios_own_file_meta_sink(tmp_path, is_detached):
    (tmp_path / "source").write_bytes(stored(SAMPLES))
    script = f"""
import pmt
from gnuradio import blocks, gr
top, extras = gr.top_block(), pmt.dict_add(pmt.make_dict(), pmt.intern("rx_freq"), pmt.from_double(832.3e6))
sink = blocks.file_meta_sink(8, "a.dat", 5e5, 1, blocks.GR_FILE_FLOAT, True, 3000, extras, {is_detached})
top.connect(blocks.file_source(8, "source"), sink); top.run(); sink.close()
"""
    subprocess.run(["/usr/bin/python3", "-c", script], cwd=tmp_path, env={"HOME": str(tmp_path)}, check=True)
    assert_same(open_iq(tmp_path / "a.dat"), step=1e-7)


@pytest.mark.parametrize(
    ("variables", "frequency"),
    [
        (
            {"wave": {"waveform": SAMPLES[:, None], "Fs": 5e5, "type": "uplink", "config": {"fs": 1.0, "k": [1, 2]}}},
            None,
        ),
        ({"a": {"b": {"I": SAMPLES.real, "Q": SAMPLES.imag}}, "sample_rate": 5e5}, None),
        ({"Y": SAMPLES[:, None].astype("c8"), "XDelta": 2e-6, "InputCenter": 832.3e6, "XUnit": "Sec"}, 832.3e6),
    ],
)
@pytest.mark.parametrize("is_compressed", [False, True])
def test_matlabs_structs_and_an_analysers_variables(tmp_path, variables, frequency, is_compressed):
    io.savemat(tmp_path / "a.mat", variables, do_compression=is_compressed)
    assert_same(open_iq(tmp_path / "a.mat"), frequency)


def test_a_struct_of_version_7_3_and_an_array_that_is_not_there(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file["capture/iq"], file["capture/Fs"] = SAMPLES[None].view([("real", "f8"), ("imag", "f8")]), [[5e5]]
    assert_same(open_iq(tmp_path / "a.mat"), None)
    with h5py.File(tmp_path / "sparse.mat", "w") as file:
        file.create_dataset("x", (1, 10**12), "c8", chunks=(1, 4096))
    with pytest.raises(ValueError, match="not in the file; the limit is"):
        open_iq(tmp_path / "sparse.mat", RATE)


def test_huge_metadata_and_deep_toml_are_refused_by_their_limits(cli, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a/a.sigmf-meta", '{"global": {}, "annotations": [' + "{}," * 3_000_000 + "{}]}")
        archive.writestr("a/a.sigmf-data", bytes(800))
    assert "limit of 500,000 objects" in cli("measure", "a.sigmf.zip").err
    for key in ("a." * 30_000, '"a,=".' * 5000):
        (tmp_path / "dots.toml").write_text(f"{key}a = 1")
        assert "limit is 16 parts" in cli("tx", "--config", "dots.toml").err


@pytest.mark.parametrize(
    ("name", "data", "options", "count", "note"),
    [
        ("stale.wav", wav(stored(uplink(500_000, 3), "<i2", 32768), 500_000, size=48_000), (), 3, "header leaves out"),
        ("audio.wav", wav(stored(SAMPLES, "<i2", 32768), 48_000), ("--sample-rate", "500k"), 1, "48,000 Hz"),
        ("narrow.wav", wav(stored(uplink(192_000), "<i2", 32768), 192_000), (), 1, ""),
        ("signed.wav", wav(stored(SAMPLES, "i1", 128), 500_000, 8), (), 1, "other sign"),
        ("hackrf.cu8", stored(SAMPLES, "i1", 128), ("--sample-rate", "500k"), 1, "other sign"),
        ("rtl.cs8", stored(SAMPLES, "u1", 128, 127.5), ("--sample-rate", "500k"), 1, "other sign"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value else "",
)
def test_a_wrong_header_or_sign_is_mended_with_a_note(cli, tmp_path, name, data, options, count, note):
    (tmp_path / name).write_bytes(data)
    result = cli("rx", name, *options, *GRANT_OPTIONS, "--json")
    assert [(burst["hex"], burst["evm_percent"] < 6) for burst in result.json["bursts"]] == [
        (HELLO.hex(), True)
    ] * count
    assert note in result.err


def test_a_header_with_an_audio_rate_says_how_to_overrule_it(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav(bytes(400), 48_000))
    with pytest.raises(ValueError, match="if the file has it wrong, give --sample-rate"):
        open_iq(tmp_path / "a.wav")


@pytest.mark.parametrize("samples", [noise(9000, 2), noise(9000, 9), np.exp(0.1j * np.arange(9000)), noise(9000, 0.01)])
def test_a_loud_or_clipped_signal_keeps_its_sign(tmp_path, samples):
    (tmp_path / "a.ci8").write_bytes(stored(samples, "i1", 128))
    assert open_iq(tmp_path / "a.ci8", RATE).notes == ()


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38, 1e9])
def test_one_wild_sample_costs_only_itself(cli, tmp_path, caplog, value):
    samples = SAMPLES.copy()
    samples[6000] = value
    (tmp_path / "a.cf32").write_bytes(stored(samples))
    with caplog.at_level(logging.WARNING):
        result = cli("rx", "a.cf32", "--sample-rate", "500k", *GRANT_OPTIONS, "--json")
    assert [burst["hex"] for burst in result.json["bursts"]] == [HELLO.hex()]
    assert "sample 6,000 is NaN" in caplog.text
