"""An exact clock from the ECP5's PLLs, within the ranges of its data sheet (sysCLOCK PLL Timing)."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from amaranth import Const, Instance, Module, Signal, Value

_MHZ = 1_000_000
#: With a slower phase detector, LOCK may never rise.
_DETECTOR_HZ = (10 * _MHZ, 400 * _MHZ)
_OSCILLATOR_HZ = (400 * _MHZ, 800 * _MHZ)
_OUTPUT_HZ = (3_125_000, 400 * _MHZ)
_DIVIDERS = range(1, 129)
#: Project Trellis's values.
_LOOP_FILTER = {"ICP_CURRENT": "12", "LPF_RESISTOR": "8", "MFG_ENABLE_FILTEROPAMP": "1", "MFG_GMCREF_SEL": "2"}


@dataclass(frozen=True)
class Pll:
    """The detector compares the divided input with the oscillator over `feedback_divider`, which is CLKOP."""

    input_hz: Fraction
    input_divider: int
    feedback_divider: int
    output_divider: int

    @property
    def detector_hz(self) -> Fraction:
        return self.input_hz / self.input_divider

    @property
    def oscillator_hz(self) -> Fraction:
        return self.detector_hz * self.feedback_divider

    @property
    def output_hz(self) -> Fraction:
        return self.oscillator_hz / self.output_divider


def _dividers(hz: Fraction, low: int, high: int) -> range:
    """Those that bring `hz` into a range."""
    return range(max(-(-hz // high), _DIVIDERS[0]), min(hz // low, _DIVIDERS[-1]) + 1)


def _settings(input_hz: Fraction, output_hz: int | None = None) -> Iterator[Pll]:
    """Every allowed way to make `output_hz`, or any output at all."""
    lowest, highest = _OSCILLATOR_HZ
    for input_divider in _dividers(input_hz, *_DETECTOR_HZ):
        detector_hz = input_hz / input_divider
        for feedback_divider in range(-(-lowest // detector_hz), highest // detector_hz + 1):
            oscillator_hz = detector_hz * feedback_divider
            allowed = _dividers(oscillator_hz, *_OUTPUT_HZ)
            if output_hz is None:
                yield from (Pll(input_hz, input_divider, feedback_divider, divider) for divider in allowed)
            elif oscillator_hz % output_hz == 0 and oscillator_hz // output_hz in allowed:
                yield Pll(input_hz, input_divider, feedback_divider, oscillator_hz // output_hz)


def _merit(chain: tuple[Pll, ...]) -> tuple[Fraction, ...]:
    """A fast detector has the least jitter. Then, oscillators in the middle of their range, and slow wires."""
    middle = sum(_OSCILLATOR_HZ) // 2
    off_centre = max(abs(pll.oscillator_hz - middle) for pll in chain)
    return min(pll.detector_hz for pll in chain), -off_centre, -chain[0].output_hz


def choose_plls(input_hz: int, output_hz: int) -> tuple[Pll, ...]:
    """One PLL that makes exactly `output_hz`, or else two in a row, which every ECP5 has.

    >>> [int(pll.output_hz) for pll in choose_plls(25_000_000, 50_000_000)]
    [50000000]
    """
    start = Fraction(input_hz)
    chains: list[tuple[Pll, ...]] = [(pll,) for pll in _settings(start, output_hz)]
    if not chains:
        # Whole megahertz keep the search short, and the tools' sums exact.
        firsts = (pll for pll in _settings(start) if pll.output_hz % _MHZ == 0)
        chains = [(first, second) for first in firsts for second in _settings(first.output_hz, output_hz)]
    if not chains:
        raise ValueError(f"an ECP5's PLLs cannot make {output_hz / 1e6:g} MHz from {input_hz / 1e6:g} MHz")
    return max(chains, key=_merit)


def add_plls(m: Module, crystal: Value, plls: tuple[Pll, ...]) -> tuple[Value, Value]:
    """Gives the clock, and whether it is steady. Each PLL is held in reset until the one before has locked."""
    clock, is_steady = crystal, Const(1)
    for number, pll in enumerate(plls):
        feedback, output, locked = (Signal(name=f"pll{number}_{name}") for name in ("feedback", "output", "locked"))
        settings = {"PLLRST_ENA": "ENABLED", "CLKI_DIV": pll.input_divider, "CLKFB_DIV": 1, "FEEDBK_PATH": "CLKOP"}
        for port, divider in (("CLKOP", pll.feedback_divider), ("CLKOS", pll.output_divider)):
            # A coarse phase of one less than the divider is no shift.
            settings |= {f"{port}_ENABLE": "ENABLED", f"{port}_DIV": divider, f"{port}_CPHASE": divider - 1}
        m.submodules[f"pll{number}"] = Instance(
            "EHXPLLL",
            *(("p", name, value) for name, value in settings.items()),
            *(("a", name, value) for name, value in _LOOP_FILTER.items()),
            *(("i", name, 0) for name in ("STDBY", "PLLWAKESYNC", "ENCLKOP", "ENCLKOS")),
            i_RST=~is_steady,
            i_CLKI=clock,
            i_CLKFB=feedback,
            o_CLKOP=feedback,
            o_CLKOS=output,
            o_LOCK=locked,
        )
        clock, is_steady = output, locked
    return clock, is_steady
