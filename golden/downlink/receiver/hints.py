"""What a user may tell the receiver."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...checks import check_field, set_default
from ...uplink.grant import CELL_IDS
from ..cell import MODES, Cell
from ..npdsch import MAX_TBS, RNTIS
from ..search_space import SearchSpace
from ..size_table import MODULATIONS, NPDSCH_REPETITIONS, SUBFRAME_COUNTS
from .npss_search import METHODS

_ALLOWED: dict[str, Any] = {
    "cell_id": CELL_IDS,
    "subframe": range(10),
    "frame": range(1024),
    "mode": MODES,
    "ports": (1, 2),
    "rnti": RNTIS,
    "tbs": range(1, MAX_TBS + 1),
    "subframes": SUBFRAME_COUNTS,
    "repetitions": NPDSCH_REPETITIONS,
    "modulation": MODULATIONS,
    "method": METHODS,
}


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The keywords of :func:`receive_downlink`. A recording of a real cell needs none."""

    #: Accept this cell only.
    cell_id: int | None = None
    #: The cell as an earlier reception found it. It stands in for a MIB or SIB1-NB that this one lacks.
    cell: Cell | None = None
    #: With `cell_id`: the first sample begins this subframe, and there is no search for NPSS.
    subframe: int | None = None
    #: The frame of the first whole subframe. It outranks the MIB's.
    frame: int | None = None
    #: Without a MIB, every mode and port count is tried unless these narrow it down.
    mode: str | None = None
    ports: int | None = None
    #: Report this RNTI's messages only, which also finds weaker ones.
    rnti: int | None = None
    #: Look in this search space only.
    space: SearchSpace | None = None
    #: With `rnti`: an NPDSCH of this size, which needs neither a DCI nor a place in the tables.
    tbs: int | None = None
    subframes: int | None = None
    repetitions: int = 1
    modulation: str = "qpsk"
    #: How NPSS is found: "matched-filter" or "autocorrelation".
    method: str = METHODS[0]

    def __post_init__(self) -> None:
        if self.cell is not None:
            set_default(self, "cell_id", self.cell.cell_id)
            check_field(self, "cell_id", (self.cell.cell_id,), "as in cell")
        for name, allowed in _ALLOWED.items():
            if getattr(self, name) is not None:
                check_field(self, name, allowed)
        if self.subframe is not None and self.cell_id is None:
            raise ValueError("subframe needs cell_id too, since a short capture has no NSSS to give it")
        if self.tbs is not None and self.rnti is None:
            raise ValueError("tbs needs rnti too, which scrambles the block; system information has 0xffff")
        if self.tbs is None and (self.subframes, self.repetitions, self.modulation) != (None, 1, "qpsk"):
            raise ValueError("subframes, repetitions and modulation describe a block without a DCI, and need tbs")

    def guesses(self, cell_id: int) -> Iterator[Cell]:
        """Each layout of resource elements that a cell without a MIB may have, likeliest first."""
        if self.cell is not None:
            yield self.cell
            return
        for mode in [self.mode] if self.mode else ["standalone", "in-band-different-pci"]:
            for ports in [self.ports] if self.ports else [1, 2]:
                cell = Cell(cell_id=cell_id, mode=mode, ports=ports, sib1_scheduling=None, si=None)
                yield cell
                if mode == "in-band-different-pci":
                    yield replace(cell, crs_ports=4)
