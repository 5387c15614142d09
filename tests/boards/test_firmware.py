"""The firmware of the Pluto and the E200: our scripts, on stand-ins for Vivado and for the firmware's source."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from narrowgate.golden import LutDesign
from narrowgate.host.building import build_board
from support import needs

pytestmark = needs("make", "tclsh", "unzip")
STAND_INS = Path(__file__).with_name("vivado.tcl")
# What matters of plutosdr-fw 0.39: it takes the stock design if there is no Vivado, and does not know our files.
MAKEFILE = """VIVADO_VERSION ?= 2023.2
TARGET ?= ant
PROJECT = hdl/projects/$(TARGET)
HAVE_VIVADO = $(shell bash -c "source $(VIVADO_SETTINGS) && vivado -version" > /dev/null 2>&1 && echo 1)
all: $(if $(HAVE_VIVADO),$(PROJECT)/$(TARGET).sdk/system_top.xsa,stock.xsa)
\tmkdir -p build && cp $< build/system_top.xsa && cp $< build/$(TARGET).frm
$(PROJECT)/$(TARGET).sdk/system_top.xsa: $(PROJECT)/system_bd.tcl
\tmkdir -p $(@D) && cd $(PROJECT) && bash -c "source $(VIVADO_SETTINGS) && vivado $(TARGET).sdk"
sdimg:
\tmkdir build_sdimg && cp build/system_top.xsa build_sdimg/BOOT.bin
"""
# Its "hardware description" is the Verilog, if the block design has added that.
VIVADO = f"""vivado() {{
  [ "$1" != -version ] || {{ echo "vivado v${{INSTALLED:-2023.2}} (64-bit)"; return; }}
  tclsh "{STAND_INS}" system_bd.tcl > vivado.log || return
  if grep -q "^has narrowgate/" vivado.log; then cp narrowgate_core.v system.hwh; else echo stock > system.hwh; fi
  "{sys.executable}" -m zipfile -c "$1/system_top${{LATE:+_bad_timing}}.xsa" system.hwh
  [ -z "$LATE" ]
}}
"""


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    folder, design = tmp_path_factory.mktemp("builds"), LutDesign(allocations=("1",))
    return {board: build_board(board, folder / board, design=design) for board in ("pluto", "e200")}


@pytest.fixture
def firmware(tmp_path):
    folder = tmp_path / "plutosdr-fw"
    for board in ("pluto", "e200"):
        (folder / "hdl" / "projects" / board).mkdir(parents=True)
        (folder / "hdl" / "projects" / board / "system_bd.tcl").write_text("# stock, with no last newline")
    (folder / "Makefile").write_text(MAKEFILE)
    (folder / "stock.xsa").touch()
    (tmp_path / "settings64.sh").write_text(VIVADO)
    return folder


@pytest.fixture
def ours(builds, tmp_path):
    """Both builds, in a folder whose name would run a command if it entered a script unquoted."""
    return shutil.copytree(builds["pluto"].files[0].parents[1], tmp_path / "my $(exit 3) [builds]")


def make(ours, firmware, board="pluto", **variables):
    variables = os.environ | {"VIVADO_SETTINGS": str(firmware.parent / "settings64.sh"), **variables}
    command = ["bash", ours / board / "firmware.sh", firmware.name]
    return subprocess.run(command, cwd=firmware.parent, env=variables, capture_output=True, text=True)


@pytest.mark.parametrize(("board", "image"), [("pluto", "build/pluto.frm"), ("e200", "build_sdimg/BOOT.bin")])
def test_each_run_ends_with_the_latest_core_in_the_image(ours, firmware, board, image):
    verilog = ours / board / "narrowgate_core.v"
    for change in ("", "// a later design\n"):
        verilog.write_text(verilog.read_text() + change)
        run = make(ours, firmware, board)
        assert run.returncode == 0, run.stderr
        assert zipfile.Path(firmware / image, "system.hwh").read_text() == verilog.read_text()
    assert (firmware / "hdl" / "projects" / board / "system_bd.tcl").read_text().count("narrowgate.tcl") == 1


@pytest.mark.parametrize("variables", [{"VIVADO_SETTINGS": "missing.sh"}, {"INSTALLED": "2022.2"}])
def test_without_the_right_vivado_nothing_is_built(ours, firmware, variables):
    run = make(ours, firmware, **variables)
    assert (run.returncode, (firmware / "build").exists()) == (1, False)
    assert "needs Vivado 2023.2" in run.stderr


def test_failed_timing_leaves_no_earlier_image_and_says_what_to_try(ours, firmware):
    assert make(ours, firmware).returncode == 0
    run = make(ours, firmware, LATE="1")
    assert (run.returncode, (firmware / "build").exists()) == (1, False)
    assert "--allocations" in run.stderr


def test_a_design_without_the_core_is_not_kept(ours, firmware):
    (firmware / "hdl" / "projects" / "pluto" / "system_bd.tcl").write_text("return\n")
    assert "has no narrowgate core" in make(ours, firmware).stderr
    assert not (firmware / "build").exists()


def test_the_e200_has_its_own_steps(builds, ours, firmware):
    assert all(words in builds["e200"].next_steps for words in ("192.168.1.10", "patch.sh e200", "build_sdimg"))
    assert all(words in builds["pluto"].next_steps for words in ("192.168.2.1", "pluto.frm"))
    shutil.rmtree(firmware / "hdl" / "projects" / "e200")
    assert "patch.sh e200" in make(ours, firmware, "e200").stderr


@pytest.mark.parametrize(
    ("board", "variables", "is_lean"),
    [("pluto", {}, True), ("pluto", {"NARROWGATE_KEEP_TONES": "1"}, False), ("e200", {}, False)],
)
def test_the_small_fpga_is_given_room_and_both_try_hard_for_timing(ours, firmware, board, variables, is_lean):
    assert make(ours, firmware, board, **variables).returncode == 0
    log = (firmware / "hdl" / "projects" / board / "vivado.log").read_text()
    assert "STRATEGY Performance_ExplorePostRoutePhysOpt" in log
    assert [f"axi_ad9361 CONFIG.{part}_DISABLE 1" in log for part in ("DAC_DDS", "TDD")] == [is_lean] * 2
