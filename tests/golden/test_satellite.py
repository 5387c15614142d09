"""Orbits and pre-compensation, against the standard's printed geometry and against other programs."""

import pickle
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from narrowgate.golden import Grant, Preamble
from narrowgate.golden.channel import Fading, SegmentDrift
from narrowgate.golden.satellite import (
    OrbitalElements,
    Place,
    SatellitePath,
    ServingSatellite,
    StateVector,
    TwoLineElements,
    example_satellite,
    find_pass,
    plan_segments,
    scheduled_after,
    segment_errors,
    since_epoch,
)

C, RATE = 299_792_458, 1.92e6
#: TS 36.521-4 §6.4B.1.4.3: SIB31's fields, and the elevation, one-way delay and Doppler shift printed with them.
#: The terminal's places are not printed there. They were fitted: two numbers for each orbit's nine.
LOW, HIGH = Place(25.0844, 121.5608), Place(55, 121.5608)
KNOWN = [
    (LOW, (-2717617, 4550419, 852799), (6164, -19424, 124281), 10, 6.44, 22.65),
    (LOW, (-2199272, 3404229, 3535794), (35394, -74414, 94682), 180 - 169.97, 6.60, -22.62),
    (LOW, (-2592823, 4245650, 2024520), (19359, -43278, 116553), 60.25, 2.30, 11.29),
    (HIGH, (-17104941, 27550229, -607219), (258, 299, 6277), 26.15, 129.93, 0.17),
    (HIGH, (-17061001, 27582763, -276165), (361, 160, -6335), 26.78, 129.74, -0.17),
    # Printed as −0.085, under a title that calls it positive.
    (HIGH, (-17062164, 27354696, -3544856), (-360, 164, 2993), 20.61, 131.70, 0.085),
]
#: A made-up satellite at 600 km, which passes almost over `MUNICH` at `OVERHEAD`.
TLE = (
    "1 99999U 24001A   24061.50000000  .00000000  00000+0  50000-4 0  9998",
    "2 99999  97.7900 100.0000 0012000  90.0000 270.0000 14.89340000    11",
)
MUNICH, OVERHEAD = Place(48, 11, 500), datetime(2024, 3, 1, 18, 40)


def path_of(ephemeris, place=MUNICH, **fields):
    return SatellitePath(ServingSatellite(ephemeris, **fields), place)


@pytest.mark.parametrize(("place", "position", "velocity", "elevation", "delay_ms", "ppm"), KNOWN)
def test_the_standard_s_six_geometries(place, position, velocity, elevation, delay_ms, ppm):
    path = path_of(StateVector.from_fields(position, velocity), place)
    look, (segment,) = path.look(0), plan_segments(path, Grant())
    assert look.elevation_deg == pytest.approx(elevation, abs=0.005)
    assert look.delay_s * 1e3 == pytest.approx(delay_ms, abs=0.006)
    assert look.doppler * 1e6 == pytest.approx(ppm, abs=0.005)
    assert segment.advance / RATE * 1e3 == pytest.approx(2 * delay_ms, abs=0.012)
    assert segment.shift_hz == pytest.approx(-2000 * ppm, abs=10)


def test_one_printed_state_leads_to_the_next():
    """The three of the low orbit are of one pass. Their times are not printed, so the nearest approach is taken."""
    first, *others = (StateVector.from_fields(*row[1:3]) for row in KNOWN[:3])
    positions, velocities = first.state(np.arange(0, 600, 0.01))
    for other in others:
        misses = np.linalg.norm(positions - other.position, axis=-1)
        assert misses.min() < 15
        assert np.linalg.norm(velocities[misses.argmin()] - other.velocity) < 0.1


def test_a_tle_gives_what_skyfield_gives():
    """Skyfield 1.55: elevation, azimuth, distance and its rate, and when the pass crosses 10°."""
    skyfield = [
        (18.14349, 163.30476, 1470409.7, -6636.172),
        (85.19255, 111.93725, 602579.4, -340.128),
        (11.72529, 347.52111, 1823206.5, 6838.589),
    ]
    path = path_of(TwoLineElements(TLE, OVERHEAD))
    look = pickle.loads(pickle.dumps(path)).look([-180, 0, 240])
    ours = np.transpose([look.elevation_deg, look.azimuth_deg, look.delay_s * C, -look.doppler * C])
    assert (np.abs(ours - skyfield) < [0.001, 0.002, 2, 0.02]).all()
    assert find_pass(path) == pytest.approx((-247.7, 256.8), abs=0.5)
    assert find_pass(path_of(TwoLineElements(TLE))) == pytest.approx((18227.0, 18377.3), abs=0.5)


def test_a_state_vector_follows_sgp4_for_its_longest_validity():
    truth = TwoLineElements(TLE, OVERHEAD)
    ours = StateVector(*truth.state(0)).quantised()
    misses = np.linalg.norm(ours.state([30, -240, 240, 900])[0] - truth.state([30, -240, 240, 900])[0], axis=-1)
    assert (misses < [2, 10, 10, 40]).all()


def test_orbital_elements_give_the_textbook_s_state():
    """Curtis, Orbital Mechanics for Engineering Students, Example 4.3, read backwards."""
    e, true_anomaly = 0.1712, np.radians(28.45)
    eccentric = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(true_anomaly / 2))
    angles = dict(zip(("periapsis", "longitude", "inclination"), np.radians([20.07, 255.28, 153.25]), strict=True))
    orbit = OrbitalElements(semi_major_axis=8788e3, eccentricity=e, anomaly=eccentric - e * np.sin(eccentric), **angles)
    position, velocity = orbit.state(0)
    np.testing.assert_allclose(position, [-6045e3, -3490e3, 2500e3], atol=1e3)
    np.testing.assert_allclose(velocity + np.cross([0, 0, 7.292115e-5], position), [-3457, 6618, 2533], atol=1)


def test_sib31_s_integers_have_the_standard_s_steps():
    fields = {"semi_major_axis": 2**33 - 1, "eccentricity": 2**20 - 1, "periapsis": 2**28 - 1, "longitude": 2**27}
    orbit = OrbitalElements.from_fields(**fields, inclination=-(2**25), anomaly=2**26)
    # The ranges that TS 36.331 is built around: 43 000 km, 0.015, a whole turn, and so on.
    expected = [43e6, 0.015, 2 * np.pi, np.pi, 3 * np.pi / 4, np.pi / 2]
    assert list(orbit.to_dict().values()) == pytest.approx(expected, rel=4e-4)
    satellite = ServingSatellite.from_fields(
        orbit, nta_common=307_200, nta_common_drift=-5000, nta_common_drift_variation=500
    )
    assert satellite.common_delay([0, 10]) * 2e6 == pytest.approx([10_000, 10_000 - 10 + 1])


@pytest.mark.parametrize("signal", [Grant(tones=1, repetitions=64, segment_ms=256), Preamble(repetitions=128)])
def test_over_a_pass_each_segment_starts_on_time_and_on_frequency(signal):
    """The terminal has only a four-minute-old SIB31 and its own place to 25 m. The satellite follows SGP4."""
    feeder = {"common_delay_us": 8000, "common_drift_us_s": -30, "common_variation_us_s2": 0.05}
    repetitions = 32 if isinstance(signal, Preamble) else None
    for sent_s in range(-240, 250, 40):
        truth = path_of(TwoLineElements(TLE, OVERHEAD + timedelta(seconds=sent_s - 239)), **feeder)
        told = StateVector(*truth.satellite.ephemeris.state(0)).quantised()
        terminal = path_of(told, Place(48.00022, 11, 500), validity_s=240, **feeder)
        segments = plan_segments(terminal, signal, 239, repetitions=repetitions)
        errors = segment_errors(truth, signal, segments, 239)
        assert errors.passed
        assert np.abs(errors.timing_ts[:, 0]).max() < 20
        held = [replace(segments[0], start=segment.start) for segment in segments]
        assert not segment_errors(truth, signal, held, 239).passed


def test_a_clock_that_follows_the_downlink_needs_twice_the_correction():
    path, grant = path_of(StateVector.from_fields(*KNOWN[0][1:3]), LOW), Grant(tones=1, repetitions=64, segment_ms=128)
    free, locked = (plan_segments(path, grant, clock=clock) for clock in ("free", "downlink"))
    assert free[0].advance == locked[0].advance == round(395_892 / 16)
    assert locked[0].shift_hz == pytest.approx(-2 * 22.65 * 2000, abs=20)
    # After 424 ms at 22.65 ppm.
    assert [each[3].advance - each[0].advance for each in (free, locked)] == pytest.approx([-18.4, -36.9], abs=1)


def test_the_channel_delays_and_shifts_as_the_standard_prints():
    path = path_of(StateVector.from_fields(*KNOWN[0][1:3]), LOW)
    received = path.propagate(np.ones(20_000, complex), 0, 0, 30_000)
    assert np.argmax(np.abs(received) > 0.5) / RATE == pytest.approx(6.44e-3, abs=6e-6)
    tone = received[13_000:]
    assert np.angle(np.vdot(tone[:-1], tone[1:])) / (2 * np.pi) * RATE == pytest.approx(22.65 * 2000, abs=10)


def test_k_offset_delays_the_uplink():
    def start(k_offset, **fields):
        grant = scheduled_after(Grant(**fields), 1006, k_offset)
        return grant.frame, grant.slot

    assert (start(0), start(0, spacing=3.75), start(0, format=2)) == ((101, 10), (101, 3), (101, 18))
    assert (start(541), start(541, spacing=3.75)) == ((155, 12), (155, 3))
    assert scheduled_after(Grant(), 10_239, 20, k0=64).frame == 8
    satellite = replace(example_satellite("geo", MUNICH), epoch_frame=1020, epoch_subframe=5)
    assert [since_epoch(Grant(frame=1, slot=2), satellite, s) for s in (0, 0.046, 0.047)] == [0.046, 0.046, 10.286]


@pytest.mark.parametrize(("name", "delay_ms"), [("leo600", 2.0), ("leo1200", 4.0), ("geo", 119.37)])
def test_an_example_orbit_keeps_its_height_and_its_k_offset_covers_the_horizon(name, delay_ms):
    path = SatellitePath(example_satellite(name, Place(0, 30)), Place(0, 30))
    assert path.look(0).delay_s * 1e3 == pytest.approx(delay_ms, abs=0.01)
    radius = np.linalg.norm(path.satellite.ephemeris.state([0, 600])[0], axis=-1)
    assert radius[1] == pytest.approx(radius[0], abs=5e3)
    assert 0 < path.satellite.k_offset - 2e3 * np.sqrt(radius[0] ** 2 - 6378137**2) / C < 1.1


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: StateVector.from_fields((2**25, 0, 0), (0, 0, 0)), "position must be an integer from -33554432"),
        (lambda: StateVector((1, 2), (0, 0, 0)), "three numbers"),
        (lambda: StateVector((7e6, 0, float("nan")), (0, 0, 0)), "three numbers"),
        (lambda: StateVector((7000, 0, 0), (0, 7.5, 0)).state(0), "runs through the Earth"),
        (lambda: StateVector((7e6, 0, 0), (0, 7.5, 0)).state(0), "runs through the Earth"),
        (lambda: example_satellite("geo", MUNICH).ephemeris.state(1801), "1800 s"),
        (lambda: Place(91, 0), "latitude must be"),
        (lambda: TwoLineElements((TLE[0], TLE[1].replace("97.79", "97.78"))), "line 2 of the TLE fails its checksum"),
        (lambda: TwoLineElements((" ".join(TLE[0].split()), TLE[1])), "69 fixed columns"),
        (lambda: TwoLineElements(TLE, datetime(2026, 1, 1)), "over a year"),
        (lambda: plan_segments(path_of(TwoLineElements(TLE)), Grant()), "below the horizon"),
        (lambda: plan_segments(path_of(TwoLineElements(TLE, OVERHEAD), validity_s=5), Grant(), 5), "valid for 5 s"),
        (lambda: find_pass(SatellitePath(example_satellite("geo", MUNICH), Place(0, -170))), "stays below 10°"),
        (lambda: scheduled_after(Grant(format=2), 0, 0, k0=8), "k0 must be 13, 15, 17 or 18"),
    ],
)
def test_bad_input_names_its_cause(action, message):
    with pytest.raises(ValueError, match=message):
        action()


@pytest.mark.parametrize(("profile", "spread_ns", "k_factor_db"), [("ntn-tdla100", 100, None), ("ntn-tdlc5", 5, 8.05)])
def test_the_ntn_profiles_have_the_delay_spread_in_their_names(profile, spread_ns, k_factor_db):
    fading = Fading.draw(profile, 1, 8000, 1, np.random.default_rng(0))
    gains = fading.knots(np.array([0.3]))[0][:, 0, 0]
    powers, delays = np.mean(np.abs(gains) ** 2, axis=0), fading.delays_s * 1e9
    assert powers.sum() == pytest.approx(1, abs=0.03)
    assert np.sqrt(np.cov(delays, aweights=powers, ddof=0)) == pytest.approx(spread_ns, rel=0.05)
    # The variance of a Rician power is (2K + 1)/(K + 1)², and Rayleigh has K = 0.
    k = 0 if k_factor_db is None else 10 ** (k_factor_db / 10)
    assert np.var(np.abs(gains.sum(axis=1)) ** 2) == pytest.approx((2 * k + 1) / (k + 1) ** 2, rel=0.06)


@pytest.mark.parametrize(("shape", "first_hz"), [("ramp", 0), ("constant", 128)])
def test_the_drift_reaches_the_test_s_offsets_and_starts_afresh(shape, first_hz):
    """TS 36.181 §8.5.1: 128 Hz in a segment of 256 ms, and 0.32 µs in a resource unit of 32 ms."""
    drift = SegmentDrift.draw(shape, Grant(spacing=3.75, repetitions=16, segment_ms=256), 1, np.random.default_rng(0))
    times = np.array([0, 0.032, 0.2558, 0.296])[:, None] + [0, 1e-4]
    gains = drift.response(times, np.array([0, 50e3]))[0, 0]
    hertz = np.angle(gains[:, 1, 0] / gains[:, 0, 0]) / (2 * np.pi * 1e-4)
    assert hertz[[0, 2, 3]] == pytest.approx([first_hz, 128, first_hz], abs=0.2)
    late_us = -np.angle(gains[:, 0, 1] / gains[:, 0, 0]) / (2 * np.pi * 50e3) * 1e6
    assert late_us == pytest.approx([0, 0.32, 2.56, 0], abs=0.005)
    tone = np.exp(2j * np.pi * 50e3 / RATE * np.arange(62_000))[None]
    assert drift.apply(tone)[0, 61_440] / tone[0, 61_440] == pytest.approx(gains[1, 0, 1], abs=1e-3)
