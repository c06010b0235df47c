"""A star with several cadences: each stretch keeps its resolution and its weight."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import astro_rankscan as rs
from astro_rankscan.scan.prepare.bins import Binning, make_bins

from ...helpers import bump, flare, holds

NO_BANDS = np.empty(0, np.int32)


def observed(plan, signal=np.zeros_like, gap=1.5, seed=0):
    """Return times, fluxes and errors from (days, minutes) pairs. Noise is 1e-3 in 2 minutes."""
    starts = np.cumsum([0] + [days + gap for days, _ in plan])
    parts = [s + np.arange(m / 2880, d, m / 1440) for s, (d, m) in zip(starts, plan, strict=False)]
    minutes = np.repeat([m for _, m in plan], [len(part) for part in parts])
    time, error = np.concatenate(parts), 1e-3 * np.sqrt(2 / minutes)
    return time, 1 + signal(time) + np.random.default_rng(seed).normal(0, error), error


def transits(time):
    return -0.002 * (np.abs(time % 2.9 - 1.4) < 0.07)


@given(
    st.permutations([1 / 3, 2, 10 / 3, 10, 30]),
    st.integers(2, 4),
    st.sampled_from([0.0, 0.3, 300.0]),
    st.sampled_from([0.0, 0.1]),
)
def test_every_point_has_a_bin_of_its_own_cadence(minutes, count, gap, missing):
    plan = [(min(6, 3 * m), m) for m in minutes[:count]]
    time, _, error = observed(plan, gap=gap)
    kept = np.random.default_rng(0).uniform(size=len(time)) >= missing
    bins = make_bins(time[kept], NO_BANDS, Binning.AUTOMATIC.value, 0.0, np.inf)
    assert np.count_nonzero(np.diff(bins.edges) > 1) <= (0 if gap else count)
    assert 1440 * bins.cadence == pytest.approx(minutes[:count])
    edges = np.flatnonzero(np.diff(error[kept])) + 1
    assert bins.edges[bins.stretches[1:-1]] == pytest.approx(edges, abs=0 if gap else 2)


@pytest.mark.parametrize("errors", [True, False])
@pytest.mark.parametrize("plan", [*itertools.permutations([(3, 1 / 3), (9, 2), (40, 30)])])
def test_each_transit_has_one_row_of_the_right_depth_and_length(plan, errors):
    time, flux, error = observed(plan, transits)
    events = rs.find_events(time, flux, error if errors else None)
    middles = np.arange(1.4, time[-1], 2.9)
    whole = [t for t in middles if np.ptp(np.append(time[abs(time - t) < 0.2], t)) > 0.35]
    assert [np.sum(holds(events, t)) for t in whole] == [1] * len(whole)
    assert len(events) <= len(middles) and set(events["flags"]) <= {"periodic", "gap,periodic"}
    assert np.median(events["amplitude"]) == pytest.approx(0.002, rel=0.1)
    assert np.median(events["duration"]) == pytest.approx(0.14, rel=0.1)
    assert events["period"] == pytest.approx(2.9, rel=0.002)
    assert events.meta["time_observed"] == pytest.approx(52, rel=0.001)


@pytest.mark.parametrize("slow_days", [3, 600])
def test_a_flare_of_two_minutes_is_found_in_the_20_second_stretch(slow_days):
    time, flux, error = observed([(1, 1 / 3), (slow_days, 30)], lambda t: flare(t, 0.5, 0.05, 6e-4))
    (event,) = rs.find_events(time, flux, error)
    assert event["t_peak"] == pytest.approx(0.5, abs=3e-4) and event["duration"] < 0.004


@pytest.mark.parametrize("gap", [0.0, 1.0])
def test_an_event_that_spans_a_change_of_cadence_is_one_row(gap):
    curve = observed([(12, 2), (26, 30)], lambda t: 0.02 * bump(t, 12.3, 1.2), gap)
    (event,) = rs.find_events(*curve)
    assert event["t_start"] < 11.5 and event["t_stop"] > 13.5
    assert event["area"] == pytest.approx(0.02 * 1.2 * np.sqrt(2 * np.pi), rel=0.1)


def test_a_change_of_zero_point_with_the_cadence_is_no_event():
    time, flux, error = observed([(9, 2), (20, 30)], transits)
    factor = np.where(time < 10, 5000.0, 5400.0)
    events = rs.find_events(time, factor * flux, factor * error)
    assert len(events) == 10 and np.all(events["duration"] < 0.2)


def test_noise_at_two_cadences_has_few_false_alarms():
    curves = (observed([(3, 2), (25, 30)], seed=seed) for seed in range(200))
    assert sum(len(rs.find_events(time, flux)) > 0 for time, flux, _ in curves) <= 5


@pytest.mark.parametrize("period", [0.3, 1.1, 6.0])
def test_flares_on_a_rotator_are_found_at_both_cadences(period):
    peaks = [3.3, 7.7, 20.2, 31.6]

    def signal(t):
        return 0.01 * np.sin(2 * np.pi * t / period) + sum(flare(t, p, 0.02, 0.04) for p in peaks)

    time, flux, _ = observed([(10, 2), (26, 30)], signal)
    scan = rs.RankScanPeriodogram(time, flux)
    events = scan.find_events(fit=True, max_fap=1e-3)
    assert np.sort(events["t_peak"]) == pytest.approx(peaks, abs=0.03)
    slow = events[events["t_peak"] > 11]
    assert slow["timescale"] == pytest.approx(0.04, rel=0.25)
    for event in events:
        assert scan.explain(event["t_peak"])["passed"].all()
        near = scan.event_mask(event)
        assert np.max((flux - scan.baseline(event))[near]) == pytest.approx(event["amplitude"], 0.2)


def test_a_sector_from_space_keeps_its_cadence_among_nights_from_the_ground():
    rng = np.random.default_rng(0)
    nights = np.r_[-700:-20, 40:300]
    nights = np.repeat(nights[rng.uniform(size=len(nights)) < 0.4], 2)
    ground = np.sort(nights + rng.uniform(0.1, 0.4, len(nights)))
    time, flux, _ = observed([(14, 2)], transits)
    value = np.r_[rng.normal(1, 0.01, len(ground)) + 0.2 * bump(ground, -300, 15), flux]
    band = np.repeat(["r", "TESS"], [len(ground), len(time)])
    events = rs.find_events(np.r_[ground, time], value, band=band)
    assert [np.sum(holds(events, t)) for t in (-300, 1.4, 4.3, 7.2, 10.1, 13.0)] == [1] * 6
    assert events.meta["n_bins"] == len(time) + len(set(nights))


def test_nights_with_different_exposures_are_still_nights():
    steps = np.tile([1, 1, 1, 2, 2, 5], 30) / 1440
    time = (np.arange(180)[:, None] + steps[:, None] * np.arange(25)).ravel()
    bins = make_bins(time, NO_BANDS, Binning.AUTOMATIC.value, 0.0, np.inf)
    assert bins.width.tolist() == [1.0] and len(bins.edges) == 181


def test_crowded_nights_each_count_at_their_own_cadence():
    time = np.concatenate([k + np.arange(0, 0.25, m / 1440) for k, m in enumerate([0.2, 3] * 3)])
    events = rs.find_events(time, np.random.default_rng(0).normal(size=len(time)))
    assert events.meta["time_observed"] == pytest.approx(1.5, rel=0.01)
    assert events.meta["n_bins"] == len(time)


@pytest.mark.parametrize("bin_size", [None, "10min", "1h"])
def test_the_time_observed_does_not_depend_on_the_bins(bin_size):
    events = rs.find_events(*observed([(10, 2), (20, 30)]), bin_size=bin_size)
    assert events.meta["time_observed"] == pytest.approx(30, rel=0.01)


def test_limits_on_the_duration_hold_at_each_cadence():
    curve = observed([(9, 2), (20, 30)], transits)
    events = rs.find_events(*curve, minimum_duration="2h", maximum_duration="4h")
    assert len(events) >= 9 and np.all((events["duration"] > 0.083) & (events["duration"] < 0.167))


def test_flares_are_injected_evenly_in_time():
    # The weak flares are seen only at the quick cadence, which has most points and little time.
    def flares(t):
        return sum(flare(t, 0.1 + 0.23 * k**1.2, 0.012, 0.002) for k in range(8))

    time, flux, _ = observed([(3, 2), (9, 30)], flares)
    with pytest.warns(rs.RankScanWarning, match="of a size at which most are found"):
        table = rs.flare_frequency({"time": time, "flux": flux}, trials=300, progress=False)
    assert table.meta["time_observed"] == pytest.approx(12, rel=0.01)
    assert table["raw_rate"].max().value == pytest.approx(len(table) / 12, rel=0.01)
    assert np.median(table["completeness"]) < 0.4
