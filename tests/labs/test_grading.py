"""`lab grade`: each bad submission loses its own marks, and nobody else's."""

import csv
import json
from xml.etree import ElementTree

import pytest

from labs.classroom import BAD, write_class
from support import needs

pytestmark = needs("iverilog", "ghdl")


def test_a_class_with_every_kind_of_bad_submission(cli, tmp_path):
    expected = write_class(tmp_path / "class", copies=1)
    assert cli("lab", "grade", "crc", "class", "--seed", 77, "--simulator", "icarus", "-o", "out").status == 0
    with open(tmp_path / "out" / "marks.csv", encoding="utf-8-sig", newline="") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    assert {name.lstrip("'"): int(row["score"]) if row["score"] else None for name, row in rows.items()} == expected
    for name, (_, _, complaint) in BAD.items():
        assert complaint in rows[name.partition(".")[0]]["feedback"]
    assert not [name for name in rows if name.startswith("=")]
    assert "<img" not in (tmp_path / "out" / "marks.html").read_text(encoding="utf-8")
    suites = ElementTree.parse(tmp_path / "out" / "junit.xml").getroot()
    assert {suite.get("name") for suite in suites if suite.get("failures") == suite.get("errors", "0") == "0"} == {
        n for n, m in expected.items() if m == 10
    }
    assert json.loads((tmp_path / "out" / "results.json").read_text())["score"] == sum(filter(None, expected.values()))


def test_one_submission_gives_gradescope_its_steps_and_a_language_can_be_required(cli, tmp_path):
    (tmp_path / "submission").mkdir()
    (tmp_path / "submission" / "crc.py").write_text("from narrowgate.golden.coding import attach_crc as crc")
    for options, score in (([], 10), (["--language", "vhdl"], 0)):
        cli("lab", "grade", "crc", "submission", "-o", "results", *options)
        results = json.loads((tmp_path / "results" / "results.json").read_text())
        assert (results["score"], results["tests"][0]["name"]) == (score, "known-answer")


@pytest.mark.parametrize(("folder", "complaint"), [(".", "1 to 2000 submissions"), ("nowhere", "No such file")])
def test_no_submissions_is_bad_input(cli, folder, complaint):
    result = cli("lab", "grade", "crc", folder)
    assert (result.status, complaint in result.err) == (2, True)
