"""False alarms, scores and the automatic baseline, on curves like the sky's."""

import numpy as np
import pytest
from astropy.table import Table
from scipy.signal import lfilter

import astro_rankscan as rs

from ...helpers import bump, flare, holds, long_table, noisy

T = np.arange(400.0)
NOISES = {
    "gaussian": lambda rng: rng.normal(size=400),
    "heavy": lambda rng: rng.standard_t(2, 400),
    "counts": lambda rng: rng.poisson(1, 400) + 0.0,
    "red": lambda rng: lfilter([1], [1, -0.8], rng.normal(size=500))[100:],
}


def flagged(curves, **options):
    return len(set(rs.scan_survey(long_table(curves), **options)["object_id"])) / len(curves)


@pytest.mark.parametrize("kind", NOISES)
def test_default_false_alarm_rate(kind):
    rng = np.random.default_rng(0)
    assert flagged([(T, NOISES[kind](rng)) for _ in range(1000)]) <= 0.025


@pytest.mark.parametrize("n", [30, 400])
@pytest.mark.parametrize("limits", [{}, {"maximum_duration": 8}, {"direction": "dimming"}])
def test_white_false_alarm_rate(n, limits):
    rng = np.random.default_rng(1)
    curves = [(T[:n], rng.normal(size=n)) for _ in range(3000)]
    assert 0.03 <= flagged(curves, noise="white", detrend=None, max_fap=0.05, **limits) <= 0.07


def test_bins_of_unequal_counts():
    rng = np.random.default_rng(2)
    t = np.repeat(T, np.where(T % 100 < 25, 1, 12))
    curves = [(t + rng.uniform(0, 0.3, len(t)), rng.normal(size=len(t))) for _ in range(600)]
    assert flagged(curves, noise="white") <= 0.025


def test_other_events_do_not_hide_an_event():
    t, y = noisy(2000, height=0)
    for centre in range(100, 2000, 150):
        y += 6 * bump(t, centre, 4)
    assert len(rs.find_events(t, y)) == 13


def test_score_puts_a_faint_event_above_variables_and_drifts():
    t, y = noisy(height=0)
    curves = [(t, y + 3 * bump(t, 300, 10)), (t, y + 50 * np.sin(t / 25)), (t, y + t / 10)]
    events = rs.scan_survey(long_table(curves), max_fap=1, max_events=1)
    assert events["object_id"][0] == 0
    assert events["score"][0] > 1.5 * events["score"][1]


def test_flares_and_transits_on_a_fast_rotator():
    t = np.arange(12000) / 720
    y = np.random.default_rng(3).normal(size=len(t)) + 40 * np.sin(2 * np.pi * t / 0.42)
    peaks = t[[1000, 3300, 7020, 9150]]
    for peak, height in zip(peaks, [12, 300, 15, 40], strict=True):
        y += flare(t, peak, height, 0.006)
    y -= 25 * (np.abs(t - 7) < 0.02)
    scan = rs.RankScanPeriodogram(t, y)
    events = scan.find_events()
    assert [holds(events, time).sum() for time in [*peaks, 7]] == [1] * 5
    assert len(events) == 5
    assert events.meta["period"] == pytest.approx(0.42, rel=0.01)
    assert np.median(np.abs(y - scan.baseline(events[events["baseline_length"].argmin()]))) < 1


@pytest.mark.parametrize("seed", range(4))
def test_stitched_sectors_of_different_level_and_scatter(seed):
    rng = np.random.default_rng(seed)
    times, fluxes = [], []
    for start, level, scatter in [(0, 100, 1), (14, 160, 6), (380, 99, 0.4), (394, 101, 1)]:
        t = start + np.arange(3000) / 240
        times.append(t)
        fluxes.append(level + scatter * (rng.normal(size=3000) + 5 * bump(t, start + 6, 0.02)))
    events = rs.find_events(np.concatenate(times), np.concatenate(fluxes))
    assert sorted(np.round(events["t_peak"])) == [6, 20, 386, 400]


def test_a_duration_limit_leaves_the_flare_without_its_outburst():
    t, y = noisy(5000, height=10, centre=2500, sigma=300)
    y += flare(t, 2250, 20, 4)
    assert rs.find_events(t, y, maximum_duration=30)["t_start"].tolist() == [2250]


def test_real_microlensing_outranks_other_stars(real_data):
    truth = Table.read(real_data / "survey/truth.csv")
    events = rs.scan_survey(
        real_data / "survey/survey.fits.gz", direction="brightening", max_events=1
    )
    known = np.isin(events["object_id"], truth["object_id"][truth["is_event"] == 1])
    assert known[:700].mean() > 0.99
    assert known.sum() > 0.97 * truth["is_event"].sum()


@pytest.mark.parametrize("noise", [0.0, 1e-3, 0.1])
@pytest.mark.parametrize("period", [300, 2000])
def test_the_ends_of_a_smooth_variable_are_no_events(period, noise):
    t = np.r_[0:3000, 4000:7000]
    y = np.sin(2 * np.pi * t / period + 1) + noise * np.random.default_rng(0).normal(size=len(t))
    assert len(rs.find_events(t, y)) == 0


@pytest.mark.parametrize(
    "shape",
    [
        lambda x: np.sin(300 * x**2),
        lambda x: np.sin(3 * x),
        lambda x: np.sin(300 * x) * np.sin(11 * x),
        lambda x: np.exp(-3 * x),
        lambda x: (x - 0.4) ** 3,
    ],
)
def test_a_smooth_curve_with_no_noise_has_no_events(shape):
    t = np.arange(10_000.0)
    assert len(rs.find_events(t, shape(t / 1e4))) == 0
    assert holds(rs.find_events(t, shape(t / 1e4) + flare(t, 4000, 3, 3)), 4000).any()


def test_frequent_outliers_are_no_events():
    t, y = noisy(60_000, height=0)
    spikes = np.random.default_rng(1).random(len(t)) < 0.05
    assert len(rs.find_events(t, y + 50 * spikes, max_fap=1e-4)) == 0


def test_many_shallow_transits_do_not_hide_each_other():
    t, y = noisy(60_000, height=0)
    assert len(rs.find_events(t, y - 1.5 * ((t + 500) % 2000 < 100), max_fap=1e-3)) == 30


@pytest.mark.parametrize("share", [0.1, 0.25, 0.4])
def test_a_faint_event_that_is_a_large_share_of_a_long_curve(share):
    t, y = noisy(60_000, height=0)
    events = rs.find_events(t, y + 0.3 * (abs(t / 60_000 - 0.5) < share / 2))
    assert events["n_bins"].tolist() == [pytest.approx(60_000 * share, rel=0.05)]


def test_noise_does_not_cut_a_long_faint_event_into_pieces():
    t, y = noisy(60_000, height=3, centre=30_000, sigma=3000)
    assert holds(rs.find_events(t, y, max_fap=1e-3), 30_000).tolist() == [True]


def test_a_wave_that_outruns_the_splines_is_still_a_variable():
    t, y = noisy(100_000, height=0)
    assert len(rs.find_events(t, y + 30 * np.sin(3e-7 * t**2))) <= 5


def test_repeated_times_in_a_curve_with_little_noise():
    rng = np.random.default_rng(3)
    t = np.cumsum(rng.choice([0, 0.01, 1, 90], 900, p=[0.1, 0.4, 0.48, 0.02]))
    y = 18 * bump(np.arange(900), 60, 20) + 1e-9 * rng.normal(size=900)
    events = rs.find_events(t, y, bin_size=None, max_fap=1)
    assert len(events) > 0
    assert np.isfinite(events["contrast"]).all()
