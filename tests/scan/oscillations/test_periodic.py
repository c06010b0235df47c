"""Oscillations that are too fast for a spline go into the baseline."""

import numpy as np
import pytest

import astro_rankscan as rs
from astro_rankscan.scan.oscillations import waves

from ...helpers import assert_identical, flare, holds, noisy

T = np.arange(4000) / 48


def spots(t, period, height=60):
    """Two spots that grow, fade and drift."""
    phase = 2 * np.pi * t / period + 0.4 * np.sin(t / period / 25)
    return height * (
        (1 + 0.3 * np.sin(t / period / 12)) * np.sin(phase) + 0.4 * np.sin(2 * phase + 1)
    )


def noise(seed, t=T):
    return np.random.default_rng(seed).normal(size=len(t))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("period", [0.25, 0.59, 2.1])
def test_flares_on_a_fast_rotator(period, seed):
    peaks, keep = T[150::300], (T < 39) | (T > 41.5)
    y = noise(seed) + spots(T, period) + sum(flare(T, peak, 25, 0.03) for peak in peaks)
    scan = rs.RankScanPeriodogram(T[keep], y[keep])
    events, peaks = scan.find_events(), peaks[keep[150::300]]
    assert [holds(events, peak).sum() for peak in peaks] == [1] * len(peaks)
    assert len(events) <= len(peaks) + 1
    assert events.meta["period"] == pytest.approx(period, rel=0.03)
    assert np.median(np.abs(scan.baseline() - spots(T[keep], period))) < 0.5


def test_the_second_harmonic_may_be_the_stronger():
    y = noise(0) + 15 * np.sin(2 * np.pi * T / 0.9) + 40 * np.sin(4 * np.pi * T / 0.9)
    events = rs.find_events(T, y)
    assert (len(events), events.meta["period"]) == (0, pytest.approx(0.9, rel=0.01))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("height", [300, 1e4])
def test_no_ringing_beside_a_giant_flare(height, seed):
    events = rs.find_events(T, noise(seed) + spots(T, 0.59) + flare(T, 30, height, 0.08))
    assert holds(events[events["fap"] < 1e-3], 30).tolist() == [True]
    assert events["amplitude"][0] == pytest.approx(height, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("depth", [3, 20])
def test_a_transit_that_lasts_a_tenth_of_a_rotation(depth, seed):
    t = np.arange(18000) / 720
    y = noise(seed, t) + spots(t, 1.3, 80) - depth * (abs(t - 11.2) < 0.065)
    (event,) = rs.find_events(t, y, max_fap=1e-3)
    assert event["direction"] == "dimming"
    assert event["duration"] == pytest.approx(0.13, rel=0.2)
    assert event["amplitude"] == pytest.approx(depth, rel=0.15)


@pytest.mark.parametrize("detrend", ["auto", "periodic"])
@pytest.mark.parametrize("orbit", [1.3, 1.87])
@pytest.mark.parametrize("depth", [25, 400])
def test_eclipses_are_not_absorbed_even_if_they_keep_step(depth, orbit, detrend):
    t = np.arange(0, 26, 1 / 144)
    y = (
        noise(0, t)
        + 60 * np.sin(2 * np.pi * t / 1.3)
        - depth * (abs((t - 0.5) % orbit - 0.05) < 0.05)
    )
    events = rs.find_events(t, y, detrend=detrend, max_fap=1e-3)
    assert events["direction"].tolist() == ["dimming"] * len(np.arange(0.55, 26, orbit))
    assert np.median(events["amplitude"]) == pytest.approx(depth, rel=0.1)


def test_it_is_used_only_where_it_helps():
    transits = noise(0) - 30 * (T % 1.1 < 0.1)
    for y in (noise(0), noise(0).cumsum(), transits, noise(0) + spots(T, 0.59, 0.7)):
        assert rs.find_events(T, y).meta["period"] is None
    faint = rs.find_events(T, noise(0) + spots(T, 0.59, 0.7), detrend="periodic")
    assert faint.meta["period"] == pytest.approx(0.59, rel=0.03)


@pytest.mark.parametrize("period", [0.07, 0.59, 2.1])
@pytest.mark.parametrize("height", [0, 0.7, 1.5, 2.5, 3.5, 60])
def test_passing_over_white_curves_changes_no_row(height, period, monkeypatch):
    y = noise(0) + spots(T, period, height) + flare(T, 30, 25, 0.05) - 6 * (abs(T - 60) < 0.1)
    if height in (0, 60):
        assert waves._is_white(y) == (height == 0)
    quick = rs.find_events(T, y)
    monkeypatch.setattr(waves, "_is_white", lambda value: False)
    assert len(quick) > 0
    assert_identical(quick, rs.find_events(T, y))


@pytest.mark.parametrize("sector", range(7))
def test_one_sector_that_oscillates_among_white_ones_is_not_passed_over(sector):
    sectors = np.repeat(range(7), 3000)
    t = np.arange(len(sectors)) / 144 + 120 * sectors
    events = rs.find_events(t, noise(0, t) + spots(t, 0.3) * (sectors == sector), max_fap=1e-4)
    assert (len(events), events.meta["period"]) == (0, pytest.approx(0.3, rel=0.03))


def test_asking_for_it_without_a_period_is_an_error():
    with pytest.raises(rs.RankScanError, match=r"No period found.*detrend='auto'"):
        rs.find_events(*noisy(height=0), detrend="periodic")


def modes(t, seed, low, high, count=25):
    rng = np.random.default_rng(seed)
    angle = 2 * np.pi * (np.outer(t, rng.uniform(low, high, count)) + rng.random(count))
    return np.sin(angle) @ np.geomspace(100, 2, count)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("low", "high"), [(5, 23), (0.7, 3)], ids=["delta Scuti", "gamma Doradus"])
def test_a_transit_and_a_flare_under_many_modes(low, high, seed):
    t = T[(T < 39) | (T > 41.5)]
    star = 1e4 + modes(t, seed, low, high)
    y = star + noise(seed, t) - 25 * (abs(t - 20) < 0.09) + flare(t, t[2900], 60, 0.04)
    scan = rs.RankScanPeriodogram(t, y)
    events = scan.find_events()[:2]
    events.sort("t_peak")
    assert events["direction"].tolist() == ["dimming", "brightening"]
    np.testing.assert_allclose(events["amplitude"], [25, 60], rtol=0.12)
    np.testing.assert_allclose(events["relative_amplitude"], [25e-4, 60e-4], rtol=0.12)
    assert np.isnan(events["period"]).all()
    assert np.median(np.abs(scan.baseline() - star)) < 0.5


def test_each_band_and_each_cadence_has_its_own_fit():
    t = np.r_[T[:1300], 400 + np.arange(6000) / 720]
    y = noise(0, t) + spots(t, 0.4) + flare(t, t[600], 30, 0.04) + flare(t, t[4000], 30, 0.01)
    band = np.repeat(["a", "b"], len(t))
    events = rs.find_events(np.r_[t, t], np.r_[y, noise(1, t) + spots(t, 0.4, 20)], band=band)
    assert sorted(events["t_peak"][:2]) == pytest.approx(t[[600, 4000]], abs=0.03)
    assert events.meta["period"] == pytest.approx(0.4, rel=0.01)


def test_it_can_be_asked_for_on_uneven_times():
    t = np.sort(np.random.default_rng(0).uniform(0, 900, 700))
    y = noise(0, t) + 20 * np.sin(2 * np.pi * t / 13.3) + 12 * (abs(t - 500) < 5)
    events = rs.find_events(t, y, detrend="periodic")
    assert events.meta["period"] == pytest.approx(13.3, rel=0.01)
    assert holds(events[0], 500)


def test_one_bad_sector_hides_nothing_in_the_next():
    t = np.r_[np.arange(9000), 10500 + np.arange(9000)] / 720
    found = 0
    for seed in range(10):
        red = 12 * np.convolve(noise(seed + 50, t), np.ones(80) / 80, "same") * (t < 13)
        y = noise(seed, t) + red - 1.0 * (abs(t - 15.6) < 0.07)
        found += holds(rs.find_events(t, y), 15.6).any()
    assert found >= 9


@pytest.mark.parametrize("cadences", [2.7, 3.3, 5.1, 6.4, 8.2, 13, 40])
def test_a_wave_with_no_noise_has_no_events(cadences):
    assert len(rs.find_events(T, np.sin(2 * np.pi * 48 * T / cadences))) == 0


def test_a_wild_value_or_a_long_event_does_not_upset_the_fit():
    y = noise(0) + modes(T, 0, 5, 20, 5) + 20 * np.exp(-0.5 * ((T - 40) / 3) ** 2)
    y[700] = 1e12
    (event,) = rs.find_events(T, y, max_fap=1e-4)
    assert (event["t_peak"], event["amplitude"]) == pytest.approx((40, 20), rel=0.05)
