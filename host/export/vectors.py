"""Each stage's input and output for one burst, for benches that are not in Python."""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ...cocotb_tests import BLOCKS, Frame
from ...cocotb_tests.blocks.transmitter import stage_frames, transmitter_frame
from ...cocotb_tests.harness.beats import as_beats, integers, unpack
from ...cocotb_tests.harness.ports import Port
from ...golden import SAMPLE_RATE, LutDesign, Preamble
from ...golden.checks import one_of
from ...golden.lut import DEFAULT_DESIGN
from ...golden.uplink.bursts import SentBurst, signal_of
from .benches import bench_file
from .package import write_export

VECTORS_VERSION = 1
MAX_SECONDS = 2
_FLOATING = ("symbols", "precoded", "dmrs", "grid", "phase", "waveform")


def _streams(frames: Mapping[str, Frame], design: LutDesign) -> Iterator[tuple[str, Port, list[int]]]:
    for block, frame in frames.items():
        for port in BLOCKS[block].dut(design).ports:
            if port.is_stream:
                yield block, port, [int(beat) for beat in {**frame.inputs, **frame.expected}.get(port.name, ())]


def _columns(port: Port, beats: list[int]) -> dict[str, Any]:
    return unpack(port.fields, as_beats(integers(beats), port.width))


def _arrays(columns: dict[str, Any], prefix: str) -> dict[str, np.ndarray]:
    """The six NPRACH resources are too wide for one number, and so have a column each."""
    split = {
        name: [[v >> 11 * n & 0x7FF for n in range(6)] for v in vs] if name == "nprach" else vs
        for name, vs in columns.items()
    }
    return {f"{prefix}_{name}": np.array(values, np.int32) for name, values in split.items()}


def vector_files(
    burst: SentBurst, design: LutDesign = DEFAULT_DESIGN, *, benches: Sequence[str] = (), blocks: Sequence[str] = ()
) -> dict[str, str | bytes]:
    """Contents by file name, which docs/coursework.md describes.

    There is a bench in each of the languages `benches`, for each of `blocks` or else for all that the burst passes.
    """
    from scipy.io import savemat

    signal = signal_of(burst)
    if signal.samples > MAX_SECONDS * SAMPLE_RATE:
        raise ValueError(
            f"vectors are for bursts of up to {MAX_SECONDS} s, and this lasts {signal.samples / SAMPLE_RATE:.1f} s"
        )
    files: dict[str, str | bytes] = {}
    arrays = {f"ideal_{name}": getattr(burst, name) for name in _FLOATING if hasattr(burst, name)}
    layouts, frames = {}, stage_frames(burst, design) | {"transmitter": transmitter_frame(burst, design)}
    for language in benches:
        for block in blocks or frames:
            frame = frames[one_of("a bench's block", block, tuple(frames), "for this burst")]
            files |= bench_file(BLOCKS[block], frame, design, language)
    for block, port, beats in _streams(frames, design):
        name, columns, digits = f"{block}_{port.name}", _columns(port, beats), -(-port.width // 4)
        files[f"{name}.hex"] = "".join(f"{beat:0{digits}x}\n" for beat in beats)
        rows = [columns, *zip(*(np.asarray(column, object).tolist() for column in columns.values()), strict=True)]
        files[f"{name}.csv"] = "".join(",".join(map(str, row)) + "\n" for row in rows)
        arrays |= _arrays(columns, name)
        layouts[name] = {
            "direction": port.role,
            "beats": len(beats),
            "width": port.width,
            "fields": [f._asdict() for f in port.fields],
        }
    parameters = {
        "version": VECTORS_VERSION,
        "generator": f"narrowgate {version('narrowgate')}",
        "preamble" if isinstance(signal, Preamble) else "grant": signal.to_dict(),
        "design": asdict(design),
        "streams": layouts,
    }
    files["parameters.json"] = text = json.dumps(parameters, indent=2) + "\n"
    npz, mat = io.BytesIO(), io.BytesIO()
    np.savez_compressed(npz, parameters=text, **arrays)
    savemat(mat, {"parameters": text, **arrays}, do_compression=True, oned_as="column")
    # Its header has the time, which would make a second export differ from the first.
    return files | {
        "vectors.npz": npz.getvalue(),
        "vectors.mat": b"MATLAB 5.0 MAT-file".ljust(116) + mat.getvalue()[116:],
    }


def write_vectors(
    folder: str | Path,
    burst: SentBurst,
    design: LutDesign = DEFAULT_DESIGN,
    *,
    force: bool = False,
    benches: Sequence[str] = (),
) -> list[Path]:
    """`benches` may have "verilog" and "vhdl"."""
    return write_export(folder, vector_files(burst, design, benches=benches), force=force)
