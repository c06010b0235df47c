"""The weights that keep events out of a fit, against running filters over every point."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import correlate1d, maximum_filter1d, median_filter

from astro_rankscan.scan.oscillations.outliers import _scatter, weights


def plain_weights(means):
    squares, width = np.ones(len(means)), 1
    while len(means) >= 100:
        level = median_filter(means, 9, mode="mirror")
        z = np.abs(means - level) / max(_scatter(means, 1), _scatter(means, 2))
        bends = np.abs(correlate1d(means, [-0.5, 0, 1, 0, -0.5], mode="mirror"))
        z *= np.abs(means - level) > 5 * median_filter(bends, 37, mode="mirror")
        own = np.repeat(maximum_filter1d((z > 5) * z * z, 3), width)
        squares[: len(own)] = np.maximum(squares[: len(own)], own)
        means = np.where(z > 5, level, means)
        means, width = 0.5 * (means[:-1:2] + means[1::2]), 2 * width
    return 1 / squares


@given(st.integers(100, 900), st.integers(1, 12), st.integers(0, 999))
def test_few_medians_give_the_weights_of_all(n, length, seed):
    rng = np.random.default_rng(seed)
    y = rng.standard_t(2, n)
    for start in (0, rng.integers(n), n - length):
        y[start : start + length] += rng.normal(0, 30)
    np.testing.assert_allclose(weights(np.arange(n), y), plain_weights(y))
