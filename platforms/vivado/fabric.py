"""What a Zynq's fabric can do, on the clock that its processor gives it."""

from ...golden.checks import describe
from ...golden.core.registers import FABRIC_HZ
from ..board import Contents
from ..tops import check_real_time

#: For a block. Each divides the PLL of every board's image, and of Vivado's own settings.
_BLOCK_CLOCKS_MHZ = (100, 50, 25, 20, 10)


def check_for_fabric(contents: Contents, *, is_real_time: bool, has_dma: bool) -> None:
    """`is_real_time`: whether the transmitter must keep up with a converter."""
    clock_hz = contents.clock_hz or FABRIC_HZ
    if contents.block is None:
        if clock_hz != FABRIC_HZ:
            raise ValueError(f"this board's clock is {FABRIC_HZ / 1e6:g} MHz for the transmitter; leave out --clock")
        if is_real_time:
            check_real_time(contents.design, FABRIC_HZ)
    elif not has_dma:
        raise ValueError("a radio's firmware takes only the transmitter; build a block for a PYNQ or a serial board")
    elif clock_hz / 1e6 not in _BLOCK_CLOCKS_MHZ:
        raise ValueError(f"this board's clock must be {describe(_BLOCK_CLOCKS_MHZ)} MHz, not {clock_hz / 1e6:g}")
