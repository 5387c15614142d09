"""Playing scenarios against a design that may hang, crash or stop the simulator."""

import json
import pickle
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...platforms.tools.processes import LimitError, ToolError, run_tool
from ..harness.judge import Breach, Run, judge
from ..harness.records import read_all_records
from ..harness.runner import BENCH, Dut, bench_source, cocotb_environment
from ..harness.scenario import MAX_CYCLES, Frame, Outcome, Scenario
from ..harness.simulators import WAVES, build
from ..harness.waves import write_readable_waves

#: Cycles without any transfer after which a design counts as stuck: room for a Gold sequence's warm-up, and more.
_PATIENCE = 20_000
_QUIET = {"COCOTB_LOG_LEVEL": "ERROR", "GPI_LOG_LEVEL": "ERROR", "COCOTB_ANSI_OUTPUT": "0"}


@dataclass(frozen=True)
class Played:
    """The scenarios that ran to their end. After one that got stuck, others of its name are left out.

    If any more are missing, `error` says why.
    """

    outcomes: list[Outcome]
    error: ToolError | None
    #: The end of what the simulation printed.
    log: str


def build_bench(dut: Dut, simulator: str, *, waves: bool = False) -> list[str]:
    """Compile the design inside its bench, and give the command for :func:`play`."""
    bench = bench_source(dut, ".vhd" if simulator == "ghdl" else ".v")
    return build(simulator, {**dut.sources, **bench}, BENCH, per_cycle=False, waves=waves)


def _without_answers(scenario: Scenario) -> Scenario:
    """Only the number of beats to wait for is left."""

    def blank(frame: Frame) -> Frame:
        return Frame("", frame.inputs, {name: np.zeros(frame.count(name), np.uint8) for name in frame.expected})

    return replace(scenario, frames=[blank(frame) for frame in scenario.frames])


def patience_for(scenario: Scenario) -> int:
    """The cycles with no transfer after which somebody's design counts as stuck."""
    waits = (*scenario.delays.values(), *scenario.input_pace.values())
    return min(MAX_CYCLES, _PATIENCE + 4 * max(frame.extra_cycles for frame in scenario.frames) + sum(waits))


def _outcome(folder: Path, number: int, dut: Dut, scenario: Scenario) -> Outcome | None:
    try:
        told = json.loads((folder / f"{number}.json").read_text())
        run = Run(**told | {"breach": told["breach"] and Breach(**told["breach"])})
        records = read_all_records(folder, number, dut.ports)
        if any(len(seen) != run.counts[name] for name, seen in records.items()):
            return None
        compared, mismatches = judge(scenario, dut.ports, run, records)
    except (OSError, ValueError, TypeError, KeyError):  # it never finished, or wrote over the bench's files
        return None
    return Outcome(scenario, compared, run.cycles, mismatches, records)


def play(
    command: Sequence[str],
    dut: Dut,
    scenarios: Sequence[Scenario],
    *,
    data: Mapping[str, str] | None = None,
    waves: Path | None = None,
) -> Played:
    """Run the scenarios in one simulation. `data` are files for the design to read, and `waves` gets the VCD."""
    with tempfile.TemporaryDirectory(prefix="narrowgate-") as name:
        folder, error = Path(name), None
        for file_name, text in (data or {}).items():
            (folder / file_name).write_text(text, encoding="utf-8")
        patience = list(map(patience_for, scenarios))
        job = (dut.ports, [_without_answers(scenario) for scenario in scenarios], patience)
        (folder / "job.pickle").write_bytes(pickle.dumps(job))
        try:
            _, log = run_tool(command, folder, env=cocotb_environment(BENCH, f"{__package__}.bench") | _QUIET)
        except LimitError as stopped:
            error, log = stopped, stopped.log
        outcomes: list[Outcome] = []
        for number, scenario in enumerate(scenarios):
            if outcome := _outcome(folder, number, dut, scenario):
                outcomes.append(outcome)
            elif not any(o.mismatch and o.scenario.name == scenario.name for o in outcomes):
                return Played(outcomes, error or ToolError("ended the simulation early", log), log)
        if waves and (folder / WAVES).exists():
            write_readable_waves(folder / WAVES, waves, dut.sources, dut.top)
        return Played(outcomes, None, log)
