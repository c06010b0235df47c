"""Events too brief for ranks, which amplitudes that agree must show."""

import math

import numpy as np
import pytest

import astro_rankscan as rs

from ...helpers import bump, flare, holds, long_table, noisy, share_flagged


def nights(seed, exposures=3, count=100):
    t = np.repeat(np.arange(count) + 0.3, exposures) + np.tile(np.arange(exposures) / 20, count)
    return t, np.random.default_rng(seed).normal(size=len(t))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("n", "w", "height"), [(30, 3, 15), (150, 2, 40), (100_000, 2, 200)])
def test_neighbouring_bins(n, w, height, sign):
    t, y = noisy(n, height=0)
    y[20 : 20 + w] += sign * height
    (event,) = rs.find_events(t, y)
    assert (event["t_start"], event["n_bins"]) == (20, w)
    assert event["flags"] == ("brief" if w < 3 else "")
    assert event["amplitude"] == pytest.approx(height, abs=3)
    assert event["log10_p"] == pytest.approx(-np.log10(float(math.comb(n, w))), abs=0.3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("exposures", "height"), [(2, 40), (3, 15), (8, 15)])
def test_the_exposures_of_one_night(exposures, height, seed):
    t, y = nights(seed, exposures)
    (event,) = rs.find_events(t, y + height * (np.floor(t) == 40))
    assert (event["n_bins"], event["n_points"], event["flags"]) == (1, exposures, "brief")


@pytest.mark.parametrize("seed", range(3))
def test_two_bands_at_once(seed):
    t, y = nights(seed, 2)
    band, night = np.resize(["g", "r"], len(t)), np.floor(t) == 40
    (event,) = rs.find_events(t, y + 30 * night, band=band)
    assert (event["n_bins"], event["n_bands"], event["flags"]) == (1, 2, "brief")
    assert len(rs.find_events(t, y + 3000 * (night & (band == "g")), band=band)) == 0


@pytest.mark.parametrize("height", [30, 1e3, 1e9])
@pytest.mark.parametrize("exposures", [1, 2, 3])
def test_one_measurement_scores_as_noise_does(exposures, height):
    curves = [nights(seed, exposures, 150) for seed in range(200)]
    spiked = [(t, y + height * (np.arange(len(t)) == 60)) for t, y in curves]
    plain, wild = (rs.scan_survey(long_table(c), max_fap=1, max_events=1) for c in (curves, spiked))
    assert np.mean(wild["fap"] <= 0.01) <= 0.02
    assert np.quantile(wild["score"], 0.9) < np.quantile(plain["score"], 0.9) + 0.15
    assert wild["score"].max() < 1.6


@pytest.mark.parametrize("exposures", [1, 3])
def test_heavy_tails_stay_calibrated(exposures):
    rng, t = np.random.default_rng(0), nights(0, exposures, 200)[0]
    assert share_flagged([(t, rng.standard_t(2, len(t))) for _ in range(3000)]) <= 0.018


def test_outliers_that_meet_by_chance_are_no_events():
    rng, t = np.random.default_rng(1), np.arange(500.0)
    curves = [(t, rng.normal(size=500) + 60 * (rng.random(500) < 0.02)) for _ in range(1000)]
    assert share_flagged(curves) <= 0.02


def test_a_brief_event_beside_a_long_one():
    t, y = noisy(height=30)
    y[400:402] += 50
    events = rs.find_events(t, y + 20 * bump(t, 500, 3))
    assert events["flags"][holds(events, 400)].tolist() == ["brief"]
    assert sorted(events["flags"]) == ["", "", "brief"]


def test_a_large_flare_on_a_wandering_star_is_more_than_its_tip():
    t, y = noisy(6000, height=0)
    y += np.random.default_rng(1).normal(size=len(t)).cumsum() / 5
    y += flare(t, 3000, 250, 0.8) + flare(t, 3000, 25, 6)
    events = rs.find_events(t, y)
    assert events["n_bins"][holds(events, 3000)].tolist() > [8]


def test_dips_of_one_night_that_recur_are_each_an_event():
    t, y = nights(0, 2, 500)
    eclipsed = abs(t % 7.31 - 3) < 0.15
    events = rs.find_events(t, y - 40 * eclipsed)
    both = np.flatnonzero(eclipsed[::2] & eclipsed[1::2])
    assert len(both) > 10
    assert np.floor(np.sort(events["t_start"])).tolist() == both.tolist()
