import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import astro_rankscan as rs

from ...helpers import bump, flare, lens, values
from ...known_events import SHAPES, STARS, against_truth, known_event, row_of

DAYS = np.arange(600.0)


def noise(sigma, size=DAYS.size, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, size)


@pytest.mark.parametrize("star", STARS)
def test_each_number_is_unbiased_and_its_error_covers(star):
    curves = [known_event(seed, list(SHAPES)[seed % len(SHAPES)], star) for seed in range(180)]
    biases = {"relative_amplitude": 0.02, "fwhm": 0.03, "equivalent_duration": 0.04}
    for name, (ratios, misses) in against_truth(curves, biases).items():
        assert np.isfinite(misses).sum() > 165, name
        assert np.nanmedian(ratios) == pytest.approx(1, abs=biases[name]), name
        assert 0.55 < np.mean(misses < 1) < 0.95, name
        assert np.mean(misses > 4) < 0.03, name


@pytest.mark.parametrize("shape", ["transit", "bump", "flare"])
def test_noise_does_not_raise_a_weak_event(shape):
    curves = [known_event(seed, shape, sigmas=(3, 6)) for seed in range(80)]
    ((ratios, misses),) = against_truth(curves, ["relative_amplitude"]).values()
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert np.mean(misses < 1) > 0.5


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.sampled_from(list(SHAPES)), st.sampled_from(STARS))
def test_the_row_is_read_from_the_profile(seed, shape, star):
    scan = rs.RankScanPeriodogram(known_event(seed, shape, star).table)
    event = scan.find_events()[0]
    time, height = map(values, scan.profile(event).columns.values())
    (peak,) = np.flatnonzero(time == event["t_peak"])
    assert event["t_start"] <= event["t_peak"] <= event["t_stop"]
    assert height[peak] == height.max() == pytest.approx(event["amplitude"], rel=1e-12)
    assert np.all(np.diff(height[: peak + 1]) >= 0) and np.all(np.diff(height[peak:]) <= 0)
    np.testing.assert_equal(event["half_rise"] + event["half_decay"], event["fwhm"])
    if event["fwhm"] > 0:
        assert np.trapezoid(height, time) == pytest.approx(event["area"], rel=0.05)


@pytest.mark.parametrize("shape", SHAPES)
def test_magnitudes_give_the_sizes_that_flux_does(shape):
    known = known_event(1, shape, "ground", sigmas=(100, 400))
    one, other = row_of(known), row_of(known, known.in_magnitudes())
    for name in ("relative_amplitude", "fwhm", "half_rise", "equivalent_duration"):
        assert values(other[name]) == pytest.approx(one[name], rel=0.03), name


def test_a_flares_width_is_mostly_decay():
    known = known_event(3, "flare", sigmas=(100, 150))
    row = row_of(known)
    assert row["half_rise"] == pytest.approx(known.truth["half_rise"], abs=1 / 720)
    assert row["half_decay"] > 2 * row["half_rise"]


def test_an_outburst_of_one_night_has_its_height_and_no_width():
    t = np.repeat(np.arange(0, 1500, 25.0), 4) + np.tile(np.arange(4) / 100, 60)
    mag = 19 + noise(0.1, t.size) - 5 * (abs(t - 700) < 1)
    (event,) = rs.find_events(t, mag, magnitudes=True)
    assert event["amplitude"] == pytest.approx(5, abs=0.15) and event["snr"] > 20
    assert np.isnan([event[name] for name in ("fwhm", "fwhm_err", "equivalent_duration")]).all()


def test_a_peak_that_two_measurements_show_is_kept():
    y = 100 + noise(1) + 10 * bump(DAYS, 300, 30)
    y[[310, 311]] += 40
    assert rs.find_events(DAYS, y)["amplitude"].max() > 38


def test_a_night_that_each_band_shows_once_is_kept():
    t, band = np.repeat(DAYS[::5], 3) + np.tile([0, 0.01, 0.02], 120), np.tile(list("gri"), 120)
    y = 100 + noise(1, t.size) + 6 * bump(t, 300, 40) + 50 * (abs(t - 300) < 1)
    assert rs.find_events(t, y, band=band)["amplitude"].max() > 45


@pytest.mark.parametrize("place", [270, 300, 335])
def test_a_wild_point_is_no_peak(place):
    mag = 11 + noise(0.03) + bump(DAYS, 300, 35)
    mag[place] += 2.4
    event = rs.find_events(DAYS, mag, magnitudes=True)[0]
    assert event["amplitude"] == pytest.approx(1, abs=0.05)
    assert event["t_peak"] == pytest.approx(300, abs=8)


@pytest.mark.parametrize("elsewhere", [True, False])
def test_a_run_of_bad_frames_is_no_peak_if_the_star_has_others(elsewhere):
    t = np.repeat(DAYS[:200], 20) + np.tile(np.arange(20) / 80, 200)
    y = 1000 + noise(1, t.size) + 20 * bump(t, 100, 8)
    for first in [2005, *([305, 3405] * elsewhere)]:
        y[first : first + 3] += [200, 300, 250]
    peak = rs.find_events(t, y)["amplitude"].max()
    assert peak == pytest.approx(20 if elsewhere else 320, rel=0.05)


def test_the_faint_end_of_a_nova_does_not_flatten_its_top():
    t = np.r_[DAYS[:300], DAYS[30:] * 10]
    fading = np.interp(t, [0, 10, 100, 130, 190, 3000], [3, 1.5, 4.5, 13, 7, 13])
    events = rs.find_events(t, fading + noise(0.2, t.size), magnitudes=True)
    assert events["amplitude"][events["direction"] == "brightening"].max() > 10


@pytest.mark.parametrize("seed", range(4))
def test_the_fit_of_a_quick_rotator_leaves_a_long_flare_whole(seed):
    t = np.arange(0, 6, 1 / 720)
    added = flare(t, t[1800], 0.14, 0.009) + flare(t, t[1800], 0.06, 0.05)
    star = 1 + 0.02 * np.sin(2 * np.pi * t + seed)
    events = rs.find_events(t, star * (1 + added) + noise(1e-3, t.size, seed), max_fap=1e-4)
    (event,) = events[abs(events["t_peak"] - 2.5) < 1]
    assert event["equivalent_duration"] == pytest.approx(added.sum() / 720, rel=0.04)


def test_a_sharp_dip_in_a_long_one_has_its_depth_and_comes_first():
    t = np.arange(0, 300, 1 / 24)
    y = 1 + noise(2e-4, t.size) - 0.01 * bump(t, 145, 6) - 0.2 * bump(t, 153, 0.3)
    best, other = rs.find_events(t, y)[:2]
    assert best["relative_amplitude"] == pytest.approx(0.2, rel=0.03)
    assert other["relative_amplitude"] == pytest.approx(0.01, rel=0.2)


def test_a_lens_is_as_high_in_a_band_that_misses_its_peak():
    band = np.where((DAYS % 2 == 0) | (abs(DAYS - 300) < 8), "r", "g")
    mag = 18 + noise(0.02) - 2.5 * np.log10(1 + lens(DAYS, 300, 25, 0.15))
    event = rs.find_events(DAYS, mag, band=band, magnitudes=True)[0]
    assert event["band"] == "r"
    assert event["amplitude_g"] == pytest.approx(event["amplitude_r"], abs=0.06)


def test_a_nova_that_is_first_seen_at_its_peak_has_only_a_decay():
    flux = 100 + noise(1) + flare(DAYS, 0, 5000, 6)
    event = rs.find_events(DAYS, flux)[0]
    assert event["half_decay"] == pytest.approx(6 * np.log(2), rel=0.05)
    unknown = ("half_rise", "fwhm", "fwhm_err", "amplitude_err", "equivalent_duration")
    assert np.isnan([event[name] for name in unknown]).all()


def test_what_a_gap_hides_is_in_the_errors():
    y = 1000 + noise(1) + 100 * bump(DAYS, 300, 20)
    seen = abs(DAYS - 300) > 15
    whole, cut = rs.find_events(DAYS, y)[0], rs.find_events(DAYS[seen], y[seen])[0]
    for name in ("amplitude", "fwhm", "equivalent_duration"):
        assert abs(cut[name] - whole[name]) < 3 * cut[f"{name}_err"], name
        assert cut[f"{name}_err"] > 3 * whole[f"{name}_err"], name


def test_flares_on_a_plateau_are_measured_from_it():
    t = np.r_[np.arange(0, 3, 1 / 720), np.arange(30, 33, 1 / 720)]
    y = 1 + 0.2 * (t > 10) + noise(1e-3, t.size)
    for peak in t[200::400]:
        y += flare(t, peak, 0.02, 0.005)
    events = rs.find_events(t, y)
    flares = events[events["duration"] < 1]
    assert len(flares) == 11 and np.allclose(flares["amplitude"], 0.02, atol=0.004)


@pytest.mark.parametrize("offset", [0, 1.2])
def test_a_flux_that_rests_at_zero_has_no_relative_sizes(offset):
    event = rs.find_events(DAYS, offset + noise(1) + 30 * bump(DAYS, 300, 8))[0]
    assert event["amplitude"] == pytest.approx(30, rel=0.05) and event["fwhm"] > 0
    assert np.isnan([event["relative_amplitude"], event["equivalent_duration"]]).all()


@pytest.mark.parametrize(
    ("value", "error", "more"),
    [
        ("forcediffimflux", "forcediffimfluxunc", {}),
        ("FLUXCAL", "FLUXCALERR", {"FLT": ["r"] * 600}),
    ],
)
def test_a_surveys_differences_have_no_relative_sizes_wherever_they_rest(value, error, more):
    flux = 20 + noise(1) + 30 * bump(DAYS, 300, 8)
    event = rs.find_events(Table({"mjd": 59000 + DAYS, value: flux, error: np.ones(600), **more}))[
        0
    ]
    assert np.isnan([event["relative_amplitude"], event["equivalent_duration"]]).all()


def test_a_profile_has_the_units_of_its_curve_and_is_drawn():
    flux = (100 + noise(1) + 30 * bump(DAYS, 300, 8)) * u.Jy
    scan = rs.RankScanPeriodogram(Time(59000 + DAYS, format="mjd"), flux)
    event = scan.find_events()[0]
    profile = scan.profile(event)
    assert isinstance(profile["time"], Time) and profile["height"].unit == u.Jy
    assert event["fwhm"].to_value(u.day) == pytest.approx(2.355 * 8, rel=0.05)
    lines = scan.plot_event(event, Figure().add_subplot()).lines
    (drawn,) = [line for line in lines if line.get_label() == "profile"]
    assert drawn.get_ydata().max() == pytest.approx(130, abs=1)
    other = rs.find_events(Time(59000 + DAYS, format="mjd"), np.roll(flux, 100))[0]
    with pytest.raises(rs.RankScanError, match="no such event"):
        scan.profile(other)


@pytest.mark.parametrize("seed", range(30))
def test_any_row_of_a_ragged_curve_has_a_profile(seed):
    rng = np.random.default_rng(seed)
    n = int(30 * 10 ** rng.random())
    y = 15 + 0.1 * rng.standard_t(2, n)
    y[rng.integers(n) :][: n // 8] += rng.choice([-5, 3])
    options = {"bands": ["joint", "separate"][seed % 2], "magnitudes": seed % 3 == 0}
    time, band = np.sort(rng.uniform(0, 1000, n)), rng.integers(0, 4, n)
    scan = rs.RankScanPeriodogram(time, y, 10 ** rng.uniform(-2, 1, n), band=band, **options)
    for event in scan.find_events(max_fap=1)[:3]:
        assert event["t_peak"] in scan.profile(event)["time"]
        assert event["t_start"] <= event["t_peak"] <= event["t_stop"]
        assert not event["amplitude"] <= 0


def test_a_band_may_be_called_err():
    y = 100 + noise(1) + 30 * bump(DAYS, 300, 8)
    event = rs.find_events(DAYS, y, band=np.tile(["err", "g"], 300))[0]
    assert event["amplitude_err"] < 2 and event["amplitude_err_"] == pytest.approx(30, rel=0.1)
