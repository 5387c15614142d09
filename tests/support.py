"""Access to known answers: the few kept in tests/data, and the reference folder beside the checkout."""

import ctypes.util
import json
import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from narrowgate.golden import Grant

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
REFERENCE = Path(os.environ.get("NARROWGATE_REFERENCE_DATA", ROOT.parent / "shared"))
_ABSENT = f"no reference data at {REFERENCE}; set NARROWGATE_REFERENCE_DATA"


def reference_path(name):
    """A file of the reference folder. The test is skipped only if the whole folder is absent."""
    if not REFERENCE.is_dir():
        pytest.skip(_ABSENT)
    return REFERENCE / name


def reference_json(name):
    return json.loads(reference_path(name).read_text(encoding="utf-8"))


def reference_cases(name, select=lambda document: document["cases"]):
    """Parameters for a test, one for each case in a reference file."""
    if not REFERENCE.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason=_ABSENT))]
    cases = select(reference_json(name))
    assert cases, f"{name} has no cases"
    return [pytest.param(case, id=case.get("name", str(number))) for number, case in enumerate(cases)]


def bits(text):
    return np.array([int(digit) for digit in text], np.uint8)


def hex_bits(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))[:count]


def grant_of(case):
    """The grant of a whole-transmission vector."""
    same = ("format", "rv", "rnti", "cell_id", "frame", "slot", "group_hopping", "delta_ss")
    return Grant(
        **{key: case[key] for key in same},
        spacing=case["spacing_hz"] / 1000,
        tones=case["n_tones"],
        subcarrier=case["first_subcarrier"],
        modulation={1: "bpsk", 2: "qpsk", 4: "16qam"}[case["q_m"]],
        resource_units=case["n_ru"],
        repetitions=case["n_rep"],
        tbs=len(case["payload"]),
    )


def correlation(x, y):
    return abs(np.vdot(x, y)) / np.linalg.norm(x) / np.linalg.norm(y)


def random_payload(grant, seed=0):
    return np.random.default_rng(seed).integers(0, 2, grant.tbs, dtype=np.uint8)


def some_of(cases, *usual):
    """Parameters for a test that takes long. Only the `usual` cases run outside `make test-exhaustive`."""
    assert set(usual) <= set(cases)
    return [case if case in usual else pytest.param(case, marks=pytest.mark.exhaustive) for case in cases]


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} is not installed")


def run_cocotb(verilog, top, module, folder):
    """Run the cocotb tests of a module in tests/boards against some Verilog, and fail unless they all pass."""
    from cocotb_tools.check_results import get_results

    from narrowgate.cocotb_tests.harness.runner import cocotb_environment
    from narrowgate.cocotb_tests.harness.simulators import build
    from narrowgate.platforms.tools.processes import run_tool

    command = build("verilator", {f"{top}.v": verilog}, top, per_cycle=True, waves=False)
    _, log = run_tool(command, folder, env=cocotb_environment(top, f"boards.{module}"))
    tests, failures = get_results(folder / "results.xml")
    assert tests, log
    assert not failures, log


needs_libiio = pytest.mark.skipif(not ctypes.util.find_library("iio"), reason="libiio is not installed")
needs_pynq = pytest.mark.skipif(not find_spec("pynq"), reason="pynq is not installed")
