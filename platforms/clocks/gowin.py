"""An exact clock from a Gowin rPLL (Gowin's UG286, section 5.1)."""

from dataclasses import dataclass
from fractions import Fraction

from amaranth import Const, Instance, Module, Signal, Value

#: The families whose PLL is an rPLL.
FAMILIES = ("GW1N-1", "GW1N-4", "GW1N-9", "GW1N-9C", "GW1NR-4", "GW1NR-9", "GW1NR-9C", "GW2A-18", "GW2A-18C")
#: What the data sheets of all those families allow.
_LOWEST_DETECTOR_HZ = 3_000_000
_OSCILLATOR_HZ = (500_000_000, 800_000_000)
_LARGEST_DIVIDER = 64
_OUTPUT_DIVIDERS = (2, 4, 8, 16, 32, 48, 64, 80, 96, 112, 128)
#: The inputs that change the settings while it runs, with their widths.
_UNUSED = {"RESET": 1, "RESET_P": 1, "CLKFB": 1, "FBDSEL": 6, "IDSEL": 6, "ODSEL": 6, "PSDA": 4, "DUTYDA": 4, "FDLY": 4}


@dataclass(frozen=True)
class Rpll:
    """The output is the input times `feedback_divider` over `input_divider`, and the oscillator a multiple of it."""

    input_hz: int
    input_divider: int
    feedback_divider: int
    output_divider: int


def choose_rpll(input_hz: int, output_hz: int) -> Rpll:
    """
    >>> choose_rpll(27_000_000, 48_000_000)
    Rpll(input_hz=27000000, input_divider=9, feedback_divider=16, output_divider=16)
    """
    feedback_divider, input_divider = Fraction(output_hz, input_hz).as_integer_ratio()
    lowest, highest = _OSCILLATOR_HZ
    if max(feedback_divider, input_divider) <= _LARGEST_DIVIDER and input_hz >= _LOWEST_DETECTOR_HZ * input_divider:
        for output_divider in _OUTPUT_DIVIDERS:
            if lowest <= output_hz * output_divider <= highest:
                return Rpll(input_hz, input_divider, feedback_divider, output_divider)
    raise ValueError(f"a Gowin PLL cannot make {output_hz / 1e6:g} MHz from {input_hz / 1e6:g} MHz")


def add_rpll(m: Module, crystal: Value, pll: Rpll, family: str) -> tuple[Value, Value]:
    """Gives the clock, and whether it is steady."""
    clock, locked = Signal(name="pll_output"), Signal(name="pll_locked")
    m.submodules.pll = Instance(
        "rPLL",
        *(("i", name, Const(0, width)) for name, width in _UNUSED.items()),
        p_DEVICE=family,
        p_FCLKIN=f"{pll.input_hz / 1e6:g}",
        p_IDIV_SEL=pll.input_divider - 1,
        p_FBDIV_SEL=pll.feedback_divider - 1,
        p_ODIV_SEL=pll.output_divider,
        i_CLKIN=crystal,
        o_CLKOUT=clock,
        o_LOCK=locked,
    )
    return clock, locked
