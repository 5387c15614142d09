"""The core in a Pluto's firmware: the real driver, pyadi-iio and libiio on one clock, and the converter on another."""

import numpy as np
import pytest

from narrowgate.golden import Grant, lut_waveform, transmit
from narrowgate.host.devices import DeviceTimeout, Transmitter, verify_device
from narrowgate.host.devices.simulated.pluto.converters import GPIO_OUT, ZERO
from narrowgate.host.engines import make_waveform
from narrowgate.host.radios import Tuning, send
from support import needs_libiio

pytestmark = needs_libiio
ACK = transmit(Grant(format=2, subcarrier=3), True)
#: All 12 tones, which take the core the most cycles.
DATA = transmit(Grant(tbs=1000, resource_units=5), b"on the air")


@pytest.fixture
def board():
    with Transmitter("sim:pluto", frequency=915e6, gain=-30, timeout_s=60) as opened:
        yield opened


def assert_sent_once(board, burst):
    samples, gains = board.device.transmitted()
    assert np.array_equal(np.trim_zeros(samples), np.trim_zeros(lut_waveform(burst)))
    assert set(gains[samples != 0]) == {-30}
    assert_muted(board.device.model)


def assert_muted(pluto):
    assert (pluto.chip.tx.gains, pluto.dac.source) == ([-89.75], ZERO)


@pytest.mark.parametrize(
    ("core_hz", "strobes"),
    [(None, [1]), (100e6, [1]), (100e6, [0, 1]), (None, [0, 0, 0, 1, 0])],
    ids=["the slowest clock", "1R1T", "2R2T", "a fast converter clock"],
)
def test_every_sample_crosses_once(board, core_hz, strobes):
    pluto = board.device.model
    pluto.core.core_hz, pluto.strobes = core_hz or pluto.core.core_hz, np.array(strobes, bool)
    for burst in (DATA, ACK):
        assert board.send(burst).underflows == 0
        assert_sent_once(board, burst)
    assert (pluto.chip.tx.frequency, pluto.chip.sample_rate) == (915_000_000, 1_920_000)
    assert not pluto.dac.registers[GPIO_OUT] & 1, "the reference design's filter was switched on"


def test_a_core_that_is_too_slow_for_the_converter_counts_underflows(board):
    board.device.model.core.core_hz = 20e6
    assert board.send(DATA).underflows > 100


def test_ordinary_streaming_passes_through_the_core(board):
    send(f"pluto:{board.device.server.address}", make_waveform(ACK), Tuning(frequency=915e6, gain=-30))
    assert_sent_once(board, ACK)


def test_a_radio_that_another_program_has_tuned_is_tuned_again(board):
    chip = board.device.model.chip
    board.send(ACK)
    chip.tx.frequency = 2_400_000_000
    board.send(ACK)
    assert chip.tx.frequency == 915_000_000


def test_verification_keeps_off_the_air(board):
    assert verify_device(board, {"ack": ACK}).passed
    samples, gains = board.device.transmitted()
    assert (samples.any(), set(gains)) == (False, {-10})


def test_after_ctrl_c_the_radio_is_muted_and_the_next_burst_works(board):
    def interrupt(samples):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        board.send(DATA, advance=interrupt)
    assert_muted(board.device.model)
    board.device.transmitted()
    board.send(ACK)
    assert_sent_once(board, ACK)


def test_a_converter_that_stops_times_out_and_mutes(board, monkeypatch):
    core = board.device.model.core
    run = core.run

    def without_strobes(command, converter_hz, strobes, stock):
        run(command, converter_hz, np.zeros_like(strobes), stock[:0])
        return stock

    monkeypatch.setattr(core, "run", without_strobes)
    board.timeout_s = 0.3
    with pytest.raises(DeviceTimeout, match=r"busy after 1[5-8] samples"):
        board.send(ACK)
    assert_muted(board.device.model)


def test_the_commands_take_it_as_a_device(cli):
    verified = cli("verify", "transmitter", "--device", "sim:pluto", "--json")
    assert verified.status == 0
    assert verified.json["blocks"][0]["compared"] > 3 * (1 << 18)
    sent = cli("tx", "--ack", "--device", "sim:pluto", "--send", "--frequency", "915M", "--json").json
    assert (sent["samples"], sent["underflows"]) == (3872, 0)
    assert "needs a frequency" in cli("tx", "--device", "sim:pluto", "--send").err
