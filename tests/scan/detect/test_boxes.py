"""The boxes that are proposed, against a search of every run with NumPy."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from astro_rankscan.scan.detect.boxes import BOX, _peaks


@given(st.integers(1, 30), st.integers(31, 400), st.floats(0.5, 3.5), st.integers(0, 999))
def test_the_peaks_are_the_highest_box_of_each_run(w, n, least, seed):
    sums = np.append(0, np.random.default_rng(seed).normal(size=n).cumsum())
    strength = (sums[w:] - sums[:-w]) / (1.1 * np.sqrt(w))
    side = np.sign(strength) * (abs(strength) > least)
    runs = itertools.groupby(range(len(side)), side.__getitem__)
    expected = [max(run, key=lambda i: abs(strength[i])) for sign, run in runs if sign]
    found = np.zeros(n + 1, BOX)
    found = found[: _peaks(sums, w, 1.1, least, found, 0)]
    assert found["start"].tolist() == expected
    np.testing.assert_allclose(found["sign"] * found["strength"], strength[expected])
