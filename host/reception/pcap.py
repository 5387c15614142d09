"""Both directions as a capture of LTE MAC frames, which Wireshark dissects with no setting changed."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...golden import SAMPLE_RATE, Burst, Preamble
from ...golden.checks import check_field
from ..files import atomic_path, check_kind

if TYPE_CHECKING:
    from ...golden.downlink import DownlinkEvent, Reception

#: Wireshark's "exported PDU" link type, whose header names the dissector.
_UPPER_PDU = 252
_DISSECTOR = b"mac-lte-framed".ljust(16, b"\0")
_EXPORT_HEADER = struct.pack(">HH", 12, len(_DISSECTOR)) + _DISSECTOR + bytes(4)
_FDD = 1
#: The dissector's number for each kind of RNTI. The MIB and a preamble have none.
_RNTI_TYPES = {"MIB": 0, "preamble": 0, "P-RNTI": 1, "RA-RNTI": 2, "C-RNTI": 3, "SI-RNTI": 4}
_PAYLOAD, _RNTI, _FRAME_SUBFRAME, _SENT_PREAMBLE, _NB_MODE = 0x01, 0x02, 0x04, 0x09, 0x0F


@dataclass(frozen=True)
class MacFrame:
    """One packet of a capture: a transport block, a MIB or a preamble."""

    #: Seconds from the start of the recording.
    time_s: float
    uplink: bool
    payload: bytes = b""
    rnti: int = 0
    #: "C-RNTI", "RA-RNTI", "SI-RNTI", "P-RNTI", "MIB" or "preamble".
    kind: str = "C-RNTI"
    #: 10·frame + subframe, if it is known. It may run on past the hyperframe.
    time: int | None = None
    #: Of a preamble: its start subcarrier, which the response names, and which attempt it is.
    preamble: int = 0
    attempt: int = 1

    def __post_init__(self) -> None:
        check_field(self, "kind", tuple(_RNTI_TYPES))
        check_field(self, "rnti", range(1 << 16))
        check_field(self, "preamble", range(256))
        check_field(self, "attempt", range(256))

    def to_bytes(self) -> bytes:
        """The packet as the dissector takes it: tagged context, and then the MAC PDU."""
        context = bytes([_FDD, not self.uplink, _RNTI_TYPES[self.kind]])
        if self.kind == "preamble":
            context += bytes([_SENT_PREAMBLE, self.preamble, self.attempt])
        elif self.kind != "MIB":
            context += struct.pack(">BH", _RNTI, self.rnti)
        if self.time is not None:
            context += struct.pack(">BH", _FRAME_SUBFRAME, self.time // 10 % 1024 << 4 | self.time % 10)
        return _EXPORT_HEADER + context + bytes([_NB_MODE, 1, _PAYLOAD]) + self.payload


def uplink_frame(burst: Burst) -> MacFrame | None:
    """A preamble, or a block whose CRC held. Format 2 carries no MAC PDU, and gives None."""
    signal = burst.signal
    if not burst.ok:
        return None
    if isinstance(signal, Preamble):
        return MacFrame(burst.start_s, True, kind="preamble", preamble=signal.subcarrier_offset + signal.n_init)
    if burst.payload is None:
        return None
    time = 10 * signal.frame + signal.slot * 10 // signal.numerology.slots_per_frame
    return MacFrame(burst.start_s, True, burst.payload, signal.rnti, time=time)


def downlink_frame(event: "DownlinkEvent", kind: str | None = None) -> MacFrame | None:
    """A MIB, or a block whose CRC held; None for any other event. `kind` is otherwise told from the block."""
    from ...golden.downlink import P_RNTI, SI_RNTI, Block, MibRead  # `rx` need not pay for this import

    if isinstance(event, MibRead):
        bits = np.packbits(event.mib.bits).tobytes()
        return MacFrame(event.start_sample / SAMPLE_RATE, False, bits, kind="MIB", time=event.time)
    if not isinstance(event, Block) or event.payload is None:
        return None
    rnti = event.npdsch.rnti
    kind = kind or {SI_RNTI: "SI-RNTI", P_RNTI: "P-RNTI"}.get(rnti, "RA-RNTI" if event.is_response else "C-RNTI")
    return MacFrame(event.start_sample / SAMPLE_RATE, False, event.payload, rnti, kind, int(event.received.min()))


def reception_frames(found: "Reception") -> list[MacFrame]:
    """The MIB, and every block whose CRC held."""
    from ...golden.downlink import MibRead

    events: list[DownlinkEvent] = list(found.blocks)
    if found.mib is not None and found.cell is not None:
        events.insert(0, MibRead(found.mib, found.cell, found.time, found.start_sample, found.frames))
    return [frame for event in events if (frame := downlink_frame(event))]


def check_pcap_path(path: str | Path) -> None:
    check_kind(path, "a packet capture", rb"\A(\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n)")


def write_mac_pcap(path: str | Path, frames: Iterable[MacFrame | None]) -> int:
    """Write `frames` in order of time, leaving out each None, and return their number."""
    check_pcap_path(path)
    ordered = sorted(filter(None, frames), key=lambda frame: frame.time_s)
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0xFFFF, _UPPER_PDU))
        for frame in ordered:
            packet = frame.to_bytes()
            seconds, microseconds = divmod(max(0, round(frame.time_s * 1e6)), 1_000_000)
            file.write(struct.pack("<IIII", seconds, microseconds, len(packet), len(packet)) + packet)
    return len(ordered)


def write_pcap(path: str | Path, bursts: Sequence[Burst]) -> int:
    """Write each transport block whose CRC held, and each preamble, and return their number.

    Times count from the start of the recording. Format 2 carries no MAC PDU, and is left out.
    """
    return write_mac_pcap(path, map(uplink_frame, bursts))
