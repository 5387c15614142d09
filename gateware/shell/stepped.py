"""A block whose time can be stopped, so that it never notices how slow the link to the host is."""

from collections.abc import Sequence

from amaranth import ClockSignal, Const, EnableInserter, Instance, Module, ResetInserter, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from ...golden.shell.description import ShellPort

#: The names of a port's signals on the block itself: its payload, and its `valid` and `ready` if it has them.
PinNames = tuple[str, str | None, str | None]


class SteppedBlock(wiring.Component):
    """A block behind the same ports, whatever it was written in. Its registers change only in a cycle with `step`.

    `block` is an Amaranth component; or the name of a Verilog module, which must have `clk` and the three inputs below.

    Ports:
    - `step` (in): this cycle is one of the block's own.
    - `rst` (in): its synchronous reset.
    - `power_up` (in): with `step`, every register takes its first value, whether or not `rst` reaches it.
    - `NAME_payload`, `NAME_valid` and `NAME_ready` for each port. A handshake signal that the block lacks is high.

    Timing: the block's own, counted in steps.
    """

    def __init__(self, block: wiring.Component | str, ports: Sequence[ShellPort], pins: Sequence[PinNames]) -> None:
        self._block, self._pins = block, {}
        members: dict[str, Member] = {"step": In(1), "rst": In(1), "power_up": In(1)}
        for port, names in zip(ports, pins, strict=True):
            along, against = (In, Out) if port.role in ("in", "static") else (Out, In)
            parts = {"payload": along(port.width), "valid": along(1), "ready": against(1)}
            for (part, member), name in zip(parts.items(), names, strict=True):
                members[f"{port.name}_{part}"], self._pins[f"{port.name}_{part}"] = member, name
        super().__init__(members)

    def pin(self, port: ShellPort, part: str) -> Value:
        return getattr(self, f"{port.name}_{part}")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        flows = {ours: "i" if self.signature.members[ours].flow == In else "o" for ours in self._pins}
        joined = [(flows[ours], theirs, getattr(self, ours)) for ours, theirs in self._pins.items() if theirs]
        m.d.comb += [getattr(self, n).eq(1) for n, theirs in self._pins.items() if not theirs and flows[n] == "o"]
        if isinstance(self._block, str):
            controls = [("i", name, getattr(self, name)) for name in ("step", "rst", "power_up")]
            m.submodules.block = Instance(self._block, ("i", "clk", ClockSignal()), *controls, *joined)
            return m
        m.submodules.block = EnableInserter(self.step)(ResetInserter(self.rst | self.power_up)(self._block))
        flat = self._block.signature.flatten(self._block)
        signals = {"__".join(map(str, path)): Value.cast(value) for path, _, value in flat}
        for flow, name, ours in joined:
            if not isinstance(signals[name], Const) or flow == "o":
                m.d.comb += signals[name].eq(ours) if flow == "i" else ours.eq(signals[name])
        return m
