import astropy.units as u
import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline
from scipy.stats import rankdata

import astro_rankscan as rs
from astro_rankscan.kernels.medians import quick_median, quick_quantile
from astro_rankscan.kernels.robust import select
from astro_rankscan.kernels.spline import fit_spline
from astro_rankscan.scan.prepare.bins import Binning, make_bins

from ...helpers import assert_same_events, bump, holds, noisy

NO_BANDS = np.empty(0, np.int32)


def automatic_bins(t):
    return make_bins(t, NO_BANDS, Binning.AUTOMATIC.value, 0.0, np.inf)


def nightly_times(rng, midnight, nights=300):
    night = np.repeat(np.arange(nights), rng.integers(1, 6, nights))
    return np.sort(night + midnight + rng.uniform(-0.2, 0.2, len(night))), night


@pytest.mark.parametrize("midnight", [0.0, 0.25, 0.5, 0.9])
@pytest.mark.parametrize("width", [0.0, 1.0, 2.5])
def test_nights_are_never_split(midnight, width):
    t, night = nightly_times(np.random.default_rng(0), midnight)
    bins = make_bins(
        t, NO_BANDS, (Binning.FIXED if width else Binning.AUTOMATIC).value, width, np.inf
    )
    assert np.all(night[bins.edges[1:-1]] != night[bins.edges[1:-1] - 1])
    assert len(bins.edges) - 1 == 300 / (width or 1)


def test_a_drifting_jittering_cadence_keeps_every_point():
    i = np.arange(20000)
    t = (i + 4 * np.sin(i / 3000) + np.random.default_rng(0).uniform(-0.1, 0.1, len(i))) / 720
    assert np.all(np.diff(automatic_bins(t).edges) == 1)


def test_crowded_nights_keep_their_cadence():
    t = (np.arange(30)[:, None] + np.arange(200) / 720).ravel()
    assert automatic_bins(t).width == pytest.approx(1 / 720)


@pytest.mark.parametrize("nights", [[0, 1, 3, 350, 700], [0, 348, 696, 697, 1044, 1392, 1740]])
def test_sparse_curves_keep_their_nights(nights):
    t = 58000.3 + np.array(nights) + np.random.default_rng(0).uniform(0, 0.1, len(nights))
    assert rs.find_events(t, noisy(len(t))[1]).meta["n_bins"] == len(nights)


def test_a_few_nights_of_many_exposures_get_nightly_bins():
    nights = np.array([0, 1, 2, 5, 9, 30, 31, 70, 300, 302, 340, 341, 350, 700])
    t = (nights[:, None] + 0.2 + np.arange(30) / 400).ravel()
    assert np.diff(automatic_bins(t).edges).tolist() == [30] * 14


def test_given_bins_are_equal_and_recorded():
    t, y = noisy()
    events = rs.find_events(t * u.min, y, bin_size=5 * u.min)
    assert events.meta["bin_size"] == pytest.approx(5 / 1440)
    assert events.meta["n_bins"] == 120
    assert events["n_points"][0] == 5 * events["n_bins"][0]


def test_one_wild_point_does_not_carry_its_bin():
    t, y = noisy(900, height=0)
    y[300:420:3] += 1e4
    assert np.all(rs.find_events(t, y, bin_size=3)["amplitude"] < 3)


def test_a_gap_of_years_changes_nothing():
    t, y = noisy()
    far = np.where(t < 400, t, t + 1e9) / 720
    events = rs.find_events(far, y, detrend=None, noise="white")
    assert events.meta["n_bins"] == len(t)
    assert_same_events(events, rs.find_events(t, y, detrend=None, noise="white"))
    assert holds(rs.find_events(far, y), 200 / 720).tolist() == [True]


def test_least_squares_is_the_papers_line():
    t, y = noisy()
    y += t / 20
    event = rs.find_events(t, y, detrend="least-squares", noise="white")[0]
    ranks = rankdata(y - np.polyval(np.polyfit(t, y, 1), t))
    total = ranks[int(event["t_start"]) : int(event["t_stop"]) + 1].sum()
    assert event["log10_p"] == pytest.approx(rs.rank_sum_log10_sf(total, event["n_bins"], len(t)))


def test_the_robust_line_ignores_the_event():
    t, y = noisy(height=40, centre=520, sigma=35)
    scan = rs.RankScanPeriodogram(t, y + t / 20, detrend="linear")
    np.testing.assert_allclose(scan.baseline(), t / 20, atol=0.5)


@pytest.mark.parametrize("detrend", ["auto", 60, lambda t, y: 30 * np.sin(t / 80)])
def test_curved_baselines(detrend):
    t, y = noisy(1500, sigma=3, height=8)
    scan = rs.RankScanPeriodogram(t, y + 30 * np.sin(t / 80), detrend=detrend)
    assert holds(scan.find_events(), 200).tolist() == [True]
    assert np.std(scan.baseline() - 30 * np.sin(t / 80)) < 0.6


def test_spline_matches_scipy():
    t = np.arange(400.0)
    y, fitted = np.sin(t / 30) + bump(t, 100, 4), np.empty(400)
    fit_spline(t, y, np.ones(400), 8.0, 1.0, fitted)
    np.testing.assert_allclose(fitted, make_smoothing_spline(t, y, lam=8.0**4)(t), atol=0.02)


@pytest.mark.parametrize("scale", [1.5, 8.0, 300.0])
def test_the_spline_solves_its_normal_equations(scale):
    rng = np.random.default_rng(0)
    t, y, weight = rng.uniform(0, 3, 90).cumsum(), rng.normal(size=90), rng.uniform(0.1, 9, 90)
    knots = np.linspace(t[0], t[-1], int(2 * np.ptp(t) / scale) + 2)
    hats = np.array([np.interp(t, knots, row) for row in np.eye(len(knots))])
    bends, fitted = np.diff(np.eye(len(knots)), 2), np.empty(90)
    normal = hats * weight @ hats.T + 8 * scale / 1.5 * weight.mean() * bends @ bends.T
    fit_spline(t, y, weight, scale, 1.5, fitted)
    np.testing.assert_allclose(fitted, np.linalg.solve(normal, hats * weight @ y) @ hats, atol=1e-5)


def test_errors_weigh_the_points():
    rng, t = np.random.default_rng(0), np.arange(600.0)
    dy = rng.choice([1.0, 10.0], 600)
    y = dy * rng.normal(size=600) + 3 * bump(t, 200, 15)
    weighted, plain = (rs.find_events(t, y, e, max_fap=1)[0] for e in (dy, None))
    assert weighted["log10_p"] < plain["log10_p"] - 1


@pytest.mark.parametrize("size", [1, 2, 7, 100])
def test_the_quick_median_is_numpys(size):
    values = np.random.default_rng(size).normal(size=size)
    assert quick_median(values) == np.median(values)
    for share in (0.0, 0.25, 0.9, 1.0):
        assert quick_quantile(values, share) == pytest.approx(np.quantile(values, share), 1e-12)


@pytest.mark.parametrize("levels", [1, 3, 1000])
@pytest.mark.parametrize("size", [1, 2, 12, 13, 100])
def test_select_parts_the_values_at_each_place(size, levels):
    given = 1.0 * np.random.default_rng(size).integers(levels, size=size)
    for k, expected in enumerate(np.sort(given)):
        values = np.append(given, -1.0)
        assert select(values, size, k) == expected == values[k] == values[: k + 1].max()
        assert (sorted(values[:size]), values[size]) == (sorted(given), -1.0)
