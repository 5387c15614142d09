"""One driver for the core, whatever the board."""

import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from ...golden import LutDesign
from ...golden.core import PAYLOAD_OFFSET, REGISTERS, grant_words, payload_words, samples_of
from ...golden.core.timing_registers import segment_fields
from ...golden.timing import BurstPlan, Placement, plan_bursts
from ...golden.timing.placement import is_placed, series_placements
from ...golden.timing.timeline import idle_chunks
from ...golden.uplink.bursts import SentBurst, is_punctured, signal_of
from .device import Device, DeviceError, DeviceTimeout
from .identity import identify
from .registry import open_device
from .session import BurstLoader, BurstSession
from .status import POLL_S, Status, core_error, read_register, read_status, write_register

T = TypeVar("T")
Progress = Callable[[int], None]
#: The samples that are to come, and a function that starts the next burst if there is one and the core has room.
Started = tuple[int, Callable[[], None]]


class Transmitter:
    """Sends bursts from a core. `device` is a :class:`Device`, or a name to open with `options`.

    The bitstream must be that of `design`; if none is given, the core is asked for its own. A wait fails after
    `timeout_s` in which no sample left the core. However a burst ends, the core is stopped and the next can start.
    One thread at a time may use it.
    """

    def __init__(
        self, device: Device | str, *, design: LutDesign | None = None, timeout_s: float = 5, **options: Any
    ) -> None:
        if not 0 < timeout_s <= 3600:
            raise ValueError(f"timeout_s must be above 0 and at most 3600, not {timeout_s}")
        if options and not isinstance(device, str):
            raise ValueError(f"an open device takes no options, such as {next(iter(options))}")
        self.timeout_s = timeout_s
        self.device = open_device(device, **options) if isinstance(device, str) else device
        try:
            self.design = identify(self.device, design)
            #: Whether :meth:`send` has a converter, or pins, to send to.
            self.has_dac = bool(self._read("DESIGN")["dac"])
            #: Whether it has a sample counter, a frequency shifter and a puncturer.
            self.is_timed = bool(self._read("TIMING")["present"])
        except BaseException:
            self.device.close()
            raise
        # An earlier program may have left the core or its DMA in the middle of a burst.
        self._is_clean, self._bursts = False, 0

    def __enter__(self) -> "Transmitter":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.device.close()

    def status(self) -> Status:
        return read_status(self.device)

    def send(
        self,
        burst: SentBurst | Sequence[SentBurst],
        *,
        placement: Placement | Sequence[Placement] | None = None,
        advance: Progress = lambda samples: None,
    ) -> Status:
        """Send a burst to the converter or the pins, in real time. `advance` counts its samples as they go.

        A core that :attr:`is_timed` also takes a `placement`, whose start counts from when the board is ready. With
        a start it takes several bursts too, and sends them on one grid.
        """
        self._require_dac()
        if isinstance(burst, SentBurst) and not is_placed(placement) and not is_punctured(burst):
            with self._loaded(burst, dac=1) as length, self.device.on_air():
                self._write("CONTROL", start=1)
                return self._finish(length, advance)
        bursts = list(burst) if isinstance(burst, Sequence) else [burst]
        signals, placement = [signal_of(each) for each in bursts], placement or Placement()
        first = placement if isinstance(placement, Placement) else placement[0]
        if first.start is None and len(bursts) != 1:
            raise ValueError("several bursts are sent on one grid, and so the first needs a start")
        self._check_plans(bursts, plan_bursts(signals, placement, self.design))
        with self.on_air() as session:
            ready = session.now()
            for each, place in zip(bursts, series_placements(signals, placement, self.design), strict=True):
                start = None if first.start is None else ready + (place.start or 0)
                session.queue(each, replace(place, start=start), advance=advance)
            return session.wait(advance=advance)

    @contextmanager
    def on_air(self, *, stamping: bool = False) -> Iterator[BurstSession]:
        """Run the sample counter and open the radio, so that bursts can be queued for their times.

        Leaving the block stops whatever has not been sent. With `stamping`, a Pluto's received samples carry the
        counter: see `host.duplex.open_duplex`.
        """
        self._require_dac()
        self._require_timed()
        with self._claimed(), self.device.on_air():
            self._begin_series(dac=1)
            self._write("MODE", queue=1, run=1, stamp=stamping)
            yield BurstSession(self.device, self.design, self.timeout_s)
            self.abort()

    def rehearse(
        self, burst: SentBurst, *, placement: Placement | None = None, advance: Progress = lambda samples: None
    ) -> Status:
        """Make a burst without sending it anywhere. Its checksum tells whether it was right."""
        if self.device.packet_samples:
            for chunk in self.capture_chunks(burst, placement=placement):
                advance(len(chunk))
            return self.status()
        with self._started(burst, placement) as (length, start):
            start()
            return self._finish(length, advance)

    def capture(self, burst: SentBurst, *, placement: Placement | None = None) -> np.ndarray:
        """A burst's samples as the core made them: the board's counterpart of `golden.lut_waveform`.

        With a `placement` they are shifted and segmented, and begin with the burst's first sample.
        """
        return np.concatenate(list(self.capture_chunks(burst, placement=placement)))

    def capture_chunks(self, burst: SentBurst, *, placement: Placement | None = None) -> Iterator[np.ndarray]:
        """:meth:`capture` piece by piece. The core waits between pieces, and is stopped if they are abandoned."""
        return self._packets(partial(self._started, burst, placement))

    def capture_series(self, bursts: Sequence[SentBurst], plans: Sequence[BurstPlan]) -> Iterator[np.ndarray]:
        """The board's counterpart of `golden.timing.placed_chunks`, from the first burst's first sample."""
        self._check_plans(bursts, plans)
        # The core gives memory no silence, so each run of bursts that overlap is captured on its own.
        waits = [later.first - earlier.end - self.design.tail for earlier, later in pairwise(plans)]
        edges = [0, *(number for number, wait in enumerate(waits, 1) if wait >= 0), len(plans)]
        for low, high in pairwise(edges):
            yield from (beats["value"] for beats in idle_chunks(waits[low - 1] if low else 0))
            yield from self._packets(partial(self._queued, bursts[low:high], plans[low:high]))

    def _packets(self, prepare: Callable[..., AbstractContextManager[Started]]) -> Iterator[np.ndarray]:
        packet = self.device.packet_samples
        if not packet:
            raise ValueError(f"{self.device.name} cannot bring samples back to the host")
        with prepare(packet=packet) as (length, start):

            def collect() -> np.ndarray | None:
                start()
                return self.device.collect()

            crc, number = 0, self._bursts
            for first in range(0, length, packet):
                count = min(packet, length - first)
                self.device.request(count)
                words = self._wait(collect, f"samples {first:,} to {first + count - 1:,}", length)
                if len(words) != count:
                    raise self._error(f"a packet had {len(words):,} samples in place of {count:,}")
                crc = zlib.crc32(words.tobytes(), crc)
                if first + count == length and self._finish(length).checksum != crc:
                    raise self._error("the samples changed on their way to the host (their checksum differs)")
                yield samples_of(words)
                if self._bursts != number and first + count < length:
                    raise DeviceError(f"{self.device.name}: a later burst has taken the place of this capture")

    def abort(self) -> None:
        """Stop whatever the core is sending, and empty the path from it."""
        self._is_clean = False
        # First gently, so that a converter sees the burst end on a zero; then for certain.
        self._write("CONTROL", abort=1)
        self._write("CONTROL", flush=1)
        self.device.reset_stream()
        if self._read("STATUS")["busy"]:
            raise self._error("the core does not stop; load the bitstream again")
        self._forget_timing()
        self._is_clean = True

    def _forget_timing(self) -> None:
        """Leave the core as a program that knows nothing of these registers expects it."""
        for name in ("MODE", "LAUNCH", "PUNCTURE") if self.is_timed else ():
            self._write(name)

    def _require_dac(self) -> None:
        if not self.has_dac:
            raise ValueError(f"{self.device.name} has no converter to send to; its samples can only be captured")

    def _require_timed(self) -> None:
        if not self.is_timed:
            raise ValueError(
                f"the core in {self.device.name} cannot time, shift or puncture a burst; build it with --timed"
            )

    def _check_plans(self, bursts: Sequence[SentBurst], plans: Sequence[BurstPlan]) -> None:
        """Refuse a series before any of it is sent."""
        self._require_timed()
        for burst, plan in zip(bursts, plans, strict=True):
            self.design.require(signal_of(burst))
            segment_fields(plan.entries)

    def _read(self, name: str) -> dict[str, int]:
        return read_register(self.device, name)

    def _write(self, name: str, **fields: int) -> None:
        write_register(self.device, name, **fields)

    def _error(self, what: str, kind: type[DeviceError] = DeviceError) -> OSError:
        return core_error(self.device, what, kind)

    @contextmanager
    def _claimed(self) -> Iterator[None]:
        """Make sure of an idle core, and stop it if the block fails."""
        # On a shared board, somebody may have loaded another bitstream since the last burst.
        identify(self.device, self.design)
        self._bursts = number = self._bursts + 1
        try:
            if not self._is_clean or self._read("STATUS")["busy"]:
                self.abort()
            self._is_clean = False
            yield
        except BaseException:
            # If the link is down as well, the first error says more, and the next burst tries again.
            with suppress(OSError):
                if self._bursts == number:
                    self.abort()
            raise

    @contextmanager
    def _loaded(self, burst: SentBurst, **output: int) -> Iterator[int]:
        """Set the core up for a plain burst, whose length it yields."""
        signal = signal_of(burst)
        self.design.require(signal)
        with self._claimed():
            length, words = payload_words(burst)
            self.device.write(REGISTERS["ALLOCATION"].offset, grant_words(signal))
            self.device.write(PAYLOAD_OFFSET, words)
            self._write("LENGTH", bytes=length)
            self._write("OUTPUT", **output)
            yield signal.samples + self.design.tail

    def _begin_series(self, **output: int) -> None:
        # The bitstream's hash does not tell a timed core from another.
        self.is_timed = bool(self._read("TIMING")["present"])
        self._require_timed()
        self._write("OUTPUT", **output)
        self._write("CONTROL", acknowledge=1)

    @contextmanager
    def _queued(self, bursts: Sequence[SentBurst], plans: Sequence[BurstPlan], **output: int) -> Iterator[Started]:
        """Set the core up for bursts that overlap. Its counter moves only with their samples, so none can be late."""
        with self._claimed():
            self._begin_series(**output)
            self._write("MODE", queue=1)
            loader, origin = BurstLoader(self.device), plans[0].first - self._read("NOW")["count"]
            pending = list(zip(bursts, plans, strict=True))

            def start() -> None:
                if pending and loader.has_room():
                    loader.start(*pending.pop(0), origin=origin, more=bool(pending))

            yield plans[-1].end + self.design.tail - plans[0].first, start

    @contextmanager
    def _started(self, burst: SentBurst, placement: Placement | None, **output: int) -> Iterator[Started]:
        """One burst, by the queue only if it needs that."""
        if is_placed(placement) or is_punctured(burst):
            plans = plan_bursts([signal_of(burst)], replace(placement or Placement(), start=None), self.design)
            self._check_plans([burst], plans)
            with self._queued([burst], plans, **output) as started:
                yield started
        else:
            with self._loaded(burst, **output) as length:
                yield length, cache(lambda: self._write("CONTROL", start=1))

    def _wait(self, poll: Callable[[], T | None], what: str, length: int, advance: Progress = lambda n: None) -> T:
        samples, deadline = 0, time.monotonic() + self.timeout_s
        while (result := poll()) is None:
            flags, count = self._read("STATUS"), self._read("SAMPLES")["count"]
            if flags["fault"] or flags["aborted"] or count > length:
                raise self._error(f"a burst of {length:,} samples failed")
            if count > samples:
                advance(count - samples)
                samples, deadline = count, time.monotonic() + self.timeout_s
            elif time.monotonic() > deadline:
                raise self._error(f"no progress for {self.timeout_s:g} s while waiting for {what}", DeviceTimeout)
            time.sleep(POLL_S)
        return result

    def _finish(self, length: int, advance: Progress = lambda samples: None) -> Status:
        reported = []

        def count(samples: int) -> None:
            reported.append(samples)
            advance(samples)

        self._wait(lambda: self._read("STATUS")["done"] or None, f"the end of {length:,} samples", length, count)
        status = self.status()
        if status.fault or status.aborted or status.samples != length:
            raise self._error(f"a burst of {length:,} samples failed")
        advance(length - sum(reported))
        if self.is_timed and self._read("MODE")["queue"]:
            self._forget_timing()
        self._is_clean = True
        return status
