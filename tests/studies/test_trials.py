"""Injections of the user's own model."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

import astro_rankscan as rs

from ..helpers import bump, long_table, noisy

T, NOISE = noisy(height=0)
STARS = long_table([(T, 100 + noisy(seed=seed, height=0)[1]) for seed in range(3)])


def hump(t, at, height):
    return 1 + height * bump(t, at, 6)


def test_a_trial_is_the_row_that_a_scan_of_such_a_star_gives():
    draws = {"at": [100, 200, 300, 400, 500], "height": [0.2, 0.0, -0.3, 0.1, 0.4]}
    trials = rs.injection_trials(STARS, hump, draws, fit=True)
    assert trials["object_id"].tolist() == [0, 1, 2, 0, 1]
    assert trials["recovered"].tolist() == [True, False, True, True, True]
    assert trials["injected_at"].tolist() == draws["at"]
    made = STARS[STARS["object_id"] == 2]
    made["flux"] *= hump(T, 300, -0.3)
    real = rs.scan_survey(made, fit=True)
    assert set(real.colnames) <= set(trials.colnames)
    for name in ("t_peak", "score", "amplitude", "fwhm", "timescale"):
        assert trials[name][2] == pytest.approx(real[name][0], 1e-6)
        assert np.isnan(trials[name][1])
    assert (trials["direction"][1], trials["n_events"][1]) == ("", 0)


def test_workers_and_magnitudes_change_nothing():
    draws = {"at": np.linspace(50, 550, 40), "height": np.geomspace(0.005, 0.1, 40)}
    one, two = (rs.injection_trials(STARS, hump, draws, workers=n) for n in (1, 2))
    np.testing.assert_array_equal(one["score"], two["score"])
    mags = QTable({"object_id": STARS["object_id"], "time": STARS["time"]})
    mags["mag"] = 20 - 2.5 * np.log10(STARS["flux"])
    np.testing.assert_allclose(rs.injection_trials(mags, hump, draws)["score"], one["score"], 1e-3)
    assert 10 < one["recovered"].sum() < 35


def test_the_stars_own_event_is_no_recovery():
    star = {"time": T, "flux": 100 + NOISE + 30 * bump(T, 200, 8)}
    trials = rs.injection_trials(star, hump, {"at": [200, 200, 400], "height": [0.01, 2, 0.1]})
    assert trials["recovered"].tolist() == [False, True, True]


def test_the_limits_of_the_scan_apply():
    draws = {"at": [300, 300], "height": [0.04, 1]}
    assert rs.injection_trials(STARS, hump, draws)["recovered"].all()
    assert rs.injection_trials(STARS, hump, draws, min_score=3.5)["recovered"].tolist() == [0, 1]


def test_few_draws_are_spread_over_the_stars():
    stars = long_table([(T[:50], 100 + NOISE[:50])] * 9)
    trials = rs.injection_trials(stars, hump, {"at": [25] * 3, "height": [0] * 3})
    assert trials["object_id"].tolist() == [0, 3, 6]


def test_dates_and_units_are_kept_and_stored(tmp_path):
    star = QTable({"time": Time(58000 + T, format="mjd"), "flux": (100 + NOISE) * u.Jy})
    trials = rs.injection_trials(star, hump, QTable({"at": [58200, 58300], "height": [0.3, 0]}))
    assert trials["t_peak"].mask.tolist() == [False, True]
    assert trials["amplitude"][0].to_value(u.Jy) == pytest.approx(30, 0.1)
    rs.write_events(trials, tmp_path / "trials.ecsv")
    assert rs.read_events(tmp_path / "trials.ecsv")["recovered"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("flux", "model", "draws", "words"),
    [
        (NOISE - 1, hump, {"at": [1], "height": [1]}, "own flux"),
        (NOISE + 99, hump, {"at": [9], "height": [-2]}, "never negative"),
        (NOISE + 99, hump, {"at": [1, 2, 3], "height": [1, 2]}, "one length"),
        (NOISE + 99, "lens", {"at": [1]}, "a function"),
        (NOISE + 99, hump, {"at": [9] * u.day, "height": [1]}, "bare numbers"),
        (NOISE + 99, hump, {"when": [9], "height": [1]}, "by name"),
        (NOISE + 99, lambda t, at: t[:at], {"at": [9]}, "for each time"),
    ],
)
def test_misuse_is_refused(flux, model, draws, words):
    with pytest.raises(rs.RankScanError, match=words):
        rs.injection_trials({"time": T, "flux": flux}, model, draws)
