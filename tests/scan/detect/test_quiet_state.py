"""Repeated events, events on events, and steps: all judged against the star's quiet state."""

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import astro_rankscan as rs

from ...helpers import bump, flare, holds, lens, long_table, noisy

pytestmark = pytest.mark.parametrize("seed", range(3))
UP, DOWN = "brightening", "dimming"


def noise(t, seed):
    return np.random.default_rng(seed).normal(size=len(t))


def found(events, direction):
    return events[events["direction"] == direction]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("height", [8, 200])
@pytest.mark.parametrize(("period", "length"), [(50, 5), (50, 15), (50, 23), (300, 140), (20, 8)])
def test_each_of_many_bursts_is_found(period, length, height, sign, seed):
    t = np.arange(12.0 * period + 10)
    y = noise(t, seed) + sign * height * ((t >= 10) & ((t - 10) % period < length))
    events = rs.find_events(t, y)
    assert set(events["direction"]) == {UP if sign > 0 else DOWN}
    np.testing.assert_allclose(np.sort(events["t_start"]), 10 + period * np.arange(12), atol=5)
    assert set(events["n_events"]) == {12}


def test_a_dwarf_nova_in_outburst_half_of_the_time(seed):
    rng, t = np.random.default_rng(seed), np.arange(900.0)
    starts = np.arange(20, 860, 45) + rng.integers(-5, 6, 19)
    since = t[:, None] - starts
    shape = np.clip(np.minimum(since / 2, (rng.uniform(14, 30, 19) - since) / 10), 0, 1)
    mag = 12 - 3.5 * shape.sum(1) + 0.15 * noise(t, seed)
    events = rs.find_events(t, mag, magnitudes=True)
    assert set(events["direction"]) == {UP}
    assert [holds(events, start + 4).sum() for start in starts] == [1] * len(events) == [1] * 19


@pytest.mark.parametrize("period", [17, 60, 150, 330])
@pytest.mark.parametrize("skew", [0, 0.35])
@pytest.mark.parametrize("height", [5, 60])
def test_pulsators_stay_variables(period, skew, height, seed):
    t = np.arange(0, 2400.0, 3)
    t = t[t % 365 < 260]
    phase = 2 * np.pi * t / period + seed
    y = noise(t, seed) + height * (np.sin(phase) + skew * np.sin(2 * phase))
    assert len(rs.find_events(t, y)) == 0


def test_the_number_of_events_finds_isolated_ones(seed):
    t, once = noisy(seed=seed)
    thrice = once + 6 * bump(t, 350, 8) - 6 * bump(t, 500, 8)
    events = rs.scan_survey(long_table([(t, once), (t, thrice)]), max_events=1)
    assert sorted(map(tuple, events["object_id", "n_events"])) == [(0, 1), (1, 3)]


def test_p_is_that_of_the_window_among_the_quiet_bins_and_its_own(seed):
    t = np.arange(300.0)
    y = noise(t, seed) + 30 * (abs(t - 60) < 10) + 30 * (abs(t - 200) < 10)
    for event in rs.find_events(t, y, detrend=None):
        start, w = int(event["t_start"]), event["n_bins"]
        other = np.arange(191, 210) if start < 100 else np.arange(51, 70)
        rest = np.delete(y, np.r_[start : start + w, other])
        p = mannwhitneyu(y[start : start + w], rest, alternative="greater", method="exact").pvalue
        assert event["log10_p"] == pytest.approx(np.log10(p), abs=1)  # less the other's wings


@pytest.mark.parametrize("offset", [0, 60])
@pytest.mark.parametrize("height", [16, 44])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_flare_on_a_long_event_has_its_own_row(sign, height, offset, seed):
    t = np.arange(3000.0)
    y = noise(t, seed) + sign * 12 * bump(t, 1500, 120) + flare(t, 1500 + offset, height, 5)
    events = rs.find_events(t, y)
    events.sort("duration")
    assert events["direction"].tolist() == [UP, UP if sign > 0 else DOWN]
    assert events["t_start"][0] == pytest.approx(1500 + offset, abs=3)
    assert events["amplitude"][0] == pytest.approx(height, rel=0.3)
    assert events["amplitude"][1] == pytest.approx(12, rel=0.15)
    assert events["duration"][1] > 300


@pytest.mark.parametrize("drift", [lambda t: t / 50, lambda t: 60 * np.exp(-t / 900)])
def test_a_transit_in_a_drift(drift, seed):
    t = np.arange(3000.0)
    y = 1000 + noise(t, seed) + drift(t) - 4 * (abs(t - 1000) < 20)
    (event,) = found(rs.find_events(t, y), DOWN)
    assert (event["t_peak"], event["amplitude"]) == (
        pytest.approx(1000, abs=4),
        pytest.approx(4, rel=0.2),
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("step", "where"), [(0.1, 8), (0.1, -20), (0.2, 12)])
def test_a_planet_on_a_lens(step, where, sign, seed):
    t = np.arange(0, 400, step)
    flux = (
        1 + lens(t, 200, 25, 0.3) + sign * 0.25 * bump(t, 200 + where, 0.5) + 0.015 * noise(t, seed)
    )
    events = rs.find_events(t, flux)
    assert np.sum(events["fap"] < 0.005) == 2
    assert events["t_peak"][0] == pytest.approx(200, abs=2)
    assert events["t_peak"][1] == pytest.approx(200 + where, abs=0.5)


@pytest.mark.parametrize("height", [10, 100, 3000])
@pytest.mark.parametrize(
    "shape",
    [
        lambda t: flare(t, 1000, 1, 6),
        lambda t: flare(t, 1000, 1, 60),
        lambda t: flare(t, 1000, 0.7, 4) + flare(t, 1000, 0.3, 40),
        lambda t: lens(t, 1000, 60, 0.02) / 49,
        lambda t: lens(t, 1000, 100, 0.5),
        lambda t: bump(t, 1000, 40),
        lambda t: 1.0 * (abs(t - 1000) < 70),
    ],
)
def test_one_event_is_one_row_however_sharp(shape, height, seed):
    t = np.arange(3000.0)
    events = rs.find_events(t, noise(t, seed) + height * shape(t), max_fap=1e-4)
    assert holds(events, 1000).tolist() == [True]


def seasons(count=8):
    t = np.arange(365.0 * count)
    t = t[t % 365 < 240][::2]
    return t, (t // 365).astype(int)


@pytest.mark.parametrize(
    "levels",
    [[0, 0, 0, 0, 0, 1.5, 1.5, 1.5], [0, 0, 0, 12, 12, 12, 12, 12], [0, 0, 0, 5, 0, 0, -4, -4]],
)
def test_steps_between_seasons_are_no_events(levels, seed):
    t, season = seasons()
    y = noise(t, seed) + np.array(levels)[season]
    assert len(rs.find_events(t, y)) == 0
    scan = rs.RankScanPeriodogram(t, y + 5 * bump(t, 1580, 12))
    assert holds(scan.find_events(), 1580).tolist() == [True]
    assert np.std(scan.baseline() - np.array(levels)[season]) < 0.4


def test_no_step_is_invented_in_a_wandering_curve(seed):
    t = np.arange(40000.0) / 48
    t = t[t % 90 < 87]
    y = noise(t, seed) + 0.4 * np.sin(t / 37 + seed) - 5 * (t % 31 < 0.2)
    events = rs.find_events(t, y, max_fap=1e-3)
    assert events["duration"].max() < 0.5
    assert len(events) == len(np.unique(t[t % 31 < 0.1] // 31))


@pytest.mark.parametrize("restless", [0, 0.3])
@pytest.mark.parametrize("width", [100, 250])
def test_a_dip_that_lasts_for_seasons_is_kept_whole(width, restless, seed):
    t, _ = seasons()
    depth = 20 * bump(t, 1580, width)
    y = noise(t, seed) - depth * (1 + restless * noise(t, seed + 9))
    event = rs.find_events(t, y)[0]
    assert (event["direction"], holds(event, 1580)) == (DOWN, True)
    assert event["amplitude"] == pytest.approx(20, rel=0.15 + 3 * restless)
    assert event["duration"] > 2 * width
    assert event["score"] > 3
