"""The real SoapySDR library, with a file behind it. Each command is a process of its own, with no other driver."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from terminal.exchanges import MSG3, recorded_exchange

from narrowgate.golden import Grant, lut_waveform, transmit

pytestmark = pytest.mark.skipif(not Path("/usr/include/SoapySDR").is_dir(), reason="libsoapysdr-dev is not installed")
SIGNAL = ("--tbs", "1000", "--text", "on the air")
LISTEN = ("--frequency", "915M", "--seconds", "0.05")
#: From SoapySDR's Errors.h.
CORRUPTION, OVERFLOW, TIME_ERROR, UNDERFLOW = -3, -4, -6, -7
SAMPLES = lut_waveform(transmit(Grant(tbs=1000), b"on the air")) / 2048


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("soapy"), Path(__file__).with_name("file_radio.cpp")
    subprocess.run(["g++", "-shared", "-fPIC", source, "-lSoapySDR", "-o", folder / "libfile.so"], check=True)
    return os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder)}


@pytest.fixture
def radio(driver, tmp_path):
    def run(command, settings, *words, wait=True, name="file"):
        address = ["--to" if command == "tx" else "--from", f"soapy:{name},path=air.cf32{settings}"]
        line = [sys.executable, "-m", "narrowgate.host.cli", command, *address, "--json", *words]
        options = {"cwd": tmp_path, "env": driver, "text": True, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return (subprocess.run if wait else subprocess.Popen)(line, **options)

    return run


def settings(folder):
    return (folder / "air.cf32.log").read_text().split("\n")[:-1]


def test_samples_arrive_intact_through_short_writes(radio, tmp_path):
    sent = radio("tx", "", "--frequency", "915M", *SIGNAL)
    air = np.fromfile(tmp_path / "air.cf32", np.complex64)
    assert (air[19_200:][: len(SAMPLES)] == SAMPLES).all()
    assert np.count_nonzero(air) == np.count_nonzero(SAMPLES)
    assert settings(tmp_path) == ["gain -4", "on", "gain -4", "off"]
    assert "licensed" in sent.stderr
    assert (sent.returncode, json.loads(sent.stdout)["underflows"]) == (0, 0)


def test_a_radio_with_a_clock_is_told_the_bursts_time_once(radio, tmp_path):
    timed = ("--frequency", "915M", *SIGNAL, "--start", "0.5", "--timing-advance", "176")
    assert radio("tx", ",clock=7000000000", *timed).returncode == 0
    air = np.fromfile(tmp_path / "air.cf32", np.complex64)
    (time_ns,) = (int(line[3:]) for line in settings(tmp_path) if line.startswith("at "))
    assert (air[19_200:][: len(SAMPLES)] == SAMPLES).all()
    # The advance and the filter's delay make 192 samples, which is 0.1 ms.
    assert time_ns + 10_000_000 == 7_499_900_000
    late = radio("tx", f",clock=1,report_at=2,report={TIME_ERROR}", *timed)
    assert (late.returncode, "after its start" in late.stderr) == (2, True)


def test_a_terminal_answers_on_the_radios_clock(radio, tmp_path):
    downlink, played = recorded_exchange()
    downlink.tofile(tmp_path / "air.cf32")
    clock_s, seconds = 86_400, len(downlink) / 1.92e6 - 0.01
    options = ("--hex", MSG3.hex(), "--seed", "1", "--seconds", str(seconds), "--frequency", "945M")
    settings_text = f",clock={clock_s}000000000,uplink=up.cf32"

    assert "no default" in radio("terminal", settings_text, *options, "--send").stderr
    assert json.loads(radio("terminal", settings_text, *options, "--seconds", "0.3").stdout)["bursts"]
    assert not (tmp_path / "up.cf32").exists(), "without --send it must only listen"

    run = radio("terminal", settings_text, *options, "--send", "--uplink-frequency", "900M")
    assert (run.returncode, "licensed" in run.stderr) == (0, True)
    sent, log = played.waveform().to_array(), settings(tmp_path)
    starts = [round((int(line[3:]) / 1e9 - clock_s) * 1.92e6) for line in log if line.startswith("at ")]
    assert sorted(set(starts)) == [round(step.start_s * 1.92e6) - 16 for step in played.bursts]
    assert np.array_equal(*(samples[samples != 0] for samples in (np.fromfile(tmp_path / "up.cf32", "c8"), sent)))
    assert (log.count("on"), log.count("off"), "gain -4" in log) == (2, 2, True)


def test_a_radio_with_no_clock_says_that_it_cannot_keep_time(radio, tmp_path):
    refused = radio("tx", "", "--frequency", "915M", *SIGNAL, "--start", "0.5")
    assert (refused.returncode, "clock" in refused.stderr, "on" in settings(tmp_path)) == (2, True, False)


def test_the_rate_that_is_read_back_is_used_in_both_directions(radio, tmp_path):
    assert json.loads(radio("tx", ",rate=2000000", "--frequency", "915M", *SIGNAL).stdout)["sample_rate"] == 2e6
    air = np.fromfile(tmp_path / "air.cf32", np.complex64)
    np.concatenate([np.zeros(120_000, np.complex64), air, np.zeros(99_999, np.complex64)]).tofile(tmp_path / "air.cf32")
    heard = radio("rx", ",rate=2000000,overflow_at=140", "--frequency", "915M", "--seconds", "0.05", "--tbs", "1000")
    (burst,) = json.loads(heard.stdout)["bursts"]
    assert bytes.fromhex(burst["hex"]).startswith(b"on the air")
    assert "1 overflow" in heard.stderr


@pytest.mark.parametrize(
    ("fault", "underflows"),
    [
        pytest.param(f",report_at=50,report={UNDERFLOW}", 1, id="an underflow"),
        pytest.param(f",report_at=50,report={CORRUPTION}", 1, id="a packet lost on the way to a USRP"),
        pytest.param(f",report_at=50,report={TIME_ERROR}", 1, id="a packet dropped by a LimeSDR"),
        pytest.param(",late=acknowledged", 1, id="a USRP's report after the last write"),
        pytest.param(",late=idle", 0, id="a LimeSDR that is idle after the burst"),
    ],
)
def test_lost_samples_are_a_failure(radio, fault, underflows):
    sent = radio("tx", fault, "--frequency", "915M", *SIGNAL)
    assert (sent.returncode, json.loads(sent.stdout)["underflows"]) == (underflows, underflows)


@pytest.mark.parametrize(("code", "is_loss"), [(OVERFLOW, True), (TIME_ERROR, True), (UNDERFLOW, False)])
def test_a_limesdr_tells_of_lost_samples_only_when_asked(radio, tmp_path, code, is_loss):
    np.zeros(200_000, np.complex64).tofile(tmp_path / "air.cf32")
    heard = radio("rx", f",report_at=140,report={code}", *LISTEN, "--tbs", "1000")
    assert ("samples were lost in 1 overflow" in heard.stderr) == is_loss
    assert "Captured" in heard.stderr


def test_a_driver_that_cannot_tell_of_losses_is_not_said_to_have_none(radio, tmp_path):
    assert json.loads(radio("tx", "", "--frequency", "915M", name="bladerf").stdout)["underflows"] is None
    np.zeros(200_000, np.complex64).tofile(tmp_path / "air.cf32")
    assert "does not report lost samples" in radio("rx", "", *LISTEN, "--tbs", "1000", name="plutosdr").stderr


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["rx", ",agc=1", "--tbs", "1000"], ["agc 0", "gain 28"]),
        (["cell-search", ",agc=1"], ["agc 1"]),
        (["cell-search", ",agc=1", "--gain", "5"], ["agc 0", "gain 5"]),
        (["cell-search", ""], ["gain 28"]),
    ],
)
def test_only_a_downlink_gets_automatic_gain(radio, tmp_path, words, expected):
    np.zeros(200_000, np.complex64).tofile(tmp_path / "air.cf32")
    radio(*words, *LISTEN)
    assert settings(tmp_path) == [*expected, "on", "off"]


def test_a_bladerf_gets_its_filter_set_and_nothing_past_twelve_bits(driver, tmp_path):
    program = """import numpy as np
from narrowgate.host.iq import Waveform
from narrowgate.host.radios import Tuning, send
square = Waveform(lambda: iter([np.tile([1 + 1j, -1 - 1j], 50)]), 100, 1.92e6)
send("soapy:bladerf,path=air.cf32", square, Tuning(frequency=915e6))"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=driver, check=True, capture_output=True)
    words = 2048 * np.fromfile(tmp_path / "air.cf32", np.float32)
    assert (words.min(), words.max()) == (-2048, 2047)
    assert "bandwidth 1920000" in settings(tmp_path)


@pytest.mark.parametrize(("fault", "complaint"), [(",fail_at=5", "STREAM_ERROR"), (",stall_at=5", "took no samples")])
def test_a_failing_radio_is_muted(radio, tmp_path, fault, complaint):
    sent = radio("tx", fault, "--frequency", "915M", "--gain", "20", "--radio-timeout", "0.2")
    assert (sent.returncode, settings(tmp_path)[1:]) == (2, ["gain 20", "on", "gain -4", "off"])
    assert complaint in sent.stderr


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_mutes_the_radio(radio, tmp_path, ending):
    with radio("tx", ",stall_at=5", "--frequency", "915M", "--gain", "20", wait=False) as sending:
        while sending.poll() is None and not ((tmp_path / "air.cf32.log").exists() and "on" in settings(tmp_path)):
            time.sleep(0.05)
        sending.send_signal(ending)
        assert "interrupted" in sending.stderr.read()
    assert settings(tmp_path)[-2:] == ["gain -4", "off"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ([], "needs a frequency"),
        (["--frequency", "9M"], "100 to 3000 MHz"),
        (["--frequency", "1G", "--gain", "61"], "-4 to 60"),
    ],
)
def test_nothing_is_sent_without_sound_settings(radio, tmp_path, words, complaint):
    sent = radio("tx", "", *words)
    assert (sent.returncode, (tmp_path / "air.cf32").exists()) == (2, False)
    assert complaint in sent.stderr
