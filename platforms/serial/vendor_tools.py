"""Projects for the FPGAs that need their vendor's tools, such as Vivado or Quartus. Amaranth plans them."""

import shlex
from pathlib import Path
from typing import Any

from amaranth.build.run import BuildPlan

from ..board import NAME

#: By toolchain; the others make a ``.bit``.
_BITSTREAMS = {"Quartus": "rbf", "Mistral": "rbf", "Gowin": "fs", "LSE-iCECube2": "bin", "Synplify-iCECube2": "bin"}
#: Left to itself, Vivado writes a bitstream whatever the slack.
_TIMING_CHECK = """set slack_ns [get_property SLACK [get_timing_paths -setup]]
if {$slack_ns < 0} { error "timing is not met: the slack is $slack_ns ns; build with a slower --clock" }
"""


def vendor_bitstream(platform: Any) -> str:
    return f"{NAME}.{_BITSTREAMS.get(platform.toolchain, 'bit')}"


def write_project(platform: Any, plan: BuildPlan, folder: Path) -> tuple[tuple[Path, ...], str]:
    """Gives the project's files, and what to run."""
    plan.files.pop(f"{NAME}.debug.v", None)
    if platform.toolchain == "Vivado":
        script = f"{NAME}.tcl"
        plan.files[script] = plan.files[script].replace("\nwrite_bitstream", f"\n{_TIMING_CHECK}write_bitstream", 1)
    plan.extract(folder)
    how_to_build = (
        f"This board needs {platform.toolchain}. With its tools on the PATH, run: "
        f"cd {shlex.quote(str(folder))} && bash {plan.script}.sh ({plan.script}.bat on Windows)"
    )
    return tuple(folder / name for name in plan.files), how_to_build
