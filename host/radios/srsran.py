"""srsRAN's ZeroMQ radio, from the terminal's side. Sonica speaks it too.

Each direction is a connection of its own. Whoever sends samples binds a REP socket, and answers each request of one
byte with bare complex64. There are no time stamps: sample n of the uplink is simultaneous with sample n of the
downlink. The base station stops when the uplink does, so time passes only as fast as both ends compute.
"""

import time
from contextlib import ExitStack

import numpy as np

from ...golden import SAMPLE_RATE
from ...golden.terminal.tape import Tape
from ...golden.uplink.numerology import SAMPLES_PER_MS
from .radio import RadioError, Tuning
from .zeromq import REMEDY, endpoint

FORM = "srsran[:[HOST:]PORT,[HOST:]PORT]"
#: The ports of srsRAN's examples: the base station's `tx_port` and `rx_port`.
DEFAULT_PORTS = "2000,2001"
_REQUEST = b"\xff"
_LARGEST_REPLY = 3_072_000 * 8
#: How far the uplink may run ahead of the downlink that has been read. Nothing can be added to what has gone.
_UPLINK_LEAD = 2 * SAMPLES_PER_MS


def endpoints(ports: str) -> tuple[str, str]:
    """Where the downlink is fetched, and where the uplink is offered. Both are on loopback unless a host is given.

    >>> endpoints("")
    ('tcp://127.0.0.1:2000', 'tcp://127.0.0.1:2001')
    """
    try:
        downlink, uplink = (endpoint(port.strip() or "none") for port in (ports or DEFAULT_PORTS).split(","))
    except ValueError:
        raise ValueError(f"the link must be {FORM}, with the downlink's port first, not srsran:{ports:.60}") from None
    return downlink, uplink


class SrsranWire:
    """Both connections. Samples count at 1.92 MS/s from the first, and what is on the tape `uplink` is sent.

    `tuning.sample_rate` is the base station's ``base_srate``. As there, a higher rate only repeats each sample.
    """

    def __init__(self, ports: str, tuning: Tuning) -> None:
        self._from, self._at = endpoints(ports)
        self._copies, odd = divmod(round(tuning.sample_rate or SAMPLE_RATE), SAMPLE_RATE)
        if odd:
            raise ValueError(f"srsran's sample rate must be a multiple of 1.92M, not {tuning.sample_rate:,.0f}")
        if tuning.gain is not None or tuning.antenna is not None:
            raise ValueError("srsran has no gain and no antenna")
        try:
            import zmq
        except ImportError:
            raise RadioError(f"pyzmq is not installed: {REMEDY}") from None
        self._zmq, self._timeout = zmq, tuning.timeout
        self.uplink = Tape()
        #: How many samples have been read of the downlink, and sent of the uplink.
        self.received = self.sent = 0
        self._unread = np.zeros(0, np.complex64)
        with ExitStack() as parts:
            context = parts.enter_context(zmq.Context())
            self._down, self._up = (parts.enter_context(context.socket(kind)) for kind in (zmq.REQ, zmq.REP))
            for socket in (self._down, self._up):
                socket.linger, socket.maxmsgsize = 0, _LARGEST_REPLY
            for attach, address in ((self._up.bind, self._at), (self._down.connect, self._from)):
                try:
                    attach(address)
                except zmq.ZMQError as error:
                    raise RadioError(f"cannot use {address}: {zmq.strerror(error.errno or 0)}") from None
            self._parts = parts.pop_all()

    def read(self) -> np.ndarray:
        """The next millisecond of the downlink. The uplink is served while it is awaited."""
        count, deadline = SAMPLES_PER_MS * self._copies, time.monotonic() + self._timeout
        while len(self._unread) < count:
            self._unread = np.concatenate([self._unread, self._fetch(deadline)])
        samples, self._unread = self._unread[:count], self._unread[count:]
        self.received += SAMPLES_PER_MS
        return samples.reshape(-1, self._copies).mean(axis=1)

    def _fetch(self, deadline: float) -> np.ndarray:
        self._down.send(_REQUEST)
        while True:
            may_send = self.sent < self.received + _UPLINK_LEAD
            left = deadline - time.monotonic()
            ready = self._zmq.select([self._down, *[self._up] * may_send], [], [], left)[0] if left > 0 else []
            if not ready:
                raise RadioError(
                    f"no samples came from {self._from} for {self._timeout:g} s; is a base station running with "
                    f"that tx_port, and with the rx_port {self._at}?"
                )
            if self._up in ready:
                self._serve()
            if self._down in ready:
                return self._samples_of(self._down.recv_multipart())

    def _serve(self) -> None:
        self._up.recv_multipart()
        self._up.send(self.uplink.read(self.sent, SAMPLES_PER_MS).repeat(self._copies).tobytes())
        self.sent += SAMPLES_PER_MS
        self.uplink.forget(self.sent)

    def _samples_of(self, frames: list[bytes]) -> np.ndarray:
        if len(frames) != 1 or len(frames[0]) % 8:
            raise RadioError(f"{self._from} must answer with complex float32 samples, and nothing else")
        # Sonica sends NaN and values of 1e34, which a converter would have clipped.
        return np.clip(np.nan_to_num(np.frombuffer(frames[0], np.float32)), -1, 1).view(np.complex64)

    def close(self) -> None:
        self._parts.close()
