"""The test against a star's own noise, and the filter behind it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import lfilter

import astro_rankscan as rs
from astro_rankscan.kernels.kalman import LANES, Series, predict
from astro_rankscan.scan.detect.own_noise import Rest, surprise, surroundings
from astro_rankscan.scan.prepare.track import Track
from astro_rankscan.scan.records import NO_EVENT

from ...helpers import bump, holds, long_table, noisy


def dense_prediction(series, tau, a, b):
    """The Gaussian formulas, with the constant by generalised least squares."""
    lag, rest = abs(series.time[:, None] - series.time) / tau, series.share == 0
    covariance = (a + b * lag) * np.exp(-lag) + np.diag(series.variance)
    own, y, ones = covariance[rest][:, rest], series.value[rest], np.ones(rest.sum())
    inverse, cross, dof = np.linalg.inv(own), series.share @ covariance[:, rest], rest.sum() - 1
    weight = ones @ inverse @ ones
    constant = ones @ inverse @ y / weight
    squares = (y - constant) @ inverse @ (y - constant)
    variance = series.share @ covariance @ series.share - cross @ inverse @ cross
    variance += (1 - cross @ inverse @ ones) ** 2 / weight
    return (
        constant + cross @ inverse @ (y - constant),
        variance * squares / dof,
        -0.5 * (np.linalg.slogdet(own)[1] + np.log(weight) + dof * np.log(squares)),
    )


def dense_box(series, tau, a, b):
    """Generalised least squares for a constant and a box, on all points."""
    lag, y = abs(series.time[:, None] - series.time) / tau, series.value
    covariance = (a + b * lag) * np.exp(-lag) + np.diag(series.variance)
    inverse, design = np.linalg.inv(covariance), np.transpose([np.ones(len(y)), series.share > 0])
    normal, dof = design.T @ inverse @ design, len(y) - 2
    fit = np.linalg.solve(normal, design.T @ inverse @ y)
    squares = (y - design @ fit) @ inverse @ (y - design @ fit)
    logs = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(normal)[1] + dof * np.log(squares)
    return series.share @ y - fit[1], np.linalg.inv(normal)[1, 1] * squares / dof, -0.5 * logs


@pytest.mark.parametrize("dense", [dense_prediction, dense_box])
@given(st.integers(0, 999), st.integers(8, 70), st.floats(0, 1), st.sampled_from([0.1, 5, 300]))
def test_the_filter_gives_the_dense_gaussian_formulas(dense, seed, n, place, tau):
    rng, share = np.random.default_rng(seed), np.zeros(n)
    start = int(place * (n - 4))
    share[start : start + 4] = rng.dirichlet(np.ones(4))
    time = np.sort(rng.uniform(0, 100, n))
    series = Series(time, 5 + rng.normal(size=n).cumsum(), rng.uniform(0.5, 2, n), share)
    a = np.append(0, np.geomspace(0.1, 1e4, LANES - 1))
    b = a * np.resize([0, 1, 0.5], LANES) * (np.arange(LANES) >= LANES // 2)
    expected = [dense(series, tau, *model) for model in zip(a, b, strict=True)]
    found = predict(series, tau, a, b, dense is dense_box)
    np.testing.assert_allclose(np.transpose(found), expected, 1e-6, 1e-6)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_filter_keeps_a_determinant_beyond_the_range_of_a_float(unit):
    rng, share = np.random.default_rng(0), 1.0 * (np.arange(130) == 60)
    series = Series(np.arange(130.0), rng.normal(0, unit**0.5, 130), np.full(130, unit), share)
    a = unit * np.geomspace(0.1, 1e4, LANES)
    expected = [dense_prediction(series, 9.0, own, 0.0)[2] for own in a]
    np.testing.assert_allclose(predict(series, 9.0, a, 0 * a, False).log_likelihood, expected)


def surprise_at(y, start, stop, level, others=None, box=False, rough=False):
    n = len(y)
    track = Track(
        np.arange(float(n)), y, np.ones(n), y, np.array([0, n]), np.ones(1), np.zeros(n, bool)
    )
    events = np.full(n, NO_EVENT, np.int32) if others is None else others.astype(np.int32)
    rest = Rest((0, n), events, NO_EVENT, NO_EVENT)
    return surprise(surroundings(track, rest, (start, stop), (start, stop), box), level, 1, rough)


@pytest.mark.parametrize("rho", [0, 0.8, 1])
def test_a_window_that_was_not_chosen_has_a_uniform_chance(rho):
    rng = np.random.default_rng(0)
    curves = (lfilter([1], [1, -rho], rng.normal(size=300)) for _ in range(400))
    chances = [np.exp(-surprise_at(y, 140, 152, y[140:152].mean()).evidence) for y in curves]
    assert stats.kstest(chances, "uniform").statistic < 0.07


def test_in_white_noise_the_error_is_that_of_a_mean():
    found = surprise_at(noisy(2000, height=0)[1], 900, 925, 3.0)
    assert (found.miss, found.error) == pytest.approx((3, 0.2), rel=0.15)


def test_the_evidence_grows_smoothly_with_the_level():
    y = noisy(300, height=0)[1].cumsum()
    evidence = np.array(
        [surprise_at(y, 99, 110, y[98] + h).evidence for h in np.arange(0, 40, 0.5)]
    )
    assert np.all(np.diff(evidence) > 0)
    assert np.abs(np.diff(evidence, 2)).max() < 0.3


def test_other_events_are_no_noise():
    t, y = noisy(300, height=0)
    bursts = t % 60 < 10
    kept, left_out = (surprise_at(y + 30 * bursts, 145, 155, 5.0, o) for o in (None, bursts - 1))
    assert kept.evidence < 3 < 30 < left_out.evidence


def test_the_edge_of_a_step_is_no_event():
    t, y = noisy(3000, seed=2, height=0)
    events = rs.find_events(t, y + 100 * (abs(t - 1000) < 70))
    assert events["direction"].tolist() == ["brightening"]


def test_lone_transits_on_a_slow_rotator():
    t, found = np.arange(9000) / 720, 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        y = rng.normal(size=len(t)) + 25 * np.sin(2 * np.pi * t / 7 + seed) + 8 * np.sin(t * 1.9)
        events = rs.find_events(t, y - 1.5 * (abs(t - 6) < 0.1))
        found += holds(events[events["direction"] == "dimming"], 6).any()
    assert found >= 9


@pytest.mark.parametrize("seed", range(8))
def test_a_higher_event_is_never_lost(seed):
    t = np.arange(3000.0)
    times, wave = t + np.random.default_rng(seed).uniform(-0.3, 0.3, 3000), noisy(3000, seed, 0)[1]
    wave += 10 * np.sin(t / 12)
    scans = (
        rs.find_events(times, wave + h * (abs(t - 900) <= 1), max_fap=0.1, bin_size=None)
        for h in (4, 5, 6, 8, 12, 30, 1000)
    )
    found = [bool(np.any(abs(events["t_peak"] - 900) < 5)) for events in scans]
    assert found == sorted(found)
    assert found[-1]


def test_one_point_less_changes_few_rows():
    rng, t = np.random.default_rng(5), np.flatnonzero(np.arange(1800) % 365 < 200)[::2] + 0.3
    waves = [20 * np.exp(np.sin(t * rng.uniform(0.3, 3))) for _ in range(100)]
    bumps = [rng.uniform(2, 20) * bump(t, rng.choice(t), rng.uniform(3, 40)) for _ in range(100)]
    curves = [(t, y + rng.normal(size=len(t))) for y in waves + bumps]
    whole, cut = (rs.scan_survey(long_table([(t[k:], y[k:]) for t, y in curves])) for k in (0, 1))
    counts = [np.bincount(events["object_id"], minlength=200) for events in (whole, cut)]
    assert len(whole) > 80
    assert np.abs(counts[0] - counts[1]).sum() <= 0.08 * len(whole)


def test_a_wild_point_with_an_honest_error_leaves_the_score():
    t = np.r_[np.arange(200.0), np.arange(0, 200, 4) + 0.01]
    y, dy = noisy(250, height=0)[1] + 20 * bump(t, 100, 6), np.ones(250)
    band = np.repeat(["a", "b"], [200, 50])
    before = rs.find_events(t, y, dy, band=band)["score"][0]
    y[225], dy[225] = 1e4, 3e3
    assert rs.find_events(t, y, dy, band=band)["score"][0] == pytest.approx(before, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("middle", [0.068, 0.07, 0.08])
def test_a_transit_that_fills_over_half_of_its_night(seed, middle):
    t = np.linspace(0, 0.15, 360)
    y = noisy(360, seed, 0)[1] - 6 * np.clip((0.047 - abs(t - middle)) / 0.014, 0, 1)
    assert rs.find_events(t, y)["direction"].tolist() == ["dimming"]


def test_a_star_that_sits_still_for_years_and_then_climbs():
    rng, found = np.random.default_rng(0), 0
    for _ in range(20):
        t = np.sort(rng.uniform(0, 2600, 70))
        events = rs.find_events(t, rng.normal(size=70) + 13 * np.clip((t - 2150) / 450, 0, 1))
        found += events["direction"].tolist() == ["brightening"]
    assert found >= 19


def test_a_sharp_dip_is_found_by_its_edges_on_a_star_that_varies_smoothly():
    rng, t, curves = np.random.default_rng(6), np.arange(3000.0), []
    for _ in range(40):
        spots = lfilter([1], np.poly([0.97, 0.97]), rng.normal(0, 0.05, 3500))[500:]
        curves.append((t, spots + rng.normal(size=3000) - 7 * (abs(t - 1500) < 16)))
    events = rs.scan_survey(long_table(curves), direction="dimming")
    assert holds(events, 1500).sum() >= 32
    assert np.sum((events["t_stop"] < 1485) | (events["t_start"] > 1515)) <= 1


@pytest.mark.parametrize("n", [50, 51, 52])
def test_noise_of_any_length_has_a_candidate(n):
    assert len(rs.find_events(*noisy(n, height=0), max_fap=1))


def test_a_spike_on_the_crest_of_a_wave_is_no_event():
    t, y = noisy(7000, seed=1, height=0)
    y += 4 * np.sin(t / 360) + 17 * (t == 2830)
    assert len(rs.find_events(t, y)) == 0


@pytest.mark.parametrize("rho", [0, 0.8, 1])
def test_a_rough_test_calls_nothing_noise_that_would_pass(rho):
    rng, rough, full = np.random.default_rng(0), [], []
    for _ in range(100):
        y = lfilter([1], [1, -rho], rng.normal(size=300))
        level = y[140:152].mean() + rng.uniform(0, 12) * (0.2 + rho)
        rough.append(surprise_at(y, 140, 152, level, rough=True).evidence)
        full.append(surprise_at(y, 140, 152, level).evidence)
    passing = np.array(full) > 12
    assert passing.sum() > 10 and np.min(np.array(rough)[passing]) > 12 + np.log(0.01)
