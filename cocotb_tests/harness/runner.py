"""Playing scenarios against a design in a simulator."""

import json
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import jinja2

from .judge import read_records
from .ports import Port
from .processes import ToolError, failure, run_tool
from .scenario import LINGER, RECORD, Mismatch, Outcome, Scenario
from .simulators import LINE_COUNTS, WAVES, build, choose_simulator

BENCH = "narrowgate_bench"


@dataclass(frozen=True)
class Dut:
    """A design under test. Its top has `clk`, a synchronous `rst`, and the streams in `ports`."""

    top: str
    #: Text by file name.
    sources: Mapping[str, str]
    ports: Sequence[Port]
    #: Given to the simulator, such as "+mutant=3".
    plusargs: Sequence[str] = ()

    def flattened(self, sources: Mapping[str, str]) -> "Dut":
        """A netlist of the same design, which has no inner stage to watch."""
        return Dut(self.top, sources, [port for port in self.ports if "." not in port.payload])


def bench_verilog(dut: Dut) -> str:
    for port in dut.ports:
        if port.role != "in" and port.width > 32:
            raise ValueError(f"the bench records at most 32 bits of a beat, and {port.name} has {port.width}")
    text = Path(__file__).with_name("bench.v.j2").read_text(encoding="utf-8")
    template = jinja2.Template(text, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return template.render(bench=BENCH, top=dut.top, ports=dut.ports, linger=LINGER)


def cocotb_environment(top: str, test_module: str) -> dict[str, str]:
    """What makes a simulator start this Python and run `test_module`, whatever the user's own cocotb settings."""
    # Imported late, because a board has the catalogue and no cocotb.
    import find_libpython
    from cocotb_tools import config

    libpython = find_libpython.find_libpython()
    if not libpython:
        raise ToolError("cocotb needs Python's shared library (libpython); `narrowgate doctor` says how to get it")
    library_path = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
    return {
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path),
        library_path: os.pathsep.join(filter(None, [str(config.libs_dir), os.environ.get(library_path)])),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": test_module,
        "COCOTB_TEST_FILTER": "",
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "OPENBLAS_NUM_THREADS": "1",
    }


def _outcomes(folder: Path, dut: Dut, scenarios: Sequence[Scenario], log: str) -> list[Outcome]:
    from cocotb_tools.check_results import get_results

    outcomes = []
    for number, scenario in enumerate(scenarios):
        if not (folder / f"{number}.json").exists():
            raise failure(f"the simulation ended before the scenario {scenario.name} did", log)
        verdict = json.loads((folder / f"{number}.json").read_text())
        mismatches = [Mismatch(**fields) for fields in verdict["mismatches"]]
        records = {p.name: read_records(folder / f"{number}.{p.name}.out") for p in dut.ports if p.role != "in"}
        outcomes.append(Outcome(scenario, verdict["compared"], verdict["cycles"], mismatches, records))
    failed = sum(outcome.mismatch is not None for outcome in outcomes)
    if not (folder / "results.xml").exists() or get_results(folder / "results.xml") != (len(scenarios), failed):
        raise failure(f"cocotb did not report the {len(scenarios)} tests that it was given", log)
    return outcomes


def simulate(
    dut: Dut,
    scenarios: Sequence[Scenario],
    *,
    simulator: str | None = None,
    per_cycle: bool = False,
    waves: Path | None = None,
    line_counts: Path | None = None,
    advance: Callable[[int], None] = lambda beats: None,
) -> list[Outcome]:
    """Run each scenario as a cocotb test, in one simulation. A run that gives no verdicts raises ToolError.

    `per_cycle` drives the design from Python rather than from a Verilog bench. `waves` names a VCD file to
    write, and `line_counts` one for Verilator's line coverage. `advance` is told now and then how many more beats
    have left the port `o`.
    """
    if not scenarios:
        raise ValueError("there is no scenario to run")
    top = dut.top if per_cycle else BENCH
    sources = {**dut.sources, **({} if per_cycle else {f"{BENCH}.v": bench_verilog(dut)})}
    command = build(
        choose_simulator(simulator),
        sources,
        top,
        per_cycle=per_cycle,
        waves=waves is not None,
        coverage=line_counts is not None,
    )
    with tempfile.TemporaryDirectory(prefix="narrowgate-") as name:
        folder = Path(name)
        (folder / "job.pickle").write_bytes(pickle.dumps((dut.ports, scenarios, per_cycle)))

        reported = 0

        def poll() -> None:
            nonlocal reported
            with suppress(FileNotFoundError):  # renamed as its scenario ended
                files = [*folder.glob("*.o.out"), *folder.glob("o.out")]
                beats = sum(path.stat().st_size for path in files) // RECORD.itemsize
                advance(beats - reported)
                reported = beats

        _, log = run_tool(
            [*command, *dut.plusargs], folder, env=cocotb_environment(top, f"{__package__}.bench"), poll=poll
        )
        for file, destination in ((WAVES, waves), (LINE_COUNTS, line_counts)):
            if destination and (folder / file).exists():
                shutil.move(folder / file, destination)
        return _outcomes(folder, dut, scenarios, log)
