"""What a table states about its units, times and masks is honoured."""

import astropy.units as u
import lightkurve as lk
import numpy as np
import pandas as pd
import pytest
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries
from astropy.utils.masked import Masked

import astro_rankscan as rs

from ..forms import DAY, DURING, FIRST_TEN, FORMS, MJD, NOISE, N, as_form, directions, only_curve

RISING = 10 + 0.1 * NOISE + DURING


@pytest.mark.parametrize("form", ["csv", "DataFrame"])
@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Time [s]", u.s),
        ("time (Hours)", u.h),
        ("t_sec", u.s),
        ("time/s", u.s),
        ("MET [s]", u.s),
        ("Time (weeks)", u.wk),
        ("Time (MET, s)", u.s),
        ("Time [d]", None),
        ("BJD - 2457000", None),
    ],
)
def test_units_of_time_in_headings(heading, unit, form, tmp_path):
    assert only_curve(as_form(form, {heading: DAY, "flux": RISING}, tmp_path))["time"].unit == unit


@pytest.mark.parametrize(
    ("heading", "direction"),
    [
        *(
            (name, "dimming")
            for name in ("V (mag)", "V", "r", "Vmag", "V [AB]", "brightness [MAG]", "mag (g)")
        ),
        *(
            (name, "brightening")
            for name in ("magnification", "diff_image_flux", "F (mJy)", "flux (V)")
        ),
    ],
)
def test_which_values_are_magnitudes(heading, direction):
    assert directions({"mjd": MJD, heading: RISING}) == [direction]


@pytest.mark.parametrize(
    ("written", "unit"),
    [
        ("e-/s", "electron/s"),
        ("COUNTS/SEC", "ct/s"),
        ("MAG", "mag"),
        ("microJy", "uJy"),
        ("ergs/cm2/s", "erg/(cm2 s)"),
        ("ppm", "1e-6"),
    ],
)
def test_usual_spellings(written, unit, tmp_path):
    path = as_form("fits", {"TIME": DAY, "Y": 5 * RISING}, tmp_path, TUNIT1="D", TUNIT2=written)
    for source in (path, Table.read(path, unit_parse_strict="silent")):
        events = rs.scan_survey(source)
        assert (events["amplitude"].unit, events["duration"].unit) == (u.Unit(unit), u.day)


@pytest.mark.parametrize("form", ["fits", "Table"])
@pytest.mark.parametrize(
    ("header", "mjd", "scale"),
    [
        ({"MJDREFI": 50000, "MJDREFF": 0.5, "TIMEZERO": 86400.0, "TIMESYS": "TDT"}, 50001.5, "tt"),
        (
            {"MJDREF": 50000.0, "TIMEZERI": 43200, "TIMEZERF": 0.0, "TIMESYS": "TT(TAI)"},
            50000.5,
            "tt",
        ),
        ({"JDREF": 2450000.5, "TIMESYS": "GPS"}, 50000 + 19 / 86400, "tai"),
        ({"DATEREF": "1995-10-10T12:00:00"}, 50000.5, "utc"),
    ],
)
def test_time_keywords(header, mjd, scale, form, tmp_path):
    source = as_form(form, {"TIME": 864 * DAY, "RATE": RISING}, tmp_path, TIMEUNIT="s", **header)
    time = only_curve(source)["time"]
    assert time.scale == scale
    np.testing.assert_allclose(time.mjd, mjd + DAY / 100, rtol=0, atol=1e-9)


def test_an_origin_with_no_unit_is_guessed_aloud():
    with pytest.warns(rs.RankScanWarning, match="'TIME'.*in s.*TIMEUNIT"):
        time = only_curve(Table({"TIME": 8.64e7 + DAY, "RATE": RISING}, meta={"MJDREF": 5e4}))[
            "time"
        ]
    assert time[0].mjd == 51000
    with pytest.warns(rs.RankScanWarning, match="'ticks'.*days"):
        only_curve(Table({"time": Column(DAY, unit="ticks"), "flux": RISING}))


def test_rate_files_with_no_times_and_from_xronos(tmp_path):
    header = {"HDUCLAS1": "LIGHTCURVE", "TIMEUNIT": "s", "TIMEDEL": 10.0, "TIMEZERO": 5.0}
    curve = only_curve(as_form("fits", {"COUNTS": RISING, "ERROR": 1.0}, tmp_path, **header))
    np.testing.assert_allclose(curve["time"], (5 + 10 * DAY) * u.s)
    path = as_form("fits", {"TIME": DAY, "RATE": RISING}, tmp_path, HDUCLAS1="LIGHTCURVE")
    assert only_curve(path)["time"].unit == u.s
    header = {"TIMEUNIT": "d", "TIMEZERI": 16000, "TIMEZERF": 0.5, "MJDREFI": 55197, "TUNIT1": "s"}
    path = as_form("fits", {"TIME": DAY, "XAX_E": 0.5, "RATE1": RISING}, tmp_path, **header)
    assert only_curve(path)["time"][0].mjd == 56000.5


@pytest.mark.parametrize("form", FORMS)
def test_iso_dates(form, tmp_path):
    columns = {"date": Time(59000 + DAY, format="mjd").iso, "flux": RISING}
    assert (
        only_curve(as_form(form, columns, tmp_path))["time"].mjd.tolist() == (59000 + DAY).tolist()
    )


@pytest.mark.parametrize("ending", ["fits", "ecsv", "parquet"])
@pytest.mark.parametrize("kind", ["Table", "QTable", "LightCurve"])
def test_what_astropy_and_lightkurve_write(kind, ending, tmp_path):
    time, hidden = Time(1400 + DAY, format="btjd", scale="tdb"), np.where(FIRST_TEN, 0, RISING)
    flux = Masked(hidden * u.electron / u.s, FIRST_TEN)
    if kind == "Table":
        flux = MaskedColumn(hidden, mask=FIRST_TEN, unit=u.mJy)
    table = {"Table": Table, "QTable": QTable, "LightCurve": lk.LightCurve}[kind](
        {"time": time, "flux": flux}
    )
    table.write(tmp_path / f"a.{ending}")
    curve = only_curve(tmp_path / f"a.{ending}")
    assert (len(curve), curve["flux"].unit, curve["time"].scale) == (N - 10, flux.unit, "tdb")
    assert curve["time"][0].jd == 2458410


@pytest.mark.parametrize("ending", ["fits", "ecsv", "parquet"])
def test_masked_and_binned_times(ending, tmp_path):
    time = Time(MJD, format="mjd", scale="tdb")
    binned = BinnedTimeSeries(time_bin_start=time, time_bin_size=24 * u.h, data={"flux": RISING})
    binned.write(tmp_path / f"a.{ending}")
    for source in (binned, tmp_path / f"a.{ending}"):
        np.testing.assert_allclose(only_curve(source)["time"].mjd, MJD + 0.5, rtol=1e-12)
    time[FIRST_TEN] = np.ma.masked
    QTable({"time": time, "flux": RISING}).write(tmp_path / f"b.{ending}")
    np.testing.assert_allclose(only_curve(tmp_path / f"b.{ending}")["time"].tdb.mjd, MJD[10:])


def test_a_column_of_units():
    table = {"JD": MJD, "Mag. / Flux": RISING, "Err": 0.1, "Units": "ABMag"}
    assert directions(table) == ["dimming"]


def test_a_column_of_bounds():
    table = {"mjd": MJD, "Vmag": RISING, "l_Vmag": np.where(FIRST_TEN, ">", "")}
    assert only_curve(table, limits=True)["limit"].tolist() == FIRST_TEN.tolist()


@pytest.mark.parametrize(
    ("value", "error"),
    [("Vmag", "Verr"), ("flux", "ferr"), ("mag", "mag_std"), ("magpsf_corr", "sigmapsf_corr")],
)
def test_names_of_errors(value, error):
    table = {"mjd": MJD, value: RISING, "sky_err": 5.0, error: 0.25}
    assert set(only_curve(table, value_column=value).columns[2].value) == {0.25}


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_columns_that_may_hold_nulls(backend):
    frame = pd.DataFrame({"id": 2**60 + (DAY > 99), "mjd": MJD, "flux": RISING})
    frame = frame.convert_dtypes(dtype_backend=backend)
    frame.loc[0, "flux"] = None
    first, second = rs.read_lightcurves(frame)
    assert (first.meta["object_id"], second.meta["object_id"]) == (2**60, 2**60 + 1)
    assert first["flux"].tolist() == RISING[1:100].tolist()


def test_a_location_survives_and_a_local_scale_joins_any_other():
    from astropy.coordinates import EarthLocation

    place = EarthLocation.from_geodetic(-70, -30)
    tables = [QTable({"time": Time(MJD, format="mjd", location=place), "flux": RISING})] * 2
    assert rs.scan_survey(tables)["t_peak"].location == place
    tables[1] = QTable({"time": Time(MJD, format="mjd", scale="local"), "flux": RISING})
    with pytest.warns(rs.RankScanWarning, match="kinds of time"):
        assert len(rs.scan_survey(tables)) == 2
