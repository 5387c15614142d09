"""`lab new` and `lab check`, with right and wrong solutions."""

import codecs

import numpy as np
import pytest

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.host.export import export_files
from narrowgate.host.labs import LABS, check_submission, find_assignment, run_in_chain
from narrowgate.host.labs.choosing import read_solution
from narrowgate.host.labs.hardware import Design
from narrowgate.host.labs.skeletons import lab_files
from support import ROOT, needs

HARDWARE_LABS = [name for name, block in BLOCKS.items() if block.lab]
SOLUTIONS = ROOT / "tests" / "labs" / "solutions"
vhdl = needs("ghdl")
#: Icarus compiles at once, which suits many small designs.
QUICK = {"simulator": "icarus"}
RECEIVING = ["demapper", "rate_recover", "turbo_decoder"]
FUNCTIONS = [name for name in LABS if f"def {name}(" in (SOLUTIONS / "functions.py").read_text()]


def edited(tmp_path, name, *changes):
    text = (SOLUTIONS / name).read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize(
    "name",
    ["crc.v", "scrambler.sv", "crc_amaranth.py", "scrambler_amaranth.py"]
    + [pytest.param(name, marks=vhdl) for name in ("crc.vhd", "scrambler.vhd")],
)
def test_a_right_solution_passes(name):
    result = check_submission("crc" if "crc" in name else "scrambler", SOLUTIONS / name)
    assert (result.feedback, result.score) == ("", 10)
    assert all(step.compared for step in result.steps)


@pytest.mark.parametrize("block", RECEIVING)
def test_a_receiving_function_written_from_its_handout_passes(block, tmp_path):
    assert check_submission(block, SOLUTIONS / "functions.py").feedback == ""
    with pytest.raises(ValueError, match="no part of the transmitter"):
        run_in_chain(block, SOLUTIONS / "functions.py", tmp_path)


@pytest.mark.parametrize("block", [name for name in FUNCTIONS if name not in RECEIVING])
def test_a_function_written_from_its_handout_passes_and_decodes_in_the_chain(block, tmp_path):
    assert check_submission(block, SOLUTIONS / "functions.py").feedback == ""
    assert run_in_chain(block, SOLUTIONS / "functions.py", tmp_path).decodes


@needs("iverilog")
@pytest.mark.parametrize("language", ["verilog", pytest.param("vhdl", marks=vhdl), "amaranth", "python"])
@pytest.mark.parametrize("block", ["crc", "rate_match", pytest.param("all", marks=pytest.mark.exhaustive)])
def test_every_empty_skeleton_fails_with_a_helpful_message(cli, block, language):
    for name in [block] if block != "all" else LABS if language == "python" else HARDWARE_LABS:
        skeleton, _, *_ = cli("lab", "new", name, name, "--language", language, "--json").json["files"]
        result = cli("lab", "check", name, skeleton, "--simulator", "icarus")
        assert result.status == 1
        assert ("put your solution in its place" if language == "python" else "o_valid never rose") in result.out


def test_the_labs_start_with_the_crc_and_its_handout_shows_the_known_answer():
    assert list(LABS)[:3] == ["crc", "block_code", "scrambler"]
    assert f"{0xCD:08b} {0xE7:08b} {0x03:08b}" in lab_files("crc")["crc.md"]


def test_new_never_replaces_a_students_work(cli, tmp_path):
    cli("lab", "new", "crc", ".")
    (tmp_path / "crc.v").write_text("mine")
    assert cli("lab", "new", "crc", ".").status == 2
    assert (tmp_path / "crc.v").read_text() == "mine"


MISTAKES = [
    ("crc.v", ["? r[23]", "? r[0]", "tail ? r << 1", "tail ? r >> 1"], "known-answer", "bit order is reversed"),
    ("crc.v", ["24'h864CFB", "24'hDF3261"], "known-answer", "bit order of the polynomial"),
    ("crc.v", ["24'h864CFB", "24'h800063"], "known-answer", "CRC24B"),
    ("crc.v", ["r <= 0;", "r <= -1;"], "known-answer", "starts as all ones"),
    ("crc.v", ["i_last ? 24", "i_last ? 23"], "known-answer", "off by one: one value is missing"),
    ("crc.v", ["i_last ? 24", "i_last ? 25"], "known-answer", "off by one: there is one value too many"),
    ("crc.v", ["left == 1", "left == 2"], "known-answer", "off by one: the data is right, but o_last"),
    ("crc.v", ["tail ? r[23]", "tail ? !r[23]"], "known-answer", "every bit is inverted"),
    ("crc.v", ["o_valid && o_ready;", "o_ready;", "i_last ? 24", "i_last && i_valid ? 24"], "idle", "valid is ignored"),
    ("crc.v", ["o_valid && o_ready;", "o_valid;"], "stall", "ready is ignored"),
    ("crc.v", ["tail || i_valid", "(tail || i_valid) && o_ready"], "stall", "o_valid waits for o_ready"),
    ("crc.v", ["? r[23]", "? r[left - 1]", "? r << 1 :", "? r :"], "back-to-back", "state is not cleared"),
    ("crc.v", ["r <= 0; ", "", "[23:0] r;", "[23:0] r = 0;"], "reset", "rst leaves something behind"),
    ("crc.v", ["r <= 0; ", ""], "reset", "rst does not set `r` (crc.v, line 8)"),
    ("scrambler.sv", ["== 1600", "== 1599"], "known-answer", "off by one: the warm-up is 1599"),
    ("scrambler.sv", ["state <= Warm", "state <= Run"], "known-answer", "warm-up is missing"),
]  # fmt: skip


@needs("iverilog")
@pytest.mark.parametrize(("name", "changes", "step", "hint"), MISTAKES, ids=[row[-1] for row in MISTAKES])
def test_a_typical_mistake_gets_its_hint(tmp_path, name, changes, step, hint):
    failure = check_submission(name.partition(".")[0], edited(tmp_path, name, *changes), **QUICK).first_failure
    assert failure.name == step
    assert hint in failure.hint


@vhdl
def test_a_register_that_only_the_first_frame_flushes_gets_its_hint(tmp_path):
    path = edited(
        tmp_path,
        "crc.vhd",
        "        remainder <= (others => '0');\n",
        "",
        "remainder(23) when",
        "'1' when state = parity and remainder(23) = '1' else '0' when",
    )
    assert "rst does not set every register" in check_submission("crc", path).first_failure.hint


@pytest.mark.parametrize(
    ("block", "changes", "feedback"),
    [
        ("prefix", ["-symbol[-n:]", "symbol[-n:]"], "Result[0] should be"),
        ("precoding", ["/ tones**0.5", ""], "but for a factor of 1.732"),
        ("crc", ["range(23, -1, -1)", "range(24)"], "bit order is reversed"),
        ("crc", ["    register = 0\n", ""], "Line 10 raised UnboundLocalError"),
        ("block_code", ["return [ack] * 16", "print(ack)"], "it returned None"),
    ],
)
def test_a_wrong_function_is_told_why(tmp_path, block, changes, feedback):
    assert feedback in check_submission(block, edited(tmp_path, "functions.py", *changes)).feedback


@needs("iverilog")
@pytest.mark.parametrize("name", ["crc.v", pytest.param("crc.vhd", marks=vhdl), "crc_amaranth.py"])
@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "cp1252"), (b"", "utf-16")])
def test_files_work_as_students_save_them(tmp_path, name, mark, encoding):
    comment = {"v": "//", "vhd": "--", "py": "#"}[name.partition(".")[2]]
    text = f"{comment} Prüfsumme – José\n{(SOLUTIONS / name).read_text()}".replace("\n", "\r\n")
    path = tmp_path / "Übung 1 (é)" / f"my {name.upper()}"
    path.parent.mkdir()
    path.write_bytes(mark + text.encode(encoding))
    assert check_submission("crc", path, **QUICK).feedback == ""


def test_a_name_that_only_systemverilog_reserves_is_allowed(tmp_path):
    assert check_submission("crc", edited(tmp_path, "crc.v", "moves", "bit")).passed


@needs("iverilog")
def test_a_failure_leaves_its_waves_and_shows_in_the_chain(cli, tmp_path):
    path = edited(tmp_path, "crc.v", "24'h864CFB", "24'h800063")
    result = cli("lab", "check", "crc", path, "--simulator", "icarus", "--chain", "mine", "--json")
    (block,), chain = result.json["blocks"], result.json["chain"]
    assert (result.status, block["first_mismatch"]["index"], chain["decodes"]) == (1, 72, False)
    assert " left " in (tmp_path / block["waves"]).read_text()
    assert (tmp_path / "mine" / "chain.png").exists()


@pytest.mark.parametrize("name", ["crc.v", pytest.param("crc.vhd", marks=vhdl)])
def test_a_pass_is_set_beside_the_reference(cli, name):
    result = cli("lab", "check", "crc", SOLUTIONS / name, "--chain", "mine", "--tones", 6, "--json")
    (block,), chain = result.json["blocks"], result.json["chain"]
    assert (result.status, chain["decodes"]) == (0, True)
    assert round(block["cycles"]["yours"] / block["cycles"]["reference"]) == (1 if name == "crc.v" else 2)
    assert 24 < block["area"]["yours"]["ff"] < 40 > block["area"]["reference"]["ff"]


@pytest.mark.slow
@needs("iverilog")
@pytest.mark.parametrize("block", [name for name in HARDWARE_LABS if name not in (*RECEIVING, "polar_decoder")])
def test_our_own_verilog_decodes_in_the_chain(tmp_path, block):
    (tmp_path / "ours.v").write_text(export_files(block)[f"narrowgate_{block}.v"])
    assert run_in_chain(block, tmp_path / "ours.v", tmp_path, **QUICK).decodes


def test_vectors_agree_in_every_form(cli, tmp_path):
    from scipy.io import loadmat

    for _ in range(2):  # the same export again is no conflict
        assert cli("export", "--vectors", "--tones", 3, "--tbs", 72, "--text", "123456789", "-o", "v").status == 0
    arrays, matlab = np.load(tmp_path / "v" / "vectors.npz"), loadmat(tmp_path / "v" / "vectors.mat")
    assert np.packbits(arrays["crc_o_bit"]).tobytes() == b"123456789\xcd\xe7\x03"
    words = np.array([int(word, 16) for word in (tmp_path / "v" / "transmitter_o.hex").read_text().split()])
    table = np.genfromtxt(tmp_path / "v" / "transmitter_o.csv", int, delimiter=",", names=True)
    for other in ((words >> 12 & 0xFFF ^ 0x800) - 0x800, table["q"], matlab["transmitter_o_q"].ravel()):
        assert (other == arrays["transmitter_o_q"]).all()
    assert '"tbs": 72' in (tmp_path / "v" / "parameters.json").read_text()
    assert cli("export", "--vectors", "--preamble", "format=1", "-o", "p").status == 0
    assert (tmp_path / "p" / "nprach_o.hex").read_text().count("\n") == 4


@vhdl
def test_ghdl_stops_by_itself_and_not_at_the_time_limit():
    assignment = find_assignment("crc")
    design = Design.of(assignment, read_solution(assignment, SOLUTIONS / "crc.vhd"), None)
    assert "simulation finished" in design.play(assignment.ladder(1).short()[:1]).log
