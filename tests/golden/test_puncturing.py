"""Punctured symbols and segments (TS 36.211 §10.1.3.6, TS 36.213 §16.1.2)."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from narrowgate.golden import Grant, LutDesign, NprachResource, Preamble, lut_waveform, receive, transmit
from narrowgate.golden.receiver import demodulate_grid, detect_ack
from narrowgate.golden.uplink import Segment, apply_segments, demodulate, segment_starts
from narrowgate.golden.uplink.segments import check_segments, segmented_length
from narrowgate.host.config import parse_settings
from support import random_payload

#: TS 36.211 Table 5.5.3.3-1, written out for one frame.
SOUNDING = [
    "1111111111",
    "1010101010",
    "0101010101",
    "1000010000",
    "0100001000",
    "0010000100",
    "0001000010",
    "1100011000",
    "0011000110",
    "1000000000",
    "0100000000",
    "0010000000",
    "0001000000",
    "1111101010",
    "1111111010",
]


def silent_spans(grant):
    """The first and the last sample but one of each punctured symbol."""
    grid = grant.numerology
    slots, symbols = np.nonzero(grant.punctured)
    body = grant.schedule.position[slots] * grid.slot_samples + np.array(grid.symbol_starts)[symbols]
    return list(zip((body - np.array(grid.prefixes)[symbols]).tolist(), (body + grid.fft_size).tolist(), strict=True))


@pytest.mark.parametrize("spacing", [15, 3.75])
@pytest.mark.parametrize("form", [1, 2])
def test_exactly_the_symbols_that_overlap_a_sounding_symbol_are_silent(spacing, form):
    plain = Grant(format=form, spacing=spacing, tones=1, repetitions=8 if form == 2 else 2, frame=7, slot=4)
    whole, first_subframe = transmit(plain, b"hi" if form == 1 else True), 2 if spacing == 15 else 8
    for configuration, pattern in enumerate(SOUNDING):
        grant = replace(plain, sounding=configuration)
        sounds = np.array([pattern[(first_subframe + ms) % 10] == "1" for ms in range(grant.samples // 1920)])
        kept_for_lte = np.outer(sounds, np.arange(1920) >= 1920 - 2192 // 16).ravel()
        expected = whole.waveform.copy()
        for start, end in silent_spans(grant):
            assert kept_for_lte[start:end].any()
            expected[start:end] = 0
        waveform = transmit(grant, whole.payload).waveform
        assert not waveform[kept_for_lte].any()
        np.testing.assert_allclose(waveform, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("settings", "spans"),
    [
        ({"repetitions": 8, "segment_ms": 4, "segment_gap": 1}, [(7680, 7818)]),
        ({"repetitions": 4, "segment_ms": 2, "segment_gap": 7}, [(3840, 4800)]),
        ({"repetitions": 8, "segment_ms": 4, "segment_gap": 14}, [(7680, 9600)]),
        ({"spacing": 3.75, "segment_ms": 16, "segment_gap": 1}, [(30720, 31248)]),
        ({"spacing": 3.75, "segment_ms": 16, "segment_gap": 7}, [(30720, 34416)]),
        # The 40 ms gap after 256 ms does not count.
        (
            {"tones": 1, "repetitions": 64, "segment_ms": 128, "segment_gap": 1},
            [(ms * 1920, ms * 1920 + 138) for ms in (128, 296, 424)],
        ),
        # NPRACH takes 8 ms to 14 ms, which does count, and hides the gaps at 8 ms and 12 ms.
        (
            {"repetitions": 16, "segment_ms": 4, "segment_gap": 1, "nprach": [NprachResource(period=40, start=8)]},
            [(ms * 1920, ms * 1920 + 138) for ms in (4, 16, 20)],
        ),
    ],
)
def test_a_gap_silences_the_head_of_each_later_segment_and_moves_nothing(settings, spans):
    grant = Grant(**settings)
    expected = transmit(replace(grant, segment_ms=None, segment_gap=0), b"hi").waveform.copy()
    for start, end in spans:
        assert np.abs(expected[start:end]).mean() > 0.5
        expected[start:end] = 0
    np.testing.assert_allclose(transmit(grant, b"hi").waveform, expected, atol=1e-12)


@pytest.mark.parametrize("settings", [{"tones": 1, "subcarrier": 3}, {"spacing": 3.75}, {"tones": 3}, {"format": 2}])
def test_the_integer_model_punctures_the_same_symbols(settings):
    grant = Grant(**settings, repetitions=4, sounding=1, segment_ms=4, segment_gap=7)
    sent, design = transmit(grant, b"hi" if grant.format == 1 else True), LutDesign()
    samples = lut_waveform(sent)[design.delay :]
    grid = demodulate(samples, grant)
    grid /= np.vdot(sent.grid, grid) / np.vdot(sent.grid, sent.grid)
    assert np.sqrt(np.sum(np.abs(grid - sent.grid) ** 2) / np.sum(np.abs(sent.grid) ** 2)) < 0.02
    for start, end in silent_spans(grant):
        assert not samples[start + design.delay : end - design.delay].any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sounding": 15}, "sounding must be 0 to 14"),
        ({"segment_ms": 3}, "segment_ms must be 2, 4"),
        ({"segment_gap": 1}, "segment_gap needs segment_ms"),
        ({"segment_ms": 2, "segment_gap": 2}, "must be 0, 1, 7 or 14 symbols"),
        ({"spacing": 3.75, "segment_ms": 2, "segment_gap": 7}, "must be 0 or 1 symbols in a segment of 2 ms"),
        (
            {"segment_ms": 2, "segment_gap": 14, "slot": 16, "nprach": [NprachResource(period=40, start=8)]},
            "whole transmission into a gap",
        ),
    ],
)
def test_impossible_puncturing_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Grant(**settings)


def test_puncturing_is_stored_only_when_it_is_set():
    assert not Grant().to_dict().keys() & {"sounding", "segment_ms", "segment_gap"}
    grant = Grant(**parse_settings({"sounding": "sc0", "segment-ms": "16 ms", "segment-gap": "sl2"}))
    assert Grant(**grant.to_dict()) == Grant(sounding=0, segment_ms=16, segment_gap=14)


def test_segments_start_where_the_standard_lets_timing_change():
    assert segment_starts(Grant(tones=1, repetitions=128)) == [ms * 1920 for ms in (0, 296, 592, 888)]
    assert segment_starts(Preamble(repetitions=8), 4) == [0, 4 * 10752]
    assert segment_starts(Preamble(format=2, repetitions=32)) == [0, 16 * 36864 + 40 * 1920]
    with pytest.raises(ValueError, match="segment_repetitions must be 1, 2, 4, 8 or 16"):
        segment_starts(Preamble(format=2), 32)


@given(st.lists(st.integers(-5, 5), max_size=4), st.lists(st.integers(0, 60), max_size=6), st.integers(0, 3))
def test_each_sample_leaves_at_its_time_less_its_advance_however_it_is_chunked(steps, cuts, delay):
    segments = [Segment(10 * n, advance, 1000.0 * n) for n, advance in enumerate(np.cumsum([100, *steps]).tolist())]
    samples, expected, hertz = np.arange(1.0, 61), {}, {}
    for n, value in enumerate(samples):
        segment = segments[min(max(n - delay, 0) // 10, len(steps))]
        expected.setdefault(n - segment.advance + 100, value)
        hertz.setdefault(n - segment.advance + 100, segment.shift_hz)
    sent = np.concatenate(list(apply_segments(np.split(samples, sorted(cuts)), segments, delay)))
    assert len(sent) == segmented_length(60, segments)
    np.testing.assert_allclose(np.abs(sent), [expected.get(n, 0) for n in range(len(sent))])
    for n in (n for n in hertz if n + 1 in hertz):
        assert np.angle(sent[n + 1] / sent[n]) / (2 * np.pi) * 1.92e6 == pytest.approx(hertz[n], abs=1e-3)


@pytest.mark.parametrize(
    ("segments", "message"),
    [
        ([], "start at sample 0"),
        ([Segment(5)], "start at sample 0"),
        ([Segment(), Segment(50), Segment(50)], "rising order"),
        ([Segment(), Segment(100)], "within the burst"),
        ([Segment(), Segment(90, 10)], "grows by more"),
    ],
)
def test_a_list_that_cannot_be_applied_is_refused(segments, message):
    with pytest.raises(ValueError, match=message):
        check_segments(segments, 100)


def noise(shape, power, seed=0):
    return np.sqrt(power / 2) * np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("tracker", ["adaptive", "costas", "mmse"])
@pytest.mark.parametrize("settings", [{"tones": 12}, {"spacing": 3.75}, {"modulation": "16qam", "repetitions": 1}])
def test_the_receiver_is_deaf_to_whatever_lies_in_punctured_symbols(tracker, settings):
    grant = Grant(**{"repetitions": 2} | settings, resource_units=6, sounding=7, segment_ms=4, segment_gap=7)
    sent = transmit(grant, b"hi")
    grid = sent.grid[None] + noise(sent.grid.shape, 0.001)
    jammed = grid + 100 * grant.punctured[..., None]
    heard, bits = demodulate_grid(jammed, grant, tracker=tracker), grant.tones * grant.bits_per_symbol
    np.testing.assert_array_equal(heard.llr, demodulate_grid(grid, grant, tracker=tracker).llr)
    erased = grant.punctured[:, grant.data_symbols].repeat(bits, axis=1)
    np.testing.assert_array_equal(heard.llr == 0, erased)
    assert not heard.quantised().i[grant.punctured[:, grant.data_symbols].repeat(grant.tones)].any()
    assert np.all((heard.soft_bits < 0) == (sent.coded & (heard.soft_bits != 0)))
    assert heard.noise == pytest.approx(0.001, rel=0.4)


@pytest.mark.parametrize(
    "settings",
    [
        {"tones": 12, "repetitions": 8, "sounding": 7},
        {"tones": 3, "repetitions": 4, "segment_ms": 2, "segment_gap": 14},
        {"spacing": 3.75, "repetitions": 2, "segment_ms": 2, "segment_gap": 1, "sounding": 0},
        {"format": 2, "repetitions": 8, "segment_ms": 4, "segment_gap": 7, "sounding": 1},
    ],
)
def test_a_punctured_burst_is_found_in_an_unknown_slot_and_its_snr_is_right(settings):
    grant = Grant(**settings, slot=4, rnti=55)
    sent = transmit(grant, random_payload(grant))
    samples = np.pad(sent.waveform, 9000)
    samples = samples * np.exp(0.01j * np.arange(len(samples))) + noise(samples.shape, grant.numerology.fft_size / 100)
    burst = receive(samples, replace(grant, slot=0), search_slot=True)
    assert (burst.signal, burst.bits.tolist()) == (grant, sent.payload.tolist())
    assert (burst.start, burst.snr_db) == pytest.approx((9000, 20), abs=1.5)


def test_punctured_acks_keep_their_rate_of_false_alarms():
    grant = Grant(format=2, repetitions=8, segment_ms=2, segment_gap=14)
    found = detect_ack(noise((3000, 1, 32, 7, 1), 1), grant, false_alarm=0.05)
    assert 0.01 < np.mean(found.present & found.ack) < 0.05
