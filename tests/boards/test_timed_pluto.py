"""Timed bursts on the simulated Pluto, whose core and converters have unrelated clocks.

The model's own time is the judge: its ADC hears that time, and its DAC is recorded by it. The core's counter is never
used to say where a burst should be.
"""

from dataclasses import replace

import numpy as np
import pytest

from narrowgate.golden import Grant, Preamble, lut_waveform, split_payload, transmit
from narrowgate.golden.core import PAYLOAD_OFFSET, REGISTERS, Fault, checksum, grant_words, payload_words
from narrowgate.golden.timing import Placement, placed_waveform
from narrowgate.golden.uplink import Segment
from narrowgate.host.devices import DeviceError, DeviceTimeout, Transmitter, session, verify_device
from narrowgate.host.devices.status import read_register, write_register
from narrowgate.host.duplex import open_duplex
from narrowgate.host.radios import LateStart, RadioError, Tuning, capture
from support import needs_libiio

pytestmark = needs_libiio
MS, DELAY = 1920, 16
ACK = transmit(Grant(format=2, subcarrier=3), True)
SHORT = transmit(Grant(tones=12, tbs=16), b"hi")
LINKS = {"uplink": Tuning(frequency=880e6, gain=-30), "downlink": Tuning(frequency=925e6, gain=20)}
#: Enough for idle beats, and quicker to simulate.
IDLE_HZ = 11.3e6


def own_time(first, count):
    """A signal that spells out the model's time, 12 bits in I and 12 in Q, over the ADC's whole range."""
    high, low = np.divmod(first + np.arange(count), 4096)
    return (low - 2048 + 1j * (high - 2048)) / 2048


def time_of(sample):
    return round(2048 * sample.real + 2048) + 4096 * round(2048 * sample.imag + 2048)


@pytest.fixture
def board(monkeypatch):
    monkeypatch.setattr(session, "POLL_S", 0)
    with Transmitter("sim:pluto", frequency=915e6, gain=-30, timeout_s=60) as opened:
        opened.device.model.adc.signal = own_time
        yield opened


def on_the_air(board):
    """All that the DAC has sent, by the model's time."""
    samples, _ = board.device.transmitted()
    assert len(samples) == board.device.model.now
    return samples


def assert_only(samples, expected):
    """`expected` has waveforms by the time of their first samples."""
    wanted = np.zeros_like(samples)
    for first, waveform in expected.items():
        wanted[first : first + len(waveform)] += waveform
    assert not np.flatnonzero(samples != wanted).tolist()[:1]


def test_100_bursts_each_start_on_the_sample_asked_for_after_a_received_one(board):
    rng, pluto, expected, edges = np.random.default_rng(19), board.device.model, {}, []
    working_hz, lost = pluto.core.core_hz, 0
    with open_duplex(board, **LINKS, block=128) as radio:
        for _ in range(100):
            # The host is slow, by a different time on each occasion, and so reads samples that are long past.
            pluto.core.core_hz, pluto.latency_s = IDLE_HZ, rng.uniform(5e-6, 50e-6)
            pluto.wait(rng.uniform(0, 1e-3))
            first, samples = radio.receive()
            chosen = int(rng.integers(len(samples)))
            lost += first + 64 * 128 < radio.now()
            # The first burst writes every register, and the rest only their times.
            commands = 70 if expected else 200
            later = radio.now() - first + round(pluto.latency_s * 1.92e6 * commands) + int(rng.integers(900, 1400))
            advance = int(rng.integers(1283))
            pluto.core.core_hz = working_hz * rng.uniform(1, 1.1)
            radio.queue(SHORT, Placement(start=first + chosen + later + advance, advance=advance))
            radio.wait()
            nominal = time_of(samples[chosen]) + later
            expected[nominal - DELAY] = lut_waveform(SHORT)
            edges += [nominal, nominal + MS]
    assert len(expected) == 100
    assert lost > 50, "the receiver's buffers should have overflowed"
    assert_only(on_the_air(board), expected)
    assert pluto.amplifier_edges == edges
    assert (pluto.chip.tx.frequency, pluto.chip.rx.frequency, pluto.chip.tx.gains) == (880e6, 925e6, [-89.75])


@pytest.mark.parametrize("strobes", [[1], [0, 1]], ids=["1R1T", "2R2T"])
def test_queued_blocks_lie_on_one_grid_with_one_carrier(board, strobes):
    pluto = board.device.model
    pluto.strobes, pluto.latency_s = np.array(strobes, bool), 10e-6
    blocks = [transmit(*block) for block in split_payload(Grant(tbs=1000, resource_units=4), bytes(range(250)) * 2)]
    with open_duplex(board, **LINKS, loop_delay=7) as radio:
        first, samples = radio.receive()
        for number, block in enumerate(blocks):
            radio.queue(block, Placement(start=first + (8 + 4 * number) * MS, advance=33, shift_hz=-45_300))
        radio.wait()
    nominal = time_of(samples[0]) + 8 * MS - 33 - 7
    assert_only(on_the_air(board), {nominal - DELAY: placed_waveform(blocks, Placement(shift_hz=-45_300))})
    assert pluto.amplifier_edges == [nominal, nominal + 16 * MS]


def test_the_core_steps_through_segments_with_no_help(board):
    grant = Grant(tones=1, subcarrier=4, tbs=16, segment_ms=2, segment_gap=1, sounding=4)
    steps = [Segment(2 * MS * n, advance, 40e3 - 700 * n) for n, advance in enumerate((900, 903, 899, 899))]
    burst, placement = transmit(grant, b"up"), Placement(segments=steps)
    with board.on_air() as queue:
        queue.queue(burst, replace(placement, start=queue.now() + 16 * MS))
        board.device.model.wait(0.03)
        samples = on_the_air(board)
        status = queue.wait()
    expected = placed_waveform(burst, placement)
    assert np.array_equal(np.trim_zeros(samples), np.trim_zeros(expected))
    assert (status.samples, status.checksum, status.underflows) == (8 * MS + 33, checksum([expected]), 0)


def test_a_start_that_is_past_is_a_fault_and_sends_nothing(board, monkeypatch):
    pluto = board.device.model
    with board.on_air() as queue:
        with pytest.raises(LateStart, match="samples past"):
            queue.queue(ACK, Placement(start=queue.now() + 100, advance=200))
        # This one is in time when the driver looks, and late when the core has it.
        queue.queue(ACK, Placement(start=queue.now() + 1500))
        start = queue.now() + 10 * MS
        queue.queue(SHORT, Placement(start=start))
        with pytest.raises(LateStart, match="after its start"):
            queue.wait()
        assert (board.status().late, board.status().samples) == (True, MS + 32)
        queue.queue(SHORT, Placement(start=start + 12 * MS))
        assert not queue.wait().late
    first = pluto.amplifier_edges[0] - DELAY
    assert_only(on_the_air(board), dict.fromkeys((first, first + 12 * MS), lut_waveform(SHORT)))


def test_a_refused_grant_does_not_disturb_the_next(board, monkeypatch):
    with board.on_air() as queue:
        with monkeypatch.context() as patch:
            patch.setattr(session, "payload_words", lambda burst: (1, [0]))
            queue.queue(SHORT, Placement(start=queue.now() + 4 * MS, shift_hz=1e3))
        queue.queue(ACK, Placement(start=queue.now() + 6 * MS))
        with pytest.raises(DeviceError, match="payload's length"):
            queue.wait()
    assert np.array_equal(np.trim_zeros(on_the_air(board)), np.trim_zeros(lut_waveform(ACK)))


def test_leaving_stops_what_is_queued_and_a_released_program_finds_the_core_it_knows(board):
    device = board.device
    with board.on_air(stamping=True) as queue:
        punctured = transmit(replace(SHORT.grant, sounding=0), b"no")
        queue.queue(punctured, Placement(start=queue.now() + 500 * MS, shift_hz=9e3))
        queue.queue(punctured, Placement(start=queue.now() + 600 * MS, shift_hz=9e3))
    length, words = payload_words(SHORT)
    device.write(REGISTERS["ALLOCATION"].offset, grant_words(SHORT.grant))
    device.write(PAYLOAD_OFFSET, words)
    write_register(device, "LENGTH", bytes=length)
    with device.on_air():
        write_register(device, "CONTROL", start=1)
        write_register(device, "LENGTH", bytes=0)
        device.model.wait(0.002)
    assert np.array_equal(np.trim_zeros(on_the_air(board)), np.trim_zeros(lut_waveform(SHORT)))
    assert read_register(device, "STATUS") == {"busy": 0, "done": 1, "aborted": 0, "ignored": 1, "fault": Fault.NONE}
    heard = capture(f"pluto:{device.server.address}", 0.001, LINKS["downlink"]).read(0, 1920)[0]
    assert set(np.diff([time_of(sample) for sample in heard])) == {1}


def test_a_converter_that_stops_times_out(board, monkeypatch):
    core, run = board.device.model.core, board.device.model.core.run
    board.timeout_s = 0.2
    with pytest.raises(DeviceTimeout, match="the end of the queue"), board.on_air() as queue:  # noqa: PT012
        queue.queue(ACK, Placement(start=queue.now() + 9 * MS))
        monkeypatch.setattr(core, "run", lambda word, hz, on, stock: [run(word, hz, on & False, stock[:0]), stock][1])
        queue.wait()
    assert not board.status().busy


def test_verification_tries_the_timing_blocks_and_keeps_off_the_air(board):
    plain = verify_device(board, {"ack": ACK})
    timed = verify_device(board, {"ack": ACK}, timing=True)
    assert (plain.passed, timed.passed, timed.compared > plain.compared) == (True, True, True)
    assert not on_the_air(board).any()


def test_the_commands_send_at_a_time(cli):
    command = ("nprach", "--device", "sim:pluto", "--send", "--frequency", "915M", "--frequency-shift", "-3k", "--json")
    sent = cli(*command, "--start", "0.01", "--timing-advance", "9").json
    assert (sent["samples"], sent["underflows"]) == (Preamble().samples + 32, 0)
    assert "not sent" in cli(*command, "--start", "0.0001").err


def test_what_cannot_keep_time_says_so(board):
    for name in ("sim:uart", "zmq:5555"):
        with pytest.raises(RadioError, match="cannot receive and send on one clock"), open_duplex(name, **LINKS):
            pass
    with pytest.raises(ValueError, match="the first needs a start"):
        board.send([ACK, ACK])
    with board.on_air() as queue, pytest.raises(ValueError, match="within 600 s"):
        queue.queue(ACK, Placement(start=queue.now() + 601_000 * MS))
