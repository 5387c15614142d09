# amaranth: UnusedElaboratable=no
"""What Vivado would make of a top level's ports, as the Tcl stand-in reads them."""

import re
import subprocess

import pytest
from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from narrowgate.gateware import axi_verilog
from narrowgate.gateware.core.axi import AXI_LITE, AXI_STREAM
from narrowgate.gateware.core.labels import check_labels, reset_label
from narrowgate.golden import LutDesign
from narrowgate.host.export import export_files
from narrowgate.platforms.tops import Ad9361Top, RfsocTop
from support import ROOT, needs

SMALL = LutDesign(allocations=("1",))
BYTES = wiring.Signature({"tdata": Out(8), "tuser": Out(3), "tvalid": Out(1), "tready": In(1)})


class OneNet(wiring.Component):
    """Every output is the port `x`, or a constant: as many ports as can be share a net."""

    def __init__(self, **members):
        super().__init__({"x": In(1), **members})

    def elaborate(self, platform):
        m = Module()
        for _, member, port in self.signature.flatten(self):
            if member.flow == Out and len(port) == 1:
                m.d.comb += port.eq(self.x)
        return m


def without(signature, name, **others):
    return wiring.Signature({**{key: member for key, member in signature.members.items() if key != name}, **others})


@pytest.fixture
def read_module(tmp_path):
    def read(verilog):
        (tmp_path / "top.v").write_text(verilog)
        (tmp_path / "read.tcl").write_text(
            "source [lindex $argv 0]; foreach names [read_module top.v narrowgate_core] { puts $names }"
        )
        command = ["tclsh", "read.tcl", ROOT / "tests" / "boards" / "vivado_module.tcl"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
        return [set(line.split()) for line in run.stdout.splitlines()]

    return read


@needs("tclsh")
@pytest.mark.parametrize(("dac", "pins", "buses"), [(False, [], []), (True, ["underflow"], ["m_dac"])])
def test_the_exported_core_has_whole_buses(read_module, dac, pins, buses):
    verilog = export_files("core", SMALL, dac=dac)["narrowgate_core.v"]
    assert read_module(verilog) == [{"aclk", "aresetn", "irq", *pins}, {"s_axi", "m_axis", *buses}]


@needs("tclsh")
def test_any_components_buses_are_labelled_though_their_ports_share_nets(read_module):
    component = OneNet(
        s_axi=In(AXI_LITE),
        m_axi=Out(without(AXI_LITE, "awaddr", awaddr=Out(32), awprot=Out(3))),
        lanes=Out(BYTES).array(2),
        inner=In(wiring.Signature({"samples": Out(AXI_STREAM)})),
        plain=Out(stream.Signature(8, always_ready=True)),
        irq=Out(1),
    )
    pins, buses = read_module(axi_verilog(component, clocks={"x": ("lanes_1",)}))
    assert buses == {"s_axi", "m_axi", "lanes_0", "lanes_1", "inner_samples"}
    assert pins == {"aclk", "aresetn", "irq", "x", "plain_payload", "plain_valid", "plain_ready"}


@needs("tclsh")
@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("s_axi AWREADY", "s_axi WREADY", "s_axi_awready is labelled s_axi WREADY"),
        ("m_axis TLAST", "m_dac TLAST", "m_axis_tlast is labelled m_dac TLAST"),
        ('X_INTERFACE_INFO = "xilinx.com:interface:aximm:1.0 s_axi BRESP"', "keep", "s_axi has no BRESP"),
        ("input m_axis_tready", "output m_axis_tready", "TREADY of m_axis goes the wrong way"),
        ("BUSIF s_axi:m_axis", "BUSIF s_axi", "m_axis needs one clock"),
        ("aclk CLK", "clk CLK", "aclk is labelled"),
    ],
)
def test_the_stand_in_notices_a_wrong_label(read_module, right, wrong, complaint):
    verilog = axi_verilog(OneNet(s_axi=In(AXI_LITE), m_axis=Out(AXI_STREAM)))
    with pytest.raises(AssertionError, match=complaint):
        read_module(verilog.replace(right, wrong))


@pytest.mark.parametrize(
    ("members", "clocks", "complaint"),
    [
        ({"s": In(without(AXI_LITE, "awready"))}, {}, "AXI4-Lite bus s has no awready"),
        ({"s": In(without(AXI_LITE, "", awlen=Out(8)))}, {}, "awlen, which is no signal of AXI4-Lite"),
        ({"m": Out(without(BYTES, "tready", tready=Out(1)))}, {}, "tready goes the wrong way"),
        ({"m": Out(BYTES), "m_tdata": In(1)}, {}, "both be named m_tdata"),
        ({"m": Out(BYTES)}, {"y": ()}, "y, which is not a port"),
        ({"m": Out(BYTES)}, {"x": ("n",)}, "the bus n, which is no AXI bus"),
    ],
)
def test_a_bus_that_cannot_work_is_refused(members, clocks, complaint):
    with pytest.raises(ValueError, match=complaint):
        axi_verilog(OneNet(**members), clocks=clocks)


def test_verilog_whose_labels_were_lost_or_moved_is_not_handed_out():
    label = '  (* X_INTERFACE_INFO = "xilinx.com:signal:reset:1.0 a RST" *)\n'
    label += '  (* X_INTERFACE_PARAMETER = "POLARITY ACTIVE_LOW" *)\n'
    check_labels(f"{label}  input a;\n  input b;\n", {"a": reset_label("a")})
    for verilog in ("  input a;\n", f"{label}  input a;\n{label}  input b;\n"):
        with pytest.raises(RuntimeError, match="came out labelled"):
            check_labels(verilog, {"a": reset_label("a")})


@pytest.mark.parametrize("top", [Ad9361Top, RfsocTop])
def test_every_synchronisers_flip_flops_are_marked(top):
    verilog = axi_verilog(top(SMALL))
    flip_flops = re.findall(r"(.*)\n(?:  output .*\n)?  reg (?:\S+ )?stage[01] =", verilog)
    # Two each for the reset, the underflow, the FIFO's two pointers and its own reset.
    assert flip_flops == ['  (* ASYNC_REG = "TRUE" *)'] * 10
