"""Times that are written in two columns, or in two ways, are read as the moments they stand for."""

import datetime
import json
import warnings

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from astropy.time import Time

import astro_rankscan as rs
from astro_rankscan.read.parsing.times import parse_times

from ..forms import DAY, FORMS, JD, MJD, NOISE, N, as_form, only_curve

MOMENTS = pd.date_range("2023-12-29 19:30", periods=N, freq="45min")
TRUE = Time(MOMENTS).mjd
DATES, CLOCK = (np.array(MOMENTS.strftime(form), str) for form in ("%Y-%m-%d", "%H:%M:%S"))
HOURS = np.array(MOMENTS.hour + MOMENTS.minute / 60)
MAG = 14 + 0.02 * NOISE - np.exp(-0.5 * ((DAY - 150) / 6) ** 2)


def assert_true_times(source, **options):
    time = only_curve(source, **options)["time"]
    time = Time(np.asarray(time)) if getattr(time, "dtype", "") == "M8[ns]" else time
    np.testing.assert_allclose(getattr(time, "mjd", time), TRUE, rtol=0, atol=1e-8)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("hour", [{"Time": CLOCK}, {"UT": HOURS}, {"TIME-OBS": CLOCK}])
def test_a_time_of_day_is_added_to_its_date(form, hour, tmp_path):
    assert_true_times(as_form(form, {"Date": DATES} | hour | {"mag": MAG}, tmp_path))


@pytest.mark.parametrize(
    "columns",
    [
        {"date": MOMENTS.date, "time": MOMENTS.time},
        {"date": MOMENTS.normalize(), "time": MOMENTS - MOMENTS.normalize()},
        {"UT Date": DATES, "UT Time": MOMENTS.strftime("%I:%M %p")},
        {"date": MOMENTS.strftime("%Y%m%d").astype(int), "utc": CLOCK},
        {"date": DATES, "Time [h]": HOURS},
        {"date": DATES, "UT (s)": HOURS * 3600},
        {"mjd": np.floor(TRUE), "ut": CLOCK},
        {"date": DATES, "time": CLOCK, "mjd": TRUE},
        {"date": MOMENTS, "time": CLOCK},
        {"date": MOMENTS.strftime("%d/%m/%Y"), "ut": CLOCK, "time": TRUE},
        {"date": MOMENTS.strftime("%Y%m%d").astype(int) + HOURS / 24},
    ],
)
def test_other_ways_to_write_both(columns):
    assert_true_times(pd.DataFrame(columns | {"mag": MAG}))


def test_in_other_layouts(tmp_path):
    assert_true_times(Table({"date": Time(DATES), "time": HOURS * u.h, "mag": MAG}))
    assert_true_times({"Date": DATES, "UT": CLOCK, "mag": MAG}, time_column="date")
    rows = [{"date": d, "ut": c, "mag": m} for d, c, m in zip(DATES, CLOCK, MAG, strict=True)]
    (tmp_path / "a.json").write_text(json.dumps({"name": "x", "photometry": rows}))
    assert_true_times(tmp_path / "a.json")
    (tmp_path / "a.csv").write_text("\n".join("{date},{ut},{mag}".format(**row) for row in rows))
    assert_true_times(tmp_path / "a.csv", magnitudes=True)


@pytest.mark.parametrize(("scale", "word"), [(1, "hours"), (24, "fractions of a day")])
def test_a_bare_number_called_time_is_taken_aloud(scale, word):
    with pytest.warns(rs.RankScanWarning, match=f"'time' was added.*as {word}"):
        assert_true_times({"date": DATES, "time": HOURS / scale, "mag": MAG})


@pytest.mark.parametrize("time", [TRUE - TRUE[0], TRUE - 57000])
def test_a_time_that_counts_on_is_no_time_of_day(time):
    assert only_curve({"date": DATES, "time": time, "mag": MAG})["time"].tolist() == time.tolist()


def test_a_blank_hour_is_a_missing_time():
    curve = only_curve({"date": DATES, "ut": np.where(DAY == 7, "", CLOCK), "mag": MAG})
    assert curve.meta["dropped"] == {"time missing": 1}


NIGHTS = np.array((MOMENTS - datetime.timedelta(hours=12)).strftime("%Y-%m-%d"), str)


@pytest.mark.parametrize(
    ("date", "hour", "cause"),
    [
        (DATES, np.where(DAY == 7, "dusk", CLOCK), "'dusk' in row 8, which is no time of day"),
        (DATES, HOURS * 100, "no time of day"),
        (np.array(MOMENTS.strftime("%d/%m/%Y"), str), HOURS, "Write ISO dates"),
        (NIGHTS, CLOCK, "passes midnight"),
    ],
)
def test_refusals(date, hour, cause):
    with pytest.raises(rs.RankScanError, match=cause):
        only_curve({"date": date, "ut": hour, "mag": MAG})


@pytest.mark.parametrize("offset", [2400000.5, 2450000, 2457000])
@pytest.mark.parametrize("short", [DAY > 152, DAY % 3 == 0])
def test_full_and_shortened_julian_dates_give_one_event(offset, short):
    time = JD - offset * short
    for source in ([{"hjd": time, "mag": MAG}], [time, MAG], [time * u.day, MAG]):
        with pytest.warns(rs.RankScanWarning, match=f"taken as JD - {offset:.1f}"):
            (event,) = rs.find_events(*source, magnitudes=True)
        assert u.Quantity(event["t_peak"], u.day).value == pytest.approx(JD[150], abs=3)
    assert time.tolist() == (JD - offset * short).tolist()


def test_most_rows_decide_the_form():
    with pytest.warns(rs.RankScanWarning, match="mixes Julian dates"):
        curve = only_curve({"mjd": np.where(DAY < 20, JD, MJD), "mag": MAG})
    np.testing.assert_allclose(curve["time"], MJD, rtol=0, atol=1e-8)


def test_dates_from_an_unknown_origin_are_refused():
    with pytest.raises(rs.RankScanError, match="unknown origin"):
        only_curve({"jd": np.where(DAY < 99, 30000 + DAY, JD), "mag": MAG})


def test_seconds_are_not_mixed_dates():
    seconds = np.geomspace(100, 2.49e6, N)
    with pytest.warns(rs.RankScanWarning, match="too large to be days"):
        assert only_curve({"time": seconds, "mag": MAG})["time"].tolist() == seconds.tolist()


@pytest.mark.filterwarnings("error")
def test_dates_before_utc_raise_no_warning_and_add_no_filter():
    before = list(warnings.filters)
    times = parse_times(np.array(["1930-01-01", "2016-12-31T23:59:60.5", "1930-01-02.25"]), "t")
    assert warnings.filters == before
    assert times.mjd[[0, 2]].tolist() == [25977, 25978.25]
    assert times[1].isot == "2016-12-31T23:59:60.500"
