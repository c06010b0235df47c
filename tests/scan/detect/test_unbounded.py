"""Events that fill their curves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression

import astro_rankscan as rs
from astro_rankscan.kernels.unimodal import unimodal_fit

from ...helpers import bump, holds, long_table


def supernova(t):
    """Bazin's curve, with its peak of 1 near day 8."""
    return np.exp(-np.maximum(t, -99) / 30) / (1 + np.exp(-np.maximum(t, -99) / 3.5)) / 0.7


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 5)), min_size=2, max_size=25))
def test_the_hump_is_the_best_pair_of_isotonic_fits(points):
    y, w = np.array(points, float).T.copy()

    def squares(part, increasing):
        if not len(y[part]):
            return 0
        fit = isotonic_regression(y[part], weights=w[part], increasing=increasing).x
        return np.sum(w[part] * (y[part] - fit) ** 2)

    best = min(squares(slice(k), True) + squares(slice(k, None), False) for k in range(len(y) + 1))
    for most in (np.inf, best + 1e-6):  # a limit that the fit keeps to changes nothing
        fit, left = unimodal_fit(y, w, 0, len(y), most)
        assert left == pytest.approx(best, abs=1e-9)
        assert np.sum(w * (y - fit) ** 2) == pytest.approx(best, abs=1e-9)
    assert unimodal_fit(y, w, 0, len(y), 0.5 * best)[1] >= best - 1e-9


@pytest.mark.parametrize("bands", [1, 3])
def test_giving_up_on_a_hump_changes_no_row(bands):
    t, rng, found = np.arange(90.0), np.random.default_rng(bands), 0
    for height in np.linspace(2, 9, 24):  # the misfit passes through its limit
        y = height * np.sin(t / 29) + rng.normal(size=90) + 100
        band = np.arange(90) % bands if bands > 1 else None
        quick = rs.find_events(t, y, band=band, noise="white")
        plain = rs.find_events(t, y, band=band, noise="white", max_fap=1)
        assert list(quick["fap"]) == list(plain["fap"][plain["fap"] <= 0.01])
        found += len(quick)
    assert found


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["flux", "mag", "dip", "offset", "forced"])
@pytest.mark.parametrize(("first", "last", "step"), [(-8, 60, 3), (-12, 70, 0.5), (-25, 45, 1)])
def test_a_supernova_with_little_history(first, last, step, kind, seed):
    t = np.arange(first, last, step)
    flux = 0.1 + supernova(t) + 0.02 * np.random.default_rng(seed).normal(size=len(t))
    y = {"flux": flux, "dip": 1.2 - flux, "offset": flux + 50, "forced": flux - 0.25}.get(kind)
    y = -2.5 * np.log10(flux) if kind == "mag" else y
    (event,) = rs.find_events(t, y, magnitudes=kind == "mag")
    assert event["direction"] == ("dimming" if kind == "dip" else "brightening")
    assert "unbounded" in event["flags"]
    assert event["t_peak"] == pytest.approx(8, abs=6)
    assert kind == "offset" or event["score"] > 2


@pytest.mark.parametrize("seed", range(3))
def test_a_nova_that_only_fades(seed):
    t = np.arange(0, 90.0, 2)
    mag = 12 + 0.04 * t + 0.05 * np.random.default_rng(seed).normal(size=len(t))
    (event,) = rs.find_events(t, mag, magnitudes=True)
    assert (event["direction"], event["flags"]) == ("brightening", "start,unbounded")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("last", [15, 60, 200])
def test_the_quiet_years_are_no_event_though_most_points_come_after(last, sign, seed):
    t = np.r_[np.arange(-900.0, -20, 40), np.linspace(-15, last, 150)]
    y = 1000 + np.random.default_rng(seed).normal(size=len(t)) + sign * 25 * supernova(t)
    scan = rs.RankScanPeriodogram(t, y)
    (event,) = scan.find_events()
    assert (event["direction"], holds(event, 8)) == ("brightening" if sign > 0 else "dimming", True)
    assert "unbounded" not in event["flags"]
    assert event["amplitude"] == pytest.approx(25, rel=0.15)
    np.testing.assert_allclose(scan.baseline(event), 1000, atol=2)


def test_two_bands_of_a_few_alerts():
    t = np.arange(-6.0, 40, 3.1)
    band = np.resize(["g", "r"], len(t))
    mag = 19 - 2.5 * np.log10(supernova(t)) + (band == "g") * (0.3 + t / 40)
    (event,) = rs.find_events(t, mag, band=band, magnitudes=True)
    assert (event["direction"], holds(event, 8)) == ("brightening", True)


def test_an_event_with_a_history_is_bounded():
    t = np.arange(400.0)
    (event,) = rs.find_events(t, np.random.default_rng(0).normal(size=400) + 30 * bump(t, 200, 15))
    assert event["flags"] == ""


@pytest.mark.parametrize(
    ("kind", "most", "n"),
    [(kind, 0.02, n) for kind in ("white", "drift") for n in (8, 15, 40, 400)]
    + [("walk", 0.08, 500)],
)
def test_noise_and_drifts_are_no_humps(kind, most, n):
    rng, t = np.random.default_rng(n), np.arange(float(n))
    make = {
        "white": lambda: 5 + rng.normal(size=n),
        "drift": lambda: 100 + rng.normal(size=n) + 30 * t / n,
        "walk": lambda: 1000 + rng.normal(size=n).cumsum(),
    }[kind]
    events = rs.scan_survey(long_table([(t, make()) for _ in range(1000)]))
    assert len(set(events["object_id"])) <= 1000 * most
