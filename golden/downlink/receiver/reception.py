"""What the receiver found."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..cell import HYPERFRAME, Cell
from ..dci import Assignment, DciN0, DciN1
from ..fields import bit_string
from ..mib import Mib
from ..npdsch import Npdsch
from ..ofdm import SAMPLE_RATE
from ..si_schedule import CYCLE
from ..sib1 import Sib1
from .control_search import Control
from .decoding import Block
from .events import SiRead
from .synchronisation import HeardCell, StageFailure
from .tracking import Synchronisation


@dataclass(eq=False)
class Reception:
    """Everything up to the stage that failed, if one did. What was not reached is None or empty."""

    failure: StageFailure | None = None
    #: None if the start was given rather than searched for.
    synchronisation: Synchronisation | None = None
    cell_id: int | None = None
    #: The time of the first whole subframe, and the sample at which it begins. Without a MIB or a given
    #: frame, only the subframe is right.
    time: int = 0
    start_sample: float = 0.0
    #: What that subframe's frame number may be: one, or eight for an early NPBCH without NSSS.
    frames: tuple[int, ...] = ()
    cfo_hz: float | None = None
    #: Of NRS, over the noise in one resource element. It reads no higher than 40 dB.
    snr_db: float | None = None
    half_shift_removed: bool = False
    mib: Mib | None = None
    #: From MIB-NB and SIB1-NB; without them, the first guess under which something decoded.
    cell: Cell | None = None
    sib1: Sib1 | None = None
    controls: list[Control] = field(default_factory=list)
    #: System information and data, in order of time.
    blocks: list[Block] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: Every cell heard on the channel when this one was found, the strongest first.
    cells: list[HeardCell] = field(default_factory=list)
    #: Each SI message, and each change of one.
    si_messages: list[SiRead] = field(default_factory=list)

    @property
    def frame(self) -> int | None:
        """The frame number of the first whole subframe."""
        return self.frames[0] if len(self.frames) == 1 else None

    @property
    def hyperframe(self) -> int | None:
        """Its hyperframe, 0 to 1023, of which the MIB gives two bits and SIB1-NB the rest."""
        block = next((block for block in self.blocks if block.carries == "SIB1-NB" and block.crc_ok), None)
        if self.sib1 is None or block is None:
            return None
        return (self.time // HYPERFRAME + 4 * (self.sib1.hyperframe_msb - block.npdsch.start // CYCLE)) % 1024

    @property
    def sib1_bytes(self) -> bytes | None:
        return next((block.payload for block in self.blocks if block.carries == "SIB1-NB" and block.crc_ok), None)

    @property
    def data(self) -> list[Block]:
        """The blocks that are not system information."""
        return [block for block in self.blocks if block.carries == "data"]

    def is_answered(self, control: Control) -> bool:
        """False for the DCI of a random access response, which gets no acknowledgement (TS 36.321 §5.3.2.2)."""
        return not any(block.npdcch is control.npdcch and block.is_response for block in self.blocks)

    def _when(self, time: int) -> dict[str, Any]:
        frame = None if self.frame is None else time // 10 % 1024
        return {"frame": frame, "subframe": time % 10, "file_subframe": time - self.time}

    def _scheduled(self, control: Control, spacing: float) -> dict[str, Any]:
        npdcch, scheduled = control.npdcch, dict[str, Any]()
        try:
            if isinstance(npdcch.dci, Assignment):
                npdsch = npdcch.npdsch()
                scheduled["npdsch"] = _size(npdsch) | self._when(npdsch.start)
            if isinstance(npdcch.dci, DciN0 | DciN1) and self.is_answered(control):
                grant = npdcch.uplink_grant(spacing).to_dict()
                if self.frame is None:
                    del grant["frame"]
                scheduled["uplink_grant" if isinstance(npdcch.dci, DciN0) else "ack_grant"] = grant
        except ValueError as error:
            scheduled["invalid"] = str(error)
        return scheduled

    def _control_dict(self, control: Control, spacing: float) -> dict[str, Any]:
        npdcch = control.npdcch
        return {
            **self._when(npdcch.start),
            "start_s": control.start_sample / SAMPLE_RATE,
            "rnti": npdcch.rnti,
            "format": npdcch.dci.format,
            "bits": bit_string(npdcch.dci.bits),
            "fields": npdcch.dci.to_dict(),
            "ncce": [0, 1] if npdcch.ncce is None else [npdcch.ncce],
            "repetitions": npdcch.repetitions,
            "bit_error_rate": control.bit_error_rate,
            **self._scheduled(control, spacing),
        }

    def _block_dict(self, block: Block) -> dict[str, Any]:
        return {
            "carries": block.carries,
            **self._when(int(block.received.min())),
            "start_s": block.start_sample / SAMPLE_RATE,
            "rnti": block.npdsch.rnti,
            **_size(block.npdsch),
            "subframes_received": block.received.size,
            "crc_ok": block.crc_ok,
            "hex": None if block.payload is None else block.payload.hex(),
            "bit_error_rate": block.bit_error_rate,
        }

    def to_dict(self, spacing: float = 15) -> dict[str, Any]:
        """Plain values for JSON. `spacing` is the uplink's, in kHz, which no DCI states."""
        found, sib1_bytes = self.cell_id is not None, self.sib1_bytes
        return {
            "failed_stage": self.failure and self.failure.stage,
            "reason": self.failure and self.failure.reason,
            "cell_id": self.cell_id,
            "cells": [asdict(cell) for cell in self.cells],
            "hyperframe": self.hyperframe,
            "frame": self.frame,
            "frame_range": [self.frames[0], self.frames[-1]] if self.frames else None,
            "subframe": self.time % 10 if found else None,
            "start_sample": round(self.start_sample, 2) + 0.0 if found else None,
            "cfo_hz": self.cfo_hz,
            "snr_db": self.snr_db,
            "half_shift_removed": self.half_shift_removed,
            "synchronisation": self.synchronisation and asdict(self.synchronisation),
            "mib_bits": self.mib and bit_string(self.mib.bits),
            "mib_hex": self.mib and np.packbits(self.mib.bits).tobytes().hex(),
            "mib": self.mib and asdict(self.mib),
            "cell": self.cell and self.cell.to_dict(),
            "sib1_hex": None if sib1_bytes is None else sib1_bytes.hex(),
            "sib1": self.sib1 and asdict(self.sib1),
            "dcis": [self._control_dict(control, spacing) for control in self.controls],
            "npdsch": [self._block_dict(block) for block in self.blocks],
            "notes": self.notes,
        }


def _size(npdsch: Npdsch) -> dict[str, Any]:
    return {name: getattr(npdsch, name) for name in ("tbs", "subframes", "modulation", "repetitions")}
