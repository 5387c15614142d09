"""A terminal's receiver and MAC, joined: samples go in, and bursts come out with their time and frequency."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from ..checks import one_of
from ..downlink import (
    SI_RNTI,
    Block,
    Control,
    DownlinkEvent,
    DownlinkReceiver,
    LockLost,
    MibRead,
    SearchSpace,
    Sib1Read,
    Sib2,
    SiRead,
    SystemInformation,
)
from ..downlink.receiver.source import checked_samples
from ..downlink.system_information import load_grammar
from ..timing import Placement
from ..uplink import SAMPLE_RATE, Segment
from ..uplink.bursts import signal_of
from ..uplink.numerology import SAMPLES_PER_MS
from .mac import MacState, TerminalMac
from .settings import TerminalSettings
from .steps import ExchangeStep

Steps = list[ExchangeStep]
#: Lost samples are replaced by silence, through which the receiver coasts. After more than this it starts again.
_LONGEST_GAP = SAMPLE_RATE // 2
#: A tenth of the error that TS 36.101 §6.5.1F allows. Correcting less would only cost the shifter's 1.7 dB.
_LEAST_SHIFT_HZ = 10
#: The gateware's list holds 512.
_MOST_SEGMENTS = 256


def clock_steps(samples: int, drift_ppm: float) -> tuple[Segment, ...]:
    """Segments that hold a burst of so many `samples` to the cell's time, on a clock that is `drift_ppm` too fast.

    A modem trims its crystal. A radio's cannot be trimmed, so a sample is added or dropped between subframes.

    >>> [(segment.start // 1920, segment.advance) for segment in clock_steps(64 * 1920, 20)]
    [(0, 0), (14, -1), (40, -2)]
    """
    starts = np.arange(0, samples - SAMPLES_PER_MS, SAMPLES_PER_MS)
    step = max(1, ceil(samples * abs(drift_ppm) * 1e-6 / _MOST_SEGMENTS))
    advances = step * np.rint(-starts * drift_ppm * 1e-6 / step).astype(int)
    changes = np.flatnonzero(np.diff(advances)) + 1
    return tuple(Segment(int(starts[n]), int(advances[n])) for n in (0, *changes)) if len(changes) else ()


class Modem:
    """:meth:`push` the downlink at 1.92 MS/s, and send each step's `burst` at its `placement`.

    `sib2` stands in for the cell's own, which takes pycrate to read. `cell_id` accepts that cell only, and no preamble
    begins before the sample `not_before`. `frequency_ratio` is the uplink's frequency over the downlink's: one crystal
    makes both, so their errors are in that ratio.
    """

    def __init__(
        self,
        settings: TerminalSettings,
        *,
        sib2: Sib2 | None = None,
        cell_id: int | None = None,
        not_before: int = 0,
        frequency_ratio: float = 1.0,
    ) -> None:
        if sib2 is None:
            load_grammar()  # now, and not while samples are coming in
        self.mac, self._given_sib2, self._cell_id = TerminalMac(settings), sib2, cell_id
        self._not_before, self._frequency_ratio = one_of("not_before", not_before, range(1 << 62)), frequency_ratio
        self._restart(0)

    def _restart(self, origin: int) -> None:
        #: The number of the receiver's first sample, and the latest time that it knew.
        self._origin, self._time = origin, 0
        self.receiver = DownlinkReceiver(cell_id=self._cell_id)
        self.sib2, self._is_satellite = self._given_sib2, False
        self._watch: dict[int, SearchSpace | None] = {}
        self.receiver.listen({})
        self.mac.lose_cell()

    @property
    def samples(self) -> int:
        """The number of the next sample."""
        return self._origin + self.receiver.samples

    @property
    def obstacle(self) -> str | None:
        """What keeps it from camping, if anything does."""
        receiver = self.receiver
        if receiver.stage == "NPSS":
            return str(receiver.search_failure or "the cell was lost")
        if receiver.mib is None or receiver.time is None:
            return "no MIB has been read"
        if receiver.stage == "SIB1-NB" or (receiver.sib1 is None and self.sib2 is None):
            return "SIB1-NB has not been read"
        if receiver.sib1 is not None and receiver.sib1.barred:
            return "the cell is barred"
        if receiver.mib.access_barring:
            return "the cell has access barring on, and only RRC could tell whom it bars"
        if self.sib2 is None:
            return "SIB2-NB has not been read"
        if self._is_satellite or self.sib2.npusch_segment_ms or self.sib2.nprach_segment:
            return "the cell is a satellite's, and the terminal does not make up for an orbit"
        return None

    def configure(self, **fields: Any) -> None:
        """Change settings, as RRC does with the `space` and `ack_repetitions` that Msg4 gives."""
        self.mac.settings = replace(self.mac.settings, **fields)

    def push(self, samples: np.ndarray, first: int | None = None) -> Steps:
        """Take the next samples, any number of them. A radio that may lose some gives the number of the `first`."""
        samples, steps = checked_samples(samples), Steps()
        lost = 0 if first is None else first - self.samples
        if lost and self.receiver.samples:
            steps.append(self.note(f"{lost:,} samples were lost" if lost > 0 else "the radio's clock went back"))
        if self.receiver.samples and 0 < lost <= _LONGEST_GAP:
            samples = np.concatenate([np.zeros(lost, np.complex64), samples])
        elif lost:
            self._restart(self.samples + lost)
        for start in range(0, len(samples), SAMPLES_PER_MS):
            self._update_watch()
            for event in self.receiver.push(samples[start : start + SAMPLES_PER_MS]):
                steps += self._take(event)
            steps += self._tick()
        return steps

    def finish(self) -> Steps:
        """The stream has ended. Returns what is learnt of the cell from the rest; nothing more is sent."""
        events = self.receiver.finish()
        return [
            step for event in events if isinstance(event, MibRead | Sib1Read | SiRead) for step in self._take(event)
        ]

    def _update_watch(self) -> None:
        """No DCI is for a terminal that is busy. Not looking for one then leaves more time to answer in."""
        watch = {} if self._time <= self.mac.busy_until else self.mac.listening
        if watch != self._watch:
            self._watch = watch
            self.receiver.listen(dict(watch.items()))

    def note(self, text: str) -> ExchangeStep:
        """A remark, dated now."""
        return replace(ExchangeStep.note(self._time, text), sample=self.samples)

    def _broadcast(self, kind: str, text: str, payload: bytes) -> ExchangeStep:
        """Broadcasts are added up over a long time, so they are given the moment at which they decoded."""
        rnti = 0 if kind == "MIB" else SI_RNTI
        return replace(self.note(text), kind=kind, uplink=False, rnti=rnti, payload=payload)

    def _take(self, event: DownlinkEvent) -> Steps:
        now = self.receiver.time
        self._time = self._time if now is None else now
        if isinstance(event, LockLost):
            self.mac.lose_cell()
            return [self.note("the cell is lost")]
        if isinstance(event, MibRead):
            return [self._broadcast("MIB", str(event.cell), np.packbits(event.mib.bits).tobytes())]
        if isinstance(event, Sib1Read):
            text = f"network {', '.join(event.sib1.plmns)}, band {event.sib1.band}"
            return [self._broadcast("SIB1-NB", text, event.payload)]
        if isinstance(event, SiRead):
            return [self._broadcast("SI", self._read_si(event), event.payload)]
        if now is None:
            return []
        if isinstance(event, Control):
            return self._placed(self.mac.on_control(event.npdcch))
        if isinstance(event, Block) and event.npdcch is not None:
            return self._placed(self.mac.on_data(event.npdcch, event.payload))
        return []

    def _read_si(self, event: SiRead) -> str:
        """Take in an SI message, and say what it held."""
        name = f"message {event.index + 1}"
        if self._given_sib2 is not None:
            return f"{name}, passed over for the SIB2-NB that was given"
        try:
            found = SystemInformation.from_bytes(event.payload, event.window_end)
        except ValueError as error:
            return f"{name} cannot be read: {error}"
        self._is_satellite |= found.satellite is not None
        if found.sib2 is not None and found.sib2 != self.sib2:
            self.sib2 = found.sib2
            self.mac.lose_cell()
        return f"{name}: {found}"

    def _tick(self) -> Steps:
        receiver, mac, steps = self.receiver, self.mac, Steps()
        if (now := receiver.time) is None:
            return []
        self._time, is_free = now, self.obstacle is None
        if is_free and mac.state is MacState.CAMPING:
            assert receiver.cell is not None
            assert self.sib2 is not None
            # Half a subframe of grace, so that an occasion's own time, however it was rounded, chooses it.
            wait = round((self._not_before - self._origin - receiver.sample_of(now)) / SAMPLES_PER_MS)
            steps += mac.camp(receiver.cell, self.sib2, now, now + wait)
        elif not is_free and mac.state not in (MacState.CAMPING, MacState.FAILED):
            mac.lose_cell()
            steps.append(ExchangeStep.note(now, f"it falls silent: {self.obstacle}"))
        steps += mac.tick(now, receiver.searched_until)
        return self._placed(steps)

    def _placed(self, steps: Steps) -> Steps:
        return [self._place(replace(step, sample=self._origin + self.receiver.sample_of(step.time))) for step in steps]

    def _place(self, step: ExchangeStep) -> ExchangeStep:
        """A fast oscillator makes the downlink seem low and sends the uplink high, so both take the same sign."""
        if step.burst is None:
            return step
        samples, shift_hz = signal_of(step.burst).samples, (self.receiver.cfo_hz or 0) * self._frequency_ratio
        placement = Placement(
            start=round(step.sample),
            advance=step.advance,
            shift_hz=shift_hz if abs(shift_hz) >= _LEAST_SHIFT_HZ else 0,
            segments=clock_steps(samples, self.receiver.drift_ppm or 0),
        )
        # Should the cell be lost and found again meanwhile, the next preamble still waits for this burst's end.
        self._not_before = max(self._not_before, round(step.sample) + samples + SAMPLES_PER_MS)
        return replace(step, placement=placement)
