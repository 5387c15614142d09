"""Both directions of a SoapySDR radio, on its hardware clock."""

import time
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ...golden import SAMPLE_RATE
from .radio import RadioError, Tuning, check_lead
from .safety import ending_with, warn_of_licence
from .soapy import Soapy

_NS = 10**9
_POLL_S = 0.001
#: How long the radio is given to take a burst that has no start.
_SOON = SAMPLE_RATE // 20


def _sample_at(time_ns: int) -> int:
    return (time_ns * SAMPLE_RATE + _NS // 2) // _NS


class SoapyStreams:
    """A receiving and a transmitting stream at 1.92 MS/s. Times are the hardware clock's, in samples.

    A driver takes a burst only as fast as it can send it, so a thread writes while the caller goes on receiving.
    """

    def __init__(self, arguments: str, uplink: Tuning, downlink: Tuning, block: int) -> None:
        self._timeout_s, self._block = uplink.timeout, block
        self._writes: list[Future[None]] = []
        self._end = 0  # of the latest burst
        with ExitStack() as parts:
            # SoapySDR gives the same device to all who ask with the same arguments.
            self._receiver = Soapy(arguments, transmit=False)
            parts.callback(self._receiver.close)
            self._sender = Soapy(arguments, transmit=True)
            parts.enter_context(ending_with(self._sender.close))
            self._sender.check_clock()
            radios = (self._receiver, self._sender)
            for radio, tuning in zip(radios, (downlink, uplink), strict=True):
                rate = radio.tune(replace(tuning, sample_rate=SAMPLE_RATE)).sample_rate or 0
                if abs(rate - SAMPLE_RATE) > 0.5:
                    raise RadioError(f"{arguments} runs at {rate:,.0f} S/s, and timed bursts need 1,920,000")
            warn_of_licence(uplink.frequency or 0)
            for radio in radios:
                radio.start()
            self._writer = ThreadPoolExecutor(1)
            parts.callback(self._writer.shutdown, cancel_futures=True)
            parts.callback(self._sender.give_up)
            self._parts = parts.pop_all()

    def now(self) -> int:
        return _sample_at(self._sender.clock_ns())

    def read(self) -> tuple[int, np.ndarray]:
        """The number of the first of the next samples, and up to a block of them."""
        time_ns, samples = self._receiver.read_timed(self._block)
        return _sample_at(time_ns), samples

    def _write(self, first: int, count: int, skipped: int, pieces: Iterable[np.ndarray]) -> None:
        self._sender.begin_at(((first + skipped) * _NS + SAMPLE_RATE // 2) // SAMPLE_RATE)
        taken = 0
        for piece in pieces:
            kept, taken = piece[max(0, skipped - taken) :], taken + len(piece)
            if len(kept):
                self._sender.write(kept, last=taken >= count)

    def write(self, first: int | None, count: int, pieces: Iterable[np.ndarray]) -> None:
        """Send `count` samples of complex64 from the sample `first`, or with None soon.

        The first piece can be on the air while the later ones are being made. What overlaps the burst before is lost.
        """
        first = max(self._end, self.now() + _SOON) if first is None else first
        check_lead(first - self.now())
        overlap = max(0, self._end - first)
        self._end = first + count
        self._writes.append(self._writer.submit(self._write, first, count, overlap, pieces))

    def wait(self) -> None:
        """Until every burst has left. Raises if the radio says that one was late or broken."""
        writes, self._writes = self._writes, []
        for write in writes:
            write.result()
        deadline = time.monotonic() + max(0, self._end - self.now()) / SAMPLE_RATE + self._timeout_s
        while self.now() < self._end:
            if time.monotonic() > deadline:
                raise RadioError("the radio's clock has stopped")
            time.sleep(_POLL_S)
        if gaps := self._sender.gaps():
            raise RadioError(f"the radio ran out of samples {gaps} time{'s' * (gaps > 1)} within a burst")

    def close(self) -> None:
        self._parts.close()
