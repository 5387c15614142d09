"""Each long check on a small scale, with a fault that it must find."""

from dataclasses import replace

import pytest

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.cocotb_tests.coverage import functional_coverage
from narrowgate.cocotb_tests.sweep import plan_sweep, sweep_case
from narrowgate.golden import LutDesign
from narrowgate.golden.lut import DEFAULT_DESIGN
from narrowgate.golden.uplink import block_sizes
from narrowgate.host.signoff import prove_blocks, run_mutants, run_sweep, sweeping, verify_gates
from narrowgate.host.synthesis import synthesize_blocks
from narrowgate.platforms.equivalence import is_equivalent
from narrowgate.platforms.formal import prove_handshake
from narrowgate.platforms.mutation import describe_mutation, prepare

SMALL = LutDesign(allocations=("1", "nprach"))
#: Its second register is never read while it differs from the first.
REDUNDANT = """module twin(input clk, input rst, input a, output y);
  reg p = 0, q = 1;
  always @(posedge clk) begin p <= a; q <= !a; end
  assign y = p & !q;
endmodule"""


def test_the_plan_has_every_size_and_hits_every_bin():
    cases = plan_sweep(DEFAULT_DESIGN)
    sizes = {(g.tones, g.tbs, g.resource_units) for case in cases if hasattr(g := case.signal, "tbs")}
    assert sizes >= {(tones, size.tbs, size.resource_units) for tones in (1, 3, 6, 12) for size in block_sizes(tones)}
    assert len(cases) >= 1000
    assert not any(point.missed for point in functional_coverage((c.features for c in cases), DEFAULT_DESIGN))
    assert all(point.missed for point in functional_coverage([cases[0].features], DEFAULT_DESIGN))
    assert sweep_case("sweep-990", DEFAULT_DESIGN, 1).signal == cases[989].signal


@pytest.mark.exhaustive
def test_a_sweep_resumes_and_finds_a_wrong_table_entry(monkeypatch):
    cases = [case for case in plan_sweep(SMALL, at_least=1) if case.signal.samples < 20_000][:25]
    monkeypatch.setattr(sweeping, "plan_sweep", lambda *arguments: cases)
    result = run_sweep(SMALL)
    assert (result.row.passed, result.passed, result.transmissions) == (True, False, 25)
    assert 0 < sum(len(part.missed) for part in result.lines) < sum(part.branches for part in result.lines) / 2

    wrong = BLOCKS["transmitter"].dut(replace(SMALL, word_length=11))
    assert run_sweep(SMALL, dut=wrong).row.first_mismatch.stage == "o"
    monkeypatch.setattr(sweeping, "simulate", None)
    assert run_sweep(SMALL) == result


def test_a_weaker_bench_kills_fewer_mutants():
    whole, weak = (run_mutants(20, ["block_code"], scenarios=names) for names in (None, ["one-frame"]))
    assert whole.passed
    assert weak.count("survived") > 0
    assert weak.count("equivalent") == whole.count("equivalent")


def test_only_a_mutant_that_cannot_be_seen_is_equivalent():
    netlist = prepare({"twin.v": REDUNDANT}, "twin", 100, 1)
    on_the_and = [mutation for mutation in netlist.mutations if "$and" in mutation and "-port A" in mutation]
    verdicts = {mutation.split()[1]: is_equivalent(netlist, mutation) for mutation in on_the_and}
    assert verdicts == {"const1": True, "const0": False, "inv": False}
    assert "bit 0 of port A inverted in the and at line 4, which leads to y" in {
        describe_mutation(netlist, mutation) for mutation in on_the_and
    }


def test_a_handshake_is_proved_and_a_broken_one_refuted():
    assert [proof.verdict for proof in prove_blocks(["scrambler"])] == ["proved"]
    careless = """module crc(input clk, rst, input [1:0] i__payload, input i__valid, o__ready, output i__ready,
                             output reg [1:0] o__payload, output reg o__valid);
      assign i__ready = o__ready;
      always @(posedge clk) begin o__valid <= !rst && (i__valid || o__valid); o__payload <= i__payload; end
    endmodule"""
    proof = prove_handshake({"crc.v": careless}, "crc", BLOCKS["crc"].dut().ports)
    assert (proof.verdict, proof.rule) == ("refuted", "o_payload_holds")


def test_gates_with_block_ram_pass_their_bench():
    """The interleaver's table has a width that needs padding, which Yosys 0.71 gets wrong if left to itself."""
    assert verify_gates("turbo").passed


@pytest.mark.slow
def test_the_transmitter_is_small_and_fast():
    (xc7,), (ecp5,) = (synthesize_blocks(["transmitter"], target) for target in ("xc7", "ecp5"))
    assert (xc7.dsp, ecp5.dsp) == (0, 0)
    assert xc7.lut < 1400
    assert ecp5.fmax_mhz >= 80


def test_the_command_reports_a_sign_off(cli, tmp_path):
    result = cli("verify", "block_code", "--formal", "--json")
    assert (result.status, result.json["formal"]["proofs"][0]["verdict"]) == (0, "proved")
    assert "proved by induction" in (tmp_path / "narrowgate-report" / "index.html").read_text()
    assert cli("verify", "crc", "--sweep").status == cli("verify", "--mutants", 0).status == 2
