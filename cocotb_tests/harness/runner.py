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

from ...platforms.tools.processes import ToolError, failure, run_tool
from .beats import words_in
from .ports import Port
from .records import read_all_records, record_bytes
from .scenario import LINGER, Mismatch, Outcome, Scenario
from .simulators import LINE_COUNTS, WAVES, build, choose_simulator
from .stretches import stretches
from .waves import write_readable_waves

BENCH = "narrowgate_bench"


@dataclass(frozen=True)
class Dut:
    """A design under test. Its top has `clk`, a synchronous `rst`, and `ports`."""

    top: str
    #: Text by file name.
    sources: Mapping[str, str]
    ports: Sequence[Port]
    #: Given to the simulator, such as "+mutant=3".
    plusargs: Sequence[str] = ()
    #: False for a design with no register, to which Amaranth gives neither `clk` nor `rst`.
    is_clocked: bool = True

    def flattened(self, sources: Mapping[str, str]) -> "Dut":
        """A netlist of the same design, which has no inner stage to watch."""
        ports = [port for port in self.ports if "." not in port.payload]
        return Dut(self.top, sources, ports, is_clocked=self.is_clocked)


def bench_source(dut: Dut, suffix: str = ".v") -> dict[str, str]:
    """The bench around a design, in Verilog or with ".vhd" in VHDL, by its file's name."""
    text = Path(__file__).with_name(f"bench{suffix}.j2").read_text(encoding="utf-8")
    template = jinja2.Template(text, trim_blocks=True, undefined=jinja2.StrictUndefined)
    values = {"top": dut.top, "ports": list(dut.ports), "is_clocked": dut.is_clocked}
    return {BENCH + suffix: template.render(bench=BENCH, linger=LINGER, words_in=words_in, **values)}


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
        records = read_all_records(folder, number, dut.ports)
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
    for scenario in scenarios:
        stretches(scenario, dut.ports)  # here, since an error within the simulator is harder to read
    if per_cycle and not dut.is_clocked:
        raise ValueError(f"{dut.top} has no clock for Python to drive; leave out per_cycle")
    top = dut.top if per_cycle else BENCH
    sources = {**dut.sources, **({} if per_cycle else bench_source(dut))}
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

        reported, size = 0, record_bytes(next((port.width for port in dut.ports if port.name == "o"), 1))

        def poll() -> None:
            nonlocal reported
            with suppress(FileNotFoundError):  # renamed as its scenario ended
                files = [*folder.glob("*.o.out"), *folder.glob("o.out")]
                beats = sum(path.stat().st_size for path in files) // size
                advance(beats - reported)
                reported = beats

        _, log = run_tool(
            [*command, *dut.plusargs], folder, env=cocotb_environment(top, f"{__package__}.bench"), poll=poll
        )
        if waves and (folder / WAVES).exists():
            write_readable_waves(folder / WAVES, waves, dut.sources, dut.top)
        if line_counts and (folder / LINE_COUNTS).exists():
            shutil.move(folder / LINE_COUNTS, line_counts)
        return _outcomes(folder, dut, scenarios, log)
