"""The cocotb test module. The simulator imports it, and it makes one test of each scenario in the job file."""

import json
import pickle
from pathlib import Path
from typing import Any

import cocotb

from .driver import PERIOD_NS, HdlDriver
from .judge import judge
from .python_driver import PythonDriver
from .records import read_all_records
from .scenario import LINGER, Scenario

PORTS, SCENARIOS, PER_CYCLE = pickle.loads(Path("job.pickle").read_bytes())


def _most_cycles(played: Scenario) -> int:
    """Its limits, and the few cycles that each reset and each pause between frames takes."""
    overhead = (LINGER + played.reset_cycles) * (len(played.resets) + 1) * (len(played.frames) + 1)
    return sum(played.resets, played.cycle_limit) + overhead


@cocotb.test(timeout_time=max(map(_most_cycles, SCENARIOS)) * PERIOD_NS, timeout_unit="ns")
@cocotb.parametrize(number=range(len(SCENARIOS)))
async def scenario(dut: Any, number: int) -> None:
    played = SCENARIOS[number]
    run = await (PythonDriver if PER_CYCLE else HdlDriver)(dut, PORTS).play(number, played)
    compared, mismatches = judge(played, PORTS, run, read_all_records(Path(), number, PORTS))
    verdict = {"compared": compared, "cycles": run.cycles + sum(played.resets)}
    Path(f"{number}.json").write_text(json.dumps(verdict | {"mismatches": [m.to_dict() for m in mismatches]}))
    assert not mismatches, str(mismatches[0])
