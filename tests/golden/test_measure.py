"""Measurements of signals whose answer is known by construction, and of a commercial modem."""

import numpy as np
import pytest

from narrowgate.golden import Grant, Preamble, Resampler, lut_waveform, transmit
from narrowgate.golden.measure import emission_mask, find_bursts, measure, power_spectrum
from narrowgate.golden.measure.limits import in_band_limit_db
from narrowgate.golden.uplink import NUMEROLOGIES
from support import random_payload, reference_cases, reference_json, reference_path

RATE = 1.92e6


def sent(**fields):
    grant = Grant(**fields)
    return transmit(grant, random_payload(grant))


def tone(frequency, count, rate=RATE, db=0):
    return 10 ** (db / 20) * np.exp(2j * np.pi * frequency / rate * np.arange(count))


def noise(count, power, seed=0):
    return np.sqrt(power / 2) * np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j]


def test_single_precision_samples_show_a_faint_spur_above_the_carrier():
    waveform = (tone(0, 40_000) + tone(500e3, 40_000, db=-80)) * np.hanning(40_000)
    mask = emission_mask(power_spectrum(waveform.astype(np.complex64), RATE), 0)
    assert np.interp(500e3, mask.frequency, mask.level_dbm) == pytest.approx(-80, abs=0.1)


@pytest.mark.parametrize(("frequency", "limit_dbm"), [(-225e3, -6.5), (500e3, -32), (-900e3, -35), (1.7e6, -35)])
def test_mask_margin_of_a_spur(frequency, limit_dbm):
    waveform = (tone(10e3, 40_000, 4e6) + tone(frequency, 40_000, 4e6, -45)) * np.hanning(40_000)
    mask = emission_mask(power_spectrum(waveform, 4e6), power_dbm=20)
    at = np.argmin(np.abs(mask.frequency - frequency))
    assert (mask.level_dbm[at], mask.limit_dbm[at]) == pytest.approx((-25, limit_dbm), abs=0.01)
    assert mask.margin_db == pytest.approx(limit_dbm + 25, abs=0.9)  # the mask slopes across the filter


def test_the_mask_has_the_reference_s_points():
    table = reference_json("spec/tables/ue_tx_limits.json")["emission_mask"]
    mask = emission_mask(power_spectrum(noise(8000, 1), 4e6))
    applies = ~np.isnan(mask.limit_dbm)
    from_edge = np.abs(mask.frequency[applies]) / 1e3 - 100
    assert (from_edge.min(), from_edge.max()) == pytest.approx((15, 1685), abs=1.01)
    expected = np.interp(from_edge, table["offset_from_edge_khz"], table["limit_dbm"])
    np.testing.assert_allclose(mask.limit_dbm[applies], expected)


def test_aclr_of_tones_in_the_adjacent_channels():
    # The second is on the UTRA filter's half-power point; the third is between the two channels.
    spurs = [(-230e3, -18), (2.6e6 + 1.92e6, -37), (150e3, -20)]
    waveform = tone(0, 50_000, 10e6) + sum(tone(frequency, 50_000, 10e6, db) for frequency, db in spurs)
    result = measure(waveform, 10e6, demodulate=False)
    assert (result["aclr_gsm_db"].value, result["aclr_gsm_db"].verdict) == (pytest.approx(18, abs=0.05), "fail")
    assert (result["aclr_utra_db"].value, result["aclr_utra_db"].verdict) == (pytest.approx(40, abs=0.1), "pass")
    assert measure(waveform, 10e6, demodulate=False, power_dbm=-35)["aclr_gsm_db"].verdict == "pass"


def test_occupied_bandwidth_and_papr_of_known_signals():
    flat = np.fft.ifft(np.fft.fft(noise(200_000, 1)) * (np.abs(np.fft.fftfreq(200_000, 1 / RATE)) < 110e3))
    result = measure(flat, demodulate=False)
    assert result["occupied_bandwidth_khz"].value == pytest.approx(0.99 * 220, abs=1)
    assert result["occupied_bandwidth_khz"].verdict == "fail"
    assert result.papr.per_mille_db == pytest.approx(10 * np.log10(np.log(1000)), abs=0.3)
    two_tones = np.pad(tone(-20e3, 9600) + tone(20e3, 9600), 4800)
    assert measure(two_tones, demodulate=False).papr.peak_db == pytest.approx(3.01, abs=0.02)


@pytest.mark.parametrize(
    ("rate", "hidden"),
    [
        (240e3, ["mask_margin_db", "aclr_gsm_db", "aclr_utra_db"]),
        (640e3, ["aclr_gsm_db", "aclr_utra_db"]),
        (1.92e6, ["aclr_utra_db"]),
        (10e6, []),
    ],
)
def test_limits_beyond_the_sample_rate_are_not_passed(rate, hidden):
    result = measure(Resampler(RATE, rate)(lut_waveform(sent(tones=3, subcarrier=3))), rate)
    assert [check.key for check in result.checks if check.verdict != "pass"] == hidden
    assert all(result[key].verdict == "not shown" and "needs ±" in result[key].note for key in hidden)
    assert ("seen to" in result["mask_margin_db"].note) == (240e3 < rate < 3.6e6)


@pytest.mark.parametrize(("fields", "size"), [({"tones": 12}, 128), ({"tones": 3}, 128), ({"spacing": 3.75}, 512)])
def test_evm_of_white_noise(fields, size):
    burst = sent(**fields, resource_units=10)
    waveform = burst.waveform + noise(len(burst.waveform), size * 0.1**2)
    # Of the 14 real numbers that a subcarrier has in a slot, the equaliser fits 2. The slot's frequency and
    # leakage fit 3 more among all its subcarriers, the leakage mostly among those that are not allocated.
    expected = 10 * np.sqrt((12 - 1 / burst.grant.tones) / 14)
    known, blind = measure(waveform, sent=burst), measure(waveform)
    assert known["evm_percent"].value == pytest.approx(expected, rel=0.05)
    assert blind["evm_percent"].value == pytest.approx(known["evm_percent"].value, rel=0.02)
    assert known.quality.periods == min(240 // burst.grant.tones, len(burst.grid))


def test_nprach_evm_of_white_noise():
    preamble = Preamble(format=1, repetitions=16)
    result = measure(preamble.waveform + noise(preamble.samples, 512 * 0.1**2))
    assert result["evm_percent"].value == pytest.approx(10 * np.sqrt(36 / 40), rel=0.08)


def test_annex_f_forgives_gain_echo_offset_and_clock_error():
    burst = sent(tones=1, subcarrier=3, resource_units=10)
    slow = Resampler(RATE, RATE * (1 + 100e-6))(lut_waveform(burst))
    result = measure(1e-4 * slow * tone(3210, len(slow)))
    assert result["evm_percent"].value < 1
    assert result.carrier_offset == pytest.approx(3210 + 37.5e3 * 100e-6, abs=2)
    assert measure(np.convolve(sent(tones=12).waveform, [1, 0, 0, 0.3j]))["evm_percent"].value < 0.1


def test_a_copied_prefix_shows_in_the_evm():
    burst = sent(tones=12, resource_units=10)
    slots = burst.waveform.reshape(-1, 960).copy()
    for start in range(10, 960, 137):
        slots[:, start - 9 : start] *= -1
    assert measure(slots.ravel(), sent=burst)["evm_percent"].verdict == "fail"


def test_a_wrong_payload_fails_against_what_was_sent():
    burst = sent(tones=6)
    assert measure(transmit(burst.grant, 1 - burst.payload).waveform, sent=burst)["evm_percent"].value > 50


@pytest.mark.parametrize("burst", [sent(tones=12), sent(tones=1, subcarrier=6), Preamble(n_init=20)])
@pytest.mark.parametrize(("dbc", "power", "verdict"), [(-30, 23, "pass"), (-22, 23, "fail"), (-22, -10, "pass")])
def test_carrier_leakage_is_measured_and_kept_out_of_the_evm(burst, dbc, power, verdict):
    carrier = np.sqrt(np.mean(np.abs(burst.waveform) ** 2)) * 10 ** (dbc / 20) * 1j
    result = measure((burst.waveform + carrier) * tone(400, len(burst.waveform)), power_dbm=power)
    assert result["carrier_leakage_dbc"].value == pytest.approx(dbc, abs=0.2)
    assert result["carrier_leakage_dbc"].verdict == verdict
    assert result["evm_percent"].value < 0.1


def test_in_band_limits_worked_by_hand():
    limits = in_band_limit_db(NUMEROLOGIES[15], range(3), 23)
    # General: −18, −19.67, then the floor of −15 − 6.02. Adding −25 dB to that gives −19.56.
    # Beside the carrier the leakage counts three times, which gives −17.60.
    np.testing.assert_allclose(limits[3:], [-18, -19.67, -17.60, -17.60, -21.02, -21.02, *[-19.56] * 3], atol=0.01)
    assert np.isnan(limits[:3]).all()
    beside = [in_band_limit_db(NUMEROLOGIES[15], tones, 23)[6] for tones in (range(3, 6), range(6))]
    np.testing.assert_allclose(beside, [-15.45, -14.20], atol=0.01)
    assert in_band_limit_db(NUMEROLOGIES[3.75], range(1), 23)[10] == -30


def test_an_iq_image_shows_as_in_band_emission():
    burst = sent(tones=3)
    result = measure(burst.waveform + 10 ** (-15 / 20) * burst.waveform.conj(), sent=burst)
    assert np.all(result.quality.in_band_db[3:9] < -35)
    assert np.all(result.quality.in_band_db[9:] > -15.1)
    assert result["in_band_margin_db"].verdict == "fail"


@pytest.mark.parametrize(
    "fields",
    [
        {"tones": 12, "modulation": "16qam", "resource_units": 2},
        {"tones": 6, "subcarrier": 6, "cyclic_shift": 2, "group_hopping": True},
        {"tones": 3, "subcarrier": 3, "modulation": "16qam"},
        {"tones": 1, "modulation": "bpsk"},
        {"tones": 1, "subcarrier": 11, "modulation": "qpsk"},
        {"format": 2, "subcarrier": 4, "repetitions": 2},
        {"format": 2, "spacing": 3.75, "subcarrier": 47},
    ],
)
def test_a_burst_is_recognised_though_its_start_is_missing(fields):
    burst = sent(**fields)
    result = measure((lut_waveform(burst) * tone(-900, burst.grant.samples + 32))[500:])
    for name in ("format", "spacing", "tones", "subcarrier", "modulation"):
        assert getattr(result.quality.signal, name) == getattr(burst.grant, name)
    assert result.carrier_offset == pytest.approx(-900, abs=10)
    assert result.passed


@pytest.mark.parametrize("number", range(3))
def test_each_nprach_format_is_recognised(number):
    signal = measure(lut_waveform(Preamble(format=number, n_init=31))).quality.signal
    assert (signal.channel, signal.format, signal.subcarrier) == ("nprach", number, 31)


@pytest.mark.parametrize("waveform", [noise(20_000, 1), tone(22.5e3, 20_000), np.ones(20_000)])
def test_what_is_not_an_uplink_does_not_pass(waveform):
    result = measure(waveform)
    assert (result.quality, result["evm_percent"].verdict, result.passed) == (None, "fail", False)


@pytest.mark.parametrize("case", reference_cases("vectors/modem/cases.json"))
def test_the_modem_is_recognised_and_passes(case):
    result = measure(np.load(reference_path(f"vectors/modem/{case['waveform']}")))
    signal = result.quality.signal
    assert result.passed
    assert abs(result.carrier_offset) < 5
    assert (signal.format, signal.tones, signal.subcarrier) == (
        case["format"],
        case["n_tones"],
        case["first_subcarrier"],
    )
    # The listed EVM has one gain for the whole burst, so Annex F's must be somewhat less.
    assert 0.4 < result["evm_percent"].value / (100 * case["evm"]) < 1


def test_the_recording_s_noise_is_not_blamed_on_the_transmitter():
    good, bad = lut_waveform(sent(tones=3)), sent(tones=3).waveform
    good = good / np.sqrt(np.mean(np.abs(good) ** 2)) + noise(len(good), 2e-4)
    silence = noise(50_000, 2e-4, seed=1)
    assert measure(good)["mask_margin_db"].verdict == "fail"
    assert measure(good, silence=silence)["mask_margin_db"].verdict == "not shown"
    assert measure(good, silence=silence).snr_db == pytest.approx(10 * np.log10(128 / 3 / 2e-4), abs=0.3)
    assert measure(bad / np.sqrt(3), silence=silence)["mask_margin_db"].verdict == "fail"


@pytest.mark.parametrize("floor", [0, 0.3 + noise(96_000, 1e-3)])
def test_bursts_are_found_beside_noise_and_a_dc_spur(floor):
    signal = np.zeros(96_000, complex) + floor
    signal[9600:19_200] += tone(7.5e3, 9600)
    signal[48_000:76_800] += tone(-50e3, 28_800, db=-15)
    found = find_bursts(np.array_split(signal, 7), RATE)
    np.testing.assert_allclose(found, [(5e-3, 10e-3), (25e-3, 40e-3)], atol=0.13e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"waveform": np.zeros(5000)}, "silent"),
        ({"waveform": np.full(5000, np.nan)}, "finite"),
        ({"waveform": np.ones(50)}, "at least 0.5 ms"),
        ({"sample_rate": 1e3}, "at least 240 kHz"),
        ({"power_dbm": float("nan")}, "output power"),
        ({"offset": 900e3}, "offset"),
        ({"sent": Preamble()}, "ends before"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        measure(**{"waveform": np.ones(5000)} | arguments)
