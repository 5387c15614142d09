"""The cocotb test module. It plays each scenario of the job file, and leaves a record of what happened."""

import json
import pickle
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cocotb

from ..harness.driver import HdlDriver

PORTS, SCENARIOS, PATIENCE = pickle.loads(Path("job.pickle").read_bytes())


@cocotb.test()
async def scenarios(bench: Any) -> None:
    driver, stuck = HdlDriver(bench, PORTS), set()
    for number, (scenario, patience) in enumerate(zip(SCENARIOS, PATIENCE, strict=True)):
        # Waiting in vain is the slowest way to fail, so it is done once for each name.
        if scenario.name in stuck:
            continue
        driver.patience = patience
        run = await driver.play(number, scenario)
        if any(run.counts[port.name] < scenario.wanted(port.name) for port in PORTS if port.role == "out"):
            stuck.add(scenario.name)
        Path(f"{number}.json").write_text(json.dumps(asdict(run)))
