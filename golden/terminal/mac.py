"""A terminal's MAC, as a state machine that sees no sample and reads no clock (TS 36.321 §5.1 to §5.4).

    CAMPING ─ camp ─▶ BACKOFF ─ preamble ─▶ RESPONSE ─ Msg3 ─▶ CONTENTION ─ Msg4 ─▶ CONNECTED
                       ▲  ▲                    │ no answer          │ lost              │ needs a grant,
                       │  └────────────────────┴────────────────────┘                   │ or is ordered to
                       └────────────────────────────────────────────────────────────────┘

After the last try that the cell allows, it is FAILED. It has one HARQ process each way, and is half duplex.
"""

from dataclasses import dataclass, replace
from enum import Enum
from math import inf

import numpy as np

from ..checks import one_of
from ..downlink import Cell, CoverageLevel, DciN0, DciN1, Npdcch, NpdcchOrder, SearchSpace, Sib2
from ..uplink import Grant, transmit
from .access import (
    PreambleTries,
    access_rnti,
    contention_ms,
    grant_in_cell,
    last_subframe,
    next_occasion,
    response_window,
)
from .pdu import (
    C_RNTI,
    CONTENTION_RESOLUTION,
    LOGICAL_CHANNELS,
    MSG3_BYTES,
    NO_TIMING_CHANGE,
    TIMING_COMMAND,
    MacElement,
    contention_identity,
    pack_pdu,
    unpack_pdu,
)
from .queue import UplinkQueue, checked_sdu
from .response import BACKOFFS_MS, MAX_ADVANCE, unpack_responses
from .settings import TerminalSettings
from .steps import ExchangeStep, brief_hex

Steps = list[ExchangeStep]
#: A preamble is ordered at most this long before it begins, and no later than a grant could order an NPUSCH.
_PREAMBLE_NOTICE_MS = range(9, 17)
#: Data that has had no grant for this many NPDCCH periods, and this long, asks for one.
_PATIENCE_PERIODS, _PATIENCE_MS = 8, 256


class MacState(Enum):
    CAMPING = "waiting for the cell's system information"
    BACKOFF = "waiting to send a preamble"
    RESPONSE = "waiting for a response"
    CONTENTION = "waiting for contention to be resolved"
    CONNECTED = "connected"
    FAILED = "out of tries"


@dataclass
class _SentBlock:
    """The uplink's HARQ buffer."""

    pdu: bytes
    #: The new data indicator that it was first sent under. Msg3 has none.
    ndi: int | None = None
    transmissions: int = 0


class TerminalMac:
    """Each method takes one event, and returns the steps that follow from it.

    Call :meth:`camp` once the cell is known. Then give it each DCI and block for the RNTIs in :attr:`listening`, and
    call :meth:`tick` every few subframes.
    """

    cell: Cell
    sib2: Sib2
    _tries: PreambleTries

    def __init__(self, settings: TerminalSettings) -> None:
        self.settings, self.state, self.queue = settings, MacState.CAMPING, UplinkQueue()
        #: The C-RNTI, once contention has been resolved.
        self.rnti: int | None = None
        #: N_TA in samples, and the uplink's spacing in kHz.
        self.advance: int = 0
        self.spacing: float = 15
        #: The last subframe of the latest thing that it has agreed to send or receive.
        self.busy_until = -1
        self._rng = np.random.default_rng(settings.seed)
        self._aligned_until = -inf
        self._deadline = self._waiting_since = self._rapid = self._access_rnti = self._temporary_rnti = 0
        self._was_ordered = False
        self._sent: _SentBlock | None = None
        #: The DCI whose NPDSCH is to come, and the new data indicator of the last block that decoded.
        self._awaited: Npdcch | None = None
        self._decoded_ndi: int | None = None

    @property
    def level(self) -> CoverageLevel:
        return self.sib2.levels[self._tries.level]

    @property
    def listening(self) -> dict[int, SearchSpace | None]:
        """The RNTIs whose DCIs matter now, each with its search space, or None for any."""
        if self.state is MacState.RESPONSE:
            return {self._access_rnti: self.level.space}
        if self.state is MacState.CONTENTION:
            rntis = [self._temporary_rnti, *([] if self.rnti is None else [self.rnti])]
            return dict.fromkeys(rntis, None if self.settings.any_space else self.level.space)
        if self.state is MacState.CONNECTED and self.rnti is not None:
            return {self.rnti: self.settings.space and self.sib2.with_gaps(self.settings.space)}
        return {}

    def send(self, sdu: bytes, lcid: int = 3) -> None:
        """Queue an SDU for a later grant. Channel 3 is SRB1bis."""
        self.queue.append(checked_sdu(sdu, lcid))

    def camp(self, cell: Cell, sib2: Sib2, now: int, not_before: int = 0) -> Steps:
        """Start random access, with a first preamble at the time `not_before` or later."""
        if self.rnti is not None and cell.cell_id != self.cell.cell_id:
            self.rnti = None
        self.cell, self.sib2 = cell, sib2
        level, n_init = self.settings.first_level(sib2), self.settings.n_init
        if n_init is not None:
            one_of("n_init", n_init, range(sib2.levels[level].nprach.subcarriers), "in this cell")
        self._begin_access(level, max(now, not_before), n_init)
        return [ExchangeStep.note(now, f"camped on {cell}, at coverage level {level}")]

    def lose_cell(self) -> None:
        """Every time is void. It keeps its queue and its C-RNTI, and starts again at the next :meth:`camp`."""
        if self.state is not MacState.FAILED:
            self.state, self.busy_until, self._aligned_until, self._awaited = MacState.CAMPING, -1, -inf, None

    def tick(self, now: int, searched_until: int | None = None) -> Steps:
        """Subframe `now` is under way. Every DCI that ended before `searched_until`, by default now, was given."""
        heard, steps = now if searched_until is None else searched_until, []
        is_overdue = heard > max(self._deadline, self.busy_until + 1)
        if self.state is MacState.RESPONSE and is_overdue:
            steps += self._fail(now, "no response came", was_answered=False)
        elif self.state is MacState.CONTENTION and is_overdue:
            steps += self._fail(now, "contention was not resolved in time", was_answered=True)
        elif self.state is MacState.CONNECTED:
            steps += self._ask_for_grant(now)
        return steps + self._send_preamble(now) if self.state is MacState.BACKOFF else steps

    def on_control(self, npdcch: Npdcch) -> Steps:
        """A DCI. One that asks for what cannot be done is dropped, since noise passes a CRC now and then."""
        if npdcch.rnti not in self.listening or npdcch.start <= self.busy_until:
            return []
        if self.state is not MacState.CONNECTED and npdcch.start > self._deadline:
            return []
        heard = ExchangeStep("DCI", f"{npdcch.dci}"[4:], npdcch.start, npdcch.end, False, npdcch.rnti)
        try:
            return [heard, *self._obey(npdcch)]
        except ValueError as error:
            return [heard, ExchangeStep.note(npdcch.end, f"the DCI is dropped: {error}")]

    def on_data(self, npdcch: Npdcch, payload: bytes | None) -> Steps:
        """The block that a DCI announced, or None if its CRC failed."""
        if self._awaited is None or (npdcch.start, npdcch.rnti) != (self._awaited.start, self._awaited.rnti):
            return []
        self._awaited, npdsch = None, npdcch.npdsch()
        kind = {MacState.RESPONSE: "response", MacState.CONTENTION: "Msg4"}.get(self.state, "data")
        text = "CRC failed" if payload is None else brief_hex(payload)
        heard = ExchangeStep(kind, text, npdsch.start, npdsch.end, False, npdcch.rnti, payload)
        if self.state is MacState.CONNECTED:
            return self._receive_data(npdcch, heard)
        if payload is None:
            return [heard]  # neither is ever answered with a NACK (§5.3.2.2)
        try:
            return self._receive_response(heard, payload) if kind == "response" else self._resolve(npdcch, heard)
        except ValueError as error:
            return [heard, ExchangeStep.note(heard.end, f"the block is dropped: {error}")]

    # Random access

    def _begin_access(self, level: int, earliest: int, n_init: int | None = None, *, ordered: bool = False) -> None:
        self._tries = PreambleTries(self.sib2, self._rng, self.settings.multi_tone, level, earliest, n_init)
        self.state, self._was_ordered = MacState.BACKOFF, ordered

    def _send_preamble(self, now: int) -> Steps:
        tries, level = self._tries, self.level
        time = next_occasion(level.nprach, max(tries.earliest, now + _PREAMBLE_NOTICE_MS[0], self.busy_until + 2))
        if time - now not in _PREAMBLE_NOTICE_MS:
            return []
        preamble = tries.choose(self.cell.cell_id)
        window, end = response_window(level, preamble, time), last_subframe(preamble, time)
        self.state, self.busy_until, self._deadline = MacState.RESPONSE, window.start - 1, window[-1]
        self._rapid, self._access_rnti = preamble.subcarrier_offset + preamble.n_init, access_rnti(time)
        text = f"{preamble}, at level {tries.level}, try {tries.attempt}"
        return [ExchangeStep("preamble", text, time, end, True, burst=preamble, attempt=tries.attempt)]

    def _fail(self, now: int, reason: str, *, was_answered: bool) -> Steps:
        self._sent = self._awaited = None
        if self.rnti is None:
            self._aligned_until = -inf  # the advance may have been another terminal's (§5.2)
        if not self._tries.failed(now, was_answered=was_answered):
            self.state = MacState.FAILED
            return [ExchangeStep.note(now, f"{reason}; random access failed after {self._tries.attempt - 1} tries")]
        self.state, wait = MacState.BACKOFF, self._tries.earliest - now
        return [ExchangeStep.note(now, reason + f"; backing off for {wait} ms" * (wait > 0))]

    def _receive_response(self, heard: ExchangeStep, pdu: bytes) -> Steps:
        responses, backoff = unpack_responses(pdu)
        self._tries.backoff_ms = BACKOFFS_MS[backoff or 0]
        ours = next((response for response in responses if response.rapid == self._rapid), None)
        if ours is None:
            return [replace(heard, text=f"{heard.text}: not for preamble {self._rapid}")]
        grant = self._in_cell(ours.grant(heard.end))
        if heard.end >= self._aligned_until:
            self._align(heard.end, one_of("the timing advance", ours.timing_advance, range(MAX_ADVANCE + 1)))
        self.state, self.spacing, self._temporary_rnti = MacState.CONTENTION, ours.spacing, ours.rnti
        self._sent = _SentBlock(self._msg3())
        text = f"preamble {ours.rapid}, timing advance {ours.timing_advance}, temporary C-RNTI {ours.rnti:#06x}"
        return [replace(heard, text=text), self._send_block(grant, ours.msg3_time(heard.end))]

    def _msg3(self) -> bytes:
        """The user's at first. A terminal that is already connected names itself by its C-RNTI (§5.1.4)."""
        if self.rnti is None:
            return self.settings.msg3
        return pack_pdu(
            [MacElement(C_RNTI, self.rnti.to_bytes(2, "big")), self.queue.report()], MSG3_BYTES, uplink=True
        )

    def _resolve(self, npdcch: Npdcch, heard: ExchangeStep) -> Steps:
        elements = unpack_pdu(heard.payload or b"", uplink=False)
        identity = next((element.data for element in elements if element.lcid == CONTENTION_RESOLUTION), None)
        if identity != contention_identity(self.settings.msg3):
            reason = f"Msg4 is for {identity.hex()}, another terminal" if identity else "Msg4 names no terminal"
            return [heard, *self._fail(heard.end, reason, was_answered=True)]
        self.rnti, self._decoded_ndi = self._temporary_rnti, None
        heard = replace(heard, delivered=self._take_in(elements, heard.end))
        return [heard, self._connect(heard.end), *self._acknowledge(npdcch, True, self.level.ack_repetitions)]

    def _connect(self, time: int) -> ExchangeStep:
        self.state, self._sent, self._waiting_since = MacState.CONNECTED, None, time
        return ExchangeStep.note(time, f"contention is resolved: the C-RNTI is {self.rnti:#06x}")

    def _ask_for_grant(self, now: int) -> Steps:
        """NB-IoT's scheduling request is a random access (§5.4.4)."""
        if not self.queue:
            self._waiting_since = now
        patience = max(_PATIENCE_PERIODS * self.level.period_ms, _PATIENCE_MS) * (now < self._aligned_until)
        if not self.queue or now <= max(self._waiting_since, self.busy_until) + patience:
            return []
        self._begin_access(self._tries.level, now)
        return [ExchangeStep.note(now, "data is waiting, so random access asks for a grant")]

    # Grants and assignments

    def _obey(self, npdcch: Npdcch) -> Steps:
        dci, steps = npdcch.dci, []
        if self.state is MacState.CONTENTION and npdcch.rnti == self.rnti:
            if not isinstance(dci, DciN0) and not self._was_ordered:
                return []
            steps.append(self._connect(npdcch.end))
        if isinstance(dci, DciN1):
            # The temporary C-RNTI of a connected terminal gets no Msg4. That would be a rival's.
            if self.state is not MacState.CONTENTION or self.rnti is None:
                self.busy_until, self._awaited = npdcch.npdsch().end, npdcch
        elif isinstance(dci, DciN0) and self.state is not MacState.RESPONSE:
            steps.append(self._use_grant(npdcch, dci))
        elif isinstance(dci, NpdcchOrder) and self.state is MacState.CONNECTED:
            level = one_of("the coverage level", dci.nprach_repetitions, range(len(self.sib2.levels)))
            n_init = dci.nprach_subcarrier % self.sib2.levels[level].nprach.subcarriers
            self._begin_access(level, npdcch.end + 9, n_init if dci.nprach_subcarrier else None, ordered=True)
        return steps

    def _use_grant(self, npdcch: Npdcch, dci: DciN0) -> ExchangeStep:
        """A new block if the new data indicator has toggled, and otherwise the last one again (§5.4.2.1)."""
        grant, time = self._in_cell(npdcch.uplink_grant(self.spacing)), npdcch.uplink_time(self.spacing)
        if self.state is MacState.CONTENTION:
            one_of("the size of Msg3", grant.tbs, (8 * MSG3_BYTES,), "bits")
        elif time >= self._aligned_until:
            raise ValueError("the timing advance is out of date")
        elif self._sent is None or (self._sent.ndi, 8 * len(self._sent.pdu)) != (dci.ndi, grant.tbs):
            self._sent = _SentBlock(self.queue.take(grant.tbs // 8), dci.ndi)
        return self._send_block(grant, time)

    def _in_cell(self, grant: Grant) -> Grant:
        return grant_in_cell(grant, self.cell, self.sib2)

    def _send_block(self, grant: Grant, time: int) -> ExchangeStep:
        assert self._sent is not None
        self._sent.transmissions += 1
        pdu, count = self._sent.pdu, self._sent.transmissions
        step = self._send("data" if self.state is MacState.CONNECTED else "Msg3", grant, time, pdu)
        self._deadline = step.end + contention_ms(self.level)
        text = f"{brief_hex(pdu)}: {grant}" + f"; transmission {count}, rv {grant.rv}" * (count > 1)
        return replace(step, text=text, payload=pdu, attempt=count)

    def _send(self, kind: str, grant: Grant, time: int, payload: bytes | bool) -> ExchangeStep:
        self.busy_until, burst = last_subframe(grant, time), transmit(grant, payload)
        return ExchangeStep(
            kind, str(grant), time, self.busy_until, True, grant.rnti, burst=burst, advance=self.advance
        )

    def _receive_data(self, npdcch: Npdcch, heard: ExchangeStep) -> Steps:
        """A block that comes again, because its ACK was lost, is acknowledged and not delivered (§5.3.2.2)."""
        assert isinstance(npdcch.dci, DciN1)
        repetitions, is_new = self.settings.ack_repetitions or self.level.ack_repetitions, True
        if npdcch.dci.ndi == self._decoded_ndi:
            is_new = False
        elif heard.payload is None:
            self._decoded_ndi = None
            return [heard, *self._acknowledge(npdcch, False, repetitions)]
        else:
            try:
                elements = unpack_pdu(heard.payload, uplink=False)
            except ValueError as error:
                elements, heard = [], replace(heard, text=f"{heard.text}: {error}")
            if any(element.lcid == CONTENTION_RESOLUTION for element in elements):
                is_new, repetitions = False, self.level.ack_repetitions  # Msg4's indicator is not remembered
            else:
                self._decoded_ndi, heard = npdcch.dci.ndi, replace(heard, delivered=self._take_in(elements, heard.end))
        heard = heard if is_new else replace(heard, text=f"{heard.text}: a repeat")
        return [heard, *self._acknowledge(npdcch, True, repetitions)]

    def _take_in(self, elements: list[MacElement], time: int) -> tuple[MacElement, ...]:
        """Obey any timing command, and return the SDUs.

        The command holds from subframe `time` + 13 (TS 36.213 §16.1.2), and nothing is sent before then.
        """
        for element in elements:
            if element.lcid == TIMING_COMMAND:
                self._align(time, self.advance + (element.data[0] & 0x3F) - NO_TIMING_CHANGE)
        return tuple(element for element in elements if element.lcid <= LOGICAL_CHANNELS[-1])

    def _align(self, time: int, advance: int) -> None:
        self.advance = min(max(advance, 0), MAX_ADVANCE)
        self._aligned_until = time + (self.sib2.alignment_timer_ms or inf)

    def _acknowledge(self, npdcch: Npdcch, ack: bool, repetitions: int) -> Steps:
        time = npdcch.uplink_time(self.spacing)
        if time >= self._aligned_until:
            return [ExchangeStep.note(time, "nothing is acknowledged: the timing advance is out of date")]
        grant = self._in_cell(npdcch.uplink_grant(self.spacing, repetitions=repetitions))
        return [self._send("ACK" if ack else "NACK", grant, time, ack)]
