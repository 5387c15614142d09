"""Whole transmissions by the thousand, with the coverage that they reach."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ...cocotb_tests import BLOCKS, BlockResult, Dut, Mismatch, Scenario, simulate
from ...cocotb_tests.coverage import CoverPoint, functional_coverage
from ...cocotb_tests.line_coverage import LineCoverage, by_module, read_counts
from ...cocotb_tests.sweep import Case, plan_sweep
from ...cocotb_tests.verification import block_scenarios
from ...golden import LutDesign
from ...golden.lut import DEFAULT_DESIGN
from ...platforms.tools.cache import cached
from ...platforms.tools.threads import on_all_cores

_BATCH = 20


@dataclass(frozen=True)
class SweepResult:
    row: BlockResult
    transmissions: int
    #: Of the transmissions that passed.
    functional: Sequence[CoverPoint]
    #: Of those, and of the transmitter's own bench.
    lines: Sequence[LineCoverage]

    @property
    def passed(self) -> bool:
        return self.row.passed and not any(point.missed for point in self.functional)

    def to_dict(self) -> dict[str, Any]:
        coverage = {name: [part.to_dict() for part in getattr(self, name)] for name in ("functional", "lines")}
        return {"passed": self.passed, "transmissions": self.transmissions, "coverage": coverage}


def _code_digest() -> str:
    """Saved verdicts hold only for the models and the benches that gave them."""
    folders = (Path(__file__).parents[2] / package for package in ("golden", "cocotb_tests"))
    files = sorted(path for folder in folders for pattern in ("*.py", "*.j2") for path in folder.rglob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _run_batch(dut: Dut, key: Sequence[str], scenarios: Callable[[], list[Scenario]]) -> dict[str, Any]:
    def run(folder: Path) -> None:
        outcomes = simulate(dut, scenarios(), simulator="verilator", line_counts=folder / "counts")
        verdicts = {o.scenario.name: (o.compared, o.cycles, o.mismatch and o.mismatch.to_dict()) for o in outcomes}
        counts = read_counts((folder / "counts").read_text(encoding="utf-8"), dut.sources)
        (folder / "counts").unlink()
        (folder / "batch.json").write_text(json.dumps({"verdicts": verdicts, "counts": counts}), encoding="utf-8")

    return json.loads((cached("sweep", key, run) / "batch.json").read_text(encoding="utf-8"))


def run_sweep(
    design: LutDesign = DEFAULT_DESIGN,
    *,
    seed: int = 1,
    at_least: int = 1000,
    dut: Dut | None = None,
    advance: Callable[[float], None] = lambda share: None,
) -> SweepResult:
    """Send `at_least` so many random bursts, and as many more as hit every bin, watching each stage.

    Each batch's verdicts are kept in the cache, so a sweep that was stopped carries on where it was.
    """
    cases, dut = plan_sweep(design, seed, at_least), dut or BLOCKS["transmitter"].dut(design)
    key = [_code_digest(), repr(design), str(seed), *dut.sources.values()]

    def scenarios(batch: Sequence[Case]) -> list[Scenario]:
        return [case.scenario(design) for case in batch] or block_scenarios("transmitter", design, seed)

    batches = [[], *(cases[first : first + _BATCH] for first in range(0, len(cases), _BATCH))]
    results = on_all_cores(
        lambda batch: _run_batch(dut, [*key, *(case.name for case in batch)], partial(scenarios, batch)),
        batches,
        lambda result: advance(1 / len(batches)),
    )
    verdicts, counts = dict[str, Any](), Counter[str]()
    for result in results:
        verdicts |= result["verdicts"]
        counts.update(result["counts"])
    compared, cycles, mismatches = zip(*verdicts.values(), strict=True)
    first = next((Mismatch(**fields) for fields in mismatches if fields), None)
    passing = (case.features for case in cases if not verdicts[case.name][2])
    row = BlockResult("transmitter", sum(compared), sum(cycles), first)
    return SweepResult(row, len(cases), functional_coverage(passing, design), by_module(counts))
