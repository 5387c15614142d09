"""An ordinary cocotb bench, to which two lines add narrowgate's scoreboard. Run it with `pytest`; it needs Icarus."""

import random
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotb_tools.runner import get_runner

from narrowgate.host.checking import Scoreboard

HERE = Path(__file__).parent


async def send(dut: Any, packet: bytes) -> None:
    for number, byte in enumerate(packet, 1):
        dut.s_axis_tdata.value, dut.s_axis_tlast.value, dut.s_axis_tvalid.value = byte, int(number == len(packet)), 1
        await RisingEdge(dut.aclk)
        while not dut.s_axis_tready.value:
            await RisingEdge(dut.aclk)
    dut.s_axis_tvalid.value = 0


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def random_packets(dut: Any) -> None:
    scoreboard = Scoreboard(dut, "crc")  # the first line
    Clock(dut.aclk, 10, "ns").start()
    dut.aresetn.value, dut.s_axis_tvalid.value, dut.m_axis_tready.value = 0, 0, 1
    await ClockCycles(dut.aclk, 3)
    dut.aresetn.value = 1
    for _ in range(20):
        await send(dut, random.randbytes(random.randint(1, 40)))
    await ClockCycles(dut.aclk, 20)
    scoreboard.check()  # and the second


def test_crc_bytes(tmp_path: Path) -> None:
    runner = get_runner("icarus")
    runner.build(sources=[HERE / "crc_bytes.v"], hdl_toplevel="crc_bytes", build_dir=tmp_path, timescale=("1ns", "1ps"))
    runner.test(test_module="test_crc", hdl_toplevel="crc_bytes", seed=1)
