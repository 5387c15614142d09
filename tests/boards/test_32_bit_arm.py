"""The models, the driver and the commands on the PYNQ-Z2's processor, under qemu, give what they give here."""

import json

import numpy as np
import pytest

from boards import board_models
from boards.armhf import PROGRAMS, arm_python
from installing import run
from narrowgate.golden import Grant, lut_waveform, transmit
from narrowgate.host.devices import open_device
from support import needs

pytestmark = [pytest.mark.slow, needs(*PROGRAMS)]
MANY = "import json, sys; from narrowgate.host.cli import main; sys.exit(max(map(main, json.loads(sys.argv[1]))))"


@pytest.fixture
def arm(tmp_path):
    python = arm_python(tmp_path / "packages")
    (tmp_path / "arm").mkdir()
    return lambda *words: run(*python, *words, folder=tmp_path / "arm")


def assert_same(there, here, name):
    if here.dtype.kind == "c":
        np.testing.assert_allclose(there, here, rtol=0, atol=1e-6, err_msg=name)
    else:
        np.testing.assert_array_equal(there, here, err_msg=name)


def test_the_models_give_the_same_samples(arm, tmp_path):
    arm(board_models.__file__, "results.npz")
    with np.load(tmp_path / "arm" / "results.npz") as there:
        assert there["index_bits"] == 32
        for name, here in board_models.results():
            assert_same(there[name], here, name)


def test_the_commands_write_the_same_files(arm, cli, tmp_path):
    commands = {
        "fixed.npy": "tx --tones 3 --text hello",
        "ideal.npy": "tx --tones 1 --hex 00ff --engine ideal",
        "preamble.npy": "nprach --cell-id 503",
        "downlink.npy": "downlink --cell-id 503 --frames 2 --idle",
    }
    lines = [[*line.split(), "-o", file] for file, line in commands.items()]
    arm("-c", MANY, json.dumps([*lines, ["tx", "-o", "burst.sigmf"], ["measure", "burst.sigmf"]]))
    for line in lines:
        assert cli(*line).status == 0
        assert_same(np.load(tmp_path / "arm" / line[-1]), np.load(line[-1]), line[-1])
    assert cli("rx", "arm/burst.sigmf").status == 0


def test_the_driver_drives_a_core(arm, tmp_path):
    device = open_device("sim:uart")
    try:
        burst = ["--tones", "12", "--tbs", "88", "--text", "hello", "--device", f"uart:{device.hand_over()}"]
        arm("-c", MANY, json.dumps([["verify", *burst], ["tx", *burst, "-o", "board.npy"], ["tx", *burst, "--send"]]))
    finally:
        device.close()
    expected = lut_waveform(transmit(Grant(tones=12, tbs=88), b"hello"))
    assert (2048 * np.load(tmp_path / "arm" / "board.npy") == expected).all()
