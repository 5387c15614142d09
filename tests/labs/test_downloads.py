"""`lab grade` on what Moodle, Canvas, Blackboard and Gradescope really give."""

import csv
import io
import json
import re
import tarfile
import zipfile

import pytest

from labs.mistakes import BENCH, GOOD, STEP, USES_STEP, WRONG, changed, write_files
from narrowgate.host.export import export_files
from narrowgate.host.labs import find_assignment, grade_folder
from narrowgate.host.labs.archives import Allowance, unpack_archive
from narrowgate.host.labs.choosing import find_designs
from narrowgate.host.labs.copying import signs_of_copying
from narrowgate.host.labs.skeletons import lab_files
from support import needs

pytestmark = needs("iverilog")
APPLE = b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X        " + bytes(60)
#: One step is enough to tell whose design was marked.
QUICK = 'block = "crc"\n[steps]\nknown-answer = 10\n'


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def grade(cli, tmp_path):
    def run(folder, *options):
        write_files(tmp_path, {"quick.toml": QUICK})
        result = cli("lab", "grade", "quick.toml", folder, "--simulator", "icarus", "-o", "out", "--json", *options)
        assert result.status == 0, result.err
        return result.json, rows_of(tmp_path / "out" / "marks.csv")

    return run


MOODLE = {
    "Student Plain_101": {"crc.v": GOOD},
    "Student Bench_102": {"crc.v": GOOD, "crc_tb.v": BENCH, "report.pdf": "%PDF"},
    "Student Renamed_103": {"lab1.v": GOOD, "lab1_tb.v": BENCH},
    "Student Zip_104": {"lab1.zip": zipped({"lab1/crc.v": GOOD, "__MACOSX/lab1/._crc.v": APPLE})},
    "Élève Mac_105": {"lab1/crc.v": GOOD, "__MACOSX/lab1/._crc.v": APPLE, ".DS_Store": APPLE},
    "Student Vivado_106": {
        "a.srcs/new/crc.v": GOOD,
        "a.srcs/sim/tb.v": BENCH,
        "a.sim/glbl.v": "module glbl; endmodule",
    },
    "Student Imported_107": {"lab1/crc.v": GOOD, "lab1/lab1.srcs/sources_1/imports/lab1/crc.v": GOOD},
    "Student TwoFiles_108": {"crc.v": USES_STEP, "step.v": STEP},
    "Student OldWrongBackup_109": {"crc_final.v": GOOD, "old/crc.v": WRONG},
    "Student Upper_110": {"CRC.V": GOOD},
    "Student Pdf_111": {"report.pdf": "%PDF"},
    "Student Wrong_112": {"crc.v": WRONG},
    "Student Rar_113": {"lab1.rar": "Rar!"},
}


def test_a_zip_from_moodle_gives_one_row_for_each_student(grade, tmp_path):
    files = {f"{who}_assignsubmission_file_/{n}": text for who, own in MOODLE.items() for n, text in own.items()}
    files["Student Plain_101_assignsubmission_onlinetext_/onlinetext.html"] = "<p>hi</p>"
    write_files(tmp_path, {"class.zip": zipped(files | {"notes.md": "mine"})})
    told, rows = grade("class.zip")
    unmarked = {"Student OldWrongBackup_109": "ambiguous", "Student Pdf_111": "no design"}
    unmarked |= {"Student Rar_113": "could not be marked"}
    assert {each["name"]: each["state"] for each in told["submissions"][:3]} == unmarked
    expected = dict.fromkeys(MOODLE, "10") | dict.fromkeys(unmarked, "") | {"Student Wrong_112": "0"}
    assert (len(rows), {row["name"]: row["score"] for row in rows}) == (len(MOODLE), expected)
    assert list(rows[0]) == ["name", "score", "out_of", "language", "known-answer", "feedback"]
    assert "crc_final.v, which gets 10 of 10, or old/crc.v, which gets 0 of 10" in rows[0]["feedback"]
    assert {"Identifier": "Participant 104", "Full name": "Student Zip", "Grade": "10", "Feedback comments": ""} in (
        rows_of(tmp_path / "out" / "gradebook.csv")
    )
    page = (tmp_path / "out" / "marks.html").read_text(encoding="utf-8")
    assert all(name in page for name in ("notes.md", "onlinetext.html", "report.pdf", "lab1_tb.v", "a.sim", "(a copy)"))


def test_canvas(grade, tmp_path):
    files = {"plain_123_456_crc.v": GOOD, "late_LATE_124_457_crc-1.v": GOOD, "._plain_123_456_crc.v": APPLE}
    files |= {"bench_125_458_crc.v": GOOD, "bench_125_459_crc_tb.v": BENCH, "bench_125_460_report.pdf": "%PDF"}
    files |= {"zip_126_461_lab1.zip": zipped({"crc.v": GOOD}), "txt_127_462_crc.v.txt": GOOD}
    grade(write_files(tmp_path / "canvas", files))
    marks = [(row["ID"], row["crc"]) for row in rows_of(tmp_path / "out" / "gradebook.csv")]
    assert sorted(marks) == [(str(number), "10") for number in range(123, 128)]


def test_blackboard_marks_the_latest_attempt(grade, tmp_path):
    early, late = "attempt_2026-03-01-09-00-00", "attempt_2026-03-02-10-30-00"
    files = {f"Lab_1_a_lee_{early}_crc.v": WRONG, f"Lab_1_a_lee_{late}_crc.v": GOOD, f"Lab_1_bo_{late}_crc.v": WRONG}
    files |= {f"Lab_1_{user}_{late}.txt": f"Name: A Student ({user})\r\nAssignment: Lab_1\r\n" for user in ("bo", "cy")}
    grade(write_files(tmp_path / "download", {"gradebook.zip": zipped(files)}))
    marks = [(row["Username"], row["crc"]) for row in rows_of(tmp_path / "out" / "gradebook.csv")]
    assert marks == [("cy", ""), ("a_lee", "10"), ("bo", "0")]


@pytest.mark.parametrize(
    ("folder", "files", "options"),
    [
        ("gs_twice", {"crc.v": GOOD, "crc_copy.v": GOOD}, []),
        ("gs_tb", {"crc.v": GOOD, "crc_tb.v": BENCH}, []),
        ("autograder/submission", {"lab1.v": USES_STEP, "step.v": STEP, "notes.pdf": "%PDF"}, []),
        ("anywhere", {"lab1.v": USES_STEP, "step.v": STEP}, ["--one-student"]),
    ],
)
def test_one_students_folder_gets_one_total(grade, tmp_path, folder, files, options):
    grade(write_files(tmp_path / folder, files), *options)
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert (results["score"], sum(test["max_score"] for test in results["tests"])) == (10, 10)


def test_students_with_the_same_work_keep_a_row_each(grade, tmp_path):
    _, rows = grade(write_files(tmp_path / "class", {"crc.v": GOOD, "crc_ann.v": GOOD}))
    assert [row["name"] for row in rows] == ["crc", "crc_ann"]


BOARD = "module board(input c, output led);\n  crc u(.clk(c), .o_valid(led));\nendmodule\n"
WRAPPER = GOOD[: GOOD.index(");") + 3].replace("module crc", "module outer") + "  crc inner(.*);\nendmodule\n"


@pytest.mark.parametrize(
    ("files", "designs"),
    [
        ({"crc.v": GOOD, "board.v": BOARD}, ["crc.v"]),
        ({"crc.v": GOOD, "outer.sv": WRAPPER}, ["outer.sv"]),
        ({"tb.v": GOOD, "crc.v": BENCH}, ["tb.v"]),
        ({"mine.v": GOOD, "crc.v": lab_files("crc")["crc.v"]}, ["mine.v"]),
        ({"crc.v": GOOD, "impl.v": f"// Command     : write_verilog -mode funcsim\n{WRONG}"}, ["crc.v"]),
        ({"crc.v": GOOD, "crc.py": "def crc(bits):\n    return bits\n"}, ["crc.v"]),
        ({"crc.v": GOOD, "scraps.v": "always begin"}, ["crc.v"]),
        ({"crc.v": changed("reg tail;", "reg tail"), "old.v": GOOD}, ["crc.v", "old.v"]),
        ({"crc.v": changed("wire rst,", "wire reset,", text=USES_STEP), "step.v": STEP}, ["crc.v"]),
        ({"tb.v": BENCH}, []),
    ],
)
def test_the_design_is_told_by_what_the_files_contain(tmp_path, files, designs):
    found = find_designs(find_assignment("crc"), [write_files(tmp_path, files)])
    assert [each.submission.path.name for each in found] == designs


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        ({"../crc.v": GOOD}, "outside its folder"),
        ({"a\\..\\..\\crc.v": GOOD}, "outside its folder"),
        ({"big.v": bytes(2 << 20)}, "more than 1 MB"),
        (dict.fromkeys("abcd", ""), "3 files"),
    ],
)
def test_an_archive_is_held_to_its_folder_and_its_limits(tmp_path, files, complaint):
    write_files(tmp_path, {"a.zip": zipped(files)})
    with pytest.raises(ValueError, match=complaint):
        unpack_archive(tmp_path / "a.zip", tmp_path / "out", Allowance(1, 3))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.zip", "out"]


def test_a_link_in_an_archive_is_left_out(tmp_path):
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        link = tarfile.TarInfo("crc.v")
        link.type, link.linkname = tarfile.SYMTYPE, "../other.v"
        archive.addfile(link)
    assert unpack_archive(tmp_path / "a.tar.gz", tmp_path / "out", Allowance(1, 3)) == ["crc.v"]
    assert not list((tmp_path / "out").iterdir())


def test_a_damaged_or_deeply_nested_archive_has_no_mark(tmp_path):
    deep = zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"crc.v": GOOD})})})})
    marked = grade_folder("crc", write_files(tmp_path, {"cut.zip": deep[:40], "deep.zip": deep}))
    assert [(entry.state, entry.score) for entry in marked] == [("could not be marked", None)] * 2
    assert "cannot be unpacked" in marked[0].result.feedback
    assert "within 3 other archives" in marked[1].result.feedback


def test_our_own_work_is_pointed_out(grade, tmp_path):
    ours = export_files("crc")["narrowgate_crc.v"]
    disguised = re.sub(r"\\\$(\d+) ", r"net\1 ", re.sub(r"//.*|/\*.*?\*/", "", ours)).replace("narrowgate_", "my_")
    files = {"pasted.v": ours, "disguised.v": disguised, "honest.v": GOOD}
    told, _ = grade(write_files(tmp_path / "class", files))
    assert {each["name"]: bool(each["flags"]) for each in told["submissions"]} == {
        n[:-2]: n != "honest.v" for n in files
    }
    write_files(tmp_path, {"crc.py": "import numpy\nfrom narrowgate.golden.coding import attach_crc as crc\n"})
    (sign,) = signs_of_copying("crc", [tmp_path / "crc.py"])
    assert sign.startswith("crc.py, line 2, imports narrowgate's own code")
