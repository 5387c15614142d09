"""The files through which beats reach a bench in HDL, and come back from it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .beats import beat_type, from_words, to_words, words_in
from .ports import Port

_IN_MEMORY_BYTES = 1 << 26


def record_type(width: int) -> np.dtype:
    """What is kept of each transfer."""
    return np.dtype([("cycle", "<u4"), ("beat", beat_type(width))])


def record_bytes(width: int) -> int:
    return 4 * (1 + words_in(width))


def write_stimulus(path: Path, beats: np.ndarray, width: int) -> None:
    """One 32-bit word on each line, since simulators limit the width of a number that they read."""
    text = to_words(beats, width).astype(">u4").tobytes().hex("\n", 4)
    path.write_text(text + "\n" * bool(text))


def append_records(path: Path, transfers: list[tuple[int, int]], width: int) -> None:
    """Add pairs of a cycle and a beat, as a bench in HDL does."""
    with path.open("ab") as file:
        file.writelines((cycle | beat << 32).to_bytes(record_bytes(width), "little") for cycle, beat in transfers)


def read_records(path: Path, width: int) -> np.ndarray:
    kind = record_type(width)
    if not kind.hasobject:
        return np.memmap(path, kind, "r") if path.stat().st_size > _IN_MEMORY_BYTES else np.fromfile(path, kind)
    words = np.fromfile(path, "<u4").reshape(-1, 1 + words_in(width))
    records = np.empty(len(words), kind)
    records["cycle"], records["beat"] = words[:, 0], from_words(words[:, 1:])
    return records


def read_all_records(folder: Path, number: int, ports: Sequence[Port]) -> dict[str, np.ndarray]:
    """By port, what a driver left of scenario `number`."""
    return {p.name: read_records(folder / f"{number}.{p.name}.out", p.width) for p in ports if p.role != "static"}
