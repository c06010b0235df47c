import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn
from astropy.time import Time
from astropy.timeseries import TimeSeries
from scipy.signal import lfilter
from scipy.stats import rankdata

import astro_rankscan as rs

from ..helpers import AS_GIVEN, assert_same_events, bump, flare, long_table, noisy


def tails(y, w):
    sums = np.convolve(rankdata(y), np.ones(w), "valid")
    return rs.rank_sum_log10_sf(sums, w, len(y))


def test_power_is_the_best_window_of_each_duration():
    t, y = noisy()
    scan = rs.RankScanPeriodogram(t * u.day, y, direction="brightening", **AS_GIVEN)
    result = scan.power([24, 120, 960] * u.hour)
    for i, w in enumerate([1, 5, 40]):
        assert result.power[i] == pytest.approx(-tails(y, w).min())
        assert result.start_time[i] == tails(y, w).argmin() * u.day
        assert result.duration[i] == w * u.day
    assert len(result.to_table()) == 3


@pytest.mark.parametrize("options", [{}, AS_GIVEN])
@pytest.mark.parametrize("even", [True, False])
def test_the_peak_is_the_best_event(even, options):
    t, y = noisy(height=3, sigma=20)
    keep = np.random.default_rng(0).random(len(t)) < (1 if even else 0.6)
    scan = rs.RankScanPeriodogram(t[keep], y[keep], **options)
    result, event = scan.autopower(), scan.find_events()[0]
    peak = result.power.argmax()
    assert result.power[peak] == pytest.approx(-event["log10_p"])
    assert (result.start_time[peak], result.stop_time[peak]) == (event["t_start"], event["t_stop"])
    fap = scan.false_alarm_probability(result.power[peak])
    assert fap == pytest.approx(event["fap"], rel=1e-12, abs=0)


@pytest.mark.parametrize("noise", ["white", "auto"])
@pytest.mark.parametrize("duration", [None, 10])
def test_false_alarm_methods_are_inverses(noise, duration):
    scan = rs.RankScanPeriodogram(*noisy(), noise=noise)
    fap = np.array([0.5, 0.01, 1e-6, 1e-30])
    levels = scan.false_alarm_level(fap, duration=duration)
    assert np.all(np.diff(levels) > 0)
    np.testing.assert_allclose(scan.false_alarm_probability(levels, duration=duration), fap, 1e-6)


def test_red_noise_raises_the_level():
    t, y = noisy(height=0)
    y = lfilter([1], [1, -0.8], y) + 30 * bump(t, 200, 8)
    red, white = (rs.RankScanPeriodogram(t, y, noise=noise) for noise in ("auto", "white"))
    assert red.false_alarm_level(0.01) > 2 * white.false_alarm_level(0.01)
    event = red.find_events()[0]
    power = red.autopower().power.max()
    assert red.false_alarm_probability(power) == pytest.approx(event["fap"], rel=1e-6, abs=0)


def test_from_timeseries_leaves_out_masked_rows():
    t, y = noisy()
    mask = (t > 400) & (t < 420)
    flux = MaskedColumn(np.where(mask, 99, y), mask=mask)
    series = TimeSeries(time=Time(t + 58000, format="mjd"), data={"a": flux, "b": t})
    scan = rs.RankScanPeriodogram.from_timeseries(series, "a", uncertainty=1.0)
    assert_same_events(scan.find_events(), rs.find_events(t[~mask], y[~mask]))
    assert np.array_equal(np.isnan(scan.baseline()), mask)


def test_event_mask_is_in_the_order_given():
    t, y = noisy()
    order = np.random.default_rng(0).permutation(len(t))
    scan = rs.RankScanPeriodogram(Time(t[order] + 58000, format="mjd"), y[order])
    events = scan.find_events()
    start, stop = events["t_start"].mjd[0] - 58000, events["t_stop"].mjd[0] - 58000
    assert np.array_equal(scan.event_mask(events), (t[order] >= start) & (t[order] <= stop))
    assert np.array_equal(scan.event_mask(events[0]), scan.event_mask(events))
    assert not scan.event_mask(events[:0]).any()


def test_surface_holds_every_window():
    t, y = noisy(120, centre=60, sigma=4)
    surface = rs.RankScanPeriodogram(t, y, direction="brightening", **AS_GIVEN).surface()
    for row, w in zip(surface.log10_p, surface.width, strict=True):
        np.testing.assert_allclose(row[: 121 - w], tails(y, w), atol=0.1)
        assert np.nanmin(row) == pytest.approx(tails(y, w).min())
        assert np.isnan(row[121 - w :]).all()


def test_a_thinned_surface_keeps_short_events():
    surface = rs.RankScanPeriodogram(*noisy(50_000, centre=31_313, sigma=3)).surface(max_widths=40)
    assert surface.log10_p.shape[0] <= 40
    assert surface.log10_p.shape[1] <= 1000
    column = np.nanargmin(surface.log10_p) % surface.log10_p.shape[1]
    assert abs(surface.start_time[column] - 31_313) < 60


def test_a_constant_curve_has_no_power():
    scan = rs.RankScanPeriodogram(np.arange(50), np.ones(50))
    assert not scan.autopower().power.any()


def test_later_changes_to_the_input_do_not_reach_it():
    t, y = noisy()
    scan = rs.RankScanPeriodogram(t, y)
    t[:], y[:] = 0, 0
    assert scan.find_events()["t_peak"][0] == pytest.approx(200, abs=5)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda scan: scan.power(0.1),
        lambda scan: scan.power(500),
        lambda scan: scan.power(3 * u.m),
        lambda scan: scan.false_alarm_level(1),
        lambda scan: scan.false_alarm_probability(-1),
        lambda scan: scan.find_events(detrend=None),
        lambda scan: scan.event_mask([1, 2]),
        lambda scan: rs.RankScanPeriodogram([1, 2], [1, 2]),
    ],
)
def test_misuse_is_refused(misuse):
    with pytest.raises(rs.RankScanError):
        misuse(rs.RankScanPeriodogram(*noisy()))


def test_astropys_habits():
    t, y = noisy()
    y[5] = np.nan
    scan = rs.RankScanPeriodogram(t[::-1] * u.day, y[::-1] * u.Jy, 1000 * u.mJy)
    assert np.array_equal(scan.t, t[::-1] * u.day)
    assert np.array_equal(scan.y, y[::-1] * u.Jy, equal_nan=True)
    assert (scan.dy[0], rs.RankScanPeriodogram(t, y).dy) == (1 * u.Jy, None)
    whole, part = (
        scan.autopower(),
        scan.autopower(minimum_duration="10d", maximum_duration=20 * u.day),
    )
    assert whole["power"] is dict(whole)["power"] is whole.power
    assert (part.duration.min(), part.duration.max()) == (10 * u.day, 20 * u.day)
    assert np.array_equal(part.power, scan.power(part.duration).power)
    with pytest.raises(rs.RankScanError, match="No duration"):
        scan.autopower(minimum_duration=5000)


def test_the_mask_refuses_another_stars_rows():
    curves = [noisy(seed=i, height=9, centre=150 + 250 * i) for i in range(2)]
    events, scan = rs.scan_survey(long_table(curves)), rs.RankScanPeriodogram(*curves[0])
    assert scan.event_mask(events[events["object_id"] == 0])[150]
    for rows in (events, events[events["object_id"] == 1]):
        with pytest.raises(rs.RankScanError, match="rows of this star alone"):
            scan.event_mask(rows)


def test_a_brief_flare_cuts_no_notch_in_the_power_of_a_longer_one():
    t = np.arange(9000.0) / 720
    y = np.random.default_rng(3).normal(size=len(t)) + flare(t, 3, 8, 0.02)
    alone, both = (
        rs.RankScanPeriodogram(t, flux, direction="brightening").power(np.arange(5, 40) / 720).power
        for flux in (y, y + flare(t, t[-16], 500, 0.002))
    )
    assert np.all(both > 0.7 * alone)
