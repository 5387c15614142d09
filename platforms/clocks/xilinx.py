"""An exact clock from a 7 series MMCM (AMD's UG472), within the ranges of the slowest speed grade (DS181)."""

from dataclasses import dataclass
from itertools import product

from amaranth import Instance, Module, Signal, Value

_DETECTOR_HZ = (10_000_000, 450_000_000)
_OSCILLATOR_HZ = (600_000_000, 1_200_000_000)
_INPUT_DIVIDERS, _FEEDBACK_DIVIDERS, _OUTPUT_DIVIDERS = range(1, 107), range(2, 65), range(1, 129)


@dataclass(frozen=True)
class Mmcm:
    """The oscillator is the input times `feedback_divider` over `input_divider`."""

    input_hz: int
    input_divider: int
    feedback_divider: int
    output_divider: int


def choose_mmcm(input_hz: int, output_hz: int) -> Mmcm:
    """The settings with the fastest phase detector, which has the least jitter.

    >>> choose_mmcm(100_000_000, 48_000_000)
    Mmcm(input_hz=100000000, input_divider=1, feedback_divider=12, output_divider=25)
    """
    for input_divider, feedback_divider in product(_INPUT_DIVIDERS, _FEEDBACK_DIVIDERS):
        output_divider, rest = divmod(input_hz * feedback_divider, output_hz * input_divider)
        if (
            not rest
            and output_divider in _OUTPUT_DIVIDERS
            and _DETECTOR_HZ[0] <= input_hz / input_divider <= _DETECTOR_HZ[1]
            and _OSCILLATOR_HZ[0] <= output_hz * output_divider <= _OSCILLATOR_HZ[1]
        ):
            return Mmcm(input_hz, input_divider, feedback_divider, output_divider)
    raise ValueError(f"an MMCM cannot make {output_hz / 1e6:g} MHz from {input_hz / 1e6:g} MHz")


def add_mmcm(m: Module, crystal: Value, mmcm: Mmcm) -> tuple[Value, Value]:
    """Gives the clock, and whether it is steady."""
    feedback, output, clock, locked = (Signal(name=f"pll_{name}") for name in ("feedback", "output", "clock", "locked"))
    m.submodules.pll = Instance(
        "MMCME2_BASE",
        p_CLKIN1_PERIOD=round(1e9 / mmcm.input_hz, 3),
        p_DIVCLK_DIVIDE=mmcm.input_divider,
        p_CLKFBOUT_MULT_F=float(mmcm.feedback_divider),
        p_CLKOUT0_DIVIDE_F=float(mmcm.output_divider),
        i_CLKIN1=crystal,
        i_CLKFBIN=feedback,
        i_RST=0,
        i_PWRDWN=0,
        o_CLKFBOUT=feedback,
        o_CLKOUT0=output,
        o_LOCKED=locked,
    )
    m.submodules.pll_buffer = Instance("BUFG", i_I=output, o_O=clock)
    return clock, locked
