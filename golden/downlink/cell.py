"""An NB-IoT anchor carrier: which subframes and resource elements carry what (TS 36.211 §10.2, TS 36.213 §16.4).

A *time* counts subframes, as 10240·hyperframe + 10·frame + subframe. It does not wrap.
"""

import re
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bits import frozen
from ..checks import check_field, derived, set_default
from ..uplink.grant import CELL_IDS
from .si_schedule import CYCLE, SiSchedule

SYMBOLS, SUBCARRIERS = 14, 12
NPBCH_SUBFRAME, NPSS_SUBFRAME, NSSS_SUBFRAME = 0, 5, 9
#: NPSS, NSSS, NPBCH and in-band SIB1-NB leave the largest LTE control region empty.
LTE_CONTROL_SYMBOLS = 3
#: In the order of ``operationModeInfo``.
MODES = ("in-band-same-pci", "in-band-different-pci", "guard-band", "standalone")
RASTER_OFFSETS_KHZ = (-7.5, -2.5, 2.5, 7.5)
#: By ``eutra-CRS-SequenceInfo`` (TS 36.213 Table 16.8-1).
_SAME_PCI_OFFSETS_KHZ = (-7.5,) * 7 + (7.5,) * 7 + (2.5,) * 9 + (-2.5,) * 9
#: By ``schedulingInfoSIB1`` modulo 3 and divided by 3 (Tables 16.4.1.3-3 and 16.4.1.5.2-1).
SIB1_REPETITIONS, SIB1_SIZES = (4, 8, 16), (208, 328, 440, 680)
SIB1_PERIOD = 2560
#: Subframes after which the frame number wraps.
HYPERFRAME = 10240
#: For each antenna port, the symbols in which its reference signal has v = 0, and those with v = 3.
NRS_SYMBOLS = (((5, 12), (6, 13)), ((6, 13), (5, 12)))
_CRS_SYMBOLS = (((0, 7), (4, 11)), ((4, 11), (0, 7)), ((1,), (8,)), ((8,), (1,)))


def reference_elements(cell_id: int, *, nrs_ports: int = 0, crs_ports: int = 0) -> np.ndarray:
    """A ``[14, 12]`` mask of NRS (TS 36.211 §10.2.6) and of LTE's CRS (§6.10.1.2)."""
    mask = np.zeros((SYMBOLS, SUBCARRIERS), bool)
    for port in NRS_SYMBOLS[:nrs_ports] + _CRS_SYMBOLS[:crs_ports]:
        for v, symbols in zip((0, 3), port, strict=True):
            mask[list(symbols), (v + cell_id) % 6 :: 6] = True
    return mask


def is_nsss(times: np.ndarray) -> np.ndarray:
    return times % 20 == NSSS_SUBFRAME


def always_has_nrs(times: np.ndarray) -> np.ndarray:
    """Where a receiver that knows nothing of the cell may count on NRS (TS 36.211 §10.2.6)."""
    return np.isin(times % 10, (0, 4, 9)) & ~is_nsss(times)


def next_times(usable: np.ndarray, start: int, count: int) -> np.ndarray:
    """The first `count` times from `start` on that the periodic mask `usable` allows."""
    allowed = np.flatnonzero(usable)
    if not len(allowed):
        raise ValueError("the cell has no subframe left for NPDCCH and NPDSCH")
    lap, offset = divmod(start, len(usable))
    laps, index = np.divmod(np.searchsorted(allowed, offset) + np.arange(count), len(allowed))
    return (lap + laps) * len(usable) + allowed[index]


def previous_times(usable: np.ndarray, stop: int, count: int) -> np.ndarray:
    """The last `count` such times before `stop`, in order."""
    return -1 - next_times(usable[::-1], -stop, count)[::-1]


def checked_bitmap(bitmap: object) -> str | None:
    """``downlinkBitmap`` as text, even if it was written as a number."""
    if bitmap is None:
        return None
    if not re.fullmatch(r"[01]{10}|[01]{40}", str(bitmap)):
        raise ValueError(f"bitmap must be 10 or 40 digits, each 0 or 1, not {bitmap!r:.50}")
    return str(bitmap)


@dataclass(frozen=True, kw_only=True)
class Cell:
    """What MIB-NB and SIB1-NB say about the physical layer; a cell that cannot exist raises ValueError.

    >>> int(Cell(mode="in-band-same-pci", ports=2).data_elements().sum())
    104
    """

    cell_id: int = 0
    #: "standalone", "guard-band", "in-band-same-pci" or "in-band-different-pci".
    mode: str = "standalone"
    #: NRS ports: 1 or 2.
    ports: int = 1
    #: In-band: LTE's CRS ports, as many as `ports` or, with a different PCI, 4.
    crs_ports: int = derived()
    #: In-band: ``eutraControlRegionSize``, 1 to 3 (default 3).
    control_symbols: int = derived()
    #: With the same PCI: ``eutra-CRS-SequenceInfo``, 0 to 31.
    crs_sequence: int = 0
    #: The carrier's distance from the 100 kHz raster, in kHz.
    raster_offset: float = derived()
    #: ``schedulingInfoSIB1``, 0 to 11. None is a test signal without SIB1-NB.
    sib1_scheduling: int | None = 2
    #: Subframe 3 carries more of SIB1-NB (Rel-15).
    additional_sib1: bool = False
    #: ``downlinkBitmap``, as 10 or 40 characters 0 and 1. None enables every subframe.
    bitmap: str | None = None
    #: When the SI messages are sent. None is a test signal without them.
    si: SiSchedule | None = field(default_factory=SiSchedule)
    #: As before the corrections of March 2017: no NPBCH rotation, and system information scrambled like other data.
    early: bool = False

    def __post_init__(self) -> None:
        check_field(self, "cell_id", CELL_IDS)
        check_field(self, "mode", MODES)
        check_field(self, "ports", (1, 2))
        context = f"in {self.mode} mode"
        same_pci = self.mode == "in-band-same-pci"
        check_field(self, "crs_sequence", range(32 if same_pci else 1), context)
        offsets = (_SAME_PCI_OFFSETS_KHZ[self.crs_sequence],) if same_pci else RASTER_OFFSETS_KHZ
        choices: dict[str, tuple[float, ...]] = {
            "crs_ports": ((self.ports,) if same_pci else (self.ports, 4)) if self.in_band else (0,),
            "control_symbols": (3, 2, 1) if self.in_band else (0,),
            "raster_offset": (0,) if self.mode == "standalone" else offsets,
        }
        for name, allowed in choices.items():
            set_default(self, name, allowed[0])
            check_field(self, name, sorted(allowed), context)
        if self.sib1_scheduling is not None:
            check_field(self, "sib1_scheduling", range(12))
        check_field(self, "additional_sib1", (False, True))
        check_field(self, "early", (False, True))
        object.__setattr__(self, "bitmap", checked_bitmap(self.bitmap))
        if self.bitmap is not None and not self._valid.any():
            raise ValueError("bitmap must enable a subframe that NPBCH, NPSS, NSSS and SIB1-NB leave free")

    @property
    def in_band(self) -> bool:
        return self.mode.startswith("in-band")

    def data_elements(self, first_symbol: int | None = None) -> np.ndarray:
        """A ``[14, 12]`` mask of what NPDCCH and NPDSCH may use, by default from the end of LTE's control region."""
        mask = ~reference_elements(self.cell_id, nrs_ports=self.ports, crs_ports=self.crs_ports)
        mask[: self.control_symbols if first_symbol is None else first_symbol] = False
        return mask

    @property
    def sib1_tbs(self) -> int:
        return 0 if self.sib1_scheduling is None else SIB1_SIZES[self.sib1_scheduling // 3]

    @property
    def sib1_times(self) -> np.ndarray:
        """``[repetitions, 8]`` times within each 256 frames, or 16 with the additional ones (§16.4.1.3)."""
        if self.sib1_scheduling is None:
            return np.zeros((0, 8), int)
        repetitions = SIB1_REPETITIONS[self.sib1_scheduling % 3]
        first = self.cell_id % 2 if repetitions == 16 else 16 * (self.cell_id % (16 // repetitions))
        times = 10 * (first + np.arange(0, 256, 256 // repetitions)[:, None] + np.arange(0, 16, 2)) + 4
        return np.hstack([times, times - 1]) if self.additional_sib1 else times

    @cached_property
    def _valid(self) -> np.ndarray:
        """The NB-IoT DL subframes (TS 36.213 §16.4) of one SIB1-NB period."""
        times = np.arange(SIB1_PERIOD)
        valid = (times % 10 != NPBCH_SUBFRAME) & (times % 10 != NPSS_SUBFRAME) & ~is_nsss(times)
        valid[self.sib1_times] = False
        enabled = np.array([digit == "1" for digit in self.bitmap or "1"])
        return frozen(valid & enabled[times % len(enabled)])

    def si_times(self, index: int) -> np.ndarray:
        """``[windows, repetitions, subframes]`` times of SI message `index` in 4096 frames (TS 36.331 §5.2.3a)."""
        if self.si is None:
            raise ValueError("the cell schedules no SI messages")
        valid = np.flatnonzero(np.tile(self._valid, 2 * CYCLE // SIB1_PERIOD))
        first = np.searchsorted(valid, 10 * self.si.frames(index))
        return valid[first[..., None] + np.arange(self.si.messages[index].subframes)]

    @cached_property
    def free_subframes(self) -> np.ndarray:
        """For each subframe of 4096 frames, whether NPDCCH and NPDSCH may use it."""
        free = np.tile(self._valid, CYCLE // SIB1_PERIOD)
        for index in range(len(self.si.messages) if self.si else 0):
            free[self.si_times(index) % CYCLE] = False
        return frozen(free)

    def has_nrs_by_mib(self, times: ArrayLike) -> np.ndarray:
        """Which of `times` a receiver that has read only the MIB knows to carry NRS (TS 36.211 §10.2.6)."""
        t = np.asarray(times) % SIB1_PERIOD
        return always_has_nrs(t) | np.isin(t % 10, () if self.in_band else (1, 3)) | np.isin(t, self.sib1_times)

    @cached_property
    def _with_nrs(self) -> np.ndarray:
        return frozen(self.has_nrs_by_mib(np.arange(SIB1_PERIOD)) | self._valid)

    def has_nrs(self, times: ArrayLike) -> np.ndarray:
        """Which of `times` carry NRS, even when idle (TS 36.211 §10.2.6)."""
        return self._with_nrs[np.asarray(times) % SIB1_PERIOD]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return asdict(self)

    def __str__(self) -> str:
        variant = ", early variant" if self.early else ""
        return f"cell {self.cell_id}, {self.mode}, {self.ports} port{'s' * (self.ports > 1)}{variant}"
