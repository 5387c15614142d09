"""The comment at the top of an export, held to the Verilog below it."""

import re

import pytest

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.golden import LutDesign
from narrowgate.host.export import export_files

SMALL = LutDesign(allocations=("1", "nprach"))


@pytest.fixture(scope="module", params=["core", *BLOCKS])
def exported(request):
    """The name, the comment, and the top module."""
    module = f"narrowgate_{request.param}"
    text = export_files(request.param, SMALL)[f"{module}.v"]
    top = re.search(rf"^module {module}\b.*?^endmodule", text, re.M | re.S)[0]
    return request.param, re.match(r"(//.*\n)+", text)[0], top


def test_it_lists_the_modules_own_ports(exported):
    _, comment, top = exported
    declared = re.findall(r"^  (input|output) (?:signed )?(\[\d+:0\])? ?(\w+);", top, re.M)
    assert len(declared) > 4
    assert sorted(re.findall(r"^//   (input|output) +(\[\d+:0\])? +(\w+)", comment, re.M)) == sorted(declared)


def test_it_gives_each_inputs_fields_the_bits_that_the_verilog_does(exported):
    name, comment, top = exported
    listed, port = set(), None
    for found in re.finditer(r"^//   (?:in|out)put.* (\w+)$|^// +(\[[\d:]+\]) +([\w.\[\]]+)", comment, re.M):
        port = found[1] or port
        listed |= {(port, found[3], found[2])} if found[2] else set()
    inputs = "|".join(re.findall(r"^  input .*?(\w+);", top, re.M))
    sliced = set(re.findall(rf"assign \\({inputs})\.(\S+)  = \1(\[[\d:]+\]);", top))
    groups = {"nprach", *(f"nprach[{n}]" for n in range(6))}  # their own fields are listed in their place
    assert {entry for entry in sliced if entry[1] not in groups} <= listed
    assert listed
    if name == "core":
        assert {("m_axis_tdata", "i", "[15:4]"), ("m_axis_tdata", "q", "[31:20]")} <= listed
    if name == "transmitter":
        assert ("grant__payload", "nprach[5].repetitions", "[151:149]") in sliced


def test_it_explains_every_port_and_the_timing_in_ascii(exported):
    _, comment, _ = exported
    assert comment.isascii()
    explained = re.search(r"^// Ports:\n(.*?)^// Timing: ", comment, re.M | re.S)[1]
    names = re.findall(r"^//   (?:in|out)put +\S* +(\w+)$", comment, re.M)
    buses = {re.sub(r"__.*|(?<=^[sm]_axi)_.*|_t(data|last|valid|ready)$", "", name) for name in names}
    assert buses
    assert not [bus for bus in buses if not re.search(rf"\b{bus}\b", explained)]


def test_it_gives_the_timing_that_the_benches_hold_the_block_to():
    comment = " ".join(re.findall(r"^// (.*)", export_files("turbo")["narrowgate_turbo.v"], re.M))
    assert str(BLOCKS["turbo"].timing_for()) in comment
