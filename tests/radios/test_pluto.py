"""The Pluto as a radio: the real pyadi-iio and libiio, on a simulated one with its stock firmware."""

import errno
import socket

import numpy as np
import pytest

from narrowgate.golden import Grant, lut_waveform, transmit
from narrowgate.host.devices.simulated.pluto.converters import GPIO_OUT, ZERO
from narrowgate.host.devices.simulated.pluto.iiod import refuse
from narrowgate.host.devices.simulated.pluto.radio import PlutoModel
from narrowgate.host.engines import make_waveform
from narrowgate.host.iq import open_iq
from narrowgate.host.radios import RadioError, Tuning, capture, send
from support import needs_libiio

pytestmark = needs_libiio
#: 256 ms, which is more than the kernel's buffers hold.
LONG = transmit(Grant(tones=1, tbs=56, resource_units=2, repetitions=16), b"hello")
TUNING = Tuning(frequency=915e6, gain=-20)


@pytest.fixture
def pluto(request):
    model = PlutoModel(channels=getattr(request, "param", 1))
    with model.serve() as model.server:
        model.name = f"pluto:{model.server.address}"
        yield model


def assert_sent_once(pluto, burst, gain):
    (samples, gains), expected = pluto.transmitted(), lut_waveform(burst)
    radiated = np.where(gains > -89.75, samples, 0)[np.flatnonzero(gains == -89.75)[0] :]
    assert np.array_equal(np.trim_zeros(radiated), np.trim_zeros(expected))
    assert set(gains[-len(radiated) :][radiated != 0]) == {gain}


def assert_muted(pluto):
    assert set(pluto.chip.tx.gains) == {-89.75}
    assert (pluto.dac.source, pluto.server.busy) == (ZERO, set())
    assert not any(tone.scale for tone in pluto.dac.tones)


def stall_once(pluto, *, after, seconds):
    """A callback for progress, in which the host is slow."""
    calls = iter(range(1, 1 << 20))
    return lambda _: pluto.wait(seconds) if pluto.server.busy and next(calls) == after else None


@pytest.mark.parametrize("pluto", [1, 2], indirect=True, ids=["1R1T", "2R2T"])
def test_every_sample_leaves_the_dac_and_every_channel_ends_muted(cli, pluto):
    sent = cli("tx", "--tbs", 88, "--to", pluto.name, "--frequency", "868.1M", "--gain", -20, "--json").json
    assert (sent["underflows"], sent["sample_rate"], sent["gain_db"]) == (0, 1.92e6, -20)
    assert_sent_once(pluto, transmit(Grant(tbs=88), b"narrowgate"), -20)
    assert (pluto.chip.tx.frequency, pluto.chip.sample_rate) == (868_100_000, 1_920_000)
    assert_muted(pluto)


@pytest.mark.parametrize("pluto", [2], indirect=True)
def test_what_another_program_left_behind_does_not_matter(pluto):
    pluto.chip.tx.powerdown, pluto.dac.blocks, pluto.dac.registers[GPIO_OUT] = 1, 64, 1
    for tone in pluto.dac.tones:
        tone.scale = 0.25
    assert send(pluto.name, make_waveform(LONG), TUNING).underflows == 0
    assert_sent_once(pluto, LONG, -20)
    assert pluto.dac.registers[GPIO_OUT] == 0
    assert_muted(pluto)


@pytest.mark.parametrize(("seconds", "underflows"), [(0.09, 0), (0.11, 1)])
def test_a_host_that_is_slower_than_the_buffers_is_told(pluto, seconds, underflows):
    stall = stall_once(pluto, after=5, seconds=seconds)
    assert send(pluto.name, make_waveform(LONG), TUNING, advance=stall).underflows == underflows


def test_a_failed_write_is_one_line_and_leaves_the_radio_muted_and_free(cli, pluto):
    pluto.dac.write = lambda block: refuse(errno.ETIMEDOUT)
    with pytest.raises(RadioError) as failure:
        send(pluto.name, make_waveform(LONG), TUNING)
    assert_muted(pluto)  # while the error and its frames still exist
    failure.match("failed to take samples: Connection timed out")
    assert cli("tx", "--to", pluto.name, "--frequency", "915M").status == 2


def test_a_pulled_cable_says_that_the_radio_may_still_be_on(pluto):
    with pytest.raises(RadioError, match="may still be transmitting"):
        send(
            pluto.name, make_waveform(LONG), TUNING, advance=lambda _: pluto.server.busy and pluto.server.server_close()
        )


def test_a_radio_that_is_not_there_gives_the_cause(cli):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        result = cli("tx", "--to", f"pluto:127.0.0.1:{unheard.getsockname()[1]}", "--frequency", "915M")
    assert "failed to open: Connection refused" in result.err


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["tx", "--frequency", "100M", "--gain", "0", "--to"], "failed to tune to 100 MHz"),
        (["tx", "--frequency", "915M", "--gain", "1", "--to"], "-89.75 to 0 dB"),
        (["cell-search", "--frequency", "915M", "--gain", "-5", "--from"], "-1 to 73 dB"),
        (["cell-search", "--frequency", "1800M", "--gain", "73", "--from"], "-3 to 71 dB"),
    ],
)
def test_settings_that_the_chip_lacks_are_refused(cli, pluto, words, complaint):
    result = cli(*words, pluto.name)
    assert (result.status, pluto.transmitted()[0].any()) == (2, False)
    assert complaint in result.err


def test_an_uplink_is_captured_at_a_fixed_gain_and_decodes(cli, pluto):
    period = np.concatenate([lut_waveform(transmit(Grant(tbs=40), b"hello")) / 2048, np.zeros(50_000)])
    pluto.adc.signal = lambda first, count: period[np.arange(first, first + count) % len(period)]
    pluto.chip.rx.powerdown = 1
    heard = cli("rx", "--from", pluto.name, "--frequency", "915M", "--seconds", 0.04, "--tbs", 40, "--json")
    assert {bytes.fromhex(burst["hex"]) for burst in heard.json["bursts"]} == {b"hello"}
    assert (pluto.chip.gain_control_mode, pluto.chip.rx.gains, pluto.chip.rx.powerdown) == ("manual", [36], 0)
    cli("cell-search", "--from", pluto.name, "--frequency", "806M", "--seconds", 0.01)
    assert pluto.chip.gain_control_mode == "slow_attack"


def test_a_capture_is_scaled_to_one(pluto, tmp_path):
    pluto.adc.signal = lambda first, count: np.full(count, 0.5 - 0.25j)
    assert not capture(pluto.name, 0.01, Tuning(frequency=806e6, gain=40), keep=tmp_path / "kept.cf32").notes
    assert np.fromfile(tmp_path / "kept.cf32", np.complex64).tolist() == [0.5 - 0.25j] * 19_200


def test_lost_samples_are_marked_where_they_are_missing(pluto, tmp_path):
    pluto.adc.signal = lambda first, count: np.arange(first, first + count) % 1999 / 2048
    kept, stall = tmp_path / "kept.sigmf-meta", stall_once(pluto, after=3, seconds=0.2)
    notes = capture(pluto.name, 0.3, Tuning(frequency=806e6), keep=kept, advance=stall).notes
    counter = 2048 * np.fromfile(kept.with_suffix(".sigmf-data"), np.complex64).real
    (gap,) = np.flatnonzero(np.diff(counter) % 1999 != 1) + 1
    assert notes == (f"samples were lost in 1 overflow, the first near sample {gap:,}",)
    assert [mark["core:sample_start"] for mark in open_iq(kept).annotations] == [gap]


def test_one_clipped_burst_in_a_long_capture_is_noted(pluto):
    blocks = iter(range(1000))
    pluto.adc.signal = lambda first, count: (np.arange(count) < 500) * (next(blocks) == 5) * 3.0
    (note,) = capture(pluto.name, 1, Tuning(frequency=915e6)).notes
    assert note == "500 of the samples are clipped; lower the gain from 36 dB"


def test_stock_firmware_is_refused_as_a_device_with_nothing_written(cli, pluto):
    assert "no narrowgate core in its firmware" in cli("verify", "--device", pluto.name).err
    assert (pluto.chip, pluto.dac.registers[GPIO_OUT]) == (PlutoModel().chip, 0)
