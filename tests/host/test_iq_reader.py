"""Every file here is made by numpy, scipy, h5py or the standard library, never by our writer."""

import gc
import json
import struct
import tarfile
import tempfile
import tracemalloc
import wave
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat, wavfile

from narrowgate.host.config import parse_hertz
from narrowgate.host.iq import open_iq
from support import reference_path

RNG = np.random.default_rng(0)
PARTS = RNG.uniform(-0.9, 0.9, (500, 2, 2))  # time, antenna, I and Q
BOTH = (PARTS[..., 0] + 1j * PARTS[..., 1]).T
ONE, IQ = BOTH[:1], PARTS[:, 0]


def quantised(parts, dtype):
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return parts.astype(dtype)
    half = 2.0 ** (8 * dtype.itemsize - 1)
    return np.rint(parts * half + (half - 0.5) * (dtype.kind == "u")).astype(dtype)


def sigmf_pair(folder, data=None, captures=(), annotations=(), **fields):
    fields = {"datatype": "cf32_le", "sample_rate": 1e6, "version": "1.2.0"} | fields
    core = {f"core:{key}": value for key, value in fields.items() if value is not None}
    (folder / "r.sigmf-data").write_bytes(IQ.astype("<f4").tobytes() if data is None else data)
    (folder / "r.sigmf-meta").write_text(json.dumps({"global": core, "captures": captures, "annotations": annotations}))
    return folder / "r.sigmf-meta"


def assert_holds(recording, expected, tolerance=1e-4):
    assert (recording.antennas, recording.length) == expected.shape
    assert recording.read().dtype == np.complex64
    np.testing.assert_allclose(recording.read(), expected, atol=tolerance)
    np.testing.assert_allclose(recording.read(123, 45), expected[:, 123:168], atol=tolerance)
    np.testing.assert_array_equal(np.hstack(list(recording.chunks(77))), recording.read())


@pytest.mark.parametrize("number", ["f64", "f32", "i32", "u32", "i16", "u16", "i8", "u8"])
@pytest.mark.parametrize("order", ["le", "be"])
def test_every_sigmf_sample_type(tmp_path, number, order):
    size = int(number[1:]) // 8
    dtype, name = f"{'<>'[order == 'be']}{number[0]}{size}", number + f"_{order}" * (size > 1)
    for data, datatype, channels, expected in [
        (PARTS, f"c{name}", 2, BOTH),
        (IQ, f"r{name}", 2, ONE),
        (IQ[:, 0], f"r{name}", 1, ONE.real),
    ]:
        path = sigmf_pair(tmp_path, quantised(data, dtype).tobytes(), datatype=datatype, num_channels=channels)
        assert_holds(open_iq(path), expected, 0.006 if size == 1 else 1e-4)


@pytest.mark.parametrize("name", ["r", "r.sigmf-meta", "r.sigmf-data"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_pair_opens_by_any_name_and_in_any_encoding(tmp_path, name, encoding):
    meta = sigmf_pair(tmp_path, captures=[{"core:sample_start": 0, "core:frequency": 832e6}])
    meta.write_text(meta.read_text(), encoding=encoding)
    recording = open_iq(tmp_path / name)
    assert (recording.sample_rate, recording.centre_frequency, recording.notes) == (1e6, 832e6, ())


def test_a_dataset_with_headers_and_a_trailer(tmp_path):
    data = IQ.astype("<f4").tobytes()
    captures = [{"core:sample_start": 0, "core:header_bytes": 5}, {"core:sample_start": 130, "core:header_bytes": 3}]
    path = sigmf_pair(tmp_path, b"", captures, dataset="other.dat", trailing_bytes=9)
    (tmp_path / "other.dat").write_bytes(b"h" * 5 + data[:1040] + b"h" * 3 + data[1040:] + b"t" * 9)
    assert_holds(open_iq(path), ONE)


@pytest.mark.parametrize("compression", ["", "gz", "xz", "zip"])
def test_archives(tmp_path, compression, monkeypatch):
    sigmf_pair(tmp_path)
    path, scratch = tmp_path / f"r.sigmf.{compression}".rstrip("."), tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with zipfile.ZipFile(path, "w") if compression == "zip" else tarfile.open(path, f"w:{compression}") as archive:
        for name in ("r.sigmf-meta", "r.sigmf-data"):
            for stored in (name, f"._{name}"):
                (archive.write if compression == "zip" else archive.add)(tmp_path / name, f"r/{stored}")
    assert_holds(open_iq(path), ONE)
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(ValueError, match="damaged or cut short"):
        open_iq(path)
    gc.collect()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("name", "sample_type", "dtype"),
    [
        ("a.cf32", None, "<f4"),
        ("a.CFILE", None, "<f4"),
        ("a.sc16", None, "<i2"),
        ("a.cs8", None, "i1"),
        ("a.cu8", None, "u1"),
        ("usrp_samples.dat", "double", "<f8"),
        ("a.cf32", "ci16_be", ">i2"),
        ("a.sigmf-data", "ci16", "<i2"),
    ],
)
def test_raw_files_with_the_last_sample_cut_short(tmp_path, name, sample_type, dtype):
    (tmp_path / name).write_bytes(quantised(IQ, dtype).tobytes()[:-1])
    recording = open_iq(tmp_path / name, "2.4M", sample_type=sample_type)
    assert_holds(recording, ONE[:, :-1], 0.006)
    assert recording.notes == ("the last sample is cut short, and is left out",)


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
@pytest.mark.parametrize("antennas", [1, 2])
def test_wav(tmp_path, dtype, antennas):
    wavfile.write(tmp_path / "a.wav", 250_000, quantised(PARTS[:, :antennas].reshape(500, -1), dtype))
    recording = open_iq(tmp_path / "a.wav")
    assert_holds(recording, BOTH[:antennas], 0.006)
    assert recording.sample_rate == 250e3


def test_24_bit_wav_with_its_tuning_from_a_recorder_that_was_killed(tmp_path):
    path = tmp_path / "a.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 3, 2_000_000, 0, "NONE", ""))
        file.writeframes(quantised(IQ, "<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes())
    whole = path.read_bytes()
    tuning = b"auxi" + struct.pack("<I32xI", 37, 832_000_000) + bytes(2)
    path.write_bytes(whole[:36] + tuning + b"data" + bytes(4) + whole[44:])
    assert_holds(open_iq(path), ONE)
    assert open_iq(path).centre_frequency == 832e6
    path.write_bytes(whole + b"LIST" + struct.pack("<I", 4) + b"INFO")
    assert_holds(open_iq(path), ONE)


ARRAYS = [(ONE[0], ONE), (ONE.T, ONE), (BOTH, BOTH), (BOTH.T, BOTH), (IQ, ONE), (quantised(IQ.T, "i2"), ONE)]


@pytest.mark.parametrize(("array", "expected"), ARRAYS)
def test_npy_and_mat_arrays_in_any_orientation(tmp_path, array, expected):
    for order in "CF":
        np.save(tmp_path / "a.npy", np.array(array, order=order))
        assert_holds(open_iq(tmp_path / "a.npy", 1e6), expected)
    savemat(tmp_path / "a.mat", {"rx": array, "Fs": 1e6, "note": "text"}, do_compression=True)
    assert_holds(open_iq(tmp_path / "a.mat"), expected)


def test_mat_variables(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"Q": IQ[:, 1], "I": IQ[:, 0]})
    assert_holds(open_iq(path, 1e6), ONE)
    savemat(path, {"t": IQ[:, 0], "rx": ONE})
    assert_holds(open_iq(path, 1e6, variable="rx"), ONE)
    with pytest.raises(ValueError, match=r"several arrays \(t, rx\)"):
        open_iq(path, 1e6)


def test_mat_version_7_3(tmp_path):
    path = tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["rx"] = np.ascontiguousarray(BOTH).view([("real", "f8"), ("imag", "f8")])
        file["sample_rate"], file["label"] = [[1e6]], np.zeros((9, 1), "u2")
        file["label"].attrs["MATLAB_class"] = np.bytes_("char")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_holds(open_iq(path), BOTH)


def test_a_real_radio_s_recording_reads_as_the_sigmf_library_reads_it():
    import sigmf

    path = reference_path("captures/uplink/beacon.sigmf-meta")
    recording = open_iq(path)
    assert (recording.sample_rate, recording.centre_frequency) == (640e3, 832_344_126)
    np.testing.assert_array_equal(recording.read()[0], sigmf.fromfile(str(path)).read_samples())


def test_reads_outside_the_file_are_zero(tmp_path):
    recording = open_iq(sigmf_pair(tmp_path))
    np.testing.assert_allclose(recording.read(-3, 510), np.pad(ONE, ((0, 0), (3, 7))), atol=1e-6)
    assert not recording.read(900, 4).any()


def test_shifting_and_resampling_keep_time_and_phase(tmp_path):
    tone = np.exp(2j * np.pi * 70e3 * np.arange(300_000) / 1e6).astype("<c8")
    marks = [{"core:sample_start": 1000, "core:sample_count": 500}]
    recording = open_iq(sigmf_pair(tmp_path, tone.tobytes(), [{"core:frequency": 1e9}], marks))
    tuned = recording.shifted(50e3).resampled(1.92e6)
    assert (tuned.length, tuned.centre_frequency) == (576_000, 1e9 + 50e3)
    assert tuned.annotations == [{"core:sample_start": 1920, "core:sample_count": 960}]
    expected = np.exp(2j * np.pi * 20e3 * np.arange(777, 400_777) / 1.92e6)
    np.testing.assert_allclose(tuned.read(777, 400_000)[0], expected, atol=1e-4)


def test_memory_does_not_grow_with_the_file(tmp_path):
    with open(tmp_path / "a.ci8", "wb") as file:
        file.truncate(40_000_000)
    tracemalloc.start()
    samples = sum(chunk.shape[1] for chunk in open_iq(tmp_path / "a.ci8", 1e6).chunks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples == 20_000_000
    assert peak < 12e6


@pytest.mark.parametrize(
    ("name", "content", "rate", "message"),
    [
        ("a.cf32", b"", 1e6, "empty"),
        ("a.cf32", b"abc", 1e6, "no samples"),
        ("a_1920000sps.cf32", bytes(80), None, "give --sample-rate"),
        ("a.cf32", bytes(80), 1.92, "192 kHz to 2 GHz"),
        ("a.bin", bytes(80), 1e6, "give --sample-type"),
        ("a.cf32", np.array([0, 1, np.nan], "<c8").tobytes(), 1e6, "sample 2 is NaN"),
        ("a.cf32", b"0.1\r\n0.3\r\n", 1e6, "one number for each sample"),
        ("a.cf32", b"\x93NUMPY" + bytes(80), 1e6, "is a .npy file"),
        ("a.npy", bytes(80), 1e6, "no .npy header"),
        ("a.wav", bytes(80), None, "no WAV header"),
        ("a.mat", b"# Created by Octave\n" * 20, 1e6, "-v7"),
        ("a.mat", b"MATLAB 7.3" + bytes(600), 1e6, "version 7.3"),
        ("a.sigmf", b"nonsense", None, "not a SigMF archive"),
        ("a.sigmf-meta", b"{", None, "not valid JSON"),
        ("a.sigmf-meta", b'{"global": {}}', None, "a.sigmf-data, which is missing"),
        ("a.sigmf-data", bytes(80), 1e6, "a.sigmf-meta is missing"),
    ],
)
def test_bad_files_get_one_line(tmp_path, name, content, rate, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=message) as error:
        open_iq(tmp_path / name, rate)
    assert name in str(error.value)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"datatype": "cf16"}, "sample type must be"),
        ({"datatype": None}, "no core:datatype"),
        ({"num_channels": 0}, "1 to 8"),
        ({"dataset": "../r.dat"}, "same folder"),
        ({"annotations": [{"core:sample_start": -1}]}, "whole number"),
        ({"extensions": [{"name": "narrowgate", "version": "2.0.0"}]}, "version 2"),
        ({"annotations": [{"core:sample_count": 9, "narrowgate:grant": {"tones": 5}}]}, "tones must be"),
    ],
)
def test_inconsistent_metadata(tmp_path, fields, message):
    with pytest.raises(ValueError, match=message):
        _ = open_iq(sigmf_pair(tmp_path, **fields), 1e6).bursts


@pytest.mark.parametrize("array", [np.zeros(50), np.zeros((50, 50), complex), np.zeros(0, complex), np.array([{}, {}])])
def test_arrays_that_are_not_iq(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=r"array must be|no samples"):
        open_iq(tmp_path / "a.npy", 1e6)


@pytest.mark.parametrize("text", ["1.92e6", "1920000", "1.92M", "1.92 MS/s", "1920k", "1,920,000", "1.92MHz", 1.92e6])
def test_rates_as_people_write_them(text):
    assert parse_hertz("rate", text) == 1_920_000


@pytest.mark.parametrize("text", ["", "fast", "nan", "1,92M", "1,920M"])
def test_unclear_rates_are_refused(text):
    with pytest.raises(ValueError, match="rate must be a number"):
        parse_hertz("rate", text)
