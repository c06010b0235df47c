"""The compiled pieces of a fit, against their formulas."""

import numpy as np
import pytest
from scipy import stats

import astro_rankscan as rs
from astro_rankscan.annotate.shapes import profiles
from astro_rankscan.annotate.shapes.fit import Fit, Linear, _errors
from astro_rankscan.annotate.shapes.models import BOX, FLARE, LENS, TAILED
from astro_rankscan.annotate.shapes.sample import Sample

from ...helpers import bump, flare, noisy

X = np.linspace(-50, 400, 451)


def test_the_flare_and_the_box_are_their_formulas():
    rise, decay = np.exp(-0.5 * (X / 2) ** 2), np.exp(-abs(X) / 10)
    assert FLARE.profile(X + 7, 7, 10, 0.2) == pytest.approx(np.where(X < 0, rise, decay))
    tailed = np.where(X < 0, rise, 0.7 * decay + 0.3 * np.exp(-X / 60))
    assert TAILED.profile(X, 0, 10, 0.2, 6, 0.3) == pytest.approx(tailed)
    assert BOX.profile(X, 0, 40, 0.25) == pytest.approx(np.interp(abs(X), [15, 25], [1, 0]))


def test_the_misses_are_those_of_least_squares():
    rng, shape = np.random.default_rng(0), FLARE.profile(X, 0, 30, 0.2)
    band, weight = rng.integers(3, size=len(X)), rng.uniform(0.5, 2, len(X))
    height = np.array([5, 2, -3])[band] * shape + band * X / 99 + rng.normal(size=len(X))
    found = Linear(Sample(X, height, weight**-0.5, band, (0, 30), 1, 1), weight).misses(shape)
    for b in range(3):
        own, root = band == b, np.sqrt(weight[band == b])
        design = np.c_[np.ones(len(X)), X, shape * (b < 2)][own] * root[:, None]  # none is negative
        fitted = design @ np.linalg.lstsq(design, height[own] * root, rcond=None)[0]
        assert found[own] == pytest.approx(height[own] * root - fitted, abs=1e-9)


def test_the_errors_are_those_of_one_fit_of_all_bands_together():
    rng, values, sigma = np.random.default_rng(0), np.array([90, 30, 0.3]), np.full(len(X), 0.01)
    band, shape = rng.integers(3, size=len(X)), LENS.profile(X, *values)
    amplitude = np.array([5, 2, 1])[band]
    sample = Sample(X, amplitude * shape + band, sigma, band, (60, 120), 1, 2)
    fit = Fit(LENS, values, sample.height, Linear(sample, sigma**-2))
    slopes = [(LENS.profile(X, *values + move) - shape) / 1e-6 for move in 1e-6 * np.eye(3)]
    terms = [(band == b) * term for b in range(3) for term in (shape, X**0, X / 99, (X / 99) ** 2)]
    design = np.vstack([amplitude * slopes, terms]) / sigma
    expected = 1.06 * np.sqrt(np.diag(np.linalg.inv(design @ design.T))[:3])
    assert _errors(fit, sample, 1.0)[:3] == pytest.approx(expected, rel=0.01)


def test_the_loss_is_students():
    misses = np.random.default_rng(0).standard_cauchy(3000) * 1e3
    expected = np.sum(stats.t.logpdf(0, profiles.DOF) - stats.t.logpdf(misses, profiles.DOF))
    assert profiles.loss(misses) == pytest.approx(expected)


@pytest.mark.parametrize("limit", [{"max_events": 1}, {"direction": "brightening"}])
def test_a_fit_knows_of_the_events_that_are_not_returned(limit):
    t, y = noisy(900, height=0)
    y = y + flare(t, 400, 60, 15) - 12 * bump(t, 470, 4) + 9 * bump(t, 330, 4)
    every, cut = rs.find_events(t, y, fit=True), rs.find_events(t, y, fit=True, **limit)
    assert len(cut) < len(every)
    assert cut["timescale"][0] == pytest.approx(every["timescale"][0], rel=0.01)
