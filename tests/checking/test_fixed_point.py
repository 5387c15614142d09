"""Transforms, constellations and waveforms, which are judged by their error."""

import numpy as np
import pytest
from checking.copies import DESIGNS, copy_of, ghdl, icarus, verdicts

from narrowgate.golden import Grant, transmit
from narrowgate.golden.measure.bursts import fit_burst
from narrowgate.golden.measure.transforms import Transform
from narrowgate.host.checking import ErrorLimits, check_design
from narrowgate.host.checking.designs import best_form
from narrowgate.host.checking.map_file import MapFile
from narrowgate.host.checking.targets import forms_of
from narrowgate.host.hdl import HdlPort, Project, load_design

pytestmark = icarus
UPLINK = {"N": 128, "INPUTS": 12, "INVERSE": 1, "HALF_SHIFT": 1, "PREFIX": 1, "DIVISOR": 8}


def check(block, parameters, path=DESIGNS / "transform.v", **options):
    return check_design(block, Project(paths=[path], parameters=parameters), simulator="icarus", **options)


@pytest.mark.parametrize(
    ("block", "parameters", "findings"),
    [
        ("dft", {}, {"size": 12, "scale": 0.25, "output_order": "natural", "latency_cycles": 13, "headroom_bits": 1}),
        (
            "fft",
            {"N": 16, "REVERSED": 1, "DIVISOR": 1},
            {"size": 16, "output_order": "bit-reversed", "headroom_bits": 4},
        ),
        ("ifft", UPLINK, {"size": 128, "tones": 12, "half_shift": True, "prefixes": [10, *[9] * 6], "scale": 0.125}),
    ],
)
def test_a_transform_is_recognised_and_passes(block, parameters, findings):
    result = check(block, parameters)
    assert set(verdicts(result).values()) == {"pass"}, result.first_failure
    assert findings.items() <= result.findings.items()
    assert result.findings["peak_lsb"] <= 0.5 + 1e-6


def test_the_reference_is_the_standards_sum_with_its_prefix():
    sent = transmit(Grant(tones=12), b"hi")
    uplink = Transform(size=128, inverse=True, half_shift=True, prefixes=(10, *[9] * 6), tones=12)
    slot = np.concatenate([uplink(values, number) for number, values in enumerate(sent.grid[0])])
    assert np.allclose(slot, sent.waveform[:960])


@pytest.mark.parametrize(
    ("block", "parameters", "bug", "step"),
    [
        ("dft", {}, ("sum_re / DIVISOR;", "sum_re / DIVISOR + 40 * (sent == 5);"), "accuracy"),
        ("dft", {}, ("INVERSE ? TURN : -TURN", "TURN"), "transform"),
        ("dft", {}, ("(out_ready || !out_valid)", "1"), "stall"),
        ("ifft", UPLINK, ("symbol == 0 ? 10 : 9", "symbol < 2 ? 10 : 9"), "consecutive"),
    ],
)
def test_a_wrong_transform_fails(tmp_path, block, parameters, bug, step):
    result = check(block, parameters, copy_of("transform.v", tmp_path, *bug))
    assert result.first_failure.name == step
    if step == "accuracy":
        assert result.first_mismatch.index == 5
    if step == "transform":
        assert "It is an inverse transform of 12 points" in result.first_failure.detail


def test_a_limit_that_is_given_holds(tmp_path):
    path = copy_of("transform.v", tmp_path, "sum_re / DIVISOR;", "$floor(sum_re / DIVISOR) - 1;")
    passes = [
        check("dft", {}, path, limits=limits).passed
        for limits in (None, ErrorLimits(lsb=1.5), ErrorLimits(evm_percent=0.001))
    ]
    assert passes == [True, False, False]


@ghdl
def test_a_whole_symbol_on_arrays_with_no_clock(tmp_path):
    result = check_design("dft", DESIGNS / "dft_parallel.vhd")
    assert result.passed, result.first_failure
    assert (result.findings["size"], result.findings["scale"]) == (6, pytest.approx(0.5 / 6**0.5))
    assert not check_design("dft", copy_of("dft_parallel.vhd", tmp_path, "for n in 0 to 5", "for n in 0 to 4")).passed


def test_a_constellation_in_amaranth_on_a_scale_of_its_own(tmp_path):
    qpsk = {"settings": {"modulation": 1}}
    result = check("constellation", {"level": 1000}, DESIGNS / "qpsk.py", map=qpsk)
    assert (result.passed, result.findings["scale"]) == (True, pytest.approx(1000 * 2**0.5))
    wrong = copy_of("qpsk.py", tmp_path, "data_in[0], -self.level, self.level", "data_in[0], self.level, -self.level")
    assert check("constellation", {}, wrong, map=qpsk).first_failure.name == "known-answer"


@pytest.mark.exhaustive
def test_a_modulator_with_no_filter_is_right_but_for_the_mask(tmp_path):
    result = check("modulator", UPLINK)
    assert [name for name, verdict in verdicts(result).items() if verdict == "fail"] == ["mask"]
    assert result.findings["evm_percent"] < 0.1
    unfiltered = {"waveform": {"mask": False}}
    assert check("modulator", UPLINK, map=unfiltered).passed
    wrong = copy_of("transform.v", tmp_path, "sum_im = 0;", "sum_im = 0; if (symbol == 5) re[3] = 0;")
    assert check("modulator", UPLINK, wrong, map=unfiltered).first_failure.name == "waveform"


def test_halves_in_the_other_order_get_the_map_that_swaps_them(tmp_path):
    (tmp_path / "packed.v").write_text("""module packed_dft(input clk, rst, in_valid, input [31:0] in_data,
                                                          output in_ready, out_valid, output [31:0] out_data);
        transform inner(.clk(clk), .rst(rst), .in_valid(in_valid), .in_ready(in_ready), .out_valid(out_valid),
                        .out_ready(1'b1), .in_re(in_data[31:16]), .in_im(in_data[15:0]),
                        .out_re(out_data[31:16]), .out_im(out_data[15:0]));
        endmodule""")
    paths = [tmp_path / "packed.v", DESIGNS / "transform.v"]
    hint = check_design("dft", Project(paths=paths), simulator="icarus").hint
    assert 'i = "in_data[31:16]" and q = "in_data[15:0]" under [i]' in hint


def test_a_burst_is_lost_only_if_the_ideal_one_decodes():
    for rv, is_lost in ((0, True), (2, False)):
        grant = Grant(tones=12, modulation="16qam", tbs=2536, resource_units=5, rv=rv)
        sent = transmit(grant, np.random.default_rng(1).integers(2, size=2536))
        half_silent = sent.waveform * (np.arange(grant.samples) < grant.samples // 2)
        assert (fit_burst(sent.waveform, sent).is_lost, fit_burst(half_silent, sent).is_lost) == (False, is_lost)


@pytest.mark.parametrize("outputs", [{"i_out": 16, "q_out": 16}, {"data_out": 32}])
def test_wide_outputs_of_a_constellation_are_taken_for_i_and_q(outputs):
    ports = [HdlPort(name=name, is_input=True, width=2) for name in ("bits_in", "modulation")]
    ports += [HdlPort(name=name, is_input=False, width=width) for name, width in outputs.items()]
    assert best_form(forms_of("constellation"), ports, MapFile.read(None), {}).target.kind == "points"


def test_a_table_that_is_missing_is_named(tmp_path):
    path = copy_of("transform.v", tmp_path, "endmodule", 'localparam T = "twiddles.hex"; // "old.hex"\nendmodule')
    assert load_design(Project(paths=[path]), "dft").notes == ["Tables that it names were not found: twiddles.hex"]
