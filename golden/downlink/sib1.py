"""SystemInformationBlockType1-NB in unaligned PER (TS 36.331 §6.7.2), as far as a physical layer needs it."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..bits import as_bits
from ..checks import check_field, one_of
from .cell import HYPERFRAME, Cell, checked_bitmap
from .fields import FieldReader, pack
from .si_schedule import SI_PATTERNS, SI_PERIODS, SI_SIZES, SI_WINDOWS_MS, SiMessage, SiSchedule

#: The two choices of BCCH-DL-SCH-Message-NB that select SIB1-NB.
_MESSAGE_TYPE = 0b01
_OPTIONAL_FIELDS = 10


@dataclass(frozen=True, kw_only=True)
class Sib1:
    """The network's identity and the cell's schedule. Reading steps over the other fields."""

    hyperframe_msb: int = 0
    #: Each network as "MCC-MNC". 001-01 is the test network.
    plmns: tuple[str, ...] = ("001-01",)
    tracking_area: int = 1
    cell_identity: int = 1
    barred: bool = False
    band: int = 8
    bitmap: str | None = None
    #: ``eutraControlRegionSize``, or 0 where it is absent.
    control_symbols: int = 0
    si: SiSchedule = field(default_factory=SiSchedule)

    def __post_init__(self) -> None:
        one_of("the number of plmns", len(self.plmns), range(1, 7))
        for plmn in self.plmns:
            if not re.fullmatch(r"[0-9]{3}-[0-9]{2,3}", plmn):
                raise ValueError(f"a PLMN must be MCC-MNC, such as 001-01, not {plmn!r:.40}")
        for name, width in (("hyperframe_msb", 8), ("tracking_area", 16), ("cell_identity", 28)):
            check_field(self, name, range(1 << width))
        check_field(self, "barred", (False, True))
        check_field(self, "band", range(1, 257))
        check_field(self, "control_symbols", range(4))
        object.__setattr__(self, "bitmap", checked_bitmap(self.bitmap))

    @classmethod
    def of(cls, cell: Cell, time: int = 0, **identity: Any) -> "Sib1":
        """What `cell` broadcasts at `time`. `identity` sets the fields that the cell does not decide."""
        if cell.si is None:
            raise ValueError("SIB1-NB must list an SI message: give the cell an si schedule, or no sib1_scheduling")
        schedule: dict[str, Any] = {"bitmap": cell.bitmap, "control_symbols": cell.control_symbols, "si": cell.si}
        return cls(hyperframe_msb=time // HYPERFRAME // 4 % 256, **schedule, **identity)

    def complete(self, cell: Cell) -> Cell:
        """`cell` with what SIB1-NB adds to the MIB."""
        control_symbols = self.control_symbols if cell.in_band and self.control_symbols else cell.control_symbols
        return replace(cell, bitmap=self.bitmap, control_symbols=control_symbols, si=self.si)

    def to_bytes(self) -> bytes:
        """A BCCH-DL-SCH message, with the lowest selection thresholds and no optional field but those above."""
        in_band, offset = self.control_symbols > 0, self.si.frame_offset
        present = (0, 0, 0, self.bitmap is not None, in_band, 0, offset > 0, 0, 0, 0)
        out = [(_MESSAGE_TYPE, 2), *((int(flag), 1) for flag in present)]
        out += [(self.hyperframe_msb, 8), (len(self.plmns) - 1, 3)]
        for plmn in self.plmns:
            mcc, mnc = ([(int(digit), 4) for digit in part] for part in plmn.split("-"))
            out += [(0b01, 2), *mcc, (len(mnc) - 2, 1), *mnc, (1, 1)]  # has an MCC; is not reserved
        out += [(self.tracking_area, 16), (self.cell_identity, 28), (not self.barred, 1), (0, 1)]
        out += [(0, 6), (0, 5), (self.band - 1, 8)]
        if self.bitmap is not None:
            out += [(len(self.bitmap) == 40, 1), (int(self.bitmap, 2), len(self.bitmap))]
        if in_band:
            out += [(self.control_symbols - 1, 2)]
        out += [(len(self.si.messages) - 1, 3)]
        for message in self.si.messages:
            out += [(SI_PERIODS.index(message.period), 3), (SI_PATTERNS.index(message.pattern), 2)]
            out += [(0, 5), (SI_SIZES.index(message.tbs), 3)]
        out += [(SI_WINDOWS_MS.index(self.si.window_ms), 3), *([(offset - 1, 4)] if offset else [])]
        return np.packbits(pack(out)).tobytes()

    @classmethod
    def from_bytes(cls, message: bytes) -> "Sib1":
        """Read a BCCH-DL-SCH message. Anything but SIB1-NB raises ValueError."""
        reader = FieldReader(as_bits(message))
        if reader.take(2) != _MESSAGE_TYPE:
            raise ValueError("the message is not a SystemInformationBlockType1-NB")
        p_max, band_info, more_bands, bitmap, control, power_offset, offset, *_ = (
            reader.take(1) for _ in range(_OPTIONAL_FIELDS)
        )
        found: dict[str, Any] = {"hyperframe_msb": reader.take(8), "plmns": _read_plmns(reader)}
        found |= {"tracking_area": reader.take(16), "cell_identity": reader.take(28), "barred": not reader.take(1)}
        reader.text(1 + 6 + 5 + 6 * p_max)  # reselection and power levels
        found["band"] = reader.take(8) + 1
        if band_info:
            _skip_power_limits(reader)
        for _ in range(reader.take(3) + 1 if more_bands else 0):
            has_band, has_limits = reader.take(1), reader.take(1)
            reader.text(8 * has_band)
            if has_limits:
                _skip_power_limits(reader)
        if bitmap:
            found["bitmap"] = reader.text(reader.choose(1, (10, 40)))
        if control:
            found["control_symbols"] = reader.choose(2, (1, 2, 3))
        reader.text(4 * power_offset)
        messages = tuple(_read_si_message(reader) for _ in range(reader.take(3) + 1))
        window_ms, frame_offset = reader.choose(3, SI_WINDOWS_MS), reader.take(4) + 1 if offset else 0
        return cls(**found, si=SiSchedule(messages=messages, window_ms=window_ms, frame_offset=frame_offset))


def _read_plmns(reader: FieldReader) -> tuple[str, ...]:
    def digits(count: int) -> str:
        return "".join(reader.choose(4, "0123456789") for _ in range(count))

    plmns, mcc = [], ""
    for _ in range(reader.take(3) + 1):
        reader.take(1)  # attachWithoutPDN-Connectivity
        mcc = digits(3) if reader.take(1) else mcc  # an absent MCC repeats the one before
        plmns.append(f"{mcc}-{digits(2 + reader.take(1))}")
        reader.take(1)  # cellReservedForOperatorUse
    return tuple(plmns)


def _skip_power_limits(reader: FieldReader) -> None:
    for _ in range(reader.take(2) + 1):
        reader.text(6 * reader.take(1) + 5)


def _read_si_message(reader: FieldReader) -> SiMessage:
    period, pattern = reader.choose(3, SI_PERIODS), reader.choose(2, SI_PATTERNS)
    reader.text(3 * reader.take(5))  # which SIBs it holds
    return SiMessage(period=period, pattern=pattern, tbs=reader.choose(3, SI_SIZES))
