"""Mutation testing: how many small faults in the gateware do the benches notice?"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...cocotb_tests import BLOCKS, Block, Dut, Scenario, ToolError, simulate
from ...cocotb_tests.catalogue import find_blocks
from ...cocotb_tests.verification import block_scenarios, long_scenarios
from ...golden import LutDesign
from ...golden.checks import one_of
from ...golden.lut import DEFAULT_DESIGN
from ...platforms.equivalence import is_equivalent
from ...platforms.mutation import Netlist, describe_mutation, prepare, switchable_verilog
from ...platforms.tools.threads import on_all_cores

MAX_MUTANTS = 10_000
#: The share of the mutants, apart from equivalent ones, that must be killed.
REQUIRED_SCORE = 0.95
FATES = ("killed", "equivalent", "survived")


@dataclass(frozen=True)
class Mutant:
    block: str
    description: str
    #: "killed", "equivalent" if proved to behave as the original does, or "survived".
    fate: str
    #: The scenario that killed it.
    scenario: str | None = None


@dataclass(frozen=True)
class MutationResult:
    mutants: Sequence[Mutant]

    def count(self, fate: str, block: str | None = None) -> int:
        return sum(mutant.fate == fate and block in (None, mutant.block) for mutant in self.mutants)

    @property
    def score(self) -> float:
        return self.count("killed") / max(1, self.count("killed") + self.count("survived"))

    @property
    def passed(self) -> bool:
        return self.score >= REQUIRED_SCORE

    def to_dict(self) -> dict[str, Any]:
        counts = {fate: self.count(fate) for fate in FATES}
        return {"passed": self.passed, "score": self.score, **counts, "mutants": list(map(asdict, self.mutants))}


@dataclass(frozen=True)
class _Bench:
    """One block with all of its mutants compiled in."""

    netlist: Netlist
    dut: Dut
    scenarios: Sequence[Scenario]
    long_scenarios: Sequence[Scenario]

    def killer(self, number: int, batches: Iterable[Sequence[Scenario]]) -> str | None:
        """The first scenario that fails. Each batch is one simulation."""
        dut = replace(self.dut, plusargs=[f"+mutant={number}"])
        outcomes = (outcome for batch in batches if batch for outcome in simulate(dut, batch, simulator="verilator"))
        return next((outcome.scenario.name for outcome in outcomes if outcome.mismatch), None)

    def judge(self, number: int) -> Mutant:
        mutation = self.netlist.mutations[number - 1]
        mutant = Mutant(self.netlist.top, describe_mutation(self.netlist, mutation), "survived")
        # Most mutants die at once, and the rest should not pay for a new simulation for each scenario.
        killer = self.killer(number, (self.scenarios[:1], self.scenarios[1:2], self.scenarios[2:]))
        if not killer and is_equivalent(self.netlist, mutation):
            return replace(mutant, fate="equivalent")
        # One at a time, since a mutant that hangs runs to each one's cycle limit.
        killer = killer or self.killer(number, ([scenario] for scenario in self.long_scenarios))
        return replace(mutant, fate="killed", scenario=killer) if killer else mutant


def _netlist(block: Block, design: LutDesign, count: int, seed: int) -> Netlist:
    """Inner stages that are blocks themselves are mutated under their own benches, so here only what joins them is."""
    dut = block.dut(design)
    stages = re.findall(rf"^module \\({dut.top}\.(?:chain\.)?(\w+)) ", "".join(dut.sources.values()), re.MULTILINE)
    return prepare(dut.sources, dut.top, count, seed, [module for module, stage in stages if stage in BLOCKS])


def _bench(block: Block, netlist: Netlist, design: LutDesign, seed: int, chosen: Sequence[str] | None) -> _Bench:
    dut = block.dut(design).flattened(switchable_verilog(netlist, netlist.mutations))
    usual, long = (
        [scenario for scenario in make(block, design, seed) if chosen is None or scenario.name in chosen]
        for make in (block_scenarios, long_scenarios)
    )
    bench = _Bench(netlist, dut, usual, long)
    if scenario := bench.killer(0, [usual + long]):
        raise ToolError(f"{netlist.top} fails its scenario {scenario} with no mutation, so mutants would show nothing")
    return bench


def run_mutants(
    count: int = 300,
    names: Iterable[str | Block] = BLOCKS,
    design: LutDesign = DEFAULT_DESIGN,
    *,
    seed: int = 1,
    scenarios: Sequence[str] | None = None,
    advance: Callable[[float], None] = lambda share: None,
) -> MutationResult:
    """Run at least `count` mutants, shared among the blocks by their size, under their long benches.

    `scenarios` limits the benches to those of these names.
    """
    one_of("the number of mutants", count, range(1, MAX_MUTANTS + 1))
    blocks = {block.name: block for block in find_blocks(names)}
    netlists = on_all_cores(lambda block: _netlist(block, design, count, seed), list(blocks.values()))
    sites = sum(netlist.sites for netlist in netlists)
    netlists = [replace(n, mutations=n.mutations[: -(-count * n.sites // sites)]) for n in netlists]
    steps = sum(len(netlist.mutations) + 1 for netlist in netlists)
    benches = on_all_cores(
        lambda n: _bench(blocks[n.top], n, design, seed, scenarios), netlists, lambda bench: advance(1 / steps)
    )
    jobs = [(bench, number + 1) for bench in benches for number in range(len(bench.netlist.mutations))]
    return MutationResult(on_all_cores(lambda job: job[0].judge(job[1]), jobs, lambda mutant: advance(1 / steps)))
