"""The fit that keeps its factor, against a plain least squares."""

import numpy as np
import pytest

from astro_rankscan.kernels.sinusoids import Sinusoids


def plain_fit(cell, size, chosen, values, weight, damping):
    angle = 2 * np.pi * np.outer(cell, chosen) / size
    design = np.hstack([np.cos(angle), np.sin(angle)])
    normal = design.T @ (weight[:, None] * design) + np.diag(np.tile(damping, 2)) / 2
    return design @ np.linalg.solve(normal, design.T @ (weight * values))


@pytest.mark.parametrize("change", [0.02, 0.9], ids=["a few weights change", "most do"])
def test_each_refit_is_the_least_squares_fit(change):
    rng, size = np.random.default_rng(0), 4000
    cell = np.flatnonzero(rng.uniform(size=2000) < 0.9)
    values = rng.normal(size=len(cell)) + 50 * np.sin(0.37 * cell) + 9 * np.cos(1.1 * cell)
    fit, peaks = Sinusoids(cell, size), np.r_[236, 700, rng.permutation(np.arange(10, 1900, 3))]
    for count in (2, 20, 60, 63, 63, 70, 120):
        weight = np.where(rng.uniform(size=len(cell)) < change, 0.01, 1.0)
        fit.add(np.unique(peaks[:count, None] + [-1, 0, 1]))
        damping = 1.0 + fit.chosen % 7
        found = fit.refit(values, weight, damping, 0.1)
        expected = plain_fit(cell, size, fit.chosen, values, weight, damping)
        assert weight @ (found - expected) ** 2 < 0.1


def test_no_frequencies_give_no_waves():
    fit = Sinusoids(np.arange(100), 200)
    assert not fit.refit(np.ones(100), np.ones(100), np.zeros(0), 1.0).any()
