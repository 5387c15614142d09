"""narrowgate installed as the manual says among a PYNQ image's packages, and run on that image's own pynq."""

import json

import numpy as np
import pytest

from boards.pynq_image import IMAGES, Board, make_image
from installing import copy_source, run
from narrowgate.golden import Grant, lut_waveform, transmit
from narrowgate.host.devices.simulated.zynq import DMA_BASE, write_overlay
from support import some_of

pytestmark = pytest.mark.slow

TX = ("tx", "--ack", "--subcarrier", "3", "--device", "pynq:simulated.bit", "-o")
ACK = lut_waveform(transmit(Grant(format=2, subcarrier=3), True))
LIST = "import importlib.metadata as m, json; print(json.dumps([f'{d.name}=={d.version}' for d in m.distributions()]))"
PIP = "import platform, runpy; platform.machine = lambda: '{}'; runpy.run_module('pip', run_name='__main__')"
FABRIC_CLOCK_CONTROL = 0xF800_0170


def install(folder, version, machine):
    """`pip install .` by the image's pip, told that it is on `machine`. Gives its Python, and what it added."""
    python = make_image(folder, version)
    before = set(json.loads(run(python, "-c", LIST, folder=folder)))
    run(python, "-c", PIP.format(machine), "install", "--use-pep517", ".", folder=copy_source(folder / "source"))
    after = set(json.loads(run(python, "-c", LIST, folder=folder)))
    assert before <= after
    added = dict(package.lower().split("==") for package in after - before)
    assert not added.keys() & {package.lower().partition("==")[0] for package in before}
    assert added.pop("narrowgate")
    # A board would take hours to compile a package that has no wheel for it.
    wheels = ("--no-deps", "--only-binary", ":all:", "--platform", f"linux_{machine}", "--dest", "wheels")
    run(python, "-m", "pip", "download", *wheels, *map("==".join, added.items()), folder=folder)
    return python


@pytest.mark.parametrize("version", some_of(IMAGES, "3.1.1"))
def test_a_64_bit_boards_install_changes_none_of_the_images_packages(tmp_path, version):
    narrowgate = install(tmp_path, version, "aarch64").with_name("narrowgate")
    run(narrowgate, "tx", "-o", "model.sigmf", folder=tmp_path)
    run(narrowgate, "measure", "model.sigmf", "--plot", "measured.png", folder=tmp_path)
    for words in (["rx", "model.sigmf"], ["export", "crc", "-o", "ip"]):
        with pytest.raises(AssertionError, match=r"error: this needs \S+ which .* pip install '\.\[tools\]'"):
            run(narrowgate, *words, folder=tmp_path, AMARANTH_USE_YOSYS="builtin")


def load(board, name):
    """Load an overlay as a notebook does, and give what pynq takes its cells to be."""
    status, log = board.run(f"import pynq; print(*pynq.Overlay('{name}.bit').ip_dict)")
    assert status == 0, log
    return log.splitlines()[-1].split()


def add_overlay(folder, name, old, new, contents):
    """Our overlay, with a change to its description."""
    (folder / f"{name}.hwh").write_text((folder / "simulated.hwh").read_text().replace(old, new))
    (folder / f"{name}.bit").write_bytes(b"\0\0\0\1e\0\0\0\4" + contents)


def fabric_mhz(board):
    (dividers,) = np.fromfile(board.root / "dev" / "mem", "<u4", 1, offset=FABRIC_CLOCK_CONTROL)
    return 1000 / (dividers >> 8 & 63) / (dividers >> 20 & 63)


def assert_works(board):
    status, log = board.narrowgate(*TX, "ack.npy")
    assert status == 0, log
    assert (2048 * np.load(board.root / "ack.npy") == ACK).all()
    (board.root / "ack.npy").unlink()


# One test, since the install takes longer than all the rest, and a board keeps what each step leaves behind.
@pytest.mark.parametrize("version", some_of(IMAGES, "3.0.1"))
def test_a_32_bit_boards_install_changes_none_either_and_shares_the_board(tmp_path, version):
    board = Board([install(tmp_path, version, "armv7l")], home := tmp_path / "board")
    home.mkdir()
    write_overlay(home)

    for options in ({"root_user": False}, {"XILINX_XRT": ""}):
        status, log = board.narrowgate(*TX, "ack.npy", **options)
        assert (status, len(log.splitlines())) == (2, 1), log
        assert "sudo -i" in log

    assert_works(board)
    assert_works(board)
    assert fabric_mhz(board) == 100
    add_overlay(home, "slower", 'FREQMHZ" VALUE="100"', 'FREQMHZ" VALUE="25"', b"slow")
    status, log = board.narrowgate("verify", "--ack", "--device", "pynq:slower.bit")
    assert status == 0, log
    assert fabric_mhz(board) == 25

    # Somebody else's overlay loads after ours. It is refused in ours' place, and told to stop before ours loads.
    add_overlay(home, "theirs", 'narrowgate"', 'leds"', b"leds")
    manager = "xilinx.com:ip:dfx_axi_shutdown_manager:1.0"
    (home / "theirs.hwh").write_text((home / "theirs.hwh").read_text().replace("xilinx.com:ip:axi_dma:7.1", manager))
    assert "leds" in load(board, "theirs")
    board.writes.clear()
    assert "no cell named narrowgate" in board.narrowgate("verify", "--device", "pynq:theirs.bit")[1]
    assert not board.writes
    assert_works(board)
    assert board.writes[0] == (DMA_BASE, 1)

    # pynq's record names a file that has gone.
    add_overlay(home, "gone", 'narrowgate"', 'leds"', b"gone")
    load(board, "gone")
    (home / "gone.bit").unlink()
    assert_works(board)

    # Our files take the place of the last that were loaded, so pynq's record seems to fit them.
    add_overlay(home, "simulated", 'narrowgate"', 'leds"', b"last")
    load(board, "simulated")
    write_overlay(home)
    assert_works(board)
