"""The general shell on a board that has only a serial line."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..gateware.serial.bridge import SerialBridge
from ..gateware.shell.shell import Shell
from ..golden.core.links import BAUD


class SerialShellTop(wiring.Component):
    """Controlled over `rx` and `tx`. `active` is high while the block runs, for an LED."""

    def __init__(self, shell: Shell, clock_hz: int, baud: int = BAUD) -> None:
        self._shell, self._bridge = shell, SerialBridge(round(clock_hz / baud), whole_words=True)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "active": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.shell, m.submodules.bridge = shell, bridge = self._shell, self._bridge
        wiring.connect(m, bridge.m_axi, shell.s_axi)
        wiring.connect(m, shell.m_axis, bridge.s_axis)
        m.d.comb += [bridge.rx.eq(self.rx), self.tx.eq(bridge.tx), self.active.eq(~shell.irq)]
        return m
