"""The master information block (TS 36.331 §6.7.2)."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bits import as_bits
from ..checks import check_field
from .cell import HYPERFRAME, MODES, RASTER_OFFSETS_KHZ, Cell
from .fields import FieldReader, pack

MIB_BITS = 34
_WIDTHS = (4, 2, 4, 5, 1, 2, 5, 1, 1, 1, 2, 6)
_RESERVED_SCHEDULING = 15


@dataclass(frozen=True, kw_only=True)
class Mib:
    """MIB-NB's fields, as the numbers that are sent and in their order."""

    frame_msb: int = 0
    hyperframe_lsb: int = 0
    sib1_scheduling: int = 0
    value_tag: int = 0
    access_barring: int = 0
    operation_mode: int = 3
    mode_info: int = 0
    additional_sib1: int = 0
    access_barring_5gc: int = 0
    has_part_earfcn: int = 0
    part_earfcn: int = 0
    spare: int = 0

    def __post_init__(self) -> None:
        for field, width in zip(fields(self), _WIDTHS, strict=True):
            check_field(self, field.name, range(1 << width))

    @classmethod
    def of(cls, cell: Cell, time: int, **others: int) -> "Mib":
        """What `cell` broadcasts at `time`. `others` are fields that the cell does not decide."""
        mode_info = cell.crs_sequence
        if cell.mode == "guard-band":
            mode_info = RASTER_OFFSETS_KHZ.index(cell.raster_offset) << 3
        elif cell.mode == "in-band-different-pci":
            mode_info = (cell.crs_ports == 4) << 4 | RASTER_OFFSETS_KHZ.index(cell.raster_offset) << 2
        return cls(
            frame_msb=time // 640 % 16,
            hyperframe_lsb=time // HYPERFRAME % 4,
            sib1_scheduling=_RESERVED_SCHEDULING if cell.sib1_scheduling is None else cell.sib1_scheduling,
            operation_mode=MODES.index(cell.mode),
            mode_info=mode_info,
            additional_sib1=int(cell.additional_sib1),
            **others,
        )

    @classmethod
    def from_bits(cls, bits: ArrayLike) -> "Mib":
        """The fields of 34 bits."""
        message = as_bits(bits)
        if message.shape != (MIB_BITS,):
            raise ValueError(f"MIB-NB has {MIB_BITS} bits, not {message.size}")
        reader = FieldReader(message)
        return cls(**{field.name: reader.take(width) for field, width in zip(fields(cls), _WIDTHS, strict=True)})

    @property
    def bits(self) -> np.ndarray:
        """The 34 bits that are sent, without the CRC."""
        return pack(zip(asdict(self).values(), _WIDTHS, strict=True))

    @property
    def time(self) -> int:
        """When this MIB's 64 frames begin, modulo four hyperframes."""
        return HYPERFRAME * self.hyperframe_lsb + 640 * self.frame_msb

    def cell(self, cell_id: int, ports: int, *, early: bool = False) -> Cell:
        """The cell as far as it is known before SIB1-NB."""
        by_mode: tuple[dict[str, Any], ...] = (
            {"crs_sequence": self.mode_info},
            {
                "crs_ports": 4 if self.mode_info >> 4 else ports,
                "raster_offset": RASTER_OFFSETS_KHZ[self.mode_info >> 2 & 3],
            },
            {"raster_offset": RASTER_OFFSETS_KHZ[self.mode_info >> 3]},
            {},
        )
        return Cell(
            cell_id=cell_id,
            mode=MODES[self.operation_mode],
            ports=ports,
            sib1_scheduling=self.sib1_scheduling if self.sib1_scheduling < 12 else None,
            additional_sib1=bool(self.additional_sib1),
            si=None,
            early=early,
            **by_mode[self.operation_mode],
        )
