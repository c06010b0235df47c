"""The one scale on which magnitudes and flux are judged."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import astro_rankscan as rs
from astro_rankscan.arrays import Points
from astro_rankscan.scan.prepare.scale import all_as_given, on_one_scale

from ...helpers import bump, holds, noisy

RATE = 0.4 * np.log(10)
T, NOISE = noisy(400, height=0)


def scaled(value, error=(), rate=0.0):
    softening, bands = np.zeros(1), np.zeros(0, np.int32)
    points = Points(T, value, np.array(error, float), bands, -1.0 if rate else 1.0)
    return on_one_scale(points, rate, softening), softening[0]


@given(st.floats(8, 1e4), st.floats(0, 1e4))
def test_it_is_the_asinh_of_flux_or_magnitudes_and_can_be_undone(level, height):
    flux, error = level + NOISE + height * bump(T, 200, 9), np.ones(400)
    points, softening = scaled(flux, error)
    np.testing.assert_allclose(points.value, np.arcsinh(flux / softening))
    np.testing.assert_allclose(points.error, 1 / np.hypot(flux, softening))
    mag = 20 - 2.5 * np.log10(flux)
    others, softening = scaled(mag, error / (RATE * flux), RATE)
    np.testing.assert_allclose(others.value, points.value, 1e-6)
    all_as_given(others.value, softening, RATE)
    np.testing.assert_allclose(-others.value, mag)


def test_the_softening_follows_the_noise_unless_the_errors_show_it_to_be_the_stars():
    assert scaled(1000 + NOISE)[1] == scaled(1000 + NOISE, np.ones(400))[1]
    assert scaled(1000 + NOISE)[1] == pytest.approx(19, rel=0.3)
    assert scaled(1000 + 50 * NOISE, np.ones(400))[1] == pytest.approx(19 * 1.4)


def test_difference_flux_stays_linear():
    flux = NOISE + 1e4 * bump(T, 200, 9)
    points, softening = scaled(flux)
    np.testing.assert_allclose(points.value * softening, flux, 1e-9)


def test_a_dip_of_many_magnitudes_is_not_squeezed_into_the_noise():
    mag = 19 + 0.4 * NOISE[:50] + 4 * (abs(T[:50] - 25) < 3)
    assert list(rs.find_events(T[:50], mag, magnitudes=True)["direction"]) == ["dimming"]


def test_a_busy_dwarf_nova_has_its_outbursts_in_magnitudes_and_in_flux():
    peaks = np.cumsum(np.random.default_rng(1).uniform(18, 32, 15))
    flux = 100 + 3000 * sum(bump(T, peak, 1.5) for peak in peaks) + 3 * NOISE
    mag, error = -2.5 * np.log10(flux), np.full(400, 3.0)
    for events in (
        rs.find_events(T, flux, error),
        rs.find_events(T, mag, error / (RATE * flux), magnitudes=True),
    ):
        assert [holds(events, peak).sum() for peak in peaks] == [1] * 15


def test_the_papers_options_rank_the_values_as_they_are_given():
    flux = 30 + NOISE + 0.5 * T + 15 * bump(T, 200, 9)
    found = [rs.find_events(T, flux + zero, detrend="linear") for zero in (0, 1e4)]
    assert found[0]["log10_p"].tolist() == found[1]["log10_p"].tolist() != []
