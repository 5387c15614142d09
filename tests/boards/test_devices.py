"""The driver on the two simulated boards: what they send, and every way in which they fail."""

import os
import threading

import numpy as np
import pytest

from narrowgate.golden import Grant, LutDesign, Preamble, lut_waveform, transmit
from narrowgate.golden.core import REGISTERS
from narrowgate.host.devices import DeviceError, DeviceTimeout, Transmitter, WrongBitstream, open_device, verify_device
from support import needs_pynq

ACK = transmit(Grant(format=2, subcarrier=3), True)
#: Longer than two packets on either board, and with every byte that the serial framing escapes.
DATA = transmit(Grant(tbs=1000, resource_units=5), bytes([0xC0, 0xDB, 0xDC, 0xDD] * 30))
OPTIONS = {"sim:pynq": {"packet_samples": 4000}, "sim:uart": {}}
BOTH = [pytest.param("sim:pynq", marks=needs_pynq), "sim:uart"]


@pytest.fixture
def board(request):
    name = getattr(request, "param", "sim:uart")
    with Transmitter(name, timeout_s=60, **OPTIONS[name]) as opened:
        yield opened


def assert_works(board):
    board.timeout_s = 60
    assert (board.capture(ACK) == lut_waveform(ACK)).all()


@pytest.mark.parametrize("board", BOTH, indirect=True)
def test_bursts_longer_than_a_transfer_are_exact(board):
    assert DATA.grant.samples > 2 * board.device.packet_samples
    for burst in (DATA, Preamble(repetitions=1), ACK):
        assert (board.capture(burst) == lut_waveform(burst)).all()


@pytest.mark.parametrize("board", BOTH, indirect=True)
def test_after_ctrl_c_the_next_burst_works(board):
    def interrupt(samples):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        board.rehearse(DATA, advance=interrupt)
    assert board.status().aborted
    assert_works(board)


@pytest.mark.parametrize("board", BOTH, indirect=True)
def test_a_stream_that_stops_times_out_with_the_status(board, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(board.device, "collect", lambda: None)
        board.timeout_s = 0.3
        with pytest.raises(DeviceTimeout, match="waiting for samples 0 to 3,871; the core is busy after 0 samples"):
            board.capture(ACK)
    assert_works(board)


@pytest.mark.parametrize("board", BOTH, indirect=True)
def test_a_program_that_died_in_a_burst_does_not_spoil_the_next(board):
    unfinished = board.capture_chunks(DATA)
    next(unfinished)
    assert_works(Transmitter(board.device))


@pytest.mark.parametrize("name", BOTH)
def test_a_wrong_or_stale_bitstream_is_refused_before_any_write(name, monkeypatch):
    device, written = open_device(name), []
    read, close = device.read, device.close
    monkeypatch.setattr(device, "write", lambda *access: written.append(access))
    monkeypatch.setattr(device, "close", lambda: None)
    with pytest.raises(WrongBitstream, match=r"12 bits.*and not .*10 bits"):
        Transmitter(device, design=LutDesign(word_length=10))
    for register, flip, complaint in (("BUILD", 1, "stale"), ("ID", 2, "revision 3"), ("ID", 1 << 9, "no narrowgate")):
        offset = REGISTERS[register].offset
        monkeypatch.setattr(device, "read", lambda at, offset=offset, flip=flip: read(at) ^ flip * (at == offset))
        with pytest.raises(WrongBitstream, match=complaint):
            Transmitter(device)
    close()
    assert not written


@pytest.mark.parametrize(
    ("to_board", "position", "replacement", "complaint"),
    [
        (True, 60, b"\x55", "request reached the board corrupt"),
        (True, 60, b"", "request reached the board corrupt"),
        (False, 3000, b"\x55\x55", "reply arrived corrupt"),
        (False, 3000, b"\xc0", "reply arrived corrupt"),
    ],
)
def test_after_a_corrupt_frame_the_next_burst_works(board, to_board, position, replacement, complaint):
    direction, carried = to_board, 0

    def carry(data, *, to_board):
        nonlocal carried
        if to_board != direction:
            return data
        at, carried = position - carried, carried + len(data)
        return data[:at] + replacement + data[at + 1 :] if 0 <= at < len(data) else data

    board.device.carry = carry
    with pytest.raises(DeviceError, match=complaint):
        board.capture(ACK)
    assert_works(board)


def test_after_the_cable_is_pulled_and_put_back_the_next_burst_works(board):
    chunks = board.capture_chunks(DATA)
    next(chunks)
    board.device.carry = lambda data, to_board: data[:3] * to_board
    with pytest.raises(DeviceTimeout, match="no reply for 2 s"):
        next(chunks)
    del board.device.carry
    assert_works(board)


def test_samples_reach_the_pins_in_real_time(board):
    status, expected = board.send(DATA), lut_waveform(DATA)
    board.status()  # by when the last sample has left the pins
    samples, seconds = board.device.pins()
    assert (samples == expected).all()
    assert np.diff(seconds) * 1.92e6 == pytest.approx(1)
    assert status.underflows == 0


def test_a_port_with_something_else_on_it_is_given_up():
    theirs, ours = os.openpty()
    device = open_device(f"uart:{os.ttyname(ours)}")

    def chatter():
        os.read(theirs, 1)
        with open(theirs, "wb", closefd=False) as line:
            line.write(b"$GPGGA,123519\r\n" * 4400)

    talker = threading.Thread(target=chatter)
    talker.start()
    with pytest.raises(DeviceError, match="not a narrowgate core"):
        Transmitter(device)
    talker.join()
    os.close(ours)
    os.close(theirs)


@needs_pynq
@pytest.mark.parametrize("board", ["sim:pynq"], indirect=True)
def test_a_dma_error_is_named_and_cleared(board, monkeypatch):
    request = board.device.request
    with monkeypatch.context() as patch:
        patch.setattr(board.device, "request", lambda count: request(count - 1))
        with pytest.raises(DeviceError, match="DMA failed; its status is 0x00000011"):
            board.capture(ACK)
    assert_works(board)


@needs_pynq
@pytest.mark.parametrize("board", ["sim:pynq"], indirect=True)
def test_verification_finds_a_board_that_differs(board, monkeypatch):
    write = board.device.write
    scrambling = REGISTERS["SCRAMBLING"].offset
    monkeypatch.setattr(board.device, "write", lambda at, words: (write(at, words), write(scrambling, [1])))
    mismatch = verify_device(board, {"ack": ACK}).first_mismatch
    wrong = lut_waveform(transmit(Grant(format=2, subcarrier=3, rnti=1), True))
    assert mismatch.index == np.flatnonzero(wrong != lut_waveform(ACK))[0]
    assert complex(*mismatch.actual.values()) == wrong[mismatch.index]


@needs_pynq
def test_verify_takes_a_device(cli):
    result = cli("verify", "transmitter", "--device", "sim:pynq", "--json")
    assert (result.status, result.json["sent"]["decoded"]) == (0, True)
    assert result.json["blocks"][0]["compared"] > 3 * (1 << 18)


def test_tx_captures_from_a_board_and_sends_from_it(cli, tmp_path):
    assert cli("tx", "--ack", "--subcarrier", 3, "--device", "sim:uart", "-o", "ack.npy").status == 0
    assert (2048 * np.load(tmp_path / "ack.npy") == lut_waveform(ACK)).all()
    sent = cli("tx", "--ack", "--device", "sim:uart", "--send", "--json").json
    assert (sent["samples"], sent["underflows"]) == (3872, 0)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["verify", "--device", "zynq"], "device must be pynq:"),
        (["verify", "--device", "sim:hackrf"], "sim:pluto, sim:pynq or sim:uart"),
        (["verify", "--device", "uart:"], "needs a port"),
        (["verify", "--device", "uart:missing"], "uart:missing"),
        (["verify", "--device", "pynq:missing.bit"], "missing.bit does not exist"),
        (["verify", "--device", "pluto:"], "needs the radio's address"),
        (["verify", "crc", "turbo", "--device", "uart:missing"], "takes one BLOCK"),
        (["tx", "--send"], "needs --device"),
        (["tx", "--send", "--device", "sim:uart", "--frequency", "915M"], "has no radio"),
    ],
)
def test_bad_devices_get_one_line(cli, words, complaint):
    result = cli(*words)
    assert result.status == 2
    assert complaint in result.err.splitlines()[-1]
