"""The ULX3S's netlist as the tools are given it, against the ECP5's data sheet and the board's schematic."""

import re
from fractions import Fraction

import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil

from narrowgate.golden import LutDesign
from narrowgate.host.building import build_board
from narrowgate.platforms.clocks.ecp5 import add_plls, choose_plls
from narrowgate.platforms.serial import open_tools


def clock_mhz(netlist, mhz):
    """What a netlist's PLLs make of an input, one after another. Each must be within the data sheet."""
    for cell in re.findall(r"cell \\EHXPLLL .*?\n  end", netlist, re.DOTALL):
        value = {name: int(number) for name, number in re.findall(r"parameter (?:signed )?\\(\w+) (\d+)\n", cell)}
        assert 'FEEDBK_PATH "CLKOP"' in cell
        assert all(1 <= value[f"{name}_DIV"] <= 128 for name in ("CLKI", "CLKOP", "CLKOS"))
        assert 1 <= value["CLKFB_DIV"] <= 80
        detector = Fraction(mhz) / value["CLKI_DIV"]
        feedback = detector * value["CLKFB_DIV"]
        oscillator = feedback * value["CLKOP_DIV"]
        assert 8 <= mhz <= 400
        assert 10 <= detector <= 400
        assert 400 <= oscillator <= 800
        mhz = oscillator / value["CLKOS_DIV"]
        assert all(3.125 <= output <= 400 for output in (feedback, mhz))
    return mhz


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """The files of a build, which is stopped as synthesis starts."""
    files = {}

    def keep_files(tool, arguments, folder):
        files.update({kind: (folder / f"narrowgate.{kind}").read_text() for kind in ("il", "lpf")})
        raise InterruptedError

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(open_tools, "run_yowasp", keep_files)
        with pytest.raises(InterruptedError):
            build_board("ulx3s", tmp_path_factory.mktemp("ulx3s"), design=LutDesign(allocations=("1",)))
    return files


def test_the_clock_is_exact_and_within_the_data_sheet(sources):
    assert clock_mhz(sources["il"], 25) == 48


def test_the_esp32s_boot_pin_is_held_high(sources):
    (port,) = re.findall(r'LOCATE COMP "(\w+)" SITE "L2"', sources["lpf"])
    buffer = re.search(r"module \\narrowgate\S*\.esp32_gpio0\n.*?\nend", sources["il"], re.DOTALL)[0]
    assert port in buffer
    assert re.findall(r"^connect \\(oe?)\S* 1'1", buffer, re.MULTILINE) == ["o", "oe"]


@pytest.mark.parametrize(("crystal", "wanted", "plls"), [(25, 50, 1), (12, 48, 1), (100, 12, 1), (25, 96, 2)])
def test_other_clocks_are_too(crystal, wanted, plls):
    m, pin = Module(), Signal()
    clock, _ = add_plls(m, pin, choose_plls(crystal * 10**6, wanted * 10**6))
    netlist = rtlil.convert(m, ports=[pin, clock])
    assert (clock_mhz(netlist, crystal), netlist.count("EHXPLLL")) == (wanted, plls)


@pytest.mark.parametrize(("crystal_hz", "wanted_hz"), [(8e6, 48e6), (25e6, 500e6), (25e6, 48_000_001)])
def test_a_clock_out_of_reach_is_refused(crystal_hz, wanted_hz):
    with pytest.raises(ValueError, match="cannot make"):
        choose_plls(int(crystal_hz), int(wanted_hz))
