"""A series gets its true period and an epoch, with errors that cover, or else a blank."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time
from scipy.signal import lfilter

import astro_rankscan as rs
from astro_rankscan.annotate.series.ephemeris import Ephemeris
from astro_rankscan.annotate.series.multiples import Depths, true_period
from astro_rankscan.annotate.series.timing_fit import fit_timings

T = np.arange(0, 54, 1 / 144)
T = T[T % 13.7 < 12.8]


def noise(seed=0, t=T):
    return np.random.default_rng(seed).normal(size=len(t))


def dips(epoch, period, depth, t=T, length=0.12):
    phase = (t - epoch + period / 2) % period - period / 2
    return -depth * np.clip((length / 2 - np.abs(phase)) / (0.15 * length) + 0.5, 0, 1)


def off(time, epoch, period):
    return (time - epoch + period / 2) % period - period / 2


def assert_series(events, epoch, period):
    """The events at these times have that period, and one epoch that is among the times."""
    own = events[np.abs(off(events["t_peak"], epoch, period)) < 0.07]
    own = own[np.isfinite(own["period"])]
    assert len(own) >= 2
    (found,), (middle,) = set(own["period"]), set(own["epoch"])
    assert abs(found - period) < 4 * own["period_err"][0] < 0.01 * period
    assert abs(off(middle, epoch, period)) < 4 * own["epoch_err"][0] < 0.05


@pytest.mark.parametrize("kind", ["white", "red", "timing", "in step with the cadence"])
def test_errors_cover(kind):
    misses = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        epoch, period, t, y = rng.uniform(0, 2), rng.uniform(2, 6), T, noise(seed)
        if kind == "red":
            y += lfilter([0.3], [1, -0.93], noise(seed + 100))
        elif kind == "timing":
            t = T + 0.01 * np.sin(T / rng.uniform(2, 9) + rng.uniform(0, 7))
        elif kind != "white":
            period, y = round(period * 144) / 144, 0.1 * y
        events = rs.find_events(T, y + dips(epoch, period, 15, t))
        for row in events[np.isfinite(events["period"])][:1]:
            late = off(row["epoch"], epoch, period)
            misses.append([(row["period"] - period) / row["period_err"], late / row["epoch_err"]])
            assert abs(row["epoch"] - 27) < 10 + period
    assert len(misses) >= 28
    assert np.all(np.std(misses, axis=0) < 1.4) and np.abs(misses).max() < 4.5
    assert kind != "white" or np.std(misses) > 0.4


def test_a_wild_time_hardly_moves_the_line():
    cycle = np.arange(12.0)
    time = 5 + 2 * cycle + 1e-3 * noise(0, cycle) + 0.05 * (cycle == 11)
    line = fit_timings(cycle, time, np.full(12, 1e-3), 1e-3)
    assert line.period == pytest.approx(2, abs=3e-4)


def test_weak_transits_get_no_multiple_of_their_period():
    found = 0
    for seed, period in enumerate(np.linspace(1.05, 2.45, 20)):
        periods = rs.find_events(T, noise(seed) + dips(0.5, period, 1.5))["period"]
        np.testing.assert_allclose(periods[np.isfinite(periods)], period, rtol=2e-3)
        found += np.isfinite(periods).any()
    assert found >= 8


@pytest.mark.parametrize("multiple", [1, 2, 12, 37])
def test_the_fold_finds_the_period_from_any_multiple(multiple):
    t = np.arange(0, 400, 1 / 48)
    depths = Depths(t, noise(0, t) - dips(1, 3.31, 2, t, 0.17), np.zeros(len(t), bool), 0.17)
    times = 1 + 3.31 * multiple * np.arange(3)
    with np.errstate(all="ignore"):
        period = true_period(depths, Ephemeris(1, 3.31 * multiple), times, np.full(3, 0.01))
    assert period == pytest.approx(3.31)


@pytest.mark.parametrize(
    ("phase", "depth"),
    [(0.5, 16), (0.5, 8), (0.5, 3), (0.504, 20), (1 / 3, 20), (0.25, 20), (0.4, 15), (0.57, 20)],
)
def test_each_eclipse_of_a_binary_has_the_whole_period_and_its_own_epoch(phase, depth):
    second = 1 + phase * 4.21
    events = rs.find_events(T, noise() + dips(1, 4.21, 20) + dips(second, 4.21, depth))
    assert_series(events, 1, 4.21)
    assert_series(events, second, 4.21)
    assert len(np.unique(events["period"][np.isfinite(events["period"])])) == 1


@pytest.mark.parametrize("end", [36, 45])
def test_two_eclipses_of_each_kind_are_enough(end):
    t = T[: T.searchsorted(end)]
    events = rs.find_events(t, noise(0, t) + dips(1, 19.2, 40, t) + dips(10.6, 19.2, 25, t))
    assert_series(events, 1, 19.2)
    assert_series(events, 10.6, 19.2)


@pytest.mark.parametrize("depth", [0.3, 0.6, 1.0])
def test_a_secondary_eclipse_that_is_not_found_does_not_halve_the_period(depth):
    events = rs.find_events(T, noise() + dips(1, 4.21, 3) + dips(3.105, 4.21, depth))
    assert_series(events, 1, 4.21)


@pytest.mark.parametrize(("epoch", "depth"), [(2, 4), (2, 15), (2.5, 15), (1.7, 30)])
def test_a_planet_with_twice_the_period_of_another_keeps_its_own(epoch, depth):
    events = rs.find_events(T, noise() + dips(1, 3, 20) + dips(epoch, 6.001, depth))
    assert_series(events, 1, 3)
    assert_series(events, epoch, 6.001)


def test_blended_transits_start_no_series_of_their_own():
    y = noise() + dips(1, 2.1, 10)
    events = rs.find_events(T, y - 40 * np.any(abs(T[:, None] - [3.1, 11.5, 19.9]) < 0.03, axis=1))
    np.testing.assert_allclose(events["period"][np.isfinite(events["period"])], 2.1, rtol=1e-3)


def test_a_period_whose_half_was_never_observed_is_blank():
    t = T[np.abs(off(T, 3.1, 4.2)) > 0.3]
    events = rs.find_events(t, noise(0, t) + dips(1, 2.1, 20, t), max_fap=1e-4)
    assert len(events) >= 10 and set(events["flags"]) == {"periodic"}
    assert np.isnan(events["period"]).all()
    assert np.all(np.abs(off(events["epoch"], 1, 2.1)) < 4 * events["epoch_err"])  # each its own


def test_cycles_are_counted_across_years():
    t = np.concatenate([start + np.arange(0, 26, 1 / 144) for start in (0, 380, 1110)])
    assert_series(rs.find_events(t, noise(0, t) + dips(1, 2.8997, 15, t)), 1, 2.8997)


def test_magnitudes_in_two_bands():
    band = np.random.default_rng(1).integers(0, 2, len(T))
    mag = 15 + band - 0.002 * (noise() + (1 + 0.2 * band) * dips(1, 3.17, 15))
    curve = Table({"time": T, "mag": mag, "band": np.array(["g", "r"])[band]})
    assert_series(rs.find_events(curve), 1, 3.17)


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "parquet", "vot", "csv"])
def test_the_epoch_is_a_time_like_the_others(tmp_path, suffix):
    y = noise() + dips(1, 3.17, 15) + 40 * np.exp(-np.abs(T - 9) / 0.03)
    events = rs.find_events(Time(58000 + T, format="mjd"), y, max_fap=1e-4)
    rs.write_events(events, tmp_path / f"events.{suffix}")
    back = rs.read_events(tmp_path / f"events.{suffix}")
    (lone,) = back[back["direction"] == "brightening"]
    assert abs(lone["epoch"].mjd - 58009) * u.day < 4 * lone["epoch_err"]
    row = back[back["direction"] == "dimming"][0]
    assert abs(off(row["epoch"].mjd, 58001, 3.17)) * u.day < 4 * row["epoch_err"]
