"""What every kind of check works with: one design, one simulator, and the user's choices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...cocotb_tests import Outcome, Scenario
from ...cocotb_tests.blind.runner import Played
from ..files import atomic_path
from .accuracy import ErrorLimits
from .adapter import Adapter
from .pinmap import PinMap
from .protocol import PortProtocol
from .simulation import Job, Simulation
from .steps import Rung
from .wiring import Wiring


@dataclass
class Examination:
    simulation: Simulation
    #: What the user's own map said, before anything was inferred.
    given: PinMap
    seed: int
    limits: ErrorLimits
    waves: Path | None
    on_step: Callable[[str], None]
    cycles: int = field(default=0, init=False)

    @property
    def protocol(self) -> PortProtocol:
        return self.simulation.wiring.protocol

    def adapter(self, pins: PinMap) -> Adapter:
        return Adapter(Wiring(replace(self.protocol, pins=pins)))

    def fits_wrapper(self, adapter: Adapter) -> bool:
        return adapter.wiring.dut(self.simulation.design) == self.simulation.dut

    def play(self, jobs: Sequence[Job]) -> Played:
        played = self.simulation.play(jobs, traceable=self.waves is not None)
        self.cycles += sum(outcome.cycles for outcome in played.outcomes)
        return played

    def each(self, jobs: Sequence[Job]) -> list[Outcome | None]:
        """An outcome for every job, even after one has got stuck; or None if the simulation ended before it."""
        apart = [
            (replace(scenario, name=f"{scenario.name} {n}"), adapter) for n, (scenario, adapter) in enumerate(jobs)
        ]
        outcomes = {outcome.scenario: outcome for outcome in self.play(apart).outcomes} if jobs else {}
        return [
            _renamed(outcomes[played], scenario) if played in outcomes else None
            for (played, _), (scenario, _) in zip(apart, jobs, strict=True)
        ]

    def climb(self, rungs: Sequence[Rung], adapter: Adapter) -> Played:
        return self.play([(scenario, adapter) for rung in rungs for scenario in rung.scenarios])

    def dump(self, scenario: Scenario, adapter: Adapter) -> str | None:
        """Write a scenario's signals, if they were asked for, and give the file's name."""
        if self.waves is None:
            return None
        with atomic_path(self.waves) as temporary:
            self.simulation.play([(scenario, adapter)], waves=temporary)
        return str(self.waves)


def _renamed(outcome: Outcome, scenario: Scenario) -> Outcome:
    return replace(
        outcome, scenario=scenario, mismatches=[replace(m, scenario=scenario.name) for m in outcome.mismatches]
    )
