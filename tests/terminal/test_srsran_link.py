"""The terminal over real ZeroMQ sockets on loopback. The other end keeps to the wire as Sonica was seen to."""

import socket
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest
from terminal.exchanges import MS, MSG3, of_kind

from narrowgate.golden.terminal import BaseStation

zmq = pytest.importorskip("zmq")
pytest.importorskip("pycrate_asn1dir")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def serve(down, up, copies, stop):
    """The downlink opens with 1 and then 3 ms of zeros, and stays 4 ms ahead of the uplink."""
    station, steps, rng = BaseStation(answer=lambda sdu: sdu.data if sdu.lcid else None), [], np.random.default_rng(0)

    def wait_for(ready):
        while not ready.poll(20):
            if stop.is_set():
                raise TimeoutError
        return ready.recv()

    def offer(samples):
        assert len(wait_for(down)) == 1
        down.send(samples.repeat(copies).astype(np.complex64).tobytes())

    def fetch():
        up.send(b"\xff")
        return np.frombuffer(wait_for(up), np.complex64).reshape(MS, copies).mean(axis=1)

    try:
        offer(np.zeros(MS))
        fetch()
        offer(np.zeros(3 * MS))
        for subframe in range(100_000):
            samples = station.transmit(1) / 16
            samples[100] = np.nan if subframe == 33 else samples[100]
            offer(samples)
            heard = fetch() + 1e-3 * rng.normal(size=MS)
            steps += station.receive(heard) if subframe >= 3 else []
    except TimeoutError:
        pass
    return steps


@pytest.mark.parametrize("copies", [1, 3])
def test_random_access_and_data(cli, copies):
    stop, uplink_port = Event(), free_port()
    with zmq.Context() as context, context.socket(zmq.REP) as down, context.socket(zmq.REQ) as up:
        down.linger = up.linger = 0
        link = f"srsran:{down.bind_to_random_port('tcp://127.0.0.1')},{uplink_port}"
        up.connect(f"tcp://127.0.0.1:{uplink_port}")
        with ThreadPoolExecutor(1) as thread:
            station = thread.submit(serve, down, up, copies, stop)
            try:
                options = ("--hex", MSG3.hex(), "--data", "6869", "--sample-rate", 1_920_000 * copies, "--seed", 1)
                result = cli("terminal", "--from", link, *options, "--radio-timeout", 120, "--json")
            finally:
                stop.set()
    assert [step.payload for step in of_kind(station.result(), "Msg3")] == [MSG3]
    assert (result.status, result.json["received"]) == (0, [{"lcid": 3, "hex": "6869"}])
    assert result.json["timing_advance"] <= 1


def test_with_no_base_station_it_says_so(cli):
    with zmq.Context() as context, context.socket(zmq.REP) as silent:
        silent.linger = 0
        link = f"srsran:{silent.bind_to_random_port('tcp://127.0.0.1')},{free_port()}"
        result = cli("terminal", "--from", link, "--hex", "00", "--radio-timeout", 0.05)
    assert (result.status, "is a base station running" in result.err) == (2, True)
