"""A flag needs evidence, and a real event's own evidence outweighs it."""

import numpy as np
import pytest
from astropy.table import Table

import astro_rankscan as rs

from ...helpers import bump, flare, holds, long_table, noisy

STEPS, NOISE = noisy(7200, height=0)
T = STEPS / 720
SEEN = (T < 5) | (T > 6)


def flags_at(time, signal, **columns):
    events = rs.find_events(Table({"time": T, "flux": 1e4 + NOISE + signal, **columns})[SEEN])
    return events["flags"][holds(events, time)][0].split(",")


def test_an_event_that_rises_and_falls_beside_a_gap_is_no_ramp():
    assert "ramp" not in flags_at(6.25, 40 * bump(T, 6.25, 0.1))
    assert "ramp" in flags_at(6.01, flare(T, 5.99, 40, 0.15))


def test_light_that_holds_a_level_and_ends_at_once_is_stray_light():
    assert "ramp" in flags_at(6.02, 300 * (abs(T - 6) < 0.05))
    assert "ramp" not in flags_at(6.06, flare(T, 6.05, 300, 0.02))


def test_a_background_in_counts_does_not_explain_a_normalised_flux():
    dip, other = abs(T - 3) < 0.1, noisy(7200, 1, 0)[1]
    flux = 1 + 1e-3 * NOISE - 0.02 * dip
    table = Table({"time": T, "flux": flux, "sap_flux": flux, "sap_bkg": 3000 + other + 0.6 * dip})
    assert "systematic" not in rs.find_events(table)["flags"][0]


def test_the_moon_does_not_explain_outbursts_of_two_magnitudes():
    t = STEPS[:400]
    depth = 20 + 0.1 * NOISE[400:800] - 0.75 * np.cos(2 * np.pi * t / 29.53)
    mag = 16 + 0.01 * NOISE[:400] - 2 * sum(abs(t - 29.53 * k) < 3 for k in (3, 7, 10))
    events = rs.find_events(Table({"mjd": 58000 + t, "mag": mag, "limitmag": depth}))
    assert ["systematic" in flags for flags in events["flags"]] == [False] * 3


def test_a_crowd_of_like_events_both_ways_is_noise():
    times = np.random.default_rng(2).permutation(np.arange(0.3, 4.8, 0.3) + 0.05 * NOISE[:15])
    signs = np.resize([1, -1], 15)
    crowd = sum(20 * s * bump(T, at, 0.005) for s, at in zip(signs, times, strict=True))
    assert "noisy" in flags_at(times[0], crowd)
    assert "noisy" not in flags_at(times[0], np.abs(crowd))


def test_a_hot_pixel_adds_the_same_light_for_any_length_of_time():
    starts, lengths = np.arange(0.2, 4.6, 0.45) + 0.04 * NOISE[:10], np.geomspace(0.01, 0.2, 10)
    on = sum(abs(T - at - days / 2) < days / 2 for at, days in zip(starts, lengths, strict=True))
    assert "noisy" in flags_at(starts[5] + lengths[5] / 2, 30.0 * on)


@pytest.mark.parametrize(("witnesses", "shared"), [(30, True), (0, False)])
def test_many_witnesses_outweigh_a_great_height(witnesses, shared):
    heights = np.r_[300, np.geomspace(60, 250, witnesses), np.zeros(59 - witnesses)]
    t, rng = T[:1500], np.random.default_rng(3)
    curves = [(t, 1e3 + rng.normal(size=1500) + h * bump(t, 1.0, 0.005)) for h in heights]
    events = rs.scan_survey(long_table(curves))
    assert ("shared" in events["flags"][events["object_id"] == 0][0]) == shared


def test_a_slow_rise_that_ends_at_once_is_stray_light_and_its_mirror_is_a_flare():
    assert "ramp" in flags_at(2.99, flare(-T, -3, 3e4, 0.02))
    assert "ramp" not in flags_at(3.01, flare(T, 3, 3e4, 0.02))


def test_flux_far_below_zero_condemns_the_event_beside_it():
    signal = flare(T, 3, 1e6, 0.02)
    signal[2159] = -1e5
    assert "ramp" in flags_at(3.01, signal)
