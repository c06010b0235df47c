"""Wandering, pulsation and bad nights are noise."""

import numpy as np
import pytest

import astro_rankscan as rs

from ...helpers import bump, holds, long_table, share_flagged

NIGHTS = np.flatnonzero(np.arange(2900) % 365 < 150)
SEASONS = NIGHTS[::8] + 0.3


def walk(rng, t):
    return np.cumsum(rng.normal(size=len(t)) * np.sqrt(np.diff(t, prepend=t[0] - 1)))


def in_bands(curves, count):
    table = long_table([(np.repeat(t, count), y.ravel()) for t, y in curves])
    table["band"] = np.resize(list("ugriz"[:count]), len(table))
    return table


@pytest.mark.parametrize("zero", [0, 1e4])
@pytest.mark.parametrize(
    ("t", "most"),
    [(np.arange(15.0), 0.06), (np.arange(60.0), 0.05), (np.arange(500.0), 0.03), (SEASONS, 0.07)],
)
def test_random_walks_in_flux_and_in_difference_flux(t, most, zero):
    rng = np.random.default_rng(0)
    assert share_flagged([(t, zero + walk(rng, t)) for _ in range(1000)]) <= most


def test_a_slow_swing_of_a_magnitude_is_an_event_only_if_it_is_quick():
    x = np.linspace(0, 1, 30)
    mag = 19 - x + 0.03 * np.random.default_rng(0).normal(size=30)
    assert len(rs.find_events(3000 * x, mag, magnitudes=True)) == 0
    assert len(rs.find_events(40 * x, mag, magnitudes=True)) == 1


def test_a_sparsely_sampled_pulsator_in_five_bands():
    rng, curves = np.random.default_rng(1), []
    for _ in range(500):
        t = np.sort(rng.choice(NIGHTS, 60, replace=False)) + rng.uniform(0.2, 0.4, 60)
        wave = np.exp(-4 * (t / rng.uniform(0.45, 0.7) % 1))  # a steep rise, and a flat minimum
        curves.append((t, 100 + np.outer(wave, [50, 50, 35, 28, 25]) + rng.normal(size=(60, 5))))
    assert len(set(rs.scan_survey(in_bands(curves, 5))["object_id"])) <= 0.04 * 500


@pytest.mark.parametrize("bands", [True, False])
@pytest.mark.parametrize("together", [0, 5])
def test_one_night_counts_if_it_is_far_beyond_the_scatter_of_the_others(together, bands):
    rng, t = np.random.default_rng(2), np.arange(100) + 0.3
    height = 30 * np.hypot(1, together) * (np.arange(100) == 40)[:, None]
    noises = (rng.normal(size=(100, 3)) + together * rng.normal(size=(100, 1)) for _ in range(100))
    table = in_bands([(t, noise + height) for noise in noises], 3)
    table["time"] += np.resize([0, 0.02, 0.04], len(table))
    events = rs.scan_survey(table, band_column="band" if bands else False)
    assert holds(events, 40.32).sum() == pytest.approx(100, abs=3)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("where", [[0], [-1], [0, -1]])
@pytest.mark.parametrize("n", [12, 60])
def test_outliers_at_the_ends(n, where, sign):
    rng, curves = np.random.default_rng(3), []
    for _ in range(200):
        flux = rng.normal(100, 1, n)
        flux[where] *= 4.0**sign
        curves.append((np.sort(rng.uniform(0, 300, n)), flux))
    assert share_flagged(curves) <= 0.03


def test_a_bump_in_one_season_of_a_steady_star_is_kept():
    rng = np.random.default_rng(4)
    curves = [
        (SEASONS, rng.normal(size=len(SEASONS)) + 5 * bump(SEASONS, 1170, 30)) for _ in range(200)
    ]
    assert share_flagged(curves) >= 0.95
