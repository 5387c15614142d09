"""The cocotb test module. It plays each scenario of the job file, and leaves a record of what happened."""

import json
import pickle
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from ..harness.drivers import PERIOD_NS, drive_from_hdl

PORTS, SCENARIOS, PATIENCE = pickle.loads(Path("job.pickle").read_bytes())


async def _give_up_when_stuck(bench: Any, patience: int) -> None:
    """End the run once no beat has moved for `patience` cycles, rather than wait for its cycle limit."""
    before = [0] * len(PORTS)
    while True:
        await Timer(patience * PERIOD_NS + 1, "ns")
        counts = [int(bench[f"{port.name}_count"].value) for port in PORTS]
        if counts == before:
            bench.cycle_limit.value = 0
        before = counts


@cocotb.test()
async def scenarios(bench: Any) -> None:
    stuck = set()
    for number, (scenario, patience) in enumerate(zip(SCENARIOS, PATIENCE, strict=True)):
        # Waiting in vain is the slowest way to fail, so it is done once for each name.
        if scenario.name in stuck:
            continue
        for cycles in scenario.resets:
            await drive_from_hdl(bench, PORTS, scenario, cycles)
        watcher = cocotb.start_soon(_give_up_when_stuck(bench, patience))
        run = await drive_from_hdl(bench, PORTS, scenario, scenario.cycle_limit)
        watcher.cancel()
        for port in PORTS:
            if port.role != "in":
                if run.counts[port.name] < scenario.wanted(port.name):
                    stuck.add(scenario.name)
                Path(f"{port.name}.out").replace(f"{number}.{port.name}.out")
        Path(f"{number}.json").write_text(json.dumps(asdict(run)))
