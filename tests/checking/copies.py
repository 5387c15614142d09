"""The test designs, as they are or with a bug planted."""

import shutil
from pathlib import Path

from support import ROOT, needs

DESIGNS = Path(__file__).with_name("designs")
CRC_BYTES = ROOT / "examples" / "scoreboard" / "crc_bytes.v"
icarus, ghdl = needs("iverilog"), needs("ghdl")


def copy_of(name, folder, old=None, new=None):
    """A design's file or folder in `folder`, with `old` replaced in the one file that has it."""
    source, copy = DESIGNS / name, folder / Path(name).name
    (shutil.copytree if source.is_dir() else shutil.copy)(source, copy)
    if old is not None:
        (path,) = (path for path in (copy, *copy.rglob("*")) if path.is_file() and old in path.read_text())
        path.write_text(path.read_text().replace(old, new))
    return copy


def verdicts(result):
    return {step.name: step.verdict for step in result.steps}


def not_applicable(result):
    return {step.name for step in result.steps if step.verdict == "not applicable"}
