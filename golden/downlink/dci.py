"""Downlink control information: formats N0, N1 and N2 (TS 36.212 §6.4.3)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..bits import as_bits
from ..checks import check_field, one_of
from ..uplink import Grant
from ..uplink.numerology import REPETITIONS
from ..uplink.size_table import RESOURCE_UNITS
from .cell import Cell
from .fields import FieldReader, pack
from .size_table import NPDSCH_REPETITIONS, SUBFRAME_COUNTS, NpdschSize, choose_npdsch_size

#: N2; N0 and N1; N0 and N1 with two HARQ processes.
DCI_SIZES = (15, 23, 24)
#: This I_MCS selects 16QAM, and the repetition field then holds I'_MCS.
MCS_16QAM = 15
#: Tones and lowest subcarrier by I_sc at 15 kHz (TS 36.213 Table 16.5.1.1-1).
ALLOCATIONS = tuple((tones, first) for tones in (1, 3, 6, 12) for first in range(0, 12, tones))


@dataclass(frozen=True, kw_only=True)
class Dci:
    """What the formats share. Their fields are the numbers that are sent."""

    #: The format's name, the bits that select it, its fields with their widths, and the bit that pads it.
    format: ClassVar[str]
    _prefix: ClassVar[tuple[int, ...]]
    _widths: ClassVar[dict[str, int]]
    _size: ClassVar[int] = 23
    _padding: ClassVar[int] = 0

    def __post_init__(self) -> None:
        for name, width in self._widths.items():
            if name != "harq_process" or getattr(self, name) is not None:
                check_field(self, name, range(1 << width), f"in DCI {self.format}")

    @property
    def bits(self) -> np.ndarray:
        """The 15, 23 or 24 bits that are sent, without the CRC."""
        sent = [(getattr(self, name), width) for name, width in self._widths.items()]
        bits = pack([*((bit, 1) for bit in self._prefix), *(pair for pair in sent if pair[0] is not None)])
        return np.pad(bits, (0, max(0, self._size - len(bits))), constant_values=self._padding)

    @staticmethod
    def from_bits(bits: ArrayLike) -> "Dci":
        """The message in 15, 23 or 24 bits, as the class of its format."""
        message = as_bits(bits)
        size = one_of("the size of a DCI", message.size, DCI_SIZES, "bits")
        formats = (DciN2, DirectIndication) if size == 15 else (DciN0, DciN1, NpdcchOrder)
        kind = next(kind for kind in formats if tuple(message[: len(kind._prefix)]) == kind._prefix)
        reader = FieldReader(message[len(kind._prefix) :])
        widths = {name: width for name, width in kind._widths.items() if name != "harq_process" or size == 24}
        return kind(**{name: reader.take(width) for name, width in widths.items()})

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._widths if getattr(self, name) is not None}

    def __str__(self) -> str:
        return f"DCI {self.format} " + " ".join(f"{name}={value}" for name, value in self.to_dict().items())


@dataclass(frozen=True, kw_only=True)
class DciN0(Dci):
    """An uplink grant (§6.4.3.1)."""

    format = "N0"
    _prefix = (0,)
    _widths: ClassVar = {
        **{"i_sc": 6, "i_ru": 3, "i_delay": 2, "i_mcs": 4, "rv": 1, "i_rep": 3, "ndi": 1},
        **{"dci_repetition": 2, "harq_process": 1},
    }

    i_sc: int = 0
    i_ru: int = 0
    i_delay: int = 0
    i_mcs: int = 0
    #: 0 or 1, for redundancy versions 0 and 2.
    rv: int = 0
    i_rep: int = 0
    ndi: int = 0
    dci_repetition: int = 0
    #: Present only with two HARQ processes.
    harq_process: int | None = None

    @classmethod
    def of(cls, grant: Grant, **fields: int) -> "DciN0":
        """The message that asks for `grant`'s subcarriers, size, repetitions and redundancy version."""
        one_of("format", grant.format, (1,), "in a DCI N0 grant")
        is_16qam = grant.modulation == "16qam"
        return cls(
            i_sc=grant.subcarrier if grant.tones == 1 else ALLOCATIONS.index((grant.tones, grant.subcarrier)),
            i_ru=RESOURCE_UNITS.index(grant.resource_units),
            i_mcs=MCS_16QAM if is_16qam else grant.size.mcs,
            i_rep=grant.size.mcs if is_16qam else REPETITIONS.index(grant.repetitions),
            rv=grant.rv // 2,
            **fields,
        )

    def grant(self, spacing: float = 15, **fields: Any) -> Grant:
        """The grant that the message describes (TS 36.213 §16.5.1); `fields` are the Grant's others."""
        allocations = ALLOCATIONS if spacing == 15 else tuple((1, first) for first in range(48))
        tones, subcarrier = allocations[one_of("i_sc", self.i_sc, range(len(allocations)), f"at {spacing} kHz")]
        size: dict[str, Any] = {"mcs": self.i_mcs, "repetitions": REPETITIONS[self.i_rep]}
        if self.i_mcs == MCS_16QAM:
            size = {"mcs": self.i_rep, "modulation": "16qam"}
        allocation: dict[str, Any] = {"spacing": spacing, "tones": tones, "subcarrier": subcarrier}
        return Grant.choose(**allocation, resource_units=RESOURCE_UNITS[self.i_ru], rv=2 * self.rv, **size, **fields)


@dataclass(frozen=True, kw_only=True)
class Assignment(Dci):
    """The fields of N1 and N2 that size an NPDSCH."""

    i_sf: int = 0
    i_mcs: int = 0
    i_rep: int = 0
    dci_repetition: int = 0

    @staticmethod
    def size_fields(size: NpdschSize, repetitions: int = 1) -> dict[str, int]:
        """``i_sf``, ``i_mcs`` and ``i_rep`` for a size (TS 36.213 §16.4.1.3, §16.4.1.5)."""
        i_sf = SUBFRAME_COUNTS.index(size.subframes)
        if size.modulation == "16qam":
            one_of("repetitions", repetitions, (1,), "with 16qam")
            return {"i_sf": i_sf, "i_mcs": MCS_16QAM, "i_rep": size.mcs}
        i_rep = NPDSCH_REPETITIONS.index(one_of("repetitions", repetitions, NPDSCH_REPETITIONS))
        return {"i_sf": i_sf, "i_mcs": size.mcs, "i_rep": i_rep}

    @property
    def _is_16qam(self) -> bool:
        return self.format == "N1" and self.i_mcs == MCS_16QAM

    @property
    def repetitions(self) -> int:
        return 1 if self._is_16qam else NPDSCH_REPETITIONS[self.i_rep]

    def size(self, cell: Cell) -> NpdschSize:
        """The transport block that the message describes in `cell`. A reserved MCS raises ValueError."""
        modulation, mcs = ("16qam", self.i_rep) if self._is_16qam else ("qpsk", self.i_mcs)
        return choose_npdsch_size(cell.in_band, modulation=modulation, mcs=mcs, subframes=SUBFRAME_COUNTS[self.i_sf])


@dataclass(frozen=True, kw_only=True)
class DciN1(Assignment):
    """A downlink assignment (§6.4.3.2)."""

    format = "N1"
    _prefix = (1, 0)
    _widths: ClassVar = {
        **{"i_delay": 3, "i_sf": 3, "i_mcs": 4, "i_rep": 4, "ndi": 1, "harq_ack_resource": 4},
        **{"dci_repetition": 2, "harq_process": 1},
    }

    i_delay: int = 0
    ndi: int = 0
    harq_ack_resource: int = 0
    #: Present only with two HARQ processes.
    harq_process: int | None = None


@dataclass(frozen=True, kw_only=True)
class NpdcchOrder(Dci):
    """Format N1 as an order to start random access (§6.4.3.2)."""

    format = "N1 order"
    _prefix = (1, 1)
    _widths: ClassVar = {"nprach_repetitions": 2, "nprach_subcarrier": 6}
    _padding = 1

    nprach_repetitions: int = 0
    nprach_subcarrier: int = 0


@dataclass(frozen=True, kw_only=True)
class DciN2(Assignment):
    """A paging assignment (§6.4.3.3)."""

    format = "N2"
    _prefix = (1,)
    _widths: ClassVar = {"i_sf": 3, "i_mcs": 4, "i_rep": 4, "dci_repetition": 3}
    _size = 15


@dataclass(frozen=True, kw_only=True)
class DirectIndication(Dci):
    """Format N2 as eight flags, with no NPDSCH (§6.4.3.3)."""

    format = "N2 direct"
    _prefix = (0,)
    _widths: ClassVar = {"indication": 8}
    _size = 15

    indication: int = 0
