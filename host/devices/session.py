"""Bursts in the queue of a core that was built with `timed`."""

import time
from collections.abc import Callable

from ...golden import LutDesign
from ...golden.core import PAYLOAD_OFFSET, REGISTERS, grant_words, payload_words
from ...golden.core.timing_registers import (
    TIMING_REGISTERS,
    puncturing_fields,
    segment_fields,
    start_fields,
    timing_words,
)
from ...golden.timing import BurstPlan, Placement, plan_burst
from ...golden.timing.stamps import unwrap
from ...golden.uplink.bursts import SentBurst, signal_of
from ..radios.radio import LateStart, check_lead
from .device import Device, DeviceTimeout
from .status import POLL_S, Status, core_error, read_register, read_status, write_register


class BurstLoader:
    """Writes bursts into the core's registers. It leaves out a word that has not changed, since a link may be slow."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._words: dict[int, int] = {}

    def _write(self, offset: int, words: list[int]) -> None:
        for at, word in zip(range(offset, offset + 4 * len(words), 4), words, strict=True):
            if self._words.get(at) != word:
                self._device.write(at, [word])
                self._words[at] = word

    def has_room(self) -> bool:
        return not read_register(self._device, "TIMING")["waiting"]

    def start(
        self, burst: SentBurst, plan: BurstPlan, *, origin: int = 0, timed: bool = True, more: bool = False
    ) -> None:
        """Only if it :meth:`has_room`. The keywords are those of `start_fields`."""
        signal, segments = signal_of(burst), segment_fields(plan.entries)
        length, words = payload_words(burst)
        self._write(REGISTERS["ALLOCATION"].offset, grant_words(signal))
        self._write(PAYLOAD_OFFSET, words)
        self._write(REGISTERS["LENGTH"].offset, [length])
        fields = start_fields(plan, origin=origin, timed=timed, more=more) | puncturing_fields(signal)
        self._write(TIMING_REGISTERS["START"].offset, timing_words(("START", "LAUNCH", "PUNCTURE"), fields))
        # With no list at all, the samples are left as they are.
        for segment in segments if len(segments) > 1 or segments[0]["shifted"] else ():
            self._write(TIMING_REGISTERS["SHIFT"].offset, timing_words(("SHIFT",), segment))
            self._device.write(TIMING_REGISTERS["SEGMENT"].offset, timing_words(("SEGMENT",), segment | {"add": 1}))
        write_register(self._device, "CONTROL", start=1)


class BurstSession:
    """A core whose sample counter is running. :meth:`Transmitter.on_air` makes one.

    Times are numbers of samples. The counter's wrap is hidden, if it is read at least every quarter of an hour.
    """

    def __init__(self, device: Device, design: LutDesign, timeout_s: float) -> None:
        self._device, self._design, self._timeout_s = device, design, timeout_s
        self._loader = BurstLoader(device)
        self._latest = read_register(device, "NOW")["count"]
        self._before: BurstPlan | None = None  # the latest burst that had a start
        self._is_sending = False
        self._reported = 0

    def number(self, count: int) -> int:
        """The sample that the 32-bit counter has lately shown as `count`."""
        number = unwrap(count, self._latest)
        self._latest = max(self._latest, number)
        return number

    def now(self) -> int:
        """The next sample that the core will give its converter."""
        return self.number(read_register(self._device, "NOW")["count"])

    def _await(self, is_over: Callable[[], object], what: str, advance: Callable[[int], None]) -> None:
        """It is progress if a sample leaves, or if time passes while a burst is not yet due."""
        seen, deadline = None, time.monotonic() + self._timeout_s
        while not is_over():
            samples = read_register(self._device, "SAMPLES")["count"]
            advance(samples - self._reported)
            self._reported, progress = samples, (samples, min(self.now(), self._before.first) if self._before else 0)
            if progress != seen:
                seen, deadline = progress, time.monotonic() + self._timeout_s
            elif time.monotonic() > deadline:
                message = f"no progress for {self._timeout_s:g} s while waiting for {what}"
                raise core_error(self._device, message, DeviceTimeout)
            time.sleep(POLL_S)

    def queue(
        self, burst: SentBurst, placement: Placement | None = None, *, advance: Callable[[int], None] = lambda n: None
    ) -> None:
        """Have a burst sent at its place. Bursts must be queued in the order of their starts.

        It waits only if the core holds two bursts already. A start that is past raises :class:`LateStart`. One that
        passes while the burst is being loaded is reported by :meth:`wait`. Either way nothing of it is sent.
        """
        placement, signal = placement or Placement(), signal_of(burst)
        self._design.require(signal)
        is_timed = placement.start is not None
        plan = plan_burst(signal, placement, self._design, self._before)
        segment_fields(plan.entries)  # refuses a list that is too long, before any wait
        self._await(self._loader.has_room, "room in the queue", advance)
        if is_timed:
            check_lead(plan.first - self.now(), f"{self._device.name}: the burst")
        self._loader.start(burst, plan, timed=is_timed)
        self._before, self._is_sending = plan if is_timed else self._before, True

    def wait(self, *, advance: Callable[[int], None] = lambda samples: None) -> Status:
        """Wait until all that was queued has left, and give the core's account of it. `advance` counts samples."""
        if not self._is_sending:
            return read_status(self._device)

        def has_ended() -> object:
            return self._loader.has_room() and read_register(self._device, "STATUS")["done"]

        self._await(has_ended, "the end of the queue", advance)
        status = read_status(self._device)
        advance(status.samples - self._reported)
        write_register(self._device, "CONTROL", acknowledge=1)
        self._is_sending, self._reported = False, 0
        if status.fault or status.aborted or status.ignored:
            raise core_error(self._device, "a queued burst failed")
        if status.late:
            raise LateStart(f"{self._device.name}: a burst reached the core after its start, so it was not sent")
        return status
