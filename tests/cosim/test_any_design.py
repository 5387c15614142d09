"""Designs that are unlike our own blocks, through the public API alone."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pytest
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from narrowgate.cocotb_tests import (
    BLOCKS,
    Block,
    Frame,
    Scenario,
    Timing,
    dut_of,
    pack,
    simulate,
    stream_bench,
    verify_block,
)
from narrowgate.cocotb_tests.harness import simulators
from narrowgate.cocotb_tests.harness.beats import fields_of, unpack
from narrowgate.host.export import export_files
from narrowgate.host.synthesis import synthesize_blocks
from narrowgate.platforms import conversion
from support import needs

IQ = data.StructLayout({"i": signed(18), "q": signed(18), "last": 1})
#: Each simulator, and each driver. Icarus compiles at once.
WAYS = [
    {"simulator": "verilator"},
    pytest.param({"simulator": "icarus"}, marks=needs("iverilog")),
    pytest.param({"simulator": "icarus", "per_cycle": True}, marks=needs("iverilog")),
]


class Swapper(wiring.Component):
    """Swaps I and Q while `swap` is high, and counts its beats. It takes one in every `busy` + 1 cycles."""

    i: In(stream.Signature(IQ))
    o: Out(stream.Signature(IQ))
    swap: In(1)
    beats: Out(40)

    def __init__(self, busy=0, wrong_bit=None):
        self.busy, self.wrong_bit = busy, wrong_bit
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        waiting, sample = Signal(4), self.i.p
        m.d.comb += self.i.ready.eq((self.o.ready | ~self.o.valid) & (waiting == 0))
        m.d.sync += [self.o.valid.eq(self.o.valid & ~self.o.ready), waiting.eq(waiting - (waiting != 0))]
        with m.If(self.i.valid & self.i.ready):
            beat = Mux(self.swap, Cat(sample.q, sample.i, sample.last), sample.as_value())
            fault = 0 if self.wrong_bit is None else (self.beats == 7) << self.wrong_bit
            m.d.sync += [self.o.payload.eq(beat ^ fault), self.o.valid.eq(1), self.beats.eq(self.beats + 1)]
            m.d.sync += waiting.eq(self.busy)
        return m


def swapper_frames(beats=(12, 17, 20)):
    rng = np.random.default_rng(1)
    for swap, size, total in zip((0, 1, 1), (12, 5, 3), beats, strict=True):
        i, q = rng.integers(-(1 << 17), 1 << 17, (2, size))
        expected = pack(IQ, i=q, q=i) if swap else pack(IQ, i=i, q=q)
        yield Frame(f"swap {swap}", {"i": pack(IQ, i=i, q=q), "swap": swap}, {"o": expected, "beats": total})


def run(make, frames, way, **options):
    scenario = Scenario(name="s", frames=list(frames), cycle_limit=2000, **options)
    return simulate(dut_of(make, "design"), [scenario], **way)[0]


@pytest.mark.parametrize("way", WAYS)
def test_wide_iq_with_a_static_input_a_status_and_a_paced_source(way):
    outcome = run(lambda: Swapper(busy=3), swapper_frames(), way, input_pace={"i": 4}, resets=[9, 150])
    assert (outcome.mismatch, outcome.compared) == (None, 20 + 3)
    assert set(np.diff(outcome.records["i"]["cycle"][:12])) == {4}
    overrun = run(lambda: Swapper(busy=3), swapper_frames(), way, input_pace={"i": 3}).mismatch
    assert (overrun.kind, overrun.stage) == ("overrun", "i")
    wrong = run(lambda: Swapper(busy=3), swapper_frames((12, 17 + (1 << 39), 20)), way).mismatch
    assert (wrong.stage, wrong.frame, wrong.actual) == ("beats", "swap 1", {"beats": 17})


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("bit", "field"), [(35, "q"), (36, "last")])
def test_a_fault_in_a_top_bit_is_caught(way, bit, field):
    mismatch = run(lambda: Swapper(wrong_bit=bit), swapper_frames(), way, input_pace={"i": 2}).mismatch
    assert (mismatch.kind, mismatch.index) == ("value", 7)
    assert [name for name in mismatch.expected if mismatch.expected[name] != mismatch.actual[name]] == [field]


def register_of(shape, **kinds):
    class Register(wiring.Component):
        i: In(stream.Signature(shape, **kinds))
        o: Out(stream.Signature(shape, **kinds))

        def elaborate(self, platform):
            m = Module()
            if not kinds:
                m.d.comb += self.i.ready.eq(self.o.ready | ~self.o.valid)
            with m.If(self.i.ready):
                m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(self.i.payload)]
            return m

    return Register


@pytest.mark.parametrize("way", WAYS)
def test_a_plain_payload_of_thousands_of_bits(way):
    values = [0, 1, (1 << 2499) + 5, (1 << 2500) - 1, 1 << 63]
    outcome = run(register_of(2500), [Frame("wide", {"i": values}, {"o": values})], way, stall=0.5, idle=0.5)
    assert (outcome.mismatch, outcome.records["o"]["beat"].tolist()) == (None, values)
    wrong = run(register_of(2500), [Frame("wide", {"i": values}, {"o": [*values[:2], 5, *values[3:]]})], way).mismatch
    assert (wrong.index, wrong.actual) == (2, {"payload": values[2]})


@needs("iverilog")
@pytest.mark.parametrize("per_cycle", [False, True])
@pytest.mark.parametrize(("shape", "kinds"), [(signed(33), {}), (signed(64), {}), (signed(5), {"always_ready": True})])
def test_signed_payloads_and_streams_with_no_ready(per_cycle, shape, kinds):
    values = [-1, -(1 << shape.width - 1), (1 << shape.width - 1) - 1, 0]
    frames = [Frame("signed", {"i": values}, {"o": pack(shape, payload=values)})]
    outcome = run(
        register_of(shape, **kinds), frames, {"simulator": "icarus", "per_cycle": per_cycle}, pace=3 * (not kinds)
    )
    assert outcome.mismatch is None
    assert unpack(fields_of(shape), outcome.records["o"]["beat"])["payload"].tolist() == values


class Adder(wiring.Component):
    terms: In(8).array(2)
    total: Out(9)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.total.eq(self.terms[0] + self.terms[1])
        return m


@needs("iverilog")
def test_a_design_with_no_stream_and_no_clock():
    frames = [
        Frame("sum", {"terms_0": a, "terms_1": b}, {"total": total}) for a, b, total in ((1, 2, 3), (255, 255, 0))
    ]
    mismatch = run(Adder, frames, {"simulator": "icarus"}).mismatch
    assert (mismatch.expected, mismatch.actual) == ({"total": 0}, {"total": 510})


def test_pack_keeps_every_bit_or_says_that_it_cannot():
    layout = data.StructLayout({"low": 31, "middle": signed(33), "high": 70})
    beats = pack(layout, low=[1, 0], middle=[-1, 1], high=[1 << 69, 1])
    assert beats.tolist() == [1 | (1 << 33) - 1 << 31 | 1 << 133, 1 << 31 | 1 << 64]
    with pytest.warns(UserWarning, match="low does not fit in its 31 bits"):
        pack(layout, low=1 << 31, middle=0, high=0)
    with pytest.raises(ValueError, match="middle was not given"):
        pack(layout, low=0, high=0)


@pytest.mark.parametrize(
    ("frame", "options", "complaint"),
    [
        (Frame("", {"i": [1 << 37]}, {}), {}, "does not fit in its 37 bits"),
        (Frame("", {"swap": [0, 1]}, {}), {}, "one value for a frame"),
        (Frame("", {}, {}), {"input_pace": {"o": 2}}, "o is no input stream"),
        (Frame("", {}, {}), {"input_pace": {"i": 0}}, "1 or more cycles"),
    ],
)
def test_a_scenario_that_the_ports_cannot_carry_is_refused(frame, options, complaint):
    with pytest.raises(ValueError, match=complaint):
        run(Swapper, [frame], {}, **options)


@pytest.mark.parametrize("name", BLOCKS)
def test_each_blocks_answers_come_from_its_model(name):
    def broken(*arguments, **keywords):
        raise NotImplementedError

    with pytest.raises(NotImplementedError):
        verify_block(replace(BLOCKS[name], model=broken))


@dataclass(frozen=True)
class Width:
    bits: int = 6


def squares(rng, parameters, model):
    for size in (3, 1, 20):
        values = rng.integers(1 << parameters.bits, size=size)
        yield Frame(f"{size} values", {"i": values}, {"o": model(values)})


class Squarer(wiring.Component):
    def __init__(self, bits):
        super().__init__({"i": In(stream.Signature(bits)), "o": Out(stream.Signature(2 * bits))})

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.i.ready.eq(self.o.ready | ~self.o.valid)
        with m.If(self.i.ready):
            m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(self.i.payload * self.i.payload)]
        return m


SQUARER = Block(
    "squarer",
    "Squarer",
    "",
    np.square,
    lambda parameters: Squarer(parameters.bits),
    stream_bench(squares),
    parameters=Width(),
    timing=Timing(latency=(1, 1), interval=(1, 1)),
    multipliers=1,
)


@needs("iverilog")
def test_a_block_of_ones_own_has_parameters_and_is_held_to_its_timing():
    assert verify_block(SQUARER, Width(20), simulator="icarus").passed
    assert not verify_block(replace(SQUARER, model=np.abs), simulator="icarus").passed
    for timing, measured in ((Timing((2, 3), (1, 1)), {"latency": 1}), (Timing((1, 1), (2, 2)), {"interval": 1})):
        late = verify_block(replace(SQUARER, timing=timing), simulator="icarus").first_mismatch
        assert (late.kind, late.actual) == ("timing", measured)
    assert "Latency is 1 cycle" in export_files(SQUARER.with_parameters(bits=9))["narrowgate_squarer.v"]


def test_synth_holds_a_block_to_its_budget_of_multipliers(cli, monkeypatch):
    assert synthesize_blocks([SQUARER])[0].multipliers == 1
    monkeypatch.setitem(BLOCKS, "squarer", replace(SQUARER, multipliers=0))
    result = cli("synth", "squarer", "--set", "bits=4")
    assert result.status == 1
    assert "squarer has 1 multipliers, and may have 0" in result.err


@needs("iverilog")
@pytest.mark.parametrize(("generator", "check_value"), [("24b", 0x23EF52), ("16", 0x31C3), ("8", 0xEA)])
def test_the_crc_has_each_of_the_standards_generators(cli, generator, check_value):
    """The values are those of the CRC RevEng catalogue, for CRC-24/LTE-B, CRC-16/XMODEM and CRC-8/LTE."""
    result = verify_block(BLOCKS["crc"].with_parameters(generator=generator), simulator="icarus", scenario="one-frame")
    parity = result.outcomes[0].records["o"]["beat"][72:] & 1
    assert (result.passed, int("".join(map(str, parity)), 2)) == (True, check_value)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["verify", "crc", "--set", "width=3"], "it must be generator"),
        (["synth", "turbo", "--set", "generator=8"], "there is none to set"),
        (["export", "crc", "--set", "generator=32"], "24a, 24b, 16 or 8"),
    ],
)
def test_a_wrong_parameter_is_named(cli, words, complaint):
    assert complaint in cli(*words).err


def test_a_fall_back_to_icarus_says_so(monkeypatch, caplog):
    monkeypatch.setattr(simulators, "missing_tools", lambda name: ["a compiler"] * (name == "verilator"))
    with caplog.at_level(logging.WARNING):
        assert simulators.choose_simulator() == "icarus"
    assert "without a compiler, so Icarus" in caplog.text


def test_another_converter_does_not_get_the_cached_verilog(monkeypatch, tmp_path):
    monkeypatch.setenv("NARROWGATE_CACHE", str(tmp_path))
    identity = conversion.converter_identity()
    assert any("Yosys (" in part for part in identity)
    assert any("def with_explicit_defaults" in part for part in identity)
    for changed in (identity, identity, (*identity, "newer")):
        monkeypatch.setattr(conversion, "converter_identity", lambda changed=changed: changed)
        conversion.cached_verilog(Adder, "adder")
    assert len(list(tmp_path.glob("verilog/*/top.v"))) == 2
