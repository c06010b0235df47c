"""The flag for events that are still growing at the last measurement."""

import numpy as np
import pytest

import astro_rankscan as rs

from ...helpers import bump, flare, lens, long_table

T = np.arange(400.0)


def share_rising(signal, **options):
    noise = np.random.default_rng(0).normal(size=(50, len(T)))
    events = rs.scan_survey(long_table([(T, 500 + signal + y) for y in noise]), **options)
    return sum("rising" in flags for flags in events["flags"]) / 50


@pytest.mark.parametrize(
    "signal",
    [
        100 * lens(T, 410, 20, 0.1),
        40 * bump(T, 404, 4),
        -40 * bump(T, 420, 15),
        3 * np.maximum(T - 390, 0),
    ],
)
def test_what_grows_is_rising(signal):
    assert share_rising(signal) > 0.9


@pytest.mark.parametrize(
    "signal",
    [
        0 * T,
        100 * lens(T, 385, 20, 0.1),
        flare(T, 392, 40, 8),
        9 * (T > 387),
        9 * (T > 360),
        50 * (T == 399),
    ],
)
def test_what_fades_or_has_levelled_off_is_not(signal):
    assert share_rising(signal) < 0.05


def test_magnitudes_in_two_bands():
    noise = np.random.default_rng(0).normal(0, 0.02, len(T))
    mag = 18 + T % 2 - 2.5 * np.log10(1 + lens(T, 410, 20, 0.1)) + noise
    (event,) = rs.find_events(T, mag, magnitudes=True, band=T % 2)
    assert (event["direction"], "rising" in event["flags"]) == ("brightening", True)
