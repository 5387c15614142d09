"""The register map behind AXI4-Lite."""

from amaranth import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core.registers import PAYLOAD_BYTES, PAYLOAD_OFFSET, REGISTERS, Register
from ...golden.core.timing_registers import TIMING_REGISTERS
from .axi import AXI_LITE

_WINDOW_BITS = (PAYLOAD_BYTES - 1).bit_length()
PAYLOAD_WRITE = data.StructLayout({"address": _WINDOW_BITS - 2, "data": 32, "lanes": 4})
_NEVER_LOCKED = ("CONTROL", "INTERRUPT", "MODE")


def _layout(register: Register) -> data.FlexibleLayout:
    return data.FlexibleLayout(32, {field.name: data.Field(field.width, field.shift) for field in register.fields})


class RegisterFile(wiring.Component):
    """The registers of `golden.core.REGISTERS`, as a bus sees them on one side and the core on the other.

    It stores the settings, and only passes on what the core reports. Every access is answered with OKAY, since an
    error response ends a Linux process. An address with no register reads as zero.

    Ports:
    - `s_axi` (AXI4-Lite target): a write is taken once its address and its data are both on offer.
    - `locked` (in, level): a burst is under way, so a write to a setting or to the payload has no effect.
    - `output_locked` (in, level): only with `timed`, which adds `TIMING_REGISTERS`. OUTPUT then obeys this instead,
      since it holds for a whole series of bursts.
    - `refused` (out, strobe): such a write was made.
    - `payload` (out): a write to the payload's window, in the cycle in which its `lanes` are not zero.
    - One port for each register, with its name and its fields: an input if it is read-only, and otherwise an output.
      A command's bit is high for one cycle.

    Timing: one read and one write may be under way at a time, and each is answered in the cycle after it is taken.
    No output of `s_axi` depends on one of its inputs within a cycle.
    """

    def __init__(self, *, timed: bool = False) -> None:
        self._registers, self._is_timed = [*REGISTERS.values(), *(TIMING_REGISTERS.values() if timed else ())], timed
        registers = {r.name: (In if r.access == "r" else Out)(_layout(r)) for r in self._registers}
        registers |= {"output_locked": In(1)} if timed else {}
        super().__init__(
            {"s_axi": In(AXI_LITE), "locked": In(1), "refused": Out(1), "payload": Out(PAYLOAD_WRITE), **registers}
        )

    def _write(self, m: Module) -> None:
        bus = self.s_axi
        m.d.sync += bus.awready.eq(bus.awvalid & bus.wvalid & ~bus.awready & ~bus.bvalid)
        m.d.sync += bus.bvalid.eq(bus.awready | bus.bvalid & ~bus.bready)
        m.d.comb += [
            bus.wready.eq(bus.awready),
            self.payload.address.eq(bus.awaddr[2:]),
            self.payload.data.eq(bus.wdata),
        ]
        m.d.sync += self.refused.eq(0)
        for register in (r for r in self._registers if r.access != "r"):
            word = getattr(self, register.name).as_value()
            if register.access == "w":
                m.d.sync += word.eq(0)
            locked = self.locked & (register.name not in _NEVER_LOCKED)
            if self._is_timed and register.name == "OUTPUT":
                locked = self.output_locked
            with m.If(bus.awready & (bus.awaddr[2:] == register.offset >> 2)):
                m.d.sync += self.refused.eq(locked)
                mask = sum(field.mask for field in register.fields)
                for lane in (n for n in range(4) if mask >> 8 * n & 0xFF):
                    with m.If(bus.wstrb[lane] & ~locked):
                        m.d.sync += word.word_select(lane, 8).eq((bus.wdata & mask).word_select(lane, 8))
        with m.If(bus.awready & (bus.awaddr[_WINDOW_BITS:] == PAYLOAD_OFFSET >> _WINDOW_BITS)):
            m.d.sync += self.refused.eq(self.locked)
            with m.If(~self.locked):
                m.d.comb += self.payload.lanes.eq(bus.wstrb)

    def _read(self, m: Module) -> None:
        bus, word = self.s_axi, Signal(32)
        with m.Switch(bus.araddr[2:]):
            for register in (r for r in self._registers if r.access in ("r", "rw")):
                with m.Case(register.offset >> 2):
                    m.d.comb += word.eq(getattr(self, register.name))
        m.d.comb += bus.arready.eq(~bus.rvalid)
        with m.If(bus.arready):
            m.d.sync += [bus.rdata.eq(word), bus.rvalid.eq(bus.arvalid)]
        with m.Elif(bus.rready):
            m.d.sync += bus.rvalid.eq(0)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._write(m)
        self._read(m)
        return m
