"""The emitted Verilog has names that a person can follow."""

import re

import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring

from narrowgate import gateware
from narrowgate.cocotb_tests import BLOCKS
from narrowgate.gateware import Core, RateMatcher, Transmitter, to_verilog
from narrowgate.golden import LutDesign
from narrowgate.host.codesign import shell_for
from narrowgate.platforms.conversion import cached_verilog
from narrowgate.platforms.tops import Ad9361Top, RfsocTop, SerialTop

# The tops differ only around the core, so the smallest core will do for them.
SMALL = LutDesign(allocations=("1", "nprach"))
OTHER_DESIGNS = {
    "core": Core,
    "timed_core": lambda: Core(SMALL, timed=True),
    "shell": lambda: shell_for("crc").axi(),
    "serial_top": lambda: SerialTop(SMALL, 24_000_000),
    "ad9361_top": lambda: Ad9361Top(SMALL),
    "rfsoc_top": lambda: RfsocTop(SMALL),
    "polar_in_groups": lambda: Transmitter(LutDesign(code="polar", group_size=3, allocations=("3@0",))),
}


def nameless(verilog):
    """Each `reg` whose name a tool made up, and each signal of any kind that the source forgot to name."""
    regs = re.findall(r"^\s*reg (?:signed )?(?:\[\d+:\d+\] )?([^\s;]+)", verilog, re.M)
    assert regs
    made_up = {name for name in regs if re.search(r"\$|^_\d+_$|^unused_reg", name)}
    return made_up | set(re.findall(r"\\\$(?:signal|like)\S*", verilog))


def verilog_of(block):
    return "".join(BLOCKS[block].dut().sources.values())


@pytest.mark.parametrize("name", BLOCKS)
def test_no_block_has_a_nameless_register(name):
    assert not nameless(verilog_of(name))


@pytest.mark.parametrize("name", OTHER_DESIGNS)
def test_no_core_or_board_top_has_a_nameless_register(name):
    assert not nameless(cached_verilog(OTHER_DESIGNS[name], name))


def test_a_register_that_the_source_forgot_to_name_would_be_found():
    m, o = Module(), Signal(4)
    first, second = Signal(4), Signal(4)  # Amaranth finds no name for the first of a tuple
    m.d.sync += [first.eq(first + 1), second.eq(first), o.eq(second)]
    assert nameless(to_verilog(m, "careless", [o]))


def test_made_up_registers_are_named_after_what_they_serve():
    verilog = to_verilog(RateMatcher(), "rate_match")
    assert "row <= row_next;" in verilog
    assert "streams__read_reg <= streams[" in verilog
    assert r"assign \o__payload.last  = o__payload_last_reg;" in verilog
    assert re.search(r"casez \(fsm_state\)\s+2'h0: // Store\s+i__ready = 1'h1;", verilog)


def test_a_parent_knows_each_port_by_its_stages_name():
    chain = re.search(r"module \\transmitter\.chain \(.*?endmodule", verilog_of("transmitter"), re.S)[0]
    assert re.search(r"\.i__ready\(turbo__i__ready\)|\.i__ready\(crc__o__ready\)", chain)


def components(base=wiring.Component):
    for kind in base.__subclasses__():
        if kind.__module__.startswith(gateware.__name__):
            yield kind
        yield from components(kind)


def test_each_components_docstring_has_its_ports_and_its_timing():
    kinds = list(components())
    assert Transmitter in kinds
    assert not [kind for kind in kinds if not re.search(r"^ *Ports.*^ *Timing: ", kind.__doc__, re.M | re.S)]
