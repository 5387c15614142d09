"""A small base station, for the other end of a terminal. It is for tests and teaching, and has no RLC, RRC or core.

It serves each terminal one block at a time, in the common search space of its coverage level.
"""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from ..checks import one_of
from ..downlink import (
    Cell,
    CoverageLevel,
    DciN0,
    DciN1,
    Downlink,
    Npdcch,
    SearchSpace,
    Sib2,
    SiMessage,
    SiSchedule,
    SystemInformation,
)
from ..downlink.dci import ALLOCATIONS
from ..downlink.size_table import choose_npdsch_size
from ..uplink import Grant, NprachResource, Preamble
from ..uplink.numerology import NUMEROLOGIES, REPETITIONS
from .access import access_rnti, last_subframe, next_occasion, preamble_of, response_window
from .pdu import (
    BUFFER_SIZES,
    C_RNTI,
    CCCH,
    CONTENTION_RESOLUTION,
    LOGICAL_CHANNELS,
    NO_TIMING_CHANGE,
    SHORT_BSR,
    TIMING_COMMAND,
    MacElement,
    contention_identity,
    pack_pdu,
    pdu_bytes,
    unpack_pdu,
)
from .queue import checked_sdu
from .response import BACKOFFS_MS, AccessResponse, pack_responses
from .scheduler import Booking, StationScheduler
from .station_receiver import hear_ack, hear_block, hear_preambles
from .steps import ExchangeStep, brief_hex

#: System information as often as the standard allows, and a preamble's prefix that reaches 38 km.
STATION_CELL = Cell(cell_id=257, sib1_scheduling=2, si=SiSchedule(messages=(SiMessage(period=64, pattern=4, tbs=328),)))
STATION_SIB2 = Sib2(
    levels=(
        CoverageLevel(
            nprach=NprachResource(format=1, period=80, start=8, repetitions=4, subcarrier_offset=36),
            space=SearchSpace(r_max=4),
            msg3_range_start=1 / 3,
            max_attempts=3,
            ack_repetitions=2,
        ),
        CoverageLevel(
            nprach=NprachResource(format=1, period=1280, start=1024, repetitions=16, subcarrier_offset=24),
            space=SearchSpace(r_max=16, start_factor=2),
            msg3_range_start=1 / 3,
            ack_repetitions=8,
        ),
    ),
)
MAX_TRANSMISSIONS = 4
#: The largest downlink block of a Rel-13 terminal, 680 bits, less a subheader and a timing command.
MAX_DOWNLINK_SDU_BYTES = 82
#: These keep clear of every RA-RNTI.
_C_RNTIS = range(0x1001, 0xFFF4)
#: Both directions decode at an SNR of 0 dB with this MCS. A block that needs a higher one leans on HARQ.
_MCS = 3
#: The grant that follows Msg4 unasked, in bytes, and what subheaders may add to a reported size.
_FIRST_GRANT, _HEADER_ROOM = 16, 5
_TOLERATED_SAMPLES = 2.5
#: Terminals never say goodbye, so the oldest is forgotten.
_MOST_PEERS = 1024


@dataclass(eq=False)
class _Peer:
    """What the station keeps for one terminal."""

    rnti: int
    level: CoverageLevel
    tones: int
    spacing: float
    #: What waits to be sent to it, and the bytes that it has asked to send.
    outbox: deque[MacElement] = field(default_factory=deque)
    asked: int = 0
    #: The new data indicators of the latest blocks.
    uplink_ndi: int = 0
    downlink_ndi: int = 0
    #: Whether its Msg3 has been decoded, and whether nothing is under way for it.
    is_admitted: bool = False
    is_idle: bool = False

    @property
    def repetitions(self) -> int:
        """Of its NPUSCH."""
        return max(1, self.level.nprach.repetitions // 4)


class BaseStation:
    """Make the downlink with :meth:`transmit`, a few subframes ahead of the uplink that you :meth:`receive`.

    Both begin at the time `start`. `answer` stands for the higher layers: it gets each SDU, and may return one to send
    back. `spacing` is for the terminals that ask for one tone, and `backoff` is an index to put in every response.
    SIB2-NB is broadcast through pycrate; without `broadcast_sib2`, terminals must be given it.
    """

    def __init__(
        self,
        cell: Cell = STATION_CELL,
        sib2: Sib2 = STATION_SIB2,
        *,
        start: int = 0,
        answer: Callable[[MacElement], bytes | None] = lambda sdu: None,
        spacing: float = 15,
        backoff: int | None = None,
        broadcast_sib2: bool = True,
    ) -> None:
        self.cell, self.sib2, self._answer = cell, sib2, answer
        self._spacing = one_of("spacing", spacing, tuple(NUMEROLOGIES), "kHz")
        self._backoff = None if backoff is None else one_of("backoff", backoff, range(len(BACKOFFS_MS)))
        downlink = Downlink(cell, si=[SystemInformation(sib2=sib2).to_bytes()] if broadcast_sib2 else [])
        self._scheduler, self._rntis = StationScheduler(downlink, sib2, start), cycle(_C_RNTIS)
        self._peers: dict[int, _Peer] = {}
        self._steps: list[ExchangeStep] = []
        for level in sib2.levels:
            self._await_occasion(level, start)

    def transmit(self, subframes: int) -> np.ndarray:
        """The next subframes at 1.92 MS/s. The reference signal has unit power in each tone."""
        return self._scheduler.transmit(subframes)

    def receive(self, samples: np.ndarray) -> list[ExchangeStep]:
        """Take the next samples of the uplink. Returns what was heard, and what was scheduled, since the last call."""
        self._scheduler.receive(samples)
        steps, self._steps = self._steps, []
        return steps

    def send(self, rnti: int, sdu: bytes, lcid: int = 3) -> None:
        """Queue an SDU of up to 82 bytes for a connected terminal."""
        if rnti not in self._peers:
            raise ValueError(f"no terminal has the C-RNTI {rnti:#06x}")
        peer = self._peers[rnti]
        peer.outbox.append(checked_sdu(sdu, lcid, MAX_DOWNLINK_SDU_BYTES))
        if peer.is_idle:
            self._serve(peer)

    def _report(self, kind: str, text: str, time: int, end: int, uplink: bool, **more: Any) -> None:
        self._steps.append(ExchangeStep(kind, text, time, end, uplink, sample=self._scheduler.sample_of(time), **more))

    def _report_block(self, kind: str, text: str, npdcch: Npdcch, pdu: bytes, attempt: int = 1) -> None:
        npdsch = npdcch.npdsch()
        self._report(kind, text, npdsch.start, npdsch.end, False, rnti=npdcch.rnti, payload=pdu, attempt=attempt)

    def _assignment(self, size: int, level: CoverageLevel, ndi: int = 0) -> tuple[DciN1, int]:
        """A DCI for at least `size` bytes, and the bytes that its block holds."""
        for mcs in range(_MCS, 11):
            chosen = choose_npdsch_size(self.cell.in_band, payload_bytes=size, mcs=mcs)
            if chosen.tbs >= 8 * size:
                break
        return DciN1(**DciN1.size_fields(chosen, max(1, level.space.r_max // 2)), ndi=ndi), chosen.tbs // 8

    # Random access

    def _await_occasion(self, level: CoverageLevel, earliest: int) -> None:
        time, preamble = next_occasion(level.nprach, earliest), preamble_of(level.nprach, self.cell.cell_id, 0)
        self._scheduler.listen(preamble, time, partial(self._hear_occasion, level, preamble, time))

    def _hear_occasion(self, level: CoverageLevel, preamble: Preamble, time: int, samples: np.ndarray) -> None:
        self._await_occasion(level, time + 1)
        for n_init, advance in hear_preambles(samples, level.nprach, self.cell.cell_id).items():
            rapid, is_wide = level.nprach.subcarrier_offset + n_init, n_init in level.multi_tone_starts
            self._report("preamble", f"{rapid}, {advance} samples late", time, last_subframe(preamble, time), True)
            peer = _Peer(next(self._rntis), level, *((12, 15) if is_wide else (1, self._spacing)))
            response = AccessResponse(
                rapid=rapid,
                timing_advance=advance,
                wide_spacing=int(peer.spacing == 15),
                i_sc=ALLOCATIONS.index((peer.tones, 0)),
                i_rep=REPETITIONS.index(peer.repetitions),
                rnti=peer.rnti,
            )
            with suppress(TimeoutError):  # too many came at once, and this one must try again
                self._respond(peer, response, access_rnti(time), response_window(level, preamble, time))

    def _respond(self, peer: _Peer, response: AccessResponse, rnti: int, window: range) -> None:
        def msg3(npdcch: Npdcch) -> tuple[Grant, int]:
            return response.grant(npdcch.npdsch().end), response.msg3_time(npdcch.npdsch().end)

        pdu = pack_responses([response], self._backoff)
        dci, _ = self._assignment(len(pdu), peer.level)
        booking = self._scheduler.book(
            dci, rnti, peer.level.space, msg3, payload=pdu, earliest=window[0], latest=window[-1]
        )
        self._report_block("response", f"preamble {response.rapid} gets {peer.rnti:#06x}", booking.npdcch, pdu)
        self._scheduler.listen(booking.grant, booking.time, partial(self._hear_block, peer, booking, 1, 0))

    def _admit(self, peer: _Peer, msg3: bytes, elements: list[MacElement]) -> None:
        """Resolve contention: with a grant for a terminal that gave its C-RNTI, and otherwise with Msg4."""
        peer.is_admitted, peer.asked = True, max(peer.asked, _FIRST_GRANT)
        named = next((int.from_bytes(e.data, "big") for e in elements if e.lcid == C_RNTI), None)
        if named is None:
            self._peers[peer.rnti] = peer
            if len(self._peers) > _MOST_PEERS:
                del self._peers[next(iter(self._peers))]
            answers = [MacElement(CCCH, sdu) for e in elements if e.lcid == CCCH and (sdu := self._answer(e))]
            self._assign(peer, "Msg4", [MacElement(CONTENTION_RESOLUTION, contention_identity(msg3)), *answers], 1)
        elif named in self._peers:
            before, self._peers[named] = self._peers[named], peer
            peer.rnti, peer.downlink_ndi = named, before.downlink_ndi
            peer.outbox += before.outbox
            self._grant_asked(peer)

    # Connected terminals

    def _serve(self, peer: _Peer) -> None:
        peer.is_idle = not peer.outbox and not peer.asked
        if peer.outbox:
            elements = [peer.outbox.popleft()]
            if elements[0].lcid == TIMING_COMMAND and peer.outbox:
                elements.append(peer.outbox.popleft())
            peer.downlink_ndi ^= 1
            self._assign(peer, "data", elements, 1)
        elif peer.asked:
            self._grant_asked(peer)

    def _assign(self, peer: _Peer, kind: str, elements: list[MacElement], attempt: int) -> None:
        """Send a downlink block, and again until it is acknowledged."""

        def ack(npdcch: Npdcch) -> tuple[Grant, int]:
            grant = npdcch.uplink_grant(peer.spacing, repetitions=peer.level.ack_repetitions)
            return grant, npdcch.uplink_time(peer.spacing)

        def hear(samples: np.ndarray) -> None:
            if self._peers.get(peer.rnti) is not peer:
                return
            if (heard := hear_ack(samples, booking.grant)) is not None:
                name = "ACK" if heard else "NACK"
                self._report(name, f"from {peer.rnti:#06x}", booking.time, booking.end, True, rnti=peer.rnti)
            if heard or attempt == MAX_TRANSMISSIONS:
                self._serve(peer)
            else:
                self._assign(peer, kind, elements, attempt + 1)

        dci, size = self._assignment(pdu_bytes(elements, uplink=False), peer.level, peer.downlink_ndi)
        pdu = pack_pdu(elements, size, uplink=False)
        booking = self._scheduler.book(dci, peer.rnti, peer.level.space, ack, payload=pdu)
        self._report_block(kind, f"for {peer.rnti:#06x}: {brief_hex(pdu)}", booking.npdcch, pdu, attempt)
        self._scheduler.listen(booking.grant, booking.time, hear)

    def _grant_asked(self, peer: _Peer) -> None:
        size = peer.asked + _HEADER_ROOM
        for mcs in range(_MCS, 14 if peer.tones > 1 else 11):
            grant = Grant.choose(
                mcs=mcs, payload_bytes=size, tones=peer.tones, spacing=peer.spacing, repetitions=peer.repetitions
            )
            if grant.tbs >= 8 * size:
                break
        peer.asked, peer.uplink_ndi = 0, peer.uplink_ndi ^ 1
        self._grant(peer, grant, 1, 0)

    def _grant(self, peer: _Peer, wanted: Grant, attempt: int, buffer: np.ndarray | float) -> None:
        def block(npdcch: Npdcch) -> tuple[Grant, int]:
            return npdcch.uplink_grant(peer.spacing), npdcch.uplink_time(peer.spacing)

        booking = self._scheduler.book(DciN0.of(wanted, ndi=peer.uplink_ndi), peer.rnti, peer.level.space, block)
        text = f"grants {peer.rnti:#06x} {booking.grant}"
        self._report("DCI", text, booking.npdcch.start, booking.npdcch.end, False, rnti=peer.rnti)
        self._scheduler.listen(booking.grant, booking.time, partial(self._hear_block, peer, booking, attempt, buffer))

    def _hear_block(
        self, peer: _Peer, booking: Booking, attempt: int, buffer: np.ndarray | float, samples: np.ndarray
    ) -> None:
        """Take in an uplink block, or ask for it again in the other redundancy version."""
        if peer.is_admitted and self._peers.get(peer.rnti) is not peer:
            return
        heard = hear_block(samples, booking.grant, buffer)
        elements = _elements_of(heard.payload or b"")
        sdus = tuple(element for element in elements if element.lcid <= LOGICAL_CHANNELS[-1])
        text = f"from {peer.rnti:#06x}: {'CRC failed' if heard.payload is None else brief_hex(heard.payload)}"
        found = {"rnti": peer.rnti, "payload": heard.payload, "delivered": sdus, "attempt": attempt}
        self._report("data" if peer.is_admitted else "Msg3", text, booking.time, booking.end, True, **found)
        if heard.payload is not None:
            self._take_in(peer, elements, heard.late)
        if heard.payload is None and attempt < MAX_TRANSMISSIONS:
            self._grant(peer, replace(booking.grant, rv=2 - booking.grant.rv), attempt + 1, heard.buffer)
        elif peer.is_admitted:
            self._serve(peer)
        elif heard.payload is not None:
            self._admit(peer, heard.payload, elements)

    def _take_in(self, peer: _Peer, elements: list[MacElement], late: float) -> None:
        if abs(late) > _TOLERATED_SAMPLES:
            peer.outbox.appendleft(MacElement(TIMING_COMMAND, bytes([NO_TIMING_CHANGE + round(late)])))
        for element in elements:
            if element.lcid == SHORT_BSR:
                peer.asked = BUFFER_SIZES[min(element.data[0] & 0x3F, len(BUFFER_SIZES) - 1)]
            elif element.lcid in LOGICAL_CHANNELS and (sdu := self._answer(element)):
                peer.outbox.append(checked_sdu(sdu, element.lcid, MAX_DOWNLINK_SDU_BYTES))


def _elements_of(pdu: bytes) -> list[MacElement]:
    """What is in an uplink PDU, with the report taken off a CCCH message. One that is malformed has nothing."""
    try:
        return [MacElement(lcid, data[lcid == CCCH :]) for lcid, data in unpack_pdu(pdu, uplink=True)]
    except ValueError:
        return []
