"""Bitstreams for iCE40, ECP5 and Gowin FPGAs, from Yosys and nextpnr."""

import json
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth.build.run import BuildPlan

from ..board import NAME
from ..synthesis import TARGETS, is_too_big
from ..tools.processes import FlowError
from ..yowasp import check_installed, run_yowasp, split_initial_blocks

LOG = "nextpnr.log"
#: A line of nextpnr's table of the cells that are used, and those that there are.
_USE = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%$", re.MULTILINE)
_CELL_NAMES = {
    **dict.fromkeys(("ICESTORM_LC", "TRELLIS_COMB", "LUT4"), "logic cells"),
    **dict.fromkeys(("TRELLIS_FF", "DFF"), "flip-flops"),
    **dict.fromkeys(("ICESTORM_RAM", "DP16KD", "BSRAM"), "block RAMs"),
    **dict.fromkeys(("ICESTORM_DSP", "MULT18X18D", "MULT18X18"), "multipliers"),
}


@dataclass(frozen=True)
class OpenTools:
    #: Yosys's commands.
    synthesis: str
    placer: str
    packer: str
    bitstream: str


@dataclass(frozen=True)
class Placed:
    fmax_mhz: float
    #: Such as "26 of 26", by the cell's name.
    cells: dict[str, str]


class TooLarge(ValueError):
    """The design needs more cells than the FPGA has."""


def open_tools(platform: Any) -> OpenTools | None:
    """Those that serve a platform, or None if it needs its vendor's."""
    if platform.toolchain == "IceStorm":
        synthesis = TARGETS["ice40"].script(NAME)
        has_multipliers = platform.device.startswith(("iCE40UP", "iCE5"))
        synthesis = synthesis if has_multipliers else synthesis.replace(" -dsp", "")
        return OpenTools(synthesis, "nextpnr-ice40", "icepack", f"{NAME}.bin")
    if platform.toolchain == "Trellis" and platform.family == "ecp5":
        return OpenTools(TARGETS["ecp5"].script(NAME), "nextpnr-ecp5", "ecppack", f"{NAME}.bit")
    if platform.toolchain == "Apicula":
        family = "gw2a" if platform.family.startswith("GW2A") else "gw1n"
        synthesis = f"synth_gowin -family {family} -top {NAME}"
        return OpenTools(synthesis, "nextpnr-himbaechel-gowin", "gowin_pack", f"{NAME}.fs")
    return None


def check_tools(tools: OpenTools) -> None:
    for tool in ("yosys", tools.placer, tools.packer):
        check_installed(tool)


def _placer_arguments(planned: Sequence[str]) -> list[str]:
    """Amaranth's, less `--quiet`. It plans for nextpnr-gowin, whose successor takes two options another way."""
    arguments = []
    words = iter(planned)
    for word in words:
        if word in ("--family", "--cst"):
            arguments += ["--vopt", f"{word.removeprefix('--')}={next(words)}"]
        elif word != "--quiet":
            arguments.append(word)
    return arguments


def _shortfall(log: str) -> str:
    """The cells of which there are too few, or the fullest kind if the placer gave up before they ran out."""
    uses = [(int(used) / int(had), cell, int(used), int(had)) for cell, used, had in _USE.findall(log) if int(had)]
    short = [use for use in uses if use[0] > 1] or sorted(use for use in uses if use[1] in _CELL_NAMES)[-1:]
    return " and ".join(f"{used:,} {_CELL_NAMES.get(cell, cell)} of its {had:,}" for _, cell, used, had in short)


def make_bitstream(
    tools: OpenTools, plan: BuildPlan, clock_hz: int, folder: Path, on_step: Callable[[str], None]
) -> Placed:
    """Put the bitstream and the placer's log in `folder`. The pins and the tools' options are those of the plan."""
    _, (_, *placing), (_, *packing) = json.loads(plan.files[f"{plan.script}.json"])["commands"]
    netlist = placing[placing.index("--json") + 1]
    reading = [line.strip() for line in plan.files[f"{NAME}.ys"].splitlines() if line.strip().startswith("read_")]
    with tempfile.TemporaryDirectory(prefix="narrowgate-") as name:
        work = Path(name)
        plan.extract(work)
        for source in work.glob("*.v"):
            source.write_text(split_initial_blocks(source.read_text(encoding="utf-8")), encoding="utf-8")
        on_step("Synthesising")
        run_yowasp("yosys", ["-q", "-p", "; ".join([*reading, tools.synthesis, f"write_json {netlist}"])], work)
        on_step("Placing and routing")
        timing = ["--freq", f"{clock_hz / 1e6:g}", "--timing-allow-fail", "--report", "report.json"]
        try:
            log = run_yowasp(tools.placer, [*_placer_arguments(placing), *timing], work)
        except FlowError as error:
            (folder / LOG).write_text(error.log, encoding="utf-8")
            if is_too_big(error):
                raise TooLarge(f"this design is too big for the FPGA: it needs {_shortfall(error.log)}") from None
            raise
        (folder / LOG).write_text(log, encoding="utf-8")
        report = json.loads((work / "report.json").read_text(encoding="utf-8"))
        on_step("Packing")
        run_yowasp(tools.packer, packing, work)
        shutil.copyfile(work / tools.bitstream, folder / tools.bitstream)
    return Placed(
        fmax_mhz=min(clock["achieved"] for clock in report["fmax"].values()),
        cells={cell: f"{n['used']} of {n['available']}" for cell, n in report["utilization"].items() if n["used"]},
    )
