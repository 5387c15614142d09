"""Opening an IQ file of any type."""

import logging
from math import isclose
from pathlib import Path

import numpy as np

from ..config import parse_hertz
from .array_files import open_npy
from .formats import NPY, RAW_ENCODINGS, SIGMF_DATA, SIGMF_META, parse_sample_type
from .mat_file import open_mat
from .radio_programs import is_gnu_radio_header, named_tuning, named_type, open_gnu_radio, open_sdriq
from .recording import Recording
from .sigmf_files import ARCHIVE_SUFFIXES, open_archive, open_pair
from .stored import Fetch, Stored, interleaved
from .text_file import TEXT_SUFFIXES, is_text, open_text
from .wav_file import open_wav

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 192e3, 2e9
#: No radio gives such values. They are integers read as floats, and their squares would overflow.
_LARGEST_VALUE = 1e15
#: A few numbers that stand this many times higher than all around them are damage too.
_LONE_RATIO, _MOST_LONE = 1e5, 8
#: With more wild numbers than this among so many samples, the file is not what it was taken for.
_PROBE_SAMPLES, _MOST_WILD_SHARE = 4096, 0.02
_HEADERS = {b"\x93NUMPY": ".npy", b"RIFF": ".wav", b"RF64": ".wav", b"MATLAB": ".mat"}


def _open_raw(path: Path, head: bytes, sample_type: str | None) -> Stored:
    for mark, suffix in _HEADERS.items():
        if head.startswith(mark):
            raise ValueError(f"it is a {suffix} file, not raw samples: give it that extension, and no --sample-type")
    if is_gnu_radio_header(head):
        return open_gnu_radio(path)
    if sample_type is None and (detached := Path(f"{path}.hdr")).is_file():
        with open(detached, "rb") as file:
            if is_gnu_radio_header(file.read(16)):
                return open_gnu_radio(path, detached)
    sample_type = sample_type or named_type(path) or (path.suffix if path.suffix.lower() in RAW_ENCODINGS else None)
    if sample_type is None:
        raise ValueError(
            "its extension does not say what it holds: give --sample-type cf32 (GNU Radio), ci16 (UHD), "
            "ci8 (HackRF) or cu8 (rtl_sdr)"
        )
    dtype, is_complex = parse_sample_type(sample_type)
    stored = interleaved(path, [(0, path.stat().st_size)], dtype, is_complex=is_complex)
    order = "" if dtype.itemsize == 1 else "_be" if dtype.byteorder == ">" else "_le"
    stored.raw_type = f"{'rc'[is_complex]}{dtype.kind}{8 * dtype.itemsize}{order}"
    stored.sample_rate, stored.centre_frequency = named_tuning(path)
    return stored


def _open_by_type(path: Path, sample_type: str | None, variable: str | None) -> Stored:
    suffix = path.suffix.lower()
    if not path.is_file():
        reason = "it is a folder" if path.is_dir() else "it is not a regular file"
        raise ValueError(reason if path.exists() else "no such file")
    with open(path, "rb") as file:
        if not (head := file.read(4096)):
            raise ValueError("the file is empty")
    is_named_text = suffix in TEXT_SUFFIXES and sample_type is None
    if is_named_text or (suffix not in (SIGMF_META, SIGMF_DATA, ".mat") and is_text(head)):
        stored = open_text(path, variable)
        stored.notes += ["it is text, so --sample-type has no effect"] * (sample_type is not None)
        return stored
    if variable is not None and suffix != ".mat":
        raise ValueError("--variable applies to .mat files and to text only")
    if suffix in (SIGMF_META, SIGMF_DATA):
        return open_pair(path, sample_type)
    if path.name.lower().endswith(ARCHIVE_SUFFIXES):
        return open_archive(path, sample_type)
    if sample_type is None and suffix == ".mat":
        return open_mat(path, variable)
    headed = {NPY: open_npy, ".wav": open_wav, ".sdriq": open_sdriq}
    return headed[suffix](path) if sample_type is None and suffix in headed else _open_raw(path, head, sample_type)


def _settled_rate(stored: Stored, given: float | None) -> float:
    stated = stored.sample_rate
    if stated is not None and given is not None and not isclose(stated, given, rel_tol=1e-6):
        stored.notes.append(f"it says that its sample rate is {stated:,.10g} Hz, and {given:,.10g} is used as you ask")
    rate = stated if given is None else given
    if rate is None:
        raise ValueError("it does not say its sample rate: give --sample-rate, such as 1.92M")
    if not MIN_SAMPLE_RATE <= rate <= MAX_SAMPLE_RATE:
        remedy = "; if the file has it wrong, give --sample-rate" * (given is None)
        raise ValueError(f"the sample rate must be 192 kHz to 2 GHz, not {rate:,.10g} Hz{remedy}")
    return float(rate)


def _settled_sign(stored: Stored, sample_type: str | None) -> Fetch:
    if stored.other_sign is None:
        return stored.fetch
    name, fetch = stored.other_sign
    finding = f"its bytes have the other sign: they are {'unsigned' if name == 'cu8' else 'signed'}"
    if sample_type is not None:
        stored.notes.append(f"{finding}, by the look of them, so try --sample-type {name}")
        return stored.fetch
    stored.notes.append(f"{finding}, and are read as {name}")
    stored.raw_type = stored.raw_type and name
    return fetch


def _wild(numbers: np.ndarray) -> np.ndarray | None:
    """Which of ``[antennas, I and Q in turn]`` no radio can have given, or None if all are sound."""
    size = np.abs(numbers)
    if not (top := size.max()) < _LARGEST_VALUE:
        return ~(size < _LARGEST_VALUE)
    if top <= 1 or np.count_nonzero(tall := size > top / _LONE_RATIO) > _MOST_LONE:
        return None
    # The edge of a burst may be all of it that is in this piece, and an impulse in silence may be meant.
    is_inside = not (tall[:, :_MOST_LONE].any() or tall[:, -_MOST_LONE:].any())
    return tall if is_inside and 2 * np.count_nonzero(size) > size.size else None


class _SoundSamples:
    """A file's samples, with the odd wild one set to zero."""

    def __init__(self, path: Path, stored: Stored, fetch: Fetch) -> None:
        # A temporary file lasts as long as `stored` does.
        self._path, self._stored, self._fetch, self._has_warned = path, stored, fetch, False

    def __call__(self, start: int, count: int) -> np.ndarray:
        try:
            samples = self._fetch(start, count)
        except ValueError as error:
            raise ValueError(f"{self._path}: {error}") from None
        if (wild := _wild(samples.view(np.float32))) is None:
            return samples
        wild = wild.reshape(*samples.shape, 2).any(axis=-1)
        finding = f"{self._path}: sample {start + int(wild.any(axis=0).argmax()):,} is NaN, infinite or absurdly large"
        if wild.sum() > _MOST_WILD_SHARE * min(max(wild.size, _PROBE_SAMPLES), self._stored.length):
            raise ValueError(f"{finding}, and so are many more; the file is damaged, or its sample type is wrong")
        if not self._has_warned:
            logging.getLogger("narrowgate").warning("note: %s; it is taken as zero, as any other such is", finding)
        self._has_warned, samples[wild] = True, 0
        return samples


def open_iq(
    path: str | Path,
    sample_rate: float | str | None = None,
    *,
    sample_type: str | None = None,
    variable: str | None = None,
) -> Recording:
    """Open a recording: SigMF, raw, WAV, .npy, .mat, text, or a radio program's own. A bad file raises ValueError.

    `sample_rate` is needed where the file has none, and overrules one that it has. `sample_type` ("cf32", "cu8" or any
    SigMF type) overrules the extension or the metadata. `variable` chooses a .mat file's array, or columns of text.
    """
    path = Path(path)
    if not path.exists() and Path(f"{path}{SIGMF_META}").is_file():
        path = Path(f"{path}{SIGMF_META}")
    given = None if sample_rate is None else parse_hertz("the sample rate", sample_rate)
    try:
        stored = _open_by_type(path, sample_type, variable)
        if not stored.length:
            raise ValueError("it holds no samples")
        rate = _settled_rate(stored, given)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    recording = Recording(
        path,
        rate,
        stored.length,
        stored.antennas,
        _SoundSamples(path, stored, _settled_sign(stored, sample_type)),
        stored.centre_frequency,
        stored.metadata,
        stored.annotations,
        tuple(stored.notes),
        stored.raw_type,
    )
    recording.read(0, min(_PROBE_SAMPLES, stored.length))  # a wrong sample type usually shows at once
    return recording
