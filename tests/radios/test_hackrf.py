"""Debian's SoapyHackRF and libhackrf, on a stand-in for libusb. Each command is a process of its own."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import correlate, resample_poly

from narrowgate.golden import Grant, Preamble, lut_waveform, transmit
from support import ROOT

MODULE = next(Path("/usr/lib").glob("*/SoapySDR/modules0.8/libHackRFSupport.so"), None)
pytestmark = [
    pytest.mark.skipif(MODULE is None, reason="soapysdr0.8-module-hackrf is not installed"),
    pytest.mark.skipif(not Path("/usr/include/libusb-1.0").is_dir(), reason="libusb-1.0-0-dev is not installed"),
]
SEND = ("--to", "soapy:hackrf", "--frequency", "915M", "--gain", "10")
RATE = 2_000_000


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """One in which SoapySDR has no other driver, and libhackrf cannot reach a real radio."""
    folder, source = tmp_path_factory.mktemp("hackrf"), Path(__file__).with_name("hackrf_usb.cpp")
    library = folder / "libusb-1.0.so.0"
    subprocess.run(["g++", "-std=c++17", "-shared", "-fPIC", source, "-o", library], check=True)
    (folder / MODULE.name).symlink_to(MODULE)
    variables = os.environ | dict.fromkeys(("LD_LIBRARY_PATH", "SOAPY_SDR_PLUGIN_PATH", "SOAPY_SDR_ROOT"), str(folder))
    assert str(library) in subprocess.check_output(["ldd", MODULE], env=variables, text=True)
    return variables


@pytest.fixture
def hackrf(environment, tmp_path):
    def run(*words):
        line = [sys.executable, "-m", "narrowgate.host.cli", *words, "--json"]
        ran = subprocess.run(line, cwd=tmp_path, env=environment, text=True, capture_output=True)
        assert ran.returncode == 0, ran.stderr
        return json.loads(ran.stdout)

    return run


def settings(folder, name):
    return [float(value) for value in re.findall(f"^{name} (.*)", (folder / "hackrf.log").read_text(), re.MULTILINE)]


def at_radio_rate(burst):
    return resample_poly(lut_waveform(burst) / 2048 * 127, 25, 24, window=("kaiser", 9))


def assert_whole(folder, burst):
    """Every sample is on the air, once and in order, to within the DAC's 8 bits. Nothing else is."""
    air, expected = np.fromfile(folder / "air.ci8", np.int8).astype(np.float32).view(np.complex64), at_radio_rate(burst)
    assert air.any(), "nothing reached the air"
    start = abs(correlate(air, expected, "valid")).argmax()
    air[start : start + len(expected)] -= expected
    assert abs(air).max() < 2
    assert (settings(folder, "rate"), settings(folder, "frequency")) == ([RATE], [915e6])
    assert [settings(folder, name)[-1] for name in ("gain", "mode")] == [0, 0]


def test_the_manuals_example_reaches_the_air(hackrf, cli, tmp_path):
    manual = (ROOT / "docs" / "radios.md").read_text(encoding="utf-8")
    assert hackrf(*shlex.split(re.search(r"^narrowgate (tx .*soapy:hackrf.*)", manual, re.M)[1]))["underflows"] == 0
    (burst,) = cli("rx", "air.ci8", "--sample-rate", RATE, "--tbs", 40, "--json").json["bursts"]
    assert bytes.fromhex(burst["hex"]) == b"hello"
    assert_whole(tmp_path, transmit(Grant(tbs=40), b"hello"))


def test_a_preamble_reaches_the_air(hackrf, tmp_path):
    assert hackrf("nprach", "--repetitions", "4", *SEND)["underflows"] == 0
    assert_whole(tmp_path, Preamble(repetitions=4))


def test_a_burst_longer_than_the_drivers_queue_reaches_the_air(hackrf, cli, tmp_path):
    grant = ("--tones", "1", "--resource-units", "2", "--repetitions", "128", "--tbs", "104")
    assert hackrf("tx", *grant, "--text", "two seconds", *SEND)["duration_s"] > 2
    assert_whole(tmp_path, transmit(Grant(tones=1, resource_units=2, repetitions=128, tbs=104), b"two seconds"))
    (burst,) = cli("rx", "air.ci8", "--sample-rate", RATE, *grant, "--json").json["bursts"]
    assert bytes.fromhex(burst["hex"]) == b"two seconds\0\0"


def test_a_capture_decodes_and_leaves_the_amplifier_off(hackrf, tmp_path):
    air = np.concatenate([np.zeros(130_000), at_radio_rate(transmit(Grant(tbs=40), b"hello"))])
    np.rint(air.view(float)).astype(np.int8).tofile(tmp_path / "air.ci8")
    heard = hackrf("rx", "--from", "soapy:hackrf", "--frequency", "915M", "--seconds", "0.1", "--tbs", "40")
    assert [bytes.fromhex(burst["hex"]) for burst in heard["bursts"]] == [b"hello"]
    assert [settings(tmp_path, name) for name in ("amplifier", "lna", "vga")] == [[0], [24], [10]]
