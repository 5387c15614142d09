"""One block behind the general shell, on the two simulated boards."""

from dataclasses import replace

import numpy as np
import pytest

from narrowgate.cocotb_tests import BLOCKS, verify_block
from narrowgate.golden import Grant, Receiver, transmit
from narrowgate.golden.coding import CRC16, attach_crc
from narrowgate.golden.receiver import FixedTurboCode
from narrowgate.golden.shell.registers import SHELL_REGISTERS, STREAM_REGISTERS
from narrowgate.host.codesign import DeviceBlock, shell_for, verify_on_device
from narrowgate.host.devices import DeviceTimeout, Transmitter, WrongBitstream, open_device
from narrowgate.host.export.register_map import markdown_table
from narrowgate.host.link import Link, sweep
from support import ROOT, needs_pynq

BOTH = [pytest.param("sim:pynq", marks=needs_pynq), "sim:uart"]
BITWISE = ["crc", "turbo", "rate_match", "interleaver", "block_code", "scrambler", "constellation", "polar_encoder"]
OWN_CRC = ROOT / "tests" / "labs" / "solutions" / "crc.v"
BITS = np.random.default_rng(18).integers(2, size=(2, 3, 40))


def changed_crc(folder, right, wrong):
    assert right in OWN_CRC.read_text()
    (folder / "crc.v").write_text(OWN_CRC.read_text().replace(right, wrong))
    return folder / "crc.v"


@pytest.mark.parametrize("device", BOTH)
def test_a_board_counts_the_cycles_that_the_simulator_does(device):
    on_board, simulated = verify_on_device("crc", device), verify_block("crc")
    assert on_board.passed
    assert [(o.compared, o.cycles) for o in on_board.outcomes] == [(o.compared, o.cycles) for o in simulated.outcomes]


@needs_pynq
@pytest.mark.exhaustive
@pytest.mark.parametrize("name", BLOCKS)
def test_every_block_passes_on_a_zynq(name):
    assert verify_on_device(name, "sim:pynq").passed


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", BITWISE)
def test_the_bitwise_blocks_pass_over_a_serial_line(name):
    assert verify_on_device(name, "sim:uart").passed


@needs_pynq
def test_verify_takes_a_block_with_static_inputs_and_status_outputs(cli):
    result = cli("verify", "timeline", "--device", "sim:pynq", "--json")
    assert (result.status, result.json["device"], result.json["blocks"][0]["passed"]) == (0, "sim:pynq", True)


@needs_pynq
def test_a_wrong_design_fails_on_a_board_as_in_the_simulator(cli, tmp_path):
    wrong = changed_crc(tmp_path, "24'h864CFB", "24'h864CFA")
    on_board, simulated = (cli("check", "crc", wrong, "--json", *more) for more in (("--device", "sim:pynq"), ()))
    assert (on_board.status, simulated.status) == (1, 1)
    assert on_board.json["blocks"][0]["first_mismatch"] == simulated.json["blocks"][0]["first_mismatch"]


@needs_pynq
def test_a_lab_is_marked_on_a_board(cli):
    assert cli("lab", "check", "crc", OWN_CRC, "--device", "sim:pynq", "--json").json["passed"]


@needs_pynq
def test_ones_own_design_stands_in_for_its_stage(tmp_path):
    grant = Grant(tones=12, tbs=40)
    with DeviceBlock("crc", "sim:pynq", OWN_CRC) as crc:
        assert np.array_equal(transmit(grant, BITS, stages=crc.stage).waveform, transmit(grant, BITS).waveform)
        assert crc.usage.cycles >= BITS.size
    with DeviceBlock("crc", "sim:pynq", changed_crc(tmp_path, "24'h864CFB", "24'h864CFA")) as crc:
        assert np.array_equal(crc(BITS), attach_crc(BITS, 0x1864CFA))


def test_a_design_that_hangs_times_out_and_leaves_the_device_usable(tmp_path):
    hanging = changed_crc(tmp_path, "assign i_ready = o_ready && !tail;", "assign i_ready = o_ready && !tail && !r[9];")
    with DeviceBlock("crc", "sim:uart", hanging) as crc:
        with pytest.raises(DeviceTimeout, match="sim:uart: crc"):
            crc(BITS)
        assert np.array_equal(crc([0, 0, 0]), attach_crc([0, 0, 0]))


@pytest.mark.parametrize("device", BOTH)
def test_a_wrong_bitstream_is_refused_and_ctrl_c_does_no_harm(device, monkeypatch):
    board = open_device(device, built=shell_for("crc"))
    try:
        with pytest.raises(WrongBitstream, match="holds our own crc, and not our own turbo"):
            DeviceBlock("turbo", board)
        with pytest.raises(WrongBitstream, match="generator = 24a, not 16"):
            DeviceBlock(BLOCKS["crc"].with_parameters(generator="16"), board)
        crc = DeviceBlock("crc", board)
        with pytest.raises(ValueError, match="another polynomial"):
            crc(BITS, CRC16)

        def interrupt(count):
            raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(board, "fetch", interrupt)
            with pytest.raises(KeyboardInterrupt):
                crc(BITS)
        assert np.array_equal(crc(BITS), attach_crc(BITS))
        with pytest.raises(WrongBitstream):
            Transmitter(board)
    finally:
        board.close()


@needs_pynq
def test_a_sweep_with_the_decoder_on_a_board_equals_the_fixed_one_block_for_block():
    link, seen = Link(signal=Grant(tones=12, tbs=56), receiver=Receiver(code=FixedTurboCode()), transmissions=2), []
    with DeviceBlock("decoder", "sim:pynq") as decoder:

        def compared(*arguments):
            found = decoder(*arguments)
            for ours, theirs in zip(BLOCKS["decoder"].model(*arguments), found, strict=True):
                assert np.array_equal(ours, theirs)
            seen.extend(found.crc_ok)
            return found

        on_board = replace(link, receiver=Receiver(code=FixedTurboCode(stages={"decoder": compared})))
        assert sweep(on_board, [-4, -2], 4) == sweep(link, [-4, -2], 4, workers=1)
        with pytest.raises(ValueError, match="one process"):
            sweep(on_board, [0], 4, workers=2)
    assert 0.2 < np.mean(seen) < 0.8


@needs_pynq
def test_rx_and_bler_decode_on_a_device(cli):
    cli("tx", "--tones", "3", "--text", "hello", "-o", "hello.sigmf")
    assert cli("rx", "hello.sigmf", "--device", "sim:pynq", "--json").json["bursts"][0]["hex"].startswith("68656c6c6f")
    command = ("bler", "--tones", "12", "--tbs", "56", "--snr=-3,-2", "--blocks", "20", "--workers", "1", "--json")
    points = cli(*command, "--device", "sim:pynq").json["points"]
    assert points == cli(*command, "--decoder", "fixed").json["points"]
    assert 0 < points[0]["errors"] < 20
    assert "fixed with --device" in cli("bler", "--device", "sim:pynq", "--decoder", "log-map").err


@needs_pynq
def test_profile_sets_each_stage_beside_its_cost_on_a_board(cli, tmp_path):
    command = ("profile", "--tbs", "56", "--block", "crc", "--json", "--device")
    (dma,), (serial,) = (cli(*command, device).json["stages"] for device in ("sim:pynq", "sim:uart"))
    assert dma["cycles"] == serial["cycles"] == pytest.approx(56 + 24, abs=2)
    assert dma["hardware_s"] == pytest.approx(dma["cycles"] / 100e6)
    # A record of each cycle comes back in two bytes, at ten microseconds a byte.
    assert serial["moving_s"] > 80 * 2 * 10e-6
    assert (tmp_path / "profile.png").exists()
    assert "name it with --block" in cli("profile", "--device", "uart:/dev/null").err


def test_the_manual_has_the_shells_registers():
    text = (ROOT / "docs" / "co-design.md").read_text(encoding="utf-8")
    assert all(markdown_table(registers.values()) in text for registers in (SHELL_REGISTERS, STREAM_REGISTERS))
