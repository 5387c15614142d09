"""Playing scenarios against a design that may hang, crash or stop the simulator."""

import json
import pickle
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import jinja2

from ..harness.judge import Run, judge, read_records
from ..harness.processes import LimitError, ToolError, run_tool
from ..harness.runner import BENCH, Dut, bench_verilog, cocotb_environment
from ..harness.scenario import LINGER, Frame, Outcome, Scenario
from ..harness.simulators import WAVES, build

#: Cycles without any transfer after which a design counts as stuck: room for a Gold sequence's warm-up, and more.
_PATIENCE = 10_000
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
    if simulator == "ghdl":
        text = Path(__file__).with_name("bench.vhd.j2").read_text(encoding="utf-8")
        template = jinja2.Template(text, trim_blocks=True, undefined=jinja2.StrictUndefined)
        bench = {f"{BENCH}.vhd": template.render(bench=BENCH, top=dut.top, ports=dut.ports, linger=LINGER)}
    else:
        bench = {f"{BENCH}.v": bench_verilog(dut)}
    return build(simulator, {**dut.sources, **bench}, BENCH, per_cycle=False, waves=waves)


def _without_answers(dut: Dut, scenario: Scenario) -> Scenario:
    counts = {port.name: scenario.wanted(port.name) for port in dut.ports if port.role != "in"}
    return replace(scenario, frames=[Frame("", frame.inputs, {}) for frame in scenario.frames], collect=counts)


def _outcome(folder: Path, number: int, dut: Dut, scenario: Scenario) -> Outcome | None:
    try:
        run = Run(**json.loads((folder / f"{number}.json").read_text()))
        records = {p.name: read_records(folder / f"{number}.{p.name}.out") for p in dut.ports if p.role != "in"}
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
        patience = [_PATIENCE + 2 * max(frame.extra_cycles for frame in s.frames) for s in scenarios]
        job = (dut.ports, [_without_answers(dut, scenario) for scenario in scenarios], patience)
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
            shutil.move(folder / WAVES, waves)
        return Played(outcomes, None, log)
