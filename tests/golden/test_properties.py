"""Laws that the models obey for any input, each checked by a method other than the model's own."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from narrowgate.golden import lut_waveform, transmit
from narrowgate.golden.coding import attach_crc, channel_interleave, rate_match, scramble, turbo_encode
from narrowgate.golden.coding.qpp import QPP_PARAMETERS
from narrowgate.golden.lut import DEFAULT_DESIGN
from narrowgate.golden.measure import compare_with_ideal
from narrowgate.golden.uplink import add_cyclic_prefix, demodulate, inverse_fft
from strategies import bit_arrays, generators, grants
from support import random_payload

block_sizes = st.sampled_from(list(QPP_PARAMETERS))


@given(bit_arrays(st.integers(1, 2536)))
def test_a_block_with_its_crc_divides_by_the_generator(payload):
    generator = sum(1 << power for power in (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0))
    block = attach_crc(payload)
    remainder = int("".join(map(str, block)), 2)
    while remainder >> 24:
        remainder ^= generator << remainder.bit_length() - 25
    assert remainder == 0
    assert_array_equal(block[:-24], payload)


@given(bit_arrays(block_sizes))
def test_turbo_parities_obey_the_transfer_function(c):
    size = len(c)
    f1, f2 = QPP_PARAMETERS[size]
    d = turbo_encode(c)
    tails = d[:, size:].T.reshape(2, 3, 2)
    for x, z, tail in zip(
        (c, c[[(f1 * i + f2 * i * i) % size for i in range(size)]]), d[1:, :size], tails, strict=True
    ):
        # With the tails, x·(1 + D + D³) = z·(1 + D² + D³) to the last term: the encoder ends in state zero.
        x, z = np.append(x, tail[:, 0]), np.append(z, tail[:, 1])
        assert_array_equal(np.convolve(x, [1, 1, 0, 1]) % 2, np.convolve(z, [1, 0, 1, 1]) % 2)


@given(block_sizes, generators, st.sampled_from([0, 2]))
def test_rate_matching_sends_each_bit_once_in_a_lap(size, rng, rv):
    streams, lap = np.zeros((3, size + 4), np.uint8), 3 * (size + 4)
    streams[rng.integers(3), rng.integers(size + 4)] = 1
    first, second = np.flatnonzero(rate_match(streams, 2 * lap, rv))
    assert second - first == lap


@given(st.sampled_from([3, 6, 12]), st.sampled_from([2, 4]), generators)
def test_the_interleaver_keeps_a_bit_in_its_resource_unit_and_its_place_in_a_symbol(tones, q_m, rng):
    unit = 144 * q_m
    e = np.zeros(3 * unit, np.uint8)
    e[before := rng.integers(len(e))] = 1
    (after,) = np.flatnonzero(channel_interleave(e, tones, q_m))
    assert (after // unit, after % q_m) == (before // unit, before % q_m)


@given(bit_arrays(st.integers(1, 600)), st.integers(0, (1 << 31) - 1))
def test_scrambling_equals_the_two_shift_registers(b, c_init):
    x1, x2 = [1] + [0] * 30, [c_init >> n & 1 for n in range(31)]
    for n in range(1600 + len(b) - 31):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])
    assert_array_equal(scramble(b, c_init), (b + x1[1600:] + x2[1600:]) % 2)


@given(grants(), st.integers(0, 9))
def test_the_grid_comes_back_from_any_window_within_the_prefix(grant, advance):
    sent = transmit(grant, random_payload(grant))
    assert len(sent.waveform) == grant.samples
    assert_allclose(demodulate(sent.waveform, grant, advance=advance), sent.grid, atol=1e-9)


@given(grants())
def test_the_waveform_equals_the_inverse_fft_with_its_prefix_in_either_precision(grant):
    sent, grid = transmit(grant, random_payload(grant)), grant.numerology
    expected = np.zeros((grant.schedule.length, grid.slot_samples), complex)
    expected[grant.schedule.position] = add_cyclic_prefix(inverse_fft(sent.rotated, grid, grant.subcarrier), grid)
    assert_allclose(sent.waveform, expected.ravel(), atol=1e-9)
    assert_allclose(np.concatenate(list(sent.waveform_chunks())), expected.ravel(), atol=1e-9)
    single = sent.waveform_as(np.complex64)
    assert single.dtype == np.complex64
    assert_allclose(single, expected.ravel(), atol=1e-5)


@given(grants())
def test_a_batch_equals_its_members(grant):
    payloads = np.stack([random_payload(grant, seed) for seed in range(3)])
    assert_allclose(transmit(grant, payloads).waveform[2], transmit(grant, payloads[2]).waveform, atol=1e-9)


@given(grants(), st.integers(0, 99))
def test_the_lut_waveform_has_12_bits_and_follows_the_standard(grant, seed):
    sent = transmit(grant, random_payload(grant, seed))
    samples = lut_waveform(sent)
    assert set(np.unique(samples.view(float))) <= set(range(-2048, 2048))
    assert compare_with_ideal(samples, sent, DEFAULT_DESIGN.delay).evm_percent < 5
