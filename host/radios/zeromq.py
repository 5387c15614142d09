"""GNU Radio's ZMQ PULL Source and ZMQ PUSH Sink: bare complex64, with no tags."""

import re
from dataclasses import replace

import numpy as np

from ...golden import SAMPLE_RATE
from .radio import Radio, RadioError, Tuning

REMEDY = "pip install '.[radios]'"
DEFAULT_PORT = 5555
_QUEUED_BLOCKS = 64
_LARGEST_MESSAGE = 1 << 26
#: What GNU Radio puts before the samples when it passes tags.
_TAG_HEADER = b"\xf0\x5f\x01"


def endpoint(text: str) -> str:
    """ZeroMQ's name of a TCP port, which is on loopback unless a host is given.

    >>> endpoint(""), endpoint("6000"), endpoint("tcp://*:6000")
    ('tcp://127.0.0.1:5555', 'tcp://127.0.0.1:6000', 'tcp://*:6000')
    """
    match = re.fullmatch(r"(?:(?:tcp://)?([\w.*-]+):)?(\d{1,5})", text or str(DEFAULT_PORT), re.ASCII)
    if not match or not 0 < int(match[2]) < 1 << 16:
        raise ValueError(f"zmq takes PORT or HOST:PORT, with a port from 1 to 65535, not {text!r:.60}")
    return f"tcp://{'127.0.0.1' if match[1] in (None, 'localhost') else match[1]}:{int(match[2])}"


class ZeroMq(Radio):
    """As in GNU Radio, the sender binds and the receiver connects. PUSH and PULL wait, and never drop."""

    on_air = False
    block = 1 << 13

    def __init__(self, address: str, *, transmit: bool) -> None:
        self._endpoint, self._transmit = endpoint(address), transmit
        try:
            import zmq
        except ImportError:
            raise RadioError(f"pyzmq is not installed: {REMEDY}") from None
        self._zmq, self._context = zmq, zmq.Context()
        self._socket = self._context.socket(zmq.PUSH if transmit else zmq.PULL)
        self._socket.linger, self._socket.hwm, self._socket.maxmsgsize = 0, _QUEUED_BLOCKS, _LARGEST_MESSAGE
        self._socket.copy_threshold = 0  # a message that is copied cannot be tracked
        self._is_first = True

    def tune(self, tuning: Tuning) -> Tuning:
        if tuning.gain is not None:
            raise ValueError("zmq has no gain; set it in the flowgraph")
        self._timeout = tuning.timeout
        self._socket.sndtimeo = self._socket.rcvtimeo = round(tuning.timeout * 1000)
        try:
            (self._socket.bind if self._transmit else self._socket.connect)(self._endpoint)
        except self._zmq.ZMQError as error:
            raise RadioError(f"cannot use {self._endpoint}: {self._zmq.strerror(error.errno or 0)}") from None
        return replace(tuning, frequency=None, sample_rate=tuning.sample_rate or SAMPLE_RATE)

    def start(self) -> None:
        return None

    def _silence(self, verb: str, block: str) -> RadioError:
        return RadioError(
            f"nothing {verb} samples at {self._endpoint} for {self._timeout:g} s; "
            f"is a flowgraph running, with a ZMQ {block} at that address?"
        )

    def write(self, samples: np.ndarray, *, last: bool) -> None:
        try:
            tracker = self._socket.send(samples.tobytes(), 0, copy=not last, track=last)
            if tracker is not None:
                tracker.wait(self._timeout)
                self._socket.linger = self._socket.sndtimeo
        except (self._zmq.Again, self._zmq.NotDone):
            raise self._silence("took", "PULL Source") from None

    def read(self) -> np.ndarray:
        try:
            message = self._socket.recv()
        except self._zmq.Again:
            raise self._silence("gave", "PUSH Sink") from None
        if not message or len(message) % 8 or (self._is_first and message.startswith(_TAG_HEADER)):
            raise RadioError(f"{self._endpoint} must send complex float32 samples, with Pass Tags off")
        self._is_first = False
        return np.frombuffer(message, np.complex64)

    def gaps(self) -> None:
        return None

    def close(self) -> None:
        self._socket.close()
        self._context.term()
