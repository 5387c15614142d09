"""The core's registers behind two general-purpose words."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.core.links import GPIO_ANSWER, GPIO_COMMAND, GPIO_SIGNATURE, GpioStep
from ..parts import named, registered
from .axi import AXI_LITE
from .initiator import RegisterInitiator


class GpioBridge(wiring.Component):
    """Reaches the core's registers through one word in each direction, where a design has no bus to spare.

    An address and 32 bits of data do not fit in one word, so an access takes two steps of 16 bits each. The host
    asks for a step by changing `command.toggle`, and knows that it is done when `answer.toggle` is the same again.
    `golden.core.links` lays out the words.

    Ports:
    - `command` (in, level): the `step`, the register's `word` address, `half` of the data, and `toggle`. It is in
      this clock domain, and stands until it is answered.
    - `answer` (out, level): `half` of what was read, a constant `signature`, and `toggle`.
    - `m_axi` (AXI4-Lite initiator): to the core.

    Timing: a step that uses the bus is answered when the core has responded, and any other in the next cycle.
    """

    def __init__(self) -> None:
        command, answer = data.StructLayout(GPIO_COMMAND), data.StructLayout(GPIO_ANSWER)
        super().__init__({"command": In(command), "answer": Out(answer), "m_axi": Out(AXI_LITE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.initiator = initiator = RegisterInitiator()
        wiring.connect(m, initiator.m_axi, wiring.flipped(self.m_axi))
        command = self.command
        low = Signal(16)  # the first half of a word that is to be written
        begins = named(m, command.toggle != registered(m, command.toggle, "toggle"))
        m.d.comb += [
            initiator.offset[2:].eq(command.word),
            initiator.data.eq(Cat(low, command.half)),
            initiator.write.eq(begins & (command.step == GpioStep.WRITE)),
            initiator.read.eq(begins & (command.step == GpioStep.READ)),
            self.answer.signature.eq(GPIO_SIGNATURE),
            self.answer.half.eq(Mux(command.step == GpioStep.READ, initiator.result[:16], initiator.result[16:])),
        ]
        with m.If(begins & (command.step == GpioStep.HOLD_LOW)):
            m.d.sync += low.eq(command.half)
        with m.If(initiator.done | begins & ~initiator.read & ~initiator.write):
            m.d.sync += self.answer.toggle.eq(command.toggle)
        return m
