import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries, TimeSeries
from astropy.utils.masked import Masked

import astro_rankscan as rs

from ..helpers import assert_same_events, holds, noisy, values

T, Y = noisy()
Y = np.round(Y * 1000)
DY = np.full(len(T), 1000.0)
ORDER = np.random.default_rng(1).permutation(len(T))


@pytest.fixture(scope="module")
def clean():
    return rs.find_events(T, Y, DY)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


# Magnitudes and flux with another zero are the same star only if their changes are slight.
SAME = {
    "lists": lambda: (T.tolist(), Y.tolist()),
    "big-endian": lambda: (T.astype(">f8"), Y.astype(">f4"), DY.astype(">f4")),
    "integers": lambda: (T.astype(int), Y.astype(np.int16)),
    "read-only": lambda: (read_only(T), read_only(Y), read_only(DY)),
    "unsorted": lambda: (T[ORDER], Y[ORDER], DY[ORDER]),
    "full BJD": lambda: (T + 2458000.25, Y),
    "tiny": lambda: (T, Y * 1e-200, DY * 1e-200),
    "huge": lambda: (T, Y * 1e200, DY * 1e200),
    "offset": lambda: (T, Y + 1e12),
    "one error": lambda: (T, Y, 3.0),
    "zero errors": lambda: (T, Y, 0 * DY),
    "some bad errors": lambda: (T, Y, np.where(T % 7 == 0, np.nan, DY * (T % 5 > 0))),
    "mag": lambda: (T, -Y * 1e-12 * u.mag, DY * 1e-12 * u.mag),
    "ABmag": lambda: (T, (20 - Y / 1e11) * u.ABmag, DY / 1e8 * u.mmag),
    "hours": lambda: (T * 24 * u.hour, Y * u.Jy, DY * 1000 * u.mJy),
    "Time": lambda: (Time(T + 58000, format="mjd"), Y),
    "TimeDelta": lambda: (TimeDelta(T * u.day), Y),
    "Table": lambda: (Table({"HJD": T, "Mag": 18 - Y / 2**36, "e_mag": DY / 2**36}),),
    "record array": lambda: (Table({"time": T, "flux": Y}).as_array(),),
    "TimeSeries": lambda: (TimeSeries(time=Time(T + 58000, format="mjd"), data={"flux": Y}),),
    "BinnedTimeSeries": lambda: (
        BinnedTimeSeries(time_bin_start="2020-01-01", time_bin_size=1 * u.day, data={"y": Y}),
    ),
    "DataFrame": lambda: (pd.DataFrame({"mjd": T, "flux": Y}, index=ORDER),),
    "dated DataFrame": lambda: (pd.DataFrame({"flux": Y}, pd.date_range("2020", periods=len(Y))),),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_result(form, clean):
    assert_same_events(rs.find_events(*SAME[form]()), clean)


@pytest.mark.parametrize(
    "hide",
    [
        np.ma.array,
        Masked,
        lambda y, mask: MaskedColumn(y, mask=mask),
        lambda y, mask: Masked(y * u.Jy, mask=mask),
        lambda y, mask: np.where(mask, np.inf, y),
        lambda y, mask: pd.Series(y, dtype="Float64").mask(mask),
    ],
)
def test_masked_rows_are_dropped_and_counted(hide):
    mask = (T >= 400) & (T < 430)
    events = rs.find_events(T, hide(np.where(mask, 1e6, Y), mask=mask))
    assert_same_events(events, rs.find_events(T[~mask], Y[~mask]))
    assert events.meta["dropped"] == {"value missing": 30}


def test_masked_times_are_dropped():
    time = Time(T + 58000, format="mjd")
    time[5] = np.ma.masked
    assert rs.find_events(time, Y).meta["dropped"] == {"time missing": 1}


@pytest.mark.parametrize("bin_size", ["auto", None])
def test_order_of_repeated_times_does_not_matter(bin_size):
    t = T // 3
    events = rs.find_events(t, Y, bin_size=bin_size)
    assert_same_events(rs.find_events(t[ORDER], Y[ORDER], bin_size=bin_size), events)


def test_inputs_are_not_modified():
    t, y = T[ORDER], Y[ORDER]
    rs.find_events(t, y, detrend=lambda t, y: np.multiply(y, 0, out=y))
    assert np.array_equal(t, T[ORDER])
    assert np.array_equal(y, Y[ORDER])


def test_times_and_units_come_back_as_given(clean):
    time = Time(T + 2458000, format="jd", scale="tdb")
    event = rs.find_events(time, Y * u.Jy)[0]
    assert (event["t_start"].format, event["t_start"].scale) == ("jd", "tdb")
    assert event["t_start"] == time[int(clean["t_start"][0])]
    assert event["duration"] == clean["duration"][0] * u.day
    assert event["amplitude"].to_value(u.Jy) == pytest.approx(6000, rel=0.15)
    assert event["area"].to_value(u.Jy * u.day) == pytest.approx(6000 * 8 * 2.5, rel=0.15)
    assert rs.find_events(T * u.hour, Y)["duration"].unit == u.hour
    assert rs.find_events(T, Y / 1e4 * u.ABmag)["amplitude"].unit == u.mag
    assert not isinstance(clean["duration"], u.Quantity)


def test_no_events_leave_the_same_columns():
    time = Time(T + 58000, format="mjd")
    some, none = (rs.find_events(time, y * u.Jy) for y in (Y, np.ones(len(T))))
    assert isinstance(none, QTable)
    assert len(none) == 0
    assert [(n, type(none[n])) for n in none.colnames] == [
        (n, type(some[n])) for n in some.colnames
    ]


def test_direction_is_physical():
    assert len(rs.find_events(T, Y, direction="dimming")) == 0
    assert len(rs.find_events(T, Y, direction="dimming", magnitudes=True)) == 1
    assert (
        len(rs.find_events(Table({"t": T, "mag": Y}), direction="dimming", magnitudes=False)) == 0
    )


def test_columns_can_be_named(clean):
    table = Table({"when": T, "a": Y, "b": -Y})
    with pytest.raises(rs.RankScanError, match=r"'when', 'a', 'b'.*time_column"):
        rs.find_events(table)
    with pytest.raises(rs.RankScanError, match="value_column"):
        rs.find_events(table, time_column="when")
    assert_same_events(rs.find_events(table, time_column="WHEN", value_column="a"), clean)


def test_coarse_float32_times_warn():
    with pytest.warns(rs.RankScanWarning, match="float32"):
        rs.find_events((2458000 + T / 10).astype(np.float32), Y)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((T[:3], Y[:3]), {}, "Too few points"),
        (([], []), {}, "Too few points"),
        ((T, Y * np.nan), {}, r"600 \(value missing\)"),
        ((T * 0, Y), {}, "Too few bins"),
        ((T, Y[1:]), {}, "lengths must match"),
        ((T, Y, DY[1:]), {}, "lengths must match"),
        ((T, Y.reshape(2, -1)), {}, "one-dimensional"),
        ((T, ["a"] * len(T)), {}, "real numbers"),
        ((T * u.m, Y), {}, "cannot be in m"),
        ((T, Y * u.Jy, DY * u.m), {}, "same unit"),
        ((T,), {}, "times and values"),
        ((Table({"id": T // 300, "t": T, "flux": Y}),), {}, "scan_survey"),
        ((T, Y), {"max_fab": 1}, "Did you mean 'max_fap'"),
        ((T, Y), {"direction": "diming"}, "Did you mean 'dimming'"),
        ((T, Y), {"detrend": "liner"}, "Did you mean 'linear'"),
        ((T, Y), {"detrend": 1}, "fewer than 3 bins"),
        ((T, Y), {"detrend": lambda t, y: y[1:]}, "600 finite values"),
        ((T, Y), {"bin_size": 500}, "smaller bin_size"),
        ((T, Y), {"bin_size": 1 * u.m}, "positive duration"),
        ((T, Y), {"maximum_duration": -1}, "positive duration"),
        ((T, Y), {"maximum_duration": "2h"}, "No window"),
        ((T, Y), {"minimum_duration": 400}, "No window"),
        ((T, Y), {"minimum_duration": 9, "maximum_duration": 3}, "exceeds"),
        ((T, Y), {"max_fap": 0}, "above 0"),
        ((T, Y), {"max_events": 1.5}, "whole number"),
    ],
)
def test_errors_name_the_cause(arguments, options, cause):
    with pytest.raises(rs.RankScanError, match=cause):
        rs.find_events(*arguments, **options)


@pytest.mark.parametrize(("rows", "flag"), [(slice(0, 12), "start"), (slice(-12, None), "end")])
def test_events_at_the_ends_are_flagged(rows, flag):
    t, y = noisy(height=0)
    y[rows] += 9
    events = rs.find_events(t, y)
    assert events["flags"].tolist() == [flag]
    assert values(events["t_start"]).tolist() == [t[rows][0]]


def test_event_across_a_gap_is_flagged():
    t, y = noisy(sigma=20)
    keep = np.abs(t - 200) > 8
    events = rs.find_events(t[keep], y[keep])
    assert holds(events, 200).tolist() == [True]
    assert events["flags"][0] == "gap"


def test_curves_without_noise():
    assert len(rs.find_events(T, 0.1 * T + 3)) == 0
    dip = rs.find_events(T, 1 - 0.01 * (np.abs(T - 300) < 10))
    assert (dip["t_start"].tolist(), dip["t_stop"].tolist()) == ([291], [309])
    assert dip["amplitude"][0] == pytest.approx(0.01, rel=0.01)
