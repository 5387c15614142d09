"""A `Modem` at work on a link, and the record of what it heard and sent."""

import gc
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from typing import Any

from ...golden import SAMPLE_RATE, LutDesign, Preamble
from ...golden.downlink import Sib2
from ...golden.lut import DEFAULT_DESIGN
from ...golden.terminal import ExchangeStep, MacElement, MacState, Modem, TerminalSettings
from ...golden.timing.placement import MAX_WAIT_S
from ...golden.uplink.bursts import signal_of
from ..duplex import Duplex
from ..engines import make_waveform
from ..iq import Waveform
from ..radios import LateStart
from ..reception.pcap import MacFrame

#: An exchange is over when nothing has come for this many periods of the search space, and for this long.
_QUIET_PERIODS, _QUIET_MS = 8, 256
_FRAME_KINDS = {"MIB": "MIB", "SIB1-NB": "SI-RNTI", "SI": "SI-RNTI", "response": "RA-RNTI"}


class Terminal:
    """Camps on the cell that `link` hears, does random access, and then answers the base station.

    `sib2` stands in for the cell's own, and `cell_id` accepts that cell only. No preamble begins before `not_before_s`.
    Times count from the first sample that the link gives.
    """

    def __init__(
        self,
        link: Duplex,
        settings: TerminalSettings,
        *,
        sib2: Sib2 | None = None,
        cell_id: int | None = None,
        not_before_s: float = 0,
    ) -> None:
        if not 0 <= not_before_s <= MAX_WAIT_S:
            raise ValueError(f"not_before must be from 0 to {MAX_WAIT_S} s, not {not_before_s:g}")
        not_before = round(not_before_s * SAMPLE_RATE)
        self.modem = Modem(
            settings, sib2=sib2, cell_id=cell_id, not_before=not_before, frequency_ratio=link.frequency_ratio
        )
        self.link = link
        #: All that has happened, in the order in which it became known.
        self.steps: list[ExchangeStep] = []
        #: The link's number of the first sample. A radio's clock may have been running for days.
        self._origin: int | None = None

    def send(self, sdu: bytes, lcid: int = 3) -> None:
        """Queue an SDU for the grants that follow random access. Channel 3 is SRB1bis."""
        self.modem.mac.send(sdu, lcid)

    def listen(self) -> list[ExchangeStep]:
        """Take the link's next samples and answer them. The end of a recording raises EOFError."""
        first, samples = self.link.receive()
        self._origin = first if self._origin is None else self._origin
        steps = [self._obey(step, self._origin) for step in self.modem.push(samples, first - self._origin)]
        self.steps += steps
        return steps

    def _obey(self, step: ExchangeStep, origin: int) -> ExchangeStep:
        """A burst that is too late is left out. To the base station that is a fade, and it will ask again."""
        if step.burst is None or step.placement is None:
            return step
        try:
            self.link.queue(step.burst, replace(step.placement, start=origin + round(step.sample)))
        except LateStart as error:
            return replace(ExchangeStep.note(step.time, f"{step.kind} is missed: {error}"), sample=step.sample)
        return step

    def run(
        self, seconds: float = inf, *, stay: bool = False, advance: Callable[[float], object] = lambda seconds: None
    ) -> Iterator[ExchangeStep]:
        """Listen for up to `seconds`, and give each step as it happens. :meth:`send` may be called meanwhile.

        It ends sooner with the recording, if random access fails, or, unless told to `stay`, when all has been said.
        `advance` is told of the seconds as they pass.
        """
        modem = self.modem
        end = modem.samples + seconds * SAMPLE_RATE
        # A full garbage collection of all that has been imported would take longer than an answer may.
        gc.freeze()
        try:
            while (before := modem.samples) < end and modem.mac.state is not MacState.FAILED:
                if self.is_idle and not stay:
                    break
                yield from self.listen()
                advance((modem.samples - before) / SAMPLE_RATE)
            self.link.wait()
            return
        except EOFError:
            last = modem.finish()
        except LateStart as error:
            last = [modem.note(str(error))]
        finally:
            gc.unfreeze()
        self.steps += last
        yield from last

    @property
    def is_idle(self) -> bool:
        """Whether it is connected, has nothing left to send, and has not been spoken to for a while."""
        mac, now = self.modem.mac, self.modem.receiver.time
        if mac.state is not MacState.CONNECTED or mac.queue or now is None:
            return False
        return now > mac.busy_until + max(_QUIET_PERIODS * mac.level.period_ms, _QUIET_MS)

    @property
    def contention_resolved(self) -> bool:
        return self.modem.mac.rnti is not None

    @property
    def failure(self) -> str | None:
        """Why it is not connected, or has not sent all that was queued."""
        mac = self.modem.mac
        if mac.state is MacState.FAILED:
            return "random access failed as often as the cell allows"
        if self.contention_resolved:
            return f"{len(mac.queue)} of the queued SDUs had no grant" if mac.queue else None
        if mac.state is MacState.CAMPING:
            return self.modem.obstacle or "it ended before the terminal had camped"
        return f"it ended while {mac.state.value}"

    @property
    def bursts(self) -> list[ExchangeStep]:
        """The steps that were sent."""
        return [step for step in self.steps if step.burst is not None]

    @property
    def received(self) -> list[MacElement]:
        """The SDUs that came for the user, from Msg4's on."""
        return [sdu for step in self.steps for sdu in step.delivered]

    def waveform(
        self, engine: str = "lut", *, design: LutDesign = DEFAULT_DESIGN, simulator: str | None = None
    ) -> Waveform:
        """All that was sent, at 1.92 MS/s on the downlink's time line, for :func:`write_iq`."""
        bursts = [step.burst for step in self.steps if step.burst is not None]
        placements = [step.placement for step in self.steps if step.placement is not None]
        return make_waveform(bursts, engine, design=design, placement=placements, simulator=simulator)

    def frames(self) -> list[MacFrame]:
        """Both directions, for :func:`write_mac_pcap`. DCIs and acknowledgements carry no MAC PDU."""
        return [frame for step in self.steps if (frame := _frame_of(step))]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        modem, receiver = self.modem, self.modem.receiver
        return {
            "contention_resolved": self.contention_resolved,
            "failure": self.failure,
            "cell_id": receiver.cell and receiver.cell.cell_id,
            "rnti": modem.mac.rnti,
            "timing_advance": modem.mac.advance,
            "cfo_hz": receiver.cfo_hz,
            "snr_db": receiver.snr_db,
            "bursts": [_burst_to_dict(step) for step in self.bursts],
            "received": [{"lcid": sdu.lcid, "hex": sdu.data.hex()} for sdu in self.received],
            "steps": [_step_to_dict(step) for step in self.steps],
        }


def _step_to_dict(step: ExchangeStep) -> dict[str, Any]:
    return {
        "kind": step.kind,
        "start_s": step.start_s,
        "frame": step.frame,
        "subframe": step.time % 10,
        "text": step.text,
        "hex": None if step.payload is None else step.payload.hex(),
    }


def _burst_to_dict(step: ExchangeStep) -> dict[str, Any]:
    """The types are those of `rx`."""
    assert step.burst is not None
    assert step.placement is not None
    signal = signal_of(step.burst)
    name, key = ("nprach", "preamble") if isinstance(signal, Preamble) else (f"format{signal.format}", "grant")
    return {
        "type": name,
        **_step_to_dict(step),
        "duration_s": signal.samples / SAMPLE_RATE,
        "timing_advance": step.advance,
        "shift_hz": step.placement.shift_hz,
        key: signal.to_dict(),
    }


def _frame_of(step: ExchangeStep) -> MacFrame | None:
    if isinstance(step.burst, Preamble):
        subcarrier = step.burst.subcarrier_offset + step.burst.n_init
        return MacFrame(step.start_s, True, kind="preamble", time=step.time, preamble=subcarrier, attempt=step.attempt)
    if step.payload is None:
        return None
    kind = _FRAME_KINDS.get(step.kind, "C-RNTI")
    return MacFrame(step.start_s, bool(step.uplink), step.payload, step.rnti, kind, step.time)
