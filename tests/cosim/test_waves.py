"""A dump as Surfer's own reader, wellen, sees it."""

from itertools import groupby

import pytest

from narrowgate.cocotb_tests.harness import waves as readable
from support import needs

pywellen = pytest.importorskip("pywellen")

SIMULATORS = ["verilator", pytest.param("icarus", marks=needs("iverilog"))]


def dump(cli, block, simulator):
    done = cli("verify", block, "--scenario", "one-frame", "--simulator", simulator, "--waves", "w.vcd", "--no-report")
    assert done.status == 0
    waves = pywellen.Waveform("w.vcd")
    return {var.full_name.partition(".dut.")[2]: var for var in waves.all_vars()}


def values(var):
    return [value for value, _ in groupby(value for _, value in var.signal)]


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_states_have_names_and_payloads_have_fields(cli, simulator):
    signals = dump(cli, "modulator", simulator)
    states = ["Take_symbol", "Decode", "Prepare", "Rewind", "Rise", "Hold", "Fall", "Drain", "Take_symbol"]
    assert values(signals["sequencer.fsm_state_name"]) == states

    words = [(time, word) for time, word in signals["o__payload"].signal if isinstance(word, int)]
    assert len(words) > 100
    for field, shift in (("i", 0), ("q", 12)):
        var = signals[f"o__payload.{field}"]
        assert var.var_type == "Integer"
        assert all(var.signal.value_at(time) == word >> shift & 0xFFF for time, word in words)

    numbered = [name for name in signals if "$" in name]
    assert numbered
    assert all("temporaries." in name for name in numbered)


def test_a_state_of_one_bit_an_unknown_one_and_a_chunks_edge(tmp_path, monkeypatch):
    source = """module top(clk);
  (* enum_value_0 = "At rest" *)
  (* enum_value_1 = "Busy" *)
  reg fsm_state = 1'h0;
endmodule
"""
    header = "$scope module top $end\n$var reg 1 ! fsm_state $end\n$var reg 1 !! other $end\n$upscope $end\n"
    changes = "#0\nx!\n0!!\n#1\n0!\n#2\n1!!\n#3\n1!\n"
    (tmp_path / "raw.vcd").write_text(f"$timescale 1ns $end\n{header}$enddefinitions $end\n{changes}")
    monkeypatch.setattr(readable, "_CHUNK_BYTES", 2)
    readable.write_readable_waves(tmp_path / "raw.vcd", tmp_path / "w.vcd", {"top.v": source}, "top")
    waves = pywellen.Waveform(str(tmp_path / "w.vcd"))
    assert list(waves["top.fsm_state_name"].signal) == [(0, "x"), (1, "At_rest"), (3, "Busy")]
    assert list(waves["top.other"].signal) == [(0, 0), (2, 1)]
