import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import astro_rankscan as rs
from astro_rankscan.kernels.normal import normal_deviate, normal_evidence, student_tail
from astro_rankscan.kernels.saddle import saddle_evidence
from astro_rankscan.kernels.search import least_excess
from astro_rankscan.kernels.tail import exact_evidence


def big_integer_counts(n, w, top):
    """How many windows fall short of the largest sum by at most 0, 1, ... top."""
    counts = [1] * (top + 1)
    for i in range(1, w + 1):
        for k in range(top, n - w + i - 1, -1):
            counts[k] -= counts[k - (n - w + i)]
        for k in range(i, top + 1):
            counts[k] += counts[k - i]
    return counts


@pytest.mark.parametrize(("n", "w"), [(1, 1), (7, 1), (9, 2), (10, 5), (11, 8), (6, 6)])
def test_matches_enumeration(n, w):
    sums = np.array([sum(c) for c in itertools.combinations(range(1, n + 1), w)])
    asked = np.arange(sums.min() - 2, sums.max() + 3)
    expected = [np.mean(sums >= total) for total in asked]
    np.testing.assert_allclose(10 ** rs.rank_sum_log10_sf(asked, w, n), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("n", "w"), [(90, 45), (130, 30), (400, 200), (1000, 20), (9000, 3), (9000, 4), (10**7, 30)]
)
def test_matches_big_integers(n, w):
    top = min(w * (n - w), 14000)
    counts, largest = big_integer_counts(n, w, top), w * (2 * n - w + 1) // 2
    for k in {*np.geomspace(1, top, 25).astype(int).tolist(), 0, 1000, 1001, top // 2}:
        truth = math.log10(counts[k]) - math.log10(math.comb(n, w))
        assert rs.rank_sum_log10_sf(largest - k, w, n) == pytest.approx(truth, abs=1e-8)


def test_far_tail_does_not_underflow():
    n, w = 10**7, 10**6
    truth = -(math.lgamma(n + 1) - math.lgamma(w + 1) - math.lgamma(n - w + 1)) / math.log(10)
    assert rs.rank_sum_log10_sf(w * (2 * n - w + 1) // 2, w, n) == pytest.approx(truth, abs=1e-6)


def test_halves_of_a_wide_window_add_to_one():
    n, w = 200_000, 50_001
    above = w * (n + 1) // 2 + 1
    assert 10 ** rs.rank_sum_log10_sf(above, w, n) == pytest.approx(0.5, abs=1e-8)


@given(st.integers(4, 10**6), st.floats(0, 1), st.floats(0, 1))
def test_screening_bounds_hold(n, width, depth):
    w = max(int(min(n / 2, 3000) ** width), 1)
    deficit = int((w * (n - w) / 2) ** depth) - 1
    exact = exact_evidence(deficit, w, n)
    rough, error = saddle_evidence(float(deficit), w, n)
    assert abs(rough - exact) <= error
    assert least_excess(exact, w, n) <= w * (n - w) - 2 * deficit


def test_broadcasts_and_rounds_fractions_up():
    result = rs.rank_sum_log10_sf([[20], [20.5], [21]], [3, 4], 10)
    assert result.shape == (3, 2)
    assert (result[1] == result[2]).all()
    assert (result[0] > result[1]).all()


@pytest.mark.parametrize(
    "arguments", [(5, 0, 9), (5, 10, 9), (5, 1.5, 9), (np.nan, 2, 9), ([1, 2], [1, 2, 3], 9)]
)
def test_refuses_impossible_arguments(arguments):
    with pytest.raises(rs.RankScanError):
        rs.rank_sum_log10_sf(*arguments)


@pytest.mark.parametrize("z", [0.1, 3.0, 29.0, 31.0, 2000.0])
def test_normal_tail_and_its_inverse(z):
    assert normal_evidence(z) == pytest.approx(-stats.norm.logsf(z), rel=1e-9)
    assert normal_deviate(normal_evidence(z)) == pytest.approx(z)


def test_student_tail():
    assert stats.norm.isf(student_tail(7.0, 25.0)) == pytest.approx(
        stats.norm.isf(stats.t.sf(7, 25)), rel=0.01
    )
