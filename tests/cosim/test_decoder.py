"""The receiving half in gateware: a real modem's bursts, its cycles, other word lengths, and every block size."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from narrowgate.cocotb_tests import BLOCKS, Scenario, simulate, verify_block
from narrowgate.cocotb_tests.blocks.soft_bits import random_words, turbo_decoder_frame
from narrowgate.cocotb_tests.decoder_entries import DECODER_ENTRIES
from narrowgate.cocotb_tests.ladder import cycle_limit
from narrowgate.gateware.decoder.turbo import decoding_cycles
from narrowgate.golden import Grant, lut_waveform, receive, transmit
from narrowgate.golden.coding.qpp import QPP_PARAMETERS
from narrowgate.golden.decoder import DEFAULT_DECODER, DecoderDesign, fixed_turbo_decode
from narrowgate.golden.lut import DEFAULT_DESIGN
from narrowgate.golden.receiver import equalise_burst
from narrowgate.host.loopback import decode_in_gateware, loop_back
from narrowgate.host.synthesis import synthesize_blocks
from support import bits, grant_of, random_payload, reference_cases, reference_path


@pytest.mark.parametrize("case", reference_cases("vectors/modem/cases.json"))
def test_a_commercial_modem_decodes_in_gateware(case):
    recorded, grant = np.load(reference_path(f"vectors/modem/{case['waveform']}")), grant_of(case)
    heard = decode_in_gateware(grant, equalise_burst(recorded, receive(recorded, grant)))
    assert_array_equal(heard.bits, bits(case["payload"]))
    assert (heard.crc_ok, heard.mismatch) == (grant.format == 1, None)


@pytest.mark.parametrize(
    "grant",
    [
        Grant(tones=3, subcarrier=3, tbs=88, repetitions=16),
        Grant(spacing=3.75, subcarrier=47, tbs=16),
        Grant(format=2, spacing=3.75, scheduling_request=True),
    ],
    ids=str,
)
def test_the_loopback_returns_the_payload_and_not_another(grant):
    sent = transmit(grant, random_payload(grant))
    samples = lut_waveform(sent)
    assert loop_back(samples, sent, DEFAULT_DESIGN.delay).passed
    assert not loop_back(samples, transmit(grant, 1 - sent.payload), DEFAULT_DESIGN.delay).passed


def test_eight_iterations_take_at_most_40_cycles_for_each_bit():
    assert all(decoding_cycles(size, 8) <= 40 * size for size in QPP_PARAMETERS)
    rng, sizes = np.random.default_rng(1), (40, 256, 264, 2560)
    noise = (random_words(rng, (3, size + 4), 6) for size in sizes)
    frames = [turbo_decoder_frame("noise", soft, 8, DEFAULT_DECODER, fixed_turbo_decode) for soft in noise]
    scenario = Scenario(name="cycles", frames=[*frames, frames[0]], cycle_limit=cycle_limit(frames))
    (outcome,) = simulate(BLOCKS["turbo_decoder"].dut(), [scenario])
    starts = outcome.records["i"]["cycle"][np.cumsum([0, *(size + 4 for size in sizes)])]
    assert outcome.mismatch is None
    assert np.diff(starts).tolist() == [decoding_cycles(size, 8) for size in sizes]


@pytest.mark.slow
def test_other_word_lengths_and_a_short_window():
    design = DecoderDesign(soft_bits=4, extrinsic_growth=2, fraction_bits=0, window=16)
    result = verify_block("decoder", design, scenario="back-to-back")
    assert result.passed, str(result.first_mismatch)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [DecoderDesign(soft_bits=3, extrinsic_growth=0), DecoderDesign(soft_bits=8, window=512)]
)
def test_the_ends_of_the_word_lengths(design):
    result = verify_block("turbo_decoder", design)
    assert result.passed, str(result.first_mismatch)


class ShortMetrics(DecoderDesign):
    metric_bits = DEFAULT_DECODER.metric_bits - 1


@pytest.mark.slow
def test_the_bench_notices_metrics_that_are_a_bit_too_short():
    assert verify_block("turbo_decoder", ShortMetrics(), scenario="back-to-back").first_mismatch.kind == "value"


@pytest.mark.slow
@pytest.mark.parametrize("block", [block for block in DECODER_ENTRIES if block.corners], ids=lambda block: block.name)
def test_every_block_size_with_stalls_and_resets(block):
    rng = np.random.default_rng(5)
    frames = list(block.corners(rng, block.parameters, block.model))
    usual = Scenario(name="", frames=[], cycle_limit=1, idle=0.3, stall=0.3)
    scenarios = [
        replace(usual, name=f"size-{n}", frames=[frame], cycle_limit=cycle_limit([frame], 3), resets=[int(moment)])
        for n, frame in enumerate(frames)
        for moment in rng.integers(3, frame.count("i") + frame.extra_cycles, size=1)
    ]
    assert [str(outcome.mismatch) for outcome in simulate(block.dut(), scenarios) if outcome.mismatch] == []


@pytest.mark.slow
def test_the_turbo_decoder_keeps_to_its_budget():
    (cost,) = synthesize_blocks(["turbo_decoder"])
    assert (cost.lut <= 2000, cost.dsp, cost.ram_kbit <= 250) == (True, 0, True), cost


@pytest.mark.exhaustive
def test_the_decoder_reaches_60_mhz_on_ecp5():
    assert synthesize_blocks(["decoder"], "ecp5")[0].fmax_mhz >= 60
