"""Prewhitening leaves nothing that passes as an event."""

import numpy as np
import pytest

import astro_rankscan as rs

from ...helpers import noisy

STEPS, NOISE = noisy(6000, height=0)
T = STEPS / 48


@pytest.mark.parametrize("cadences", [3.1, 4.02, 7.9, 8.0, 15.7, 16.3, 31.0, 50.0])
def test_a_pure_wave_is_removed_whatever_its_period(cadences):
    flux = 1e4 + NOISE + 300 * np.sin(2 * np.pi * STEPS / cadences)
    scan = rs.RankScanPeriodogram(T, flux)
    assert np.std(flux - scan.baseline()) < 1.2
    assert len(scan.find_events(max_fap=1e-3)) == 0


def test_the_fit_does_not_sag_into_the_transits_of_a_spotted_star():
    spots = 200 * np.sin(T * 1.4 + np.sin(T / 9)) + 60 * np.sin(T * 2.9)
    flux = 1e4 + 8 * NOISE + spots - 300 * (abs(T % 1.743 - 0.9) < 0.05)
    events = rs.find_events(T, flux)
    assert np.sum(events["direction"] == "dimming") >= 70
    assert np.sum(events["direction"] == "brightening") <= 2
