"""A reference solution with any one entry of a table changed fails."""

import re

import numpy as np
import pytest

from labs.mistakes import SOLUTIONS, changed, write_files
from narrowgate.golden.coding.qpp import QPP_PARAMETERS
from narrowgate.host.labs import LABS, check_submission, find_assignment, functions
from narrowgate.host.labs.checking import mark_design
from narrowgate.host.labs.choosing import read_solution
from narrowgate.host.labs.tables import table_files
from support import needs

QPP = table_files("turbo", "verilog")["qpp.hex"]
FUNCTIONS = (SOLUTIONS / "functions.py").read_text()


def turbo_with(folder, table):
    return write_files(folder, {"turbo.v": (SOLUTIONS / "turbo.v").read_text(), "qpp.hex": table}) / "turbo.v"


@pytest.mark.slow
def test_a_turbo_encoder_that_loads_the_handouts_table_passes_and_one_typo_fails(tmp_path):
    assert check_submission("turbo", turbo_with(tmp_path, QPP)).score == 10
    typo = changed(f"{624:03x}{41:03x}", f"{624:03x}{4:03x}", text=QPP)
    result = check_submission("turbo", turbo_with(tmp_path, typo), seed=4711)
    assert (result.score, result.first_failure.mismatch.frame) == (8, "K = 624")


@pytest.mark.slow
@pytest.mark.parametrize("column", [24, 12, 0], ids=["K", "f1", "f2"])
def test_each_entry_of_the_turbo_table_fails_at_its_own_size(tmp_path, column):
    """A frame reads its own row alone, so one run tries a whole column."""
    table = re.sub(r"(?m)^\w{9}$", lambda word: f"{int(word[0], 16) + (1 << column):09x}", QPP)
    lab = find_assignment("turbo")
    _, climb = mark_design(lab, read_solution(lab, turbo_with(tmp_path, table)), 1, None)
    failed = {outcome.mismatch.frame for outcome in climb.outcomes if outcome.mismatch}
    assert failed == {f"K = {size}" for size in QPP_PARAMETERS}


#: Written from the handout, for the plain case. The model answers for one tone and for hopping, which have no table.
DMRS = """
from narrowgate.golden.uplink import dmrs as ours
def dmrs(grant):
    if grant.tones == 1 or grant.group_hopping or grant.base_sequence is not None:
        return ours(grant)
    phi = np.array(PHASES[grant.tones]).reshape(-1, grant.tones)
    alpha = np.pi / 3 * {3: (0, 2, 4), 6: (0, 1, 2, 4), 12: (0,)}[grant.tones][grant.cyclic_shift]
    values = np.exp(1j * (alpha * np.arange(grant.tones) + np.pi / 4 * phi[grant.cell_id % len(phi)]))
    return np.tile(values, (len(grant.schedule.slot), 1, 1))
"""


def dmrs_tables():
    files = {int(name[5:-4]): text.splitlines()[1:] for name, text in table_files("dmrs", "verilog").items()}
    return repr({tones: [(int(word, 16) ^ 8) - 8 for word in words] for tones, words in files.items()})


def each_changed(source, table):
    """The source, with each number of the table changed in turn."""
    start = source.index(table)
    for number in re.finditer(r"\b\d+\b(?!:)", table):
        yield f"{source[: start + number.start()]}{int(number[0]) + 1}{source[start + number.end() :]}"


@pytest.mark.parametrize(
    ("block", "table"),
    [
        ("constellation", '{"bpsk": 1, "qpsk": 2, "16qam": 4}'),
        ("interleaver", "{1: 96, 3: 48, 6: 24, 12: 12}"),
        ("nprach", "(36, (1, 3, 18, 3, 1)) if preamble.format == 2 else (12, (1, 6, 1))"),
        ("scrambler", "x2[n + 3] ^ x2[n + 2] ^ x2[n + 1]"),
        ("dmrs", "{3: (0, 2, 4), 6: (0, 1, 2, 4), 12: (0,)}"),
        pytest.param("dmrs", None, marks=pytest.mark.slow),
    ],
)
def test_a_function_with_any_one_entry_changed_fails(monkeypatch, block, table):
    """The functions are called in this process, since there are hundreds of them."""

    def call_here(lab, source, calls):
        exec(source, names := {})
        try:
            return [np.asarray(names[block](*call)).astype(complex) for call in calls], None
        except (ValueError, IndexError) as error:
            return [], str(error)

    def passes(source):
        return all(step.passed for step in functions.check_function(lab, source, 1, {"sizes": 8}))

    lab, source = LABS[block], f"{FUNCTIONS}{DMRS}PHASES = {dmrs_tables()}\n"
    drawn = functions._random_calls(lab, 1)
    monkeypatch.setattr(functions, "call_function", call_here)
    monkeypatch.setattr(functions, "_random_calls", lambda lab, seed: drawn)
    assert passes(source)
    verdicts = list(map(passes, each_changed(source, table or dmrs_tables())))
    assert verdicts == [False] * (len(verdicts) if table else 3 * 12 + 6 * 14 + 12 * 30)
    assert verdicts


@pytest.mark.slow
@needs("iverilog")
def test_a_crc_with_any_one_tap_changed_fails(tmp_path):
    lab = write_files(tmp_path, {"lab.toml": 'block = "crc"\n[steps]\nknown-answer = 1\n'}) / "lab.toml"
    for tap in range(24):
        text = changed("864CFB", f"{0x864CFB ^ 1 << tap:06X}", text=(SOLUTIONS / "crc.v").read_text())
        assert check_submission(lab, write_files(tmp_path, {"crc.v": text}) / "crc.v", simulator="icarus").score == 0
