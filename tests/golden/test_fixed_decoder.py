"""The integer twins of the receiving half, against outside answers and the floating decoder."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from narrowgate.golden import Grant, NprachResource, Receiver, receive, transmit
from narrowgate.golden.channel import complex_noise
from narrowgate.golden.coding import attach_crc, modulate, rate_recover, turbo_decode, turbo_encode
from narrowgate.golden.decoder import (
    DecoderDesign,
    EqualisedSymbols,
    add_copies,
    decode_symbols,
    descramble,
    fixed_turbo_decode,
    quantise_symbols,
    recover_rate,
    soft_demap,
)
from narrowgate.golden.decoder.design import SOFT_BITS
from narrowgate.golden.decoder.overflow import TRELLIS, largest_difference, state_spreads
from narrowgate.golden.receiver import FixedTurboCode, TurboCode, demodulate_known
from narrowgate.host.link import Link, decoder_losses, sweep
from support import bits, grant_of, random_payload, reference_cases, reference_path

FIXED = FixedTurboCode()


@pytest.mark.parametrize("case", reference_cases("vectors/modem/cases.json"))
def test_the_modems_bursts_decode(case):
    recorded = np.load(reference_path(f"vectors/modem/{case['waveform']}"))
    assert_array_equal(receive(recorded, grant_of(case), code=FIXED).bits, bits(case["payload"]))


@pytest.mark.parametrize("case", reference_cases("vectors/illysky/cases.json"))
def test_another_teams_transmissions_decode(case):
    grant = replace(grant_of(case), cyclic_shift=case.get("cyclic_shift", 0))
    waveform = np.load(reference_path(f"vectors/illysky/{case['waveform']}"))
    assert_array_equal(receive(waveform, grant, code=FIXED).bits, bits(case["payload"]))


@pytest.mark.parametrize("case", reference_cases("vectors/sonica/cases.json"))
def test_sonicas_scrambled_bits_decode(case):
    grant = grant_of(case)
    sent = modulate(bits(case["scrambled"]), grant.modulation)
    found = decode_symbols(grant, quantise_symbols(4 * sent[None, None], np.array(4), grant.modulation))
    assert found.crc_ok
    assert_array_equal(found.bits, bits(case["payload"]))


@pytest.mark.parametrize(("modulation", "count"), [("bpsk", 1), ("qpsk", 2), ("16qam", 4)])
def test_a_soft_bit_is_the_difference_of_the_nearest_points_distances(modulation, count):
    labels, snr = np.array(list(product((0, 1), repeat=count))), 1.1
    heard = complex_noise((1, 500, 1), 0.5, np.random.default_rng(1))
    distances = snr * np.abs(heard[0] - modulate(labels, modulation).T) ** 2
    nats = [distances[:, column == 1].min(axis=1) - distances[:, column == 0].min(axis=1) for column in labels.T]
    soft = soft_demap(quantise_symbols(heard * snr, np.array(snr), modulation), modulation)
    assert np.abs(soft - np.clip(64 * np.transpose(nats).ravel(), -512, 511)).max() <= 1.51


@pytest.mark.parametrize("snr", [30, 1e3, 1e9])
def test_a_strong_16qam_symbol_keeps_its_ring(snr):
    sent = np.array(list(product((0, 1), repeat=4))).ravel()
    symbols = quantise_symbols(modulate(sent, "16qam")[None, None] * snr, np.array(snr), "16qam")
    assert_array_equal(soft_demap(symbols, "16qam") < 0, sent)


def test_sums_saturate_and_are_otherwise_those_of_floating_point():
    soft = np.random.default_rng(2).integers(-100, 100, 400)
    assert_array_equal(
        recover_rate(soft, 40, 2, recover_rate(soft, 40)), rate_recover(soft, 40) + rate_recover(soft, 40, 2)
    )
    assert set(recover_rate(np.full(400, -300), 40).ravel()) == {-512}
    assert add_copies(np.repeat([500, 500, -100, -100], 72), 3, 4).tolist() == [311] * 72
    assert set(descramble(np.full(50, -512), 7)) == {-512, 511}


def test_long_words_decide_as_the_floating_decoder_does():
    """With one window only rounding is left between them, so they agree even on most bits that are wrong."""
    rng = np.random.default_rng(3)
    sent = attach_crc(rng.integers(0, 2, (50, 256)))
    soft = np.rint(20 * (1.0 - 2.0 * turbo_encode(sent) + 1.3 * rng.standard_normal((50, 3, 284)))).clip(-127, 127)
    ours = fixed_turbo_decode(soft.astype(int), 2, DecoderDesign(soft_bits=8, extrinsic_growth=3, window=512)).bits
    theirs = turbo_decode(soft, iterations=2).bits[:, :256]
    assert (theirs != sent[:, :256]).mean() > 0.05
    assert (ours != theirs).mean() < (theirs != sent[:, :256]).mean() / 5


def test_silence_does_not_pass_for_a_block_of_zeros():
    found = fixed_turbo_decode(np.zeros((3, 44), int))
    assert (found.crc_ok, found.iterations) == (False, 8)


@pytest.mark.parametrize(
    "grant",
    [
        Grant(tones=3, tbs=88, repetitions=8, rv=2, nprach=(NprachResource(period=40, subcarriers=48),)),
        Grant(spacing=3.75, modulation="bpsk", tbs=16, repetitions=2),
        Grant(tones=6, modulation="16qam", tbs=552),
    ],
    ids=str,
)
def test_symbols_and_llrs_lead_to_the_same_payload(grant):
    sent = transmit(grant, random_payload(grant))
    heard = demodulate_known(sent.grid[None], grant, np.ones(1), 0.1)
    assert_array_equal(FIXED.decode_equalised(grant, heard).bits, sent.payload)
    assert_array_equal(FIXED.decode(grant, FIXED.combine(grant, heard.soft_bits)).bits, sent.payload)


def test_harq_adds_up_what_fails_alone():
    grant = Grant(tones=12, tbs=208, resource_units=1)
    link = Link(signal=grant, sync="known", receiver=Receiver(code=FIXED))
    assert sweep(link, 3, 50, workers=1)[0].bler == 1
    assert sweep(replace(link, transmissions=2), 3, 50, workers=1)[0].bler < 0.1
    (point,) = sweep(replace(link, transmissions=4, sync="search"), 3, 1, workers=1)
    assert 0.2 < point.throughput <= 0.5


def test_the_loss_is_small_and_grows_with_short_words():
    link = Link(signal=Grant(tones=12, tbs=256, resource_units=3), sync="known")
    usual, short = decoder_losses(link, [DecoderDesign(), DecoderDesign(soft_bits=3, extrinsic_growth=0)], blocks=400)
    assert abs(usual.loss_db) < 0.1 < short.loss_db
    assert sweep(replace(link, receiver=Receiver(code=TurboCode())), usual.floating_db, 400, workers=1)[0].bler == (
        pytest.approx(0.1, abs=0.03)
    )


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: DecoderDesign(window=100), "window must be"),
        (lambda: fixed_turbo_decode(np.full((3, 44), 32)), "from -32 to 31"),
        (lambda: fixed_turbo_decode(np.zeros((3, 44))), "must be integers"),
        (lambda: fixed_turbo_decode(np.zeros((3, 45), int)), "not a turbo block size"),
        (lambda: decode_symbols(Grant(), EqualisedSymbols(*np.zeros((3, 143), int))), "has 144 symbols"),
        (lambda: decode_symbols(Grant(code="polar"), EqualisedSymbols(*np.zeros((3, 144), int))), "turbo code"),
        (lambda: quantise_symbols(np.full((1, 1, 1), np.nan), np.ones(1), "qpsk"), "finite"),
    ],
)
def test_bad_input_is_refused(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()


def test_the_trellis_is_the_encoders():
    block, state, parities = np.random.default_rng(4).integers(0, 2, 200), 0, []
    for bit in block:
        (branch,) = (b for b in TRELLIS if (b.start, b.bit) == (state, bit))
        state, parities = branch.end, [*parities, branch.parity]
    assert_array_equal(parities, turbo_encode(block)[1, :200])


def reachable_metrics(systematic, parity, head_start, backwards):
    """Every set of metrics, less that of state 0, that any inputs within those magnitudes can ever lead to."""
    start, end, bit, z = np.array(TRELLIS).T
    start, end = (end, start) if backwards else (start, end)
    x, p = np.array(list(product(range(-systematic, systematic + 1), range(-parity, parity + 1)))).T[..., None]
    seen = front = {(0,) * 8, (0, *[-head_start] * 7)}
    while front:
        paths = np.array(list(front))[:, None, start] + x * (1 - bit) + p * (1 - z)
        after = paths[..., np.argsort(end)].reshape(-1, 8, 2).max(axis=-1)
        front = set(map(tuple, (after - after[:, :1]).tolist())) - seen
        seen = seen | front
    return np.array(list(seen))


def test_no_input_takes_a_small_decoders_metrics_past_the_bound():
    """All inputs of all lengths, for words short enough to list every case."""
    limits = systematic, parity, _ = 2, 1, 3
    alphas, betas = (reachable_metrics(*limits, backwards) for backwards in (False, True))
    for metrics, backwards in ((alphas, False), (betas, True)):
        worst = [np.abs(metrics - metrics[:, np.arange(8) ^ d]).max() for d in range(8)]
        assert all(worst <= np.array(state_spreads(*limits, backwards=backwards)))
    alpha, beta = ((each[:, :, None] - each[:, None]).max(axis=0) for each in (alphas, betas))
    pairs = list(product(TRELLIS, repeat=2))
    apart = [alpha[a.start, b.start] + parity * (a.parity != b.parity) + beta[a.end, b.end] for a, b in pairs]
    merging = [
        each + systematic * (a.bit != b.bit)
        for each, (a, b) in zip(apart, pairs, strict=True)
        if a.start == b.start or a.end == b.end
    ]
    assert largest_difference(*limits) / 2 < max(apart + merging) <= largest_difference(*limits)


def test_the_metrics_of_every_design_hold_the_bound():
    assert largest_difference(32 + 63, 32, 128) == 508
    for soft_bits, growth in product(SOFT_BITS, range(4)):
        design, parity = DecoderDesign(soft_bits=soft_bits, extrinsic_growth=growth), 1 << soft_bits - 1
        assert largest_difference(parity + design.extrinsic_limit, parity, design.head_start) < 2 ** (
            design.metric_bits - 1
        )
