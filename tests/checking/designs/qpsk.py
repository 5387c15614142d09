from amaranth import Module, Mux, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Qpsk(wiring.Component):
    """Two bits in each beat, the first in the higher place."""

    data_in: In(2)
    valid_in: In(1)
    out_re: Out(signed(12))
    out_im: Out(signed(12))
    valid_out: Out(1)

    def __init__(self, level=1448):
        self.level = level
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.d.sync += [
            self.out_re.eq(Mux(self.data_in[1], -self.level, self.level)),
            self.out_im.eq(Mux(self.data_in[0], -self.level, self.level)),
            self.valid_out.eq(self.valid_in),
        ]
        return m
