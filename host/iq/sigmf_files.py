"""SigMF pairs and archives.

The sigmf library maps or loads a whole recording and refuses one whose last sample is cut short, so only its
format is shared here.
"""

import json
import lzma
import shutil
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from ..config import parse_hertz
from ..files import decode_text, read_bytes
from .formats import SIGMF_DATA, SIGMF_EXTENSION, SIGMF_META, parse_sample_type
from .stored import MAX_ANTENNAS, Stored, interleaved

MAX_METADATA_BYTES = 1 << 27
#: Python takes hundreds of bytes for an object that JSON writes in two.
MAX_METADATA_OBJECTS, MAX_METADATA_VALUES = 500_000, 4_000_000
ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def _parse_metadata(data: bytes) -> dict[str, Any]:
    if data.count(b"{") + data.count(b"[") > MAX_METADATA_OBJECTS or data.count(b",") > MAX_METADATA_VALUES:
        raise ValueError(
            f"its metadata is past the limit of {MAX_METADATA_OBJECTS:,} objects and {MAX_METADATA_VALUES:,} values"
        )
    try:
        document = json.loads(decode_text(data).rstrip("\x1a\0"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its SigMF metadata is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise ValueError('its SigMF metadata has no "global" object')
    for section in ("captures", "annotations"):
        entries = document[section] = document.get(section) or []
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise ValueError(f'"{section}" in its SigMF metadata must be a list of objects')
    return document


def read_metadata(path: Path) -> dict[str, Any]:
    """A ``.sigmf-meta`` file, with "global" an object, and "captures" and "annotations" lists of objects."""
    return _parse_metadata(read_bytes(path, MAX_METADATA_BYTES))


def declared_extensions(fields: dict[str, Any]) -> list[Any]:
    extensions = fields.get("core:extensions")
    return extensions if isinstance(extensions, list) else []


def our_declarations(fields: dict[str, Any]) -> list[dict[str, Any]]:
    """The entries of ``core:extensions`` that announce the ``narrowgate:`` keys."""
    ours = SIGMF_EXTENSION["name"]
    return [entry for entry in declared_extensions(fields) if isinstance(entry, dict) and entry.get("name") == ours]


def _count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = default if fields.get(key) is None else fields[key]
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1 << 63 or value % 1:
        raise ValueError(f"{key} must be a whole number from 0 up, not {value!r:.40}")
    return int(value)


def _hertz(fields: dict[str, Any], key: str) -> float | None:
    value = fields.get(key)
    return None if value is None else parse_hertz(key, value)


def _extents(document: dict[str, Any], offset: int, size: int, width: int) -> list[tuple[int, int]]:
    """The runs of samples between the headers that a non-conforming dataset may have."""
    end = offset + size - _count(document["global"], "core:trailing_bytes")
    extents, sample = [], _count(document["global"], "core:offset")
    for capture in document["captures"]:
        if header := _count(capture, "core:header_bytes"):
            run = max(0, _count(capture, "core:sample_start") - sample)
            extents.append((offset, run * width))
            offset, sample = offset + run * width + header, sample + run
    if offset > end:
        raise ValueError("its data is shorter than the headers and trailer that its metadata describes")
    return [*extents, (offset, end - offset)]


def _annotations(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The annotations, counted from this file's first sample."""
    first = _count(document["global"], "core:offset")
    return [
        entry
        | {"core:sample_start": _count(entry, "core:sample_start") - first}
        | {key: _count(entry, key) for key in entry.keys() & {"core:sample_count"}}
        for entry in document["annotations"]
    ]


def _check_our_version(fields: dict[str, Any]) -> None:
    for extension in our_declarations(fields):
        theirs, ours = (str(entry.get("version")).split(".")[0] for entry in (extension, SIGMF_EXTENSION))
        if theirs != ours:
            raise ValueError(f"its narrowgate keys are of version {theirs:.10}, and this program reads {ours}")


def _describe(document: dict[str, Any], data: Path, offset: int, size: int, sample_type: str | None) -> Stored:
    fields = document["global"]
    _check_our_version(fields)
    if sample_type is None and "core:datatype" not in fields:
        raise ValueError("its SigMF metadata has no core:datatype; give --sample-type")
    dtype, is_complex = parse_sample_type(sample_type or fields["core:datatype"])
    channels = _count(fields, "core:num_channels", 1)
    if not 1 <= channels <= MAX_ANTENNAS:
        raise ValueError(f"core:num_channels must be 1 to {MAX_ANTENNAS}, not {channels}")
    paired = not is_complex and channels == 2  # as converters leave a WAV file
    if paired:
        is_complex, channels = True, 1
    extents = _extents(document, offset, size, channels * (1 + is_complex) * dtype.itemsize)
    stored = interleaved(data, extents, dtype, channels, is_complex)
    if paired:
        stored.notes.append("its two real channels are taken as I and Q")

    stored.sample_rate = _hertz(fields, "core:sample_rate")
    stored.metadata, stored.annotations = fields, _annotations(document)
    tunings = [f for capture in document["captures"] if (f := _hertz(capture, "core:frequency")) is not None]
    stored.centre_frequency = tunings[0] if tunings else None
    if len(set(tunings)) > 1:
        stored.notes.append("the radio was retuned during the recording; the first frequency is used")
    if any(a["core:sample_start"] + a.get("core:sample_count", 0) > stored.length for a in stored.annotations):
        stored.notes.append("an annotation runs past the end of the samples, so the data may be cut short")
    return stored


def _sibling(path: Path, suffix: str) -> Path:
    if path.suffix.lower() == suffix:
        return path
    usual, shouted = path.with_suffix(suffix), path.with_suffix(suffix.upper())
    return shouted if shouted.exists() and not usual.exists() else usual


def open_pair(path: Path, sample_type: str | None) -> Stored:
    """`path` is either file of the pair."""
    meta, data = _sibling(path, SIGMF_META), _sibling(path, SIGMF_DATA)
    if not meta.is_file():
        if sample_type is None:
            raise ValueError(f"{meta.name} is missing; without it, give --sample-type and --sample-rate")
        return _describe({"global": {}, "captures": [], "annotations": []}, data, 0, data.stat().st_size, sample_type)
    document = read_metadata(meta)
    if dataset := document["global"].get("core:dataset"):
        if not isinstance(dataset, str) or Path(dataset).name != dataset:
            raise ValueError(f"core:dataset must name a file in the same folder, not {dataset!r:.60}")
        data = meta.with_name(dataset)
    if not data.is_file():
        raise ValueError(f"its samples should be in {data.name}, which is missing")
    return _describe(document, data, 0, data.stat().st_size, sample_type)


def _members(sizes: dict[str, int]) -> tuple[str, str]:
    """The names of the one recording's two files. macOS adds a ``._`` twin to each file that it archives."""
    metas = [name for name in sizes if name.endswith(SIGMF_META) and not Path(name).name.startswith("._")]
    if len(metas) != 1:
        raise ValueError(f"the archive must hold one recording, not {len(metas)}; unpack it and choose one")
    data = metas[0].removesuffix(SIGMF_META) + SIGMF_DATA
    if data not in sizes:
        raise ValueError(f"the archive lacks {data!r:.80}")
    if sizes[metas[0]] > MAX_METADATA_BYTES:
        raise ValueError(f"its metadata is larger than the limit of {MAX_METADATA_BYTES:,} bytes")
    return metas[0], data


def _unpacked(document: dict[str, Any], source: IO[bytes], size: int, sample_type: str | None) -> Stored:
    """Compressed samples allow no random access, so they go to a file that lasts as long as the recording."""
    if size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise ValueError(f"its {size:,} bytes of samples do not fit in {tempfile.gettempdir()}")
    with tempfile.NamedTemporaryFile(prefix="narrowgate-", suffix=SIGMF_DATA, delete=False) as file:
        data = Path(file.name)
        try:
            shutil.copyfileobj(source, file)
            stored = _describe(document, data, 0, size, sample_type)
        except BaseException:
            file.close()
            data.unlink()
            raise
    weakref.finalize(stored.fetch, data.unlink, missing_ok=True)
    return stored


def _open_zip(path: Path, sample_type: str | None) -> Stored:
    with zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        meta, data = _members(sizes)
        with archive.open(data) as source:
            return _unpacked(_parse_metadata(archive.read(meta)), source, sizes[data], sample_type)


def _open_tar(path: Path, sample_type: str | None) -> Stored:
    with open(path, "rb") as file, tarfile.open(fileobj=file) as archive:
        members = {member.name: member for member in archive if member.isfile()}
        meta, data = (members[name] for name in _members({name: member.size for name, member in members.items()}))
        meta_source, data_source = archive.extractfile(meta), archive.extractfile(data)
        assert meta_source is not None
        assert data_source is not None
        document = _parse_metadata(meta_source.read())
        if archive.fileobj is file and not data.issparse():
            return _describe(document, path, data.offset_data, data.size, sample_type)
        return _unpacked(document, data_source, data.size, sample_type)


def open_archive(path: Path, sample_type: str | None) -> Stored:
    with open(path, "rb") as file:
        is_zip = file.read(4) == b"PK\3\4"
    try:
        return (_open_zip if is_zip else _open_tar)(path, sample_type)
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError, RuntimeError):
        raise ValueError("it is not a SigMF archive, or it is damaged or cut short") from None
