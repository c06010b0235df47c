"""Events that repeat get their period, and ramps their flag."""

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import astro_rankscan as rs
from astro_rankscan.cli import main

from ...helpers import bump, flare, holds, long_table

T = np.arange(0, 90, 1 / 48)
T = T[(T < 30) | ((T > 33) & (T < 61)) | (T > 62)]


def noise(seed=0, t=T):
    return np.random.default_rng(seed).normal(size=len(t))


def dips(times, depth, length=0.15):
    return -depth * np.any(np.abs(T[:, None] - times) < length / 2, axis=1)


def flagged(events, word):
    return np.char.find(np.asarray(events["flags"]), word) >= 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("period", [0.83, 4.37, 21.3])
def test_transits_with_gaps_missed_events_and_timing_changes(period, seed):
    times = np.arange(1.7, 90, period)
    times = np.delete(times + 0.01 * np.sin(times / 9), 2)
    events = rs.find_events(T * u.day, noise(seed) + dips(times, 12), max_fap=1e-4)
    assert flagged(events, "periodic").all()
    (found,), (error,) = np.unique(events["period"]), np.unique(events["period_err"])
    assert abs(found - period * u.day) < 4 * error < 0.002 * period * u.day


@pytest.mark.parametrize("seed", range(4))
def test_a_series_that_fades_into_the_noise_gets_its_period_and_no_multiple(seed):
    times = np.arange(0.7, 90, 0.93)[[*range(26), 40, 52, 61, 75, 91]]
    events = rs.find_events(T, noise(seed) + dips(times, 12), max_fap=1e-4)
    assert np.unique(events["period"]) == pytest.approx([0.93], rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_series_with_a_third_of_its_events_gets_no_multiple_of_its_period(seed):
    times = np.arange(0.7, 90, 0.93)
    times = times[np.random.default_rng(seed).random(len(times)) < 0.35]
    events = rs.find_events(T, noise(seed) + dips(times, 12), max_fap=1e-4)
    assert np.unique(events["period"]) == pytest.approx([0.93], rel=1e-3)


def test_the_period_does_not_depend_on_the_limits():
    y = noise() + dips(np.arange(1.7, 90, 4.37), 12)
    whole = rs.find_events(T, y)["period"][0]
    assert rs.find_events(T, y, max_events=1, max_fap=1e-9)["period"].tolist() == [whole]


def test_three_planets_a_lone_transit_and_a_flare():
    periods = [3.1, 7.73, 13.9]
    y = noise() + sum(dips(np.arange(0.4 * p, 90, p), 10) for p in periods)
    events = rs.find_events(T, y + dips(50.0, 10) + flare(T, 70.3, 60, 0.05), max_fap=1e-4)
    lone = holds(events, 50) | holds(events, 70.35)
    assert np.isnan(events["period"][lone]).tolist() == [True, True]
    assert np.unique(events["period"][np.isfinite(events["period"])]) == pytest.approx(
        periods, 1e-3
    )
    assert np.mean(flagged(events[~lone], "periodic")) > 0.9


def test_both_eclipses_of_a_binary_are_one_series():
    times = np.arange(1, 90, 5.21)
    events = rs.find_events(T, noise() + dips(times, 200) + dips(times + 2.1, 20), max_fap=1e-4)
    assert len(events) > 30
    assert np.unique(events["period"]) == pytest.approx([5.21], rel=1e-3)


def test_flares_and_outbursts_are_not_periodic_by_chance():
    rng = np.random.default_rng(0)
    curves = [
        (T, noise(i) + sum(flare(T, t, 30, 0.04) for t in rng.uniform(0, 90, 40)))
        for i in range(30)
    ]
    t = np.arange(1500.0)
    for i in range(100):
        starts = np.cumsum(rng.uniform(30, 90, 25))
        curves.append((t, noise(i, t) + sum(flare(t, start, 30, 4) for start in starts)))
    assert np.mean(flagged(rs.scan_survey(long_table(curves)), "periodic")) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_maxima_of_a_mira(seed):
    rng, t = np.random.default_rng(seed), np.arange(0, 2700.0, 3)
    t = t[(t % 365 < 250) & (rng.random(len(t)) < 0.7)] + rng.uniform(0, 0.3)
    peaks = np.arange(100, 2800, 290)
    y = sum(rng.uniform(25, 40) * bump(t, peak + rng.normal(0, 6), 22) for peak in peaks)
    events = rs.find_events(t, y + noise(seed, t))
    assert len(events) >= 4
    np.testing.assert_allclose(events["period"], 290, rtol=0.02)


def test_an_rr_lyrae_star_has_no_loose_rows_but_keeps_its_flare():
    phase = T / 0.5669 + 0.01 * np.sin(T / 6)
    star = sum(400 * 0.55**k * np.sin(2 * np.pi * (k + 1) * phase) for k in range(10))
    events = rs.find_events(T, 5000 + star + noise() + flare(T, 45, 300, 0.05))
    assert np.isnan(events["period"][holds(events, 45.02)]).tolist() == [True]
    assert len(events) <= 3


def test_a_ramp_is_flagged_but_no_flare_transit_or_deep_dip_beside_a_gap():
    y = noise() - flare(T, 33, 8, 0.4) + flare(T, 62.05, 40, 0.03) - 8 * bump(T, 15, 0.2)
    events = rs.find_events(T, y - 300 * bump(T, 29.5, 0.12), max_fap=1e-4)
    assert len(events) == 4
    assert holds(events[flagged(events, "ramp")], 33.2).tolist() == [True]
    events = rs.find_events(T, noise() + dips(np.arange(3.25, 90, 6), 8, 0.3), max_fap=1e-4)
    assert flagged(events[holds(events, 33.25)], "ramp").tolist() == [False]


def test_the_command_gives_a_series_one_line_and_sets_ramps_aside(tmp_path, capsys):
    y = 1000 + noise() + dips(np.arange(1.7, 90, 8.2), 12) - flare(T, 33, 8, 0.4)
    Table({"mjd": 58000 + T, "flux": y + flare(T, 70, 60, 0.05)}).write(tmp_path / "star.fits")
    assert main(["scan", str(tmp_path / "star.fits")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert any(line.startswith("Of the events, 1 is flagged") for line in lines)
    (line,) = [line for line in lines if "dimming" in line]
    assert "11 every 8.2" in line


def k2_curve(**meta):
    flux = 1000 + noise()
    curve = lk.KeplerLightCurve(time=T, flux=flux, meta={"MISSION": "K2", "AUTHOR": "K2"} | meta)
    curve["pdcsap_flux"], curve.meta["FLUX_ORIGIN"] = flux, "pdcsap_flux"
    return curve


def test_k2_curves_that_are_not_corrected_are_warned_of_once(tmp_path):
    with pytest.warns(rs.RankScanWarning, match="roll.*K2SFF"):
        k2_curve().normalize().find_events()
    corrected = k2_curve()
    corrected.flux = corrected.flux + noise(1)
    assert len(corrected.find_events()) == len(k2_curve(MISSION="Kepler").find_events()) == 0
    for name in "ab":
        data = fits.table_to_hdu(Table({"TIME": T, "PDCSAP_FLUX": 1000 + noise()}))
        primary = fits.PrimaryHDU(header=fits.Header({"TELESCOP": "Kepler", "MISSION": "K2"}))
        fits.HDUList([primary, data]).writeto(tmp_path / f"{name}.fits")
    with pytest.warns(rs.RankScanWarning, match="roll") as caught:
        rs.scan_survey(tmp_path)
    assert len(caught) == 1


def test_a_group_of_larger_events_at_random_does_not_use_up_the_search():
    times = np.arange(0.4, 90, 0.95)
    odd = times[np.random.default_rng(0).choice(len(times), 10, replace=False)]
    odd += np.random.default_rng(1).uniform(0.35, 0.6, 10)
    events = rs.find_events(T, noise() + dips(times, 20, 0.1) + dips(odd, 300, 0.1))
    eclipses = events[events["amplitude"] < 50]
    assert len(eclipses) > 80
    np.testing.assert_allclose(eclipses["period"], 0.95, rtol=1e-3)
