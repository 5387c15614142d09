"""Lab files, labs of the instructor's own, handouts and the Gradescope autograder."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

from labs.mistakes import GOOD, SEEN, WRONG, changed, write_files
from narrowgate.host.labs import check_submission, find_assignment
from narrowgate.host.labs.skeletons import lab_files
from support import needs

pytestmark = needs("iverilog")
OWN = {
    "sum.toml": 'version = 1\nname = "running_sum"\nmodel = "model.py"\n[inputs]\nsettings = { bias = 4 }\n'
    'i = { data = "signed 8", last = 1 }\n[outputs]\no = { total = "signed 16", last = 1 }\n',
    "model.py": 'def model(settings_bias, i_data):\n    """Add them up."""\n    '
    "return settings_bias + i_data.cumsum()\n",
}
SUM = """  reg [15:0] sum;
  wire moves = o_valid && o_ready;
  assign o_valid = i_valid && settings_valid, i_ready = moves, settings_ready = moves && i_last, o_last = i_last;
  assign o_total = sum + {{8{i_data[7]}}, i_data} + settings_bias;
  always @(posedge clk) if (rst || moves && i_last) sum <= 0; else if (moves) sum <= o_total - settings_bias;
endmodule
"""


def check_with(folder, lab, design=GOOD):
    write_files(folder, {"lab.toml": f'block = "crc"\n{lab}', "crc.v": design})
    return check_submission(folder / "lab.toml", folder / "crc.v", simulator="icarus")


def test_a_lab_file_sets_the_steps_and_their_marks(tmp_path):
    result = check_with(tmp_path, "[steps]\nreset = 30\nstall = 70\n", SEEN["flag_not_reset"][0])
    assert (result.score, result.out_of, result.verdicts) == (70, 100, {"stall": True, "reset": False})


@pytest.mark.parametrize(("cycles", "passes"), [(96, False), (97, True)])
def test_the_cycle_budget_holds_to_the_cycle(tmp_path, cycles, passes):
    """96 beats come out, from cycle 1."""
    budget = f"[steps]\nknown-answer = 1\n[budget]\ncycles_per_beat = 0\ncycles_per_frame = {cycles}\n"
    result = check_with(tmp_path, budget)
    assert (result.passed, "cycle budget ran out" in result.feedback) == (passes, not passes)


@pytest.mark.slow
@pytest.mark.parametrize(("most", "feedback"), [(30, ""), (29, "It takes 30 flip-flops on xc7, and the budget is 29.")])
def test_the_area_budget(tmp_path, most, feedback):
    assert (
        check_with(tmp_path, f"[steps]\nknown-answer = 1\narea = 1\n[budget]\nflip_flops = {most}\n").feedback
        == feedback
    )


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('version = 2\nblock = "crc"', "version 2"),
        ("seed = 3", "block is missing"),
        ('block = "crc"\nsead = 3', "did you mean seed"),
        ('block = "crc"\n[steps]\nstall = "2"', "stall must be a whole number"),
        ('block = "crc"\n[budget]\nluts = 40', "the step area"),
        ('block = "ifft"\n[steps]\nsizes = 1', "is a Python function"),
        (OWN["sum.toml"].replace('"signed 16"', "4"), "o_total must be one or more whole numbers of 4 bits"),
        (OWN["sum.toml"].replace("bias", "valid"), "a field has a lower-case name other than"),
        (OWN["sum.toml"].replace("bias", "offset"), "unexpected keyword argument 'settings_offset'"),
    ],
)
def test_a_bad_lab_file_is_refused(tmp_path, text, complaint):
    with pytest.raises(ValueError, match=complaint):
        find_assignment(write_files(tmp_path, OWN | {"lab.toml": text}) / "lab.toml")


def test_an_instructors_own_lab(cli, tmp_path):
    write_files(tmp_path, OWN)
    assert cli("lab", "new", "sum.toml", "handed").status == 0
    assert "Add them up." in (tmp_path / "handed" / "running_sum.md").read_text(encoding="utf-8")
    skeleton = (tmp_path / "handed" / "running_sum.v").read_text()
    right = skeleton.partition("  // Replace")[0] + SUM
    write_files(tmp_path / "class", {"right.v": right, "unsigned.v": changed("{8{i_data[7]}}", "8'd0", text=right)})
    told = cli("lab", "grade", "sum.toml", "class", "--simulator", "icarus", "--seed", 9, "--json").json
    assert [each["score"] for each in told["submissions"]] == [10, 0]


def test_a_handout_has_drawings_that_need_no_network():
    files = lab_files("crc")
    for name in ("crc_structure.svg", "crc_timing.svg"):
        assert f"]({name})" in files["crc.md"]
        elements = list(ElementTree.fromstring(files[name]).iter())
        assert not [v for each in elements for key, v in each.attrib.items() if key.endswith("href") and v[0] != "#"]
    lanes = {lane.get("name"): lane.get("wave") for lane in json.loads(files["crc_timing.json"])["signal"]}
    # "1" is 00110001, and its fourth bit waits for two cycles while the output does.
    assert (lanes["i_bit"], lanes["i_ready"]) == ("0.1...0..1", "1..0.1....")


def test_the_packaged_autograder_marks_right_wrong_and_empty_submissions(cli, tmp_path):
    write_files(tmp_path, {"my lab.toml": 'block = "crc"\nseed = 4711\n[steps]\nknown-answer = 3\nstall = 4\n'})
    assert cli("lab", "package", "my lab.toml", "--simulator", "icarus").status == 0
    root = tmp_path / "autograder"
    with zipfile.ZipFile(tmp_path / "autograder.zip") as archive:
        archive.extractall(root / "source")
    script = (root / "source" / "run_autograder").read_text()
    assert re.search(r"--seed 4711\b", script)
    with zipfile.ZipFile(next((root / "source").glob("*.whl"))) as wheel:
        assert "narrowgate/host/labs/templates/shell.v.j2" in wheel.namelist()
    write_files(root, {"run_autograder": script})
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for files, score, words in (({}, 0, "No design"), ({"a.v": GOOD}, 7, "icarus"), ({"a.v": WRONG}, 0, "Marked a.v")):
        write_files(root / "submission", files)
        subprocess.run(["bash", root / "run_autograder"], env=env, check=True, capture_output=True)
        results = json.loads((root / "results" / "results.json").read_text())
        assert results["score"] == sum(test["score"] for test in results["tests"]) == score
        assert (sum(test["max_score"] for test in results["tests"]), words in results["output"]) == (7, True)
