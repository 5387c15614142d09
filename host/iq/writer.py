"""Writing IQ files, atomically and in bounded memory."""

import hashlib
import os
import tarfile
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import numpy as np

from ...golden.checks import check_type
from ..files import atomic_path, is_standard_output
from .formats import (
    CF32,
    CI16,
    NPY,
    RAW_ENCODINGS,
    SIGMF_ARCHIVE,
    SIGMF_DATA,
    SIGMF_EXTENSION,
    SIGMF_META,
    Encoding,
    output_suffix,
)
from .waveform import Waveform

Advance = Callable[[int], object]


def _write_samples(file: BinaryIO, waveform: Waveform, encoding: Encoding, advance: Advance) -> str:
    """Returns the SHA-512 of what was written."""
    digest, written = hashlib.sha512(), 0
    for chunk in waveform.chunks():
        data = encoding.encode(chunk / waveform.full_scale if encoding.is_integer else chunk)
        file.write(data)
        digest.update(data)
        written += len(chunk)
        advance(len(chunk))
    if written != waveform.length:
        raise ValueError(f"the waveform should have {waveform.length} samples, and gave {written}")
    return digest.hexdigest()


def _write_sigmf(meta: Path, data: Path, waveform: Waveform, advance: Advance) -> None:
    from sigmf import SigMFFile

    encoding = CI16 if waveform.fixed_point else CF32
    with open(data, "wb") as file:
        sha512 = _write_samples(file, waveform, encoding, advance)
    recording = SigMFFile(
        global_info={
            "core:datatype": encoding.sigmf_name,
            "core:sample_rate": float(waveform.sample_rate),
            "core:sha512": sha512,
            "core:recorder": f"narrowgate {version('narrowgate')}",
            "core:extensions": [SIGMF_EXTENSION],
            **waveform.metadata,
        }
    )
    frequency = waveform.centre_frequency
    recording.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    for annotation in waveform.annotations:
        recording.add_annotation(annotation["core:sample_start"], metadata=dict(annotation))
    meta.write_text(recording.dumps() + "\n", encoding="utf-8")


def write_iq(path: str | Path, waveform: Waveform, advance: Advance = lambda samples: None) -> list[Path]:
    """Write `waveform` in the format that the extension names, and return the files written.

    Floating-point formats hold the samples as they are; integer formats span ±``waveform.full_scale``.
    `advance` is told how many samples each piece had. The path "-" sends bare cf32 to standard output.
    """
    check_type("waveform", waveform, Waveform, "Waveform.from_array(samples, sample_rate) makes one")
    if is_standard_output(path):
        if os.isatty(1):
            raise ValueError("samples are not for a terminal; redirect standard output, or name a file")
        with open(1, "wb", closefd=False) as output:
            _write_samples(output, waveform, CF32, advance)
        return [Path(path)]
    path = Path(path)
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    suffix = output_suffix(path)
    if suffix in (SIGMF_META, SIGMF_DATA):
        pair = [path.with_suffix(SIGMF_META), path.with_suffix(SIGMF_DATA)]
        with atomic_path(pair[0]) as meta, atomic_path(pair[1]) as data:
            _write_sigmf(meta, data, waveform, advance)
        return pair
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        if suffix == SIGMF_ARCHIVE:
            with TemporaryDirectory(prefix=".narrowgate-", dir=temporary.parent) as folder:
                meta, data = (Path(folder, path.stem + part) for part in (SIGMF_META, SIGMF_DATA))
                _write_sigmf(meta, data, waveform, advance)
                Path(folder).chmod(0o755)
                with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
                    archive.add(folder, path.stem)
        else:
            if suffix == NPY:
                header = {"descr": "<c8", "fortran_order": False, "shape": (waveform.length,)}
                np.lib.format.write_array_header_1_0(file, header)
            _write_samples(file, waveform, RAW_ENCODINGS.get(suffix, CF32), advance)
    return [path]
