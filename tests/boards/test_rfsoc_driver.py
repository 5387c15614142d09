"""Sending from an RFSoC: pynq on the simulated core, with xrfdc and xrfclk replaced by recorders."""

import os
import signal
import sys
from unittest import mock

import pytest

from narrowgate.golden import Grant, transmit
from narrowgate.golden.core import REGISTERS, grant_words, payload_words
from narrowgate.host.devices import DeviceError, open_device
from support import needs_pynq

pytestmark = needs_pynq
LONG = transmit(Grant(repetitions=128), b"a")


@pytest.fixture
def xrfdc(monkeypatch):
    module = mock.MagicMock(EVNT_SRC_IMMEDIATE=0)
    module.RFdc().dac_tiles[0].blocks[0].MixerSettings = {"Freq": 0, "EventSource": 3, "MixerType": 2}
    monkeypatch.setitem(sys.modules, "xrfdc", module)
    monkeypatch.setitem(sys.modules, "xrfclk", module.xrfclk)
    return module


@pytest.fixture
def rfsoc():
    opened = []

    def open_rfsoc(**options):
        opened.append(open_device("sim:pynq", **options))
        opened[-1]._overlay.ip_dict["rfdc"] = {}
        return opened[-1]

    yield open_rfsoc
    for device in opened:
        device.close()


def is_busy(device):
    return REGISTERS["STATUS"].unpack(device.read(REGISTERS["STATUS"].offset))["busy"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGHUP])
def test_a_burst_is_ended_by_stopping_the_core_and_the_current_is_set_only_once(rfsoc, xrfdc, caplog, ending):
    device, block = rfsoc(frequency=915e6, gain=20), xrfdc.RFdc().dac_tiles[0].blocks[0]
    block.SetDACVOP.side_effect = lambda current: is_busy(device) and pytest.fail("the current changed in a burst")

    def send_until_ended():
        with device.on_air():
            device.write(REGISTERS["ALLOCATION"].offset, grant_words(LONG.grant))
            device.write(REGISTERS["LENGTH"].offset, [payload_words(LONG)[0]])
            device.write(REGISTERS["CONTROL"].offset, [REGISTERS["CONTROL"].pack(start=1)])
            assert is_busy(device)
            os.kill(os.getpid(), ending)

    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            send_until_ended()
        assert not is_busy(device)
    block.SetDACVOP.assert_called_once_with(22500)
    xrfdc.xrfclk.set_ref_clks.assert_called_once_with(lmk_freq=245.76, lmx_freq=491.52)
    assert block.MixerSettings == {"Freq": 915, "EventSource": 0, "MixerType": 2}
    assert "licensed" in caplog.text


def test_an_rfsoc_needs_a_frequency(rfsoc, xrfdc):
    with pytest.raises(ValueError, match="needs a frequency"), rfsoc().on_air():
        pass
    assert not xrfdc.xrfclk.mock_calls


def test_a_converter_that_does_not_start_is_named(rfsoc, xrfdc):
    xrfdc.RFdc().dac_tiles[0].StartUp.side_effect = RuntimeError("Function XRFdc_StartUp call failed")
    with pytest.raises(DeviceError, match="failed to start its RF converter: Function XRFdc_StartUp"):
        rfsoc(frequency=915e6).on_air().__enter__()
