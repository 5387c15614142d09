"""The bench must fail, and say why, for each way in which a design can be wrong."""

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring

from narrowgate.cocotb_tests import BLOCKS, Dut, Frame, Scenario, ToolError, dut_of, simulate, verify_bursts
from narrowgate.gateware import Scrambler, Transmitter
from narrowgate.golden import Grant, transmit
from narrowgate.platforms.tools.cache import cached
from support import needs

needs_icarus = needs("iverilog")

#: A register on a stream, with a place for each kind of mistake.
REGISTER = """
module register(input clk, input rst, input [1:0] i__payload, input i__valid, output i__ready,
                output reg [1:0] o__payload, output reg o__valid, input o__ready);
  reg [7:0] n;
  assign i__ready = {ready};
  always @(posedge clk) begin
    if (o__ready) o__valid <= 0;
    if (i__valid && i__ready) n <= n + 1;
    if ({loads}) begin o__valid <= {valid}; o__payload <= {payload}; end
    if (rst) begin o__valid <= 0; n <= 0; end
    {extra}
  end
endmodule
"""
SOUND = {
    "ready": "o__ready || !o__valid",
    "loads": "i__ready",
    "valid": "i__valid",
    "payload": "i__payload",
    "extra": "",
}
BEATS = np.array([0, 1] * 10 + [2], np.uint32)


def play(per_cycle=False, options=None, **mistakes):
    dut = Dut("register", {"register.v": REGISTER.format(**SOUND | mistakes)}, BLOCKS["crc"].dut().ports)
    frame = Frame("alternating", {"i": BEATS}, {"o": BEATS})
    scenario = Scenario(name="s", frames=[frame], cycle_limit=500, **options or {})
    return simulate(dut, [scenario], simulator="icarus", per_cycle=per_cycle)[0]


@needs_icarus
@pytest.mark.parametrize("per_cycle", [False, True])
@pytest.mark.parametrize(
    ("kind", "index", "mistakes", "options"),
    [
        (None, None, {}, {"idle": 0.5, "stall": 0.5, "resets": [7]}),
        ("value", 5, {"payload": "i__payload ^ (n == 5)"}, {}),
        ("missing", 20, {"valid": "i__valid && n < 20"}, {}),
        ("extra", 21, {"valid": "i__valid || n == 21"}, {}),
        ("unstable", 0, {"loads": "1"}, {"stall": 0.5, "waits_for_valid": True}),
        ("unknown", 3, {"payload": "n == 3 ? 2'bx : i__payload"}, {}),
        ("underrun", None, {}, {"idle": 0.9, "pace": 2}),
    ],
)
def test_each_kind_of_mistake_is_named(per_cycle, kind, index, mistakes, options):
    mismatch = play(per_cycle, options, **mistakes).mismatch
    assert (mismatch and mismatch.kind) == kind
    if index is not None:
        assert (mismatch.stage, mismatch.index) == ("o", index)


@needs_icarus
@pytest.mark.parametrize("per_cycle", [False, True])
@pytest.mark.parametrize(
    ("mistakes", "signal"),
    [
        ({"payload": "{1'bx, i__payload[0]}"}, "o__payload.last"),
        ({"valid": "1'bz"}, "o__valid"),
        ({"ready": "1'bx"}, "i__ready"),
    ],
)
def test_an_unknown_signal_is_named(per_cycle, mistakes, signal):
    assert f"{signal} is X or Z" in str(play(per_cycle, **mistakes).mismatch)


@needs_icarus
def test_a_time_out_gives_the_last_transfer_on_each_stream():
    mismatch = play(ready="n < 5", valid="0").mismatch
    assert mismatch.transfers == {"i": {"beats": 5, "cycle": 5}, "o": {"beats": 0, "cycle": None}}
    assert str(mismatch).endswith("The last transfers: i, beat 4 in cycle 5; o, none")


@needs_icarus
def test_a_simulation_that_ends_early_gives_no_verdict():
    with pytest.raises(ToolError, match=r"ended before|did not report"):
        play(extra="if (n == 4) $finish;")


@needs_icarus
def test_a_compiler_error_is_quoted():
    with pytest.raises(ToolError, match=r"register\.v:\d+"):
        play(payload="no_such_wire")


def test_no_scenario_is_no_pass():
    with pytest.raises(ValueError, match="no scenario"):
        simulate(BLOCKS["crc"].dut(), [])


class ScramblerWithAWrongBit(Scrambler):
    def elaborate(self, platform):
        m = Module()
        m.submodules.sound = sound = Scrambler()
        wiring.connect(m, wiring.flipped(self), sound)
        sent = Signal(16)
        m.d.sync += sent.eq(sent + (self.o.valid & self.o.ready))
        m.d.comb += self.o.p.bit.eq(sound.o.p.bit ^ (sent == 37))
        return m


@needs_icarus
def test_the_first_bad_stage_of_a_transmission_is_blamed():
    dut = dut_of(lambda: Transmitter(replacements={"scrambler": ScramblerWithAWrongBit()}), "transmitter")
    sent = transmit(Grant(format=2, repetitions=4), True)
    result = verify_bursts([sent], dut=dut, simulator="icarus")
    mismatch = result.first_mismatch
    assert not result.passed
    assert (mismatch.stage, mismatch.index) == ("scrambler", 37)
    assert mismatch.expected["bit"] == sent.scrambled.ravel()[37] == 1 - mismatch.actual["bit"]
    assert mismatch.cycle == result.outcomes[0].records["scrambler"]["cycle"][37]


def test_a_failed_build_leaves_nothing_in_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NARROWGATE_CACHE", str(tmp_path))

    def fail(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("kind", ["a"], fail)
    built = cached("kind", ["a"], lambda folder: (folder / "whole").touch())
    assert [path.name for path in built.iterdir()] == ["whole"]
    assert cached("kind", ["a"], fail) == built
    assert cached("kind", ["b"], lambda folder: None) != built
