"""The attributes from which Vivado infers a module's buses, clocks and resets (UG994), and their checks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

#: A port's attributes, by name.
Label = dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """A kind of bus, with its signals by the side that drives them."""

    title: str
    #: Vivado's name for it, and what Vivado cannot tell from the signals.
    interface: str
    parameters: str = ""
    from_initiator: tuple[str, ...]
    from_target: tuple[str, ...]
    optional: tuple[str, ...]

    @property
    def signals(self) -> tuple[str, ...]:
        return self.from_initiator + self.from_target


_PROTOCOLS = (
    Protocol(
        title="AXI4-Lite",
        interface="xilinx.com:interface:aximm:1.0",
        parameters="PROTOCOL AXI4LITE",
        from_initiator=(
            *("awaddr", "awprot", "awvalid", "wdata", "wstrb", "wvalid", "bready"),
            *("araddr", "arprot", "arvalid", "rready"),
        ),
        from_target=("awready", "wready", "bresp", "bvalid", "arready", "rdata", "rresp", "rvalid"),
        optional=("awprot", "arprot", "wstrb"),
    ),
    Protocol(
        title="AXI4-Stream",
        interface="xilinx.com:interface:axis:1.0",
        from_initiator=("tdata", "tvalid", "tlast", "tkeep", "tstrb", "tuser", "tid", "tdest"),
        from_target=("tready",),
        optional=("tlast", "tkeep", "tstrb", "tuser", "tid", "tdest"),
    ),
)
# Any of these makes a group of ports a bus. Names such as `wdata` are common elsewhere too.
_HANDSHAKES = {"awvalid", "awready", "arvalid", "arready", "tvalid", "tready"}
_VERILOG_PORT = re.compile(r"((?:^ *\(\* .* \*\)\n)*) *(?:input|output|inout) (?:\[\S+\] )?\\?(\S+) ?;", re.MULTILINE)


def _label(info: str, parameters: str) -> Label:
    return {"X_INTERFACE_INFO": info, **({"X_INTERFACE_PARAMETER": parameters} if parameters else {})}


def clock_label(port: str, buses: Sequence[str], reset: str = "") -> Label:
    associated = {"ASSOCIATED_BUSIF": ":".join(buses), "ASSOCIATED_RESET": reset}
    parameters = ", ".join(f"{key} {value}" for key, value in associated.items() if value)
    return _label(f"xilinx.com:signal:clock:1.0 {port} CLK", parameters)


def reset_label(port: str) -> Label:
    return _label(f"xilinx.com:signal:reset:1.0 {port} RST", "POLARITY ACTIVE_LOW")


def interrupt_label(port: str) -> Label:
    return _label(f"xilinx.com:signal:interrupt:1.0 {port} INTERRUPT", "SENSITIVITY LEVEL_HIGH")


def bus_labels(bus: str, is_output: Mapping[str, bool]) -> dict[str, Label]:
    """Labels by port for a group of signals, such as `tdata` of the port ``m_axis_tdata``. Empty if it is no AXI bus.

    A bus that lacks a signal, has a strange one, or has one that goes the wrong way is refused.
    """
    protocol = next((p for p in _PROTOCOLS if _HANDSHAKES & set(p.signals) & set(is_output)), None)
    if protocol is None:
        return {}
    if missing := [s for s in protocol.signals if s not in is_output and s not in protocol.optional]:
        raise ValueError(f"the {protocol.title} bus {bus} has no {missing[0]}")
    if strange := [signal for signal in is_output if signal not in protocol.signals]:
        raise ValueError(f"the bus {bus} has {strange[0]}, which is no signal of {protocol.title}")
    first = protocol.from_initiator[0]
    for signal in is_output:
        if (is_output[signal] == is_output[first]) != (signal in protocol.from_initiator):
            raise ValueError(f"on the {protocol.title} bus {bus}, {signal} goes the wrong way for its {first}")
    return {
        f"{bus}_{signal}": _label(
            f"{protocol.interface} {bus} {signal.upper()}", protocol.parameters * (signal == first)
        )
        for signal in is_output
    }


def with_labels(rtlil: str, labels: Mapping[str, Label]) -> str:
    """Put the labels on the ports of a netlist's first module, which is its top.

    `Signal(attrs=...)` would not do: Amaranth gives all signals on one net the same attributes, and AWREADY is often
    the same net as WREADY.
    """

    def labelled(wire: re.Match[str]) -> str:
        return "".join(f'  attribute \\{key} "{value}"\n' for key, value in labels.get(wire[1], {}).items()) + wire[0]

    top, end, others = rtlil.partition("\nend\n")
    return re.sub(r"(?m)^  wire .* (?:input|output) \d+ .*\\(\S+)$", labelled, top) + end + others


def check_labels(verilog: str, labels: Mapping[str, Label]) -> None:
    """Hold the ports of the first module, as Vivado will read them, to `labels`."""
    found = {
        port: dict(re.findall(r'(X_INTERFACE_\w+) = "(.*)"', attributes))
        for attributes, port in _VERILOG_PORT.findall(verilog.partition("endmodule")[0])
    }
    for port in (*labels, *found):
        if found.get(port) != labels.get(port, {}):
            raise RuntimeError(f"the port {port} came out labelled {found.get(port)}, not {labels.get(port, {})}")
