"""The slope's likelihood, against samples whose response is known."""

import numpy as np
import pytest
from scipy.special import ndtr

from astro_rankscan.studies.flares.power_law import ALPHAS, Response, best_slope, log_likelihoods


def observed(true, rng):
    """A survey that finds what its noisy measurement puts over a line, and loses a fifth of it."""
    measured = true + rng.normal(-0.2, 0.25, len(true))
    return np.where(ndtr(measured / 0.2) > rng.uniform(size=len(true)), measured, np.nan)


def test_with_a_perfect_scan_the_slope_is_paretos():
    sizes, true = 1 + np.random.default_rng(0).exponential(1 / 1.3, 200), np.linspace(0, 9, 400)
    likelihood = Response.of(true, true).log_likelihood(sizes, 1.0)
    assert ALPHAS[likelihood.argmax()] == pytest.approx(1 + 1 / np.mean(sizes - 1), abs=0.01)


@pytest.mark.parametrize("alpha", [1.7, 2.5])
def test_the_slope_is_unbiased_and_its_error_honest(alpha):
    rng, pulls, rates = np.random.default_rng(1), [], []
    for _ in range(20):
        flares = rng.exponential(1 / (alpha - 1), int(80 * np.exp(1.5 * (alpha - 1)))) - 1.5
        found = observed(flares, rng)
        found, true = found[np.isfinite(found)], -1.5 + 7 * np.linspace(0, 1, 600) ** 2
        measured = observed(true, rng)
        response = Response.of(true, measured)
        likelihoods = log_likelihoods(found, true, measured, response.threshold, rng)
        slope, error = best_slope(likelihoods, np.sum(found >= response.threshold))
        pulls.append((slope - alpha) / error)
        sizes = response.true_sizes(found, slope)
        weights = 1 / np.interp(sizes, response.size, response.completeness)
        rates.append(weights[sizes > 0.2].sum() / np.sum(flares > 0.2))
    assert abs(np.mean(pulls)) < 0.5 and 0.7 < np.std(pulls) < 1.3
    assert np.mean(rates) == pytest.approx(1, abs=0.1)


def test_too_few_flares_give_no_slope():
    assert np.isnan(best_slope(np.zeros((1, len(ALPHAS))), 4)).all()


def test_a_scan_that_finds_nothing_has_no_threshold():
    assert Response.of(np.arange(50.0), np.full(50, np.nan)).threshold == np.inf
