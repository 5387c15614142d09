"""Verilator's counts of the branches that a simulation took."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..gateware.register_names import WAKE

#: Yosys's way to wake a block at time zero, and the defaults that only linters need. Neither is logic.
_NOT_LOGIC = re.compile(rf"{WAKE}|default: ;")


@dataclass(frozen=True)
class LineCoverage:
    module: str
    branches: int
    #: Line numbers in the emitted Verilog.
    missed: tuple[int, ...]

    def to_dict(self) -> dict[str, Any]:
        hit = self.branches - len(self.missed)
        return {"module": self.module, "branches": self.branches, "hit": hit, "missed_lines": list(self.missed)}


def read_counts(text: str, sources: Mapping[str, str]) -> Counter[str]:
    """From a coverage.dat, the count of each branch in `sources`, by "module line column kind"."""
    lines, counts = {name: source.splitlines() for name, source in sources.items()}, Counter[str]()
    for key, count in re.findall(r"^C '(.*)' (\d+)$", text, re.MULTILINE):
        point = dict(re.findall("\x01([^\x02]*)\x02([^\x01]*)", key))
        if point["f"] in lines and not _NOT_LOGIC.search(lines[point["f"]][int(point["l"]) - 1]):
            module = point["h"].partition(".dut")[2].strip(".").replace(" ", "") or "top"
            counts[f"{module} {point['l']} {point['n']} {point['o']}"] += int(count)
    return counts


def by_module(counts: Mapping[str, int], depth: int = 2) -> list[LineCoverage]:
    """Modules more than `depth` below the top count with their parents."""
    found: dict[str, list[tuple[int, int]]] = {}
    for key, count in counts.items():
        module, line, *_ = key.split()
        found.setdefault(".".join(module.split(".")[:depth]), []).append((int(line), count))
    return [
        LineCoverage(module, len(points), tuple(sorted(line for line, count in points if not count)))
        for module, points in sorted(found.items())
    ]
