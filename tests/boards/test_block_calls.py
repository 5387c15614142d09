"""Every block can be called like its model. The frames are played by the simulator here, and by boards elsewhere."""

from dataclasses import replace

import numpy as np
import pytest

from narrowgate.cocotb_tests import BLOCKS, Scenario, simulate
from narrowgate.cocotb_tests.blocks.decoder import heard
from narrowgate.cocotb_tests.calling import Calling
from narrowgate.cocotb_tests.harness.beats import unpack
from narrowgate.cocotb_tests.ladder import cycle_limit
from narrowgate.golden import Grant, NprachResource, Preamble, lut_waveform, transmit
from narrowgate.golden.decoder import DEFAULT_DECODER, EqualisedSymbols, decode_symbols
from narrowgate.golden.receiver import PolarCode
from narrowgate.golden.timing.marks import joined, marked_chunks
from narrowgate.golden.timing.segmenter import SegmentEntry

REPEATED = Grant(tones=6, tbs=56, repetitions=8, rnti=77, cell_id=5, slot=4)
POSTPONED = Grant(format=2, subcarrier=3, repetitions=4, slot=14, nprach=(NprachResource(period=40, subcarriers=48),))
POLAR = Grant(tones=1, tbs=16, resource_units=1, code="polar")


class Simulated:
    """A block's call, with all that it played."""

    def __init__(self, name):
        self.block, self.frames = BLOCKS[name], []
        self.calling = Calling(self.block.parameters_for(), self.block.model, self.play)

    def play(self, frames):
        self.frames += frames
        dut = self.block.dut()
        (outcome,) = simulate(dut, [Scenario(name="call", frames=frames, cycle_limit=cycle_limit(frames))])
        parts = np.split(outcome.records["o"]["beat"], np.cumsum([frame.count("o") for frame in frames])[:-1])
        return [unpack(next(port for port in dut.ports if port.name == "o").fields, part) for part in parts]

    def __call__(self, *arguments, **keywords):
        return self.block.call(self.calling, *arguments, **keywords)


def payloads(grant, *batch):
    return np.random.default_rng(1).integers(2, size=(*batch, grant.tbs))


def test_every_block_has_a_call():
    assert [name for name, block in BLOCKS.items() if block.call is None] == []


@pytest.mark.parametrize(
    ("name", "grant"),
    [
        *((name, REPEATED) for name in ("crc", "turbo", "rate_match", "interleaver", "scrambler", "dmrs")),
        ("constellation", Grant(tones=12, modulation="16qam", tbs=256, resource_units=1)),
        ("polar_encoder", POLAR),
        *((name, POSTPONED) for name in ("block_code", "scheduler", "constellation", "dmrs")),
    ],
    ids=str,
)
def test_a_block_stands_in_for_its_stage_of_a_batch(name, grant):
    block, bits = Simulated(name), payloads(grant, 2, 2)
    found, expected = transmit(grant, bits, stages={name: block}), transmit(grant, bits)
    assert block.frames
    assert np.array_equal(found.scrambled, expected.scrambled)
    np.testing.assert_allclose(found.waveform, expected.waveform, atol=1e-9)


@pytest.mark.parametrize("name", ["mapper", "modulator"])
@pytest.mark.parametrize("grant", [REPEATED, POSTPONED, Grant(tones=1, tbs=24, modulation="qpsk")], ids=str)
def test_a_block_stands_in_within_the_lut_modulator(name, grant):
    block, burst = Simulated(name), transmit(grant, payloads(grant))
    assert np.array_equal(lut_waveform(burst, stages={name: block}), lut_waveform(burst))
    assert block.frames


@pytest.mark.parametrize("preamble", [Preamble(n_init=5, repetitions=2), Preamble(format=2, n_init=31)], ids=str)
def test_the_preambles_hops(preamble):
    assert Simulated("nprach")(**preamble.to_dict()).subcarriers.tolist() == preamble.subcarriers.tolist()


def test_the_whole_transmitter():
    burst = transmit(Grant(tones=12, tbs=16), b"hi")
    assert np.array_equal(Simulated("transmitter")(burst), lut_waveform(burst))


def noisy(grant, margin_db, seed):
    rng = np.random.default_rng(seed)
    rows = [heard(rng, transmit(grant, bits), margin_db, DEFAULT_DECODER) for bits in payloads(grant, 6)]
    return EqualisedSymbols(*np.stack(rows, axis=1))


@pytest.mark.parametrize(
    "name", ["demapper", "combiner", "descrambler", "deinterleaver", "rate_recover", "turbo_decoder", "decoder"]
)
def test_a_block_stands_in_for_its_stage_of_the_decoder_with_harq(name):
    block, kept, verdicts = Simulated(name), 0, []
    for number, grant in enumerate([REPEATED, replace(REPEATED, rv=2), REPEATED]):
        symbols = noisy(grant, -2.5, number)
        found, expected = (decode_symbols(grant, symbols, 4, kept, stages=each) for each in ({name: block}, None))
        for ours, theirs in zip(expected, found, strict=True):
            assert np.array_equal(ours, theirs)
        kept, verdicts = found.soft, [*verdicts, found.crc_ok.mean()]
    assert block.frames
    assert verdicts[0] < 0.5 < verdicts[-1]


def test_the_decoder_gives_an_acks_soft_decision_and_cannot_load_a_strange_buffer():
    block, symbols = Simulated("decoder"), noisy(POSTPONED, 0, 0)
    for ours, theirs in zip(decode_symbols(POSTPONED, symbols), block(POSTPONED, symbols), strict=True):
        assert np.array_equal(ours, theirs)
    with pytest.raises(ValueError, match="cannot be loaded"):
        block(REPEATED, noisy(REPEATED, 0, 0), 8, np.ones((3, 84), int))


def test_the_polar_decoder_stands_in():
    block, sent = Simulated("polar_decoder"), transmit(POLAR, payloads(POLAR, 8))
    llrs = 1.0 - 2.0 * sent.coded[:, 0] + np.random.default_rng(2).normal(size=sent.coded[:, 0].shape)
    codes = [PolarCode(algorithm="bp-fixed", iterations=9, stages=each) for each in ({"polar_decoder": block}, {})]
    for ours, theirs in zip(*(code.decode(POLAR, llrs) for code in codes), strict=True):
        assert np.array_equal(ours, theirs)
    assert len(block.frames) == 8


def test_the_timing_blocks():
    def same(name, *arguments):
        found, expected = (joined(each(*arguments)) for each in (Simulated(name), BLOCKS[name].model))
        assert found.tolist() == expected.tolist()
        return found

    beats = joined(marked_chunks(transmit(Grant(tones=12, tbs=16), b"hi")))
    cut = same("segmenter", [beats], [SegmentEntry(900, 0, 5000), SegmentEntry(0, -3, -70_000)])
    same("shifter", [same("timeline", [(1040, [cut]), (None, [cut])], 1000)])
    grant = replace(POSTPONED, sounding=1, segment_ms=2, segment_gap=1)
    causes = {"sounding": 1, "segment_ms": 2, "segment_gap": 1}
    assert np.array_equal(Simulated("puncturer")(grant.schedule, grant.numerology, **causes), grant.punctured)


def test_a_stage_that_the_chain_lacks_is_named():
    with pytest.raises(ValueError, match="a stage here must be crc, turbo"):
        transmit(REPEATED, b"", stages={"decoder": print})
