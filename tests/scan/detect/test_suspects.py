"""A test against the star's noise is repeated only if its bins change. That alters no row."""

import numpy as np
import pytest

import astro_rankscan as rs
from astro_rankscan.kernels import jit
from astro_rankscan.scan.detect import suspects

from ...helpers import assert_identical, flare


@pytest.mark.parametrize("seed", range(3))
def test_the_rows_are_those_of_testing_all_again(seed, monkeypatch):
    rng, t = np.random.default_rng(seed), np.arange(2000.0)
    y = rng.normal(size=len(t)) + 0.4 * rng.normal(size=len(t)).cumsum()
    y += sum(flare(t, peak, rng.uniform(3, 25), 4) for peak in rng.uniform(0, 2000, 20))
    spared, tests, judge = rs.find_events(t, y, max_fap=1), [], suspects.judge_noise
    # As plain Python, so that its parts can be replaced.
    monkeypatch.setattr(jit._Tally, "points", jit.FEW)
    monkeypatch.setattr(jit, "points_to_go", lambda: 0)
    monkeypatch.setattr(suspects, "judge_noise", lambda *given: tests.append(1) or judge(*given))
    rs.find_events(t, y, max_fap=1)
    fewer = len(tests)
    monkeypatch.setattr(suspects, "has_changed", lambda *given: True)
    assert_identical(rs.find_events(t, y, max_fap=1), spared)
    assert len(tests) - fewer > fewer
