import itertools
import math

import numpy as np
import pytest
from scipy.stats import mannwhitneyu, rankdata

import astro_rankscan as rs
from astro_rankscan import paper
from astro_rankscan.kernels.powell import cluster

from .helpers import AS_GIVEN, assert_same_events, bump, holds, long_table, noisy


@pytest.mark.parametrize(("w", "n"), [(1, 2), (1, 6), (3, 9), (5, 10), (8, 11)])
def test_recurrence_matches_enumeration(w, n):
    sums = np.array([sum(c) for c in itertools.combinations(range(1, n + 1), w)])
    distinct, counts = np.unique(sums, return_counts=True)
    law = paper.analytic_distribution(w, n)
    assert law.rank_sum.tolist() == distinct.tolist()
    np.testing.assert_allclose(law.pmf, counts / len(sums))
    np.testing.assert_allclose(law.sf, [np.mean(sums >= total) for total in distinct])


def test_recurrence_matches_mann_whitney():
    y = noisy(60, centre=5, height=2)[1]
    law, total = paper.analytic_distribution(12, 60), rankdata(y)[:12].sum()
    expected = mannwhitneyu(y[:12], y[12:], alternative="greater", method="exact").pvalue
    assert law.sf[law.rank_sum == total] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("w", "n"), [(50, 500), (200, 1000), (4, 6000)])
def test_recurrence_matches_the_contour(w, n):
    law = paper.analytic_distribution(w, n)
    picks = -np.geomspace(1, len(law.rank_sum), 60).astype(int)
    expected = rs.rank_sum_log10_sf(law.rank_sum[picks], w, n)
    np.testing.assert_allclose(law.log10_sf[picks], expected, atol=1e-7)


def test_recurrence_passes_the_range_of_floats():
    law = paper.analytic_distribution(340, 1250)
    assert law.log10_sf[-1] == pytest.approx(-math.log10(math.comb(1250, 340)))
    assert law.log10_sf[-1] < -310
    assert law.pmf.sum() == pytest.approx(1)


@pytest.mark.parametrize("make", [paper.analytic_distribution, paper.monte_carlo_distribution])
def test_huge_requests_are_refused(make):
    with pytest.raises(rs.RankScanError, match="rank_sum_log10_sf"):
        make(10**5, 10**7)


def test_monte_carlo_is_seeded_accurate_and_never_zero():
    exact, drawn = paper.analytic_distribution(10, 50), paper.monte_carlo_distribution(10, 50)
    assert drawn.samples == 1_000_000
    np.testing.assert_allclose(drawn.sf[exact.sf > 1e-4], exact.sf[exact.sf > 1e-4], rtol=0.25)
    assert drawn.pmf.sum() == pytest.approx(1)
    assert drawn.is_bound[-1]
    assert np.all(drawn.sf[drawn.is_bound] == pytest.approx(1e-6, rel=1e-3))
    first, again, other = (
        paper.monte_carlo_distribution(10, 50, alpha=0.01, seed=seed).sf for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("method", ["exact", "powell"])
def test_a_search_can_use_either_distribution(method):
    t, y = noisy(300, sigma=4)
    options = {"maximum_duration": 30, "method": method, "max_fap": 1, "max_events": 1} | AS_GIVEN
    exact, analytic, drawn = (
        rs.find_events(t, y, distribution=name, **options)
        for name in ("exact", "analytic", "monte-carlo")
    )
    assert_same_events(analytic, exact)
    assert holds(drawn, 200)[0]
    assert drawn["log10_p"][0] == pytest.approx(-6)


@pytest.mark.parametrize("method", ["exact", "powell"])
@pytest.mark.parametrize("centre", [460, 500, 930, 1990])
def test_an_event_on_a_seam_is_found_once(centre, method):
    t, y = noisy(2000, centre=centre)
    options = {"segment_length": 500, "maximum_duration": 60, "max_fap": 1e-4} | AS_GIVEN
    events = rs.find_events(t, y, method=method, **options)
    assert holds(events, centre).tolist() == [True]
    start, w = int(events["t_start"][0]), events["n_bins"][0]
    in_segments = [
        rs.rank_sum_log10_sf(rankdata(y[a : a + 500])[start - a : start - a + w].sum(), w, 500)
        for a in (0, 440, 880, 1320, 1500)
        if a <= start <= a + 500 - w
    ]
    assert np.isclose(in_segments, events["log10_p"][0]).any()


def test_powell_is_seeded_and_near_the_optimum():
    t, y = noisy()
    y += 5 * bump(t, 450, 6)
    options = {"direction": "brightening"} | AS_GIVEN
    events = rs.find_events(t, y, method="powell", **options)
    assert (holds(events, 200).tolist(), holds(events, 450).tolist()) == ([1, 0], [0, 1])
    prefix, widths = np.r_[0, np.cumsum(rankdata(y))], np.arange(1, 301)
    sums = [(prefix[w:] - prefix[:-w]).max() for w in widths]
    best = rs.rank_sum_log10_sf(sums, widths, 600).min()
    assert best - 1e-9 <= events["log10_p"][0] < 0.95 * best
    assert 2 < events["n_hits"].sum() <= 30
    assert_same_events(events, rs.find_events(t, y, method="powell", **options), ["n_hits"])


def test_regions_need_every_member_to_overlap():
    ends = np.array([[0, 10, 1], [2, 10, 1], [4, 10, 1], [0, 40, 1]], float)
    assert [len(region) for region in cluster(ends, 0.75)] == [2, 1, 1]
    assert [len(region) for region in cluster(ends, 0.2)] == [4]


def test_the_papers_configuration():
    curves = [noisy(1400, seed=i, sigma=4 + 6 * i, centre=900) for i in range(3)]
    curves = [(t, y + t / 100) for t, y in curves]
    events = rs.scan_survey(long_table(curves), max_events=1, **paper.OPTIONS)
    assert events["object_id"].tolist() == [2, 1, 0]
    assert np.array_equal(events["score"], -events["log10_p"])
    assert_same_events(events[:1], rs.find_events(*curves[2], max_events=1, **paper.OPTIONS))


def test_powell_finds_narrow_events_as_the_exact_search_does():
    curves = long_table([noisy(500, seed, 4.5, 60 + 9 * seed, 1.5) for seed in range(40)])
    options = {"direction": "brightening", "max_fap": 1, "max_events": 1} | AS_GIVEN
    exact, powell = (rs.scan_survey(curves, method=m, **options) for m in ("exact", "powell"))
    assert np.mean(np.sort(powell["log10_p"]) - np.sort(exact["log10_p"])) < 0.05
