"""The transmitter's sample counter, written into a receiver's samples."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

STAMPER_MODULE = "narrowgate_stamper"


class Stamper(wiring.Component):
    """Inverts the top bits of a received sample, so that the host can tell when it came.

    A 12-bit converter fills the top of each 16-bit word with its sign, so those bits are spare. The stamp is that of
    the sample which the DAC is given in the same period. `golden.timing.read_stamps` reads it and restores the sample.

    Ports:
    - `stamp` (in, level): the `mark` in bit 0 and the `digit` in bit 1. Both are zero unless MODE.stamp is set.
    - `adc_i` and `adc_q` (in): the converter's words. `stamped_i` and `stamped_q` (out) take their place.

    Timing: it has no clock, and the outputs are combinational in the inputs.
    """

    def __init__(self) -> None:
        super().__init__({"stamp": In(2), "adc_i": In(16), "adc_q": In(16), "stamped_i": Out(16), "stamped_q": Out(16)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        mark, digit = self.stamp
        m.d.comb += [self.stamped_i.eq(self.adc_i ^ mark << 15), self.stamped_q.eq(self.adc_q ^ digit << 15)]
        return m
