import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

import astro_rankscan as rs
from astro_rankscan.kernels.ranks import placements, rank_prefix, rising_order
from astro_rankscan.kernels.robust import median
from astro_rankscan.kernels.search import Limits, best_window

from ..helpers import AS_GIVEN, assert_same_events, bump, holds, noisy

NUMBERS = st.lists(
    st.floats(allow_nan=False) | st.sampled_from([0.0, -0.0, 1.0, 1 + 1e-12]),
    min_size=1,
    max_size=80,
)


@given(NUMBERS)
def test_ranks_match_scipy(numbers):
    y = np.array(numbers)
    assert np.array_equal(np.diff(rank_prefix(y)), 2 * rankdata(y) - len(y) - 1)


@given(NUMBERS, st.integers(101, 3000), st.integers(0, 2**32 - 1))
def test_ranks_of_long_series_match_scipy(numbers, size, seed):
    """These reach the radix sort, with ties, and with values that only a double tells apart."""
    rng = np.random.default_rng(seed)
    close = 1 + 1e-12 * rng.integers(-9, 9, size)
    y = rng.choice([*numbers, 0.0, -0.0, *close, *-close, *rng.normal(size=size)], size)
    assert np.array_equal(np.diff(rank_prefix(y)), 2 * rankdata(y) - len(y) - 1)


@given(st.integers(0, 200), st.integers(0, 999))
def test_placements_count_the_values_that_are_not_masked(size, seed):
    rng = np.random.default_rng(seed)
    y, masked = rng.integers(9, size=size) + 1e-12 * rng.integers(3, size=size), rng.random(size)
    expected = np.sign(y[:, None] - y[masked < 0.7]).sum(axis=1)
    assert np.array_equal(placements(y, masked >= 0.7), expected)


@given(st.integers(0, 500), st.integers(0, 999))
def test_the_rising_order_sorts(size, seed):
    y = np.random.default_rng(seed).integers(-99, 99, size) / 7
    order = rising_order(y)
    assert np.array_equal(y[order], np.sort(y)) and len(set(order)) == size


@given(st.lists(st.integers(-5, 5) | st.floats(-1e9, 1e9), min_size=1, max_size=80))
def test_median_matches_numpy(numbers):
    assert median(np.array(numbers, float), len(numbers)) == np.median(numbers)


def series(kind, n, rng):
    t, y = np.arange(n, dtype=float), rng.normal(size=n)
    return {
        "noise": y,
        "walk": np.cumsum(y),
        "ties": np.round(y),
        "bump": y + 8 * bump(t, rng.uniform(0, n), rng.uniform(0.5, n / 5)),
        "sine": np.sin(t / 4) + y / 100,
        "ramp": t,
    }[kind]


KINDS = st.sampled_from(["noise", "walk", "ties", "bump", "sine", "ramp"])


@given(KINDS, st.integers(6, 300), st.integers(0, 10**6))
def test_finds_the_smallest_p_of_all_windows(kind, n, seed):
    y = series(kind, n, np.random.default_rng(seed))
    prefix, widths = np.r_[0, np.cumsum(rankdata(y))], np.arange(1, n // 2 + 1)
    sums = np.floor([(prefix[w:] - prefix[:-w]).max() for w in widths])
    events = rs.find_events(np.arange(n), y, direction="brightening", max_fap=1, **AS_GIVEN)
    assert np.isclose(events["log10_p"], rs.rank_sum_log10_sf(sums, widths, n).min()).any()


@given(KINDS, st.integers(8, 3000), st.integers(1, 60), st.integers(0, 10**6))
def test_a_floor_hides_only_the_windows_below_it(kind, n, length, seed):
    y = series(kind, n, np.random.default_rng(seed))
    prefix = rank_prefix(y)[max(y.argmax() - length // 2, 0) :][: length + 1].copy()
    starts = np.arange(len(prefix) - 1, dtype=np.int32)
    limits = Limits(starts + 1, np.full_like(starts, len(starts)))
    best = best_window(prefix, 1, limits, n, 0.0)
    below = max(best.evidence - 2 * best.error - 1e-6, 0.0)
    assert best_window(prefix, 1, limits, n, below)[:3] == best[:3]
    assert best_window(prefix, 1, limits, n, best.evidence + 2 * best.error + 1e-6).width == 0


@given(KINDS, st.integers(20, 90), st.integers(0, 10**6), st.booleans(), st.booleans())
def test_exact_equals_brute_force(kind, n, seed, limited, as_given):
    rng = np.random.default_rng(seed)
    t, y = np.cumsum(rng.integers(1, 4, n)), series(kind, n, rng)
    options = {"max_fap": 1, "max_events": 3} | (AS_GIVEN if as_given else {})
    if limited:
        options |= {"minimum_duration": 6, "maximum_duration": 17}
    exact, brute = (rs.find_events(t, y, method=m, **options) for m in ("exact", "brute"))
    assert_same_events(exact, brute, ("t_start", "t_stop", "direction", "log10_p", "fap"))
    assert not limited or np.all((exact["duration"] >= 6) & (exact["duration"] <= 17))


def test_long_series():
    t, y = noisy(1_000_000, height=0.5, centre=4e5, sigma=2000)
    assert holds(rs.find_events(t, y, **AS_GIVEN), 4e5).tolist() == [True]


@pytest.mark.parametrize("options", [{}, AS_GIVEN, {"detrend": "linear"}, {"detrend": 150}])
def test_each_event_is_one_row(options):
    t, y = noisy(1000, height=30, centre=150, sigma=6)
    y += 8 * bump(t, 500, 5) + 8 * bump(t, 550, 5) - 8 * bump(t, 800, 10)
    events = rs.find_events(t, y, **options)
    events.sort("t_start")
    assert events["direction"].tolist() == ["brightening"] * 3 + ["dimming"]
    np.testing.assert_allclose(events["t_peak"], [150, 500, 550, 800], atol=5)


@pytest.mark.parametrize("options", [{}, AS_GIVEN])
@pytest.mark.parametrize("centre", [0, 100, 300, 599])
def test_a_long_brightening_leaves_no_dimming(centre, options):
    events = rs.find_events(*noisy(height=20, centre=centre, sigma=45), **options)
    assert events["direction"].tolist() == ["brightening"]
    assert holds(events, centre)[0]


def test_max_events_keeps_the_top_of_the_full_table():
    t, y = noisy(1000)
    y += 40 * bump(t, 500, 2) - 3 * bump(t, 800, 20)
    assert_same_events(rs.find_events(t, y, max_events=2), rs.find_events(t, y)[:2])


def test_max_fap_of_one_keeps_candidates():
    t, y = noisy(height=0)
    assert len(rs.find_events(t, y)) == 0
    assert len(rs.find_events(t, y, max_fap=1)) == 10
    assert len(rs.find_events(t, y, max_fap=1, max_events=2)) == 2


@pytest.mark.parametrize(
    "detrend", [None, "linear", "least-squares", "auto", 500, lambda t, y: t / 1e6]
)
@pytest.mark.parametrize("kind", ["rare counts", "saturated", "constant"])
def test_ties_make_no_event(kind, detrend):
    rng, n = np.random.default_rng(1), 5000
    y = {
        "rare counts": rng.poisson(0.1, n),
        "saturated": np.minimum(rng.normal(size=n), 0.2),
        "constant": np.full(n, 0.1),
    }[kind]
    assert len(rs.find_events(np.arange(n), y, detrend=detrend, noise="white")) == 0


@pytest.mark.parametrize("wild", [1e4, -1e9 - 0.5, 9.97e36, 1e300])  # a whole -1e9 is a code
@pytest.mark.parametrize("rows", [[0], [300], [300, 301]])
def test_wild_points_do_not_hide_an_event(wild, rows):
    t, y = noisy(sigma=3, height=9)
    y += 10 * np.sin(t / 60)
    y[rows] = wild
    events = rs.find_events(t, y, max_fap=1e-4)
    assert np.sum(events["flags"] == "brief") == len(rows) - 1  # two agree, as a flare would
    events = events[events["flags"] != "brief"]
    assert holds(events, 200).tolist() == [True]
    assert events["amplitude"][0] == pytest.approx(9, rel=0.3)


def test_one_wild_point_is_no_event():
    t, y = noisy(height=0)
    y[300] = 1e9
    assert len(rs.find_events(t, y)) == 0
