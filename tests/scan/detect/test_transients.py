"""Light curves that are mostly event, and the quiet level beside events."""

import numpy as np
import pytest

import astro_rankscan as rs

from ...helpers import bump, flare, holds, lens, noisy

UP, DOWN = "brightening", "dimming"
T, NOISE = noisy(400, height=0)


def supernova(t):
    return np.exp(-t / 25) / (1 + np.exp(-(t - 5) / 3))


@pytest.mark.parametrize("host", [0, 20])
def test_a_transient_that_fades_to_zero_is_no_drift(host):
    t = np.arange(8.0, 150, 5)
    flux = host + 100 * supernova(t) + NOISE[: len(t)]
    assert list(rs.find_events(t, flux, np.ones(len(t)))["direction"]) == [UP]


def test_a_straight_line_from_zero_is_a_drift():
    assert len(rs.find_events(T, NOISE + T / 5, np.ones(400))) == 0


def test_errors_make_an_event_of_a_few_nights():
    t, flux = 4 * T[:7], np.array([2.0, 40, 100, 81, 52, 30, 19])
    assert list(rs.find_events(t, flux, np.ones(7))["direction"]) == [UP]
    assert len(rs.find_events(t, flux, np.full(7, 80.0))) == 0
    assert len(rs.find_events(t, 1000 + flux, np.ones(7))) == 0


def test_a_hump_that_was_seen_to_rise_is_no_lasting_dimming():
    flux = 100 + NOISE + 40 * np.clip(T / 6, 0, 1) * np.clip((170 - T) / 30, 0, 1)
    (event,) = rs.find_events(T, flux)
    assert (event["direction"], "lasting" in event["flags"]) == (UP, False)


@pytest.mark.parametrize(
    "signal",
    [
        flare(T, 60, 80, 200),
        200 * lens(T, 40, 25, 0.2),
        sum(60 * bump(T, peak, 14) for peak in (40, 130, 220, 350)),
        sum(np.where(p > T, 100 * bump(T, p, 6), flare(T, p, 100, 60)) for p in (10, 130, 270)),
    ],
    ids=["before a flare", "after a lens", "between outbursts", "before outbursts that overlap"],
)
def test_the_quiet_level_is_no_dimming(signal):
    assert DOWN not in rs.find_events(T, 10 + NOISE + signal)["direction"]


def test_a_sector_that_is_ten_times_as_bright_is_an_event():
    t = np.concatenate([start + np.arange(1200) / 48 for start in (0, 30, 60)])
    flux = (1000 + noisy(3600, height=0)[1]) * np.where(abs(t - 42.5) < 15, 10, 1)
    assert list(rs.find_events(t, flux)["direction"]) == [UP]


def test_the_foot_and_the_tail_of_a_large_event_have_no_rows():
    t, noise = noisy(4000, height=0)
    signal = np.where(t < 2000, 900 * bump(t, 2000, 8), flare(t, 2000, 900, 40))
    events = rs.find_events(t, 1e4 + noise + 30 * np.sin(t / 250) + signal, max_fap=1e-3)
    assert holds(events, 2000).tolist() == [True]


def test_a_season_parts_two_outbursts():
    t = np.r_[T[:200], T[:200] + 365]
    events = rs.find_events(t, 100 + NOISE + 60 * (bump(t, 185, 10) + bump(t, 379, 10)))
    assert sorted(events["t_peak"]) == pytest.approx([185, 379], abs=3)


def test_an_outburst_is_judged_alike_whatever_the_others_heights():
    def fap(heights):
        others = sum(h * bump(T, p, 2) for h, p in zip(heights, (50, 120, 330), strict=True))
        events = rs.find_events(T, NOISE + others + 8 * bump(T, 220, 2))
        return np.log10(events["fap"][holds(events, 220)][0])

    assert fap([20, 40, 80]) == pytest.approx(fap([80, 40, 20]), abs=0.3)


def test_the_crests_of_a_pulsator_are_each_others_noise():
    assert len(rs.find_events(T + 0.2 * NOISE[::-1], NOISE + 30 * np.sin(T / 6))) == 0
